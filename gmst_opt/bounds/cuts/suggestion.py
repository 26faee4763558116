"""The dual on cuts as a guide for HiGHS. It fixes no arc, and its bound is not used.

A cut is valid whoever finds it, so a poor or faulty suggestion only costs time.
"""

import math
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.dual import CutDual
from gmst_opt.bounds.cuts.pool import Cuts, copy_cuts, merge_twins, renumbering, select
from gmst_opt.bounds.cuts.pricing import price
from gmst_opt.core.arrays import Flags
from gmst_opt.graph.digraph import Digraph
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import ThreadPool

# The dual cools until its smoothing is this share of the tree, or for this many rounds.
FINE_ENOUGH, MOST_ROUNDS = 1e-4, 150
# It suggests the arcs whose excess is under this share of a mean edge.
SMALL_EXCESS = 0.12
# Under a time limit it leaves the rest to HiGHS.
TIME_SHARE = 0.5


class Suggestion(NamedTuple):
    cuts: Cuts
    arcs: Flags


def suggestion_for(digraph: Digraph, run: Run) -> Suggestion:
    """The cuts that bind near the relaxation's optimum, and the arcs that it is likely to use."""
    arcs, best = digraph.arcs, run.best
    dual = CutDual(arcs, ascend(arcs, run.stop), run.stop)
    dual.fixes_arcs = False
    if dual.bound == math.inf:  # some group has no arc
        return Suggestion(dual.cuts, np.ones(len(arcs.cost), np.bool_))
    total = 1.5 * dual.bound if best is None else (best.cost - digraph.offset) / digraph.unit
    edges = run.problem.num_clusters if best is None else len(best.vertices)
    dual.heat_for(total * run.problem.num_clusters / edges)
    deadline = run.seconds + TIME_SHARE * run.seconds_left
    if total > 0:
        with ThreadPool(run.params.threads) as workers:
            for _ in range(MOST_ROUNDS):
                dual.step(math.inf, workers)
                if dual.smoothing <= FINE_ENOUGH * total or run.stopped or run.seconds > deadline:
                    break
    cuts = copy_cuts(dual.cuts, 0, 1)
    merge_twins(cuts, len(arcs.cost))
    every_arc = renumbering(np.ones(len(arcs.cost), np.bool_))
    select(cuts, cuts.multiplier[: cuts.size[0]] > 0, every_arc, cuts)
    return Suggestion(cuts, price(arcs, cuts).excess <= SMALL_EXCESS * total / edges)
