"""A weak bound that costs almost nothing, at any size."""

import math

import numpy as np

from gmst_opt.graph.costs import MATRIX, Graph
from gmst_opt.graph.neighbours import nearest_edges
from gmst_opt.instance import Instance

NEAREST = 4


def nearest_neighbour_bound(instance: Instance, graph: Graph) -> float:
    """Every cluster but the root's pays for a vertex and an edge from another cluster to it."""
    near, far, _ = nearest_edges(graph, 1 if graph.storage >= MATRIX else NEAREST)
    costs = instance._costs_of(np.column_stack([near, far]))
    foreign = graph.cluster_of[near] != graph.cluster_of[far]
    entry = np.full(instance.num_vertices, np.inf)
    if graph.storage < MATRIX:
        # The search is exact, so any vertex that it did not reach is at least this far.
        entry = costs.reshape(instance.num_vertices, -1).max(axis=1)
    np.minimum.at(entry, near[foreign], costs[foreign])
    firsts = graph.member_start[:-1]
    as_root = np.minimum.reduceat(graph.vertex_cost[graph.members], firsts)
    entered = np.minimum.reduceat((entry + graph.vertex_cost)[graph.members], firsts)
    root = (entered - as_root).argmin()
    entered[root] = as_root[root]
    size = math.fsum(np.abs(entered))
    if not math.isfinite(size):
        return math.inf
    if instance._integral and size < 2**52:
        return sum(map(int, entered))
    bound = math.fsum(entered) - 1e-12 * size
    return math.floor(bound) if instance._integral else bound
