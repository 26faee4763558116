"""A weighted Laplacian, factored once and solved for many columns at a time."""

from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, Singles
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.jit import inlined
from gmst_opt.runtime.lanes import WIDE, load_wide, store

# Most rows are too short to be loops of their own, so all are cut into steps of this many entries.
TERMS = 4
# This share of the weights at a node. A smaller diagonal would be lost in their rounding.
LEAST_DIAGONAL = 1e-13


class Steps(NamedTuple):
    """A triangular solve: each step takes multiples of some rows of a block from another."""

    target: Ints
    sources: Ints
    multiples: Singles


class Factor(NamedTuple):
    """L D L', in the numbering that `factored` returns."""

    lower: Steps
    inverse: Singles  # of D
    upper: Steps


def factored(ends: Ints, weights: Floats, diagonal: Floats) -> tuple[Factor, Ints]:
    """Also each node's place in the order of elimination, which is by minimum degree."""
    with CLOCK.paused():
        from scipy import sparse
        from scipy.sparse.linalg import splu

    count, (u, v) = len(diagonal), ends.T.astype(np.int32)
    every = np.arange(count, dtype=np.int32)
    around = np.bincount(ends.ravel(), np.repeat(weights, 2), count)
    diagonal = np.maximum(diagonal, LEAST_DIAGONAL * around) + around
    places = np.concatenate([u, v, every]), np.concatenate([v, u, every])
    matrix = sparse.csc_array((np.concatenate([-weights, -weights, diagonal]), places))
    options = {"SymmetricMode": True}
    lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1, options=options)
    below, parent = sparse.tril(lu.L, -1), np.full(count + 1, count, np.int32)
    np.minimum.at(parent, below.col, below.row)
    # Subtrees of the elimination tree then stand together, and so stay in the cache.
    tree = sparse.csr_array((np.ones(count), (parent[:-1], every)), shape=(count + 1,) * 2)
    order = sparse.csgraph.depth_first_order(tree, count, return_predecessors=False)[:0:-1]
    place = np.argsort(order).astype(np.int32)
    row, column, value = place[below.row], place[below.col], below.data.astype(np.float32)
    down, up = np.lexsort((column, row)), np.lexsort((-row, -column))
    lower = _steps(row[down], column[down], value[down])
    upper = _steps(column[up], row[up], value[up])
    inverse = (1 / lu.U.diagonal()[order]).astype(np.float32)
    return Factor(lower, inverse, upper), place[lu.perm_c]


def _steps(target: Ints, source: Ints, value: Singles) -> Steps:
    """From entries in the order of their targets. Padding takes nothing from the first row."""
    firsts = np.flatnonzero(np.diff(target, prepend=-1))
    sizes = np.diff(firsts, append=len(target))
    counts = -(-sizes // TERMS)
    at = np.arange(len(target)) + np.repeat(TERMS * np.cumsum(counts) - sizes - firsts, sizes)
    sources = np.zeros(TERMS * counts.sum(), np.uint32)
    multiples = np.zeros(len(sources), np.float32)
    sources[at], multiples[at] = WIDE * source, value
    return Steps(np.repeat(WIDE * target[firsts], counts).astype(np.uint32), sources, multiples)


@inlined
def solve(factor: Factor, block: Singles) -> None:
    """In place, for a row of `WIDE` lanes at each node. O(entries of the factor)."""
    _substitute(factor.lower, block)
    for node in range(len(factor.inverse)):
        store(block, node * WIDE, load_wide(block, node * WIDE) * factor.inverse[node])
    _substitute(factor.upper, block)


@inlined
def _substitute(steps: Steps, block: Singles) -> None:
    target = steps.target
    for step in range(len(target)):
        near = _term(steps, block, step, 0) + _term(steps, block, step, 1)
        far = _term(steps, block, step, 2) + _term(steps, block, step, 3)
        store(block, target[step], load_wide(block, target[step]) - (near + far))


@inlined
def _term(steps: Steps, block: Singles, step: int, term: int) -> Any:
    at = np.uint64(TERMS * step + term)
    return load_wide(block, steps.sources[at]) * steps.multiples[at]
