"""Both variants as one directed problem, on which every bound and model is built.

Nodes fall into groups. A solution gives each group exactly one entering arc, such that every arc
is reached from the source. An arc costs its edge plus the vertex at its head.

* Exactly-one: groups are clusters, and the source has an arc to each vertex of a root cluster.
* At-least-one: each vertex forms a group with an "unused" node fed by the source. Each cluster
  adds a terminal with an arc from each of its vertices, and one more group picks the root vertex.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.graph.costs import Graph
from gmst_opt.runtime.jit import inlined

# With real costs, "optimal" means within this share of the cost above `Digraph.offset`.
REAL_TOLERANCE = 1e-9


class Arcs(NamedTuple):
    """Sorted by head. Nodes are numbered group by group, and the source comes last."""

    tail: Ints
    head: Ints
    cost: Floats
    in_start: Ints  # each node's first entering arc
    node_start: Ints  # each group's first node
    group_of: Ints
    is_terminal: Flags  # groups that stand for a cluster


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


@dataclass(frozen=True)
class Digraph:
    """Arc costs are non-negative: a tree costs `offset + unit * (the sum of its arcs)`."""

    arcs: Arcs
    vertex: Ints  # each node's vertex; -1 for the source and auxiliary nodes
    offset: float
    unit: float
    integral: bool
    rounding: float  # how far floating point may have moved a tree's cost

    @property
    def source(self) -> int:
        return len(self.vertex) - 1

    def cutoff(self, cost: float) -> float:
        """The most that the arcs of a tree worth finding can sum to, given one at `cost`."""
        if cost == math.inf:
            firsts = self.arcs.in_start[self.arcs.node_start]
            firsts = firsts[:-1][np.diff(firsts) > 0]
            return 1.001 * float(np.maximum.reduceat(self.arcs.cost, firsts).sum()) + 1.0
        if self.integral:
            return float((int(cost) - int(self.offset) - 1) // int(self.unit))
        above = (cost - self.offset) * (1 - REAL_TOLERANCE) - self.rounding
        return math.nextafter(above / self.unit, -math.inf)

    def true_bound(self, bound: float) -> float:
        """A bound on the sum of the arcs, as a bound on the cost of a tree."""
        if self.integral and math.isfinite(bound):
            return int(self.offset) + int(self.unit) * math.ceil(bound)
        return self.offset + self.unit * bound - self.rounding

    def proven(self, bound: float, cost: float) -> float:
        """What a bound on the arcs of all trees better than `cost` proves about the optimum."""
        return cost if bound > self.cutoff(cost) else min(self.true_bound(bound), cost)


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
    graph: Graph, ends: Ints, costs: Floats, root: int, at_least_one: bool, integral: bool
) -> Digraph:
    layout = _junction_layout if at_least_one else _cluster_layout
    node_of, vertex, group_of, is_terminal, extra = layout(graph, root)
    tail = np.concatenate([node_of[ends[:, 0]], node_of[ends[:, 1]], extra[:, 0]])
    head = np.concatenate([node_of[ends[:, 1]], node_of[ends[:, 0]], extra[:, 1]])
    cost = np.concatenate([costs, costs, np.zeros(len(extra))])
    cost += np.append(graph.vertex_cost, 0.0)[vertex[head]]
    order = np.lexsort((tail, head))
    if not at_least_one:
        order = order[(group_of[head[order]] != root) | (tail[order] == len(vertex) - 1)]
    tail, head, cost = tail[order].astype(np.uint32), head[order].astype(np.uint32), cost[order]

    groups = len(is_terminal)
    least = np.full(groups, np.inf)
    np.minimum.at(least, group_of[head], cost)
    least[np.isinf(least)] = 0.0
    # Beyond 2^53 the sum of an edge and its vertex is no longer exact.
    integral = integral and np.abs(cost).max() < 2**52
    cost -= least[group_of[head]]
    if integral:
        offset: float = sum(map(int, least))
        unit, rounding = float(np.gcd.reduce(cost.astype(np.int64)) or 1), 0.0
    else:
        offset, unit, rounding = math.fsum(least), 1.0, 2.0**-51 * math.fsum(np.abs(least))
    in_start, node_start = starts_of(head, len(vertex)), starts_of(group_of[:-1], groups)
    arcs = Arcs(
        tail, head, cost / unit, in_start, node_start, group_of.astype(np.uint32), is_terminal
    )
    return Digraph(arcs, vertex, offset, unit, bool(integral), rounding)


Layout = tuple[Ints, Ints, Ints, Flags, Ints]
"""Each vertex's node; each node's vertex and group; the terminal groups; arcs that are no edges."""


def _cluster_layout(graph: Graph, root: int) -> Layout:
    n, k = len(graph.cluster_of), len(graph.member_start) - 1
    roots = np.arange(graph.member_start[root], graph.member_start[root + 1])
    extra = np.column_stack([np.full(len(roots), n), roots])
    group_of = np.append(graph.cluster_of[graph.members], k)
    return (
        np.argsort(graph.members),
        np.append(graph.members, -1),
        group_of,
        np.ones(k, np.bool_),
        extra,
    )


def _junction_layout(graph: Graph, root: int) -> Layout:
    n, k = len(graph.cluster_of), len(graph.member_start) - 1
    roots = np.flatnonzero(graph.cluster_of == root)
    used, starts = 2 * np.arange(n), 2 * n + k + np.arange(len(roots))
    source = starts[-1] + 1
    tails = [np.full(n, source), used, np.full(len(roots), source), starts]
    heads = [used + 1, 2 * n + graph.cluster_of, starts, used[roots]]
    vertex = np.full(source + 1, -1, np.int32)
    vertex[used] = np.arange(n)
    group_of = np.repeat(np.arange(n + k + 2), [2] * n + [1] * k + [len(roots), 1])
    is_terminal = np.repeat([False, True, False], [n, k, 1])
    extra = np.column_stack([np.concatenate(tails), np.concatenate(heads)])
    return used, vertex, group_of, is_terminal, extra
