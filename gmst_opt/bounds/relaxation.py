"""What a proof needs of a dual, in the units of the costs."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, Protocol

from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.problem.solution import Statistics, Work
from gmst_opt.problem.tree import Tree, ignorable
from gmst_opt.runtime.workers import ThreadPool

Best = Tree | None
ChildMaker = Callable[[Best], "Relaxation"]


class Scale(Protocol):
    """Between costs and a dual's own numbers."""

    @property
    def unit(self) -> float: ...

    def cutoff(self, best: Best) -> float:
        """The most that a tree worth finding can come to."""

    def proven(self, bound: float, best: Best) -> float:
        """What a bound on the trees within that cutoff proves about the optimum."""


class ExactScale(NamedTuple):
    """A tree costs `offset + unit * (its arcs)`."""

    offset: Fraction
    unit: float
    integral: bool = False
    ceiling: float = math.inf  # no tree's arcs come to more
    ignores_ties: bool = False  # with real costs, trees within the tolerance are not sought

    def in_units(self, cost: float | Fraction) -> float:
        """Rounded up."""
        return math.nextafter(float((Fraction(cost) - self.offset) / Fraction(self.unit)), math.inf)

    def as_cost(self, bound: float) -> Fraction:
        return self.offset + Fraction(bound) * Fraction(self.unit)

    def cutoff(self, best: Tree | None) -> float:
        if best is None:
            return self.ceiling
        if self.integral or not self.ignores_ties:
            return self.in_units(best.cost - self.integral)
        return self.in_units(Fraction(best.cost) - Fraction(ignorable(best)))

    def proven(self, bound: float, best: Tree | None) -> float:
        if bound > self.cutoff(best):
            return math.inf if best is None else best.cost
        if math.isinf(bound):
            return bound
        exact = self.as_cost(bound)
        return math.ceil(exact) if self.integral else math.nextafter(float(exact), -math.inf)


class Dual(Protocol):
    """`bound` holds for the solutions that are no dearer than any cutoff passed so far."""

    bound: float
    rounds: int

    @property
    def log(self) -> ProofLog | None: ...

    def has_tailed_off(self, cutoff: float) -> bool: ...


class Finish(NamedTuple):
    """What a finisher made of a subproblem that it did not decline."""

    is_closed: bool  # no tree in it is better than the best one and `tree`
    tree: Tree | None = None
    work: Work = Work()
    replacement: Relaxation | None = None  # to go on with


class Relaxation(ABC):
    """A dual of one subproblem. Its methods take the best tree so far, and ignore dearer ones."""

    name: str  # of its stage in a plan
    phase = "annealed dual"  # as the history of a result spells it
    scale: Scale
    dual: Dual
    groups = 0
    edge = 1.0  # what a usual edge costs, where a stage measures gaps in those
    edge_range = 1.0  # the longest edge, in usual ones

    @property
    def can_branch(self) -> bool:
        return True

    @property
    def value(self) -> float:
        """The bound, less a constant."""
        return self.dual.bound * self.scale.unit

    def bound(self, best: Best) -> float:
        return self.scale.proven(self.dual.bound, best)

    def gap(self, best: Best) -> float:
        return (self.scale.cutoff(best) - self.dual.bound) * self.scale.unit

    def is_closed(self, best: Best) -> bool:
        return self.dual.bound > self.scale.cutoff(best)

    def has_tailed_off(self, best: Best) -> bool:
        """Whether more rounds would leave most of the gap open."""
        return self.dual.has_tailed_off(self.scale.cutoff(best))

    def close(self) -> None:
        """No better tree is left here."""
        self.dual.bound = math.inf
        if self.dual.log is not None:
            self.dual.log.seal()

    @property
    @abstractmethod
    def size(self) -> int:
        """The arcs that it works on."""

    @abstractmethod
    def step(self, best: Best, workers: ThreadPool) -> None:
        """One round: raise the bound, fix arcs, and cool."""

    @abstractmethod
    def reheat(self, best: Best, effort: int) -> None:
        """Begin another pass, with this many times the steps a round."""

    @abstractmethod
    def weights(self) -> Floats:
        """The mass at each vertex; -1 where no better tree can hold it."""

    @abstractmethod
    def children(self, best: Best, probes: bool) -> list[ChildMaker]:
        """Two subproblems that cover this one, to be made when their turn comes. No children if
        every vertex is decided, so that their spanning tree settles it. With `probes`, it may
        try several splits first."""

    @abstractmethod
    def shrink(self) -> int:
        """Keep only what the children need, and return the bytes that remain."""

    def strengthen(self) -> None:  # noqa: B027 (few have anything to add)
        """Add constraints that were too dear to separate before the dual tailed off."""

    def pairs(self, best: Best) -> Ints | None:
        """The arcs between vertices that a better tree can use, if they can be listed."""
        return None

    def report(self, statistics: Statistics) -> None:
        statistics.root_arcs = self.size
        statistics.root_rounds = self.dual.rounds
