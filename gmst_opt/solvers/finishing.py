"""Finish a subproblem by the program over subsets, where that is quicker than going on."""

import math

from gmst_opt.bounds.flows.dual import FlowDual, listed_pricing
from gmst_opt.bounds.flows.pricing import flow_prices
from gmst_opt.bounds.flows.subsets import Outcome, solve_by_subsets
from gmst_opt.bounds.relaxation import Dual
from gmst_opt.graph.digraph import Digraph
from gmst_opt.solvers.primal import Primal, Record

# A try may take this share of the work that the dual has done since the last one. Once the dual has
# settled, the alternative is to branch, and a try may take a multiple of all its work.
ANNEALING_SHARE, SETTLED_SHARE = 0.3, 4.0
# Setting up takes this much work, and so much more for each arc.
LEAST_WORK, SETUP_WORK = 2_000_000, 300
# Labels multiply with the gap. Above this many mean edges, they have never fitted.
WIDEST_GAP = 1.0
# So a try on a part of the gap is cheap, and finds the optimum where the best tree is poor.
GAP_SHARES = (0.4, 0.7, 1.0)
# A checker repeats the program in plain Python, which takes up to a minute for this much.
MOST_CERTIFIED_WORK = 1.5e9


def try_subsets(
    dual: Dual, digraph: Digraph, cutoff: float, primal: Primal, settled: bool
) -> Record | None:
    """The record of a subproblem that is now closed; None if its labels were too many."""
    if not isinstance(dual, FlowDual) or dual.regions is not None:
        return None
    if not -math.inf < dual.bound <= cutoff:
        return None
    if digraph.integral and cutoff >= 2**53:  # its sums would no longer be exact
        return None
    outcome = _to_the_end(dual, cutoff) if settled else _on_the_way(dual, cutoff)
    if outcome is None or not outcome.finished:
        return None

    def record() -> None:
        run = primal.run
        if dual.log is not None:
            potentials = dual.rounded()
            dual.log.note(
                listed_pricing(dual.arcs, potentials, flow_prices(dual.arcs, potentials).least)
            )
            dual.log.end("subsets")
        run.statistics["subset_labels"] = run.statistics.get("subset_labels", 0) + outcome.labels
        if outcome.nodes is not None:
            run.offer(primal.spanned(digraph.vertex[outcome.nodes]))

    return record


def _on_the_way(dual: FlowDual, cutoff: float) -> Outcome | None:
    work = ANNEALING_SHARE * (dual.work - dual.work_matched)
    is_narrow = cutoff - dual.bound <= WIDEST_GAP * cutoff / len(dual.arcs.is_terminal)
    if not is_narrow or work < LEAST_WORK + SETUP_WORK * len(dual.x):
        return None
    dual.work_matched = dual.work
    return _within(work, dual, cutoff)


def _to_the_end(dual: FlowDual, cutoff: float) -> Outcome:
    gap = cutoff - dual.bound
    for share in GAP_SHARES:
        outcome = _within(SETTLED_SHARE * dual.work, dual, cutoff - (1 - share) * gap)
        if not outcome.finished or outcome.nodes is not None:
            break
    return outcome


def _within(work: float, dual: FlowDual, cutoff: float) -> Outcome:
    work = work if dual.log is None else min(work, MOST_CERTIFIED_WORK)
    return solve_by_subsets(dual.arcs, dual.rounded(), cutoff, work, dual.stop)
