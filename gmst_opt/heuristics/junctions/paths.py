"""A start for graphs with missing edges, where only paths of junctions join some clusters."""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import kernel


@kernel
def shortest_path_tree(
    graph: Graph, start: Ints, end: Ints, costs: Floats, root: int, used: Flags
) -> None:
    """Grow a tree from `root`, always by the shortest path to a cluster that it lacks.

    One Dijkstra serves throughout: each new path re-enters the heap at distance zero.
    """
    n = len(used)
    distance, previous = np.full(n, np.inf), np.full(n, -1)
    covered = np.zeros(len(graph.member_start) - 1, np.bool_)
    keys, items = np.empty(2 * n), np.empty(2 * n, np.int64)
    distance[root] = 0.0
    size = push(keys, items, 0, 0.0, root)
    while size:
        if size + n > len(keys):
            keys, items = np.concatenate((keys, keys)), np.concatenate((items, items))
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
