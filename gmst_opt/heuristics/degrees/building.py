"""A first tree on given vertices that keeps their degrees: Kruskal's method, within the limits."""

import numpy as np

from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.graph.costs import Graph, cost, costs_between
from gmst_opt.graph.disjoint_sets import find, unite
from gmst_opt.runtime.jit import kernel


def limited_tree(
    graph: Graph, vertices: Ints, most: Ints, links: Ints, candidates: Ints, stop: Flags
) -> Ints | None:
    """Edges between positions in `vertices`, which begin with `links`. Some may be missing ones.

    What the `candidates` leave apart is joined by any edges. None if no ends are left for that.
    """
    count, spare = len(vertices), most.copy()
    leader, edges = np.arange(count), np.empty((count - 1, 2), np.int32)
    found = _take(links.astype(np.int32), spare, leader, edges, 0)
    while len(candidates) and not stop[0]:
        order = np.argsort(costs_between(graph, vertices[candidates]), kind="stable")
        found = _take(candidates[order].astype(np.int32), spare, leader, edges, found)
        if found == count - 1:
            break
        ends = np.flatnonzero(spare > 0)
        _flatten(leader)
        seekers = ends[leader[ends] != np.bincount(leader).argmax()]
        nearest = np.full(len(seekers), -1)
        _nearest_ends(graph, vertices, leader, seekers, ends, nearest, stop)
        candidates = np.column_stack([seekers, nearest])[nearest >= 0]
    return edges if found == count - 1 else None


@kernel
def _take(candidates: Ints, spare: Ints, leader: Ints, edges: Ints, found: int) -> int:
    for edge in range(len(candidates)):
        u, v = candidates[edge, 0], candidates[edge, 1]
        if spare[u] > 0 and spare[v] > 0 and unite(leader, u, v):
            edges[found, 0], edges[found, 1], found = u, v, found + 1
            spare[u] -= 1
            spare[v] -= 1
    return found


@kernel
def _flatten(leader: Ints) -> None:
    for place in range(len(leader)):
        leader[place] = find(leader, place)


@kernel
def _nearest_ends(
    graph: Graph,
    vertices: Ints,
    leader: Ints,
    seekers: Ints,
    ends: Ints,
    nearest: Ints,
    stop: Flags,
) -> None:
    """For each seeker, the nearest of the ends in another piece."""
    for seeker in range(len(seekers)):
        own, least = seekers[seeker], np.inf
        for other in ends[: 0 if stop[0] else len(ends)]:
            offer = cost(graph, vertices[own], vertices[other])
            if offer < least and leader[other] != leader[own]:
                nearest[seeker], least = other, offer
