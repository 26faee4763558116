"""A problem as kernels see it."""

import math
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, starts_of
from gmst_opt.core.metrics import (
    EARTH_RADIUS_KM,
    METRICS,
    TSPLIB_EARTH_RADIUS_KM,
    TSPLIB_EARTH_RADIUS_M,
)
from gmst_opt.problem.problem import Problem
from gmst_opt.runtime.jit import inlined, kernel

EUCLIDEAN, NINT, CEIL, ATT, GREAT_CIRCLE, GEO, GEOM, MATRIX, LISTS = range(len(METRICS) + 2)
# Listed edges go into a matrix when it is small, or at least this full.
SMALL_MATRIX_VERTICES = 1500
MATRIX_DENSITY = 1 / 8
# Of two edges that are too long, searches prefer the shorter by this many times the difference.
OVERSHOOT = 4.0


class Graph(NamedTuple):
    """Costs come from `points`, `matrix` or the sorted adjacency lists, as `storage` says.
    With points, the lists hold the edges that cost less than their distance.

    Junctions, if there are any, are listed as one more cluster after the `clusters` real ones.
    """

    storage: int
    factor: float  # what a unit of distance between points costs
    points: Floats
    matrix: Floats
    edge_start: Ints
    edge_end: Ints
    edge_cost: Floats
    vertex_cost: Floats
    skip_cost: Floats  # of each cluster: infinite if it is compulsory, and 0 for the junctions
    clusters: int
    cluster_of: Ints
    member_start: Ints
    members: Ints
    cheapest: float  # no edge costs less
    dearest: float  # or more
    missing: float  # an absent edge costs at least this: a tree with one is dearer than any other


def graph_of(problem: Problem) -> Graph:
    n, ends, costs = problem.num_vertices, problem.edges, problem.edge_costs
    points, matrix = np.empty((0, 3)), np.empty((0, 0))
    lists: tuple[Ints, Ints, Floats] = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
    if ends is None or costs is None:
        storage, points = METRICS.index(problem.metric), problem.points
        overlay = problem.overlay
        cheapest, dearest = 0.0, overlay.longest
        lists = adjacency(n, overlay.edges, overlay.costs) if len(overlay.costs) else lists
    else:
        cheapest, dearest = (float(costs.min()), float(costs.max())) if len(costs) else (0.0, 0.0)
    missing = _missing(problem, cheapest, max(dearest, cheapest))
    if ends is not None and costs is not None:
        if n <= SMALL_MATRIX_VERTICES or 2 * len(costs) >= MATRIX_DENSITY * n * n:
            storage, matrix = MATRIX, np.full((n, n), missing)
            _fill_matrix(np.array(ends, np.int32, order="C"), np.array(costs), matrix)
        else:
            storage, lists = LISTS, adjacency(n, ends, costs)
    cluster_of = problem.cluster_of % np.int32(problem.num_clusters + 1)
    return Graph(
        storage,
        problem.overlay.factor,
        points,
        matrix,
        *lists,
        problem.vertex_costs.copy(),
        np.append(problem.skip_costs, 0.0),
        problem.num_clusters,
        cluster_of,
        starts_of(cluster_of, int(cluster_of.max()) + 1),
        np.argsort(cluster_of, kind="stable").astype(np.int32),
        cheapest,
        dearest,
        missing,
    )


def _missing(problem: Problem, cheapest: float, dearest: float) -> float:
    spread = dearest - cheapest + float(np.ptp(problem.vertex_costs))
    spread += float(problem.skip_costs[problem.optional_clusters()].max(initial=0.0))
    # A spread of mere rounding noise would vanish in this sum.
    spread = max(spread, 2.0**-30 * (abs(dearest) + float(np.abs(problem.vertex_costs).max())))
    size = problem.num_vertices if problem.has_junctions else problem.num_clusters
    return dearest + 2 * size * (spread or 1.0)


def cheapest_vertices(graph: Graph) -> Floats:
    """The least that each cluster costs besides the cheapest edge: its cheapest vertex, unless
    leaving it out is cheaper still."""
    least = np.minimum.reduceat(graph.vertex_cost[graph.members], graph.member_start[:-1])
    return np.minimum(least, graph.skip_cost[: len(least)] - graph.cheapest)


def optional_of(graph: Graph) -> Ints:
    """The clusters that a tree may leave out."""
    return np.flatnonzero(graph.skip_cost[:-1] < np.inf)


def adjacency(count: int, ends: Ints, costs: Floats) -> tuple[Ints, Ints, Floats]:
    """Where each vertex's list starts, and the far end and cost of each entry.

    Edges that are sorted, with the lower end first, give sorted lists.
    """
    near, far = np.concatenate([ends[:, 1], ends[:, 0]]), np.concatenate([ends[:, 0], ends[:, 1]])
    order = np.argsort(near, kind="stable")
    return starts_of(near, count), far[order].astype(np.int32), np.tile(costs, 2)[order]


@inlined
def ranks_of(graph: Graph, cluster: int) -> range:
    """Where a cluster's vertices stand in `graph.members`."""
    return range(graph.member_start[cluster], graph.member_start[cluster + 1])


@inlined
def squared_distance(points: Floats, u: int, v: int) -> float:
    x, y, z = points[u, 0] - points[v, 0], points[u, 1] - points[v, 1], points[u, 2] - points[v, 2]
    return float(x * x + y * y + z * z)


@inlined
def length(metric: int, squared: float) -> float:
    """The compiled twin of `metrics.distances`; `check` uses that one."""
    if metric == ATT:
        return float(np.ceil(math.sqrt(squared / 10.0)))
    straight = math.sqrt(squared)
    if metric == EUCLIDEAN:
        return straight
    if metric == NINT:
        return float(np.floor(straight + 0.5))
    if metric == CEIL:
        return float(np.ceil(straight))
    angle = 2.0 * math.asin(min(1.0, straight / 2.0))
    if metric == GEO:
        return float(np.floor(TSPLIB_EARTH_RADIUS_KM * angle + 1.0))
    if metric == GEOM:
        return float(np.floor(TSPLIB_EARTH_RADIUS_M * angle + 1.0))
    return EARTH_RADIUS_KM * angle


def stretch_of(graph: Graph) -> float:
    """About the cost of a short step between points, for each unit of its straight length."""
    on_sphere = {
        GREAT_CIRCLE: EARTH_RADIUS_KM,
        GEO: TSPLIB_EARTH_RADIUS_KM,
        GEOM: TSPLIB_EARTH_RADIUS_M,
    }
    return graph.factor * on_sphere.get(
        graph.storage, 1 / math.sqrt(10) if graph.storage == ATT else 1.0
    )


@inlined
def cost(graph: Graph, u: int, v: int) -> float:
    if graph.storage == MATRIX:
        return float(graph.matrix[np.uint32(u), np.uint32(v)])
    if graph.storage == LISTS:
        return _listed_cost(graph, u, v)
    if len(graph.edge_end):
        shortcut = _listed_cost(graph, u, v)
        if shortcut < graph.missing:
            return shortcut
    direct = graph.factor * length(graph.storage, squared_distance(graph.points, u, v))
    if direct <= graph.dearest:
        return direct
    return float(graph.missing + OVERSHOOT * (direct - graph.dearest))


@inlined
def _listed_cost(graph: Graph, u: int, v: int) -> float:
    low, high = graph.edge_start[u], graph.edge_start[u + 1]
    while low < high:
        middle = (low + high) >> 1
        if graph.edge_end[middle] == v:
            return float(graph.edge_cost[middle])
        if graph.edge_end[middle] < v:
            low = middle + 1
        else:
            high = middle
    return graph.missing


@kernel
def _fill_matrix(ends: Ints, costs: Floats, matrix: Floats) -> None:
    for edge in range(len(costs)):
        u, v = ends[edge, 0], ends[edge, 1]
        matrix[u, v] = matrix[v, u] = costs[edge]


def costs_between(graph: Graph, ends: Ints) -> Floats:
    costs = np.empty(len(ends))
    _costs_between(graph, np.ascontiguousarray(ends, np.int32), costs)
    return costs


@kernel
def _costs_between(graph: Graph, ends: Ints, costs: Floats) -> None:
    for edge in range(len(ends)):
        costs[edge] = cost(graph, ends[edge, 0], ends[edge, 1])


def shortcuts_of(graph: Graph) -> tuple[Ints, Floats]:
    """The edges between points that cost less than their distance, lower end first."""
    if graph.storage >= MATRIX or not len(graph.edge_end):
        return np.empty((0, 2), np.int32), np.empty(0)
    near = np.repeat(np.arange(len(graph.points), dtype=np.int32), np.diff(graph.edge_start))
    is_first = near < graph.edge_end
    return np.column_stack([near, graph.edge_end])[is_first], graph.edge_cost[is_first]


@kernel
def tree_cost(graph: Graph, vertices: Ints, parent: Ints) -> float:
    """The cost of a tree in which `parent` holds positions in `vertices`, and -1 for the root."""
    total = 0.0
    for at in range(len(vertices)):
        total += graph.vertex_cost[vertices[at]]
        if parent[at] >= 0:
            total += cost(graph, vertices[at], vertices[parent[at]])
    return total
