"""Whether the edges can join all clusters at all."""

import numpy as np

from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.graph.disjoint_sets import find, unite
from gmst_opt.graph.kdtree import spanning_edges
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.runtime.jit import kernel


def reachable_vertices(problem: Problem) -> Ints:
    """The vertices whose component touches every compulsory cluster."""
    component, touched = _components_and_clusters(problem)
    return np.flatnonzero(touched[component] == (problem.skip_costs == np.inf).sum())


def joined_clusters(problem: Problem) -> Ints:
    """The compulsory clusters of the component that touches most."""
    component, touched = _components_and_clusters(problem)
    compulsory = np.flatnonzero(problem.skip_costs == np.inf)
    return np.intersect1d(compulsory, problem.cluster_of[component == touched.argmax()])


def _components_and_clusters(problem: Problem) -> tuple[Ints, Ints]:
    """Each vertex's component, and how many compulsory clusters each component touches."""
    n, k, ends = problem.num_vertices, problem.num_clusters, problem.edges
    cluster_of, is_site = problem.cluster_of, problem.cluster_of != JUNCTION
    compulsory = np.flatnonzero(problem.skip_costs == np.inf)
    if ends is None and problem.overlay.longest < np.inf:
        kinds = np.where(is_site, cluster_of, k + np.arange(n))
        ends = connecting_edges(problem, None if problem.at_least_one else kinds)
    elif ends is None or problem.num_edges == problem.pairs_apart:
        return np.zeros(n, np.int64), np.array([len(compulsory)])
    if not problem.at_least_one:
        ends = ends[(cluster_of[ends[:, 0]] != cluster_of[ends[:, 1]]) | ~is_site[ends[:, 0]]]
    component = components(n, ends)
    meetings = np.unique((component * k + cluster_of)[np.isin(cluster_of, compulsory)])
    return component, np.bincount(meetings // k, minlength=n)


def connecting_edges(problem: Problem, kinds: Ints | None = None) -> Ints:
    """Of coordinates: few edges that connect whatever all do. None joins two of one kind."""
    ends = np.vstack([spanning_edges(problem.points, kinds), problem.overlay.edges])
    return ends[problem.costs(ends) < np.inf]


def components(count: int, ends: Ints) -> Ints:
    """One vertex of each one's component."""
    leader = np.arange(count)
    _label(ends.astype(np.int32), leader, np.empty(len(ends), np.bool_))
    return leader


def forest_of(count: int, ends: Ints) -> Flags:
    """The edges that close no cycle with those before them."""
    joins = np.empty(len(ends), np.bool_)
    _label(ends.astype(np.int32), np.arange(count), joins)
    return joins


@kernel
def _label(ends: Ints, leader: Ints, joins: Flags) -> None:
    for edge in range(len(ends)):
        joins[edge] = unite(leader, ends[edge, 0], ends[edge, 1])
    for vertex in range(len(leader)):
        leader[vertex] = find(leader, vertex)
