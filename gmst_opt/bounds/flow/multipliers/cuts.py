"""Cuts beside the flows in regions: those that no region holds, or that flows lift too slowly.

Their multipliers go into the arcs' costs, and the flows are priced on those.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from gmst_opt.bounds.cuts.balancing import balance
from gmst_opt.bounds.cuts.pool import (
    Cuts,
    copy_cuts,
    cuts_on,
    demand_of,
    entries_of,
    joined,
    merge_twins,
    select,
    supply_of,
)
from gmst_opt.bounds.cuts.pricing import price
from gmst_opt.bounds.cuts.separation import separate
from gmst_opt.bounds.flow.multipliers.base import Multipliers, PricedCore, Stepper
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.jit import kernel

VIOLATION = 0.03  # flows mend smaller ones themselves
# A long cut holds many clusters, so max-flows to about this many a round will meet it.
TARGETS = 100
BALANCE_EVERY = 2  # steps of the flows; more often gains nothing


@dataclass
class LongCuts(Multipliers):
    cuts: Cuts
    stop: Flags

    def arc_costs(self, arcs: Arcs) -> tuple[Floats, float]:
        """The exact reduced costs of the cuts."""
        _, excess, least = price(arcs, self.cuts)
        return excess + np.repeat(least, np.diff(arcs.in_start[arcs.node_start])), 0.0

    def stepper(self, priced: PricedCore, temperatures: Floats, unit: float) -> Stepper:
        assert priced.in_core is not None
        cuts, count = self.cuts, int(self.cuts.size[0])
        on_core = cuts_on(cuts, priced.in_core)
        group = priced.group_of[priced.core.head]
        # Each cut moves no faster than its coldest arc can follow.
        coldest = np.empty(count)
        _coldest(on_core, group, temperatures, float(temperatures.max()), coldest)
        on_core.multiplier[:] /= coldest
        totals = np.empty(len(temperatures))
        calls = itertools.count(1)

        def step(x: Singles) -> None:
            if next(calls) % BALANCE_EVERY == 0:
                balance(on_core, x.astype(np.float64), group, totals, 1.0, 1, self.stop)
                moved = on_core.multiplier * coldest
                _charge(on_core, (moved - cuts.multiplier[:count]) / unit, priced.core.cost)
                cuts.multiplier[:count] = moved

        return step

    def separate(self, arcs: Arcs, x: Floats, rounds: int) -> None:
        """It keeps only the old cuts that have a multiplier."""
        cuts = copy_cuts(self.cuts, 0, 1)
        merge_twins(cuts, len(x))
        select(cuts, cuts.multiplier > 0, np.arange(len(x), dtype=np.int32), cuts)
        stride = len(arcs.is_terminal) // TARGETS + 1
        targets = slice(rounds % stride, None, stride)
        self.cuts = joined(cuts, separate(arcs, x, VIOLATION, self.stop, targets))

    def on_arcs(self, kept: Flags) -> LongCuts:
        return LongCuts(cuts_on(self.cuts, kept), self.stop)

    @property
    def nbytes(self) -> int:
        return 4 * entries_of(self.cuts)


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
