"""Compile Pyomo constraints into scaled sparse rows.

Pyomo's own compiler cannot be stopped, cannot add rows later, and holds a row of constants to no
tolerance at all. So this one hands the constraints to Pyomo's expression visitor one at a time.
"""

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.repn.linear import LinearRepnVisitor
from scipy import sparse

from gmst_opt.core.arrays import Flags, Floats, first_true
from gmst_opt.core.errors import SolverError
from gmst_opt.runtime.run import raise_if_stopped

# HiGHS's tolerances are absolute, so each row is scaled until its least coefficient is about 1.
# One that the largest exceeds by more than this factor does not count, and so stays under 1.
WIDEST_ROW = 2.0**31
# A row of whole variables holds within this share of its terms.
WHOLE_TOLERANCE = 1e-12
# HiGHS takes 1e20 for infinite.
LARGEST_SIDE = 1e19


class Rows(NamedTuple):
    """`lower <= coefficients @ values <= upper`."""

    coefficients: Any  # compressed by rows
    lower: Floats
    upper: Floats
    constraints: list[Any]  # of each row


class RowCompiler:
    """`variables` has the variable of each column. It gains those that new rows bring."""

    def __init__(self, variables: Iterable[Any], stop: Flags) -> None:
        self.variables = list(variables)
        self._column_of = {id(variable): at for at, variable in enumerate(self.variables)}
        self._visitor = LinearRepnVisitor({})
        self._stop = stop

    def compile(self, constraints: Iterable[Any]) -> Rows | None:
        """None if a constraint without free variables is false."""
        kept, sides, starts = [], [], [0]
        columns: list[int] = []
        values: list[float] = []
        for constraint in constraints:
            raise_if_stopped(self._stop)
            terms, lower, upper = self._linear(constraint)
            if not terms:
                if lower > 0 or upper < 0:
                    return None
                continue
            columns += self._columns(terms)
            values += terms.values()
            starts.append(len(columns))
            sides.append((lower, upper))
            kept.append(constraint)
        entries = np.array(values, np.float64), np.array(columns, np.int32), starts
        coefficients = sparse.csr_array(entries, shape=(len(kept), len(self.variables)))
        lowers, uppers = np.array(sides, np.float64).reshape(-1, 2).T
        return _scaled(Rows(coefficients, lowers, uppers, kept))

    def _linear(self, constraint: Any) -> tuple[dict[int, float], float, float]:
        """The coefficient of each free variable, by its `id`, and the limits of their sum."""
        lower, body, upper = constraint.to_bounded_expression()
        lower = -math.inf if lower is None else float(pyo.value(lower))
        upper = math.inf if upper is None else float(pyo.value(upper))
        form = self._visitor.walk_expression(body)
        if form.nonlinear is not None:
            raise ValueError(f"the constraint {constraint.name} is not linear")
        constant, room = float(form.constant), 0.0
        if not math.isfinite(constant) or math.isnan(lower) or math.isnan(upper):
            raise _not_finite(constraint)
        if constant % 1 or not form.linear:
            # Fixed variables were summed in floating point, as in 1.1 + 2.2 <= 3.3.
            room = WHOLE_TOLERANCE * _size_of_constants(body)
        return form.linear, lower - constant - room, upper - constant + room

    def _columns(self, terms: dict[int, float]) -> Iterable[int]:
        for key in itertools.filterfalse(self._column_of.__contains__, terms):
            self._column_of[key] = len(self.variables)
            self.variables.append(self._visitor.var_map[key])
        return map(self._column_of.__getitem__, terms)


def _size_of_constants(expression: Any) -> float:
    """The sum of the constant terms, without their signs."""
    if isinstance(expression, SumExpression | NegationExpression):
        return sum(map(_size_of_constants, expression.args))
    if isinstance(expression, ProductExpression):
        return math.prod(map(_size_of_constants, expression.args))
    if isinstance(expression, DivisionExpression):
        return _size_of_constants(expression.arg(0)) / abs(float(pyo.value(expression.arg(1))))
    if hasattr(expression, "expr"):  # a named expression
        return _size_of_constants(expression.expr)
    return abs(float(pyo.value(expression))) if pyo.is_fixed(expression) else 0.0


def _not_finite(constraint: Any) -> SolverError:
    return SolverError(f"the constraint {constraint.name} holds a number that is not finite")


def _scaled(rows: Rows) -> Rows:
    """By powers of two, which is exact."""
    coefficients, constraints = rows.coefficients, rows.constraints
    coefficients.eliminate_zeros()
    sizes, counts = np.abs(coefficients.data), np.diff(coefficients.indptr)
    least, largest = np.ones((2, len(constraints)))
    if len(sizes):
        firsts = coefficients.indptr[:-1][counts > 0]
        largest[counts > 0] = np.maximum.reduceat(sizes, firsts)
        is_counted = WIDEST_ROW * sizes >= np.repeat(largest, counts)
        least[counts > 0] = np.minimum.reduceat(np.where(is_counted, sizes, np.inf), firsts)
    if (row := first_true(~np.isfinite(largest))) is not None:
        raise _not_finite(constraints[row])
    shift = 1 - np.frexp(least)[1]
    coefficients.data = np.ldexp(coefficients.data, np.repeat(shift, counts))
    with np.errstate(over="ignore"):
        lower = np.clip(np.ldexp(rows.lower, shift), -LARGEST_SIDE, LARGEST_SIDE)
        upper = np.clip(np.ldexp(rows.upper, shift), -LARGEST_SIDE, LARGEST_SIDE)
    lower[rows.lower == -np.inf] = -np.inf
    upper[rows.upper == np.inf] = np.inf
    return Rows(coefficients, lower, upper, constraints)
