"""Restrictions as rows on the arcs, for the dual and for a Pyomo model on some of them."""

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
from gmst_opt.formulations.reach import add_flows, assign_flows, require_few_flows, short_arcs
from gmst_opt.graph.arborescence import arcs_of_tree
from gmst_opt.graph.digraph import Digraph, keep_arcs
from gmst_opt.graph.prepared import Prepared
from gmst_opt.graph.restrictions import hubs_too_far, keeps
from gmst_opt.problem.problem import Restrictions
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.mip.widening import Extended, solve_by_widening

# With the flows of a limit on distance, each relaxation is slow. So a narrow core takes about as
# long as a wide one, and plain branching from the search's tree is several times as fast as HiGHS's
# presolve, heuristics and strong branching.
FIRST_ARCS_WITH_FLOWS = 150
PLAIN_BRANCHING = {
    "presolve": "off",
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def solve_restricted(prepared: Prepared, pairs: Ints | None, formulation: str, run: Run) -> None:
    """`pairs` are the edges that a tree cheaper than the best can use; by default all."""
    restrictions = prepared.restrictions
    assert restrictions is not None
    reach, root = restrictions.reach, None
    if reach is not None:
        require_few_flows(prepared.problem.num_clusters * prepared.problem.num_vertices)
        root = int(prepared.problem.cluster_of[reach.sources[0]])
    if pairs is None:
        digraph = prepared.digraph(*all_edges(prepared.graph, prepared.at_least_one), root)
    else:
        pairs = pairs if run.best is None else np.vstack([pairs, run.best.edges])
        ends = np.unique(np.sort(pairs), axis=0)
        digraph = prepared.digraph(ends, prepared.problem.costs(ends), root)
    rows, limits = _rows(digraph, restrictions)
    too_long: list[Ints] = []

    def matrix_on(kept: Flags, taken: Ints | None) -> tuple[Matrix, Floats | None] | None:
        restricted = replace(digraph, arcs=keep_arcs(digraph.arcs, kept))
        model = catalogue.build_model(formulation, restricted, run.stop)
        add_rows(model, rows[:, np.flatnonzero(kept)].tocsr(), limits)
        if reach is not None:
            add_flows(model, restricted, reach, run.stop)
        if (matrix := matrix_of(model, run.stop)) is None:
            return None
        if taken is None or len(taken) < len(restricted.floors) or not kept[taken].all():
            return matrix, None
        taken = (np.cumsum(kept) - 1)[taken]
        catalogue.assign(model, formulation, restricted, taken)
        if reach is not None:
            assign_flows(model, restricted, taken)
        return matrix, matrix.current_values()

    def admits(tree: Tree) -> bool:
        """HiGHS keeps a length only within its tolerance. A way that is too long gets a cut."""
        if reach is not None:
            too_long.extend(_way(digraph, tree, hub) for hub in hubs_too_far(reach, tree.edges))
        return keeps(restrictions, tree.edges)

    usable = np.ones(len(digraph.arcs.cost), np.bool_)
    if reach is not None:
        usable = short_arcs(digraph, reach)
    while not run.stopped:
        sides = SideConstraints(rows[:, np.flatnonzero(usable)], limits) if len(limits) else None
        model = Extended(digraph, usable, sides, matrix_on, admits=admits)
        if reach is not None:
            model = replace(model, options=PLAIN_BRANCHING, first_arcs=FIRST_ARCS_WITH_FLOWS)
        solve_by_widening(model, run, run.best)
        if not too_long:
            return
        cuts = [
            sparse.csr_array(1.0 * np.isin(np.arange(len(usable)), way)[None]) for way in too_long
        ]
        rows = sparse.vstack([rows, *cuts]).tocsc()
        limits = np.append(limits, [len(way) - 1 for way in too_long])
        too_long.clear()


def _way(digraph: Digraph, tree: Tree, vertex: int) -> Ints:
    """The tree's arcs from the source to a vertex."""
    arcs, taken, way = digraph.arcs, arcs_of_tree(digraph, tree), []
    arc_into = dict(zip(arcs.head[taken].tolist(), taken.tolist(), strict=True))
    node = int(np.flatnonzero(digraph.vertex == vertex)[0])
    while node != digraph.source:
        way.append(arc_into[node])
        node = int(arcs.tail[way[-1]])
    return np.array(way)


def _rows(digraph: Digraph, restrictions: Restrictions) -> tuple[Any, Floats]:
    """A site's links are at most D times its entering arcs; an existing link has an arc."""
    arcs, count = digraph.arcs, len(restrictions.most_links)
    tail, head = digraph.vertex[arcs.tail], digraph.vertex[arcs.head]
    links, entering = np.flatnonzero((tail >= 0) & (head >= 0)), np.flatnonzero(head >= 0)
    values = np.append(np.ones(2 * len(links)), -restrictions.most_links[head[entering]])
    places = (
        np.concatenate([tail[links], head[links], head[entering]]),
        np.concatenate([links, links, entering]),
    )
    is_limited = (restrictions.most_links < count) & (np.bincount(places[0], minlength=count) > 0)
    rows = sparse.csr_array((values, places), shape=(count, len(tail)))[np.flatnonzero(is_limited)]
    built = [
        sparse.csr_array(-1.0 * (((tail == u) & (head == v)) | ((tail == v) & (head == u)))[None])
        for u, v in restrictions.fixed
    ]
    return sparse.vstack([rows, *built]).tocsc(), np.repeat(
        [0.0, -1.0], [rows.shape[0], len(built)]
    )
