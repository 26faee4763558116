"""A quick tree, and on request a bound."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from gmst_opt.graph.prepared import Prepared
from gmst_opt.graph.restrictions import keeps
from gmst_opt.heuristics.driver import Budget, RepairingSearch, Search, iterate
from gmst_opt.heuristics.paper.search import Grasp
from gmst_opt.heuristics.steiner.search import junction_count
from gmst_opt.problem.params import GraspParameters, Params
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.solution import Callback, Progress, Solution, relative_gap
from gmst_opt.runtime.run import Run, TreeRelay
from gmst_opt.solvers.plan import budgets
from gmst_opt.solvers.plan.routes import Plan, plan_for
from gmst_opt.solvers.plan.shape import shape_of
from gmst_opt.solvers.preparing import prepare, solve_presolved
from gmst_opt.solvers.primal import (
    Primal,
    grasp_plus,
    optional_search,
    restricted_search,
    secure_first_tree,
)
from gmst_opt.solvers.prove import Prover
from gmst_opt.solvers.restrictions import RestrictionRelay
from gmst_opt.solvers.roots import from_each_root
from gmst_opt.solvers.supervision import supervise


def find_tree(problem: Problem, params: Params, callback: Callback | None = None) -> Solution:
    """With a bound, each part gets half of the time limit."""
    limit = params.time_limit
    if params.bound_threads and limit is not None:
        params = replace(params, time_limit=limit / 2)

    def solve(run: Run) -> Solution:
        run.statistics.algorithm = params.algorithm
        search = _search if problem.restrictions is None else _search_restricted
        if not problem.has_root:
            search = partial(
                from_each_root, solve=search, gives_bound=False, most_roots=budgets.ROOTS
            )
        found = supervise(run, partial(search, run), callback)
        if not params.bound_threads or found.stopped_by in ("proof", "callback", "interrupt"):
            return found
        seconds = min(2 * found.seconds, limit or math.inf)
        bounding = replace(params, target=None, time_limit=seconds, threads=params.bound_threads)
        return with_bound(Run(run.problem, bounding, run.started), found, callback)

    return solve_presolved(problem, params, solve)


def with_bound(run: Run, found: Solution, callback: Callback | None) -> Solution:
    """`run` is a new one, which a search that outlives its limit cannot reach. The tree stays as
    it is: better ones serve the bound, but depend on timing."""

    def shown(moment: Progress) -> Progress:
        cost = moment.cost if found.tree is None else found.tree.cost
        return replace(moment, cost=cost, gap=relative_gap(cost, moment.lower_bound))

    run.phase, run.iterations = found.history[-1].phase, found.history[-1].iterations
    run.statistics.take_over(found.statistics)
    if found.tree is not None:
        run.offer(found.tree)
    show = None if callback is None else lambda moment: callback(shown(moment))
    bounded = supervise(run, partial(_bound, run), show)
    history = [*found.history[:-1], *map(shown, bounded.history)]
    is_proof = bounded.status == "infeasible" or history[-1].gap == 0
    stopped_by = "proof" if is_proof else found.stopped_by
    if bounded.stopped_by == "interrupt":
        stopped_by = "interrupt"
    if found.tree is None:
        return replace(bounded, stopped_by=stopped_by, history=history)
    return replace(
        found,
        status="optimal" if is_proof else "feasible",
        stopped_by=stopped_by,
        statistics=bounded.statistics,
        history=history,
    )


def _bound(run: Run) -> None:
    if not run.problem.has_root:
        from_each_root(run, _bound)
    elif (prepared := prepare(run)) is not None:
        primal = Primal(prepared, plan_for(shape_of(prepared), "bound"), run)
        primal.begin(None)
        Prover(primal).prove()


def _search(run: Run) -> None:
    algorithm, parameters = run.params.algorithm, run.params.grasp or GraspParameters()
    prepared = prepare(run)
    if prepared is None:
        return
    secure_first_tree(prepared, run)
    reason = "convergence"
    are_sites_linked = not (prepared.follows_paths and prepared.problem.has_junctions)
    if are_sites_linked and not prepared.chooses_only_clusters:
        sites = prepared.sites
        run.enter("search")
        search: Search[Any] = (
            grasp_plus(prepared, run)
            if algorithm == "grasp-plus"
            else Grasp(sites.graph, run, parameters, algorithm == "grasp-pr")
        )
        is_intermixed = algorithm == "grasp-plus" and sites.is_intermixed
        budget = _budget(
            run,
            budgets.ALGORITHM_PATIENCE[algorithm],
            budgets.INTERMIXED_EFFORT if is_intermixed else 1,
        )
        if prepared.has_optional_vertices:
            budget = replace(
                budget, deadline=budgets.FIRST_SHARE * min(budget.deadline, run.seconds_left)
            )
        reason = iterate(search, run, budget)
    if prepared.has_optional_vertices and not run.stopped:
        run.enter("junctions")
        may_round = prepared.follows_paths or prepared.problem.is_prize_collecting
        plan = plan_for(shape_of(prepared)) if may_round else None
        if plan is not None and plan.rounds_well and run.params.iterations is None:
            reason = _round(prepared, plan, run)
        else:
            reason = iterate(
                optional_search(prepared, run), run, _budget(run, budgets.JUNCTION_PATIENCE)
            )
    run.finish(reason)


def _search_restricted(run: Run) -> None:
    if (prepared := prepare(run)) is None:
        return
    restrictions = prepared.restrictions
    assert restrictions is not None
    search: RepairingSearch[Any] = restricted_search(prepared, run)
    budget = _budget(run, budgets.RESTRICTED_PATIENCE)
    share = budgets.PLAIN_TIME * min(budget.deadline, run.seconds_left)

    def is_enough(plain: Run) -> bool:
        return run.seconds >= share and run.cost - plain.cost > budgets.SEARCH_GAP * abs(plain.cost)

    with RestrictionRelay(run, restrictions, search, is_enough).plain_run() as plain:
        _search(plain)
    is_solved = (
        plain.best is not None and plain.iterations and keeps(restrictions, plain.best.edges)
    )
    if run.stopped or is_solved:
        run.finish(plain.stopped_by or "convergence")
    else:
        run.enter("search")
        run.finish(iterate(search, run, budget))


def _round(prepared: Prepared, plan: Plan, run: Run) -> str:
    """Take the trees that a proof finds on its way. Returns the reason to stop."""
    deadline = min(run.problem.num_edges / budgets.EDGES_A_SECOND, budgets.ROUNDING_SECONDS)

    def stop_rule(child: Run) -> str | None:
        if child.bound >= child.cost:
            return "convergence"
        if run.params.time_limit is not None or run.seconds < budgets.DEFAULT_SECONDS[0]:
            return None
        if run.params.target is None and child.bound >= child.cost * (1 - budgets.CLOSE_ENOUGH):
            return "convergence"
        return "time_limit" if run.seconds >= deadline else None

    # The child plans for the deadline, so that the reductions leave time for trees.
    seconds = run.params.time_limit or max(deadline, budgets.DEFAULT_SECONDS[0])
    relay = TreeRelay(run, Postsolve(run.problem))
    with run.derive(run.problem, stop_rule, relay, time_limit=seconds) as child:
        primal = Primal(prepared, plan, child)
        child.offer(run.best or primal.greedy_tree())
        Prover(primal).prove()
    run.statistics.junctions, run.statistics.iterations = junction_count(run), run.iterations
    return child.stopped_by or "convergence"


def _budget(run: Run, patience: int, effort: float = 1) -> Budget:
    if run.params.iterations is None and run.params.time_limit is None:
        shortest, longest = budgets.DEFAULT_SECONDS
        vertices = min(
            run.problem.num_vertices, max(5 * run.problem.num_clusters, budgets.FEW_CLUSTERS)
        )
        seconds = min(effort * max(vertices / 1000, shortest), longest)
        return Budget(deadline=seconds, patience=patience)
    return Budget(iterations=run.params.iterations or math.inf)
