"""Adaptive memory: which construction runs next, and with which alpha."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean
from typing import NamedTuple, TypeVar

from gmst_opt.problem.params import GraspParameters

Key = TypeVar("Key")


class Trial(NamedTuple):
    construction: str
    alpha: float
    is_training: bool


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
        self._trained: list[tuple[Trial, float]] = []  # of the latest training, with their costs
        self._last_gain = 0.0

    def schedule(self) -> Iterator[Trial | None]:
        """None while a ranking waits for runs that other threads have yet to return. So it is the
        same on any number of threads."""
        alphas, runs = sorted(self.parameters.alphas), self.parameters.training_runs
        # The first training also tries the candidates for alpha, each construction from another.
        yield from self._train(alphas)
        self.alpha = alpha = self._best_alpha(alphas)
        while True:
            self.phase, self._last_gain = "intensification", self.progress()
            means = self._mean_by_construction()
            self.favourites = sorted(self.names, key=means.__getitem__)[:2]
            best, second = self.favourites[0], self.favourites[-1]
            for turn in itertools.count():
                yield Trial(best if turn // runs % 3 < 2 else second, alpha, False)
                if self.progress() - self._last_gain >= self.parameters.patience:
                    break
            self.phase = "diversification"
            self.diversifications += 1
            self.alpha = alpha = next((each for each in alphas if each > alpha), alphas[0])
            yield from self._train([alpha])

    def record(self, trial: Trial, cost: float, is_best: bool) -> None:
        if trial.is_training:
            self._trained.append((trial, cost))
        if is_best:
            self._last_gain = self.progress()

    def _train(self, alphas: Sequence[float]) -> Iterator[Trial | None]:
        self._trained, runs = [], self.parameters.training_runs
        for run in range(runs):
            for place, name in enumerate(self.names):
                yield Trial(name, alphas[(run + place) % len(alphas)], True)
        while len(self._trained) < runs * len(self.names):
            yield None

    def _mean_by_construction(self) -> dict[str, float]:
        return _means((trial.construction, cost) for trial, cost in self._trained)

    def _best_alpha(self, alphas: Sequence[float]) -> float:
        """A short training tries each with other constructions, so their own means come off."""
        usual = self._mean_by_construction()
        means = _means(
            (trial.alpha, cost - usual[trial.construction]) for trial, cost in self._trained
        )
        return min(alphas, key=lambda alpha: means.get(alpha, math.inf))


def _means(samples: Iterator[tuple[Key, float]]) -> dict[Key, float]:
    by_key = defaultdict(list)
    for key, value in samples:
        by_key[key].append(value)
    return {key: fmean(values) for key, values in by_key.items()}
