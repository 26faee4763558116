"""The one loop that steps a relaxation."""

import itertools
import math
from collections.abc import Callable
from enum import Enum, auto

from gmst_opt.bounds.relaxation import Best, Relaxation
from gmst_opt.core.arrays import Flags
from gmst_opt.runtime.workers import ALONE, Team


class Outcome(Enum):
    CLOSED = auto()  # the subproblem has no better tree
    SETTLED = auto()  # more rounds would leave most of the gap open
    HANDED_OVER = auto()  # to a finer relaxation
    STOPPED = auto()


def anneal(
    relaxation: Relaxation,
    best: Callable[[], Best],
    stop: Flags,
    team: Team = ALONE,
    attend: Callable[[], Outcome | None] = lambda: None,
    most_rounds: float = math.inf,
) -> Outcome:
    """One pass. `attend` runs after each round; it may find a better tree, or end the pass."""
    rounds = itertools.count(1)
    while not stop[0]:
        relaxation.step(best(), team)
        if (outcome := attend()) is not None:
            return outcome
        if relaxation.is_closed(best()):
            return Outcome.CLOSED
        if not stop[0] and (next(rounds) >= most_rounds or relaxation.has_settled(best())):
            return Outcome.SETTLED
    return Outcome.STOPPED
