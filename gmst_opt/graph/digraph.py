"""Both variants as one directed problem, on which every bound and model is built.

Nodes fall into groups. A solution gives each group exactly one entering arc, such that every arc
is reached from the source. An arc costs its edge plus the vertex at its head.

* Exactly-one: groups are clusters, and the source has an arc to each vertex of a root cluster.
  Each junction forms a group with an "unused" node fed by the source.
* At-least-one: each vertex forms such a group. Each cluster adds a
  terminal with an arc from each of its vertices, and one more group picks the root vertex.

An optional cluster can also be entered from the source, at the cost of leaving it out: under
exactly-one at an "unused" node of its own, and under at-least-one at its terminal.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.graph.costs import Graph, optional_of
from gmst_opt.problem.tree import COST_TOLERANCE, Tree, ignorable
from gmst_opt.runtime.jit import inlined

# Below this, real costs are scaled up: their products would lose digits, or overflow as divisors.
TINY = 2.0**-600


class Arcs(NamedTuple):
    """Sorted by head. Nodes are numbered group by group, and the source comes last."""

    tail: Ints
    head: Ints
    cost: Floats
    in_start: Ints  # each node's first entering arc
    node_start: Ints  # each group's first node
    group_of: Ints
    is_terminal: Flags  # groups that stand for a cluster

    def mass(self, x: Floats) -> Floats:
        """y: the share of x that enters each node."""
        return np.bincount(self.head, x, len(self.group_of)).astype(np.float64)


@inlined
def arcs_into(arcs: Arcs, group: int) -> range:
    first, end = arcs.node_start[group], arcs.node_start[group + 1]
    return range(np.uint64(arcs.in_start[first]), np.uint64(arcs.in_start[end]))


@inlined
def arcs_at(arcs: Arcs, node: int) -> range:
    """The arcs that enter a node. Unsigned indices spare numba its test for negative ones."""
    return range(np.uint64(arcs.in_start[node]), np.uint64(arcs.in_start[node + 1]))


def keep_arcs(arcs: Arcs, kept: Flags) -> Arcs:
    head = arcs.head[kept]
    in_start = starts_of(head, len(arcs.in_start) - 1)
    return arcs._replace(tail=arcs.tail[kept], head=head, cost=arcs.cost[kept], in_start=in_start)


def leads_back(arcs: Arcs) -> Flags:
    """The arcs that return to the only node from which their tail can be entered."""
    only, is_single = np.full(len(arcs.group_of), -1), np.diff(arcs.in_start) == 1
    only[is_single] = arcs.tail[arcs.in_start[:-1][is_single]]
    return np.asarray(only[arcs.tail] == arcs.head)


@dataclass(frozen=True)
class Digraph:
    """Arc costs are non-negative: a tree costs `offset + unit * (the sum of its arcs)`."""

    arcs: Arcs
    vertex: Ints  # each node's vertex; -1 for the source and auxiliary nodes
    floors: Floats  # what was taken off the arcs into each group; `offset` is their sum
    offset: float
    unit: float
    integral: bool
    rounding: float  # how far floating point may have moved a tree's cost

    @property
    def source(self) -> int:
        return len(self.vertex) - 1

    def mass_at_vertices(self, x: Floats, vertices: int) -> Floats:
        """How much of each vertex a fractional solution holds."""
        mass = np.zeros(vertices + 1)
        mass[self.vertex] = self.arcs.mass(x)
        return mass[:-1]

    def weights_of(self, arcs: Arcs, x: Floats, vertices: int) -> Floats:
        """As `mass_at_vertices`, for x on some of the arcs; -1 where none of them enters."""
        weights = np.full(vertices + 1, -1.0)
        weights[self.vertex] = np.where(np.diff(arcs.in_start), arcs.mass(x), -1)
        return weights[:-1]

    def pairs_of(self, arcs: Arcs) -> Ints:
        """The vertices at the ends of those arcs that are edges."""
        pairs = self.vertex[np.column_stack([arcs.tail, arcs.head])]
        return pairs[pairs.min(axis=1) >= 0]

    def cutoff(self, best: Tree | None) -> float:
        """The most that the arcs of a tree worth finding can sum to, given the best one so far."""
        if best is None:
            firsts = self.arcs.in_start[self.arcs.node_start]
            firsts = firsts[:-1][np.diff(firsts) > 0]
            return 1.001 * float(np.maximum.reduceat(self.arcs.cost, firsts).sum()) + 1.0
        if self.integral:
            most = (int(best.cost) - int(self.offset) - 1) // int(self.unit)
            return float(most) if most < 2**53 else math.nextafter(most, math.inf)
        above = best.cost - self.offset
        return math.nextafter((above - self._margins(best)[0]) / self.unit, -math.inf)

    def true_bound(self, bound: float) -> float:
        """A bound on the sum of the arcs, as a bound on the cost of a tree."""
        if self.integral and math.isfinite(bound):
            return int(self.offset) + int(self.unit) * math.ceil(bound)
        return (
            self.offset + self.unit * bound * (1 - math.copysign(2.0**-50, bound)) - self.rounding
        )

    def proven(self, bound: float, best: Tree | None) -> float:
        """What a bound on the arcs of all trees within the cutoff proves about the optimum."""
        cost = math.inf if best is None else best.cost
        if bound <= self.cutoff(best):
            return min(self.true_bound(bound), cost)
        if best is None or self.integral:
            return cost
        if cost == 0 and self.floors.min() >= 0:  # no arc is negative, so rounding hides nothing
            return cost
        doubt = sum(self._margins(best))
        return cost if doubt <= ignorable(best) else cost - doubt

    def _margins(self, best: Tree) -> tuple[float, float]:
        """How much cheaper a tree must look to be worth finding, and how wrong that look can be."""
        above = abs(best.cost - self.offset)
        error = self.rounding + 2.0**-52 * len(self.arcs.is_terminal) * above
        wanted = min(COST_TOLERANCE * above + error, ignorable(best) - 2 * error)
        return max(wanted, error), error


def keep_nodes(digraph: Digraph, kept: Flags) -> Digraph:
    """The digraph on some of its nodes, renumbered. They must include the source."""
    arcs, number = digraph.arcs, (np.cumsum(kept) - 1).astype(np.uint32)
    inside, group_of = kept[arcs.tail] & kept[arcs.head], arcs.group_of[kept]
    head = number[arcs.head[inside]]
    starts = starts_of(head, len(group_of)), starts_of(group_of[:-1], len(arcs.is_terminal))
    arcs = Arcs(
        number[arcs.tail[inside]], head, arcs.cost[inside], *starts, group_of, arcs.is_terminal
    )
    return replace(digraph, arcs=arcs, vertex=digraph.vertex[kept])


def digraph_of(
    graph: Graph,
    ends: Ints,
    costs: Floats,
    root: int,
    at_least_one: bool,
    integral: bool,
    reachable: Ints | None = None,
    in_lowest_terms: bool = True,
) -> Digraph:
    """Arcs at vertices that are not `reachable` are left out, lest their prizes set the scale."""
    layout = _at_least_one_layout if at_least_one else _exactly_one_layout
    node_of, vertex, group_of, is_terminal, extra = layout(graph, root)
    skips = graph.skip_cost[optional_of(graph)]
    tail = np.concatenate([node_of[ends[:, 0]], node_of[ends[:, 1]], extra[:, 0]])
    head = np.concatenate([node_of[ends[:, 1]], node_of[ends[:, 0]], extra[:, 1]])
    kept = np.ones(len(tail), np.bool_)
    if not at_least_one:
        kept = (group_of[head] != root) | (tail == len(vertex) - 1)
    if reachable is not None and len(reachable) < len(graph.members):
        is_reachable = np.isin(vertex, reachable) | (vertex < 0)
        kept &= is_reachable[tail] & is_reachable[head]
    order = np.flatnonzero(kept)
    order = order[np.argsort(head[order] * np.int64(len(vertex)) + tail[order], kind="stable")]
    tail = tail[order].astype(np.uint32)
    head = head[order].astype(np.uint32)
    groups = len(is_terminal)
    edge = np.concatenate([costs, costs, np.zeros(len(extra) - len(skips)), skips])[order]
    own = np.append(graph.vertex_cost, 0.0)[vertex[head]]
    if integral:
        cost, least, offset, unit = _whole_costs(edge, own, group_of[head], groups, in_lowest_terms)
        rounding = 0.0
    else:
        least = _least_by_group(edge + own, group_of[head], groups)
        cost, offset = edge + own - least[group_of[head]], math.fsum(least)
        unit = TINY if cost.max(initial=0.0) < TINY else 1.0
        cost, rounding = cost / unit, 2.0**-51 * math.fsum(np.abs(least)) + 2.0**-1072
    in_start, node_start = starts_of(head, len(vertex)), starts_of(group_of[:-1], groups)
    arcs = Arcs(tail, head, cost, in_start, node_start, group_of.astype(np.uint32), is_terminal)
    return Digraph(arcs, vertex, least, offset, unit, integral, rounding)


def _least_by_group(cost: Any, group: Ints, groups: int) -> Any:
    least, firsts = np.zeros(groups, cost.dtype), np.flatnonzero(np.diff(group, prepend=-1))
    least[group[firsts]] = np.minimum.reduceat(cost, firsts)
    return least


def _whole_costs(
    edge: Floats, own: Floats, group: Ints, groups: int, in_lowest_terms: bool
) -> tuple[Floats, Floats, float, float]:
    """In integers, since a float cannot hold every sum of an edge and a vertex. One that is still
    too large at the end is rounded down, which keeps every bound valid."""
    whole = edge.astype(np.int64) + own.astype(np.int64)
    least = _least_by_group(whole, group, groups)
    whole -= least[group]
    unit = int(np.gcd.reduce(whole)) if in_lowest_terms and whole.any() else 1
    whole //= unit
    whole[whole > 2**53] &= ~np.int64(7)
    return whole.astype(np.float64), least.astype(np.float64), sum(least.tolist()), unit


Layout = tuple[Ints, Ints, Ints, Flags, Ints]
"""Each vertex's node; each node's vertex and group; the terminal groups; arcs that are no edges,
of which the last leave out the optional clusters."""


def _exactly_one_layout(graph: Graph, root: int) -> Layout:
    k, optional = graph.clusters, optional_of(graph)
    junctions = len(graph.members) - int(graph.member_start[k])
    groups = k + junctions
    held = np.append(np.diff(graph.member_start[: k + 1]), np.ones(junctions, np.int64))
    has_unused = np.append(graph.skip_cost[:k] < np.inf, np.ones(junctions, np.bool_))
    group_of = np.repeat(np.arange(groups + 1), np.append(held + has_unused, 1))
    last, source = np.cumsum(held + has_unused) - 1, len(group_of) - 1
    used = np.delete(np.arange(source), last[has_unused])
    vertex = np.full(source + 1, -1, np.int32)
    vertex[used] = graph.members
    heads = np.concatenate([np.flatnonzero(group_of == root), last[k:], last[optional]])
    extra = np.column_stack([np.full(len(heads), source), heads])
    return used[np.argsort(graph.members)], vertex, group_of, np.arange(groups) < k, extra


def _at_least_one_layout(graph: Graph, root: int) -> Layout:
    n, k, is_site = len(graph.cluster_of), graph.clusters, graph.cluster_of < graph.clusters
    roots = np.flatnonzero(graph.cluster_of == root)
    used, starts = 2 * np.arange(n), 2 * n + k + np.arange(len(roots))
    source = starts[-1] + 1
    skips = 2 * n + optional_of(graph)
    tails = [np.full(n, source), used[is_site], np.full(len(roots), source), starts]
    heads = [used + 1, 2 * n + graph.cluster_of[is_site], starts, used[roots]]
    tails, heads = [*tails, np.full(len(skips), source)], [*heads, skips]
    vertex = np.full(source + 1, -1, np.int32)
    vertex[used] = np.arange(n)
    group_of = np.repeat(np.arange(n + k + 2), [2] * n + [1] * k + [len(roots), 1])
    is_terminal = np.repeat([False, True, False], [n, k, 1])
    extra = np.column_stack([np.concatenate(tails), np.concatenate(heads)])
    return used, vertex, group_of, is_terminal, extra


def home_clusters(graph: Graph, root: int) -> Ints:
    """The cluster that each group of the at-least-one layout belongs to."""
    return np.concatenate([graph.cluster_of, np.arange(graph.clusters), [root]])
