"""The ways to settle a subproblem other than by branching. Each stage of a plan names its own."""

from dataclasses import replace

from gmst_opt.bounds.cuts.relaxation import CutRelaxation
from gmst_opt.bounds.flow.finishing import finish_by_subsets
from gmst_opt.bounds.flow.relaxation import FlowRelaxation
from gmst_opt.bounds.flow.stages import cuts_from_flows
from gmst_opt.bounds.relaxation import Best, Finish, Relaxation
from gmst_opt.problem.solution import Work
from gmst_opt.problem.tree import cheapest
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.switches import is_on
from gmst_opt.solvers.parts import by_blocks
from gmst_opt.solvers.proof import Finisher, Proof


def by_subsets(
    proof: Proof, flows: FlowRelaxation, best: Best, has_tailed_off: bool
) -> Finish | None:
    return finish_by_subsets(flows, best, has_tailed_off)


def by_cuts(proof: Proof, flows: FlowRelaxation, best: Best, has_tailed_off: bool) -> Finish:
    cuts = cuts_from_flows(flows, best)
    return Finish(cuts.is_closed(best), replacement=cuts)


def by_highs(proof: Proof, cuts: CutRelaxation, best: Best, has_tailed_off: bool) -> Finish | None:
    if cuts.dual.log is not None:  # a certificate has no words for HiGHS
        return None
    with CLOCK.paused():
        from gmst_opt.solvers.mip.formulation import finish_with_highs
    primal, digraph = proof.primal, replace(cuts.scale, arcs=cuts.dual.arcs)
    found, bound = finish_with_highs(primal.run, digraph, cuts.dual.cuts, cuts.scale.cutoff(best))
    tree = None if found is None else primal.spanned(found.vertices)
    return Finish(bound > cuts.scale.cutoff(cheapest(best, tree)), tree, Work(highs_nodes=1))


FINISHERS: dict[str, Finisher] = {
    "subsets": by_subsets,
    "blocks": by_blocks,
    "cuts": by_cuts,
    "highs": by_highs,
}


def try_finisher(
    name: str | None, proof: Proof, relaxation: Relaxation, best: Best, has_tailed_off: bool
) -> Finish | None:
    if name is None or not is_on(name):
        return None
    return FINISHERS[name](proof, relaxation, best, has_tailed_off)
