"""Close a subproblem on flows by the program over subsets, where that is quicker than going on."""

import math

from gmst_opt.bounds.flow.arcs.listed import ListedArcs, listed_pricing
from gmst_opt.bounds.flow.dual import FlowDual
from gmst_opt.bounds.flow.pricing import flow_prices
from gmst_opt.bounds.flow.relaxation import FlowRelaxation
from gmst_opt.bounds.flow.subsets import SubsetResult, solve_by_subsets
from gmst_opt.bounds.relaxation import Best, Finish
from gmst_opt.graph.digraph import Arcs
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.problem.solution import Work

# A try may take this share of the work that the dual has done since the last one. Once the dual has
# tailed off, the alternative is to branch, and a try may take a multiple of all its work.
EARLY_SHARE, FINAL_SHARE = 0.3, 4.0
# Setting up takes this much work, and so much more for each arc.
LEAST_WORK, SETUP_WORK = 2_000_000, 300
# Labels multiply with the gap. Above this many mean edges, they have never fitted.
WIDEST_GAP = 1.0
# So a try on a part of the gap is cheap, and finds the optimum where the best tree is poor.
GAP_SHARES = (0.4, 0.7, 1.0)
# A checker repeats the program in plain Python, which takes up to a minute for this much.
MOST_CERTIFIED_WORK = 1.5e9


def finish_by_subsets(flows: FlowRelaxation, best: Best, has_tailed_off: bool) -> Finish | None:
    """For listed arcs, with a column for every cluster."""
    dual, listed, cutoff = flows.dual, flows.dual.source, flows.scale.cutoff(best)
    assert isinstance(listed, ListedArcs)
    is_exact = not listed.digraph.integral or cutoff < 2**53
    if not is_exact or not -math.inf < dual.bound <= cutoff:
        return None
    arcs = listed.arcs
    found = _final_try(dual, arcs, cutoff) if has_tailed_off else _early_try(flows, arcs, cutoff)
    if found is None or not found.finished:
        return None
    if dual.log is not None:
        potentials = dual.variables.rounded()
        dual.log.note(listed_pricing(arcs, potentials, flow_prices(arcs, potentials).least))
        dual.log.end("subsets")
    tree = None
    if found.nodes is not None:
        vertices = listed.digraph.vertex[found.nodes]
        tree = spanning_tree(flows.prepared.problem, flows.prepared.graph, vertices[vertices >= 0])
    return Finish(is_closed=True, tree=tree, work=Work(subset_labels=found.labels))


def _early_try(flows: FlowRelaxation, arcs: Arcs, cutoff: float) -> SubsetResult | None:
    dual = flows.dual
    work = EARLY_SHARE * (dual.work - flows.work_matched)
    is_narrow = cutoff - dual.bound <= WIDEST_GAP * cutoff / flows.groups
    if not is_narrow or work < LEAST_WORK + SETUP_WORK * flows.size:
        return None
    flows.work_matched = dual.work
    return _within(work, dual, arcs, cutoff)


def _final_try(dual: FlowDual, arcs: Arcs, cutoff: float) -> SubsetResult:
    gap = cutoff - dual.bound
    for share in GAP_SHARES:
        found = _within(FINAL_SHARE * dual.work, dual, arcs, cutoff - (1 - share) * gap)
        if not found.finished or found.nodes is not None:
            break
    return found


def _within(work: float, dual: FlowDual, arcs: Arcs, cutoff: float) -> SubsetResult:
    if dual.log is not None:
        work = min(work, MOST_CERTIFIED_WORK)
    return solve_by_subsets(arcs, dual.variables.rounded(), cutoff, work, dual.stop)
