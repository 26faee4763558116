"""Cuts beside the flows in regions: those that no region holds, or that flows lift too slowly.

Their multipliers go into the arcs' costs, and the flows are priced on those.
"""

from collections.abc import Callable

import numpy as np

from gmst_opt.bounds.cuts.balancing import balance
from gmst_opt.bounds.cuts.pool import (
    Cuts,
    copy_cuts,
    cuts_on,
    demand_of,
    joined,
    merge_twins,
    select,
    supply_of,
)
from gmst_opt.bounds.cuts.pricing import price
from gmst_opt.bounds.cuts.separation import separate
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.jit import kernel

VIOLATION = 0.03  # flows mend smaller ones themselves
# A long cut holds many clusters, so max-flows to about this many a round will meet it.
TARGETS = 100
BALANCE_EVERY = 2  # steps of the flows; more often gains nothing


def costs_under(arcs: Arcs, cuts: Cuts) -> Floats:
    """Exact reduced costs, under which no solution is dearer."""
    _, excess, least = price(arcs, cuts)
    return excess + np.repeat(least, np.diff(arcs.in_start[arcs.node_start]))


def renewed(cuts: Cuts, arcs: Arcs, x: Floats, turn: int, stop: Flags) -> Cuts:
    """The cuts that have a multiplier, and new ones that x violates."""
    cuts, stride = copy_cuts(cuts, 0, 1), len(arcs.is_terminal) // TARGETS + 1
    merge_twins(cuts, len(x))
    select(cuts, cuts.multiplier > 0, np.arange(len(x), dtype=np.int32), cuts)
    return joined(cuts, separate(arcs, x, VIOLATION, stop, slice(turn % stride, None, stride)))


def balancer(
    cuts: Cuts,
    is_core: Flags,
    group: Ints,
    cost: Singles,
    temperature: Floats,
    unit: float,
    stop: Flags,
) -> Callable[[Singles], None]:
    """A function that moves the multipliers by the core's x, and the core's `cost` with them.

    `group` is the one that each arc of the core enters, and each group has its `temperature`.
    """
    core, count, calls = cuts_on(cuts, is_core), int(cuts.size[0]), 0
    coldest, totals = np.empty(count), np.empty(len(temperature))
    _coldest(core, group, temperature, float(temperature.max()), coldest)
    core.multiplier[:] /= coldest  # so each cut moves no faster than its coldest arc can follow

    def step(x: Singles) -> None:
        nonlocal calls
        if (calls := calls + 1) % BALANCE_EVERY == 0:
            balance(core, x.astype(np.float64), group, totals, 1.0, 1, stop)
            change = core.multiplier * coldest - cuts.multiplier[:count]
            _charge(core, change / unit, cost)
            cuts.multiplier[:count] = core.multiplier * coldest

    return step


@kernel
def _coldest(cuts: Cuts, group: Ints, temperature: Floats, warmest: float, coldest: Floats) -> None:
    for cut in range(len(coldest)):
        coldest[cut] = warmest
        for arc in cuts.arcs[cuts.start[2 * cut] : cuts.start[2 * cut + 2]]:
            coldest[cut] = min(coldest[cut], temperature[group[arc]])


@kernel
def _charge(cuts: Cuts, change: Floats, cost: Singles) -> None:
    for cut in range(len(change)):
        if change[cut]:
            for entry in supply_of(cuts, cut):
                cost[cuts.arcs[entry]] -= change[cut]
            for entry in demand_of(cuts, cut):
                cost[cuts.arcs[entry]] += change[cut]
