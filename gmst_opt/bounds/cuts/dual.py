"""The Lagrangian dual of the cuts, smoothed by entropy: price, fix, separate, balance, cool."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from gmst_opt.bounds.cuts.balancing import balance, soft_choice
from gmst_opt.bounds.cuts.pool import (
    Cuts,
    copy_cuts,
    cuts_on,
    entries_of,
    joined,
    merge_twins,
    no_cuts,
    renumbering,
    select,
    with_room,
)
from gmst_opt.bounds.cuts.pricing import cut_pricing, price, strike_unsupplied
from gmst_opt.bounds.cuts.separation import separate
from gmst_opt.bounds.proof_log import WORTH_FIXING, ProofLog
from gmst_opt.bounds.reduced_costs import ReducedCosts, surviving_arcs
from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.graph.digraph import Arcs, keep_arcs
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool

# A share of the mean arc: warm enough that each group spreads over its plausible arcs.
FIRST_TEMPERATURE = 0.07
# Cuts must be found as fast as x changes; faster cooling freezes short of the bound.
COOLING = 0.92
# Sweeps are cheaper than pricing and separating, but gain little beyond a few.
SWEEPS = 6
# Fixing rewrites every cut, and the gap changes slowly.
FIX_EVERY = 4
SEPARATE_EVERY = 2  # each round runs max-flows to every second terminal
# A cut that is violated by less gains less than it costs to carry.
VIOLATION = 0.01
CORE = 1e-9  # arcs with a smaller x sit a round out
# Cooling waits while one round gains more than this share of the smoothing.
HOLD = 0.05
# The dual has tailed off once all that it may still gain is under this share of the gap.
TAILING_OFF = 0.25
# A reheating aims at a smoothing of this share of the gap, within these factors.
REHEAT, LEAST_REHEAT, MOST_REHEAT = 0.7, 1.0, 10.0
# Below this many entries in the cuts, handing work to a thread costs more than it saves.
PARALLEL_ENTRIES = 50_000


class CutDual:
    """In double precision. `arcs` hold every solution within the cutoffs so far."""

    def __init__(self, arcs: Arcs, cuts: Cuts, stop: Flags, log: ProofLog | None = None) -> None:
        self.arcs = arcs
        self.cuts = cuts
        self.stop = stop
        self.rounds = 0
        self.fixes_arcs = True
        self.x = np.zeros(len(arcs.cost))
        self.log = log
        self.bound = self._latest = self._price().bound
        self.temperature = math.nan
        self.smoothing = math.inf  # about what cooling to zero would still add to the bound
        self._gain = math.inf
        self._core = no_cuts()
        self._core_threshold = CORE
        self._fresh = int(cuts.size[0])  # cuts from here on have not been balanced yet

    def heat_for(self, total: float) -> None:
        """Set the first temperature from the cost of a tree. By default the bound stands in."""
        self.temperature = FIRST_TEMPERATURE * max(total, 1e-250) / self.arcs.is_terminal.sum()

    def step(self, cutoff: float, workers: ThreadPool = ONE_THREAD) -> None:
        """One round. With two threads, new cuts are sought while the old ones are balanced."""
        if self.bound > cutoff:
            return
        if math.isnan(self.temperature):
            self.heat_for(min(cutoff, 1.5 * self.bound) if self.bound > 0 else cutoff)
        excess = self._price_and_fix(cutoff)
        if self.bound > cutoff:
            return
        self.x = np.empty(len(excess))
        soft_choice(self.arcs, excess, self.temperature, self.x)
        self.smoothing = float((self.x * excess).sum())
        share = slice(self.rounds % SEPARATE_EVERY, None, SEPARATE_EVERY)
        search = self.arcs, self.x, VIOLATION, self.stop, share
        if workers.threads > 1 and entries_of(self.cuts) > PARALLEL_ENTRIES:
            found = workers.submit(separate, *search)
            self._balance()
            self.cuts = joined(self.cuts, found.result())
        else:
            self.cuts = joined(self.cuts, separate(*search))
            self._balance()
        self.rounds += 1
        if not HOLD * self.smoothing < self._gain < math.inf or self.rounds % 4 == 0:
            self.temperature *= COOLING

    def has_tailed_off(self, cutoff: float) -> bool:
        slack = cutoff - self.bound
        frozen = self.temperature < 1e-14 * cutoff or self.temperature < 1e-250
        return frozen or (
            self.rounds >= 6 and self.smoothing + 10 * abs(self._gain) <= TAILING_OFF * slack
        )

    def load(self) -> Floats:
        """The sum of the multipliers of each group's cuts."""
        arcs, cuts, count = self.arcs, self.cuts, int(self.cuts.size[0])
        demand = cuts.start[1 : 2 * count : 2]
        real = demand < cuts.start[2 : 2 * count + 1 : 2]
        targets = arcs.group_of[arcs.head[cuts.arcs[demand[real]]]]
        sums = np.bincount(targets, cuts.multiplier[:count][real], len(arcs.is_terminal))
        return sums.astype(np.float64)

    def shrink(self) -> int:
        """Give back spare room, and return the bytes that remain."""
        self.cuts, self._core = copy_cuts(self.cuts), no_cuts()
        return 4 * entries_of(self.cuts) + 24 * (len(self.x) + int(self.cuts.size[0])) + 10_000

    def restricted(self, kept: Flags, log: ProofLog | None = None) -> CutDual:
        child = CutDual(keep_arcs(self.arcs, kept), cuts_on(self.cuts, kept), self.stop, log)
        child.bound, child.temperature = max(child.bound, self.bound), self.temperature
        return child

    def reheated(self, cutoff: float) -> float:
        factor = REHEAT * (cutoff - self.bound) / max(self.smoothing, 1e-250)
        return self.temperature * min(max(factor, LEAST_REHEAT), MOST_REHEAT)

    def _price(self) -> ReducedCosts:
        prices = price(self.arcs, self.cuts)
        if self.log is not None:
            self.log.note_if_best(
                prices.bound,
                lambda: partial(cut_pricing, self.arcs, copy_cuts(self.cuts), prices.least),
            )
        return prices

    def _price_and_fix(self, cutoff: float) -> Floats:
        prices = self._price()
        self._gain = prices.bound - self._latest if self.rounds else math.inf
        if self._gain < -self.smoothing:  # an arc that sat out has become far too cheap
            self._core_threshold /= 1e4
        if prices.bound <= cutoff and self.rounds % FIX_EVERY == 0:
            kept = surviving_arcs(self.arcs, prices, cutoff)
            if not self.fixes_arcs:
                kept[:] = True
            elif self.log is None:
                strike_unsupplied(self.cuts, kept)
            elif kept.mean() < WORTH_FIXING:
                self.log.note(cut_pricing(self.arcs, self.cuts, prices.least))
            else:
                kept[:] = True
            merge_twins(self.cuts, len(kept))
            self.arcs = keep_arcs(self.arcs, kept)
            self.cuts = with_room(self.cuts, 0, 1)
            select(self.cuts, self._active(), renumbering(kept), self.cuts)
            prices = self._price()
        self._latest, self.bound = prices.bound, max(self.bound, prices.bound)
        return prices.excess

    def _active(self) -> Flags:
        active = self.cuts.multiplier[: self.cuts.size[0]] > 0
        active[self._fresh :] = True
        return active

    def _balance(self) -> None:
        count, core = int(self.cuts.size[0]), self.x >= self._core_threshold
        self._core.size[0] = 0
        self._core = with_room(self._core, count, entries_of(self.cuts) + 1)
        select(self.cuts, np.ones(count, np.bool_), renumbering(core), self._core)
        groups = self.arcs.group_of[self.arcs.head[core]]
        totals = np.empty(len(self.arcs.is_terminal))
        balance(self._core, self.x[core], groups, totals, self.temperature, SWEEPS, self.stop)
        self.cuts.multiplier[:count] = self._core.multiplier[:count]
        self._fresh = count
