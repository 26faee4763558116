"""What a user has added to a model, as the dual and HiGHS need it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from gmst_opt.bounds.flow.multipliers.side_constraints import SideConstraints
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.formulations import catalogue
from gmst_opt.formulations.base import Model
from gmst_opt.formulations.highs import has_no_solution
from gmst_opt.formulations.matrix import Matrix, matrix_of
from gmst_opt.graph.digraph import Digraph
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.mip.widening import Extended


@contextmanager
def extended(
    model: Model, digraph: Digraph, formulation: str | None, ours: frozenset[str], run: Run
) -> Iterator[Extended | None]:
    """None if the additions contradict each other. The model gets the best values at the end."""
    matrix = matrix_of(model, run.stop)
    if matrix is None:
        yield None
        return
    is_added = np.array(
        [row.parent_component().name not in ours for row in matrix.constraints], np.bool_
    )
    if _contradict(model, matrix, is_added, run):
        yield None
        return
    rows, limits = _on_arcs(model, matrix, is_added, digraph)
    usable = _usable(digraph, rows, limits)
    best: list[Floats] = []

    def matrix_on(kept: Flags, taken: Ints | None) -> tuple[Matrix, Floats | None] | None:
        if (matrix.fixed_x[~kept] != 0).any():
            return None
        part, columns = matrix.on_arcs(kept)
        if part is None or taken is None or len(taken) < len(digraph.floors):
            return None if part is None else (part, None)
        if not best:
            catalogue.assign(model, formulation, digraph, taken)
        return part, (best[0] if best else matrix.current_values())[columns]

    def adopt(part: Matrix, values: Floats) -> None:
        column_of = {
            id(variable): value for variable, value in zip(part.variables, values, strict=True)
        }
        best[:] = [np.array([column_of.get(id(variable), 0.0) for variable in matrix.variables])]

    sides = SideConstraints(rows[:, np.flatnonzero(usable)], limits) if len(limits) else None
    before = [(variable, variable.value) for variable in matrix.variables]
    try:
        yield Extended(digraph, usable, sides, matrix_on, adopt)
    finally:
        if best:
            matrix.assign(best[0])
        else:
            for variable, value in before:
                variable.set_value(value, skip_validation=True)


def _contradict(model: Model, matrix: Matrix, is_added: Flags, run: Run) -> bool:
    """Most contradictions show without connecting anything, and so without any wide core."""
    parts = [row.parent_component() for row in matrix.constraints]
    touches_arcs = (
        matrix.rows[:, matrix.column_of_arc[matrix.column_of_arc >= 0]]
        .tocsr()[np.flatnonzero(is_added)]
        .nnz
    )
    wanted = is_added | [
        part is model.one_node or (bool(touches_arcs) and part is model.one_arc) for part in parts
    ]
    return has_no_solution(matrix, wanted, run.stop)


def _on_arcs(model: Model, matrix: Matrix, is_added: Flags, digraph: Digraph) -> tuple[Any, Floats]:
    """`rows @ x <= limits`: the added rows on x and y alone, and the variables that are pinned."""
    arcs = digraph.arcs
    column_of = {id(variable): at for at, variable in enumerate(matrix.variables)}
    variables, count = [*model.x.values(), *model.y.values()], len(arcs.cost)
    # Each of those variables as a sum of arcs.
    places = np.append(np.arange(count), count + arcs.head), np.tile(np.arange(count), 2)
    sums = sparse.csr_array((np.ones(2 * count), places), shape=(len(variables), count))
    column = np.array([column_of.get(id(variable), -1) for variable in variables])
    added, free = matrix.rows.tocsr()[np.flatnonzero(is_added)], np.flatnonzero(column >= 0)
    is_plain = np.diff(added.indptr) == np.diff(added[:, column[free]].tocsr().indptr)
    pinned = [at for at, each in enumerate(variables) if each.fixed or each.bounds != (0, 1)]
    bounds = [
        (each.value,) * 2 if each.fixed else each.bounds
        for each in map(variables.__getitem__, pinned)
    ]
    least, most = np.array(bounds, np.float64).reshape(-1, 2).T
    rows = sparse.vstack(
        [added[np.flatnonzero(is_plain)][:, column[free]] @ sums[free], sums[pinned]]
    ).tocsr()
    lower = np.append(matrix.lower[is_added][is_plain], least)
    upper = np.append(matrix.upper[is_added][is_plain], most)
    limits = np.append(upper, -lower)
    binding = np.flatnonzero(np.isfinite(limits))
    return sparse.vstack([rows, -rows]).tocsr()[binding], limits[binding] + 1e-12 * np.abs(
        limits[binding]
    )


def _usable(digraph: Digraph, rows: Any, limits: Floats) -> Flags:
    """An arc is out if it alone exceeds the limit of a row with no negative coefficient."""
    entries, usable = rows.tocoo(), np.ones(len(digraph.arcs.cost), np.bool_)
    is_packing = np.bincount(entries.row[entries.data < 0], minlength=len(limits)) == 0
    usable[entries.col[is_packing[entries.row] & (entries.data > limits[entries.row] + 1e-6)]] = (
        False
    )
    return usable
