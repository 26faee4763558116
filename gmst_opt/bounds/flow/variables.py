"""The variables of the flow dual: potentials in their columns, and any further multipliers."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from gmst_opt.bounds.flow import schedule
from gmst_opt.bounds.flow.ascent import Potentials, zero_potentials
from gmst_opt.bounds.flow.columns import Regions
from gmst_opt.bounds.flow.multipliers.base import Multipliers
from gmst_opt.bounds.flow.pricing import Rounded, rounded, rounded_in_regions
from gmst_opt.core.arrays import Flags, Floats, Ints


@dataclass
class Variables:
    potentials: Potentials
    unit: float  # of the potentials, in the arcs' costs; a power of two
    commodity: Ints  # each group's column; -1 if it has none
    regions: Regions | None = None  # None if no column is shared
    multipliers: Multipliers = field(default_factory=Multipliers)

    @staticmethod
    def zero(group_of: Ints, commodity: Ints, unit: float) -> Variables:
        return Variables(zero_potentials(group_of, commodity), unit, commodity)

    @staticmethod
    def rescaled(
        potentials: Potentials, unit: float, commodity: Ints, regions: Regions | None = None
    ) -> Variables:
        """From potentials whose unit need not be a power of two."""
        exact = schedule.unit_near(unit)
        potentials = Potentials(*(array * np.float32(unit / exact) for array in potentials))
        return Variables(potentials, exact, commodity, regions)

    def rounded(self) -> Rounded:
        if self.regions is not None:
            return rounded_in_regions(self.potentials.value, self.unit)
        return rounded(self.potentials.value, self.unit, int(self.commodity.max()) + 1)

    def highest(self) -> float:
        return self.unit * float(np.nanmax(np.abs(self.potentials.value), initial=0.125))

    def temperatures(self, mean: float) -> Floats:
        """Of each group."""
        if self.regions is None:
            return np.full(len(self.commodity), mean)
        return mean * self.regions.scale[:-1]

    def keep_arcs(self, kept: Flags) -> None:
        self.multipliers = self.multipliers.on_arcs(kept)

    def take_nodes(self, nodes: Ints) -> None:
        """Go on with new nodes, each of which starts as one of the old."""
        with_source = np.append(nodes, -1)
        self.potentials = self.potentials.of(with_source)
        self.multipliers = self.multipliers.on_nodes(with_source)
        if self.regions is not None:
            self.regions = self.regions._replace(group_of=self.regions.group_of[with_source])

    def copy_at_rest(self) -> Variables:
        value = self.potentials.value
        return replace(self, potentials=Potentials(value.copy(), np.zeros_like(value)))

    def shrink(self) -> int:
        """Keep only what `copy_at_rest` needs, and return the bytes that remain."""
        value = self.potentials.value
        self.potentials = Potentials(value, value[:0])
        return value.nbytes + self.multipliers.nbytes
