"""What a construction is, and what it may look at."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.heuristics.elite import Solution
from gmst_opt.heuristics.plus.annealing import can_anneal
from gmst_opt.heuristics.plus.improver import SEARCH, Improver
from gmst_opt.heuristics.plus.sweep import Effort


@dataclass(frozen=True)
class Setting:
    """What stays the same throughout a search."""

    improver: Improver

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.improver.graph.member_start)

    @property
    def is_local(self) -> bool:
        return self.improver.near.are_local

    @property
    def anneals(self) -> bool:
        return not self.is_local and can_anneal(self.improver.graph)


class Moment(NamedTuple):
    """The search's memory when an iteration was planned, and that iteration's random numbers."""

    best: Solution
    latest: Solution
    elite: list[Solution]  # cheapest first
    draw: np.random.Generator
    rng: Ints  # for kernels

    def elite_member(self) -> Solution:
        """A random member, the cheaper ones more often."""
        return self.elite[int(self.draw.random() ** 2 * len(self.elite))]


@dataclass(frozen=True)
class Construction:
    name: str  # as results report it
    applies: Callable[[Setting], bool]
    build: Callable[[Setting, Moment], Solution]
    sweeps: tuple[Effort, ...] = (SEARCH,)  # the local search that follows
