"""Adaptive memory: which construction runs next, and with which alpha."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean
from typing import TypeVar

from gmst_opt.core.options import GraspParameters

Key = TypeVar("Key")


class AdaptiveMemory:
    """Training, intensification and diversification, in turn.

    `progress` tells the share of the run's limit that has been used.
    """

    def __init__(
        self, names: Sequence[str], parameters: GraspParameters, progress: Callable[[], float]
    ) -> None:
        self.names = names
        self.parameters = parameters
        self.progress = progress
        self.phase = "training"
        self.favourites: list[str] = []
        self.alpha: float | None = None
        self.diversifications = 0
        self._by_name: dict[str, list[float]] = defaultdict(list)
        self._by_alpha: dict[float, list[float]] = defaultdict(list)
        self._last_gain = 0.0

    def schedule(self) -> Iterator[tuple[str, float]]:
        alphas, runs = sorted(self.parameters.alphas), self.parameters.training_runs
        # The first training also tries each candidate for alpha with each construction.
        for alpha in itertools.islice(itertools.cycle(alphas), max(runs, len(alphas))):
            yield from ((name, alpha) for name in self.names)
        self.alpha = _ranked(alphas, self._by_alpha)[0]
        while True:
            self.phase, self._last_gain = "intensification", self.progress()
            self.favourites = best, second = _ranked(self.names, self._by_name)[:2]
            for turn in itertools.count():
                yield (best if turn // runs % 3 < 2 else second), self.alpha
                if self.progress() - self._last_gain >= self.parameters.patience:
                    break
            self.phase = "diversification"
            self.diversifications += 1
            self.alpha = next((alpha for alpha in alphas if alpha > self.alpha), alphas[0])
            self._by_name.clear()
            for _ in range(runs):
                yield from ((name, self.alpha) for name in self.names)

    def record(self, name: str, alpha: float, cost: float, is_best: bool) -> None:
        if self.phase != "intensification":
            self._by_name[name].append(cost)
            self._by_alpha[alpha].append(cost)
        if is_best:
            self._last_gain = self.progress()


def _ranked(keys: Sequence[Key], costs: dict[Key, list[float]]) -> list[Key]:
    return sorted(keys, key=lambda key: fmean(costs[key] or [float("inf")]))
