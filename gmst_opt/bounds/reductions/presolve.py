"""Reductions of a graph with junctions. What is left has a tree as cheap as any of the original.

* Leaves: a cluster of one whose edges are all dearer than any way around it is a leaf. It becomes
  a cluster of copies, one for each edge, so that the edges' common cost no longer sets the scale.
* Detours: an edge goes if a path between its ends is strictly shorter.
* Dead ends and chains: a junction with one edge goes, and one with two becomes part of one edge.

Paths in these tests pass only vertices that any tree may add: junctions and clusters of one, or
every vertex under at-least-one.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.core.instance import (
    JUNCTION,
    InstanceData,
    are_among,
    are_single,
    has_exact_sums,
    has_junctions,
    is_integral,
    listed_edges,
)
from gmst_opt.core.tree import WIDEST_TERM
from gmst_opt.graph.disjoint_sets import find
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import kernel, subroutine, wide

# A path must be shorter by this share, which exceeds the rounding of its sum.
MARGIN = 1e-9
# A search for detours scans this many edges at most; longer ones are rare.
DETOUR_WORK = 200
# The searches around all possible leaves together may scan each edge this many times.
LEAF_SWEEPS = 200
# A new chain may make a detour, whose removal makes a chain. A third round finds little.
ROUNDS = 2


class Edges(NamedTuple):
    """A chain lives on in one of its edges, which is the `leader` of the others."""

    ends: Ints
    cost: Floats
    alive: Flags
    leader: Ints
    is_kept: Flags  # safe from the test for detours


class Lists(NamedTuple):
    """The edges at each vertex, and the labels of one search along them."""

    start: Ints
    edge: Ints
    own: Floats  # what passing a vertex costs; infinite where no path may
    origin: Ints  # of the last search that reached a vertex
    distance: Floats
    keys: Floats
    items: Ints


@dataclass(frozen=True)
class Presolved:
    instance: InstanceData
    origin: Ints  # of each vertex that is left
    ends: Ints  # of the original edges
    edge_of: Ints  # for each of those, the one that it is a part of; or -1
    fixed: Ints  # the ends of those that every tree is given

    def original(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        ends = np.vstack([self.ends[are_parts_of(self.instance, edges, self.edge_of)], self.fixed])
        return np.union1d(ends, self.origin[vertices]), ends


def are_parts_of(instance: InstanceData, edges: Ints, edge_of: Ints) -> Flags:
    """The original edges that make up some edges of a presolved instance."""
    key = np.array([instance.num_vertices, 1])
    return np.isin(edge_of, np.searchsorted(listed_edges(instance)[0] @ key, np.sort(edges) @ key))


def can_presolve(instance: InstanceData) -> bool:
    """The sums along chains must be exact, and hide no small real cost beside a huge one."""
    if not has_junctions(instance) or instance.edge_costs is None or instance.num_clusters == 1:
        return False
    costs = np.abs(np.append(instance.edge_costs, instance.vertex_costs))
    small = np.quantile(costs[costs > 0], 0.25, method="lower") if costs.any() else 0
    is_even = is_integral(instance) or costs.max() <= WIDEST_TERM * small
    return bool(is_even and has_exact_sums(instance))


def presolved(instance: InstanceData, at_least_one: bool, kept: Ints) -> tuple[Presolved, Ints]:
    """Also returns the vertices that are left of the tree with the edges `kept`."""
    (ends, cost), cluster_of, n = listed_edges(instance), instance.cluster_of, instance.num_vertices
    in_tree = are_among(ends, np.sort(kept))
    edges, is_single = _edges_of(instance, in_tree), are_single(instance)
    is_free = is_single | (cluster_of == JUNCTION) | at_least_one
    origin, own = np.arange(n), instance.vertex_costs.copy()
    passing = np.where(is_free, np.maximum(own, 0.0), np.inf)
    is_leaf = is_single & (np.bincount(kept.ravel(), minlength=n) <= 1) & (not at_least_one)
    _find_leaves(
        edges, _lists(edges, passing), is_leaf, LEAF_SWEEPS * len(cost) // (1 + is_leaf.sum())
    )
    edge, side = np.nonzero(is_leaf[ends])
    origin = np.append(origin, ends[edge, side])
    own = np.append(own, own[ends[edge, side]] + cost[edge])
    edges.ends[edge, side], edges.cost[edge] = n + np.arange(len(edge)), 0.0
    passing = np.append(passing, np.full(len(edge), np.inf))
    is_junction = cluster_of[origin] == JUNCTION
    for _ in range(ROUNDS):
        _remove_detours(edges, _lists(edges, passing), DETOUR_WORK)
        lists = _lists(edges, passing)
        _contract(edges, lists, is_junction, np.diff(lists.start))
    is_site = np.append(~is_leaf, np.ones(len(edge), np.bool_)) & ~is_junction
    reduced, order = _left(instance, edges, origin, own, is_site)
    held = np.isin(origin, kept) & (np.arange(len(origin)) < n)
    held[n:] = in_tree[edge]
    return reduced, np.flatnonzero(held[order])


def shortened(instance: InstanceData, merges: bool) -> Presolved:
    """Without the junctions that have no edge; with `merges`, nor dead ends and chains."""
    edges = _edges_of(instance, np.zeros(len(listed_edges(instance)[1]), np.bool_))
    own, is_junction = instance.vertex_costs.copy(), instance.cluster_of == JUNCTION
    if merges:
        lists = _lists(edges, own)
        _contract(edges, lists, is_junction, np.diff(lists.start))
    return _left(instance, edges, np.arange(len(own)), own, ~is_junction)[0]


def cheapest_parallel(ends: Ints, cost: Floats, alive: Flags) -> tuple[Ints, Floats, Ints]:
    """The sorted pairs, each with its cheapest edge's cost, and which pair each edge became."""
    living = np.flatnonzero(alive)
    pairs = np.sort(ends[living])
    order = np.lexsort((cost[living], pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]))
    order = order[np.diff(pairs[order], axis=0, prepend=-1).any(axis=1)]
    number = np.full(len(cost), -1)
    number[living[order]] = np.arange(len(order))
    return pairs[order], cost[living[order]], number


def _edges_of(instance: InstanceData, is_kept: Flags) -> Edges:
    ends, cost = listed_edges(instance)
    alive = np.ones(len(cost), np.bool_)
    return Edges(ends.astype(np.int32), cost.copy(), alive, np.arange(len(cost)), is_kept.copy())


def _left(
    instance: InstanceData, edges: Edges, origin: Ints, own: Floats, is_site: Flags
) -> tuple[Presolved, Ints]:
    """The sites, and then the junctions that have an edge. Also returns which those are."""
    is_left = is_site.copy()
    is_left[edges.ends[edges.alive]] = True
    order = np.flatnonzero(is_left)
    order = order[np.argsort(~is_site[order], kind="stable")]
    position = np.full(len(own), -1, np.int32)
    position[order] = np.arange(len(order))
    pairs, costs, number = cheapest_parallel(position[edges.ends], edges.cost, edges.alive)
    left = replace(
        instance,
        ids=range(len(order)),
        names=None,
        cluster_of=instance.cluster_of[origin[order]].astype(np.int32),
        vertex_costs=own[order],
        coordinates=None,
        edges=pairs,
        edge_costs=costs,
    )
    ends = listed_edges(instance)[0]
    return Presolved(left, origin[order], ends, number[edges.leader], ends[:0]), order


def _lists(edges: Edges, passing: Floats) -> Lists:
    n, alive = len(passing), np.flatnonzero(edges.alive)
    sides = edges.ends[alive].ravel()
    start, edge = starts_of(sides, n), alive[np.argsort(sides, kind="stable") // 2]
    heap = np.empty(len(edge) + 1), np.empty(len(edge) + 1, np.int32)
    return Lists(start, edge, passing, np.full(n, -1), np.empty(n), *heap)


@subroutine
def _far_end(edges: Edges, edge: int, vertex: int) -> int:
    return wide(edges.ends[edge, 0] + edges.ends[edge, 1] - vertex)


@subroutine
def _search(edges: Edges, lists: Lists, mark: int, source: int, reach: float, work: int) -> None:
    """Label vertices with `mark` and the length of a path from `source`, without its two ends."""
    lists.origin[source], lists.distance[source] = mark, 0.0
    size = push(lists.keys, lists.items, 0, 0.0, source)
    while size and work > 0:
        reached, u, size = pop(lists.keys, lists.items, size)
        if reached > lists.distance[u]:
            continue
        reached += lists.own[u] if u != source else 0.0
        work -= lists.start[u + 1] - lists.start[u]
        for edge in lists.edge[lists.start[u] : lists.start[u + 1]]:
            v, offer = _far_end(edges, edge, wide(u)), reached + edges.cost[edge]
            if offer < reach and (lists.origin[v] != mark or offer < lists.distance[v]):
                lists.origin[v], lists.distance[v] = mark, offer
                size = push(lists.keys, lists.items, size, offer, v)


@kernel
def _find_leaves(edges: Edges, lists: Lists, is_leaf: Flags, work: int) -> None:
    """Keep the candidates whose neighbours all lie within half their cheapest edge of the first.

    A tree with two of its edges could then swap one for a part of the way through that neighbour.
    """
    for vertex in range(len(is_leaf)):
        around = lists.edge[lists.start[vertex] : lists.start[vertex + 1]]
        is_leaf[vertex] &= len(around) > 0
        if not is_leaf[vertex]:
            continue
        first, reach = _far_end(edges, around[0], vertex), np.inf
        for edge in around:
            reach = min(reach, (edges.cost[edge] * (1 - MARGIN) - lists.own[first]) / 2)
        _search(edges, lists, vertex, first, reach, work)
        for edge in around:
            other = _far_end(edges, edge, vertex)
            is_leaf[vertex] &= lists.origin[other] == vertex and not (
                other < vertex and is_leaf[other]
            )


@kernel
def _remove_detours(edges: Edges, lists: Lists, work: int) -> None:
    """No optimal tree has such an edge, so all may go at once."""
    for u in range(len(lists.own)):
        around, reach = lists.edge[lists.start[u] : lists.start[u + 1]], 0.0
        for edge in around:
            reach = max(reach, edges.cost[edge])
        _search(edges, lists, u, u, reach, work)
        for edge in around:
            v = _far_end(edges, edge, u)
            if lists.origin[v] == u and lists.distance[v] < edges.cost[edge] * (1 - MARGIN):
                edges.alive[edge] &= edges.is_kept[edge]


@kernel
def _contract(edges: Edges, lists: Lists, is_junction: Flags, degree: Ints) -> None:
    for vertex in range(len(degree)):
        u = vertex
        while is_junction[u] and 0 < degree[u] <= 2:
            first = second = wide(-1)
            for listed in lists.edge[lists.start[u] : lists.start[u + 1]]:
                if edges.alive[find(edges.leader, listed)]:
                    first, second = find(edges.leader, listed), first
            a = _far_end(edges, first, u)
            b = a if second < 0 else _far_end(edges, second, u)
            if a == b:  # a dead end, or a loop
                edges.alive[first] = edges.alive[second if second >= 0 else first] = False
                degree[a] -= degree[u]
            else:
                edges.ends[first, 0], edges.ends[first, 1] = a, b
                edges.cost[first] += edges.cost[second] + lists.own[u]
                edges.is_kept[first] &= edges.is_kept[second]
                edges.alive[second], edges.leader[second] = False, first
            degree[u], u = 0, a
    for edge in range(len(edges.leader)):
        edges.leader[edge] = find(edges.leader, edge)
