"""A graph as adjacency lists, for kernels that follow paths."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.connectivity import connecting_edges
from gmst_opt.graph.costs import Graph, adjacency
from gmst_opt.graph.heap import pop, push
from gmst_opt.graph.neighbours import nearest_edges
from gmst_opt.problem.problem import Problem
from gmst_opt.runtime.jit import kernel, wide

NEAR_VERTICES = 8


class PathGraph(NamedTuple):
    """Junctions count as one more cluster after the `clusters` real ones."""

    start: Ints
    end: Ints
    cost: Floats
    vertex_cost: Floats  # never negative
    clusters: int
    cluster_of: Ints
    member_start: Ints
    members: Ints
    exclusive: bool  # whether a tree holds only one site of each cluster


def network_of(problem: Problem, graph: Graph, at_least_one: bool) -> PathGraph:
    """Under exactly-one, each site costs only what it adds to the cheapest of its cluster."""
    k, own = graph.clusters, graph.vertex_cost.copy()
    cluster_of, starts, members = graph.cluster_of, graph.member_start, graph.members
    if not at_least_one:
        own -= np.append(np.minimum.reduceat(own[members[: starts[k]]], starts[:k]), 0)[cluster_of]
    is_listed = problem.edges is not None or not at_least_one
    edges = problem.listed_edges() if is_listed else _near_edges(problem, graph)
    lists = adjacency(problem.num_vertices, *edges)
    return PathGraph(*lists, own, k, cluster_of, starts, members, not at_least_one)


def _near_edges(problem: Problem, graph: Graph) -> tuple[Ints, Floats]:
    """Of coordinates, enough for paths that go round what is too far for one edge."""
    near, far, _ = nearest_edges(graph, NEAR_VERTICES)
    ends = np.vstack([np.column_stack([near, far])[near != far], connecting_edges(problem)])
    costs = problem.costs(ends := np.unique(np.sort(ends), axis=0))
    return ends[costs < np.inf], costs[costs < np.inf]


def distances_from(start: Ints, end: Ints, cost: Floats, sources: Ints, first: Floats) -> Floats:
    """`first` has the distance at which each source begins."""
    return nearest_sources(start, end, cost, sources, first)[0]


def nearest_sources(
    start: Ints, end: Ints, cost: Floats, sources: Ints, first: Floats
) -> tuple[Floats, Ints]:
    """Each vertex's distance, and which of the sources it is from; -1 if it is from none."""
    distance, nearest = np.full(len(start) - 1, np.inf), np.full(len(start) - 1, -1)
    room = len(end) + len(sources) + 1
    start, end, sources = (array.astype(np.uint32, copy=False) for array in (start, end, sources))
    heap = np.empty(room), np.empty(room, np.uint32)
    _dijkstra(start, end, sources, cost, first, distance, nearest, *heap)
    return distance, nearest


@kernel
def _dijkstra(
    start: Ints,
    end: Ints,
    sources: Ints,
    cost: Floats,
    first: Floats,
    distance: Floats,
    nearest: Ints,
    keys: Floats,
    items: Ints,
) -> None:
    size = wide(0)
    for at, source in enumerate(sources):
        if first[at] < distance[source]:
            distance[source], nearest[source] = first[at], at
            size = push(keys, items, size, first[at], source)
    while size:
        reached, u, size = pop(keys, items, size)
        if reached > distance[u]:
            continue
        for entry in range(start[u], start[u + 1]):
            if reached + cost[entry] < distance[end[entry]]:
                distance[end[entry]], nearest[end[entry]] = reached + cost[entry], nearest[u]
                size = push(keys, items, size, reached + cost[entry], end[entry])
