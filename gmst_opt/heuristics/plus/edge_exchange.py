"""Edge-exchange annealing: its moves take constant time to try, and keep any degrees.

The tree's vertices sit in numbered places. On a path, the moves are 2-opt and Or-opt.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Ints, starts_of
from gmst_opt.graph.connectivity import components
from gmst_opt.graph.costs import Graph, cost, tree_cost
from gmst_opt.graph.neighbours import Neighbours, nearest_edges
from gmst_opt.heuristics.elite import Solution
from gmst_opt.heuristics.plus.rooted import (
    Rooted,
    cut,
    first_adjacent,
    hang,
    new_rooted,
    next_adjacent,
    plant,
)
from gmst_opt.problem.problem import Restrictions
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide
from gmst_opt.runtime.random import below, exponential

NEAR_VERTICES = 16
STAGE = 256  # moves at one temperature


class Near(NamedTuple):
    clusters: Neighbours
    start: Ints  # each vertex's nearest
    vertex: Ints


class ExchangeState(NamedTuple):
    tree: Rooted
    degree: Ints
    most: Ints
    piece: Ints  # an edge within one is an existing link, and stays
    holder: Ints  # for each vertex, its place; or the place that may move to it; or -1
    seen: Ints  # the walk that last passed each place


class EdgeExchange:
    """`near` is of use where clusters are so large that a vertex's nearest are all its own."""

    def __init__(
        self, graph: Graph, near: Neighbours, stop: Flags, degrees: Restrictions | None = None
    ) -> None:
        count = len(graph.members)
        self.graph, self.stop = graph, stop
        self.degrees = degrees or Restrictions(np.full(count, count), np.empty((0, 2), np.int64))
        tail, head, _ = nearest_edges(graph, NEAR_VERTICES)
        is_other = tail != head
        near = near if near.are_local else near._replace(start=0 * near.start)
        self._near = Near(near, starts_of(tail[is_other], count), head[is_other].astype(np.int32))

    def annealed(
        self, start: Solution, active: Ints, hottest: float, cooling: float, moves: int, rng: Ints
    ) -> Solution:
        """Each move has one end at an `active` place. Only a cluster's sole vertex is replaced."""
        graph, (vertices, parent, _), count = self.graph, start, len(start.vertices)
        cluster, place = graph.cluster_of[vertices], places_of(graph, vertices)
        is_sole = (np.bincount(cluster)[cluster] == 1) & (cluster < graph.clusters)
        sole = np.full(graph.clusters + 1, -1, np.int32)
        sole[cluster[is_sole]] = np.flatnonzero(is_sole)
        state = ExchangeState(
            new_rooted(count),
            np.bincount(parent[parent >= 0], minlength=count) + (parent >= 0),
            self.degrees.most_links[vertices],
            components(count, place[self.degrees.fixed]),
            np.maximum(place, sole[graph.cluster_of]),
            np.zeros(count, np.int64),
        )
        _anneal(
            graph,
            self._near,
            state,
            vertices,
            parent,
            active,
            hottest,
            cooling,
            moves,
            rng,
            self.stop,
        )
        vertices, parent = state.tree.vertex.copy(), state.tree.parent.copy()
        return Solution(vertices, parent, tree_cost(graph, vertices, parent))


def places_of(graph: Graph, vertices: Ints) -> Ints:
    """Each vertex's position among some; -1 for the others."""
    place = np.full(len(graph.members), -1, np.int32)
    place[vertices] = np.arange(len(vertices))
    return place


@inlined
def _edge(graph: Graph, tree: Rooted, a: int, b: int) -> float:
    return cost(graph, tree.vertex[a], tree.vertex[b])


@inlined
def _any_adjacent(state: ExchangeState, place: int, rng: Ints) -> int:
    other = first_adjacent(state.tree, place)
    for _ in range(below(rng, state.degree[place])):
        other = next_adjacent(state.tree, place, other)
    return wide(other)


@subroutine
def _part(state: ExchangeState, a: int, b: int) -> None:
    cut(state.tree, a if state.tree.parent[a] == b else b)
    state.degree[a] -= 1
    state.degree[b] -= 1


@subroutine
def _join(state: ExchangeState, a: int, b: int) -> None:
    """Turn the piece in which the end is nearer to the top."""
    parent, above_a, above_b = state.tree.parent, a, b
    while parent[above_a] >= 0 and parent[above_b] >= 0:
        above_a, above_b = parent[above_a], parent[above_b]
    low, high = (a, b) if parent[above_a] < 0 else (b, a)
    hang(state.tree, low, high)
    state.degree[a] += 1
    state.degree[b] += 1


@subroutine
def _towards(state: ExchangeState, a: int, b: int, walk: int) -> tuple[int, int]:
    """The first place after each of two on the path between them. O(its length)."""
    parent, seen = state.tree.parent, state.seen
    seen[a] = seen[b] = walk
    climber, other, is_from_a = a, b, True
    while parent[climber] < 0 or seen[parent[climber]] != walk:
        if parent[climber] >= 0:
            seen[parent[climber]] = walk
            climber = wide(parent[climber])
        climber, other, is_from_a = other, climber, not is_from_a
    if parent[climber] == (b if is_from_a else a):
        return (wide(parent[a]), climber) if is_from_a else (climber, wide(parent[b]))
    return wide(parent[a]), wide(parent[b])


@inlined
def _replace_vertex(
    graph: Graph, state: ExchangeState, a: int, vertex: int, allowed: float
) -> None:
    tree = state.tree
    change = graph.vertex_cost[vertex] - graph.vertex_cost[tree.vertex[a]]
    other = first_adjacent(tree, a)
    while other >= 0:
        change += cost(graph, vertex, tree.vertex[other]) - _edge(graph, tree, a, other)
        other = next_adjacent(tree, a, other)
    if change < allowed:
        tree.vertex[a] = vertex


@inlined
def _relocate(
    graph: Graph, state: ExchangeState, a: int, vertex: int, b: int, allowed: float, rng: Ints
) -> None:
    """Take out a place of one or two edges, and put it at b: as a leaf, or into an edge."""
    tree, piece = state.tree, state.piece
    p = wide(first_adjacent(tree, a))
    q, beyond = wide(next_adjacent(tree, a, p)), _any_adjacent(state, b, rng)
    if state.degree[a] > 2 or piece[p] == piece[a] or (q >= 0 and piece[q] == piece[a]):
        return
    change = graph.vertex_cost[vertex] - graph.vertex_cost[tree.vertex[a]]
    change += cost(graph, vertex, tree.vertex[b]) - _edge(graph, tree, a, p)
    if q >= 0:
        change += _edge(graph, tree, p, q) - _edge(graph, tree, a, q)
    as_leaf, inside = 0.0 if state.degree[b] < state.most[b] else np.inf, np.inf
    if beyond != a and piece[beyond] != piece[b] and state.most[a] > 1:
        inside = cost(graph, vertex, tree.vertex[beyond]) - _edge(graph, tree, b, beyond)
    if change + min(as_leaf, inside) < allowed:
        _part(state, a, p)
        if q >= 0:
            _part(state, a, q)
            _join(state, p, q)
        if inside < as_leaf:
            _part(state, b, beyond)
            _join(state, a, beyond)
        _join(state, a, b)
        tree.vertex[a] = vertex


@inlined
def _exchange(
    graph: Graph, state: ExchangeState, a: int, b: int, allowed: float, rng: Ints, walk: int
) -> None:
    """Join a to b in place of one of its edges; and if need be, the ends that both give up."""
    tree, piece = state.tree, state.piece
    p, q = _any_adjacent(state, a, rng), _any_adjacent(state, b, rng)
    if tree.parent[a] == b or tree.parent[b] == a or piece[p] == piece[a]:
        return
    change = _edge(graph, tree, a, b) - _edge(graph, tree, a, p)
    is_double = p != q and piece[q] != piece[b]
    single = change if state.degree[b] < state.most[b] else np.inf
    double = change + _edge(graph, tree, p, q) - _edge(graph, tree, b, q) if is_double else np.inf
    if min(single, double) >= allowed:
        return
    after_a, after_b = _towards(state, a, b, walk)
    if (
        double < allowed
        and (p == after_a) != (q == after_b)
        and not (p == after_a and single < double)
    ):
        _part(state, a, p)
        _part(state, b, q)
        _join(state, a, b)
        _join(state, p, q)
    elif single < allowed and p == after_a:
        _part(state, a, p)
        _join(state, a, b)


@inlined
def _vertex_near(graph: Graph, near: Near, state: ExchangeState, vertex: int, rng: Ints) -> int:
    """One of its nearest, or any or the chosen one of a neighbouring cluster; rarely any at all."""
    kind, cluster, start = below(rng, 16), graph.cluster_of[vertex], near.clusters.start
    if kind > 8 and cluster < graph.clusters and start[cluster] < start[cluster + 1]:
        other = near.clusters.cluster[
            start[cluster] + below(rng, start[cluster + 1] - start[cluster])
        ]
        first = graph.member_start[other]
        member = graph.members[first + below(rng, graph.member_start[other + 1] - first)]
        is_held = kind > 11 and state.holder[member] >= 0
        return wide(state.tree.vertex[state.holder[member]] if is_held else member)
    if kind and near.start[vertex] < near.start[vertex + 1]:
        return wide(
            near.vertex[
                near.start[vertex] + below(rng, near.start[vertex + 1] - near.start[vertex])
            ]
        )
    return below(rng, len(graph.members))


@kernel
def _anneal(
    graph: Graph,
    near: Near,
    state: ExchangeState,
    vertices: Ints,
    parent: Ints,
    active: Ints,
    hottest: float,
    cooling: float,
    moves: int,
    rng: Ints,
    stop: Flags,
) -> None:
    tree, temperature = state.tree, hottest
    plant(tree, vertices, parent)
    for move in range(1, moves + 1):
        if move % STAGE == 0:
            temperature = hottest * cooling ** (move / moves)
            if stop[0]:
                return
        b = wide(active[below(rng, len(active))])
        vertex = _vertex_near(graph, near, state, tree.vertex[b], rng)
        a, kind, allowed = wide(state.holder[vertex]), below(rng, 8), temperature * exponential(rng)
        if a < 0:
            continue
        if a == b or (kind == 0 and vertex != tree.vertex[a]):
            _replace_vertex(graph, state, a, vertex, allowed)
        elif kind < 2 or vertex != tree.vertex[a]:
            _relocate(graph, state, a, vertex, b, allowed, rng)
        else:
            _exchange(graph, state, a, b, allowed, rng, move)
