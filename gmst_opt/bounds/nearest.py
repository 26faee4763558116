"""A weak bound that costs almost nothing, at any size."""

import math

import numpy as np

from gmst_opt.graph.costs import MATRIX, Graph, cheapest_vertices
from gmst_opt.graph.neighbours import nearest_edges
from gmst_opt.problem.problem import Problem

# A few neighbours mostly reach another cluster; where they do not, the bound is only weaker.
NEAREST = 4


def nearest_neighbour_bound(problem: Problem, graph: Graph) -> float:
    """Every cluster but the root's pays for a vertex and an edge from another cluster to it, or for
    being left out."""
    skips = graph.skip_cost[:-1]
    if problem.has_junctions:  # edges and junctions cost nothing at best
        sites = graph.members[: graph.member_start[-2]]
        cheapest = np.minimum.reduceat(graph.vertex_cost[sites], graph.member_start[:-2])
        cheapest = np.minimum(cheapest, skips)
        return sum(map(int, cheapest)) if problem.is_integral else math.fsum(cheapest)
    near, far, _ = nearest_edges(graph, 1 if graph.storage >= MATRIX else NEAREST)
    costs = problem.costs(np.column_stack([near, far]))
    foreign = graph.cluster_of[near] != graph.cluster_of[far]
    entry = np.full(problem.num_vertices, np.inf)
    if graph.storage < MATRIX:
        # The search is exact, so any vertex that it did not reach is at least this far.
        entry = costs.reshape(problem.num_vertices, -1).max(axis=1)
    np.minimum.at(entry, problem.overlay.edges, problem.overlay.costs[:, None])
    np.minimum.at(entry, near[foreign], costs[foreign])
    firsts = graph.member_start[:-1]
    as_root = cheapest_vertices(graph)
    entered = np.minimum.reduceat((entry + graph.vertex_cost)[graph.members], firsts)
    entered, compulsory = np.minimum(entered, skips), np.flatnonzero(skips == np.inf)
    root = compulsory[(entered - as_root)[compulsory].argmin()]
    entered[root] = as_root[root]
    size = math.fsum(np.abs(entered))
    if not math.isfinite(size):
        return math.inf
    if problem.is_integral and size < 2**52:
        return sum(map(int, entered))
    bound = math.fsum(entered) - 1e-12 * size
    return math.floor(bound) if problem.is_integral else bound
