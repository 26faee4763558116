"""The HiGHS adapter: compiles a Pyomo model to a matrix, and solves it under tight tolerances.

Pyomo's own interfaces redirect the process's output while they solve, cannot be stopped from
another thread, and do not say whether a start was accepted.
"""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse  # noqa: F401  (Pyomo would import it later, on the solver's clock)

from gmst_opt.bounds.cuts import Cuts, entries_of
from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.core.errors import SolverError
from gmst_opt.formulations.base import Model
from gmst_opt.graph.digraph import Digraph

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound)
CUT_SHORT = (Status.kTimeLimit, Status.kInterrupt)
# HiGHS's tolerances are absolute, so costs are scaled until the largest is about this ...
LARGEST_COST = 2.0**19
# ... and this much, a hundred times those tolerances, is taken off any bound that it reports.
MARGIN = 1e-4
# Only the log tells whether HiGHS took a start as it stood.
START_ACCEPTED = re.compile(
    r"MIP start solution is feasible|feasibility of MIP solution.*: feasible"
)


class Outcome(NamedTuple):
    bound: float
    finished: bool
    start_accepted: bool
    nodes: int


class Highs:
    """Bounds and cutoffs are in the digraph's units, and x is indexed by its arcs."""

    def __init__(
        self, model: Model, digraph: Digraph, stop: Flags, threads: int, seed: int
    ) -> None:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM
        )
        self._columns = form.columns
        column_of = {id(variable): column for column, variable in enumerate(form.columns)}
        self._x = np.array(
            [column_of.get(id(variable), -1) for variable in model.x.values()], np.int32
        )
        self._fixed_x = np.array([variable.value or 0 for variable in model.x.values()], np.float64)
        self.constraints, self.variables = (int(count) for count in form.A.shape)
        costs = form.c.toarray()[0] / digraph.unit
        self._constant = (float(form.c_offset[0]) - digraph.offset) / digraph.unit
        largest = float(np.abs(costs).max(initial=0.0)) or 1.0
        self._scale = 2.0 ** math.floor(math.log2(LARGEST_COST / largest))
        if digraph.integral:
            self._scale = min(self._scale, 1.0)

        self._stop = stop
        self._highs: Any = highspy.Highs()
        self._set(log_to_console=False, threads=threads, random_seed=seed % 2**31)
        self._set(mip_rel_gap=0.0, mip_abs_gap=0.0)
        sense = np.array([row.bound_type for row in form.rows])
        right, matrix = np.array(form.rhs, np.float64), form.A.tocsc()
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_, lp.col_cost_ = (
            self.variables,
            self.constraints,
            costs * self._scale,
        )
        lp.col_lower_ = [-math.inf if column.lb is None else column.lb for column in form.columns]
        lp.col_upper_ = [math.inf if column.ub is None else column.ub for column in form.columns]
        lp.row_lower_, lp.row_upper_ = (
            np.where(sense > 0, -np.inf, right),
            np.where(sense < 0, np.inf, right),
        )
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
            matrix.indptr,
            matrix.indices,
            matrix.data,
        )
        if self._highs.passModel(lp) == highspy.HighsStatus.kError:
            raise SolverError("HiGHS rejected the model")
        self._highs.cbSimplexInterrupt += self._poll
        self._highs.cbMipInterrupt += self._poll

    def relax(self, seconds: float) -> tuple[float, Floats | None]:
        """The value and x of the linear relaxation; x is None if there is none in time."""
        status = self._run(seconds)
        if status != Status.kOptimal:
            return (math.inf if status in INFEASIBLE else -math.inf), None
        value = self._unscaled(self._highs.getInfo().objective_function_value)
        return value, self._arcs_of(self._highs.getSolution().col_value)

    def add_cuts(self, cuts: Cuts) -> None:
        """Add rows for the relaxation only; the Pyomo model is left as it is."""
        count, entries = int(cuts.size[0]), entries_of(cuts)
        signs = np.repeat(np.tile([1.0, -1.0], count), np.diff(cuts.start[: 2 * count + 1]))
        starts, columns = cuts.start[: 2 * count : 2].astype(np.int32), self._x[cuts.arcs[:entries]]
        self._highs.addRows(
            count, np.zeros(count), np.full(count, np.inf), entries, starts, columns, signs
        )

    def drop_slack_cuts(self) -> Flags:
        """Delete the added rows that do not bind, and tell which are kept."""
        kept: Flags = np.array(self._highs.getSolution().row_value[self.constraints :]) < 1e-6
        slack = (self.constraints + np.flatnonzero(~kept)).astype(np.int32)
        self._highs.deleteRows(len(slack), slack)
        return kept

    def solve(
        self,
        seconds: float,
        warm: bool,
        cutoff: float,
        found: Callable[[Floats], None],
        bounded: Callable[[float], None] = lambda bound: None,
    ) -> Outcome:
        """Branch until the gap is zero. If `warm`, the model's current values are the start."""
        highs, log = self._highs, []
        whole = np.array([column.is_integer() for column in self._columns], np.uint8)
        highs.clearSolver()
        highs.changeColsIntegrality(len(whole), np.arange(len(whole), dtype=np.int32), whole)
        objective_bound = (cutoff - self._constant) * self._scale + 2 * MARGIN
        self._set(objective_bound=objective_bound)
        if warm:
            start = highspy.HighsSolution()
            start.col_value = [column.value for column in self._columns]
            highs.setSolution(start)
        highs.cbLogging += lambda event: log.append(event.message)
        highs.cbMipImprovingSolution += lambda event: found(
            self._arcs_of(event.data_out.mip_solution)
        )
        highs.cbMipInterrupt += lambda event: bounded(
            self._unscaled(min(event.data_out.mip_dual_bound, objective_bound))
        )
        status, info = self._run(seconds), highs.getInfo()
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            values = highs.getSolution().col_value
            found(self._arcs_of(values))
            for column, value in zip(self._columns, values, strict=True):
                column.set_value(
                    round(value) if column.is_integer() else value, skip_validation=True
                )
        bound = math.inf if status in INFEASIBLE else info.mip_dual_bound
        if status in CUT_SHORT and info.mip_node_count < 0:  # stopped before it had any bound
            bound = -math.inf
        accepted = any(START_ACCEPTED.search(line) for line in log)
        return Outcome(
            self._unscaled(min(bound, objective_bound)),
            status not in CUT_SHORT,
            accepted,
            max(info.mip_node_count, 0),
        )

    def _run(self, seconds: float) -> Any:
        self._set(time_limit=self._highs.getRunTime() + seconds)
        self._highs.run()
        status = self._highs.getModelStatus()
        if status not in (Status.kOptimal, *INFEASIBLE, *CUT_SHORT):
            raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
        return status

    def _poll(self, event: Any) -> None:
        if self._stop[0]:
            event.interrupt()

    def _set(self, **options: float) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _unscaled(self, bound: float) -> float:
        return (bound - MARGIN) / self._scale + self._constant

    def _arcs_of(self, values: Any) -> Floats:
        return np.where(self._x >= 0, np.asarray(values)[self._x], self._fixed_x)
