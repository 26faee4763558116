"""The bound that multipliers on cuts prove.

It holds for any multipliers at all on valid cuts, so the numerical work that finds them can be
slow or wrong but cannot make a bound invalid.
"""

import math

import numpy as np

from gmst_opt.bounds.cuts.pool import Cuts, demand_of, supply_of
from gmst_opt.bounds.proof_log import Pricing
from gmst_opt.bounds.reduced_costs import EPSILON, ReducedCosts, distances
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Arcs, arcs_into
from gmst_opt.runtime.jit import inlined, kernel


def price(arcs: Arcs, cuts: Cuts) -> ReducedCosts:
    excess, least = np.empty(len(arcs.cost)), np.zeros(len(arcs.is_terminal))
    return ReducedCosts(_price(arcs, cuts, excess, least), excess, least)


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


def cut_pricing(arcs: Arcs, cuts: Cuts, least: Floats) -> Pricing:
    """The multipliers as potentials that prove as much.

    T's potential is the distance from the source, where an arc is as long as the multipliers of
    T's cuts that it supplies. So it rises by no more than that, and a path to an arc that those
    cuts demand must have crossed them all."""
    count = int(cuts.size[0])
    first, middle, end = (cuts.start[side : 2 * count + side : 2] for side in range(3))
    multiplier = cuts.multiplier[:count]
    useful = np.flatnonzero((multiplier > 0) & (multiplier < 1e200) & (middle < end))
    targets, entered = arcs.group_of[arcs.head[cuts.arcs[middle[useful]]]], arcs.group_of[arcs.head]
    potentials: list[tuple[int, Ints, Ints | Floats]] = []
    for target in np.unique(targets).tolist():
        mine = useful[targets == target]
        supply = np.concatenate([cuts.arcs[first[cut] : middle[cut]] for cut in mine])
        length = np.bincount(
            supply, np.repeat(multiplier[mine], (middle - first)[mine]), len(entered)
        )
        potential = np.minimum(
            distances(arcs, np.where(entered == target, np.inf, length)), multiplier[mine].sum()
        )
        nodes = np.flatnonzero(potential)
        potentials.append((target, nodes, potential[nodes]))
    return Pricing(potentials, 1.0, least)
