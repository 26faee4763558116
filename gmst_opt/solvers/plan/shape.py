"""The few figures of an instance on which a plan depends, and which methods they suit."""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.presolve import can_presolve
from gmst_opt.core import limits
from gmst_opt.graph.costs import LISTS, MATRIX
from gmst_opt.graph.digraph import TINY
from gmst_opt.graph.prepared import Prepared
from gmst_opt.problem.problem import Problem
from gmst_opt.runtime.switches import is_on

# A round on flows costs arcs times clusters, and one on cuts grows faster with the arcs. On the
# standard library, flows win from this many vertices a cluster, or up to this many clusters.
LEAST_FLOW_SIZE, FEW_CLUSTERS = 3.8, 60
# With smaller clusters, most cells end as single vertices, and the reduction leaves few arcs.
LEAST_CELL_SIZE = 16
# Regions win from the first figure if clusters are small and compact, and always from the second.
MANY_CLUSTERS, MOST_FLOW_CLUSTERS = 100, 400
# A matrix of cells takes time in the square of the vertices. Above the first figure boxes give a
# bound before it, and above the second in its place.
MANY_VERTICES, MOST_CELL_VERTICES = 25_000, 100_000
# Up to here, another dual takes over where regions lack the precision for a proof, or give up.
MOST_CUT_VERTICES = 5000
# Of compact clusters, the reduction leaves about this many arcs for each pair of vertices in one.
ARCS_A_PAIR = 4
# Where clusters may be left out, the reduction tests every pair of vertices. Above the first figure
# boxes give a bound before it, and above the second in its place.
QUICK_DETOUR_VERTICES, MOST_DETOUR_VERTICES = 8000, 30_000
# Up to here, single sites that may be left out have their edges listed, and are then a graph.
MOST_LISTED_POINTS = 100_000
# With fewer vertices, cuts prove intermixed clusters.
LEAST_INTERMIXED = 600
# Boxes come first where a vertex's cluster holds this many on average.
LEAST_BOX_SIZE = 24
# Streets have about three edges at a vertex. Far beyond this many, one edge is as good as a path.
PATH_DEGREE = 12
# Cuts and gradient steps move information one arc a round, so ADMM wins from this many forks.
LEAST_FORKS = 50
# ADMM's factor stays sparse if the square of a graph's breadth is at most this times its vertices.
FLAT_BREADTH = 60
# It lets paths pass any site, so at most this share of the vertices may forbid that.
MOST_BLOCKING = 0.1
# Under at-least-one, the cuts prove large clusters quickly only on fewer vertices than this.
LEAST_SPANNED = 400


class Shape(NamedTuple):
    vertices: int
    clusters: int
    pairs: int = 0  # of vertices in one cluster
    costs: str = "points"  # or matrix, or lists
    is_local: bool = True  # a cluster's edges lead to a few others, as under geometry
    at_least_one: bool = False
    has_junctions: bool = False
    has_optional_clusters: bool = False
    has_single_sites: bool = False  # in every cluster
    is_prize_collecting: bool = False
    follows_paths: bool = False
    is_certified: bool = False
    is_restricted: bool = False
    has_degrees: bool = False
    can_reduce: bool = False  # by the Steiner reductions, which have not yet run
    breadth: int = 0  # on paths: the most vertices that are equally many edges from one
    blocking: int = 0  # and the sites that a path may pass only if they are chosen
    can_merge: bool = True  # and whether ADMM can add up chains: not if vast and whole, or tiny

    @property
    def is_plain(self) -> bool:
        """Whether a tree holds one vertex of each cluster that it serves, and no other."""
        return not (self.at_least_one or self.has_junctions)

    @property
    def has_large_clusters(self) -> bool:
        return self.vertices >= LEAST_CELL_SIZE * self.clusters

    @property
    def is_intermixed(self) -> bool:
        """Whether many clusters of points share each part of the plane."""
        is_large = self.vertices >= LEAST_INTERMIXED
        return self.costs == "points" and not self.is_local and self.is_plain and is_large

    @property
    def affords_all_columns(self) -> bool:
        """Whether flows with a column for every cluster are quicker than cuts."""
        is_large = self.vertices >= LEAST_FLOW_SIZE * self.clusters or self.clusters <= FEW_CLUSTERS
        return is_large and self.is_plain and 1 < self.clusters <= MOST_FLOW_CLUSTERS


def follows_paths(problem: Problem) -> bool:
    """Under exactly-one, only the search along paths knows junctions."""
    if problem.is_prize_collecting and problem.edges is not None:
        return True
    if not problem.at_least_one:
        return problem.has_junctions
    if problem.edges is None:
        return False
    return 2 * len(problem.edges) <= PATH_DEGREE * problem.num_vertices


def suits_admm(shape: Shape) -> bool:
    is_flat = shape.breadth**2 <= FLAT_BREADTH * shape.vertices
    is_open = shape.blocking <= MOST_BLOCKING * shape.vertices
    is_large = shape.vertices >= LEAST_FORKS and shape.clusters > 1
    return (
        shape.follows_paths
        and is_large
        and is_flat
        and is_open
        and shape.can_merge
        and is_on("admm")
    )


def suits_ascent(shape: Shape) -> bool:
    """Without prizes, its bound fixes much only among few terminals."""
    is_graph = shape.has_single_sites and shape.follows_paths and shape.can_merge
    may_fix = shape.is_prize_collecting or shape.clusters <= FEW_CLUSTERS
    return is_graph and may_fix and not shape.is_certified and is_on("ascent")


def suits_cells(shape: Shape) -> bool:
    is_large = shape.has_large_clusters or shape.is_intermixed
    return shape.affords_all_columns and is_large and shape.costs != "lists" and is_on("cells")


def suits_flows(shape: Shape) -> bool:
    """Without geometry the gap stays wide, and cuts are the quicker at the many branches."""
    has_geometry = shape.has_large_clusters or shape.is_local
    return shape.affords_all_columns and has_geometry and is_on("flows")


def suits_spanners(shape: Shape) -> bool:
    is_large = shape.vertices >= LEAST_SPANNED and shape.has_large_clusters
    is_flat = shape.costs == "points" or shape.is_local
    is_dense = shape.at_least_one and not shape.follows_paths
    if shape.is_certified or not is_on("spanners"):
        return False
    return is_dense and is_large and is_flat and shape.clusters > 1


def suits_regions(shape: Shape) -> bool:
    """Along paths, cuts rise faster. A certificate has no words for regions."""
    if shape.has_junctions or shape.follows_paths or shape.is_certified or shape.clusters == 1:
        return False
    if not is_on("regions"):
        return False
    are_small = shape.is_local and not shape.has_large_clusters
    return (
        shape.clusters > MOST_FLOW_CLUSTERS
        or shape.vertices > MANY_VERTICES
        or (shape.clusters > MANY_CLUSTERS and are_small)
    )


def has_boxes(shape: Shape) -> bool:
    return shape.costs == "points" and not shape.at_least_one and is_on("boxes")


def needs_boxes(shape: Shape) -> bool:
    """Whether the reduction would leave too many arcs to list."""
    is_untested = shape.has_optional_clusters and shape.vertices > MOST_DETOUR_VERTICES
    is_too_many = not shape.is_local or ARCS_A_PAIR * shape.pairs > limits.ARCS
    return has_boxes(shape) and (is_untested or is_too_many)


def suits_boxes(shape: Shape) -> bool:
    is_slow = shape.has_optional_clusters and shape.vertices > QUICK_DETOUR_VERTICES
    return has_boxes(shape) and (is_slow or shape.pairs >= LEAST_BOX_SIZE * shape.vertices)


def can_aggregate(shape: Shape) -> bool:
    """Whether cells can stand for its vertices."""
    return shape.is_plain and shape.costs != "lists" and shape.clusters > 1


def outgrows_matrix(shape: Shape) -> bool:
    """Whether a matrix of cells would be too slow, and boxes can serve."""
    is_many = shape.clusters > MOST_FLOW_CLUSTERS
    is_huge = shape.vertices > (MOST_CUT_VERTICES if is_many else MOST_CELL_VERTICES)
    return can_aggregate(shape) and is_huge and shape.costs == "points"


def shape_of(prepared: Prepared) -> Shape:
    graph = prepared.graph
    shape = Shape(
        vertices=len(graph.members),
        clusters=graph.clusters,
        pairs=int((np.diff(graph.member_start).astype(np.int64) ** 2).sum()),
        costs={MATRIX: "matrix", LISTS: "lists"}.get(graph.storage, "points"),
        is_local=prepared.follows_paths or prepared.neighbours.are_local,
        at_least_one=prepared.at_least_one,
        has_junctions=prepared.problem.has_junctions,
        has_optional_clusters=prepared.problem.has_optional_clusters,
        follows_paths=prepared.follows_paths,
        is_certified=prepared.certified,
        is_restricted=prepared.restrictions is not None,
        has_degrees=prepared.restrictions is not None and prepared.restrictions.bounds_degrees,
        has_single_sites=bool(prepared.problem.are_single().sum() == graph.clusters),
        is_prize_collecting=prepared.problem.is_prize_collecting,
        can_reduce=_can_reduce(prepared),
    )
    if not prepared.follows_paths:
        return shape
    return shape._replace(
        breadth=prepared.breadth, blocking=prepared.blocking, can_merge=_can_merge(prepared)
    )


def _can_reduce(prepared: Prepared) -> bool:
    problem = prepared.problem
    if prepared.is_reduced or prepared.certified or not is_on("reductions"):
        return False
    if problem.edges is None:  # its edges are listed first
        return problem.is_prize_collecting and problem.num_vertices <= MOST_LISTED_POINTS
    return can_presolve(problem)


def _can_merge(prepared: Prepared) -> bool:
    problem = prepared.problem
    if problem.is_integral:
        return problem.has_exact_sums()
    return bool(problem.listed_edges()[1].max(initial=0.0) > TINY)
