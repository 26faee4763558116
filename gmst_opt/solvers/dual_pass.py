"""The one loop that steps a relaxation, from warm until it tails off."""

import itertools
import math
from collections.abc import Callable
from enum import Enum, auto

from gmst_opt.bounds.relaxation import Best, Relaxation
from gmst_opt.core.arrays import Flags
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool


class PassEnd(Enum):
    CLOSED = auto()  # the subproblem has no better tree
    TAILED_OFF = auto()  # more rounds would leave most of the gap open
    REFINED = auto()  # to a finer relaxation
    STOPPED = auto()


def run_pass(
    relaxation: Relaxation,
    best: Callable[[], Best],
    stop: Flags,
    workers: ThreadPool = ONE_THREAD,
    attend: Callable[[], PassEnd | None] = lambda: None,
    most_rounds: float = math.inf,
) -> PassEnd:
    """One pass. `attend` runs after each round; it may find a better tree, or end the pass."""
    rounds = itertools.count(1)
    while not stop[0]:
        relaxation.step(best(), workers)
        if (outcome := attend()) is not None:
            return outcome
        if relaxation.is_closed(best()):
            return PassEnd.CLOSED
        if not stop[0] and (next(rounds) >= most_rounds or relaxation.has_tailed_off(best())):
            return PassEnd.TAILED_OFF
    return PassEnd.STOPPED
