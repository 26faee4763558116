"""Continuation: how the temperature of the flow dual falls."""

import math
from dataclasses import dataclass

# A share of the mean edge: warm enough that each group spreads over its plausible arcs.
FIRST_TEMPERATURE = 0.15
# The steps of one round move a potential by a few temperatures, which is what this cooling needs.
STEPS, COOLING = 20, 0.94
# While the smoothing exceeds the gap by this factor, the potentials keep up with faster cooling.
KEEPING_UP, FAST_COOLING = 1.2, 0.8
# The core holds the arcs within this many temperatures of their group's best.
CORE_WIDTH = 9
# Cooling waits while a round gains more than this share of the smoothing.
HOLD = 0.5
# The dual has tailed off once all that it may still gain is under this share of the gap.
TAILING_OFF = 0.25
# A reheating aims at a smoothing of this share of the gap, within these factors.
REHEAT, LEAST_REHEAT, MOST_REHEAT = 0.4, 1.0, 10.0
# Single precision cannot follow a temperature under this share of the potentials.
FROZEN = 2e-6
# The bound wavers from round to round, so its trend is taken over this many.
TREND = 4


@dataclass
class Schedule:
    """`bounds` has the bound after each round. `smoothing` is the mean excess of the fractional
    solution: about what cooling to zero would still add."""

    temperature: float
    bounds: tuple[float, ...] = ()
    smoothing: float = math.inf
    cooling: float = COOLING

    @property
    def gain(self) -> float:
        """What a round has lately added."""
        if len(self.bounds) <= TREND:
            return math.inf
        return abs(max(self.bounds[-TREND:]) - max(self.bounds[-2 * TREND : -TREND])) / TREND

    def record(self, bound: float, smoothing: float, cutoff: float) -> None:
        self.bounds, self.smoothing = (*self.bounds, bound), smoothing
        if len(self.bounds) > TREND and smoothing > KEEPING_UP * (cutoff - bound):
            self.temperature *= FAST_COOLING
        elif not HOLD * smoothing < self.gain < math.inf or len(self.bounds) % 4 == 0:
            self.temperature *= self.cooling

    def has_tailed_off(self, slack: float, highest: float) -> bool:
        if self.temperature < FROZEN * highest:
            return True
        return len(self.bounds) > TREND and self.smoothing + 10 * self.gain <= TAILING_OFF * slack

    def reheated(self, slack: float) -> float:
        factor = REHEAT * slack / max(self.smoothing, 1e-250)
        return self.temperature * min(max(factor, LEAST_REHEAT), MOST_REHEAT)


def unit_near(cost: float) -> float:
    """A power of two near a cost. Potentials count in it, and so fit single precision."""
    return 2.0 ** math.frexp(max(cost, 1e-250))[1]


def work_of(climbed: int, priced: int, groups: int) -> float:
    """A round's work in about nanoseconds. Unlike a clock, it is the same in every run."""
    return 1e6 + (3 + groups / 8) * (STEPS * climbed + priced)
