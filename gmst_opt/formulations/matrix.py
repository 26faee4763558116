"""A Pyomo model as a matrix that HiGHS can represent, and the test of an answer against it."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.errors import SolverError
from gmst_opt.formulations.base import Model

# HiGHS's tolerances are absolute, so each row is scaled until its least coefficient is about 1.
# Where the largest is then above this, those tolerances no longer tell the least from zero.
WIDEST_ROW = 2.0**31
# A row of whole variables holds within this share of its terms; any other, within HiGHS's own.
WHOLE_TOLERANCE, REAL_TOLERANCE = 1e-12, 2e-6
_LOCK = threading.RLock()


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Pyomo keeps global state while it builds and compiles, and logs to standard output."""
    with _LOCK, LoggingIntercept(module="pyomo", level=logging.ERROR) as log:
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
        for row in np.flatnonzero(~((self.lower - room <= sums) & (sums <= self.upper + room)))[:1]:
            return str(self.constraints[row].name)
        inside = (self.least - REAL_TOLERANCE <= values) & (values <= self.most + REAL_TOLERANCE)
        return None if inside.all() else str(self.variables[inside.argmin()].name)


def matrix_of(model: Model) -> Matrix | None:
    """None if a constraint without variables is false."""
    try:
        with quiet_pyomo():
            form = LinearStandardFormCompiler().write(
                model, format=StandardFormFormat.MIXED_STANDARD_FORM
            )
    except InfeasibleConstraintException:
        return None
    except (ValueError, TypeError) as error:
        raise SolverError(f"HiGHS solves linear models with finite numbers only: {error}") from None
    variables, constraints = form.columns, [row.constraint for row in form.rows]
    _require_intervals(variables)
    rows, right = _scaled(sparse.csr_array(form.A), np.array(form.rhs, np.float64), constraints)
    sense = np.array([row.bound_type for row in form.rows])
    bounds = np.array([variable.bounds for variable in variables], np.float64).reshape(-1, 2)
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    arcs = list(model.x.values())
    return Matrix(
        rows.tocsc(),
        np.where(sense > 0, -np.inf, right),
        np.where(sense < 0, np.inf, right),
        constraints,
        variables,
        np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        np.array([variable.is_integer() for variable in variables], np.bool_),
        np.array([column_of.get(id(x), -1) for x in arcs], np.int32),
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


def _scaled(rows: Any, right: Floats, constraints: list[Any]) -> tuple[Any, Floats]:
    """By powers of two, which is exact."""
    rows.eliminate_zeros()
    sizes, counts = np.abs(rows.data), np.diff(rows.indptr)
    least, largest = np.ones((2, len(right)))
    if len(sizes):
        firsts = rows.indptr[:-1][counts > 0]
        least[counts > 0] = np.minimum.reduceat(sizes, firsts)
        largest[counts > 0] = np.maximum.reduceat(sizes, firsts)
    for row in np.flatnonzero(~np.isfinite(largest) | np.isnan(right))[:1]:
        raise SolverError(
            f"the constraint {constraints[row].name} holds a number that is not finite"
        )
    for row in np.flatnonzero(largest > WIDEST_ROW * least)[:1]:
        raise SolverError(
            f"HiGHS cannot represent the constraint {constraints[row].name}: its coefficients "
            f"range from {least[row]:g} to {largest[row]:g}"
        )
    shift = 1 - np.frexp(least)[1]
    rows.data = np.ldexp(rows.data.astype(np.float64), np.repeat(shift, counts))
    with np.errstate(over="ignore"):
        return rows, np.clip(np.ldexp(right, shift), -1e19, 1e19)
