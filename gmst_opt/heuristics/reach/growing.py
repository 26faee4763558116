"""A first tree within the limit: a blend of Prim's and Dijkstra's methods (Alpert et al.).

The next hub to join is the one with the least sum of its new path's cost and a price on its whole
way from the supply. At no price this is the shortest path heuristic; at a high one, each hub takes
its shortest way.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import adjacency, cost
from gmst_opt.graph.heap import drop_stale, pop, push
from gmst_opt.heuristics.reach.tree import OUT, Network, stand_in
from gmst_opt.runtime.jit import kernel, subroutine


class Blend(NamedTuple):
    price: float  # of a unit of length from the supply
    hint: Ints  # the parents in a tree whose edges count for less
    discount: float


class Growth(NamedTuple):
    parent: Ints
    degree: Ints
    hub: Ints  # of each cluster, the one that is wanted
    way: Floats
    label: Floats
    before: Ints  # on the best path from the tree
    fixed_start: Ints
    fixed_end: Ints
    stack: Ints
    keys: Floats
    items: Ints
    size: Ints


def grown(network: Network, wanted: Ints, fixed: Ints, blend: Blend, stop: Flags) -> Ints:
    """The parents in a tree on those of the `wanted` vertices that it can reach."""
    count, room = len(network.is_hub), len(network.end) + 2 * len(network.is_hub)
    hub = np.full(len(network.graph.skip_cost), OUT)
    hub[network.graph.cluster_of[wanted]] = wanted
    fixed_start, fixed_end, _ = adjacency(count, fixed, np.zeros(len(fixed)))
    growth = Growth(
        parent=np.full(count, OUT),
        degree=np.bincount(fixed.ravel(), minlength=count),
        hub=hub,
        way=np.zeros(count),
        label=np.full(count, np.inf),
        before=np.full(count, OUT),
        fixed_start=fixed_start,
        fixed_end=fixed_end,
        stack=np.empty(2 * count, np.int64),
        keys=np.empty(room),
        items=np.empty(room, np.int64),
        size=np.zeros(1, np.int64),
    )
    _grow(network, growth, np.isin(np.arange(count), wanted), blend, stop)
    return growth.parent


@kernel
def _grow(network: Network, growth: Growth, is_wanted: Flags, blend: Blend, stop: Flags) -> None:
    _join(network, growth, blend, network.root, network.root)
    while growth.size[0] and not stop[0]:
        label, vertex, growth.size[0] = pop(growth.keys, growth.items, growth.size[0])
        if label != growth.label[vertex]:
            continue
        entries = range(network.start[vertex], network.start[vertex + 1])
        if growth.parent[vertex] != OUT or not is_wanted[vertex]:
            for entry in entries:
                _offer(network, growth, blend, vertex, network.end[entry])
        elif not _takes_path(network, growth, blend, vertex):
            growth.label[vertex] = np.inf
            for entry in entries:
                other = stand_in(network, growth.hub, network.end[entry])
                if growth.parent[other] != OUT:
                    _offer(network, growth, blend, other, vertex)


@subroutine
def _offer(network: Network, growth: Growth, blend: Blend, tail: int, end: int) -> None:
    graph, head = network.graph, stand_in(network, growth.hub, end)
    cluster = graph.cluster_of[head]
    is_rival = network.exclusive and cluster < graph.clusters and growth.hub[cluster] != head
    if growth.parent[head] != OUT or is_rival or not _has_room(network, growth, tail, head):
        return
    step, length = cost(graph, tail, head), cost(network.lengths, tail, head)
    way = growth.way[tail] + length
    if step >= graph.missing or (network.is_hub[head] and way > network.limit):
        return
    if growth.hub[cluster] != head:
        step += graph.vertex_cost[head]
    if blend.hint[head] == tail or blend.hint[tail] == head:
        step *= 1 - blend.discount
    label = growth.label[tail] + max(step, 0.0) + blend.price * length
    if label < growth.label[head]:
        growth.way[head], growth.before[head] = way, tail
        _set_label(growth, head, label)


@subroutine
def _has_room(network: Network, growth: Growth, tail: int, head: int) -> bool:
    most = network.most_links
    return bool(growth.degree[tail] < most[tail] and growth.degree[head] < most[head])


@subroutine
def _takes_path(network: Network, growth: Growth, blend: Blend, last: int) -> bool:
    """Since it was found, the tree's end of it may have filled up, or been reached otherwise."""
    count, vertex, way = 0, last, 0.0
    while growth.parent[vertex] == OUT:
        growth.stack[count], count = vertex, count + 1
        way += cost(network.lengths, vertex, growth.before[vertex])
        vertex = growth.before[vertex]
    if not _has_room(network, growth, vertex, last):
        return False
    if network.is_hub[last] and growth.way[vertex] + way > network.limit:
        return False
    for at in range(count - 1, -1, -1):
        vertex = growth.stack[at]
        growth.degree[vertex] += 1
        growth.degree[growth.before[vertex]] += 1
        _join(network, growth, blend, vertex, growth.before[vertex])
    return True


@subroutine
def _join(network: Network, growth: Growth, blend: Blend, first: int, parent: int) -> None:
    """With all that fixed edges join to it."""
    bottom = len(growth.parent)
    growth.parent[first], growth.stack[bottom], top = parent, first, bottom + 1
    while top > bottom:
        top -= 1
        vertex = growth.stack[top]
        above = growth.parent[vertex]
        if above != vertex:
            growth.way[vertex] = growth.way[above] + cost(network.lengths, vertex, above)
        _set_label(growth, vertex, blend.price * growth.way[vertex])
        for entry in range(growth.fixed_start[vertex], growth.fixed_start[vertex + 1]):
            other = growth.fixed_end[entry]
            if other != above:
                growth.parent[other], growth.stack[top], top = vertex, other, top + 1


@subroutine
def _set_label(growth: Growth, vertex: int, label: float) -> None:
    keys, items, size = growth.keys, growth.items, growth.size[0]
    growth.label[vertex] = label
    if size == len(keys):  # most entries are then out of date
        size = drop_stale(keys, items, size, growth.label)
    growth.size[0] = push(keys, items, size, label, vertex)
