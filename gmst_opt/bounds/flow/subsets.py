"""Dreyfus and Wagner's dynamic program over subsets of clusters, pruned by the flow dual.

A label (J, u) is the cheapest forest that hangs from node u and has one node of each cluster in J.
It is a label of a child, extended by an arc, or two labels at u merged. Its excess is

    cost + the sum over T in J of (p_T(u) - the least reduced cost into T),

which adds up when labels merge. A solution that holds the label costs at least the dual's bound,
plus that excess, plus the excess of its other arcs.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.flow.pricing import Rounded, flow_prices
from gmst_opt.bounds.reduced_costs import distances
from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.graph.digraph import Arcs
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide

# At 40 to 90 bytes each, for each thread.
MOST_LABELS = 8_000_000
# Labels of one node and size. Their hash table is twice as large, and stays in the cache.
MOST_DRAFTS = 2**15
# Sums of up to a few thousand doubles err by less than this share of their terms.
ROUNDING = 2.0**-40
# In steps of work, each about a nanosecond.
OFFER_WORK, CLUSTER_WORK = 20, 4


class Labels(NamedTuple):
    clusters: Ints  # J, as bits in a row of words
    cost: Floats
    excess: Floats
    left: Ints  # the two labels merged, or the one extended and -1
    right: Ints


class OutArcs(NamedTuple):
    """The arcs by tail, in order of excess, and what bounds the excess of a label."""

    out_start: Ints
    head: Ints
    cost: Floats
    excess: Floats
    group_of: Ints
    path: Floats  # the least excess from the source to a node
    term: Floats  # [u, T]: T's term in the excess of a label at u
    from_node: Floats  # [u, T]: the least excess of an arc from u into T
    parents: Ints  # [T]: the groups, by their least excess into T ...
    from_parent: Floats  # ... which this holds


class Drafts(NamedTuple):
    """The labels of one node and size, before they are pruned and sorted."""

    labels: Labels
    table: Ints  # open addressing; -1 where free
    place: Ints  # of each draft in the table
    keys: Floats
    items: Ints


class SubsetResult(NamedTuple):
    """If `finished`, `nodes` are those of a best solution, or None if none is within the cutoff."""

    finished: bool
    nodes: Ints | None
    labels: int


def solve_by_subsets(
    arcs: Arcs, potentials: Rounded, cutoff: float, work: float, stop: Flags
) -> SubsetResult:
    """Gives up after `work`, or when the labels no longer fit."""
    prices = flow_prices(arcs, potentials)
    if prices.bound > cutoff:
        return SubsetResult(True, None, 0)
    nodes, groups = len(arcs.group_of), len(prices.least)
    term = potentials.steps[:, :groups] * potentials.grid - prices.least
    slack = cutoff - prices.bound + ROUNDING * (abs(cutoff) + groups * float(np.abs(term).max()))
    labels = _new_labels(nodes + int(min(MOST_LABELS, work / OFFER_WORK)), groups)
    labels.clusters[:nodes], labels.cost[:nodes], labels.excess[:nodes] = 0, 0.0, 0.0
    start = np.zeros((groups + 1) * nodes + 1, np.int32)
    start[: nodes + 1] = np.arange(nodes + 1)
    table, (place, items) = np.full(2 * MOST_DRAFTS, -1), np.empty((2, MOST_DRAFTS), np.int64)
    drafts = Drafts(
        _new_labels(MOST_DRAFTS + 1, groups), table, place, np.empty(MOST_DRAFTS), items
    )
    if not _fill(_network(arcs, prices.excess, term), labels, start, drafts, slack, work, stop):
        return SubsetResult(False, None, int(start.max()))
    found = start[-1] > start[-2]  # the source's label of all clusters
    return SubsetResult(True, _nodes_under(labels, start, nodes) if found else None, int(start[-1]))


def _new_labels(count: int, groups: int) -> Labels:
    clusters = np.empty((count, -(-groups // 64)), np.int64)
    return Labels(clusters, *np.empty((2, count)), *np.empty((2, count), np.int32))


def _network(arcs: Arcs, excess: Floats, term: Floats) -> OutArcs:
    (nodes, groups), order = term.shape, np.lexsort((excess, arcs.tail))
    from_node = np.full(nodes * groups, np.inf)
    np.minimum.at(from_node, arcs.tail.astype(np.int64) * groups + arcs.group_of[arcs.head], excess)
    by_node = from_node.reshape(nodes, groups)
    by_group = np.minimum.reduceat(by_node, arcs.node_start).T
    parents = np.ascontiguousarray(np.argsort(by_group, axis=1, kind="stable"))
    return OutArcs(
        starts_of(arcs.tail, nodes),
        arcs.head[order],
        arcs.cost[order],
        excess[order],
        arcs.group_of,
        distances(arcs, excess),
        term,
        by_node,
        parents,
        np.ascontiguousarray(np.take_along_axis(by_group, parents, axis=1)),
    )


def _nodes_under(labels: Labels, start: Ints, nodes: int) -> Ints:
    """Every label that another extends stands at a node of the solution."""
    waiting, extended = [int(start[-2])], []
    for label in waiting:
        if label >= nodes:
            left, right = int(labels.left[label]), int(labels.right[label])
            waiting += [left, right] if right >= 0 else [left]
            if right < 0:
                extended.append(left)
    return (np.searchsorted(start, extended, "right") - 1) % nodes


@kernel
def _fill(
    network: OutArcs,
    labels: Labels,
    start: Ints,
    drafts: Drafts,
    slack: float,
    work: float,
    stop: Flags,
) -> bool:
    """Labels by size, then by node, then by excess: `start[size * nodes + node]` is the first."""
    nodes, groups = network.term.shape
    for size in range(1, groups + 1):
        for node in range(nodes):
            count, room = wide(0), slack - network.path[node]
            if room >= 0:
                count, spent = _extend(network, labels, start, drafts, size, node, room)
                count, more = _merge(labels, start, drafts, nodes, size, node, room, count)
                work -= spent + more + CLUSTER_WORK * groups * count
            first = start[size * nodes + node]
            if stop[0] or work < 0 or count == MOST_DRAFTS or first + count > len(labels.cost):
                return False
            kept = _keep(network, labels, drafts, node, slack, count, wide(first))
            start[size * nodes + node + 1] = first + kept
    return True


@inlined
def _holds(clusters: Ints, label: int, group: int) -> bool:
    return bool(clusters[label, group >> 6] >> (group & 63) & 1)


@subroutine
def _offer(drafts: Drafts, count: int, cost: float, left: int, right: int) -> int:
    """The clusters stand in the first free draft. Keep the cheapest draft of each set."""
    labels, code = drafts.labels, 0
    for word in range(labels.clusters.shape[1]):
        code = (code ^ labels.clusters[count, word] ^ (code >> 29)) * 0x2545F4914F6CDD1D
    at = (code >> 48) & (len(drafts.table) - 1)
    while drafts.table[at] >= 0:
        differing, draft = 0, drafts.table[at]
        for word in range(labels.clusters.shape[1]):
            differing |= labels.clusters[draft, word] ^ labels.clusters[count, word]
        if not differing:
            break
        at = (at + 1) & (len(drafts.table) - 1)
    if drafts.table[at] < 0:
        if count == MOST_DRAFTS:
            return count
        drafts.table[at], drafts.place[count], labels.cost[count] = count, at, np.inf
        count += 1
    draft = drafts.table[at]
    if cost < labels.cost[draft]:
        labels.cost[draft], labels.left[draft], labels.right[draft] = cost, left, right
    return count


@subroutine
def _extend(
    network: OutArcs, labels: Labels, start: Ints, drafts: Drafts, size: int, node: int, room: float
) -> tuple[int, int]:
    """An arc adds at least its own excess to a label's. Returns the drafts, and the work."""
    (nodes, groups), own = network.term.shape, wide(network.group_of[node])
    count = work = wide(0)
    for arc in range(network.out_start[node], network.out_start[node + 1]):
        if network.excess[arc] > room:
            break
        work += CLUSTER_WORK
        group = wide(network.group_of[network.head[arc]])
        at = (size - 1) * nodes + network.head[arc]
        for label in range(wide(start[at]), wide(start[at + 1])):
            if labels.excess[label] + network.excess[arc] > room:
                break
            work += OFFER_WORK
            if own == groups or not _holds(labels.clusters, label, own):
                for word in range(labels.clusters.shape[1]):
                    drafts.labels.clusters[count, word] = labels.clusters[label, word]
                drafts.labels.clusters[count, group >> 6] |= 1 << (group & 63)
                count = _offer(
                    drafts, count, labels.cost[label] + network.cost[arc], label, wide(-1)
                )
    return count, work


@subroutine
def _merge(
    labels: Labels,
    start: Ints,
    drafts: Drafts,
    nodes: int,
    size: int,
    node: int,
    room: float,
    count: int,
) -> tuple[int, int]:
    work = wide(0)
    for part in range(1, size // 2 + 1):
        small, large = part * nodes + node, (size - part) * nodes + node
        for left in range(wide(start[small]), wide(start[small + 1])):
            for right in range(
                left + 1 if small == large else wide(start[large]), wide(start[large + 1])
            ):
                if labels.excess[left] + labels.excess[right] > room:
                    break
                common, work = 0, work + 2
                for word in range(labels.clusters.shape[1]):
                    first, second = labels.clusters[left, word], labels.clusters[right, word]
                    drafts.labels.clusters[count, word] = first | second
                    common |= first & second
                if not common:
                    count = _offer(
                        drafts, count, labels.cost[left] + labels.cost[right], left, right
                    )
                    work += OFFER_WORK
    return count, work


@inlined
def _excess_outside(network: OutArcs, clusters: Ints, draft: int, node: int) -> float:
    """Each cluster outside the label needs an arc from outside it too, and only `node` speaks for
    its own cluster."""
    groups, own, excess = network.term.shape[1], network.group_of[node], 0.0
    for group in range(groups):
        if not _holds(clusters, draft, group):
            least = network.from_node[node, group]
            for rank in range(groups + 1):
                parent = network.parents[group, rank]
                if parent != own and (parent == groups or not _holds(clusters, draft, parent)):
                    least = min(least, network.from_parent[group, rank])
                    break
            excess += least
    return excess


@subroutine
def _keep(
    network: OutArcs,
    labels: Labels,
    drafts: Drafts,
    node: int,
    slack: float,
    count: int,
    first: int,
) -> int:
    """Store the drafts that a solution within the slack can hold, in order of excess."""
    made, kept = drafts.labels, wide(0)
    for draft in range(count):
        drafts.table[drafts.place[draft]], excess = -1, made.cost[draft]
        for group in range(network.term.shape[1]):
            excess += network.term[node, group] * _holds(made.clusters, draft, group)
        if excess + network.path[node] > slack:
            continue
        if excess + _excess_outside(network, made.clusters, draft, node) <= slack:
            kept = push(drafts.keys, drafts.items, kept, excess, draft)
    for label in range(first, first + kept):
        labels.excess[label], draft, _ = pop(drafts.keys, drafts.items, first + kept - label)
        labels.cost[label] = made.cost[draft]
        labels.left[label], labels.right[label] = made.left[draft], made.right[draft]
        for word in range(made.clusters.shape[1]):
            labels.clusters[label, word] = made.clusters[draft, word]
    return kept
