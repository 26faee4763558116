"""Linear constraints of the user's, moved into the arcs' costs by multipliers of their own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, Singles

# Of the temperature, over the constraint's curvature. Larger steps outrun the potentials.
STEP, MOMENTUM = 0.05, 0.9
# Added to the curvature, as a share of a row's largest coefficient squared, for rows with little x.
BACKGROUND = 0.1
# Sums of up to a million doubles err by less than this share of their terms.
ROUNDING = 2.0**-32


@dataclass
class Sides:
    """`rows @ x <= limits`, with a column for each arc. Multipliers count in the arcs' costs."""

    rows: Any
    limits: Floats

    def __post_init__(self) -> None:
        self.rows = self.rows.tocsc()
        self.multipliers, self._velocity = np.zeros((2, len(self.limits)))
        self._largest = np.zeros(len(self.limits))
        np.maximum.at(self._largest, self.rows.indices, np.abs(self.rows.data))

    def priced(self, cost: Floats) -> tuple[Floats, float]:
        """Costs and a constant, under which no solution that keeps the constraints is dearer."""
        doubt = ROUNDING * (abs(self.rows).T @ self.multipliers)
        constant = (self.limits + ROUNDING * np.abs(self.limits)) * self.multipliers
        return cost + self.rows.T @ self.multipliers - doubt - 2.0**-50 * cost, -float(
            constant.sum()
        )

    def stepper(
        self, arcs: Ints, cost: Singles, temperature: float, unit: float
    ) -> Callable[[Singles], None]:
        """A function that moves the multipliers by some arcs' x, and their `cost` with them."""
        rows = self.rows[:, arcs].tocsr()
        squares, columns = rows.power(2), rows.T.tocsr()

        def step(x: Singles) -> None:
            curvature = squares @ x + BACKGROUND * self._largest**2 + 1e-300
            pull = np.clip((rows @ x - self.limits) * self._largest / curvature, -1, 1)
            self._velocity = MOMENTUM * self._velocity + STEP * temperature * pull / np.maximum(
                self._largest, 1e-300
            )
            self._velocity = np.maximum(self._velocity, -self.multipliers)
            self.multipliers += self._velocity
            cost[:] += columns @ self._velocity / unit

        return step
