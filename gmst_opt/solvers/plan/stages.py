"""How each relaxation is driven. Gaps count in usual edges."""

import math
from typing import NamedTuple

# Iterations join the roundings while this share of the bound stays open.
LOOSE_GAP = 0.02
# On more arcs, HiGHS is much slower than splitting again.
STALLED_ARCS = 1000


class Searches(NamedTuple):
    """The primal heuristics between the rounds at the root."""

    every: int = 6  # rounds; the fractional solution changes little in fewer
    roundings: int = 1  # at a time
    loose_iterations: int = 0  # that join them, after as many rounds, while the gap is loose
    on_all_threads: bool = False  # in place of those figures, and more in each pass
    rounding: str | None = None  # the stage's own, which mostly takes the place of those roundings


class Passes(NamedTuple):
    """When a dual that has tailed off is reheated."""

    worth_repeating: float = 0.3  # a pass is repeated if it gains this share of the gap it leaves,
    narrow_gap: float = 0.0  # and that gap is wider than this
    most_effort: int = 1  # each pass takes twice the steps and searches, up to this factor
    persists: bool = False  # until then, whatever a pass gains
    adds_long_cuts: bool = False  # after the first, whose x is so warm that it violates very many


class Branching(NamedTuple):
    widest_gap: float = math.inf  # on which branching has a chance
    gives_up: bool = True  # on a wider one, once passes gain no more; or else it branches anyway
    most_arcs: float = math.inf  # with more, only a narrow gap is branched on
    widest_range: float = math.inf  # of the edges; beyond it, a later route is more precise
    in_turn: bool = False  # a child needs all threads, and follows the route like the root
    probes: bool = False  # strong branching
    headway: float = 0.05  # a split stalls unless it closes this share of the gap
    # With at most this many arcs for each group, a node stalls on ties, so a finisher may take it.
    tied_arcs: int = 0


class Stage(NamedTuple):
    searches: Searches = Searches()
    passes: Passes = Passes()
    branching: Branching = Branching()
    finisher: str | None = None  # is tried after each round at the root, and at each node
    on_stall: str | None = None  # the finisher for a small node at which branching stalls


IN_REGIONS = Stage(
    Searches(every=8, on_all_threads=True),  # which takes about a third of the time
    Passes(worth_repeating=1 / 9, narrow_gap=0.1, most_effort=8),
    Branching(
        widest_gap=2.0,
        most_arcs=300_000,  # each open subproblem keeps a copy of its arcs
        widest_range=2**9,  # potentials are as high as the longest edge, and in single precision
        probes=True,  # among many clusters, most that look undecided are merely tied
        headway=0.2,  # one more pass alone often gains a tenth
        tied_arcs=3,
    ),
    on_stall="cuts",
)
STAGES = {
    "cuts": Stage(on_stall="highs"),
    "flows": Stage(finisher="subsets", on_stall="cuts"),
    "cells": Stage(passes=Passes(worth_repeating=math.inf), branching=Branching(in_turn=True)),
    "regions": IN_REGIONS._replace(passes=IN_REGIONS.passes._replace(adds_long_cuts=True)),
    "boxes": IN_REGIONS,
    "admm": Stage(
        Searches(every=1, roundings=2, loose_iterations=4, rounding="rens"),
        Passes(narrow_gap=0.5),
        Branching(most_arcs=5000, gives_up=False),
        finisher="blocks",
    ),
}
# Between intermixed clusters flows go a long way, and the first pass cools before they arrive.
INTERMIXED = STAGES | {
    "cells": Stage(
        Searches(every=10, on_all_threads=True),
        Passes(worth_repeating=0.02, most_effort=8, persists=True),
        Branching(in_turn=True),
    )
}
WITH_DEGREES = dict.fromkeys(
    ("cells", "boxes"), Stage(Searches(roundings=2), Passes(worth_repeating=1 / 9, most_effort=4))
)


def unfinished(stage: Stage) -> Stage:
    """Without its finisher, or any other instance to solve."""
    return stage._replace(searches=stage.searches._replace(rounding=None), finisher=None)
