"""Node replacement: a vertex at which the tree can neither branch nor end gives way to edges."""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.bounds.steiner.stars import MOST_DEGREE, RULED_OUT, Stars, has_several, unused_edges
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.runtime.jit import highest_bit, kernel, wide


class Replacements(NamedTuple):
    deleted: Flags  # of each edge
    junctions: Ints  # that the new edges pass
    pairs: Ints  # of the old edges that they are made of


def replacements(graph: SteinerGraph, stars: Stars, deleted: Flags) -> Replacements:
    """Some edges are `deleted` by other tests.

    No two of the junctions are neighbours, and none leaves more edges than it had.
    """
    deleted, room = deleted | unused_edges(graph, stars), len(graph.length) + MOST_DEGREE**2
    found = Replacements(deleted, np.empty(room, np.int64), np.empty((room, 2), np.int64))
    count = _replace(graph, stars, found, np.diff(stars.start) > 0)
    return Replacements(deleted, found.junctions[:count], found.pairs[:count])


@kernel
def _replace(graph: SteinerGraph, stars: Stars, found: Replacements, may_go: Flags) -> int:
    lists, count = graph.lists, 0
    for u in range(len(may_go)):
        if not may_go[u]:
            continue
        first, left, degree = wide(lists.start[u]), 0, 0
        for bit in range(wide(lists.start[u + 1]) - first):
            if not found.deleted[lists.edge[first + bit]]:
                left |= 1 << bit
                degree += 1
        before, must_stay = count, False
        for star in range(stars.start[u + 1] - stars.start[u]):
            if stars.state[stars.start[u] + star] == RULED_OUT or star & ~left:
                continue
            lower = star ^ (1 << highest_bit(star))
            if has_several(lower) or lower == 0:
                must_stay = True
                break
            one, other = (
                lists.edge[first + highest_bit(lower)],
                lists.edge[first + highest_bit(star)],
            )
            if graph.length[one] + graph.length[other] < graph.prize[u]:  # no edge may be negative
                must_stay = True
                break
            found.junctions[count] = u
            found.pairs[count, 0], found.pairs[count, 1] = one, other
            count += 1
        if must_stay or degree <= 2 or count - before > degree:
            count = before
            continue
        for entry in range(lists.start[u], lists.start[u + 1]):
            if not found.deleted[lists.edge[entry]]:
                found.deleted[lists.edge[entry]] = True
                may_go[lists.end[entry]] = False
    return count
