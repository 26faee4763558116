"""The stars that each junction may still have. An optional site without rivals counts as one.

A *star* is a set of a junction's edges: the tree has one of them, or lacks the junction. It is
written as a mask, with a bit for each edge in the junction's list.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.bottlenecks import SpanningForest
from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.runtime.jit import highest_bit, inlined, kernel, wide

# A junction with more edges lists no stars, and nor does any other site.
MOST_DEGREE = 7
UNLISTED = 2**20
RULED_OUT, UNTESTED, SURVIVES = range(3)


class Stars(NamedTuple):
    start: Ints  # of each vertex's states
    state: Ints
    through: Ints  # by entry of the lists: the vertex's stars with that edge, or `UNLISTED`


def stars_of(graph: SteinerGraph, forest: SpanningForest) -> Stars:
    """A star has all of the spanning tree's edges that lead to a terminal. It has two edges or
    more, or one that a prize repays."""
    degree = np.diff(graph.lists.start).astype(np.int64)
    is_listed = graph.is_plain & ~graph.is_terminal & (degree <= MOST_DEGREE)
    start = np.append(0, np.cumsum(is_listed << np.minimum(degree, MOST_DEGREE)))
    state = np.full(start[-1], RULED_OUT, np.int8)
    _list(graph, forest.has_edge, start, state)
    return counted(graph, start, state)


def counted(graph: SteinerGraph, start: Ints, state: Ints) -> Stars:
    stars = Stars(start, state, np.full(len(graph.lists.end), UNLISTED, np.int32))
    _count_all(graph, stars)
    return stars


def unused_edges(graph: SteinerGraph, stars: Stars) -> Flags:
    """Those with an end that has no star for them."""
    is_unused = np.zeros(len(graph.length), np.bool_)
    is_unused[graph.lists.edge[stars.through == 0]] = True
    return is_unused


@inlined
def has_several(star: int) -> bool:
    return star & (star - 1) != 0


@inlined
def count_star(graph: SteinerGraph, stars: Stars, junction: int, star: int, change: int) -> None:
    first = wide(graph.lists.start[junction])
    for bit in range(MOST_DEGREE):
        if star >> bit & 1:
            stars.through[first + bit] += change


@kernel
def _list(graph: SteinerGraph, in_forest: Flags, start: Ints, state: Ints) -> None:
    lists = graph.lists
    for u in range(len(graph.passing)):
        first, implied = wide(lists.start[u]), 0
        for bit in range(min(wide(lists.start[u + 1]) - first, MOST_DEGREE)):
            if in_forest[lists.edge[first + bit]] and graph.is_terminal[lists.end[first + bit]]:
                implied |= 1 << bit
        for star in range(start[u + 1] - start[u]):
            if star == 0 or star & implied != implied:
                continue
            length = graph.length[lists.edge[first + highest_bit(star)]]
            if has_several(star) or graph.prize[u] > length * graph.safely:
                state[start[u] + star] = UNTESTED


@kernel
def _count_all(graph: SteinerGraph, stars: Stars) -> None:
    for u in range(len(graph.passing)):
        if stars.start[u + 1] > stars.start[u]:
            for entry in range(graph.lists.start[u], graph.lists.start[u + 1]):
                stars.through[entry] = 0
        for star in range(stars.start[u + 1] - stars.start[u]):
            if stars.state[stars.start[u] + star] != RULED_OUT:
                count_star(graph, stars, u, star, wide(1))
