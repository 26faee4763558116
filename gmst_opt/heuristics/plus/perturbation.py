"""Iterated local search in one neighbourhood: perturb, then alternate tree and best vertices."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.heuristics.plus.neighbourhood import FAR, NODES, STRIDE, Neighbourhood
from gmst_opt.runtime.jit import inlined, subroutine, unsigned
from gmst_opt.runtime.lanes import (
    BLOCK,
    load_block,
    load_row,
    lowest,
    store,
    where_equal,
    where_less,
)
from gmst_opt.runtime.random import below

# In Prim's keys, a negative lane is a node that is in the tree already, or does not exist.
TAKEN = -1


class Scratch(NamedTuple):
    between: Ints  # [a, b]: the distance between two nodes' candidates times NODES, plus b
    loaded: Ints  # the candidate that each row of `between` stands for
    numbers: Ints  # 0, 1, 2, ...
    subtree: Ints  # the least cost below a candidate
    reply: Ints  # [node, position of a candidate in its parent]: the node's best candidate
    best: Ints
    best_parent: Ints


def new_scratch() -> Scratch:
    loaded, best, best_parent = np.zeros((3, NODES), np.int32)
    between, reply = np.zeros((2, NODES * NODES), np.int32)
    numbers, subtree = np.arange(NODES, dtype=np.int32), np.zeros(STRIDE + NODES, np.int32)
    return Scratch(between, loaded, numbers, subtree, reply, best, best_parent)


@inlined
def _load_choice(neighbourhood: Neighbourhood, scratch: Scratch, nodes: int) -> None:
    """Bring `between` up to date. O(nodes) for each node that changed its candidate."""
    candidates = neighbourhood.candidate_start[nodes]
    for node in range(nodes):
        if scratch.loaded[node] != neighbourhood.choice[node]:
            scratch.loaded[node] = neighbourhood.choice[node]
            row = neighbourhood.choice[node] * candidates
            for other in range(nodes):
                packed = neighbourhood.distance[unsigned(row + neighbourhood.choice[other])] * NODES
                scratch.between[unsigned(node * NODES + other)] = packed + other
                scratch.between[unsigned(other * NODES + node)] = packed + node


@inlined
def _span(neighbourhood: Neighbourhood, scratch: Scratch, nodes: int) -> int:
    """Prim on the chosen candidates, all keys in one vector. Returns the cost of the tree."""
    _load_choice(neighbourhood, scratch, nodes)
    numbers = load_row(scratch.numbers, 0)
    keys = where_less(numbers, nodes, 2 * FAR * NODES, TAKEN)
    parent, newest = numbers, 0
    total = neighbourhood.candidate_cost[neighbourhood.choice[0]]
    for rank in range(1, nodes):
        keys = where_equal(numbers, newest, TAKEN, keys)
        offers = load_row(scratch.between, newest * NODES)
        parent = where_less(offers, keys, newest, parent)
        keys = where_less(offers, keys, offers, keys)
        key = lowest(keys)
        neighbourhood.order[rank] = newest = key & (NODES - 1)
        total += key // NODES + neighbourhood.candidate_cost[unsigned(neighbourhood.choice[newest])]
    store(neighbourhood.parent, 0, parent)
    return int(total)


@inlined
def _choose(neighbourhood: Neighbourhood, scratch: Scratch, nodes: int) -> int:
    """The best candidate of every node at once for the current tree, by dynamic programming.

    Each child offers its cheapest candidate to a block of its parent's candidates at a time.
    """
    start = neighbourhood.candidate_start
    subtree = scratch.subtree
    candidates = neighbourhood.candidate_start[nodes]
    for block in range(0, candidates, BLOCK):
        store(subtree, block, load_block(neighbourhood.candidate_cost, block))
    numbers = load_block(scratch.numbers, 0)
    for rank in range(nodes - 1, 0, -1):
        node = unsigned(neighbourhood.order[rank])
        above = unsigned(neighbourhood.parent[node])
        first, end = start[above], start[above + 1]
        for block in range(first, end, BLOCK):
            least = reply = numbers + 2**30
            for candidate in range(start[node], start[node + 1]):
                offer = load_block(neighbourhood.distance, candidate * candidates + block)
                offer = offer + subtree[unsigned(candidate)]
                reply = where_less(offer, least, candidate, reply)
                least = where_less(offer, least, offer, least)
            gained = where_less(numbers, end - block, least, 0)
            store(subtree, block, load_block(subtree, block) + gained)
            store(scratch.reply, node * NODES + block - first, reply)
    for candidate in range(start[0], start[1]):
        if subtree[candidate] < subtree[neighbourhood.choice[0]]:
            neighbourhood.choice[0] = candidate
    for rank in range(1, nodes):
        node = unsigned(neighbourhood.order[rank])
        above = unsigned(neighbourhood.parent[node])
        neighbourhood.choice[node] = scratch.reply[
            unsigned(node * NODES + neighbourhood.choice[above] - start[above])
        ]
    return int(subtree[neighbourhood.choice[0]])


@inlined
def _is_best_tree(neighbourhood: Neighbourhood, scratch: Scratch) -> bool:
    return bool(
        lowest(
            where_equal(load_row(neighbourhood.parent, 0), load_row(scratch.best_parent, 0), 1, 0)
        )
    )


@inlined
def _perturb(
    neighbourhood: Neighbourhood, scratch: Scratch, free: int, size: int, guided: bool, rng: Ints
) -> None:
    """Move the `size` free nodes nearest to a random one: as the guide has them, or at random."""
    node, numbers = below(rng, free), load_row(scratch.numbers, 0)
    keys = where_less(numbers, free, load_row(scratch.between, node * NODES), TAKEN)
    for _ in range(min(size, free)):
        first, end = neighbourhood.candidate_start[node], neighbourhood.candidate_start[node + 1]
        if guided:
            neighbourhood.choice[node] = neighbourhood.guide[node]
        else:
            neighbourhood.choice[node] = first + below(rng, end - first)
        keys = where_equal(numbers, node, TAKEN, keys)
        node = lowest(keys) & (NODES - 1)


@subroutine
def search(
    neighbourhood: Neighbourhood,
    scratch: Scratch,
    free: int,
    nodes: int,
    perturbations: int,
    strength: int,
    guided: bool,
    rng: Ints,
) -> None:
    """Leave the best solution that it met: among equals the latest, to cross plateaus."""
    for node in range(NODES):
        scratch.loaded[node] = scratch.best_parent[node] = -1
    best = 2**31
    for trial in range(perturbations + 2):
        is_last = trial > perturbations  # it only spans the best candidates again
        if trial:
            store(neighbourhood.choice, 0, load_row(scratch.best, 0))
        if trial and not is_last:
            _perturb(neighbourhood, scratch, free, 1 + below(rng, strength), guided, rng)
        reached = 2**31
        while True:
            total = _span(neighbourhood, scratch, nodes)
            # The best tree's best candidates are known, so nothing new lies that way.
            if is_last or total >= reached or _is_best_tree(neighbourhood, scratch):
                break
            reached = _choose(neighbourhood, scratch, nodes)
        if total == reached <= best:
            best = total
            store(scratch.best, 0, load_row(neighbourhood.choice, 0))
            store(scratch.best_parent, 0, load_row(neighbourhood.parent, 0))
