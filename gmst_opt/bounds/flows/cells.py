"""Cells: sets of similar vertices of one cluster, which stand for them in a bound.

The edge between two cells costs the least of any edge between their vertices, so a tree on the
vertices is never cheaper than the tree on their cells.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, Singles, starts_of
from gmst_opt.graph.costs import MATRIX, Graph, length, stretch_of
from gmst_opt.runtime.jit import inlined, kernel
from gmst_opt.runtime.lanes import BLOCK
from gmst_opt.runtime.workers import Team

# Without coordinates, a vertex is described by its costs to this many around its cluster.
LANDMARKS = 16
# Pairs of vertices or cells: fewer take under a millisecond.
LEAST_SHARED_WORK = 1_000_000


@dataclass(frozen=True)
class Cells:
    """Cell i holds `vertices[start[i]:start[i + 1]]`. Cells are in the order of their clusters.

    `between` has the edges above `graph.cheapest`, in multiples of `unit` and rounded down;
    infinity within a cluster, where there is no edge, and in the columns that fill the last block.
    """

    graph: Graph
    unit: float
    features: Floats  # of each vertex; near ones have similar edges
    vertices: Ints
    start: Ints
    between: Singles

    @staticmethod
    def of_clusters(graph: Graph, unit: float, keep_twins: bool) -> Cells:
        """One cell a cluster, with nothing known of their edges until `split`."""
        count, vertices = (
            len(graph.member_start) - 1,
            graph.members if keep_twins else _distinct_vertices(graph),
        )
        start = starts_of(graph.cluster_of[vertices], count).astype(np.int64)
        return Cells(
            graph, unit, _features(graph), vertices, start, np.empty((count, 0), np.float32)
        )

    @property
    def cluster(self) -> Ints:
        return self.graph.cluster_of[self.vertices[self.start[:-1]]]

    def least(self, values: Floats) -> Floats:
        """Each cell's least of a value that every vertex has."""
        return np.minimum.reduceat(values[self.vertices], self.start[:-1])

    def extents(self) -> Floats:
        """About how much each cell understates an edge, at most."""
        spans = self._spans()
        if self.graph.storage >= MATRIX:
            return np.asarray(spans[:, :-1].max(axis=1) + spans[:, -1])
        return np.asarray(np.sqrt((spans[:, :-1] ** 2).sum(axis=1)) + spans[:, -1])

    def split(self, chosen: Flags, team: Team, stop: Flags) -> tuple[Cells, Ints]:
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
        fresh = chosen[parent] | (self.between.size == 0)
        return cells._with_edges(self.between, parent, fresh, team, stop), parent

    def restricted(self, kept: Flags, team: Team, stop: Flags) -> Cells:
        sizes = np.diff(self.start)
        start = np.append(0, np.cumsum(sizes[kept]))
        cells = replace(self, vertices=self.vertices[np.repeat(kept, sizes)], start=start)
        parent = np.flatnonzero(kept)
        return cells._with_edges(self.between, parent, np.zeros(len(parent), np.bool_), team, stop)

    def _spans(self) -> Floats:
        features, firsts = self.features[self.vertices], self.start[:-1]
        return np.maximum.reduceat(features, firsts) - np.minimum.reduceat(features, firsts)

    def _with_edges(
        self, old: Singles, parent: Ints, fresh: Flags, team: Team, stop: Flags
    ) -> Cells:
        """Measure the edges at fresh cells, and copy the others. Incomplete if stopped."""
        graph, count, cluster = self.graph, len(parent), self.cluster
        between = np.empty((count, -(-count // BLOCK) * BLOCK), np.float32)
        between[:, count:] = np.inf
        axes = np.ascontiguousarray(
            graph.points[self.vertices].T if len(graph.points) else graph.points
        )
        rows, kept = np.flatnonzero(fresh), np.flatnonzero(~fresh)

        def measure(part: int, share: range) -> None:
            cells, nearest = (self.vertices, self.start, cluster), np.empty(len(self.vertices))
            mine = rows[share.start : share.stop]
            _measure(graph, axes, *cells, mine, 1 / self.unit, nearest, between, stop)

        work = np.append(0, np.cumsum(np.diff(self.start)[rows])) * len(self.vertices)
        team.each(measure, team.shares(work, LEAST_SHARED_WORK))
        team.each(
            lambda part, share: _copy(old, parent, kept[share.start : share.stop], rows, between),
            team.shares(np.arange(len(kept) + 1) * count, LEAST_SHARED_WORK),
        )
        return replace(self, between=between)


def _distinct_vertices(graph: Graph) -> Ints:
    """In the order of their clusters. Of a cluster's vertices at one point, the cheapest serves."""
    if graph.storage >= MATRIX:
        return graph.members
    places = np.column_stack([graph.points, graph.cluster_of])
    order = np.lexsort((graph.vertex_cost, *places.T)).astype(np.int32)
    return order[np.append(True, (places[order[1:]] != places[order[:-1]]).any(axis=1))]


def _features(graph: Graph) -> Floats:
    """Columns whose differences are about those of the edges, then the vertex's own cost."""
    if graph.storage < MATRIX:
        return np.column_stack([graph.points * stretch_of(graph.storage), graph.vertex_cost])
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


@inlined
def rounded_down(value: float) -> float:
    """A single that is at most a non-negative value, even one that is itself slightly rounded."""
    return np.float32(min(value, 1e30) * (1 - 2.0**-22) if value > 1e-30 else 0.0)  # type: ignore[return-value]


@kernel
def _measure(
    graph: Graph,
    axes: Floats,
    vertices: Ints,
    start: Ints,
    cluster: Ints,
    rows: Ints,
    scale: float,
    nearest: Floats,
    between: Singles,
    stop: Flags,
) -> None:
    """Fill in some rows. Costs grow with the squared distance, so only the least is converted."""
    for row in rows:
        for rank in range(len(nearest)):
            nearest[rank] = np.inf
        for own in range(start[row], start[row + 1]):
            if stop[0]:
                return
            if graph.storage == MATRIX:
                costs = graph.matrix[vertices[own]]
                for rank in range(len(nearest)):
                    nearest[rank] = min(nearest[rank], costs[vertices[rank]])
                continue
            x, y, z = axes[0, own], axes[1, own], axes[2, own]
            for rank in range(len(nearest)):
                dx, dy, dz = axes[0, rank] - x, axes[1, rank] - y, axes[2, rank] - z
                squared = dx * dx + dy * dy + dz * dz
                nearest[rank] = squared if squared < nearest[rank] else nearest[rank]
        for cell in range(len(cluster)):
            least = np.inf
            for rank in range(np.uint64(start[cell]), np.uint64(start[cell + 1])):
                least = nearest[rank] if nearest[rank] < least else least
            least = least if graph.storage == MATRIX else length(graph.storage, least)
            is_edge = cluster[cell] != cluster[row] and least < graph.missing
            between[row, cell] = (
                rounded_down((least - graph.cheapest) * scale) if is_edge else np.inf
            )


@kernel
def _copy(old: Singles, parent: Ints, rows: Ints, fresh: Ints, between: Singles) -> None:
    for row in rows:
        source, target = old[parent[row]], between[row]
        for cell in range(len(parent)):
            target[cell] = source[np.uint64(parent[cell])]
        for cell in fresh:
            target[cell] = between[cell, row]
