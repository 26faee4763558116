"""Extended tests (Polzin and Daneshmand; Rehfeldt and Koch), which rule out a junction's stars.

Grow a subtree from the star: take a junction among its leaves, and try each star there in turn.
The first star is ruled out if every case ends in a subtree that some alternative beats. Without any
growth, this is Duin and Volgenant's test for junctions of a low degree.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.alternatives import (
    Alternatives,
    begin_level,
    is_beaten,
    new_alternatives,
)
from gmst_opt.bounds.steiner.bottlenecks import SpanningForest
from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.bounds.steiner.lookup import Lookups
from gmst_opt.bounds.steiner.stars import (
    RULED_OUT,
    SURVIVES,
    UNLISTED,
    UNTESTED,
    Stars,
    count_star,
    counted,
    has_several,
    stars_of,
)
from gmst_opt.bounds.steiner.subtree import Subtree, attach, detach, new_subtree
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide
from gmst_opt.runtime.workers import ThreadPool

# Threads take runs of so many vertices in turn. In a run, each test gains from those before it.
RUN = 512


class Extension(NamedTuple):
    depth: int  # the most stars in a subtree
    steps: int  # the most subtrees that one test tries
    close: int  # the vertices around each junction to which it knows a path


def tested_stars(
    graph: SteinerGraph,
    forest: SpanningForest,
    lookups: Lookups,
    effort: Extension,
    workers: ThreadPool,
    stop: Flags,
) -> Stars:
    """If it is stopped, more stars are left."""
    stars = stars_of(graph, forest)
    thread_of = np.arange(len(forest.order)) // RUN % workers.threads

    def work(before: Stars, depth: int, thread: int, _: range) -> Ints:
        """On a copy, so that timing changes no result."""
        mine = before._replace(state=before.state.copy(), through=before.through.copy())
        tree, vertices = new_subtree(graph, depth), forest.order[thread_of == thread]
        _test(graph, mine, new_alternatives(lookups, tree), tree, vertices, effort.steps, stop)
        return mine.state

    # What goes without any growth need not be tried in the subtrees of the other stars.
    for depth in sorted({1, effort.depth}):
        states = workers.each(partial(work, stars, depth), [range(0)] * workers.threads)
        stars = counted(graph, stars.start, np.min(states, axis=0))
    return stars


@kernel
def _test(
    graph: SteinerGraph,
    stars: Stars,
    others: Alternatives,
    tree: Subtree,
    vertices: Ints,
    steps: int,
    stop: Flags,
) -> None:
    for u in vertices:
        if stop[0]:
            return
        tree.slots.vertex[0], tree.slots.prize[0], tree.holds[u] = u, graph.prize[u], True
        has_begun = False
        for star in range(stars.start[u + 1] - stars.start[u]):
            if stars.state[stars.start[u] + star] != UNTESTED:
                continue
            if not has_begun:
                begin_level(graph, stars, others, tree, wide(0), wide(0))
                has_begun = True
            tree.levels.star[0] = star
            if star & ~tree.levels.allowed[0] or not _survives(graph, stars, others, tree, steps):
                stars.state[stars.start[u] + star] = RULED_OUT
                count_star(graph, stars, u, star, wide(-1))
        tree.holds[u] = False


@subroutine
def _survives(
    graph: SteinerGraph, stars: Stars, others: Alternatives, tree: Subtree, steps: int
) -> bool:
    """Search depth first for a subtree that nothing beats, or until the effort is spent."""
    level = wide(0)
    while True:
        attach(tree, level)
        steps -= 1
        if is_beaten(graph, others, tree, level):
            detach(tree, level)
        else:
            leaf = _next_leaf(graph, stars, tree, level)
            if leaf < 0 or level + 1 == len(tree.levels.star) or steps <= 0:
                for each in range(level, -1, -1):
                    if leaf < 0:  # it cannot grow, so its other stars need no test of their own
                        stars.state[_place_of_star(graph, stars, tree, each)] = SURVIVES
                    detach(tree, each)
                return True
            level += 1
            begin_level(graph, stars, others, tree, level, leaf)
        while level > 0 and not _takes_next_star(graph, stars, tree, level):
            level -= 1
            detach(tree, level)
        if level == 0:
            return False


@inlined
def _next_leaf(graph: SteinerGraph, stars: Stars, tree: Subtree, level: int) -> int:
    """One near the first junction and with few stars, by weights found by trial; or else -1."""
    slots, best, least = tree.slots, -1, UNLISTED
    for at in range(1, tree.levels.size[level + 1]):
        slot = tree.members[at]
        score = (stars.through[slots.entry[slot]] + 3) * (1 + 3 * slots.depth[slot])
        if slots.degree[slot] == 0 and score < least and _must_go_on(graph, stars, tree, slot):
            best, least = slot, score
    return best


@inlined
def _must_go_on(graph: SteinerGraph, stars: Stars, tree: Subtree, leaf: int) -> bool:
    """Whether no optimal tree ends at a leaf, since its prize does not repay its key path."""
    slots = tree.slots
    if slots.prize[leaf] == 0:
        return True
    u = slots.vertex[leaf]
    if (
        stars.state[stars.start[u] + (1 << (slots.entry[leaf] - wide(graph.lists.start[u])))]
        == RULED_OUT
    ):
        return True
    slot, lengths, prizes = leaf, 0.0, 0.0
    while slot > 0 and (slot == leaf or slots.degree[slot] == 2):
        lengths, prizes = lengths + slots.length[slot], prizes + slots.prize[slot]
        if prizes < lengths * graph.safely:
            return True
        slot = slots.parent[slot]
    return False


@inlined
def _takes_next_star(graph: SteinerGraph, stars: Stars, tree: Subtree, level: int) -> bool:
    levels, allowed = tree.levels, tree.levels.allowed[level]
    while levels.star[level] != allowed:
        star = (levels.star[level] - allowed) & allowed  # the next subset
        levels.star[level] = star
        is_possible = has_several(star) or star & levels.alone[level] != 0
        if is_possible and stars.state[_place_of_star(graph, stars, tree, level)] != RULED_OUT:
            return True
    return False


@inlined
def _place_of_star(graph: SteinerGraph, stars: Stars, tree: Subtree, level: int) -> int:
    centre, star = tree.levels.centre[level], tree.levels.star[level]
    u = tree.slots.vertex[centre]
    if level > 0:
        star |= 1 << (tree.slots.entry[centre] - wide(graph.lists.start[u]))
    return wide(stars.start[u] + star)
