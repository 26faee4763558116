"""Adaptive memory, as in reactive GRASP: choices are drawn by their recent success."""

import bisect
import itertools
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

import numpy as np

Choice = TypeVar("Choice", bound=Hashable)
# How fast it forgets what a choice once achieved.
FORGETTING = 0.9
LEAST_WEIGHT = 0.25  # a choice that fails early still gets its turns


class Roulette(Generic[Choice]):
    def __init__(self, choices: Iterable[Choice]) -> None:
        self.success = dict.fromkeys(choices, 1.0)

    def draw(self, generator: np.random.Generator) -> Choice:
        weights = (LEAST_WEIGHT + success for success in self.success.values())
        totals = list(itertools.accumulate(weights))
        return list(self.success)[bisect.bisect_left(totals, generator.random() * totals[-1])]

    def reward(self, choice: Choice, reward: float) -> None:
        """`reward` is between 0 and 1. What was not drawn here is ignored."""
        if choice in self.success:
            self.success[choice] += (1 - FORGETTING) * (reward - self.success[choice])
