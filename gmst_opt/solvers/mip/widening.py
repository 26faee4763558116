"""Solve a model with constraints on the arcs that matter, and prove the answer for all arcs.

A constraint only removes trees, so reduced costs still bound every solution. HiGHS gets the
arcs that a tree of up to some cost can use. If its optimum is within that cost, it is proven.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gmst_opt.bounds.cuts.separation import separate
from gmst_opt.bounds.flow.arcs.listed import ListedArcs
from gmst_opt.bounds.flow.dual import FlowDual
from gmst_opt.bounds.flow.multipliers.side_constraints import SideConstraints
from gmst_opt.bounds.reduced_costs import EPSILON, ReducedCosts, distances
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.formulations.highs import Highs, MipResult
from gmst_opt.formulations.matrix import Matrix
from gmst_opt.graph.arborescence import arcs_of_tree, tree_of_arcs
from gmst_opt.graph.digraph import Digraph, keep_arcs
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.mip.cutset import FLAT_ROUNDS, LP_VIOLATION

# With real costs, HiGHS proves a tree within this many times our own tolerance.
COARSENESS = 1000
# The dual cools until its smoothing is under this share of the bound, or for this many rounds.
FINE_ENOUGH, MOST_ROUNDS = 3e-4, 250
# HiGHS solves this many arcs a group at once. Its time grows much faster than its size,
# so all narrower ones together cost less than the last.
FIRST_ARCS, WIDENING = 8, 2.0
# After this many without a tree, the next is this much wider still.
PATIENCE, LEAP = 3, 4.0


@dataclass
class Extended:
    """A model on a digraph, with constraints that the dual does not know, or knows as `sides`."""

    digraph: Digraph
    usable: Flags  # no solution has another arc
    sides: SideConstraints | None  # on the usable arcs
    matrix_on: Callable[[Flags, Ints | None], tuple[Matrix, Floats | None] | None]
    """The model on some arcs, and the values of a tree in it; None if it is plainly infeasible."""
    adopt: Callable[[Matrix, Floats], None] = lambda matrix, values: None
    admits: Callable[[Tree], bool] = lambda tree: True
    """The last word on a tree, where the model is only a relaxation."""
    options: Mapping[str, Any] = field(default_factory=dict)  # for HiGHS
    first_arcs: int = FIRST_ARCS  # for each group


def solve_by_widening(model: Extended, run: Run, start: Tree | None) -> None:
    """`start` may break the constraints. Then it only suggests arcs, and sets the dual's scale."""
    bound, least_cost = _priced(model, run, start)
    own_bound = max(run.bound, model.digraph.proven(bound, run.best))
    _widen(model, run, start, bound, least_cost)
    run.statistics.proved_by_highs = bool(own_bound < run.cost <= run.bound)


def _widen(model: Extended, run: Run, start: Tree | None, bound: float, least_cost: Floats) -> None:
    digraph, arcs = model.digraph, int(model.usable.sum())
    ordered, failures = np.sort(least_cost), 0
    count = model.first_arcs * len(digraph.arcs.is_terminal)
    run.statistics.cores = 0
    run.statistics.highs_nodes = 0
    while not run.stopped and bound <= digraph.cutoff(run.best):
        cutoff, suggested = digraph.cutoff(run.best), run.best or start
        kept = least_cost <= min(ordered[min(count, arcs) - 1], cutoff)
        outside = least_cost[~kept].min(initial=math.inf)
        taken = None if suggested is None else arcs_of_tree(digraph, suggested)
        if taken is not None:
            kept[taken] = model.usable[taken]
        outcome = _solve_restricted(model, run, kept, taken, outside)
        if not outcome.finished:
            return
        if outside > digraph.cutoff(run.best):
            _close(digraph, run, outcome.bound)
            # Dear arcs widen HiGHS's tolerance, so it runs again if a better tree narrows it.
            if cutoff == digraph.cutoff(run.best):
                return
        failures += run.best is None
        leap = LEAP if run.best is None and failures >= PATIENCE else 1
        count = int(max(count, kept.sum()) * WIDENING * leap)
    if not run.stopped:
        _close(digraph, run, bound)


def _priced(model: Extended, run: Run, start: Tree | None) -> tuple[float, Floats]:
    """The dual's bound, and the least that a solution with each arc can cost."""
    run.enter("annealed dual")
    digraph, arcs = model.digraph, keep_arcs(model.digraph.arcs, model.usable)
    worst = digraph.cutoff(None)
    total = worst if start is None else (start.cost - digraph.offset) / digraph.unit
    listed = ListedArcs(digraph, arcs)
    dual = FlowDual.from_zero(listed, total or worst, run.stop)
    if model.sides is not None:
        dual.variables.multipliers = model.sides
    best = ReducedCosts(-math.inf, np.zeros(len(arcs.cost)), np.empty(0))
    with ThreadPool(run.params.threads) as workers:
        while not run.stopped and dual.rounds < MOST_ROUNDS and dual.bound <= worst:
            dual.step(math.inf, workers)  # with no cutoff, since any tree may break the constraints
            best = max(best, listed.reduced, key=lambda reduced: reduced.bound)
            run.raise_bound(digraph.proven(dual.bound, None))
            if dual.is_within(FINE_ENOUGH * max(dual.bound, total)):
                break
    run.statistics.root_bound = run.lower_bound
    price = np.full(len(model.usable), math.inf)
    if best.bound <= worst:
        reach = distances(arcs, best.excess)[arcs.tail] + best.excess
        price[model.usable] = reach * (1 - 2 * EPSILON * len(arcs.group_of))
    reached = price < math.inf
    price[reached] = np.nextafter(best.bound + price[reached], -math.inf)
    return best.bound, price


def _solve_restricted(
    model: Extended, run: Run, kept: Flags, taken: Ints | None, outside: float
) -> MipResult:
    """`outside` bounds the solutions that have an arc that is not kept."""
    run.enter("building model")
    run.arcs = run.statistics.model_arcs = int(kept.sum())
    run.statistics.cores += 1
    digraph, built = model.digraph, model.matrix_on(kept, taken)
    if built is None:
        return MipResult(math.inf, True, False, 0, None)
    (matrix, start), restricted = built, replace(digraph, arcs=keep_arcs(digraph.arcs, kept))

    def report(bound: float) -> None:
        if bound > -math.inf:  # only HiGHS's verdict proves a tree
            run.raise_bound(digraph.proven(min(bound, outside, digraph.cutoff(run.best)), run.best))

    def found(values: Floats) -> None:
        tree = tree_of_arcs(run.problem, restricted, matrix.x_of(values))
        if tree is not None and tree.cost < run.cost and model.admits(tree):
            with run.lock:
                model.adopt(matrix, values)
                run.offer(tree)

    if start is not None and matrix.broken_by(start) is None:
        found(start)
    run.enter("relaxation")
    solver = Highs(matrix, restricted, run.stop, 1, run.params.seed, **model.options)
    run.statistics.variables = solver.variables
    run.statistics.constraints = solver.constraints
    bound, x = _cut_relaxation(solver, restricted, run, digraph.cutoff(run.best), report)
    if run.stopped or (bound > digraph.cutoff(run.best) and (x is not None or bound == math.inf)):
        report(bound)
        return MipResult(bound, not run.stopped, False, 0, None)
    run.enter("HiGHS")
    outcome = solver.solve(
        run.seconds_left, start, digraph.cutoff(run.best) if run.best else math.inf, found, report
    )
    run.statistics.highs_nodes += outcome.nodes
    if run.statistics.warm_start_accepted is None:
        run.statistics.warm_start_accepted = outcome.start_accepted
    report(outcome.bound)
    return outcome


def _cut_relaxation(
    solver: Highs, digraph: Digraph, run: Run, cutoff: float, note: Callable[[float], None]
) -> tuple[float, Floats | None]:
    """Separate, add and solve until no cut is violated. Returns the value and x."""
    value, flat, x = -math.inf, 0, None
    while not run.stopped and flat < FLAT_ROUNDS:
        bound, x = solver.relax(run.seconds_left)
        if x is None:
            return max(bound, value), None
        note(bound)
        flat = 0 if bound > value + 1e-9 * abs(bound) else flat + 1
        if flat == 0:
            solver.drop_slack_cuts()
        value, new = bound, separate(digraph.arcs, x, LP_VIOLATION, run.stop)
        if new.size[0] == 0 or bound > cutoff:
            break
        solver.add_cuts(new)
    return value, x


def _close(digraph: Digraph, run: Run, bound: float) -> None:
    """HiGHS has finished on arcs that hold every better tree."""
    proven, best = digraph.proven(bound, run.best), run.best
    is_close = (
        best is not None
        and not digraph.integral
        and best.cost - proven <= COARSENESS * best.tolerance
    )
    run.raise_bound(run.cost if is_close else proven)
