"""What the flow dual asks of its arcs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from gmst_opt.bounds.flow import ascent
from gmst_opt.bounds.flow.multipliers.base import PricedCore
from gmst_opt.bounds.flow.variables import Variables
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.splitting import Split, Splitter
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.solution import Statistics
from gmst_opt.runtime.workers import ThreadPool


class ArcSource(ABC):
    """Stands for every solution within the cutoffs so far.

    Where it drops arcs or changes its nodes, it makes the `variables` follow.
    """

    momentum = ascent.MOMENTUM
    can_branch = True
    log: ProofLog | None = None

    @property
    @abstractmethod
    def size(self) -> int:
        """The arcs that it works on."""

    @abstractmethod
    def price(
        self,
        variables: Variables,
        temperature: float,
        level: Floats,
        cutoff: float,
        workers: ThreadPool,
    ) -> PricedCore | None:
        """None if the run stopped. `level` has each group's least reduced cost in the last core."""

    @abstractmethod
    def take(
        self,
        variables: Variables,
        priced: PricedCore,
        x: Singles,
        temperature: float,
        workers: ThreadPool,
    ) -> None:
        """Take in the fractional solution on the core, at the end of a round."""

    @abstractmethod
    def weights(self, vertices: int) -> Floats:
        """The mass at each vertex; -1 where no better tree can hold it."""

    @abstractmethod
    def report(self, statistics: Statistics) -> None: ...

    def pairs(self, variables: Variables, cutoff: float) -> Ints | None:
        """The pairs of vertices that a tree within the cutoff can join, if they can be listed."""
        return None

    def split(self, problem: Problem, probe: Callable[[Splitter], Ints | None]) -> Split | None:
        """If it `can_branch`. None if every vertex is decided. `probe` may choose the nodes."""
        raise NotImplementedError

    def restricted(self, variables: Variables, kept: Flags, log: ProofLog | None) -> ArcSource:
        """One side of a `split`. It changes no array of this source."""
        raise NotImplementedError

    def shrink(self) -> int:
        """Keep only what `restricted` needs, and return the bytes that remain."""
        return 0
