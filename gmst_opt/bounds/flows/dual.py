"""The flow dual on listed arcs: price, fix arcs, climb, cool."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np

from gmst_opt.bounds import schedule
from gmst_opt.bounds.flows.ascent import Core, Potentials, climb, zero_potentials
from gmst_opt.bounds.flows.columns import Regions
from gmst_opt.bounds.flows.pricing import Rounded, commodities_of, flow_prices, rounded
from gmst_opt.bounds.flows.sides import Sides
from gmst_opt.bounds.proof_log import WORTH_FIXING, Pricing, ProofLog, flow_pricing
from gmst_opt.bounds.reduced_costs import ReducedCosts, surviving_arcs
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.digraph import Arcs, keep_arcs
from gmst_opt.runtime.workers import ALONE, Team

# Fixing runs Dijkstra over all arcs, and the gap changes slowly.
FIX_EVERY = 4


class FlowDual:
    """An `ArcDual` whose potentials count in multiples of `unit`.

    With `sides`, it must be stepped without a cutoff, since their columns follow the arcs.
    """

    regions: Regions | None = None

    def __init__(
        self, arcs: Arcs, potentials: Potentials, unit: float, temperature: float, stop: Flags
    ) -> None:
        self.arcs = arcs
        self.potentials = potentials
        self.unit = unit
        self.stop = stop
        self.log: ProofLog | None = None
        self.sides: Sides | None = None
        self.prices = ReducedCosts(-math.inf, np.empty(0), np.empty(0))  # of the last round
        self.rounds = 0
        self.steps = schedule.STEPS  # a round
        self.work = 0.0
        self.work_matched = 0.0  # how much of it the program over subsets has had its share of
        self.x = np.zeros(len(arcs.cost))
        self.bound = -math.inf
        self._schedule = schedule.Schedule(temperature)
        self._level = np.full(len(arcs.is_terminal), -np.inf)  # the last core's least reduced costs

    @staticmethod
    def first(arcs: Arcs, total: float, stop: Flags) -> FlowDual:
        """From nothing, for trees that cost about `total`."""
        edge = max(total, 1e-250) / int(arcs.is_terminal.sum())
        temperature, unit = schedule.FIRST_TEMPERATURE * edge, schedule.unit_near(edge)
        return FlowDual(
            arcs, zero_potentials(arcs.group_of, commodities_of(arcs)), unit, temperature, stop
        )

    @staticmethod
    def rescaled(
        arcs: Arcs, potentials: Potentials, unit: float, temperature: float, stop: Flags
    ) -> FlowDual:
        """From potentials whose unit need not be a power of two."""
        exact = schedule.unit_near(unit)
        potentials = Potentials(*(array * np.float32(unit / exact) for array in potentials))
        return FlowDual(arcs, potentials, exact, temperature, stop)

    @property
    def temperature(self) -> float:
        return self._schedule.temperature

    @temperature.setter
    def temperature(self, value: float) -> None:
        self._schedule = schedule.Schedule(value)

    def rounded(self) -> Rounded:
        return rounded(self.potentials.value, self.unit, int(self.arcs.is_terminal.sum()))

    def step(self, cutoff: float, team: Team = ALONE) -> None:
        if self.bound > cutoff:
            return
        self.prices, costs = self._price_and_fix(cutoff, team)
        self.bound, arcs, excess = max(self.bound, self.prices.bound), self.arcs, self.prices.excess
        if self.bound > cutoff or self.bound == math.inf:
            return
        # An arc that sat out may have become far too cheap, and must not push the last core out.
        fall = np.maximum(self._level * self.unit - self.prices.least, 0)
        width = schedule.CORE_WIDTH * self._temperatures() + fall
        firsts = arcs.in_start[arcs.node_start]
        inside = np.flatnonzero(excess <= np.repeat(width, np.diff(firsts)))
        cost = np.minimum(costs[inside] / self.unit, 1e30).astype(np.float32)
        start, columns = np.searchsorted(inside, firsts), commodities_of(arcs, self.regions)
        x, self._level = climb(
            Core(arcs.tail[inside], arcs.head[inside], cost, start, columns),
            self.potentials,
            self.regions,
            self.temperature / self.unit,
            self.steps,
            team,
            self.stop,
            self._stepper(inside, cost),
        )
        self.x = np.zeros(len(excess))
        self.x[inside] = x
        self.rounds += 1
        self.work += schedule.work_of(len(inside), 2 * len(excess), self.potentials.value.shape[1])
        self._schedule.record(self.prices.bound, float((x * excess[inside]).sum()), cutoff)

    def has_tailed_off(self, cutoff: float) -> bool:
        highest = self.unit * float(np.nanmax(np.abs(self.potentials.value), initial=0.125))
        return self._schedule.has_tailed_off(cutoff - self.bound, highest)

    def is_within(self, gap: float) -> bool:
        """Whether more rounds would add less than about this."""
        return self.has_tailed_off(self.bound + gap / schedule.TAILING_OFF)

    def reheated(self, cutoff: float) -> float:
        return self._schedule.reheated(cutoff - self.bound)

    def load(self) -> Floats:
        """The cost of the arcs that x has at each group."""
        arcs, paid, count = self.arcs, self.x * self.arcs.cost, len(self.arcs.is_terminal) + 1
        ends = (np.bincount(arcs.group_of[end], paid, count) for end in (arcs.tail, arcs.head))
        return np.add(*ends, dtype=np.float64)[:-1]

    def restricted(self, kept: Flags, log: ProofLog | None = None) -> Self:
        value = self.potentials.value
        potentials = Potentials(value.copy(), np.zeros_like(value))
        child = type(self)(
            keep_arcs(self.arcs, kept), potentials, self.unit, self.temperature, self.stop
        )
        child.bound, child.log, child.regions = self.bound, log, self.regions
        return child

    def shrink(self) -> int:
        """Subproblems start at rest, and price for themselves."""
        value = self.potentials.value
        self.potentials = Potentials(value, value[:0])
        self.x, self.prices = np.empty(0), self.prices._replace(excess=np.empty(0))
        return value.nbytes + 18 * len(self.arcs.cost) + 10_000

    def _temperatures(self) -> Floats:
        return np.full(len(self._level), self.temperature)

    def costs(self) -> tuple[Floats, float]:
        """Costs and a constant, under which no solution is dearer."""
        return (self.arcs.cost, 0.0) if self.sides is None else self.sides.priced(self.arcs.cost)

    def _stepper(self, inside: Ints, cost: Singles) -> Callable[[Singles], None] | None:
        """What moves the multipliers behind `costs`, after each step on the core."""
        if self.sides is None:
            return None
        return self.sides.stepper(inside, cost, self.temperature, self.unit)

    def _may_fix(self, prices: ReducedCosts, slack: float) -> bool:
        return slack < math.inf

    def _keep(self, kept: Flags) -> None:
        self.arcs = keep_arcs(self.arcs, kept)

    def _price(self, potentials: Rounded, team: Team) -> tuple[ReducedCosts, Floats]:
        costs, constant = self.costs()
        prices = flow_prices(self.arcs._replace(cost=costs), potentials, self.regions, team)
        return prices._replace(bound=prices.bound + constant), costs

    def _price_and_fix(self, cutoff: float, team: Team) -> tuple[ReducedCosts, Floats]:
        potentials, log = self.rounded(), self.log
        prices, costs = self._price(potentials, team)
        slack = cutoff - prices.bound
        if self.rounds % FIX_EVERY == 0 and slack >= 0 and self._may_fix(prices, slack):
            kept = surviving_arcs(self.arcs, prices, cutoff)
            if log is None or kept.mean() < WORTH_FIXING:
                if log is not None:
                    log.note(listed_pricing(self.arcs, potentials, prices.least))
                self._keep(kept)
                prices, costs = self._price(potentials, team)
        if log is not None:
            log.note_if_best(
                prices.bound, lambda: partial(listed_pricing, self.arcs, potentials, prices.least)
            )
        return prices, costs


def listed_pricing(arcs: Arcs, potentials: Rounded, least: Floats) -> Pricing:
    """With the potentials of the nodes that still have an arc."""
    used = np.diff(arcs.in_start) > 0
    used[arcs.tail] = used[-1] = True
    return flow_pricing(
        np.flatnonzero(arcs.is_terminal).tolist(),
        np.flatnonzero(used),
        potentials.steps[used],
        potentials.grid,
        least,
    )
