"""Directed cuts, added as they are found violated.

HiGHS cannot ask for more cuts while it branches. The depths of the Miller-Tucker-Zemlin model rule
out whatever cycles the cuts so far allow, so the model is exact at any stage, for any solver.
"""

from typing import Any

import pyomo.environ as pyo

from gmst_opt.bounds.cuts.pool import Cuts
from gmst_opt.core.arrays import Flags
from gmst_opt.formulations import mtz
from gmst_opt.formulations.base import ArcLists, Model, total
from gmst_opt.runtime.run import NEVER, raise_if_stopped

size = mtz.size
assign = mtz.assign


def connect(model: Model, network: ArcLists) -> None:
    model.cuts = pyo.ConstraintList()
    mtz.connect(model, network)


def add_cuts(model: Model, cuts: Cuts, stop: Flags = NEVER) -> list[Any]:
    """Returns the new constraints. A cut that demands no arc gets none."""
    x, added = list(model.x.values()), []
    for cut in range(cuts.size[0]):
        raise_if_stopped(stop)
        first, middle, end = cuts.start[2 * cut : 2 * cut + 3]
        if middle < end:
            supply, demand = cuts.arcs[first:middle].tolist(), cuts.arcs[middle:end].tolist()
            added.append(model.cuts.add(total(x, supply) >= total(x, demand)))
    return added
