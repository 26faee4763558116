"""A first tree at once, before anything else is set up."""

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, heaviest
from gmst_opt.graph.costs import LISTS, MATRIX, Graph
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import kernel, wide


def greedy_vertices(graph: Graph) -> Ints:
    """Under coordinates, the vertex nearest each cluster's centre; otherwise Prim's choice."""
    firsts, sizes = graph.member_start[:-1], np.diff(graph.member_start)
    if graph.storage < MATRIX:
        points = graph.points[graph.members]
        centres = np.add.reduceat(points, firsts) / sizes[:, None]
        offsets = ((points - np.repeat(centres, sizes, axis=0)) ** 2).sum(axis=1)
        return graph.members[heaviest(graph.cluster_of[graph.members], -offsets, firsts)]
    chosen, n = np.full(len(sizes), -1, np.int32), len(graph.members)
    room = 1 + (len(graph.edge_end) if graph.storage == LISTS else n * len(sizes))
    _grow(graph, chosen, np.full(n, graph.missing), np.empty(room), np.empty(room, np.int32))
    return chosen


@kernel
def _grow(graph: Graph, chosen: Ints, cheapest: Floats, keys: Floats, items: Ints) -> None:
    """Take the cheapest edge to a cluster with no vertex yet. Growing along real edges is what
    makes a large graph with few edges feasible; where it is stuck, it starts anew."""
    listed = graph.storage == LISTS
    for start in range(len(chosen)):
        size = push(keys, items, 0, 0.0, wide(graph.members[graph.member_start[start]]))
        while size:
            _, u, size = pop(keys, items, size)
            if chosen[graph.cluster_of[u]] >= 0:
                continue
            chosen[graph.cluster_of[u]] = u
            for entry in (
                range(graph.edge_start[u], graph.edge_start[u + 1])
                if listed
                else range(len(cheapest))
            ):
                v = graph.edge_end[entry] if listed else entry
                offer = graph.edge_cost[entry] if listed else graph.matrix[u, v]
                if offer < cheapest[v] and chosen[graph.cluster_of[v]] < 0:
                    cheapest[v] = offer
                    size = push(keys, items, size, offer + graph.vertex_cost[v], v)
