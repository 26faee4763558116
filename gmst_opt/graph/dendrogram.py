"""The order in which Kruskal's method would merge the edges of a tree."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.disjoint_sets import find
from gmst_opt.runtime.jit import highest_bit, inlined, kernel


class Dendrogram(NamedTuple):
    """Each component has a leader, which gives way when it meets a larger one, or the root's.

    Until then, item i leads the `size[i]` items of `order` from `place[i]`, itself first.
    """

    order: Ints
    place: Ints
    size: Ints
    level: Floats  # the cost of the edge at which it gives way


def dendrogram_of(ends: Ints, costs: Floats, count: int, root: int = 0) -> Dendrogram:
    """Of a minimum spanning tree of the edges, which must connect `count` items. O(m log m)."""
    by_cost = np.argsort(costs, kind="stable")
    order, place, winner, losers = np.zeros((4, count), np.int64)
    dendrogram = Dendrogram(order, place, np.ones(count, np.int64), np.zeros(count))
    edges = ends[by_cost].astype(np.int64), costs[by_cost]
    _merge(*edges, root, dendrogram, np.arange(count), winner, losers)
    return dendrogram


@kernel
def _merge(
    ends: Ints,
    costs: Floats,
    root: int,
    dendrogram: Dendrogram,
    leader: Ints,
    winner: Ints,
    losers: Ints,
) -> None:
    (order, place, size, level), merges = dendrogram, 0
    for edge in range(len(ends)):
        small, large = find(leader, ends[edge, 0]), find(leader, ends[edge, 1])
        if small == large:
            continue
        if small == root or (size[small] > size[large] and large != root):
            small, large = large, small
        place[small], level[small], losers[merges] = size[large], costs[edge], small
        leader[small] = winner[small] = large
        size[large], merges = size[large] + size[small], merges + 1
    order[0] = root
    for merge in range(merges - 1, -1, -1):
        small = losers[merge]
        place[small] += place[winner[small]]
        order[place[small]] = small


def bottleneck_table(dendrogram: Dendrogram) -> Floats:
    """Row r holds the highest level in each run of 2^r places."""
    rows = [dendrogram.level[dendrogram.order]]
    while (half := 2 ** (len(rows) - 1)) * 2 < len(rows[0]):
        rows.append(np.maximum(rows[-1], np.roll(rows[-1], -half)))
    return np.array(rows)


@inlined
def bottleneck(table: Floats, first: int, second: int) -> float:
    """The dearest edge of the tree between any two items from one place to another. O(1)."""
    low, high = min(first, second), max(first, second)
    if low == high:
        return -np.inf
    row = highest_bit(high - low)
    return float(max(table[row, low + 1], table[row, high + 1 - (1 << row)]))
