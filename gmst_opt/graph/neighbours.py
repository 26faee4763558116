"""Which clusters lie near each other. These are guesses that guide heuristics, never bounds."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, starts_of
from gmst_opt.graph.costs import LISTS, MATRIX, Graph
from gmst_opt.graph.kdtree import nearest_points
from gmst_opt.runtime.jit import kernel, unsigned

# A cluster in the plane has about six neighbours.
NEAR_CENTROIDS = 8
# Clusters in the plane have 6 to 10 neighbours. With more than this, neighbourhoods alone are weak.
LOCAL_NEIGHBOURS = 13
# Without geometry every cluster is near; a neighbourhood's cost grows with those that it prices.
MOST_NEIGHBOURS = 80


class Neighbours(NamedTuple):
    """Each cluster's neighbours, nearest first."""

    start: Ints
    cluster: Ints

    @property
    def are_local(self) -> bool:
        """Whether a cluster's edges lead to a few others, whichever vertex it takes."""
        return len(self.cluster) <= LOCAL_NEIGHBOURS * (len(self.start) - 1)


def cluster_neighbours(graph: Graph) -> Neighbours:
    """The clusters of each member's nearest vertices: few under geometry, many without it."""
    n, k = len(graph.cluster_of), len(graph.member_start) - 1
    near, far, distance = nearest_edges(graph, min(3 * n // k + 2, 24))
    near, far = graph.cluster_of[near], graph.cluster_of[far]
    if graph.storage < MATRIX:
        # Inside a large or a remote cluster, every near vertex is one of its own.
        sums = np.add.reduceat(graph.points[graph.members], graph.member_start[:-1])
        centroids = _nearest_points(sums / np.diff(graph.member_start)[:, None], NEAR_CENTROIDS)
        near, far = np.append(near, centroids[0]), np.append(far, centroids[1])
        distance = np.append(distance, centroids[2])
    pairs = near.astype(np.int64) * k + far
    order = np.argsort(pairs)  # only the least of each pair is kept, so ties may fall any way
    firsts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    closest = np.minimum.reduceat(distance[order], firsts) if len(firsts) else distance
    near, far = np.divmod(pairs[order[firsts]], k)
    order = np.lexsort((closest, near))
    order = order[near[order] != far[order]]
    order = order[np.arange(len(order)) - starts_of(near[order], k)[near[order]] < MOST_NEIGHBOURS]
    return Neighbours(starts_of(near[order], k), far[order].astype(np.int32))


def nearest_edges(graph: Graph, count: int) -> tuple[Ints, Ints, Floats]:
    """Edges from each vertex to about `count` near ones, with a measure that grows with cost."""
    n = len(graph.cluster_of)
    if graph.storage < MATRIX:
        return _nearest_points(graph.points, count + min(n // (len(graph.member_start) - 1), 8))
    far, distance = np.full((n, count), -1, np.int32), np.full((n, count), graph.missing)
    _cheapest_edges(graph, far, distance)
    found = far >= 0
    return np.nonzero(found)[0], far[found], distance[found]


def _nearest_points(points: Floats, count: int) -> tuple[Ints, Ints, Floats]:
    count = min(count + 1, len(points))
    far, distance = nearest_points(points, count)
    return np.repeat(np.arange(len(points)), count), np.ravel(far), np.ravel(distance)


@kernel
def _cheapest_edges(graph: Graph, far: Ints, distance: Floats) -> None:
    """Insertion sort of each vertex's edges to other clusters into its row of `far`."""
    n, count = far.shape
    listed = graph.storage == LISTS
    for u in range(n):
        own, ends, costs = graph.cluster_of[u], far[u], distance[u]
        dearest = costs[count - 1]
        for entry in range(graph.edge_start[u], graph.edge_start[u + 1]) if listed else range(n):
            v = unsigned(graph.edge_end[entry] if listed else entry)
            offer = graph.edge_cost[entry] if listed else graph.matrix[u, v]
            if offer < dearest and graph.cluster_of[v] != own:
                at = count - 1
                while at and costs[unsigned(at - 1)] > offer:
                    ends[unsigned(at)] = ends[unsigned(at - 1)]
                    costs[unsigned(at)] = costs[unsigned(at - 1)]
                    at -= 1
                ends[at], costs[at] = v, offer
                dearest = costs[count - 1]
