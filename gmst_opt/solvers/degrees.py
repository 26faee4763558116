"""A largest degree only removes trees. So the problem without it goes first, and often suffices."""

import logging
import math
from collections.abc import Callable
from typing import cast

from gmst_opt.bounds.relaxation import Relaxation
from gmst_opt.core import limits
from gmst_opt.core.tree import Tree
from gmst_opt.graph.problem import Problem
from gmst_opt.heuristics.degrees.search import DegreeSearch
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.plan import PLAIN_GAP, PLAIN_TIME, SEARCH_GAP, WORTH_REPAIRING
from gmst_opt.solvers.primal import PATIENCE, Primal
from gmst_opt.solvers.prove import prove

log = logging.getLogger(__name__)


def bound_with_degrees(
    primal: Primal, prove_plain: Callable[[Run], object], is_warm: bool
) -> Relaxation | None:
    """Then the search and the dual that know the degrees. Returns that dual, if there is one."""
    run, limit = primal.run, primal.run.options.time_limit or math.inf
    search = cast(DegreeSearch, primal.search) if primal.plan.searches else None

    def is_enough(plain: Run) -> bool:
        gap, price = plain.cost - plain.bound, run.cost - plain.cost
        is_late = run.seconds >= PLAIN_TIME * limit
        return gap <= PLAIN_GAP * price < math.inf or (is_late and gap <= price)

    without_degrees(primal.problem, run, search, prove_plain, is_enough)
    if is_warm and not run.stopped:
        primal.warm_start()
    return prove(primal)


def close_with_degrees(primal: Primal, root: Relaxation | None, formulation: str) -> None:
    """HiGHS gets the edges that `root` leaves. It finds few trees, so a search goes first."""
    run = primal.run
    is_close = run.cost - run.bound <= SEARCH_GAP * abs(run.bound)
    primal.take_share(primal.plan.warm_iterations if is_close else PATIENCE)
    if run.stopped:
        return
    pairs = None if root is None else root.pairs(run.best)
    if (2 * run.instance.num_edges if pairs is None else len(pairs)) > limits.ARCS:
        log.warning("too many edges are left for a proof; a time limit keeps the search going")
        primal.search_alone()
    elif not run.stopped:
        with CLOCK.paused():
            from gmst_opt.solvers.mip.degrees import solve_with_degrees
        solve_with_degrees(primal.problem, pairs, formulation, run)


def _restate_warm_start(run: Run) -> None:
    """As the best tree by then that keeps the degrees."""
    if (seconds := run.statistics.get("warm_start_seconds")) is not None:
        costs = [moment.cost for moment in run.history if moment.seconds <= seconds]
        run.statistics["warm_start_cost"] = costs[-1] if costs else None


def without_degrees(
    problem: Problem,
    run: Run,
    search: DegreeSearch | None,
    solve: Callable[[Run], object],
    is_enough: Callable[[Run], bool],
) -> Run:
    """Solve the plain problem, and pass on its bounds, and its trees once they keep the degrees.

    Where the best of those is dearer than its own, it ends as soon as that `is_enough`.
    """
    degrees, seen, repaired = problem.degrees, math.inf, math.inf
    assert degrees is not None

    def pass_on(tree: Tree | None, is_last: bool) -> None:
        nonlocal seen, repaired
        if (
            tree is None
            or tree.cost >= min(repaired, run.cost)
            or (tree.cost == seen and not is_last)
        ):
            return
        seen = tree.cost
        if degrees.are_kept_by(tree):
            run.offer(tree)
        elif search is not None and (is_last or repaired - seen >= WORTH_REPAIRING * abs(seen)):
            repaired = seen
            search.absorb(search.repaired(tree.vertices, generator(run.options.seed, 0)))

    def goal(plain: Run) -> str | None:
        run.arcs, run.iterations = plain.arcs, plain.iterations
        run.enter(plain.phase)
        pass_on(plain.best, False)
        run.raise_bound(min(plain.bound, plain.cost))
        if plain.bound >= plain.cost:
            return "proof"
        if plain.cost < run.cost and is_enough(plain):
            pass_on(plain.best, True)
            return "convergence" if plain.cost < run.cost and is_enough(plain) else None
        return None

    with run.nested(run.instance, goal) as plain, plain.watched():
        try:
            solve(plain)
        finally:
            run.statistics.update(plain.statistics)
            _restate_warm_start(run)
    with plain.lock:
        pass_on(plain.best, True)
        plain.goal = lambda _: None
    run.iterations = plain.iterations
    return plain
