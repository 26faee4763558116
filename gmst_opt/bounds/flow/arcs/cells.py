"""Cells: sets of similar vertices of one cluster, which stand for them in a bound.

The edge between two cells costs no more than any edge between their vertices, so a tree on the
vertices is never cheaper than the tree on their cells.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.graph.costs import MATRIX, Graph, shortcuts_of, stretch_of
from gmst_opt.problem.problem import Overlay

# Without coordinates, a vertex is described by its costs to this many around its cluster.
LANDMARKS = 16


@dataclass(frozen=True)
class Cells:
    """Cell i holds `vertices[start[i]:start[i + 1]]`. Cells are in the order of their clusters."""

    graph: Graph
    features: Floats  # of each vertex; near ones have similar edges
    vertices: Ints
    start: Ints

    @staticmethod
    def of_clusters(graph: Graph, keep_twins: bool) -> Cells:
        """One cell a cluster."""
        vertices = graph.members if keep_twins else _distinct_vertices(graph)
        start = starts_of(graph.cluster_of[vertices], graph.clusters).astype(np.int64)
        return Cells(graph, _features(graph), vertices, start)

    @property
    def cluster(self) -> Ints:
        return self.graph.cluster_of[self.vertices[self.start[:-1]]]

    def shortcuts(self) -> tuple[Ints, Floats]:
        """The pairs of cells of two clusters that a shortcut joins, each with the cheapest."""
        (ends, costs), cell = shortcuts_of(self.graph), np.full(len(self.graph.members), -1)
        if len(costs) == 0:
            return ends, costs
        cell[self.vertices] = np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))
        is_kept = (cell[ends] >= 0).all(axis=1) & (np.diff(self.graph.cluster_of[ends])[:, 0] != 0)
        return Overlay().with_edges(cell[ends[is_kept]], costs[is_kept])[2:]

    def least(self, values: Floats) -> Floats:
        """Each cell's least of a value that every vertex has."""
        return np.minimum.reduceat(values[self.vertices], self.start[:-1])

    def extents(self) -> Floats:
        """About how much each cell understates an edge, at most."""
        spans = self._spans()
        if self.graph.storage >= MATRIX:
            return np.asarray(spans[:, :-1].max(axis=1) + spans[:, -1])
        return np.asarray(np.sqrt((spans[:, :-1] ** 2).sum(axis=1)) + spans[:, -1])

    def split(self, chosen: Flags) -> tuple[Cells, Ints]:
        """Halve the chosen cells along their widest features. Also returns each cell's parent."""
        spans, sizes = self._spans(), np.diff(self.start)
        cell = np.repeat(np.arange(len(sizes)), sizes)
        place = self.features[self.vertices, spans.argmax(axis=1)[cell]]
        middle = np.minimum.reduceat(place, self.start[:-1]) + spans.max(axis=1) / 2
        half = 2 * cell + (chosen[cell] & (place > middle[cell]))
        order = np.argsort(half, kind="stable")
        firsts = np.flatnonzero(np.diff(half[order], prepend=-1))
        parent = cell[firsts]
        cells = replace(self, vertices=self.vertices[order], start=np.append(firsts, len(order)))
        return cells, parent

    def restricted(self, kept: Flags) -> Cells:
        sizes = np.diff(self.start)
        start = np.append(0, np.cumsum(sizes[kept]))
        return replace(self, vertices=self.vertices[np.repeat(kept, sizes)], start=start)

    def _spans(self) -> Floats:
        features, firsts = self.features[self.vertices], self.start[:-1]
        return np.maximum.reduceat(features, firsts) - np.minimum.reduceat(features, firsts)


def _distinct_vertices(graph: Graph) -> Ints:
    """In the order of their clusters. Of a cluster's vertices at one point, the cheapest serves,
    besides any that have shortcuts."""
    if graph.storage >= MATRIX:
        return graph.members
    places = np.column_stack([graph.points, graph.cluster_of])
    order = np.lexsort((graph.vertex_cost, *places.T)).astype(np.int32)
    is_first = np.append(True, (places[order[1:]] != places[order[:-1]]).any(axis=1))
    return order[is_first | np.isin(order, graph.edge_end)]


def _features(graph: Graph) -> Floats:
    """Columns whose differences are about those of the edges, then the vertex's own cost."""
    if graph.storage < MATRIX:
        return np.column_stack([graph.points * stretch_of(graph), graph.vertex_cost])
    features = np.empty((len(graph.members), LANDMARKS))
    for cluster, members in enumerate(np.split(graph.members, graph.member_start[1:-1])):
        scouts = members[np.linspace(0, len(members) - 1, LANDMARKS).astype(np.int64)]
        outside = np.where(graph.cluster_of == cluster, np.inf, graph.matrix[scouts])
        costs = graph.matrix[np.ix_(members, outside.argmin(axis=1))]
        real = costs[costs < graph.missing]
        features[members] = np.minimum(
            costs, real.max() + np.ptp(real) + 1e-250 if len(real) else 0
        )
    return np.column_stack([features, graph.vertex_cost])
