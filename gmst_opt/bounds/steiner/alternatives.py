"""The ways in which a subtree proves to be no part of an optimal tree.

* Key paths: a walk between two of its vertices is shorter than a key path on the way between
  them. That is a path whose inner vertices are junctions with no further edge in the tree.
* Spanning trees: without some of its inner junctions, the other vertices can be joined for less,
  by their Steiner distances.

Optional sites count as junctions, whose prizes are lost where an alternative leaves them out.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.bounds.steiner.lookup import Lookup, Lookups, distance_between
from gmst_opt.bounds.steiner.stars import Stars
from gmst_opt.bounds.steiner.subtree import Subtree, slot_of
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.runtime.jit import inlined, subroutine, unsigned, wide


class KeyPaths(NamedTuple):
    """By slot: the lengths of the key paths on the way to it from one leaf, net of their prizes.
    A key path counts as its dearest part: for `first` one from the leaf, for `last` one to here."""

    whole: Floats
    first: Floats
    last: Floats
    longest: Floats
    is_one: Flags  # whether the whole way is one key path
    is_known: Flags


class Alternatives(NamedTuple):
    """One thread's distances and work arrays."""

    plain: Lookup
    with_profits: Lookup
    paths: KeyPaths
    kept: Ints  # the slots that a spanning tree is to join
    waiting: Ints
    gap: Floats


def new_alternatives(lookups: Lookups, tree: Subtree) -> Alternatives:
    count = len(tree.members)
    whole, first, last, longest = np.zeros((4, count))
    paths = KeyPaths(whole, first, last, longest, *np.zeros((2, count), np.bool_))
    plain, with_profits = (lookup.with_own_cache() for lookup in lookups)
    kept, waiting = np.zeros((2, count), np.int64)
    return Alternatives(plain, with_profits, paths, kept, waiting, np.zeros(count))


@subroutine
def begin_level(
    graph: SteinerGraph, stars: Stars, others: Alternatives, tree: Subtree, level: int, leaf: int
) -> None:
    """Give a slot to each neighbour of the leaf that passes the test on key paths."""
    lists, slots, levels, paths = graph.lists, tree.slots, tree.levels, others.paths
    _measure_key_paths(tree, paths, levels.size[level], leaf)
    levels.centre[level] = leaf
    levels.star[level] = levels.allowed[level] = levels.alone[level] = 0
    first = wide(lists.start[slots.vertex[leaf]])
    for entry in range(first, wide(lists.start[slots.vertex[leaf] + 1])):
        v, length = wide(lists.end[entry]), graph.length[lists.edge[entry]]
        if tree.holds[v] or stars.through[entry] == 0 or stars.through[lists.twin[entry]] == 0:
            continue
        is_allowed = may_be_alone = True
        for at in range(levels.size[level] - 1, -1, -1):
            slot = tree.members[at]
            walk = distance_between(others.with_profits, v, slots.vertex[slot])
            if walk < max(length, paths.longest[slot]) * graph.safely:
                is_allowed = False
                break
            may_be_alone &= walk >= (length + paths.first[slot]) * graph.safely - slots.prize[leaf]
        if is_allowed:
            bit = entry - first
            child = slot_of(level, bit)
            slots.vertex[child], slots.entry[child] = v, lists.twin[entry]
            slots.parent[child], slots.depth[child] = leaf, slots.depth[leaf] + 1
            slots.length[child], slots.prize[child] = length, graph.prize[v]
            _fill_distances(graph, others.plain, tree, level, bit)
            levels.allowed[level] |= 1 << bit
            levels.alone[level] |= may_be_alone << bit


@inlined
def _measure_key_paths(tree: Subtree, paths: KeyPaths, size: int, leaf: int) -> None:
    """Up from the leaf to the first junction, and then down to the other members."""
    slots = tree.slots
    for at in range(size):
        paths.is_known[tree.members[at]] = False
    paths.whole[leaf] = slots.prize[leaf]  # which the first step takes off again
    paths.first[leaf] = paths.last[leaf] = paths.longest[leaf] = 0.0
    paths.is_known[leaf] = True
    slot = leaf
    while slot > 0:
        _go_on(tree, paths, slot, slots.parent[slot], slots.length[slot], leaf)
        slot = slots.parent[slot]
    for at in range(size):
        slot = tree.members[at]
        if not paths.is_known[slot]:
            _go_on(tree, paths, slots.parent[slot], slot, slots.length[slot], leaf)


@inlined
def _go_on(tree: Subtree, paths: KeyPaths, near: int, far: int, length: float, leaf: int) -> None:
    is_inner, prize = tree.slots.degree[near] == 2, tree.slots.prize[near]
    paths.whole[far] = paths.whole[near] - prize + length
    paths.last[far] = length + (max(paths.last[near] - prize, 0.0) if is_inner else 0.0)
    paths.longest[far] = max(paths.longest[near], paths.last[far])
    paths.is_one[far] = near == leaf or (is_inner and paths.is_one[near])
    paths.first[far] = max(paths.first[near], paths.whole[far] if paths.is_one[far] else 0.0)
    paths.is_known[far] = True


@inlined
def _fill_distances(
    graph: SteinerGraph, plain: Lookup, tree: Subtree, level: int, bit: int
) -> None:
    """From a new slot to the members, and to the slots of its level before it."""
    slots, child, leaf = tree.slots, slot_of(level, bit), tree.levels.centre[level]
    v, distance = slots.vertex[child], slots.distance
    step = slots.length[child] + graph.passing[slots.vertex[leaf]]
    for at in range(tree.levels.size[level]):
        slot = tree.members[at]
        by_leaf = slots.length[child] if slot == leaf else step + distance[leaf, slot]
        least = min(distance_between(plain, v, slots.vertex[slot]), by_leaf)
        distance[child, slot] = distance[slot, child] = least
    for other in range(bit):
        if tree.levels.allowed[level] >> other & 1:
            slot = slot_of(level, other)
            least = distance_between(plain, v, slots.vertex[slot])
            distance[child, slot] = distance[slot, child] = least


@inlined
def is_beaten(graph: SteinerGraph, others: Alternatives, tree: Subtree, level: int) -> bool:
    """After a level has added its star. Each of its edges has passed `begin_level`."""
    if level == 0 and _has_shortcut(graph, others.with_profits, tree):
        return True
    slots, kept, count = tree.slots, others.kept, 0
    limit = tree.levels.cost[level + 1] * graph.safely
    for at in range(tree.levels.size[level + 1]):
        slot = tree.members[at]
        if slots.degree[slot] == 2:
            limit -= slots.prize[slot]
        else:
            kept[count], count = slot, count + 1
    # Leave out the forks one by one, from the new star up to the first junction, and then all.
    fork = tree.levels.centre[level]
    while fork >= 0:
        if slots.degree[fork] > 2:
            count, limit = _without(kept, count, fork), limit - slots.prize[fork]
            if _spans_for_less(others, slots.distance, count, limit):
                return True
        fork = slots.parent[fork]
    leaves = 0
    for at in range(count):
        if slots.degree[kept[at]] <= 1:
            kept[leaves], leaves = kept[at], leaves + 1
        else:
            limit -= slots.prize[kept[at]]
    return leaves < count and _spans_for_less(others, slots.distance, leaves, limit)


@inlined
def _has_shortcut(graph: SteinerGraph, with_profits: Lookup, tree: Subtree) -> bool:
    """The test on key paths, between the ends of the first star."""
    slots, size = tree.slots, tree.levels.size[1]
    for at in range(1, size):
        for before in range(1, at):
            a, b = tree.members[at], tree.members[before]
            path = max(slots.length[a], slots.length[b])
            if slots.degree[0] == 2:
                path = max(path, slots.length[a] + slots.length[b] - slots.prize[0])
            walk = distance_between(with_profits, slots.vertex[a], slots.vertex[b])
            if walk < path * graph.safely:
                return True
    return False


@inlined
def _without(items: Ints, count: int, item: int) -> int:
    at = 0
    while items[at] != item:
        at += 1
    items[at] = items[count - 1]
    return count - 1


@subroutine
def _spans_for_less(others: Alternatives, distance: Floats, count: int, limit: float) -> bool:
    """Prim's method on the first kept slots."""
    waiting, gap, total = others.waiting, others.gap, 0.0
    for at in range(count):
        waiting[at], gap[at] = others.kept[at], np.inf
    last = waiting[count - 1]
    for left in range(count - 1, 0, -1):
        nearest, least = 0, np.inf
        for at in range(left):
            gap[at] = min(gap[at], distance[unsigned(last), unsigned(waiting[at])])
            if gap[at] < least:
                nearest, least = at, gap[at]
        total += least
        if total >= limit:
            return False
        last = waiting[nearest]
        waiting[nearest], gap[nearest] = waiting[left - 1], gap[left - 1]
    return True
