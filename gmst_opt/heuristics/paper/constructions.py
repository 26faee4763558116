"""Constructions C1 to C4. Each returns one vertex a cluster; the caller spans them."""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.instance import InstanceData, costs_of
from gmst_opt.graph.costs import MATRIX, Graph, cost
from gmst_opt.graph.disjoint_sets import find, unite
from gmst_opt.graph.neighbours import nearest_edges
from gmst_opt.heuristics.paper.paths import shortest_path
from gmst_opt.runtime.jit import inlined, kernel
from gmst_opt.runtime.random import below

# Coordinates imply too many edges to list, so Kruskal sees this many nearest ones a vertex.
EDGES_A_VERTEX = 64


class Constructions:
    def __init__(self, instance: InstanceData, graph: Graph, regions: int, stop: Flags) -> None:
        self.graph = graph
        self.regions = regions
        self.stop = stop
        self.by_name = {
            "C1": self.kruskal,
            "C2": self.central,
            "C3": self.regional,
            "C4": self.path,
        }
        ends = instance.edges
        if graph.storage < MATRIX or ends is None:
            ends = np.column_stack(nearest_edges(graph, EDGES_A_VERTEX)[:2])
            ends = np.unique(np.sort(ends, axis=1), axis=0)
        ends = ends[graph.cluster_of[ends[:, 0]] != graph.cluster_of[ends[:, 1]]]
        # Each end's own cost is shared between the two tree edges that a vertex has on average.
        costs = costs_of(instance, ends) + graph.vertex_cost[ends].sum(axis=1) / 2
        order = np.argsort(costs, kind="stable")
        self.ends, self.costs = ends[order].astype(np.int32), costs[order]
        self.mean_distance = np.zeros(instance.num_vertices)
        self.gaps = np.full((instance.num_clusters, instance.num_clusters), np.inf)
        _measure(graph, self.mean_distance, self.gaps)
        self.mean_distance += graph.vertex_cost / 2
        self.nearest = np.argsort(self.gaps, axis=1, kind="stable")

    def kruskal(self, alpha: float, rng: Ints) -> Ints:
        """C1: Kruskal that admits one vertex a cluster, drawing edges from a restricted list."""
        return self._grow([(np.zeros(len(self.gaps), np.int64), alpha)], rng)

    def central(self, alpha: float, rng: Ints) -> Ints:
        """C2: in each cluster, a vertex whose mean distance to other clusters is small."""
        graph, firsts = self.graph, self.graph.member_start[:-1]
        distance, cluster = self.mean_distance[graph.members], graph.cluster_of[graph.members]
        least, most = np.minimum.reduceat(distance, firsts), np.maximum.reduceat(distance, firsts)
        listed = distance <= (least + alpha * (most - least))[cluster]
        lots = np.random.default_rng(rng).random(len(distance))
        return graph.members[np.lexsort((lots, ~listed, cluster))[firsts]]

    def regional(self, alpha: float, rng: Ints) -> Ints:
        """C3: C1 inside each region, then the cheapest edges between regions.

        Regions grow around clusters far from each other, the first of them drawn at random.
        """
        centres = [int(np.random.default_rng(rng).integers(len(self.gaps)))]
        while len(centres) < min(self.regions, len(self.gaps)):
            centres.append(int(self.gaps[centres].min(axis=0).argmax()))
        region = self.gaps[centres].argmin(axis=0)
        return self._grow([(region, alpha), (np.zeros_like(region), 0.0)], rng)

    def path(self, alpha: float, rng: Ints) -> Ints:
        """C4: the shortest path through the clusters in an order that swaps have improved."""
        return shortest_path(self.graph, self.nearest, alpha, rng, self.stop)

    def _grow(self, stages: list[tuple[Ints, float]], rng: Ints) -> Ints:
        graph, clusters = self.graph, len(self.gaps)
        chosen, leader = np.full(clusters, -1, np.int32), np.arange(clusters)
        pool = np.empty(len(self.costs), np.int32)
        for region, alpha in stages:
            _kruskal(
                graph.cluster_of, self.ends, self.costs, region, alpha, chosen, leader, pool, rng
            )
        return np.where(chosen >= 0, chosen, graph.members[graph.member_start[:-1]])


@kernel
def _measure(graph: Graph, mean_distance: Floats, gaps: Floats) -> None:
    """Each vertex's mean edge to other clusters, and the cheapest edge between two clusters."""
    for u in range(len(mean_distance)):
        own, edges = graph.cluster_of[u], 0
        for v in range(len(mean_distance)):
            other, distance = graph.cluster_of[v], cost(graph, u, v)
            if other != own and distance < graph.missing:
                mean_distance[u], edges = mean_distance[u] + distance, edges + 1
                gaps[own, other] = min(gaps[own, other], distance)
        mean_distance[u] = mean_distance[u] / edges if edges else graph.cheapest
        gaps[own, own] = -np.inf


@inlined
def _admissible(cluster_of: Ints, u: int, v: int, region: Ints, chosen: Ints, leader: Ints) -> bool:
    first, second = cluster_of[u], cluster_of[v]
    if (chosen[first] >= 0 and chosen[first] != u) or (chosen[second] >= 0 and chosen[second] != v):
        return False
    return bool(region[first] == region[second] and find(leader, first) != find(leader, second))


@kernel
def _kruskal(
    cluster_of: Ints,
    ends: Ints,
    costs: Floats,
    region: Ints,
    alpha: float,
    chosen: Ints,
    leader: Ints,
    pool: Ints,
    rng: Ints,
) -> None:
    """Draw from the admissible edges within c_min + alpha (c_max - c_min). O(edges)."""
    listed = size = 0
    for cheapest in range(len(costs)):
        while _admissible(cluster_of, ends[cheapest, 0], ends[cheapest, 1], region, chosen, leader):
            threshold = costs[cheapest] + alpha * (costs[-1] - costs[cheapest])
            while listed < len(costs) and (costs[listed] <= threshold or listed <= cheapest):
                pool[size] = listed
                listed, size = listed + 1, size + 1
            drawn = below(rng, size)
            u, v = ends[pool[drawn], 0], ends[pool[drawn], 1]
            size -= 1
            pool[drawn] = pool[size]
            if _admissible(cluster_of, u, v, region, chosen, leader):
                chosen[cluster_of[u]], chosen[cluster_of[v]] = u, v
                unite(leader, cluster_of[u], cluster_of[v])
