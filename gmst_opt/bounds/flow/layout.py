"""Lay out the commodities' regions, and their first potentials, along a good tree.

A cut is in reach if one cluster inside it has a region that holds it all. The cuts that matter are
like the components that Kruskal's method meets in a good tree: most are small, and a few large.
So leaders of large components get columns with few regions, and the number of columns grows only
with the logarithm of the clusters.
"""

import math
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.flow.ascent import Potentials
from gmst_opt.bounds.flow.columns import Regions
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.costs import adjacency
from gmst_opt.graph.dendrogram import Dendrogram, dendrogram_of
from gmst_opt.graph.heap import pop, push
from gmst_opt.graph.neighbours import Neighbours
from gmst_opt.runtime.jit import kernel
from gmst_opt.runtime.lanes import BLOCK

# Each cluster chooses among this many columns, so the smallest regions hold about as many clusters.
CHOICES = 16
# Columns are added at this rate, by the natural logarithm of the clusters. More gain nothing.
GROWTH = 8
# Every cut holds many intermixed clusters, so their regions get this many columns times vertices.
WIDE_ENTRIES = 2_000_000
# Regions grow along the tree and to this many neighbours, by steps that follow a neighbour's rank
# and not its distance: a city needs as many regions of each size as the country does.
NEIGHBOURS = 8
# Gradient steps lift a whole island slowly, so an edge starts with all its cost above this many
# mean edges in the potentials. Starting with more slows the rest down, unless clusters are tiny:
# for single vertices, Kruskal's dual is the optimum.
LONG_EDGE = 3.0
# A group's temperature follows this power of the edges around it, so that towns and deserts can
# cool together. The edges count as at least this share of the mean.
SCALING, SHORTEST = 0.6, 0.02
# An edge counts as at most this many mean ones. The mean falls with it, so that is repeated.
OUTLIER, TRIMMINGS = 8.0, 10
SMOOTHINGS = 2  # rounds of averaging among neighbours


class Layout(NamedTuple):
    regions: Regions  # with one node a group
    heights: Floats  # first potentials of each group, as costs

    def potentials(self, group_of: Ints, unit: float) -> Potentials:
        unit = max(unit, 1e-300)  # where all trees tie, it has underflowed
        value = (np.minimum(self.heights, 1e30 * unit) / unit).astype(np.float32)[group_of]
        value[self.regions.owner[group_of] == group_of[:, None]] = np.nan
        return Potentials(value, np.zeros_like(value))

    def on_groups(self, home: Ints, is_terminal: Flags) -> "Layout":
        """For groups that are not the clusters themselves, but each lie in a `home` cluster."""
        owner, column, _, order, scale = self.regions
        rows, group_of_cluster = np.append(home, -1), np.append(np.flatnonzero(is_terminal), -1)
        regions = Regions(
            group_of_cluster[owner[rows]].astype(np.int32),
            np.where(is_terminal, column[home], -1),
            np.arange(len(rows), dtype=np.uint32),
            np.argsort(np.argsort(order)[home], kind="stable"),
            scale[rows],
        )
        return Layout(regions, self.heights[rows])


class ClusterLists(NamedTuple):
    """Adjacency lists of the clusters, named by their places in the dendrogram for locality."""

    start: Ints
    end: Ints
    length: Floats


def usual_costs(costs: Floats) -> Floats:
    """A tree's edges with the outliers cut down, lest one ocean set the scale for all."""
    if not costs.any():
        return costs
    for _ in range(TRIMMINGS):
        costs = np.minimum(costs, OUTLIER * costs[costs > 0].mean())
    return costs


def layout_of(
    near: Neighbours,
    ends: Ints,
    costs: Floats,
    root: int,
    mean_size: float,
    stop: Flags,
    is_intermixed: bool = False,
) -> Layout | None:
    """`ends` are the clusters that a tree joins, at `costs` above the cheapest edge. None if
    stopped."""
    clusters = len(near.start) - 1
    dendrogram, usual = dendrogram_of(ends, costs, clusters, root), usual_costs(costs)
    steps = _steps(near, ends, dendrogram.place)
    width = BLOCK * math.ceil((CHOICES + GROWTH * _spread(clusters)) / BLOCK)
    if is_intermixed:
        width = max(
            width, BLOCK * (min(int(WIDE_ENTRIES / mean_size / clusters), clusters) // BLOCK)
        )
    choices = max(width // 3, CHOICES) if is_intermixed else CHOICES
    owner, column = shared_columns(near, ends, dendrogram, width, stop, choices)
    if stop[0]:
        return None
    around = np.bincount(ends.ravel(), np.repeat(usual, 2)) / np.bincount(ends.ravel())
    scale = np.append(_scales(steps, around[dendrogram.order])[dendrogram.place], 1.0)
    scale = np.ones(clusters + 1) if is_intermixed else scale
    regions = Regions(
        owner, column, np.arange(clusters + 1, dtype=np.uint32), dendrogram.order, scale
    )
    heights = np.zeros(owner.shape)
    if not is_intermixed:  # or else the tree says little about any one cluster
        _lift(regions, dendrogram, min(LONG_EDGE, 2 * (mean_size - 1)) * usual.mean(), heights)
    return Layout(regions, heights)


def _steps(near: Neighbours, ends: Ints, place: Ints) -> ClusterLists:
    own = np.repeat(np.arange(len(near.start) - 1), np.diff(near.start))
    rank = np.arange(len(own)) - near.start[own]
    pairs = np.concatenate([ends, np.column_stack([own, near.cluster])[rank < NEIGHBOURS]])
    lengths = np.append(np.ones(len(ends)), np.sqrt(1 + rank[rank < NEIGHBOURS] / 3))
    return ClusterLists(*adjacency(len(near.start) - 1, place[pairs], lengths))


def _scales(steps: ClusterLists, around: Floats) -> Floats:
    for _ in range(SMOOTHINGS):
        around = np.add.reduceat(around[steps.end], steps.start[:-1]) / np.diff(steps.start)
    scale: Floats = np.maximum(around / (around.mean() or 1.0), SHORTEST) ** SCALING
    return scale / scale.mean()


def _spread(clusters: int, choices: int = CHOICES) -> float:
    return math.log(max(clusters / choices, 1.01))


def shared_columns(
    near: Neighbours,
    ends: Ints,
    dendrogram: Dendrogram,
    width: int,
    stop: Flags,
    choices: int = CHOICES,
) -> tuple[Ints, Ints]:
    """The `owner` and `column` of `Regions`. Clusters choose by falling size, from a window that
    moves on to fresh columns ever slower."""
    clusters, steps = len(dendrogram.order), _steps(near, ends, dendrogram.place)
    spread = _spread(clusters, choices)
    # Ties are scattered, so that every column fills evenly. The root is the largest.
    ranked = np.lexsort((np.random.default_rng(0).random(clusters), -dendrogram.size))[1:]
    progress = np.log(np.maximum(np.arange(clusters - 1) / choices, 1)) / spread
    window = np.minimum(progress * (width - choices + 6), width - choices).astype(np.int64)
    owner, column = np.full((width, clusters + 1), -1, np.int32), np.full(clusters, -1)
    distance, room = np.full((width, clusters), np.inf, np.float32), len(steps.end) + clusters
    heap = np.empty(room), np.empty(room, np.int64)
    _grow(steps, dendrogram, ranked, window, choices, owner, column, distance, *heap, stop)
    return np.ascontiguousarray(owner.T[np.append(dendrogram.place, -1)]), column


@kernel
def _grow(
    steps: ClusterLists,
    dendrogram: Dendrogram,
    ranked: Ints,
    window: Ints,
    choices: int,
    owner: Ints,
    column: Ints,
    distance: Singles,
    keys: Floats,
    items: Ints,
    stop: Flags,
) -> None:
    """Each cluster takes the column where its component is farthest from the others, and there
    every group that is nearer to it than to them. O(clusters log^3 clusters)."""
    _, place, size, _ = dendrogram
    for rank in range(len(ranked)):
        if stop[0]:
            return
        cluster, best, widest = ranked[rank], window[rank], -1.0
        component = range(place[cluster], place[cluster] + size[cluster])
        for choice in range(window[rank], window[rank] + choices):
            room = np.inf
            for group in component:
                room = min(room, distance[choice, group])
            room += 1e-3 * distance[choice, place[cluster]]
            if room > widest:
                best, widest = choice, room
        column[cluster], owner[best, place[cluster]], waiting = best, cluster, 0
        for group in component:
            if distance[best, group] > 0:
                distance[best, group], owner[best, group] = 0.0, cluster
                waiting = push(keys, items, waiting, 0.0, group)
        while waiting:
            reached, group, waiting = pop(keys, items, waiting)
            if reached > distance[best, group]:
                continue
            for entry in range(steps.start[group], steps.start[group + 1]):
                other, farther = steps.end[entry], np.float32(reached + steps.length[entry])
                if farther < distance[best, other]:
                    distance[best, other], owner[best, other] = farther, cluster
                    waiting = push(keys, items, waiting, np.float64(farther), other)


@kernel
def _lift(regions: Regions, dendrogram: Dendrogram, floor: float, heights: Floats) -> None:
    """Kruskal's dual above `floor`: a group stands as high in its leader's column as the leader's
    last edge is above the one by which the group joined it."""
    order, place, size, level = dendrogram
    for leader in order[1:]:
        at, column = place[leader] + 1, regions.column[leader]
        heights[leader, column] = max(level[leader] - floor * regions.scale[leader], 0.0)
        while at < place[leader] + size[leader]:
            joined = order[at]
            for group in order[at : at + size[joined]]:
                if regions.owner[group, column] == leader:
                    heights[group, column] = max(
                        level[leader] - max(level[joined], floor * regions.scale[joined]), 0.0
                    )
            at += size[joined]
