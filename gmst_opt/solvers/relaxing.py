"""A formulation's own linear relaxation: on every edge, and with no tree to cut it short."""

import math
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.cuts.suggestion import suggestion_for
from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.formulations import catalogue, cutset
from gmst_opt.formulations.base import Model
from gmst_opt.formulations.highs import Highs
from gmst_opt.formulations.matrix import matrix_of
from gmst_opt.formulations.own import Connect, build_own
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.prepared import Prepared
from gmst_opt.problem.params import Params
from gmst_opt.problem.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.mip.cutset import CutsetRelaxation
from gmst_opt.solvers.mip.formulation import ModelRun
from gmst_opt.solvers.mip.own import compiled_own
from gmst_opt.solvers.modelling import without_bound
from gmst_opt.solvers.preparing import prepare
from gmst_opt.solvers.supervision import supervise

SLACK = 1e-5  # a cut with less binds


class LinearRelaxation(NamedTuple):
    value: float | None = None  # unrounded; None if it is infeasible or the time ran out
    variables: int | None = None
    constraints: int | None = None  # for the cutset model, with the cuts that it took
    seconds: float = 0.0


class _WithoutTrees(ModelRun):
    """It takes no tree and no bound, so nothing ends the separation early."""

    def offer(self, x: Floats) -> None:
        pass

    def report_relaxation(self, bound: float, value: float) -> None:
        pass

    def report(self, bound: float) -> None:
        pass


def relaxation_of(problem: Problem, formulation: str | Connect, params: Params) -> LinearRelaxation:
    limits.require_at_most(2 * problem.num_edges, limits.MODEL_VARIABLES, "arcs without presolve")
    run = Run(problem, params)
    solution = supervise(run, lambda: _relax(run, formulation))
    if solution.stopped_by == "interrupt":
        raise KeyboardInterrupt
    found = solution.statistics
    return LinearRelaxation(found.lp_bound, found.variables, found.constraints, solution.seconds)


def add_binding_cuts(model: Model, prepared: Prepared, digraph: Digraph) -> None:
    """Give a cutset model those that bind at the optimum of its relaxation, and so its bound."""
    run = Run(prepared.problem, Params())
    task = _WithoutTrees(run, prepared.graph, digraph, False, -math.inf)
    if not np.diff(digraph.arcs.in_start[digraph.arcs.node_start]).all():
        return  # no arc enters some group
    relaxation = CutsetRelaxation(task, suggestion_for(digraph, run))
    if (sifted := relaxation.solve(None)) is None:
        return
    cuts, x = relaxation.cuts, relaxation.matrix.x_of(sifted.values)
    ends = cuts.start[: 2 * cuts.size[0] + 1]
    sums = np.diff(np.append(0.0, np.cumsum(x[cuts.arcs[: ends[-1]]]))[ends])
    is_binding = (sums[::2] - sums[1::2] < SLACK) & (np.diff(ends)[1::2] > 0)
    cutset.add_short_cuts(model, digraph.arcs, cuts, np.flatnonzero(is_binding))


def _relax(run: Run, formulation: str | Connect) -> None:
    if (prepared := prepare(run)) is None:
        return
    digraph = without_bound("none", prepared, run)
    if formulation == "cutset":
        task = _WithoutTrees(run, prepared.graph, digraph, False, -math.inf)
        sifted = CutsetRelaxation(task, suggestion_for(digraph, run)).solve(None)
        value = None if sifted is None else sifted.value
    else:
        value = _compact_value(run, formulation, digraph)
    if value is not None:
        run.statistics.lp_bound = digraph.offset + digraph.unit * value


def _compact_value(run: Run, formulation: str | Connect, digraph: Digraph) -> float | None:
    if isinstance(formulation, str):
        matrix = matrix_of(catalogue.build_model(formulation, digraph, run.stop), run.stop)
    else:
        matrix = compiled_own(formulation, build_own(formulation, digraph, run.stop), run)
    if matrix is None:
        return None
    solver = Highs(matrix, digraph, run.stop, run.params.threads, run.params.seed)
    run.statistics.variables, run.statistics.constraints = solver.variables, solver.constraints
    return None if solver.relax(run.seconds_left)[1] is None else solver.relaxed_value
