"""A graph as adjacency lists, for kernels that follow paths."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.instance import InstanceData, listed_edges
from gmst_opt.graph.costs import Graph, adjacency
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import kernel


class Network(NamedTuple):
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


def network_of(instance: InstanceData, graph: Graph, at_least_one: bool) -> Network:
    """Under exactly-one, each site costs only what it adds to the cheapest of its cluster."""
    k, own = graph.clusters, graph.vertex_cost.copy()
    cluster_of, starts, members = graph.cluster_of, graph.member_start, graph.members
    if not at_least_one:
        own -= np.append(np.minimum.reduceat(own[members[: starts[k]]], starts[:k]), 0)[cluster_of]
    lists = adjacency(instance.num_vertices, *listed_edges(instance))
    return Network(*lists, own, k, cluster_of, starts, members, not at_least_one)


def distances_from(start: Ints, end: Ints, cost: Floats, source: int) -> Floats:
    distance, room = np.full(len(start) - 1, np.inf), len(end) + 1
    _dijkstra(start, end, cost, source, distance, np.empty(room), np.empty(room, np.int32))
    return distance


@kernel
def _dijkstra(
    start: Ints, end: Ints, cost: Floats, source: int, distance: Floats, keys: Floats, items: Ints
) -> None:
    distance[source], size = 0.0, push(keys, items, 0, 0.0, source)
    while size:
        reached, u, size = pop(keys, items, size)
        for entry in range(start[u], start[u + 1] if reached == distance[u] else 0):
            if reached + cost[entry] < distance[end[entry]]:
                distance[end[entry]] = reached + cost[entry]
                size = push(keys, items, size, reached + cost[entry], end[entry])
