"""Turn links as people and routers list them into edges: each pair once, with one cost."""

import logging
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints, as_floats, first_true, require_finite
from gmst_opt.core.checks import ItemError, require_choice
from gmst_opt.core.choices import MERGES
from gmst_opt.core.errors import InputError

# Two costs this close, as a share of either, differ only by rounding, and the lower one stands.
ROUNDING = 1e-9
# With this share of zeros between clusters, a matrix is hardly one of distances.
SUSPECT_ZEROS = 0.1
ADVICE = "say which counts with --merge-links min, mean or max"


def checked_edges(
    ends: Ints, costs: Floats, ids: Sequence[Hashable], merge: str | None = None
) -> tuple[Ints, Floats]:
    """The edges in sorted order, each once with its lower end first. No tree can use a loop."""
    limits.require_at_most(len(costs), 2 * limits.EDGES, "links")
    if merge is not None:
        require_choice("way to merge links", merge, MERGES)
    low, high = np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])
    require_finite(np.where(low == high, 0.0, costs), "the edge cost")
    keys = low.astype(np.int64) * len(ids) + high
    order = np.argsort(keys, kind="stable")
    order = order[low[order] != high[order]]
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    limits.require_at_most(len(firsts), limits.EDGES, "edges")
    kept, listed = order[firsts], costs[order]
    if len(firsts) < len(order):
        least, most = np.minimum.reduceat(listed, firsts), np.maximum.reduceat(listed, firsts)
        counts = np.diff(firsts, append=len(order))
        if merge is None and (clash := first_true(_differ(least, most))) is not None:
            edge = order[firsts[clash] + counts[clash] - 1]
            raise ItemError(
                f"the edge between {ids[low[edge]]!r} and {ids[high[edge]]!r} has two costs, "
                f"{least[clash]:.15g} and {most[clash]:.15g}; {ADVICE}",
                int(edge),
            )
        mean = np.where(least == most, least, np.add.reduceat(listed, firsts) / counts)
        listed = {"mean": mean, "max": most}.get(merge or "min", least)
    return np.column_stack([low[kept], high[kept]]).astype(np.int32), listed


def cheapest_parallels(ends: Ints, costs: Floats) -> tuple[Ints, Floats]:
    """Of the links from one vertex to another, the cheapest."""
    order = np.lexsort((costs, ends[:, 1], ends[:, 0]))
    order = order[np.diff(ends[order], axis=0, prepend=-1).any(axis=1) | np.isnan(costs[order])]
    return ends[order], costs[order]


def matrix_edges(
    matrix: Any, missing: float = np.inf, merge: str | None = None
) -> tuple[Ints, Floats, int]:
    """The edges of a matrix, and its order. Infinity and `missing` mark an absent edge."""
    if hasattr(matrix, "tocoo"):
        return _sparse_edges(matrix, missing, merge)
    limits.require_at_most(len(matrix), limits.MATRIX_VERTICES, "vertices of a matrix")
    values = as_floats(matrix, "the matrix entries")
    _require_square(values.shape)
    values[_is_missing(values, missing)] = np.inf
    np.fill_diagonal(values, np.inf)
    if np.isnan(values).any():
        raise InputError(
            "the matrix holds NaN; mark a missing edge with infinity, or pass missing=nan"
        )
    rows, columns = np.nonzero(np.tril(values != values.T))
    below, above = values[rows, columns], values[columns, rows]
    least, most = np.minimum(below, above), np.maximum(below, above)
    if merge is None and (at := first_true(_differ(least, most))) is not None:
        raise ItemError(
            f"the matrix is asymmetric: row {rows[at] + 1}, column {columns[at] + 1} holds "
            f"{below[at]:.15g}, and its mirror {above[at]:.15g}; {ADVICE}",
            int(rows[at] * len(values) + columns[at]),
        )
    require_choice("way to merge links", merge or "min", MERGES)
    most = np.where(most == np.inf, least, most)  # a link given one way serves both
    values[columns, rows] = {"mean": (least + most) / 2, "max": most}.get(merge or "min", least)
    present = np.triu(values != np.inf)
    return np.argwhere(present), values[present], len(values)


def warn_of_zeros(cluster_of: Ints, ends: Ints, costs: Floats, remedy: str) -> None:
    """An adjacency matrix has zeros for absent edges, which read as links that cost nothing."""
    between = costs[cluster_of[ends[:, 0]] != cluster_of[ends[:, 1]]]
    is_full = 2 * len(costs) == len(cluster_of) * (len(cluster_of) - 1)
    if is_full and between.any() and between.min() == 0 and (between == 0).mean() >= SUSPECT_ZEROS:
        logging.getLogger(__name__).warning(
            "the matrix has zeros for %d pairs, which are free links; if they mean no link, %s",
            (between == 0).sum(),
            remedy,
        )


def _sparse_edges(matrix: Any, missing: float, merge: str | None) -> tuple[Ints, Floats, int]:
    """Only what is stored is an edge, and one triangle is enough."""
    _require_square(matrix.shape)
    limits.require_at_most(matrix.shape[0], limits.VERTICES, "vertices")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    costs = as_floats(entries.data, "the matrix entries")
    ends = np.column_stack([entries.row, entries.col])
    kept = ~_is_missing(costs, missing) & (costs != np.inf)
    return *checked_edges(ends[kept], costs[kept], range(matrix.shape[0]), merge), matrix.shape[0]


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"the matrix must be square, not of shape {shape}")


def _is_missing(values: Floats, missing: float) -> Flags:
    mark = as_floats(missing, "the marks of a missing edge")
    return np.asarray(np.isnan(values) if np.isnan(mark) else values == mark)


def _differ(least: Floats, most: Floats) -> Flags:
    is_whole = (least == np.rint(least)) & (most == np.rint(most))
    return np.asarray(most - least > np.where(is_whole, 0.0, ROUNDING * np.abs(least)))
