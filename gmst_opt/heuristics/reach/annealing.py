"""Simulated annealing among the trees that keep the limit.

One move adds an edge or a path, and opens the cycle that this closes. The other moves a hub within
its cluster, leaves the cluster out, or joins it.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import cost
from gmst_opt.graph.heap import pop, push
from gmst_opt.heuristics.reach.tree import (
    OUT,
    Network,
    RootedTree,
    move,
    own_cost,
    settle,
    stand_in,
    tree_with,
)
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide
from gmst_opt.runtime.random import below, exponential, uniform

# The share of the moves that change a cluster's hub, where it has a choice.
HUB_MOVES = 0.3
# Most paths end at one of the nearest vertices of the tree, and a few at up to the 300th. For each
# that is passed over, the search for a path may look at so many other vertices.
MOST_PASSED, LOOKS = 300, 12


class Schedule(NamedTuple):
    hottest: float
    coldest: float
    steps: int  # moves, and vertices that they look at


class Work(NamedTuple):
    rng: Ints
    steps: Ints
    mark: Ints  # the step at which a walk up the tree last passed each vertex
    seen: Ints  # and that at which a search for a path last did
    label: Floats
    before: Ints
    keys: Floats
    items: Ints


def annealed(
    network: Network, parent: Ints, active: Ints, schedule: Schedule, rng: Ints, stop: Flags
) -> Ints:
    """The new parents. Moves begin at the `active` vertices."""
    tree, count, room = tree_with(network, parent), len(parent), len(network.end) + 1
    work = Work(
        rng=rng,
        steps=np.ones(1, np.int64),
        mark=np.zeros(count, np.int64),
        seen=np.zeros(count, np.int64),
        label=np.zeros(count),
        before=np.zeros(count, np.int64),
        keys=np.empty(room),
        items=np.empty(room, np.int64),
    )
    _anneal(network, tree, work, active, schedule, stop)
    return tree.parent


@kernel
def _anneal(
    network: Network, tree: RootedTree, work: Work, active: Ints, schedule: Schedule, stop: Flags
) -> None:
    graph, heat, moves = network.graph, schedule.hottest, 0
    while work.steps[0] < schedule.steps and not stop[0]:
        if moves % 64 == 0 and schedule.hottest > 0:
            share = work.steps[0] / schedule.steps
            heat = schedule.hottest * (schedule.coldest / schedule.hottest) ** share
        moves += 1
        work.steps[0] += 1
        vertex = active[below(work.rng, len(active))]
        cluster, allowed = graph.cluster_of[vertex], heat * exponential(work.rng)
        sites = graph.member_start[cluster + 1] - graph.member_start[cluster]
        has_choice = cluster < graph.clusters and (sites > 1 or graph.skip_cost[cluster] < np.inf)
        first = stand_in(network, tree.hub, vertex)
        if has_choice and uniform(work.rng) < HUB_MOVES:
            _change_hub(network, tree, work, vertex, allowed)
        elif tree.parent[first] != OUT:
            _exchange(network, tree, work, first, allowed)


@inlined
def _exchange(network: Network, tree: RootedTree, work: Work, first: int, allowed: float) -> None:
    """Hang `first` from another vertex, and cut it off from its way up."""
    graph, entries = network.graph, network.start[first + 1] - network.start[first]
    if entries == 0:
        return
    second = network.end[network.start[first] + below(work.rng, entries)]
    second = stand_in(network, tree.hub, second)
    if second in (first, tree.parent[first]) or tree.parent[second] == first:
        return
    last, price = second, cost(graph, first, second)
    if price >= graph.missing:
        return
    if tree.parent[second] == OUT:
        effort = min(1 / (1 - uniform(work.rng)), MOST_PASSED)
        passed = below(work.rng, int(effort))
        last = _path(network, tree, work, second, first, passed, int(LOOKS * effort), np.inf)
        if last == OUT:
            return
        price += own_cost(network, tree, second) + work.label[last]
    drops_sites = uniform(work.rng) < 0.5
    top = _lowest_above(tree, work, first, last)
    cut = _cut(network, tree, work, first, top, price - allowed, drops_sites)
    if cut == OUT or _is_too_far(network, tree, first, last, second):
        return
    if last != second:
        _lay(network, tree, work, last, second)
    vertex, above = first, second
    while above != cut:
        onward = tree.parent[vertex]
        move(network, tree, vertex, above)
        vertex, above = onward, vertex
    while (
        vertex != top and tree.degree[vertex] == 1 and _may_go(network, tree, vertex, drops_sites)
    ):
        onward = tree.parent[vertex]
        move(network, tree, vertex, OUT)
        vertex = onward
    settle(network, tree, True)


@inlined
def _lowest_above(tree: RootedTree, work: Work, first: int, second: int) -> int:
    """Their lowest common ancestor."""
    step = work.steps[0]
    work.mark[first] = work.mark[second] = step
    while True:
        if tree.parent[first] != first:
            first = tree.parent[first]
            if work.mark[first] == step:
                return first
            work.mark[first] = step
        first, second = second, first


@inlined
def _cut(
    network: Network,
    tree: RootedTree,
    work: Work,
    first: int,
    top: int,
    least: float,
    drops_sites: bool,
) -> int:
    """At random, a vertex on the way up whose key path saves more than `least`; or `OUT`."""
    chosen, found, vertex = wide(OUT), 0, first
    while vertex != top:
        lowest, saving = vertex, tree.cost[vertex]
        vertex = tree.parent[vertex]
        if network.piece[lowest] == network.piece[vertex]:
            continue
        while (
            vertex != top
            and tree.degree[vertex] == 2
            and _may_go(network, tree, vertex, drops_sites)
        ):
            saving += tree.cost[vertex] + own_cost(network, tree, vertex)
            vertex = tree.parent[vertex]
        if saving >= least:
            found += 1
            if below(work.rng, found) == 0:
                chosen = lowest
    return chosen


@inlined
def _may_go(network: Network, tree: RootedTree, vertex: int, drops_sites: bool) -> bool:
    saving = own_cost(network, tree, vertex)
    return saving >= 0 or (drops_sites and saving > -np.inf)


@inlined
def _is_too_far(network: Network, tree: RootedTree, first: int, last: int, second: int) -> bool:
    """A quick test that spares most changes which would be undone."""
    way = tree.height[first] + cost(network.lengths, first, second)
    while last != network.root and way <= network.limit:
        way += tree.length[last]
        last = tree.parent[last]
    return bool(way > network.limit)


@subroutine
def _change_hub(network: Network, tree: RootedTree, work: Work, site: int, allowed: float) -> None:
    """Take out a site that the tree holds. Put in any other, in place of its cluster's hub."""
    graph = network.graph
    cluster = graph.cluster_of[site]
    old = site if tree.parent[site] != OUT else tree.hub[cluster]
    if old != site and not network.exclusive and uniform(work.rng) < 0.5:
        old = wide(OUT)
    if old == OUT:
        change = own_cost(network, tree, site)
    elif old == site:
        change = -own_cost(network, tree, site) + graph.vertex_cost[site]
    else:
        change = graph.vertex_cost[site]
    if change == np.inf:
        return
    needs_path = old != site
    if old != OUT:
        heir = above = tree.parent[old]
        is_leaf = tree.first_child[old] == OUT
        if needs_path and not is_leaf:
            heir, needs_path = site, False
            change += move(network, tree, site, above) - graph.vertex_cost[site]
        while tree.first_child[old] != OUT:
            change += move(network, tree, tree.first_child[old], heir)
        change += move(network, tree, old, OUT)
        while tree.degree[above] == 1 and _is_idle(network, tree, above):
            onward = tree.parent[above]
            change += move(network, tree, above, OUT)
            above = onward
    is_wanted = change <= allowed
    if needs_path and is_wanted:
        passed, looks = int(exponential(work.rng)), len(tree.parent)
        last = _path(network, tree, work, site, wide(OUT), passed, looks, allowed - change)
        is_wanted = last != OUT
        if is_wanted:
            _lay(network, tree, work, last, site)
    settle(network, tree, is_wanted)


@inlined
def _is_idle(network: Network, tree: RootedTree, vertex: int) -> bool:
    """Whether it serves no cluster."""
    cluster = network.graph.cluster_of[vertex]
    return bool(cluster == network.graph.clusters or tree.held[cluster] > 1)


@subroutine
def _path(
    network: Network,
    tree: RootedTree,
    work: Work,
    first: int,
    avoided: int,
    passed: int,
    looks: int,
    dearest: float,
) -> int:
    """Dijkstra's method from a vertex outside the tree. Returns the vertex of the tree that comes
    after the `passed` nearest ones, or `OUT`."""
    graph, step = network.graph, work.steps[0]
    work.seen[first], work.label[first] = step, 0.0
    size = push(work.keys, work.items, wide(0), 0.0, first)
    while size and looks:
        label, vertex, size = pop(work.keys, work.items, size)
        if label > work.label[vertex]:
            continue
        if tree.parent[vertex] != OUT:
            if passed == 0:
                return vertex
            passed -= 1
            continue
        looks -= 1
        work.steps[0] += 1
        for entry in range(network.start[vertex], network.start[vertex + 1]):
            other = stand_in(network, tree.hub, network.end[entry])
            price = cost(graph, vertex, other)
            if other in (avoided, first) or price >= graph.missing:
                continue
            if tree.parent[other] == OUT:
                if graph.cluster_of[other] == graph.cluster_of[first] < graph.clusters:
                    continue
                price += own_cost(network, tree, other)
            price = label + max(price, 0.0)
            if price <= dearest and (work.seen[other] != step or price < work.label[other]):
                work.seen[other], work.label[other], work.before[other] = step, price, vertex
                size = push(work.keys, work.items, size, price, other)
    return wide(OUT)


@subroutine
def _lay(network: Network, tree: RootedTree, work: Work, last: int, first: int) -> None:
    """The path that was found."""
    while last != first:
        move(network, tree, work.before[last], last)
        last = work.before[last]
