"""The best vertices of all clusters at once, for a fixed tree of clusters: a dynamic program.

A window sees only a sample of a large cluster. This sees all of it.
"""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.costs import GREAT_CIRCLE, LISTS, MATRIX, OVERSHOOT, Graph, cost, stretch_of
from gmst_opt.heuristics.elite import Solution
from gmst_opt.runtime.jit import inlined, kernel, subroutine

# A tree edge costs the product of its clusters' sizes: 4 ms at this size. Beyond it, a child
# offers only its best vertex and a regular sample, which shifts from call to call.
MOST_PAIRS = 4096**2


class Reselector:
    """Coordinates are compared in single precision and unrounded, so check the outcome's cost."""

    def __init__(self, graph: Graph, stop: Flags) -> None:
        self.graph = graph
        self.stop = stop
        self.axes, self.scale, self.bend = np.empty((3, 0), np.float32), 1.0, 0.0
        if graph.storage < MATRIX:
            points = graph.points[graph.members] - graph.points.mean(axis=0)
            extent = float(np.abs(points).max()) or 1.0
            self.axes = np.ascontiguousarray(points.T / extent, np.float32)
            self.scale = extent * stretch_of(graph.storage)
            self.bend = extent**2 / 24 if graph.storage >= GREAT_CIRCLE else 0.0

    def __call__(self, solution: Solution, rng: Ints) -> Ints:
        graph, vertices = self.graph, solution.vertices.copy()
        subtree, offers = graph.vertex_cost[graph.members], np.empty(len(graph.members), np.float32)
        work = np.zeros((2, len(vertices)), np.int32), np.empty(len(subtree)), offers
        geometry = self.axes, self.scale, np.float32(self.bend)
        _reselect(
            graph,
            *geometry,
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
    axes: Singles,
    scale: float,
    bend: np.float32,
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
            _offer_by_points(graph, axes, scale, bend, child, parent[child], subtree, offers, phase)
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
    axes: Singles,
    scale: float,
    bend: np.float32,
    child: int,
    above: int,
    subtree: Floats,
    offers: Singles,
    phase: int,
) -> None:
    """`bend` turns a chord into about its arc."""
    start, longest = graph.member_start, np.float32(graph.dearest / scale)
    first, end, fine = start[above], start[above + 1], np.float32(graph.missing / scale)
    xs, ys, zs, best = axes[0, first:end], axes[1, first:end], axes[2, first:end], offers[first:end]
    floor = _least(subtree[start[child] : start[child + 1]])
    stride = 1 + (end - first) * (start[child + 1] - start[child]) // MOST_PAIRS
    for at in range(len(best)):
        best[at] = np.inf
    for rank in range(start[child], start[child + 1]):
        if (rank + phase) % stride and subtree[rank] > floor:
            continue
        x = axes[0, rank]
        y = axes[1, rank]
        z = axes[2, rank]
        below = np.float32((subtree[rank] - floor) / scale)
        for at in range(len(best)):
            dx, dy, dz = xs[at] - x, ys[at] - y, zs[at] - z
            squared = dx * dx + dy * dy + dz * dz
            edge = np.sqrt(squared) * (np.float32(1) + bend * squared)
            offer = below + (edge if edge <= longest else fine + np.float32(OVERSHOOT) * edge)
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
