"""Directed cuts, stored as lists of arcs.

Take a set S of nodes without the source, and a group T. If T's chosen node is in S, a path must
enter S. With the arcs common to both sides cancelled, that reads

    x(arcs from outside S into S - T)  >=  x(arcs from S into T's nodes in S),

and the two sides are called the cut's supply and its demand.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Arcs, arcs_at
from gmst_opt.runtime.jit import inlined, kernel, subroutine


class Cuts(NamedTuple):
    """Cut i supplies `arcs[start[2i]:start[2i+1]]` and demands up to `start[2i+2]`.

    Within a side, the arcs of one group stand together. The arrays have room to spare.
    """

    size: Ints  # holds the number of cuts
    start: Ints
    arcs: Ints
    multiplier: Floats


def no_cuts() -> Cuts:
    return Cuts(np.zeros(1, np.int64), np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty(0))


def entries_of(cuts: Cuts) -> int:
    return int(cuts.start[2 * cuts.size[0]])


def copy_cuts(cuts: Cuts, spare_cuts: int = 0, spare_entries: int = 0) -> Cuts:
    count, entries = int(cuts.size[0]), entries_of(cuts)
    start = np.empty(2 * (count + spare_cuts) + 1, np.int64)
    multiplier = np.empty(count + spare_cuts)
    arcs = np.empty(entries + spare_entries, np.uint32)
    start[: 2 * count + 1] = cuts.start[: 2 * count + 1]
    multiplier[:count] = cuts.multiplier[:count]
    arcs[:entries] = cuts.arcs[:entries]
    return Cuts(cuts.size.copy(), start, arcs, multiplier)


def with_room(cuts: Cuts, more_cuts: int, more_entries: int) -> Cuts:
    enough = len(cuts.multiplier) >= cuts.size[0] + more_cuts
    if enough and len(cuts.arcs) >= entries_of(cuts) + more_entries:
        return cuts
    return copy_cuts(cuts, 2 * more_cuts, 2 * more_entries)


@inlined
def supply_of(cuts: Cuts, cut: int) -> range:
    return range(np.uint64(cuts.start[2 * cut]), np.uint64(cuts.start[2 * cut + 1]))


@inlined
def demand_of(cuts: Cuts, cut: int) -> range:
    return range(np.uint64(cuts.start[2 * cut + 1]), np.uint64(cuts.start[2 * cut + 2]))


@subroutine
def draft(cuts: Cuts, arcs: Arcs, groups: Ints, inside: Flags, target: int) -> bool:
    """Write a cut after the last one, if there is room; it counts once `size` is raised.

    S is the nodes marked `inside`, and `groups` lists each group that has one.
    """
    cut = cuts.size[0]
    end = cuts.start[2 * cut]
    if cut == len(cuts.multiplier) or end + len(arcs.tail) >= len(cuts.arcs):
        return False
    for rank in range(len(groups) + 1):
        is_demand = rank == len(groups)
        group = target if is_demand else np.int64(groups[rank])
        if is_demand:
            cuts.start[2 * cut + 1] = end
        elif group == target:
            continue
        for node in range(arcs.node_start[group], arcs.node_start[group + 1]):
            if inside[node]:
                for arc in arcs_at(arcs, node):
                    cuts.arcs[np.uint64(end)] = arc
                    end += inside[arcs.tail[arc]] == is_demand
    cuts.start[2 * cut + 2], cuts.multiplier[cut] = end, 0.0
    return True


@kernel
def select(cuts: Cuts, wanted: Flags, renumbered: Ints, into: Cuts) -> None:
    """Copy the wanted cuts, with arcs renumbered and those at -1 left out. `into` may be `cuts`."""
    kept = end = first = 0
    for cut in range(cuts.size[0]):
        middle, last = cuts.start[2 * cut + 1], cuts.start[2 * cut + 2]
        if wanted[cut]:
            for side in range(2):
                for arc in cuts.arcs[middle:last] if side else cuts.arcs[first:middle]:
                    into.arcs[np.uint64(end)] = renumbered[arc]
                    end += renumbered[arc] >= 0
                into.start[2 * kept + 1 + side] = end
            into.multiplier[kept] = cuts.multiplier[cut]
            kept += 1
        first = last
    into.size[0] = kept


def renumbering(kept: Flags) -> Ints:
    return np.where(kept, np.cumsum(kept, dtype=np.int32) - 1, -1)


def cuts_on(cuts: Cuts, kept: Flags) -> Cuts:
    """A copy for the digraph that keeps only these arcs."""
    cuts = copy_cuts(cuts, 0, 1)
    select(cuts, np.ones(cuts.size[0], np.bool_), renumbering(kept), cuts)
    return cuts


def merge_twins(cuts: Cuts, arc_count: int) -> None:
    """Move the multiplier of each repeated cut to one copy. Deleting arcs makes many repeat.

    A clash of fingerprints only changes multipliers, and any multipliers give a valid bound.
    """
    count = cuts.size[0]
    prints = np.empty(count)
    _fingerprint(cuts, np.random.default_rng(0).random(arc_count), prints)
    _, first, twin_of = np.unique(prints, return_index=True, return_inverse=True)
    totals = np.bincount(twin_of, cuts.multiplier[:count])
    cuts.multiplier[:count] = 0.0
    cuts.multiplier[first] = totals


@kernel
def _fingerprint(cuts: Cuts, keys: Floats, prints: Floats) -> None:
    for cut in range(len(prints)):
        total = 0
        for entry in supply_of(cuts, cut):
            total += int(keys[cuts.arcs[entry]] * 2**36)
        for entry in demand_of(cuts, cut):
            total -= int(keys[cuts.arcs[entry]] * 2**36)
        prints[cut] = total


def joined(cuts: Cuts, more: Cuts) -> Cuts:
    """`cuts` followed by `more`, in place if there is room."""
    count, entries = int(more.size[0]), entries_of(more)
    cuts = with_room(cuts, count, entries + 1)
    first, end = int(cuts.size[0]), entries_of(cuts)
    cuts.start[2 * first : 2 * (first + count) + 1] = more.start[: 2 * count + 1] + end
    cuts.arcs[end : end + entries] = more.arcs[:entries]
    cuts.multiplier[first : first + count] = more.multiplier[:count]
    cuts.size[0] += count
    return cuts
