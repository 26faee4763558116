"""What `auto` does: choose a dual by the shape of the instance, anneal it, and branch."""

import logging
import math
from collections.abc import Iterator

import numpy as np

from gmst_opt.bounds.relaxation import Dual
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import TooLargeError
from gmst_opt.core.instance import InstanceData, has_junctions
from gmst_opt.graph.costs import LISTS
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.branching import BranchAndBound
from gmst_opt.solvers.cells import listed_subproblems
from gmst_opt.solvers.certifying import Certifier, restate
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.regional import regional_proof
from gmst_opt.solvers.root import first_dual, reduced_digraph, solve_root
from gmst_opt.solvers.stages import Listed

log = logging.getLogger(__name__)
# A round on flows costs arcs times clusters, and one on cuts grows faster with the arcs. On the
# standard library, flows win from this many vertices a cluster, or up to this many clusters.
LEAST_FLOW_SIZE, FEW_CLUSTERS = 3.8, 60
# With smaller clusters, most cells end as single vertices, and the reduction leaves few arcs.
LEAST_CELL_SIZE = 16
# With small compact clusters, regions win from this many.
MANY_CLUSTERS = 100
# A matrix of cells takes time in the square of the vertices. Above the first figure boxes give a
# bound before it, and above the second in its place.
MANY_VERTICES, MOST_CELL_VERTICES = 25_000, 100_000
# Up to here, another dual takes over where regions lack the precision for a proof, or give up.
MOST_CUT_VERTICES = 5000


def suits_flows(instance: InstanceData, at_least_one: bool) -> bool:
    at_least_one = at_least_one or has_junctions(instance)
    clusters = instance.num_clusters
    is_large = instance.num_vertices >= LEAST_FLOW_SIZE * clusters or clusters <= FEW_CLUSTERS
    return is_large and not at_least_one and 1 < clusters <= limits.FLOW_CLUSTERS


def suits_regions(problem: Problem, primal: Primal) -> bool:
    """Along paths of junctions, cuts rise faster. A certificate has no words for regions."""
    instance, clusters = problem.instance, problem.instance.num_clusters
    if has_junctions(instance) or problem.follows_paths or problem.certified or clusters == 1:
        return False
    if clusters > limits.FLOW_CLUSTERS or instance.num_vertices > MANY_VERTICES:
        return True
    is_small = instance.num_vertices < LEAST_CELL_SIZE * clusters
    return clusters > MANY_CLUSTERS and is_small and primal.plus.setting.is_local


def warm_up(problem: Problem, primal: Primal, iterations: int) -> None:
    """A slow search would hold up a bound that it can run beside."""
    in_regions = suits_regions(problem, primal)
    if in_regions and primal.plus.setting.is_local:
        primal.warm_start(iterations, with_junctions=False)
    elif not in_regions or primal.run.best is None:
        primal.warm_start(iterations)


def prove(
    problem: Problem,
    primal: Primal,
    run: Run,
    branch: bool,
    certifier: Certifier | None = None,
) -> None:
    """Raise the run's bound to its best tree; without `branch`, as far as the root goes."""
    try:
        if _starts_regions(problem, primal, run) and _ends_in_regions(problem, primal, branch):
            return
        for digraph, dual in _subproblems(problem, primal, run, certifier):
            solve_root(dual, digraph, primal, run)
            if not branch:
                return
            if not run.stopped and dual.bound <= digraph.cutoff(run.best):
                BranchAndBound(digraph, primal, run).solve(dual)
    except TooLargeError as excess:
        log.warning("%s, so the bound stays weak", excess)
        if branch:
            primal.search_alone()


def _ends_in_regions(problem: Problem, primal: Primal, branch: bool) -> bool:
    """False if they only gave a first bound, and another dual is more likely to close the gap."""
    instance, count = problem.instance, problem.instance.num_vertices
    has_cells = instance.edges is None and suits_flows(instance, problem.at_least_one)
    with regional_proof(problem, primal, searches=branch) as proof:
        proof.solve_root()
        if not branch or primal.run.stopped:
            return True
        if has_cells and MANY_VERTICES < count <= MOST_CELL_VERTICES:
            return False
        if (proof.is_precise or count > MOST_CUT_VERTICES) and proof.finish():
            return True
    if count > MOST_CUT_VERTICES:
        log.warning("the gap is too wide for a proof; a time limit keeps the search going")
    return count > MOST_CUT_VERTICES


def surviving_arcs(problem: Problem, primal: Primal, run: Run) -> Ints | None:
    """The pairs of vertices that a better tree can use, after the root; None if not listed."""
    # Where the other flows can serve, subsets close their root, and leave the model far less.
    if problem.instance.num_clusters > limits.FLOW_CLUSTERS and _starts_regions(
        problem, primal, run
    ):
        with regional_proof(problem, primal, searches=True) as proof:
            proof.solve_root()
        stage = proof.stage
        return _pairs(stage.digraph, stage.dual, run) if isinstance(stage, Listed) else None
    for digraph, dual in _subproblems(problem, primal, run, None):
        if run.set_aside < math.inf:
            run.set_aside = math.inf
            return None
        solve_root(dual, digraph, primal, run)
        if len(pairs := _pairs(digraph, dual, run)):
            return pairs
    return np.empty((0, 2), np.int32)


def _pairs(digraph: Digraph, dual: Dual, run: Run) -> Ints:
    pairs = digraph.vertex[np.column_stack([dual.arcs.tail, dual.arcs.head])]
    return pairs[(pairs.min(axis=1) >= 0) & (dual.bound <= digraph.cutoff(run.best))]


def _starts_regions(problem: Problem, primal: Primal, run: Run) -> bool:
    """They are laid out along a tree, so a graph in which none is found goes to the cuts."""
    if not suits_regions(problem, primal):
        return False
    if run.best is None:
        run.offer(primal.greedy_tree())
    return run.best is not None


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
            restate(dual.log, problem, digraph)
            yield digraph, dual
    elif reduced := reduced_digraph(problem, run):
        restate(trail, problem, reduced)
        yield reduced, first_dual(reduced, run, on_flows, trail)
