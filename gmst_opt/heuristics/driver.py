"""The loop that every search runs in: iterations on threads, absorbed in a fixed order."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol, TypeVar

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.problem.solution import Statistics
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import in_order

Found = TypeVar("Found")
# A few iterations often solve a small instance, in less time than threads take to start.
OPENING, SMALL = 4, 200


class Search(Protocol[Found]):
    def plan(self, rng: Ints) -> Callable[[], Found] | None:
        """The next iteration, as a function that touches no shared state. None if that depends on
        iterations that have yet to be absorbed."""

    def absorb(self, outcome: Found) -> bool:
        """Learn from an iteration and offer its tree to the run; True if it was the best yet."""

    def report(self, statistics: Statistics) -> None:
        """Set the figures that it has."""


class RoundingSearch(Search[Found], Protocol):
    def plan(self, rng: Ints) -> Callable[[], Found]:
        """It never waits."""

    def rounding(self, rng: Ints) -> Callable[[Floats], Found]:
        """As `plan`, from a fractional solution that has this much of each vertex."""


class RepairingSearch(RoundingSearch[Found], Protocol):
    def repaired(self, tree: Tree, rng: Ints) -> Found:
        """From a tree that breaks the restrictions."""


@dataclass(frozen=True)
class Budget:
    """A search ends after `iterations`, at `deadline` on the run's clock, or when it has gained
    nothing for `patience` iterations and for twice as many as it took to find its best."""

    iterations: float = math.inf
    deadline: float = math.inf
    patience: float = math.inf


def iterate(search: Search[Found], run: Run, budget: Budget) -> str:
    """Run a search until the budget or the run ends it. Returns the reason."""
    first, planned, last_gain = run.iterations, 0, 0
    reason = "convergence"

    def in_time(task: Callable[[], Found], is_first: bool) -> list[Found]:
        """A task may have waited for a thread."""
        return [task()] if is_first or run.seconds < budget.deadline else []

    def next_task() -> Callable[[], list[Found]] | None:
        nonlocal planned, reason
        if planned >= budget.iterations:
            reason = "iterations"
        elif planned and run.seconds >= budget.deadline:
            reason = "time_limit"
        elif not run.stopped and planned - last_gain < max(budget.patience, 2 * last_gain):
            task = search.plan(generator(run.params.seed, first + planned + 1))
            if task is not None:
                planned += 1
                return partial(in_time, task, planned == 1)
        return None

    def opening_task() -> Callable[[], list[Found]] | None:
        return next_task() if planned < OPENING and run.problem.num_vertices <= SMALL else None

    run.checkpoint()
    opening = in_order(opening_task, 1, run.stop)
    tasks = itertools.chain(opening, in_order(next_task, run.params.threads, run.stop))
    for outcome in itertools.chain.from_iterable(tasks):
        run.iterations += 1
        if search.absorb(outcome):
            last_gain = run.iterations - first
        run.checkpoint()
    search.report(run.statistics)
    run.statistics.iterations = run.iterations
    return reason
