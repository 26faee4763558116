"""The bound that a set of multipliers proves, and the arcs that it rules out.

It holds for any multipliers at all on valid cuts, so the numerical work that finds them can be
slow or wrong but cannot make a bound invalid.
"""

import math
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.cuts import Cuts, demand_of, supply_of
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Arcs, arcs_into
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import inlined, kernel

EPSILON = 2.0**-52


class Prices(NamedTuple):
    """Every solution costs at least `bound` plus the `excess` of its arcs."""

    bound: float
    excess: Floats
    least: Floats  # each group's least reduced cost


def price(arcs: Arcs, cuts: Cuts) -> Prices:
    excess, least = np.empty(len(arcs.cost)), np.zeros(len(arcs.is_terminal))
    return Prices(_price(arcs, cuts, excess, least), excess, least)


@inlined
def _usable(multiplier: float) -> float:
    """Zero for a negative or broken multiplier: a NaN must never close a subproblem."""
    return multiplier if 0 < multiplier < 1e200 else 0.0


@kernel
def _price(arcs: Arcs, cuts: Cuts, excess: Floats, lowest: Floats) -> float:
    """Each group takes its arc of least reduced cost.

    Costs and multipliers are first rounded down to a grid so coarse that every reduced cost is
    computed exactly. Only the last sum can err, and its worst error is subtracted.
    """
    largest = 1e-280
    for arc in range(len(excess)):
        largest = max(largest, arcs.cost[arc])
    for cut in range(cuts.size[0]):
        largest += _usable(cuts.multiplier[cut])
    grid = 2.0 ** (math.ceil(math.log2(largest)) - 51)
    for arc in range(len(excess)):
        excess[arc] = np.floor(arcs.cost[arc] / grid) * grid
    for cut in range(cuts.size[0]):
        multiplier = np.floor(_usable(cuts.multiplier[cut]) / grid) * grid
        if multiplier > 0:
            for entry in supply_of(cuts, cut):
                excess[cuts.arcs[entry]] -= multiplier
            for entry in demand_of(cuts, cut):
                excess[cuts.arcs[entry]] += multiplier
    bound = size = 0.0
    for group in range(len(arcs.is_terminal)):
        least = np.inf
        for arc in arcs_into(arcs, group):
            least = min(least, excess[arc])
        if least == np.inf:
            return np.inf
        for arc in arcs_into(arcs, group):
            excess[arc] -= least
        lowest[group], bound, size = least, bound + least, size + abs(least)
    return bound - EPSILON * len(arcs.is_terminal) * size


def affordable(arcs: Arcs, prices: Prices, cutoff: float) -> Flags:
    """The arcs that a solution of at most `cutoff` can use.

    It must pay an arc's excess, and that of a path from the source to the arc's tail. A node that
    loses all its entering arcs has no such path, so it loses its leaving arcs too.
    """
    slack = (cutoff - prices.bound) * (1 + 2 * EPSILON * len(arcs.group_of))
    kept: Flags = distances(arcs, prices.excess)[arcs.tail] + prices.excess <= slack
    return kept


def distances(arcs: Arcs, length: Floats) -> Floats:
    """From the source to each node."""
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


@kernel
def strike_unsupplied(cuts: Cuts, kept: Flags) -> None:
    """A cut with no arc left to supply it rules out the arcs that it demands."""
    for cut in range(cuts.size[0]):
        for entry in supply_of(cuts, cut):
            if kept[cuts.arcs[entry]]:
                break
        else:
            for entry in demand_of(cuts, cut):
                kept[cuts.arcs[entry]] = False
