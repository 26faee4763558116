"""The HiGHS adapter: solves a model's matrix under tight tolerances, and verifies each answer.

Pyomo's own interfaces redirect the process's output while they solve, and cannot be stopped from
another thread.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np

from gmst_opt.bounds.cuts.pool import Cuts, entries_of
from gmst_opt.core.arrays import Flags, Floats, starts_of
from gmst_opt.core.errors import SolverError
from gmst_opt.formulations.matrix import Matrix
from gmst_opt.graph.digraph import Digraph

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound)
CUT_SHORT = (Status.kTimeLimit, Status.kInterrupt)
# HiGHS's tolerances are absolute, so costs are scaled until the largest is about this ...
LARGEST_COST = 2.0**19
# ... and this much, a hundred times those tolerances, is taken off any bound that it reports.
MARGIN = 1e-4
# For a second try, where an answer held only within the usual tolerance of 1e-6.
TIGHTEST_TOLERANCE = 1e-10
# A contradiction that takes more nodes than this is left to the whole search.
QUICK_NODES = 200


class MipResult(NamedTuple):
    bound: float
    finished: bool
    start_accepted: bool
    nodes: int
    values: Floats | None  # of the best verified solution


class Objective:
    """The costs of a matrix's columns, at a scale that suits HiGHS."""

    def __init__(self, matrix: Matrix, digraph: Digraph) -> None:
        costs, is_free = np.zeros(len(matrix.variables)), matrix.column_of_arc >= 0
        costs[matrix.column_of_arc[is_free]] = digraph.arcs.cost[is_free]
        self.constant = math.fsum(digraph.arcs.cost * matrix.fixed_x)
        self.scale = 2.0 ** math.floor(math.log2(LARGEST_COST / (costs.max(initial=0.0) or 1.0)))
        if digraph.integral:
            self.scale = min(self.scale, 1.0)
        self.costs = costs * self.scale

    def unscaled(self, value: float) -> float:
        return value / self.scale + self.constant

    def safe_bound(self, value: float) -> float:
        """No cost is negative, so zero needs no margin."""
        return self.unscaled(max(value - MARGIN, 0.0))


def new_highs(stop: Flags, threads: int, seed: int) -> Any:
    """A silent solver that wants a gap of zero, and gives up once `stop` is set."""

    def poll(event: Any) -> None:
        if stop[0]:
            event.interrupt()

    highs: Any = highspy.Highs()
    set_options(highs, log_to_console=False, threads=threads, random_seed=seed % 2**31)
    set_options(highs, mip_rel_gap=0.0, mip_abs_gap=0.0)
    highs.cbSimplexInterrupt += poll
    highs.cbMipInterrupt += poll
    return highs


def set_options(highs: Any, **options: float | str) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def run_for(highs: Any, seconds: float) -> Any:
    """Returns the model's status."""
    set_options(highs, time_limit=highs.getRunTime() + seconds)
    highs.run()
    status = highs.getModelStatus()
    if status not in (Status.kOptimal, *INFEASIBLE, *CUT_SHORT):
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    return status


def takes_start(highs: Any, values: Floats) -> bool:
    solution = highspy.HighsSolution()
    solution.col_value = values
    return bool(highs.setSolution(solution) != highspy.HighsStatus.kError)


class Highs:
    """Bounds and cutoffs are in the digraph's units, and x is indexed by its arcs."""

    def __init__(
        self,
        matrix: Matrix,
        digraph: Digraph,
        stop: Flags,
        threads: int,
        seed: int,
        **options: Any,
    ) -> None:
        self.matrix = matrix
        self.constraints, self.variables = (int(count) for count in matrix.rows.shape)
        self.relaxed_value = -math.inf  # of the last relaxation, without any margin
        self._objective = Objective(matrix, digraph)
        self._highs = new_highs(stop, threads, seed)
        set_options(self._highs, **options)
        _pass_model(self._highs, matrix, self._objective.costs)

    def relax(self, seconds: float) -> tuple[float, Floats | None]:
        """The value and x of the linear relaxation; x is None if there is none in time."""
        status = run_for(self._highs, seconds)
        if status != Status.kOptimal:
            return (math.inf if status in INFEASIBLE else -math.inf), None
        value = self._highs.getInfo().objective_function_value
        self.relaxed_value = self._objective.unscaled(value)
        x = self.matrix.x_of(np.asarray(self._highs.getSolution().col_value))
        return self._objective.safe_bound(value), x

    def add_cuts(self, cuts: Cuts) -> None:
        """Add rows to HiGHS only; the Pyomo model is left as it is."""
        count, matrix = int(cuts.size[0]), self.matrix
        sides, arcs = np.diff(cuts.start[: 2 * count + 1]), cuts.arcs[: entries_of(cuts)]
        signs = np.repeat(np.tile([1.0, -1.0], count), sides)
        cut = np.repeat(np.arange(2 * count) // 2, sides)
        lower = -np.bincount(cut, signs * matrix.fixed_x[arcs], count)
        free = matrix.column_of_arc[arcs] >= 0
        starts, columns = starts_of(cut[free], count)[:-1], matrix.column_of_arc[arcs[free]]
        self._highs.addRows(
            count, lower, np.full(count, np.inf), len(columns), starts, columns, signs[free]
        )

    def drop_slack_cuts(self) -> None:
        """Delete the added rows that do not bind."""
        solution, lower = self._highs.getSolution(), self._highs.getLp().row_lower_
        kept = (np.array(solution.row_value) - lower)[self.constraints :] < 1e-6
        slack = (self.constraints + np.flatnonzero(~kept)).astype(np.int32)
        self._highs.deleteRows(len(slack), slack)

    def solve(
        self,
        seconds: float,
        start: Floats | None,
        cutoff: float,
        found: Callable[[Floats], None],
        bounded: Callable[[float], None] = lambda bound: None,
    ) -> MipResult:
        """Branch until the gap is zero. `found` gets the values of each verified solution."""
        highs, matrix, objective = self._highs, self.matrix, self._objective
        limit = (cutoff - objective.constant) * objective.scale + 2 * MARGIN
        best: list[Floats] = []
        bounds = [-math.inf]

        def verify(raw: Any) -> str | None:
            values = matrix.rounded(np.asarray(raw))
            if (broken := matrix.broken_by(values)) is None:
                best[:] = [values]
                found(values)
            return broken

        def note_bound(event: Any) -> None:
            bounds[0] = max(bounds[0], min(event.data_out.mip_dual_bound, limit))
            bounded(objective.safe_bound(bounds[0]))

        _make_whole(highs, matrix)
        highs.cbMipImprovingSolution += lambda event: verify(event.data_out.mip_solution)
        highs.cbMipInterrupt += note_bound
        set_options(highs, objective_bound=limit)
        accepted = start is not None and matrix.broken_by(start) is None
        deadline = highs.getRunTime() + seconds
        for is_last in False, True:
            highs.clearSolver()
            if accepted and start is not None:
                accepted = takes_start(highs, start)
            status = run_for(highs, max(deadline - highs.getRunTime(), 0.0))
            info = highs.getInfo()
            has_answer = (
                info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
            )
            broken = verify(highs.getSolution().col_value) if has_answer else None
            if broken is None or status in CUT_SHORT:
                break
            if is_last:
                raise SolverError(
                    f"HiGHS's answer breaks {broken} by less than it can tell; rescale it"
                )
            set_options(
                highs,
                mip_feasibility_tolerance=TIGHTEST_TOLERANCE,
                primal_feasibility_tolerance=TIGHTEST_TOLERANCE,
            )
        bound = math.inf if status in INFEASIBLE else info.mip_dual_bound
        if status in CUT_SHORT:  # HiGHS then rounds up to a whole unit, which no margin would undo
            bound = bounds[0]
        elif bound == -math.inf:  # version 1.12 states none where its presolve proves the start
            bound = info.objective_function_value
        finished, nodes = status not in CUT_SHORT, max(info.mip_node_count, 0)
        return MipResult(
            objective.safe_bound(min(bound, limit)),
            finished,
            accepted,
            nodes,
            next(iter(best), None),
        )


def has_no_solution(matrix: Matrix, rows: Flags, stop: Flags) -> bool:
    """Whether HiGHS quickly shows that these rows alone cannot hold."""
    highs: Any = highspy.Highs()
    part = replace(
        matrix,
        rows=matrix.rows.tocsr()[np.flatnonzero(rows)].tocsc(),
        lower=matrix.lower[rows],
        upper=matrix.upper[rows],
        constraints=list(itertools.compress(matrix.constraints, rows)),
    )
    for name, value in ("log_to_console", False), ("threads", 1), ("mip_max_nodes", QUICK_NODES):
        highs.setOptionValue(name, value)
    _pass_model(highs, part, np.zeros(len(matrix.variables)))
    _make_whole(highs, matrix)
    highs.cbMipInterrupt += lambda event: event.interrupt(bool(stop[0]))
    highs.run()
    return bool(highs.getModelStatus() in INFEASIBLE)


def _pass_model(highs: Any, matrix: Matrix, costs: Floats) -> None:
    matrix = matrix.for_highs()
    lp, rows = highspy.HighsLp(), matrix.rows
    (lp.num_row_, lp.num_col_), lp.col_cost_ = rows.shape, costs
    lp.col_lower_, lp.col_upper_ = matrix.least, matrix.most
    lp.row_lower_, lp.row_upper_ = matrix.lower, matrix.upper
    lp.a_matrix_.start_ = rows.indptr
    lp.a_matrix_.index_ = rows.indices
    lp.a_matrix_.value_ = rows.data
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS rejected the model")


def _make_whole(highs: Any, matrix: Matrix) -> None:
    columns = np.arange(len(matrix.variables), dtype=np.int32)
    highs.changeColsIntegrality(len(columns), columns, matrix.is_whole.astype(np.uint8))
