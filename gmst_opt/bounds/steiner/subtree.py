"""A subtree that grows and shrinks star by star, as a stack."""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.bounds.steiner.stars import MOST_DEGREE
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.runtime.jit import inlined


class Slots(NamedTuple):
    """The first junction has slot 0, and each level has one for each neighbour of its centre."""

    vertex: Ints
    entry: Ints  # in the vertex's own list, of the edge to its parent
    parent: Ints
    depth: Ints
    degree: Ints  # 0 for a leaf, at which the whole tree may have further edges
    length: Floats  # of the edge to the parent
    prize: Floats
    distance: Floats  # the Steiner distance between two slots


class Levels(NamedTuple):
    """Each adds a star at a leaf, its centre. These masks lack the edge to the parent."""

    centre: Ints
    star: Ints
    allowed: Ints  # the edges that the star may have
    alone: Ints  # and those that it may have without another
    size: Ints  # of the subtree before each level
    cost: Floats


class Subtree(NamedTuple):
    slots: Slots
    levels: Levels
    members: Ints  # the slots in use, parents first
    holds: Flags  # each vertex of the graph


def new_subtree(graph: SteinerGraph, depth: int) -> Subtree:
    """For at most `depth` stars."""
    count = 1 + depth * MOST_DEGREE
    vertex, entry, parent, below, degree = np.zeros((5, count), np.int64)
    parent[0] = -1
    length, prize = np.zeros((2, count))
    slots = Slots(vertex, entry, parent, below, degree, length, prize, np.zeros((count, count)))
    centre, star, allowed, alone = np.zeros((4, depth), np.int64)
    levels = Levels(centre, star, allowed, alone, np.ones(depth + 1, np.int64), np.zeros(depth + 1))
    return Subtree(slots, levels, np.zeros(count, np.int64), np.zeros(len(graph.passing), np.bool_))


@inlined
def slot_of(level: int, bit: int) -> int:
    return 1 + level * MOST_DEGREE + bit


@inlined
def attach(tree: Subtree, level: int) -> None:
    slots, levels = tree.slots, tree.levels
    size, cost = levels.size[level], levels.cost[level]
    for bit in range(MOST_DEGREE):
        if levels.star[level] >> bit & 1:
            slot = slot_of(level, bit)
            tree.members[size], tree.holds[slots.vertex[slot]] = slot, True
            slots.degree[slot] = 0
            size += 1
            cost += slots.length[slot]
    slots.degree[levels.centre[level]] = size - levels.size[level] + (level > 0)
    levels.size[level + 1], levels.cost[level + 1] = size, cost


@inlined
def detach(tree: Subtree, level: int) -> None:
    for at in range(tree.levels.size[level], tree.levels.size[level + 1]):
        tree.holds[tree.slots.vertex[tree.members[at]]] = False
    tree.slots.degree[tree.levels.centre[level]] = 0
