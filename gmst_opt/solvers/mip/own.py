"""HiGHS on a user's formulation. Its trees are verified, and its bounds prove nothing.

A formulation may be too weak, and admit what is no tree; or too strong, and exclude the optimum.
So our own bound proves the optimum afterwards, and the model is then judged against that.
"""

import math
from dataclasses import replace

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError, SolverError
from gmst_opt.formulations.highs import Highs
from gmst_opt.formulations.matrix import Matrix, matrix_of
from gmst_opt.formulations.own import Connect, build_own
from gmst_opt.graph.arborescence import arcs_of_tree, tree_of_arcs
from gmst_opt.runtime.plugins import name_of
from gmst_opt.runtime.run import Run, raise_if_stopped
from gmst_opt.solvers.mip.formulation import ModelRun, save

TOO_WEAK, TOO_STRONG = "admits a solution that is no tree", "excludes the optimum"


def solve_own(connect: Connect, task: ModelRun) -> None:
    run, digraph = task.run, task.digraph
    run.statistics.formulation_fault = None
    run.statistics.model_finished = False
    run.enter("building model")
    model = build_own(connect, digraph, run.stop)
    save(model, run)
    matrix = compiled_own(connect, model, run)
    if matrix is None:
        run.statistics.model_finished = True
        run.statistics.model_seconds = run.seconds
        _note_bound(task, math.inf)
        return
    solver = Highs(matrix, digraph, run.stop, run.params.threads, run.params.seed)
    run.statistics.variables = solver.variables
    run.statistics.constraints = solver.constraints
    run.enter("relaxation")
    if solver.relax(run.seconds_left)[1] is not None:
        run.statistics.lp_bound = digraph.offset + digraph.unit * solver.relaxed_value
    start = _completed_start(task, matrix)
    raise_if_stopped(run.stop)
    run.enter("HiGHS")

    def verify(values: Floats) -> None:
        x = matrix.x_of(values)
        if tree_of_arcs(run.problem, digraph, x) is None:
            run.statistics.formulation_fault = TOO_WEAK
        task.offer(x)

    outcome = solver.solve(
        run.seconds_left, start, math.inf, verify, lambda b: _note_bound(task, b)
    )
    _note_bound(task, outcome.bound)
    run.statistics.warm_start_accepted = outcome.start_accepted
    run.statistics.highs_nodes = outcome.nodes
    run.statistics.model_finished = outcome.finished
    run.statistics.model_seconds = run.seconds


def compiled_own(connect: Connect, model: object, run: Run) -> Matrix | None:
    """None if a constraint is plainly false."""
    try:
        return matrix_of(model, run.stop)
    except SolverError as failure:
        raise InputError(f"the formulation {name_of(connect)}: {failure}") from None


def judge_own(run: Run) -> None:
    """Once our own bound has had its turn."""
    statistics = run.statistics
    bound = math.inf if statistics.model_infeasible else statistics.model_bound
    if run.best is not None and bound is not None and bound > run.cost + run.best.tolerance:
        statistics.formulation_fault = statistics.formulation_fault or TOO_STRONG
    is_right = statistics.model_finished and statistics.formulation_fault is None
    if is_right and run.bound >= run.cost and not statistics.closed_before_model:
        statistics.proved_by_highs = True


def _note_bound(task: ModelRun, bound: float) -> None:
    if bound == math.inf:
        task.run.statistics.model_infeasible = True
    elif bound > -math.inf:
        task.run.statistics.model_bound = task.digraph.true_bound(bound)


def _completed_start(task: ModelRun, matrix: Matrix) -> Floats | None:
    """Only the user knows their variables, so HiGHS finds values for them with x fixed."""
    run = task.run
    if not task.is_warm or run.best is None:
        return None
    x = np.zeros(len(matrix.column_of_arc))
    x[arcs_of_tree(task.digraph, run.best)] = 1.0
    is_free, least, most = matrix.column_of_arc >= 0, matrix.least.copy(), matrix.most.copy()
    least[matrix.column_of_arc[is_free]] = most[matrix.column_of_arc[is_free]] = x[is_free]
    fixed = Highs(
        replace(matrix, least=least, most=most),
        task.digraph,
        run.stop,
        run.params.threads,
        run.params.seed,
    )
    return fixed.solve(run.seconds_left, None, math.inf, lambda _: None).values
