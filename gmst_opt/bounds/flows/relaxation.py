"""Flows as a stage of a proof, finished by subsets where that is quicker than going on."""

import math

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.dual import CutDual
from gmst_opt.bounds.cuts.relaxation import OnCuts
from gmst_opt.bounds.flows.dual import FlowDual, listed_pricing
from gmst_opt.bounds.flows.pricing import flow_prices
from gmst_opt.bounds.flows.subsets import SubsetResult, solve_by_subsets
from gmst_opt.bounds.listed import Listed, reduced_digraph
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.relaxation import Best, Solved
from gmst_opt.graph.problem import Problem
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team

# A try may take this share of the work that the dual has done since the last one. Once the dual has
# settled, the alternative is to branch, and a try may take a multiple of all its work.
EARLY_SHARE, FINAL_SHARE = 0.3, 4.0
# Setting up takes this much work, and so much more for each arc.
LEAST_WORK, SETUP_WORK = 2_000_000, 300
# Labels multiply with the gap. Above this many mean edges, they have never fitted.
WIDEST_GAP = 1.0
# So a try on a part of the gap is cheap, and finds the optimum where the best tree is poor.
GAP_SHARES = (0.4, 0.7, 1.0)
# A checker repeats the program in plain Python, which takes up to a minute for this much.
MOST_CERTIFIED_WORK = 1.5e9


class OnFlows(Listed):
    name = "flows"
    dual: FlowDual

    def refined(self, best: Best, has_tailed_off: bool) -> OnCuts:
        """Cuts work in double precision, and HiGHS needs them."""
        flows = self.dual
        cuts = CutDual(flows.arcs, ascend(flows.arcs, flows.stop), flows.stop, flows.log)
        cuts.step(self.scale.cutoff(best))
        cuts.bound = max(cuts.bound, flows.bound)
        return OnCuts(self.problem, self.scale, cuts)

    def solved(self, best: Best, has_tailed_off: bool) -> Solved | None:
        dual, cutoff = self.dual, self.scale.cutoff(best)
        is_exact = not self.scale.integral or cutoff < 2**53
        if not is_exact or not -math.inf < dual.bound <= cutoff:
            return None
        outcome = self._to_the_end(cutoff) if has_tailed_off else self._on_the_way(cutoff)
        if outcome is None or not outcome.finished:
            return None
        if dual.log is not None:
            potentials = dual.rounded()
            least = flow_prices(dual.arcs, potentials).least
            dual.log.note(listed_pricing(dual.arcs, potentials, least))
            dual.log.end("subsets")
        tree = None
        if outcome.nodes is not None:
            vertices = self.scale.vertex[outcome.nodes]
            tree = spanning_tree(self.problem.instance, self.problem.graph, vertices)
        return Solved(tree, {"subset_labels": outcome.labels})

    def _on_the_way(self, cutoff: float) -> SubsetResult | None:
        dual = self.dual
        work = EARLY_SHARE * (dual.work - dual.work_matched)
        is_narrow = cutoff - dual.bound <= WIDEST_GAP * cutoff / self.groups
        if not is_narrow or work < LEAST_WORK + SETUP_WORK * self.size:
            return None
        dual.work_matched = dual.work
        return self._within(work, cutoff)

    def _to_the_end(self, cutoff: float) -> SubsetResult:
        gap = cutoff - self.dual.bound
        for share in GAP_SHARES:
            outcome = self._within(FINAL_SHARE * self.dual.work, cutoff - (1 - share) * gap)
            if not outcome.finished or outcome.nodes is not None:
                break
        return outcome

    def _within(self, work: float, cutoff: float) -> SubsetResult:
        dual = self.dual
        work = work if dual.log is None else min(work, MOST_CERTIFIED_WORK)
        return solve_by_subsets(dual.arcs, dual.rounded(), cutoff, work, dual.stop)


def on_flows(problem: Problem, run: Run, team: Team, log: ProofLog | None) -> OnFlows | None:
    """None without a tree, from which the dual takes its scale."""
    if run.best is None or (digraph := reduced_digraph(problem, run, log)) is None:
        return None
    dual = FlowDual.first(digraph.arcs, (run.cost - digraph.offset) / digraph.unit, run.stop)
    dual.log = log
    return OnFlows(problem, digraph, dual)
