"""A start for graphs with missing edges, where only paths of junctions join some clusters."""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import kernel


def shortest_path_tree(graph: Graph, start: Ints, end: Ints, costs: Floats, root: int) -> Ints:
    """The vertices of a tree grown from `root` by shortest paths to the clusters that it lacks."""
    n, room = len(graph.cluster_of), len(costs) + 2 * len(graph.cluster_of)
    while True:
        used, covered = np.zeros(n, np.bool_), np.zeros(len(graph.member_start) - 1, np.bool_)
        labels, heap = (
            (np.full(n, np.inf), np.full(n, -1)),
            (np.empty(room), np.empty(room, np.int64)),
        )
        covered[graph.clusters :] = True
        if _grow(graph, start, end, costs, root, used, covered, *labels, *heap):
            return np.flatnonzero(used)
        room = 2 * (room + n)


@kernel
def _grow(
    graph: Graph,
    start: Ints,
    end: Ints,
    costs: Floats,
    root: int,
    used: Flags,
    covered: Flags,
    distance: Floats,
    previous: Ints,
    keys: Floats,
    items: Ints,
) -> bool:
    """One Dijkstra, which each new path re-enters at distance zero. False if the heap is full."""
    n = len(used)
    distance[root] = 0.0
    size = push(keys, items, 0, 0.0, root)
    while size:
        if size + n > len(keys):
            return False
        reached, vertex, size = pop(keys, items, size)
        if reached > distance[vertex]:
            continue
        if not covered[graph.cluster_of[vertex]]:
            while vertex >= 0 and not used[vertex]:
                used[vertex] = covered[graph.cluster_of[vertex]] = True
                distance[vertex] = 0.0
                size = push(keys, items, size, 0.0, vertex)
                vertex = previous[vertex]
            continue
        for entry in range(start[vertex], start[vertex + 1]):
            other = end[entry]
            offer = reached + costs[entry] + graph.vertex_cost[other]
            if offer < distance[other]:
                distance[other], previous[other] = offer, vertex
                size = push(keys, items, size, offer, other)
    return True
