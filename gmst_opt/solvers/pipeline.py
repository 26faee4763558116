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
from gmst_opt.runtime.workers import Team
from gmst_opt.solvers.branching import BranchAndBound
from gmst_opt.solvers.cells import listed_subproblems
from gmst_opt.solvers.certifying import Certifier, restate
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.regional import RegionalProof
from gmst_opt.solvers.root import first_dual, reduced_digraph, solve_root
from gmst_opt.solvers.stages import Listed

log = logging.getLogger(__name__)
# A round on flows costs arcs times clusters, and one on cuts grows faster with the arcs. On the
# standard library, flows win from this many vertices a cluster, or up to this many clusters.
LEAST_FLOW_SIZE, FEW_CLUSTERS = 3.8, 60
# With smaller clusters, most cells end as single vertices, and the reduction leaves few arcs.
LEAST_CELL_SIZE = 16
# Up to here, cuts take over where flows lack the precision for a proof.
MOST_CUT_VERTICES = 5000


def suits_flows(instance: InstanceData, at_least_one: bool) -> bool:
    at_least_one = at_least_one or has_junctions(instance)
    clusters = instance.num_clusters
    is_large = instance.num_vertices >= LEAST_FLOW_SIZE * clusters or clusters <= FEW_CLUSTERS
    return is_large and not at_least_one and 1 < clusters <= limits.FLOW_CLUSTERS


def suits_regions(problem: Problem) -> bool:
    """A certificate has no words for regions, and is written for small instances only."""
    instance = problem.instance
    if problem.has_junctions or problem.certified or instance.num_clusters == 1:
        return False
    return instance.num_clusters > limits.FLOW_CLUSTERS or (
        instance.edges is None and instance.num_vertices > limits.CELL_VERTICES
    )


def searches_later(problem: Problem, primal: Primal) -> bool:
    """Whether a warm start would hold the first bound up for long."""
    return (
        suits_regions(problem) and not primal.plus.setting.is_local and primal.run.best is not None
    )


def prove(
    problem: Problem,
    primal: Primal,
    run: Run,
    branch: bool,
    certifier: Certifier | None = None,
) -> None:
    """Raise the run's bound to its best tree; without `branch`, as far as the root goes."""
    if _starts_regions(problem, primal, run):
        with Team(run.options.threads) as team:
            proof = RegionalProof(problem, primal, team, searches=branch)
            proof.solve_root()
            if not branch or run.stopped:
                return
            if proof.is_precise or problem.instance.num_vertices > MOST_CUT_VERTICES:
                proof.finish()
                return
    try:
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


def surviving_arcs(problem: Problem, primal: Primal, run: Run) -> Ints | None:
    """The pairs of vertices that a better tree can use, after the root; None if not listed."""
    if _starts_regions(problem, primal, run):
        with Team(run.options.threads) as team:
            proof = RegionalProof(problem, primal, team, searches=True)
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
    if not suits_regions(problem):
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
            restate(dual.trail, problem, digraph)
            yield digraph, dual
    elif reduced := reduced_digraph(problem, run):
        restate(trail, problem, reduced)
        yield reduced, first_dual(reduced, run, on_flows, trail)
