"""What every solver does first: check the problem, presolve it, and set up its graph."""

import math
from collections.abc import Callable
from dataclasses import replace

from gmst_opt.bounds.steiner.presolve import Presolve, can_presolve
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import InputError
from gmst_opt.graph.connectivity import reachable_vertices
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.prepared import Prepared
from gmst_opt.problem.params import Params
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.problem.solution import Solution
from gmst_opt.problem.tree import keeping_tolerance
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.plan.shape import follows_paths


def require_supported(problem: Problem) -> None:
    at_least_one = problem.at_least_one
    if at_least_one and not follows_paths(problem):
        limits.require_at_most(
            problem.num_vertices, limits.JUNCTION_VERTICES, "vertices under at-least-one"
        )
        limits.require_at_most(
            problem.num_clusters, limits.JUNCTION_CLUSTERS, "clusters under at-least-one"
        )
    if at_least_one or problem.has_junctions:
        optional = problem.vertex_costs[(problem.cluster_of == JUNCTION) | at_least_one]
        subject = "the at-least-one variant" if at_least_one else "a graph with junctions"
        prizes = "vertex costs (prizes)" if at_least_one else "costs of junctions"
        for what, costs in ("edge costs", problem.edge_costs), (prizes, optional):
            if costs is not None and (costs < 0).any():
                raise InputError(f"{subject} does not support negative {what}")


def require_algorithm(problem: Problem, algorithm: str) -> None:
    if algorithm == "grasp-plus":
        return
    advice = "use grasp-plus"
    if problem.has_junctions:
        raise InputError(f"{algorithm} knows no junctions; {advice}")
    if problem.has_optional_clusters:
        raise InputError(f"{algorithm} cannot leave a cluster out; {advice}")
    limits.require_at_most(
        problem.num_vertices, limits.PAPER_VERTICES, f"vertices for {algorithm}", advice
    )
    limits.require_at_most(
        problem.num_clusters, limits.PAPER_CLUSTERS, f"clusters for {algorithm}", advice
    )


def solve_presolved(
    problem: Problem,
    params: Params,
    solve: Callable[[Run], Solution],
    has_start: bool = False,
) -> Solution:
    """After the quick tests only. The others wait for a first tree, and heed the time limit."""
    started = CLOCK.now()
    if follows_paths(problem) and not params.certifies and problem.small_term == math.inf:
        problem = keeping_tolerance(problem, problem)
    # Models and certificates speak of the problem's own edges.
    keeps_edges = params.builds_model or params.certifies or problem.restrictions is not None
    if keeps_edges or not (can_presolve(problem) or problem.is_prize_collecting):
        return solve(Run(problem, params, started))
    if (problem.cluster_of != JUNCTION).sum() == problem.num_clusters:
        problem = replace(problem, at_least_one=False)  # the variants are the same
    # The tests could spoil a start, so they wait until the run holds it.
    if has_start or not can_presolve(problem):
        return solve(Run(problem, params, started))
    presolve = quickly_presolved(problem)
    solution = solve(Run(presolve.problem, params, started))
    if (tree := solution.tree) is None:
        return solution
    return solution.with_tree(Postsolve(problem, (presolve,)).restored(tree.vertices, tree.edges))


def quickly_presolved(problem: Problem) -> Presolve:
    presolve = Presolve(problem)
    if can_presolve(problem):
        presolve.copy_leaves()
        presolve.basic_tests()
    return presolve


def prepare(run: Run) -> Prepared | None:
    """None if the run's problem is proved infeasible, because its clusters cannot be joined."""
    reachable = reachable_vertices(run.problem)
    if len(reachable) == 0:
        run.raise_bound(math.inf)
        return None
    return prepared_from(run.problem, reachable)


def prepared_from(problem: Problem, reachable: Ints) -> Prepared:
    return Prepared(problem, graph_of(problem), reachable, follows_paths=follows_paths(problem))
