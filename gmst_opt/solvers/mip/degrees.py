"""`max_degree`: rows on the arcs, which go into the dual and into a Pyomo model on some of them."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from gmst_opt.bounds.flow.multipliers.side_constraints import SideConstraints
from gmst_opt.bounds.reductions.bottleneck import all_edges
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.formulations import catalogue
from gmst_opt.formulations.base import add_rows
from gmst_opt.formulations.matrix import Matrix, matrix_of
from gmst_opt.graph.digraph import Digraph, keep_arcs
from gmst_opt.graph.prepared import Prepared
from gmst_opt.problem.problem import Degrees
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.mip.widening import Extended, solve_by_widening


def solve_with_degrees(prepared: Prepared, pairs: Ints | None, formulation: str, run: Run) -> None:
    """`pairs` are the edges that a tree cheaper than the best can use; by default all."""
    assert prepared.degrees is not None
    if pairs is None:
        digraph = prepared.digraph(*all_edges(prepared.graph, prepared.at_least_one))
    else:
        pairs = pairs if run.best is None else np.vstack([pairs, run.best.edges])
        ends = np.unique(np.sort(pairs), axis=0)
        digraph = prepared.digraph(ends, prepared.problem.costs(ends))
    rows, limits = _rows(digraph, prepared.degrees)

    def matrix_on(kept: Flags, taken: Ints | None) -> tuple[Matrix, Floats | None] | None:
        restricted = replace(digraph, arcs=keep_arcs(digraph.arcs, kept))
        model = catalogue.build_model(formulation, restricted, run.stop)
        add_rows(model, rows[:, np.flatnonzero(kept)].tocsr(), limits)
        if (matrix := matrix_of(model, run.stop)) is None:
            return None
        if taken is None or len(taken) < len(restricted.floors) or not kept[taken].all():
            return matrix, None
        catalogue.assign(model, formulation, restricted, (np.cumsum(kept) - 1)[taken])
        return matrix, matrix.current_values()

    usable = np.ones(len(digraph.arcs.cost), np.bool_)
    solve_by_widening(
        Extended(digraph, usable, SideConstraints(rows, limits), matrix_on), run, run.best
    )


def _rows(digraph: Digraph, degrees: Degrees) -> tuple[Any, Floats]:
    """A site's links are at most D times its entering arcs; an existing link has an arc."""
    arcs, count = digraph.arcs, len(degrees.most)
    tail, head = digraph.vertex[arcs.tail], digraph.vertex[arcs.head]
    links, entering = np.flatnonzero((tail >= 0) & (head >= 0)), np.flatnonzero(head >= 0)
    values = np.append(np.ones(2 * len(links)), -degrees.most[head[entering]])
    places = (
        np.concatenate([tail[links], head[links], head[entering]]),
        np.concatenate([links, links, entering]),
    )
    is_limited = (degrees.most < count) & (np.bincount(places[0], minlength=count) > 0)
    rows = sparse.csr_array((values, places), shape=(count, len(tail)))[np.flatnonzero(is_limited)]
    built = [
        sparse.csr_array(-1.0 * (((tail == u) & (head == v)) | ((tail == v) & (head == u)))[None])
        for u, v in degrees.fixed
    ]
    return sparse.vstack([rows, *built]).tocsc(), np.repeat(
        [0.0, -1.0], [rows.shape[0], len(built)]
    )
