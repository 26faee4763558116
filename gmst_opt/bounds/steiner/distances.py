"""Upper bounds on bottleneck Steiner distances (Duin and Volgenant).

A walk falls into stretches between terminals, and counts as its longest stretch. The distance of
two vertices is that of their best walk. If they lie in different pieces of a tree that has lost
some edges, two pieces can be joined again for no more.

A stretch earns the prizes of the optional sites on it, and counts as its dearest part. With implied
profits it is shorter still, but only one path may then be added to a tree.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.bounds.steiner.implied_profits import Profits, joined, profit_at
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.dendrogram import bottleneck, bottleneck_table, dendrogram_of
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide

NEAR_TERMINALS = 3
NO_EDGE = -2  # unlike any edge with a profit, or a lack of one


class NearTerminals(NamedTuple):
    """Each vertex's nearest terminals, by paths that pass no other. The nearest comes first."""

    terminal: Ints
    distance: Floats  # infinite where there is none
    edge: Ints  # the last of the path


class Walks(NamedTuple):
    """From a vertex to a near terminal, on through other terminals, and to a second vertex."""

    near: NearTerminals
    place: Ints  # of each near terminal in the table
    table: Floats  # of the bottlenecks between terminals


class Labels(NamedTuple):
    """One thread's labels around a vertex. Only those with the latest stamp count."""

    latest: Ints
    stamp: Ints
    distance: Floats  # of the dearest part of the path, net of its profits
    last_part: Floats  # the same, of the parts that end here
    edge: Ints
    settled: Ints
    keys: Floats
    items: Ints


def walks_of(graph: SteinerGraph, profits: Profits) -> Walks:
    terminals = np.flatnonzero(graph.is_terminal)
    near = _near_terminals(graph, profits, NEAR_TERMINALS)
    if len(terminals) < 2:
        return Walks(near, np.zeros_like(near.terminal), np.zeros((1, 1)))
    # With profits, two first paths of `near` could cross, and earn one profit twice.
    has_profits = profits.gain.any() or profits.prize.any()
    voronoi = _near_terminals(graph, profits, 1) if has_profits else near
    across = np.full(len(graph.length), np.inf)
    _across(graph, profits, voronoi, across)
    number, links = np.cumsum(graph.is_terminal) - 1, np.flatnonzero(across < np.inf)
    pairs = number[voronoi.terminal[:, 0][graph.ends[links]]]
    # Terminals that no walk joins are infinitely far apart.
    star = np.column_stack([np.zeros_like(terminals), np.arange(len(terminals))])
    lengths = np.append(across[links], np.full(len(star), np.inf))
    dendrogram = dendrogram_of(np.vstack([pairs, star]), lengths, len(terminals))
    return Walks(near, dendrogram.place[number[near.terminal]], bottleneck_table(dendrogram))


def new_search(graph: SteinerGraph) -> Labels:
    n, room = len(graph.passing), len(graph.lists.end) + 1
    stamp, edge, settled = np.zeros((3, n), np.int64)
    labels = stamp, np.empty(n), np.empty(n), edge, settled
    return Labels(np.zeros(1, np.int64), *labels, np.empty(room), np.empty(room, np.int64))


@inlined
def through_terminals(walks: Walks, u: int, v: int, least: float) -> float:
    """The best such walk between two vertices, or `least` if that is less."""
    distance = walks.near.distance
    for first in range(NEAR_TERMINALS):
        for second in range(NEAR_TERMINALS):
            outer = max(distance[u, first], distance[v, second])
            if outer >= least:
                break
            inner = bottleneck(walks.table, walks.place[u, first], walks.place[v, second])
            least = min(least, max(outer, inner))
    return least


@subroutine
def search_around(
    graph: SteinerGraph, profits: Profits, search: Labels, source: int, reach: float, work: int
) -> int:
    """Label the vertices within `reach` by paths that pass no terminal, until `work` edges are
    scanned. Returns the number of those that it settled."""
    lists, count = graph.lists, 0
    search.latest[0] += 1
    _label(search, source, 0.0, 0.0, wide(NO_EDGE))
    waiting = push(search.keys, search.items, wide(0), 0.0, source)
    while waiting and work > 0:
        reached, u, waiting = pop(search.keys, search.items, waiting)
        if reached > search.distance[u]:
            continue
        search.settled[count] = u
        count += 1
        if u != source and (graph.is_terminal[u] or graph.passing[u] == np.inf):
            continue
        work -= wide(lists.start[u + 1] - lists.start[u])
        for entry in range(lists.start[u], lists.start[u + 1]):
            edge, v = wide(lists.edge[entry]), wide(lists.end[entry])
            last_part = graph.length[edge]
            if u != source:
                profit = profit_at(profits, u, search.edge[u], edge)
                last_part += max(search.last_part[u] + graph.passing[u] - profit, 0.0)
            offer = max(reached, last_part)
            if offer < min(reach, found_distance(search, v)):
                _label(search, v, offer, last_part, edge)
                waiting = push(search.keys, search.items, waiting, offer, v)
    return count


@inlined
def found_distance(search: Labels, vertex: int) -> float:
    return float(search.distance[vertex]) if search.stamp[vertex] == search.latest[0] else np.inf


@inlined
def _label(search: Labels, vertex: int, distance: float, last_part: float, edge: int) -> None:
    search.stamp[vertex] = search.latest[0]
    search.distance[vertex], search.last_part[vertex] = distance, last_part
    search.edge[vertex] = edge


@inlined
def _onwards(
    graph: SteinerGraph, profits: Profits, reached: float, vertex: int, entering: int, leaving: int
) -> float:
    profit = profit_at(profits, vertex, entering, leaving)
    return joined(reached + graph.passing[vertex], graph.length[leaving], profit)


def _near_terminals(graph: SteinerGraph, profits: Profits, count: int) -> NearTerminals:
    shape = len(graph.passing), count
    near = NearTerminals(np.zeros(shape, np.int64), np.full(shape, np.inf), np.full(shape, NO_EDGE))
    room = count * len(graph.lists.end) + shape[0]
    done = np.zeros(shape[0], np.int64)
    _spread(graph, profits, near, done, np.empty(room), np.empty(room, np.int64))
    return near


@kernel
def _spread(
    graph: SteinerGraph,
    profits: Profits,
    near: NearTerminals,
    done: Ints,
    keys: Floats,
    items: Ints,
) -> None:
    """Dijkstra's method from all terminals. A vertex's first `done` labels are final."""
    lists, waiting = graph.lists, wide(0)
    for terminal in range(len(done)):
        if graph.is_terminal[terminal]:
            near.terminal[terminal, 0], near.distance[terminal, 0] = terminal, 0.0
            waiting = push(keys, items, waiting, 0.0, terminal)
    while waiting:
        reached, u, waiting = pop(keys, items, waiting)
        rank = done[u]
        if rank == near.distance.shape[1] or reached != near.distance[u, rank]:
            continue
        done[u] += 1
        for entry in range(lists.start[u], lists.start[u + 1]):
            edge, v = wide(lists.edge[entry]), wide(lists.end[entry])
            if graph.is_terminal[v]:
                continue
            offer = _onwards(graph, profits, reached, u, near.edge[u, rank], edge)
            if _takes(near, v, near.terminal[u, rank], offer, edge):
                waiting = push(keys, items, waiting, offer, v)


@inlined
def _takes(near: NearTerminals, vertex: int, terminal: int, distance: float, edge: int) -> bool:
    """Put a label in its place, for the terminal's old one or else the last, if it is better."""
    at = near.distance.shape[1] - 1
    for rank in range(at):
        if near.terminal[vertex, rank] == terminal and near.distance[vertex, rank] < np.inf:
            at = rank
    if distance >= near.distance[vertex, at]:
        return False
    while at > 0 and distance < near.distance[vertex, at - 1]:
        near.terminal[vertex, at] = near.terminal[vertex, at - 1]
        near.distance[vertex, at] = near.distance[vertex, at - 1]
        near.edge[vertex, at] = near.edge[vertex, at - 1]
        at -= 1
    near.terminal[vertex, at], near.distance[vertex, at] = terminal, distance
    near.edge[vertex, at] = edge
    return True


@kernel
def _across(graph: SteinerGraph, profits: Profits, voronoi: NearTerminals, across: Floats) -> None:
    """The stretch through each edge between two Voronoi cells, as in Mehlhorn's method."""
    for edge in range(len(across)):
        u, v = wide(graph.ends[edge, 0]), wide(graph.ends[edge, 1])
        if voronoi.terminal[u, 0] != voronoi.terminal[v, 0]:
            to_v = _onwards(graph, profits, voronoi.distance[u, 0], u, voronoi.edge[u, 0], edge)
            profit = profit_at(profits, v, edge, voronoi.edge[v, 0])
            across[edge] = joined(to_v + graph.passing[v], voronoi.distance[v, 0], profit)
