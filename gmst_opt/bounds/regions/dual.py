"""The flow dual on listed arcs, in regions: its time and memory are about linear."""

from __future__ import annotations

from collections.abc import Callable
from typing import Self

import numpy as np

from gmst_opt.bounds.cuts.pool import Cuts, cuts_on, entries_of, no_cuts
from gmst_opt.bounds.flows.columns import Regions
from gmst_opt.bounds.flows.dual import FlowDual
from gmst_opt.bounds.flows.pricing import Rounded, rounded_in_regions
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.reduced_costs import ReducedCosts
from gmst_opt.bounds.regions.long_cuts import balancer, costs_under, renewed
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.runtime.workers import ALONE, Team

# On more arcs than this, fixing waits until it would remove that share of them.
FEW_ARCS, LEAST_FIXED = 30_000, 0.02


class RegionalDual(FlowDual):
    regions: Regions
    cuts: Cuts | None = None  # not sought while x is so warm that they would be legion
    promise: dict[int, float]  # of splitting each group, as last probed here or above

    @classmethod
    def within(cls, regions: Regions, flows: FlowDual) -> Self:
        """Take over a dual whose potentials stand in these regions' columns."""
        dual = cls(flows.arcs, flows.potentials, flows.unit, flows.temperature, flows.stop)
        dual.regions = regions._replace(group_of=flows.arcs.group_of)
        dual.promise = {}
        return dual

    def seek_cuts(self) -> None:
        self.cuts = no_cuts() if self.cuts is None else self.cuts

    def rounded(self) -> Rounded:
        return rounded_in_regions(self.potentials.value, self.unit)

    def step(self, cutoff: float, team: Team = ALONE) -> None:
        super().step(cutoff, team)
        if self.cuts is not None and self.bound <= cutoff and self.bound < np.inf:
            self.cuts = renewed(self.cuts, self.arcs, self.x, self.rounds, self.stop)

    def restricted(self, kept: Flags, log: ProofLog | None = None) -> Self:
        child = super().restricted(kept, log)
        child.cuts = None if self.cuts is None else cuts_on(self.cuts, kept)
        child.promise = dict(self.promise)
        return child

    def shrink(self) -> int:
        return super().shrink() + (0 if self.cuts is None else 4 * entries_of(self.cuts))

    def _temperatures(self) -> Floats:
        return self.temperature * self.regions.scale[:-1]

    def costs(self) -> tuple[Floats, float]:
        return self.arcs.cost if self.cuts is None else costs_under(self.arcs, self.cuts), 0.0

    def _may_fix(self, prices: ReducedCosts, slack: float) -> bool:
        """The gap grows with the instance and an arc's excess does not, so this is often idle."""
        return len(self.x) < FEW_ARCS or bool((prices.excess > slack).mean() > LEAST_FIXED)

    def _keep(self, kept: Flags) -> None:
        super()._keep(kept)
        self.cuts = None if self.cuts is None else cuts_on(self.cuts, kept)

    def _stepper(self, inside: Ints, cost: Singles) -> Callable[[Singles], None] | None:
        if self.cuts is None:
            return None
        arcs, is_core = self.arcs, np.zeros(len(self.arcs.cost), np.bool_)
        is_core[inside], group = True, arcs.group_of[arcs.head[inside]]
        return balancer(self.cuts, is_core, group, cost, self._temperatures(), self.unit, self.stop)
