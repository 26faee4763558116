"""A Pyomo model as a matrix that HiGHS can represent, and the test of an answer against it."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.network import Port

from gmst_opt.core.arrays import Flags, Floats, Ints, first_true
from gmst_opt.core.errors import SolverError
from gmst_opt.formulations.base import Model
from gmst_opt.formulations.rows import WHOLE_TOLERANCE, RowCompiler
from gmst_opt.runtime.garbage import without_collection
from gmst_opt.runtime.run import NEVER

# A row with a real variable holds within HiGHS's own tolerance.
REAL_TOLERANCE = 2e-6
# A model with any other active component, such as a special ordered set, is refused.
KNOWN_COMPONENTS = {
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var, pyo.Expression, pyo.ExternalFunction),
    *(pyo.Param, pyo.RangeSet, pyo.Set, pyo.Suffix, Port),
}
_LOCK = threading.RLock()


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Pyomo keeps global state while it builds and compiles, and logs to standard output."""
    with _LOCK, without_collection(), LoggingIntercept(module="pyomo", level=logging.ERROR) as log:
        yield
    if log.getvalue():
        logging.getLogger(__name__).warning("Pyomo: %s", log.getvalue().strip())


@dataclass(frozen=True)
class Matrix:
    """`lower <= rows @ values <= upper`. An arc whose x is fixed has the column -1."""

    rows: Any  # compressed by columns
    lower: Floats
    upper: Floats
    constraints: list[Any]  # of each row
    variables: list[Any]  # of each column
    least: Floats
    most: Floats
    is_whole: Flags
    column_of_arc: Ints
    fixed_x: Floats

    def x_of(self, values: Floats) -> Floats:
        return np.where(
            self.column_of_arc >= 0, np.append(values, 0)[self.column_of_arc], self.fixed_x
        )

    def on_arcs(self, kept: Flags) -> tuple["Matrix | None", Ints]:
        """The model with the other arcs' x at zero, and the columns that it keeps.

        It is None if that breaks a bound, or a row that has nothing else.
        """
        is_kept, dropped = np.ones(len(self.variables), np.bool_), self.column_of_arc[~kept]
        is_kept[dropped[dropped >= 0]] = False
        columns, number = np.flatnonzero(is_kept), np.append(np.cumsum(is_kept) - 1, -1)
        rows = self.rows[:, columns].tocsr()
        is_used = np.diff(rows.indptr) > 0
        excludes_zero = (self.lower > 0) | (self.upper < 0)
        if (self.least[~is_kept] > 0).any() or excludes_zero[~is_used].any():
            return None, columns
        used = np.flatnonzero(is_used)
        part = Matrix(
            rows[used].tocsc(),
            self.lower[used],
            self.upper[used],
            [self.constraints[row] for row in used],
            [self.variables[column] for column in columns],
            self.least[columns],
            self.most[columns],
            self.is_whole[columns],
            number[self.column_of_arc[kept]].astype(np.int32),
            self.fixed_x[kept],
        )
        return part, columns

    def for_highs(self) -> "Matrix":
        """HiGHS could take a coefficient under 1 for zero. So it goes, and its row's limits widen
        by what its term can be. Answers are still tested against the true rows."""
        is_tiny = np.abs(self.rows.data) < 1
        if not is_tiny.any():
            return self
        entries, rows = self.rows.tocoo(), self.rows.copy()
        row, column = entries.row[is_tiny], entries.col[is_tiny]
        terms = entries.data[is_tiny] * np.array([self.least[column], self.most[column]])
        if (at := first_true(~np.isfinite(terms).all(axis=0))) is not None:
            raise SolverError(
                f"HiGHS cannot represent the constraint {self.constraints[row[at]].name}: its "
                "coefficients range too widely, unless "
                f"{self.variables[column[at]].name} has bounds"
            )
        rows.data[is_tiny] = 0.0
        rows.eliminate_zeros()
        lower = self.lower - np.bincount(row, terms.max(axis=0), len(self.lower))
        upper = self.upper - np.bincount(row, terms.min(axis=0), len(self.upper))
        return replace(self, rows=rows, lower=lower, upper=upper)

    def current_values(self) -> Floats:
        return np.array([variable.value or 0 for variable in self.variables], np.float64)

    def assign(self, values: Floats) -> None:
        for variable, value, is_whole in zip(
            self.variables, values.tolist(), self.is_whole, strict=True
        ):
            variable.set_value(round(value) if is_whole else value, skip_validation=True)

    def rounded(self, values: Any) -> Floats:
        return np.where(self.is_whole, np.rint(values), values)

    def broken_by(self, values: Floats) -> str | None:
        """The name of a constraint or variable that does not hold; None if all do."""
        sums, sizes = self.rows @ values, abs(self.rows)
        terms = sizes @ np.abs(values)
        room = WHOLE_TOLERANCE * terms + REAL_TOLERANCE * (sizes @ (~self.is_whole).astype(float))
        is_met = (self.lower - room <= sums) & (sums <= self.upper + room)
        if (row := first_true(~is_met)) is not None:
            return str(self.constraints[row].name)
        inside = (self.least - REAL_TOLERANCE <= values) & (values <= self.most + REAL_TOLERANCE)
        return None if inside.all() else str(self.variables[inside.argmin()].name)


def matrix_of(model: Model, stop: Flags = NEVER) -> Matrix | None:
    """None if a constraint without variables is false."""
    if unknown := model.collect_ctypes(active=True) - KNOWN_COMPONENTS:
        kind = unknown.pop()
        raise SolverError(f"HiGHS solves linear models only, and takes no {kind.__name__}")
    arcs = list(model.x.values())
    is_free = np.array([not x.fixed for x in arcs], np.bool_)
    compiler = RowCompiler((x for x in arcs if not x.fixed), stop)
    try:
        with quiet_pyomo():
            rows = compiler.compile(model.component_data_objects(pyo.Constraint, active=True))
    except (ValueError, TypeError) as error:
        raise SolverError(f"HiGHS solves linear models with finite numbers only: {error}") from None
    if rows is None:
        return None
    variables = compiler.variables
    _require_intervals(variables)
    bounds = np.array([variable.bounds for variable in variables], np.float64).reshape(-1, 2)
    return Matrix(
        rows.coefficients.tocsc(),
        rows.lower,
        rows.upper,
        rows.constraints,
        variables,
        np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        np.array([variable.is_integer() for variable in variables], np.bool_),
        np.where(is_free, np.cumsum(is_free) - 1, -1).astype(np.int32),
        np.array([x.value if x.fixed else 0 for x in arcs], np.float64),
    )


def _require_intervals(variables: list[Any]) -> None:
    for variable in {id(variable.domain): variable for variable in variables}.values():
        first, _, step = variable.domain.get_interval()
        is_whole = step == 1 and (first is None or not math.isfinite(first) or first % 1 == 0)
        if step != 0 and not is_whole:
            raise SolverError(
                f"HiGHS cannot represent the domain of {variable.name}: it takes only intervals "
                "of real or of whole numbers"
            )
