"""Cells as a stage of a proof: they bound large clusters until the edges left can be listed."""

from functools import partial

import numpy as np

from gmst_opt.bounds import schedule
from gmst_opt.bounds.cells.annealing import CellAnnealing
from gmst_opt.bounds.cells.dual import CellDual
from gmst_opt.bounds.flows.dual import FlowDual
from gmst_opt.bounds.flows.relaxation import OnFlows
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.relaxation import Best, ChildMaker, Relaxation
from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.instance import costs_of, is_integral
from gmst_opt.graph.digraph import keep_nodes
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import ALONE, Team

# Edges are listed once a round on them costs no more than one on the cells: pricing a listed edge
# takes as long as passing this many pairs of cells.
PAIRS_AN_EDGE = 40
# Listing is not even tried while the gap is wider than this many mean edges.
WIDEST_GAP = 0.5


class Unlisted(Relaxation):
    """What a matrix of cells and their boxes share."""

    phase = "cells"
    dual: CellAnnealing

    def __init__(self, problem: Problem, run: Run, dual: CellAnnealing) -> None:
        self.problem, self.run, self.dual = problem, run, dual
        self.scale = dual.scale._replace(integral=is_integral(problem.instance))
        if problem.degrees is not None and dual.tolls is None:
            dual.limit_degrees(int(problem.degrees.most.max()))

    @property
    def size(self) -> int:
        return self.dual.core_size

    def step(self, best: Best, team: Team) -> None:
        self.dual.step(self.scale.cutoff(best))

    def reheat(self, best: Best, effort: int) -> None:
        self.dual.reheat(self.scale.cutoff(best))
        self.dual.steps = effort * schedule.STEPS

    def weights(self) -> Floats:
        cells, weights = self.dual.cells, np.zeros(self.problem.instance.num_vertices)
        weights[cells.vertices[cells.start[:-1]]] = self.dual.mass
        return weights

    def statistics(self) -> dict[str, int]:
        return {"cells": len(self.dual.mass)}


class OnCells(Unlisted):
    name = "cells"
    dual: CellDual

    def refined(self, best: Best, has_tailed_off: bool) -> OnFlows | None:
        dual, cutoff = self.dual, self.scale.cutoff(best)
        if (
            not has_tailed_off
            and cutoff - dual.bound >= WIDEST_GAP * cutoff / dual.cells.graph.clusters
        ):
            return None
        most = limits.ARCS // 2 if has_tailed_off else len(dual.mass) ** 2 // PAIRS_AN_EDGE
        edges = dual.surviving_edges(cutoff, most)
        return None if edges is None or self.run.stopped else self._on_edges(edges)

    def pairs(self, best: Best) -> Ints | None:
        self.dual.team = ALONE  # the route's threads have ended
        return self.dual.surviving_edges(self.scale.cutoff(best), limits.ARCS // 2)

    def halves(self, best: Best) -> list[ChildMaker]:
        kept, cells, log = self.dual.halves(), self.dual.cells, self.dual.log
        side = cells.vertices[np.repeat(~kept[0], np.diff(cells.start))]
        logs = (None, None) if log is None else log.split(side)
        return [partial(self._restricted, *half) for half in zip(kept, logs, strict=True)]

    def _restricted(self, kept: Flags, log: ProofLog | None, best: Best) -> "OnCells":
        return OnCells(
            self.problem, self.run, self.dual.restricted(kept, self.scale.cutoff(best), log)
        )

    def _on_edges(self, edges: Ints) -> OnFlows:
        problem, cells, count = self.problem, self.dual, self.problem.instance.num_vertices
        keys = np.unique(edges.min(axis=1).astype(np.int64) * count + edges.max(axis=1))
        ends = np.column_stack(np.divmod(keys, count))
        digraph = problem.digraph(ends, costs_of(problem.instance, ends))
        kept = np.isin(digraph.vertex, ends) | (digraph.vertex < 0)
        kept[digraph.arcs.group_of == problem.root] = True
        kept[digraph.arcs.node_start[:-1]] = True  # a group without arcs still needs a node
        digraph = keep_nodes(digraph, kept)
        self.run.statistics["arcs_after_reduction"] = len(digraph.arcs.cost)
        potentials, unit = cells.potentials_of(digraph.vertex[:-1]), cells.unit / digraph.unit
        heat = cells.schedule.temperature * unit
        flows = FlowDual.rescaled(digraph.arcs, potentials, unit, heat, cells.stop)
        flows.work, flows.log = cells.work, cells.log
        if cells.log is not None:
            cells.log.restate(problem, digraph)
        return OnFlows(problem, digraph, flows)


def on_cells(problem: Problem, run: Run, team: Team, log: ProofLog | None) -> OnCells:
    run.enter("cells")
    return OnCells(
        problem, run, CellDual(problem.graph, problem.root, run.cost, team, run.stop, log)
    )
