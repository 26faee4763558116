"""Side constraints: any linear rows on the listed arcs, moved into the arcs' costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gmst_opt.bounds.flow.multipliers.base import Multipliers, PricedCore, Stepper
from gmst_opt.core.arrays import Floats, Singles
from gmst_opt.graph.digraph import Arcs

# Of the temperature, over the constraint's curvature. Larger steps outrun the potentials.
STEP, MOMENTUM = 0.05, 0.9
# Added to the curvature, as a share of a row's largest coefficient squared, for rows with little x.
BACKGROUND = 0.1
# Sums of up to a million doubles err by less than this share of their terms.
ROUNDING = 2.0**-32


@dataclass
class SideConstraints(Multipliers):
    """`rows @ x <= limits`, with a column for each arc. Multipliers count in the arcs' costs.

    The columns do not follow a restriction, so the dual must be stepped without a cutoff.
    """

    rows: Any
    limits: Floats

    def __post_init__(self) -> None:
        self.rows = self.rows.tocsc()
        self.multipliers, self._velocity = np.zeros((2, len(self.limits)))
        self._largest = np.zeros(len(self.limits))
        np.maximum.at(self._largest, self.rows.indices, np.abs(self.rows.data))

    def arc_costs(self, arcs: Arcs) -> tuple[Floats, float]:
        doubt = ROUNDING * (abs(self.rows).T @ self.multipliers)
        costs = arcs.cost + self.rows.T @ self.multipliers - doubt - 2.0**-50 * arcs.cost
        refunds = (self.limits + ROUNDING * np.abs(self.limits)) * self.multipliers
        return costs, -float(refunds.sum())

    def stepper(self, priced: PricedCore, temperatures: Floats, unit: float) -> Stepper:
        assert priced.in_core is not None
        rows = self.rows[:, np.flatnonzero(priced.in_core)].tocsr()
        squares, columns = rows.power(2), rows.T.tocsr()
        speed = STEP * float(temperatures.max())
        largest = np.maximum(self._largest, 1e-300)

        def step(x: Singles) -> None:
            curvature = squares @ x + BACKGROUND * self._largest**2 + 1e-300
            pull = np.clip((rows @ x - self.limits) * self._largest / curvature, -1, 1)
            velocity = MOMENTUM * self._velocity + speed * pull / largest
            self._velocity = np.maximum(velocity, -self.multipliers)
            self.multipliers += self._velocity
            priced.core.cost[:] += columns @ self._velocity / unit

        return step
