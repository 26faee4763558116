"""The matrix of the cheapest edges between cells, which takes O(n^2) time to fill."""

import numpy as np

from gmst_opt.bounds.flow.arcs.cells import Cells
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.costs import MATRIX, Graph, length
from gmst_opt.runtime.jit import inlined, kernel
from gmst_opt.runtime.lanes import BLOCK
from gmst_opt.runtime.workers import ThreadPool

# Pairs of vertices or cells: fewer take under a millisecond.
LEAST_SHARED_WORK = 1_000_000


def edges_between(
    cells: Cells,
    unit: float,
    old: Singles,
    parent: Ints,
    fresh: Flags,
    workers: ThreadPool,
    stop: Flags,
) -> Singles:
    """Measure the edges at fresh cells, and copy the others from `old`. Incomplete if stopped.

    They count above `graph.cheapest`, in multiples of `unit` and rounded down. Infinity stands
    within a cluster, where there is no edge, and in the columns that fill the last block.
    """
    graph, count, layout = cells.graph, len(parent), (cells.vertices, cells.start, cells.cluster)
    between = np.empty((count, -(-count // BLOCK) * BLOCK), np.float32)
    between[:, count:] = np.inf
    axes = np.ascontiguousarray(
        graph.points[cells.vertices].T if len(graph.points) else graph.points
    )
    rows, kept = np.flatnonzero(fresh), np.flatnonzero(~fresh)

    def measure(part: int, share: range) -> None:
        mine, nearest = rows[share.start : share.stop], np.empty(len(cells.vertices))
        _measure(graph, axes, *layout, mine, 1 / unit, nearest, between, stop)

    work = np.append(0, np.cumsum(np.diff(cells.start)[rows])) * len(cells.vertices)
    workers.each(measure, workers.shares(work, LEAST_SHARED_WORK))
    workers.each(
        lambda part, share: _copy(old, parent, kept[share.start : share.stop], rows, between),
        workers.shares(np.arange(len(kept) + 1) * count, LEAST_SHARED_WORK),
    )
    ends, costs = cells.shortcuts()
    lowered = (np.minimum(costs / unit, 1e30) * (1 - 2.0**-22) * (costs / unit > 1e-30)).astype(
        "f4"
    )
    for first, second in ends.T, ends.T[::-1]:
        between[first, second] = np.minimum(between[first, second], lowered)
    return between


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
            least = (
                least if graph.storage == MATRIX else graph.factor * length(graph.storage, least)
            )
            is_edge = cluster[cell] != cluster[row] and least <= graph.dearest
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
