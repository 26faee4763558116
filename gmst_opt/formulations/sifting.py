"""Solve a large linear program by sifting: HiGHS holds only the rows and columns that matter.

After each solve, the columns that its row duals price below zero come in, and so do the rows that
its solution violates. The bound is that of those duals on *all* columns, so it holds at any stage.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.formulations.highs import (
    CUT_SHORT,
    INFEASIBLE,
    Objective,
    new_highs,
    run_for,
    set_options,
    takes_start,
)
from gmst_opt.formulations.matrix import Matrix
from gmst_opt.formulations.rows import Rows
from gmst_opt.graph.digraph import Digraph

# HiGHS's own tolerances.
NEGATIVE, VIOLATED = -1e-7, 1e-6
# Most columns with a negative reduced cost are rivals, so only the best come in at a time.
MOST_NEW_COLUMNS = 1000


class Sifted(NamedTuple):
    """In the digraph's units. A solution costs at least `bound` plus its `reduced_costs`."""

    bound: float
    value: float  # of the rows and columns that HiGHS held
    values: Floats  # of each column
    reduced_costs: Floats  # of each column, or 0 where that is negative
    is_optimal: bool  # for all rows and columns


class Sifting:
    """The relaxation of a matrix whose variables all lie between 0 and 1."""

    def __init__(
        self, matrix: Matrix, digraph: Digraph, stop: Flags, threads: int, seed: int
    ) -> None:
        self.coefficients, self.lower, self.upper = matrix.rows.tocsr(), matrix.lower, matrix.upper
        self.is_infeasible = False
        self._objective = Objective(matrix, digraph)
        self._highs = new_highs(stop, threads, seed)
        self._rows: Ints = np.empty(0, np.int64)  # that HiGHS holds, in its order
        self._columns: Ints = np.empty(0, np.int64)
        set_options(self._highs, presolve="off")

    def append(self, rows: Rows) -> None:
        """New rows on the same variables, which HiGHS gets at once."""
        first, more = len(self.lower), rows.coefficients
        self.coefficients = sparse.vstack([self.coefficients, more], format="csr")
        self.lower = np.append(self.lower, rows.lower)
        self.upper = np.append(self.upper, rows.upper)
        self.hold_rows(np.arange(first, len(self.lower)))

    def hold_rows(self, rows: Ints) -> None:
        part = self.coefficients[rows][:, self._columns]
        self._highs.addRows(len(rows), self.lower[rows], self.upper[rows], *_entries(part))
        self._rows = np.append(self._rows, rows)

    def hold_columns(self, columns: Ints) -> None:
        part, count = self.coefficients[:, columns][self._rows].tocsc(), len(columns)
        costs = self._objective.costs[columns]
        self._highs.addCols(count, costs, np.zeros(count), np.ones(count), *_entries(part))
        self._columns = np.append(self._columns, columns)

    def takes_start(self, values: Floats) -> bool:
        return takes_start(self._highs, values[self._columns])

    def step(self, seconds: float) -> Sifted | None:
        """Solve once, and take in what is missing. None if time ran out, or it is infeasible."""
        while (status := run_for(self._highs, seconds)) in INFEASIBLE:
            missing = np.setdiff1d(np.arange(self.coefficients.shape[1]), self._columns)
            if not len(missing):
                self.is_infeasible = True
                return None
            self.hold_columns(missing)
        if status in CUT_SHORT:
            return None
        solution, objective = self._highs.getSolution(), self._objective
        values, duals = np.zeros(len(objective.costs)), np.zeros(len(self.lower))
        values[self._columns], duals[self._rows] = solution.col_value, solution.row_dual
        bound, reduced_costs = self._lagrangian(duals)
        value = objective.unscaled(self._highs.getInfo().objective_function_value)
        is_optimal = not self._take_in(values, reduced_costs)
        reduced_costs = np.maximum(reduced_costs, 0.0) / objective.scale
        return Sifted(objective.safe_bound(bound), value, values, reduced_costs, is_optimal)

    def _lagrangian(self, duals: Floats) -> tuple[float, Floats]:
        """The bound that any row duals prove, less its worst rounding, and the reduced costs."""
        sides = np.where(duals > 0, self.lower, self.upper)
        is_usable = np.isfinite(sides) & np.isfinite(duals)
        duals, sides = np.where(is_usable, duals, 0.0), np.where(is_usable, sides, 0.0)
        used = self.coefficients[np.flatnonzero(duals)]
        multipliers = duals[duals != 0]
        terms = 2 + np.bincount(used.indices, minlength=used.shape[1])
        sizes = self._objective.costs + np.abs(multipliers) @ abs(used)
        reduced_costs = self._objective.costs - multipliers @ used - 2.0**-53 * terms * sizes
        bound = math.fsum(duals * sides) + math.fsum(reduced_costs[reduced_costs < 0])
        return bound, reduced_costs

    def _take_in(self, values: Floats, reduced_costs: Floats) -> bool:
        sums = self.coefficients @ values
        is_violated = (sums < self.lower - VIOLATED) | (sums > self.upper + VIOLATED)
        is_violated[self._rows] = False
        is_negative = reduced_costs < NEGATIVE
        is_negative[self._columns] = False
        columns = np.flatnonzero(is_negative)
        if len(columns):
            self.hold_columns(columns[np.argsort(reduced_costs[columns])[:MOST_NEW_COLUMNS]])
        if is_violated.any():
            self.hold_rows(np.flatnonzero(is_violated))
        return bool(len(columns) or is_violated.any())


def _entries(part: Any) -> tuple[int, Ints, Ints, Floats]:
    return part.nnz, part.indptr[:-1].astype(np.int32), part.indices.astype(np.int32), part.data
