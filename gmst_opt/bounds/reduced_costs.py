"""Reduced costs, whichever dual gave them, and reduced-cost fixing."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Arcs
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import kernel

EPSILON = 2.0**-52


class ReducedCosts(NamedTuple):
    """Every solution costs at least `bound` plus the `excess` of its arcs."""

    bound: float
    excess: Floats
    least: Floats  # each group's least reduced cost


def surviving_arcs(arcs: Arcs, prices: ReducedCosts, cutoff: float) -> Flags:
    """The arcs that a solution of at most `cutoff` can use.

    It must pay an arc's excess, and that of a path from the source to the arc's tail. A node that
    loses all its entering arcs has no such path, so it loses its leaving arcs too.
    """
    slack = (cutoff - prices.bound) * (1 + 2 * EPSILON * len(arcs.group_of))
    kept: Flags = distances(arcs, prices.excess)[arcs.tail] + prices.excess <= slack
    return kept


def distances(arcs: Arcs, length: Floats) -> Floats:
    """From the source to each node. `distances_from` needs a sort, which doubles the time."""
    nodes, count = len(arcs.group_of), len(length)
    distance, first = np.full(nodes, np.inf), np.full(nodes, -1, np.int32)
    following, items = np.empty((2, count + 1), np.int32)
    _dijkstra(arcs, length, distance, first, following, np.empty(count + 1), items)
    return distance


@kernel
def _dijkstra(
    arcs: Arcs,
    excess: Floats,
    distance: Floats,
    first: Ints,
    following: Ints,
    keys: Floats,
    items: Ints,
) -> None:
    """`first` and `following` link the arcs that leave each node. O(m log m)."""
    nodes, count = len(arcs.group_of), len(excess)
    for arc in range(count):
        following[arc], first[arcs.tail[arc]] = first[arcs.tail[arc]], arc
    distance[nodes - 1] = 0.0
    size = push(keys, items, 0, 0.0, nodes - 1)
    while size:
        reached, node, size = pop(keys, items, size)
        arc = first[node] if reached == distance[node] else -1
        while arc >= 0:
            if reached + excess[arc] < distance[arcs.head[arc]]:
                distance[arcs.head[arc]] = reached + excess[arc]
                size = push(keys, items, size, reached + excess[arc], arcs.head[arc])
            arc = following[arc]
