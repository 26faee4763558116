"""Find the cuts that a fractional solution violates."""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.cuts.pool import Cuts, copy_cuts, demand_of, draft, no_cuts, supply_of
from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.graph.digraph import Arcs, arcs_at, arcs_into
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide

# What one call may add to the cuts: 200 MB.
MOST_NEW_ENTRIES = 50_000_000


class Residual(NamedTuple):
    """Arcs with x above a threshold, each with a reverse twin, listed by the node they enter."""

    start: Ints
    tail: Ints
    twin: Ints
    room: Floats


class MaxFlow(NamedTuple):
    mass: Floats  # y: the x that enters each node
    surplus: Floats  # negative where a node still waits for flow
    queue: Ints
    level: Ints
    inside: Flags
    listed: Flags
    groups: Ints


def separate(
    arcs: Arcs, x: Floats, tolerance: float, stop: Flags, share: slice = slice(None)
) -> Cuts:
    """Cuts that x violates by over `tolerance`. Max-flows run to a `share` of the terminals."""
    nodes, groups = len(arcs.group_of), len(arcs.is_terminal)
    entries = min(min(groups, 100) * len(x), MOST_NEW_ENTRIES) + 2 * len(x) + 1
    cuts = copy_cuts(no_cuts(), len(x) + groups, entries)
    order = np.empty(groups, np.int64)
    _walk_heaviest_arcs(arcs, x, order, *np.full((4, groups + 1), -1))
    targets = order[arcs.is_terminal[order]][share].copy()
    threshold = tolerance / 10
    support = np.flatnonzero(x > threshold)
    search = MaxFlow(
        np.bincount(arcs.head[support], x[support], nodes).astype(np.float64),
        np.zeros(nodes),
        np.empty(nodes, np.uint32),
        np.full(nodes, -1, np.int32),
        np.zeros(nodes, np.bool_),
        np.zeros(groups + 1, np.bool_),
        np.empty(groups + 1, np.int64),
    )
    _separate_pairs(arcs, cuts, x, search, tolerance)
    ends = np.concatenate([arcs.head[support], arcs.tail[support]])
    entries = len(ends)
    residual = Residual(
        starts_of(ends, nodes).astype(np.uint32),
        np.empty(entries, np.uint32),
        np.empty(entries, np.uint32),
        np.empty(entries),
    )
    _fill_residual(arcs, x, support, residual, residual.start.copy())
    _separate_by_flow(arcs, cuts, x, residual, search, targets, threshold, tolerance, stop)
    return cuts


@kernel
def _walk_heaviest_arcs(
    arcs: Arcs, x: Floats, order: Ints, child: Ints, sibling: Ints, seen: Ints, stack: Ints
) -> None:
    """The groups depth-first along each one's heaviest arc, so that neighbours stay together."""
    groups, count = len(order), 0
    for group in range(groups):
        heaviest, parent = 0.0, groups
        for arc in arcs_into(arcs, group):
            if x[arc] > heaviest:
                heaviest, parent = x[arc], wide(arcs.group_of[arcs.tail[arc]])
        sibling[group], child[parent] = child[parent], group
    for top in range(groups, -1, -1):  # the source first, then whatever cycles it misses
        depth = int(seen[top] < 0)
        stack[0], seen[top] = top, 1
        while depth:
            depth -= 1
            group = stack[depth]
            if group < groups:
                order[count] = group
                count += 1
            below = child[group]
            while below >= 0:
                if seen[below] < 0:
                    stack[depth], seen[below] = below, 1
                    depth += 1
                below = sibling[below]


@kernel
def _fill_residual(arcs: Arcs, x: Floats, support: Ints, residual: Residual, free: Ints) -> None:
    for arc in support:
        tail, head = arcs.tail[arc], arcs.head[arc]
        forward, backward = free[head], free[tail]
        residual.tail[forward] = tail
        residual.twin[forward] = backward
        residual.room[forward] = x[arc]
        residual.tail[backward] = head
        residual.twin[backward] = forward
        residual.room[backward] = 0.0
        free[head] += 1
        free[tail] += 1


@subroutine
def _add_if_violated(
    arcs: Arcs, cuts: Cuts, x: Floats, search: MaxFlow, count: int, target: int, tolerance: float
) -> bool:
    """Try the cut whose set S is the first `count` nodes of the queue."""
    touched = 0
    for node in search.queue[:count]:
        search.inside[node] = True
        if not search.listed[arcs.group_of[node]]:
            search.listed[arcs.group_of[node]], search.groups[touched] = True, arcs.group_of[node]
            touched += 1
    violation = 0.0
    if draft(cuts, arcs, search.groups[:touched], search.inside, target):
        for entry in demand_of(cuts, cuts.size[0]):
            violation += x[cuts.arcs[entry]]
        for entry in supply_of(cuts, cuts.size[0]):
            violation -= x[cuts.arcs[entry]]
    for node in search.queue[:count]:
        search.inside[node] = search.listed[arcs.group_of[node]] = False
    cuts.size[0] += violation > tolerance
    return violation > tolerance


@kernel
def _separate_pairs(arcs: Arcs, cuts: Cuts, x: Floats, search: MaxFlow, tolerance: float) -> None:
    """The sets S = T plus one node u, by counting: u sends T at most what others send u."""
    sent = search.surplus
    for target in range(len(arcs.is_terminal)):
        first, end = arcs.node_start[target], arcs.node_start[target + 1]
        for arc in arcs_into(arcs, target):
            sent[arcs.tail[arc]] += x[arc]
        for arc in arcs_into(arcs, target):
            node = arcs.tail[arc]
            load, sent[node] = sent[node], 0.0
            if load <= tolerance or node == len(sent) - 1:
                continue
            for back in arcs_at(arcs, node):
                load -= x[back] * (arcs.group_of[arcs.tail[back]] != target)
            if load > tolerance:
                search.queue[0] = node
                for member in range(first, end):
                    search.queue[1 + member - first] = member
                _add_if_violated(arcs, cuts, x, search, 1 + end - first, target, tolerance)


@inlined
def _look_upstream(
    residual: Residual, search: MaxFlow, count: int, wanted: float, dust: float
) -> tuple[int, float]:
    """Breadth-first from the queued nodes, against the flow, until enough surplus is in sight."""
    done, found = 0, 0.0
    while done < count and found < wanted:
        node = search.queue[done]
        done += 1
        for entry in range(residual.start[node], residual.start[node + 1]):
            tail = residual.tail[entry]
            if residual.room[entry] > dust and search.level[tail] < 0:
                search.level[tail], search.queue[count] = search.level[node] + 1, tail
                count += 1
                if search.surplus[tail] > dust:
                    found += search.surplus[tail]
    return count, found


@inlined
def _push_downstream(residual: Residual, search: MaxFlow, count: int) -> None:
    """One wave: from the farthest node inwards, pass surplus on to nodes one level nearer."""
    for rank in range(count - 1, -1, -1):
        node = search.queue[rank]
        surplus, nearer = search.surplus[node], search.level[node] - 1
        if surplus <= 0 or nearer < 0:
            continue
        for entry in range(residual.start[node], residual.start[node + 1]):
            other = residual.tail[entry]
            if search.level[other] == nearer:
                amount = min(surplus, residual.room[residual.twin[entry]])
                residual.room[residual.twin[entry]] -= amount
                residual.room[entry] += amount
                search.surplus[other] += amount
                surplus -= amount
                if surplus <= 0:
                    break
        search.surplus[node] = surplus


@kernel
def _separate_by_flow(
    arcs: Arcs,
    cuts: Cuts,
    x: Floats,
    residual: Residual,
    search: MaxFlow,
    targets: Ints,
    dust: float,
    tolerance: float,
    stop: Flags,
) -> None:
    """Send y to each target's nodes; where it cannot arrive, the nodes upstream are a violated S.

    The flow is never reset: what reached one target is the surplus that feeds the next, so a
    max-flow only moves it between neighbours and rarely looks at the rest of the graph.
    """
    search.surplus[-1] = len(targets) + 1.0
    for target in targets:
        nodes = range(arcs.node_start[target], arcs.node_start[target + 1])
        for node in nodes:
            search.surplus[node] -= search.mass[node]
        found = 1.0
        while found and not stop[0]:
            count, wanted = 0, 0.0
            for node in nodes:
                if search.surplus[node] < -dust:
                    search.queue[count], search.level[node] = node, 0
                    count, wanted = count + 1, wanted - search.surplus[node]
            found = 0.0
            if wanted > tolerance:
                count, found = _look_upstream(residual, search, count, wanted - tolerance / 2, dust)
                if found:
                    _push_downstream(residual, search, count)
                else:
                    _add_if_violated(arcs, cuts, x, search, count, target, tolerance / 2)
            for node in search.queue[:count]:
                search.level[node] = -1
        for node in nodes:
            search.surplus[node] += search.mass[node]
