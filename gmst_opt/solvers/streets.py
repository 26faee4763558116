"""Solve a graph with junctions on what its reductions leave, and answer in the original's terms."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gmst_opt.api.result import Interrupted, Result
from gmst_opt.bounds.reductions.thinning import Thinned, thinned
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.instance import InstanceData, has_junctions, is_integral, listed_edges
from gmst_opt.core.options import Options
from gmst_opt.core.result import relative_gap
from gmst_opt.core.tree import WIDEST_TERM, priced_tree, verify_structure
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.run import Run

Solve = Callable[[Run, Ints | None], Result]
"""Gets a run, and the vertices of a tree to start from."""


def solve_thinned(
    instance: InstanceData, options: Options, start: Ints | None, solve: Solve
) -> Result:
    if not _can_thin(instance):
        return solve(Run(instance, options), start)
    started, variant = CLOCK.now(), options.variant
    if (instance.cluster_of >= 0).sum() == instance.num_clusters:  # then the variants are the same
        options = replace(options, variant="exactly-one")
    edges: Ints = np.empty((0, 2), np.int32)
    if start is not None:
        edges = spanning_tree(instance, graph_of(instance), start).edges
    thin, held = thinned(instance, options.variant == "at-least-one", edges)
    try:
        result = solve(Run(thin.instance, options, started), None if start is None else held)
    except Interrupted as interruption:
        raise Interrupted(_restored(instance, thin, interruption.result, variant)) from None
    return _restored(instance, thin, result, variant)


def _can_thin(instance: InstanceData) -> bool:
    """The sums along chains must be exact, and hide no small real cost beside a huge one."""
    if not has_junctions(instance) or instance.edge_costs is None or instance.num_clusters == 1:
        return False
    costs = np.abs(np.append(instance.edge_costs, instance.vertex_costs))
    small = np.quantile(costs[costs > 0], 0.25, method="lower") if costs.any() else 0
    if not is_integral(instance) and costs.max(initial=0) > WIDEST_TERM * small:
        return False
    return bool(
        instance.edge_costs.sum() + np.abs(instance.vertex_costs).sum() < limits.MAGNITUDE / 2
    )


def _restored(instance: InstanceData, thin: Thinned, result: Result, variant: str) -> Result:
    if result.cost is None:
        return replace(result, variant=variant)
    used = thin.original_edges(np.array(result.edges, np.int64).reshape(-1, 2))
    edges, ids = listed_edges(instance)[0][used], instance.ids
    vertices = np.unique(edges)
    verify_structure(instance, vertices, edges, variant)
    cost, bound = priced_tree(instance, vertices, edges).cost, result.lower_bound
    bound = cost if result.status == "optimal" else None if bound is None else min(bound, cost)
    # Summed edge by edge, a real cost can differ in its last digit.
    history = [
        replace(
            moment,
            cost=cost if moment.cost == result.cost else moment.cost,
            lower_bound=moment.lower_bound and min(moment.lower_bound, cost),
        )
        for moment in result.history
    ]
    extra = {"junctions": len(vertices) - instance.num_clusters}
    return replace(
        result,
        variant=variant,
        cost=cost,
        lower_bound=bound,
        gap=relative_gap(cost, bound),
        vertices=[ids[v] for v in vertices.tolist()],
        edges=[(ids[u], ids[v]) for u, v in edges.tolist()],
        history=history,
        statistics=result.statistics | extra,
    )
