"""Directed cuts, added as they are found violated.

HiGHS cannot ask for more cuts while it branches. The depths of the Miller-Tucker-Zemlin model rule
out whatever cycles the cuts so far allow, so the model is exact at any stage, for any solver.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from gmst_opt.bounds.cuts.pool import Cuts
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.formulations import mtz
from gmst_opt.formulations.base import ArcLists, Model, total
from gmst_opt.graph.digraph import Arcs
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


def add_short_cuts(model: Model, arcs: Arcs, cuts: Cuts, chosen: Ints) -> None:
    """As the rows `model.root_cuts`. Where a cut has most arcs into a node, it takes the node's y
    less the others, which on a complete graph makes it far shorter."""
    x, y, degree = list(model.x.values()), list(model.y.values()), np.diff(arcs.in_start)
    model.root_cuts = pyo.ConstraintList()
    for cut in chosen.tolist():
        first, middle, end = cuts.start[2 * cut : 2 * cut + 3]
        of_arc = np.zeros(len(x))
        of_arc[cuts.arcs[first:middle]] += 1
        of_arc[cuts.arcs[middle:end]] -= 1
        sums = np.bincount(arcs.head, of_arc, len(degree))
        of_node = np.sign(sums) * (2 * np.abs(sums) > degree)
        of_arc -= of_node[arcs.head]
        on_arcs, on_nodes = np.flatnonzero(of_arc), np.flatnonzero(of_node)
        terms = LinearExpression(
            linear_coefs=[*of_arc[on_arcs].tolist(), *of_node[on_nodes].tolist()],
            linear_vars=[*(x[arc] for arc in on_arcs), *(y[node] for node in on_nodes)],
        )
        model.root_cuts.add(terms >= 0)
