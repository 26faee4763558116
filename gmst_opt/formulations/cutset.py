"""Directed cuts, added as they are found violated.

HiGHS cannot ask for more cuts while it branches. The depths of the Miller-Tucker-Zemlin model rule
out whatever cycles the cuts so far allow, so the model is exact at any stage, for any solver.
"""

import pyomo.environ as pyo

from gmst_opt.bounds.cuts.pool import Cuts
from gmst_opt.formulations import mtz
from gmst_opt.formulations.base import Model, Network, total

size = mtz.size
assign = mtz.assign


def connect(model: Model, network: Network) -> None:
    model.cuts = pyo.ConstraintList()
    mtz.connect(model, network)


def add_cuts(model: Model, cuts: Cuts) -> None:
    for cut in range(cuts.size[0]):
        first, middle, end = cuts.start[2 * cut : 2 * cut + 3]
        if middle < end:
            supply, demand = cuts.arcs[first:middle].tolist(), cuts.arcs[middle:end].tolist()
            model.cuts.add(total(model.x, supply) >= total(model.x, demand))
