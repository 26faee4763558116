"""The best vertices of all clusters at once, for a fixed tree of clusters: a dynamic program.

A neighbourhood sees only a sample of a large cluster. This sees all of it.
"""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.costs import LISTS, MATRIX, Graph, cost
from gmst_opt.heuristics.elite import Solution
from gmst_opt.heuristics.plus.axes import Axes, axes_of, rough_cost
from gmst_opt.runtime.jit import inlined, kernel, subroutine

# A tree edge costs the product of its clusters' sizes: 4 ms at this size. Beyond it, a child
# offers only its best vertex and a regular sample, which shifts from call to call.
MOST_PAIRS = 4096**2


class Reselector:
    """Coordinates are compared in single precision and unrounded, so check the outcome's cost."""

    def __init__(self, graph: Graph, stop: Flags) -> None:
        self.graph = graph
        self.stop = stop
        self.axes = axes_of(graph)

    def __call__(self, solution: Solution, rng: Ints) -> Ints:
        graph, vertices = self.graph, solution.vertices.copy()
        subtree, offers = graph.vertex_cost[graph.members], np.empty(len(graph.members), np.float32)
        work = np.zeros((2, len(vertices)), np.int32), np.empty(len(subtree)), offers
        _reselect(
            graph,
            self.axes,
            solution.parent,
            vertices,
            subtree,
            *work,
            int(rng[0] >> 40),
            self.stop,
        )
        return vertices


@kernel
def _reselect(
    graph: Graph,
    axes: Axes,
    parent: Ints,
    vertices: Ints,
    subtree: Floats,
    lists: Ints,
    by_vertex: Floats,
    offers: Singles,
    phase: int,
    stop: Flags,
) -> None:
    """From the leaves up, `subtree` becomes the least cost at and below each member."""
    start, order, children, count = graph.member_start, lists[0], lists[1], 0
    for cluster in range(len(parent)):
        children[max(parent[cluster], 0)] += parent[cluster] >= 0
    for leaf in range(len(parent)):
        cluster = leaf
        while cluster >= 0 and children[cluster] == 0:
            order[count], children[cluster], count = cluster, -1, count + 1
            cluster = parent[cluster]
            children[max(cluster, 0)] -= cluster >= 0
    for child in order[: count - 1]:
        if stop[0]:
            return
        if graph.storage < MATRIX:
            _offer_by_points(graph, axes, child, parent[child], subtree, offers, phase)
        else:
            _offer_by_edges(graph, child, parent[child], subtree, by_vertex)
    for cluster in order[::-1]:
        least = np.inf
        for rank in range(start[cluster], start[cluster + 1]):
            total, vertex = subtree[rank], graph.members[rank]
            total += cost(graph, vertices[parent[cluster]], vertex) if parent[cluster] >= 0 else 0.0
            if total < least:
                least, vertices[cluster] = total, vertex


@inlined
def _least(values: Floats) -> float:
    least = np.inf
    for value in values:
        least = min(least, value)
    return least


@subroutine
def _offer_by_points(
    graph: Graph,
    axes: Axes,
    child: int,
    above: int,
    subtree: Floats,
    offers: Singles,
    phase: int,
) -> None:
    start, scale = graph.member_start, axes.scale
    first, end = start[above], start[above + 1]
    xs, ys, zs = axes.at[0, first:end], axes.at[1, first:end], axes.at[2, first:end]
    best = offers[first:end]
    floor = _least(subtree[start[child] : start[child + 1]])
    stride = 1 + (end - first) * (start[child + 1] - start[child]) // MOST_PAIRS
    for at in range(len(best)):
        best[at] = np.inf
    for rank in range(start[child], start[child + 1]):
        if (rank + phase) % stride and subtree[rank] > floor:
            continue
        x, y, z = axes.at[0, rank], axes.at[1, rank], axes.at[2, rank]
        below = np.float32((subtree[rank] - floor) / scale)
        for at in range(len(best)):
            offer = below + rough_cost(axes, xs[at] - x, ys[at] - y, zs[at] - z)
            best[at] = offer if offer < best[at] else best[at]
    for at in range(len(best)):
        subtree[first + at] += best[at] * scale


@subroutine
def _offer_by_edges(
    graph: Graph, child: int, above: int, subtree: Floats, by_vertex: Floats
) -> None:
    ranks = range(graph.member_start[child], graph.member_start[child + 1])
    without_edge = graph.missing + _least(subtree[ranks.start : ranks.stop])
    for rank in ranks:
        by_vertex[graph.members[rank]] = subtree[rank]
    for rank in range(graph.member_start[above], graph.member_start[above + 1]):
        vertex, least = graph.members[rank], without_edge
        if graph.storage == LISTS:
            for entry in range(graph.edge_start[vertex], graph.edge_start[vertex + 1]):
                if graph.cluster_of[graph.edge_end[entry]] == child:
                    least = min(least, graph.edge_cost[entry] + by_vertex[graph.edge_end[entry]])
        else:
            for other in ranks:
                least = min(least, graph.matrix[vertex, graph.members[other]] + subtree[other])
        subtree[rank] += least
