"""What `auto` does: choose a dual by the shape of the instance, anneal it, and branch."""

import math
from collections.abc import Iterator

import numpy as np

from gmst_opt.bounds.relaxation import Dual
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.instance import InstanceData, has_junctions
from gmst_opt.graph.costs import LISTS
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.problem import Problem, has_paths
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.branching import BranchAndBound
from gmst_opt.solvers.cells import listed_subproblems
from gmst_opt.solvers.certifying import Certifier, restate
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.root import first_dual, reduced_digraph, solve_root

# A round on flows costs arcs times clusters, and one on cuts grows faster with the arcs. On the
# standard library, flows win from this many vertices a cluster, or up to this many clusters.
LEAST_FLOW_SIZE, FEW_CLUSTERS = 3.8, 60
# With smaller clusters, most cells end as single vertices, and the reduction leaves few arcs.
LEAST_CELL_SIZE = 16


def suits_flows(instance: InstanceData, at_least_one: bool) -> bool:
    at_least_one = at_least_one or has_junctions(instance)
    clusters = instance.num_clusters
    is_large = instance.num_vertices >= LEAST_FLOW_SIZE * clusters or clusters <= FEW_CLUSTERS
    return is_large and not at_least_one and 1 < clusters <= limits.FLOW_CLUSTERS


def most_vertices(instance: InstanceData, at_least_one: bool) -> int:
    if has_paths(instance, at_least_one):
        return limits.SPARSE_BOUND_VERTICES
    on_cells = suits_flows(instance, at_least_one) and instance.edges is None
    return limits.CELL_VERTICES if on_cells else limits.BOUND_VERTICES


def prove(
    problem: Problem,
    primal: Primal,
    run: Run,
    branch: bool,
    certifier: Certifier | None = None,
) -> None:
    """Raise the run's bound to its best tree; without `branch`, as far as the root goes."""
    for digraph, dual in _subproblems(problem, primal, run, certifier):
        solve_root(dual, digraph, primal, run)
        if not branch:
            return
        if not run.stopped and dual.bound <= digraph.cutoff(run.best):
            BranchAndBound(digraph, primal, run).solve(dual)


def surviving_arcs(problem: Problem, primal: Primal, run: Run) -> Ints | None:
    """The pairs of vertices that a better tree can use, after the root; None if it was split."""
    for digraph, dual in _subproblems(problem, primal, run, None):
        if run.set_aside < math.inf:
            run.set_aside = math.inf
            return None
        solve_root(dual, digraph, primal, run)
        if dual.bound <= digraph.cutoff(run.best):
            pairs = digraph.vertex[np.column_stack([dual.arcs.tail, dual.arcs.head])]
            return pairs[pairs.min(axis=1) >= 0]
    return np.empty((0, 2), np.int32)


def _subproblems(
    problem: Problem, primal: Primal, run: Run, certifier: Certifier | None
) -> Iterator[tuple[Digraph, Dual]]:
    on_flows = suits_flows(problem.instance, problem.at_least_one)
    is_large = problem.instance.num_vertices >= LEAST_CELL_SIZE * problem.instance.num_clusters
    # Without geometry the gap stays wide, and cuts are the quicker at the many branches.
    on_flows = on_flows and (is_large or primal.plus.setting.is_local)
    if on_flows and run.best is None:
        run.offer(primal.greedy_tree())  # a flow dual takes its scale from a tree
    on_cells = on_flows and is_large and problem.graph.storage != LISTS and run.best is not None
    trail = None if certifier is None else certifier.begin(problem, chains=not on_cells)
    if on_cells:
        for digraph, dual in listed_subproblems(problem, primal, run, trail):
            restate(dual.trail, problem, digraph)
            yield digraph, dual
    elif reduced := reduced_digraph(problem, run):
        restate(trail, problem, reduced)
        yield reduced, first_dual(reduced, run, on_flows, trail)
