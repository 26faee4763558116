"""The directed problem, in integers.

Nodes fall into groups, and the source stands outside them. A solution has one arc into each group,
and reaches them all from the source. Every tree of the instance is a solution that costs no more
than the tree does, times 2^scale. Edges and vertices are rounded down, and cut off from above.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.problem.problem import Problem

DEAREST = 2**58


class CheckedArcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Ints

    def where(self, kept: Flags) -> "CheckedArcs":
        return CheckedArcs(self.tail[kept], self.head[kept], self.cost[kept])


@dataclass(frozen=True)
class Directed:
    """Nodes 0 to n - 1 are the vertices, and n is the source, in the last group."""

    problem: Problem
    group_of: Ints
    ends: Ints
    edge_costs: Ints
    vertex_costs: Ints
    skip_costs: dict[int, int]  # of the optional clusters

    @property
    def source(self) -> int:
        return self.problem.num_vertices

    @property
    def groups(self) -> int:
        return int(self.group_of[self.source])


def largest_potential(groups: int) -> int:
    """With this limit and `DEAREST`, every reduced cost is below 2^61 in size."""
    return 2**59 // (groups + 1)


def require_certifiable(problem: Problem) -> None:
    n, advice = problem.num_vertices, "do without the certificate"
    edges = n * (n - 1) // 2 if problem.edges is None else len(problem.edges)
    limits.require_at_most(edges, limits.CERTIFIED_EDGES, "edges for a certificate", advice)
    pairs = n * problem.num_clusters
    limits.require_at_most(pairs, limits.CERTIFIED_PAIRS, "vertices times clusters", advice)


def directed_problem(
    problem: Problem, root: int, scale: int, chains: bool
) -> tuple[Directed, CheckedArcs]:
    at_least_one = problem.at_least_one
    n, k, cluster = problem.num_vertices, problem.num_clusters, problem.cluster_of
    ends, costs = problem.listed_edges()
    sites, junctions = np.flatnonzero(cluster >= 0), np.flatnonzero(cluster < 0)
    cluster = cluster.copy()
    cluster[junctions] = k + np.arange(len(junctions))  # each junction is a group of its own
    kept = at_least_one | (cluster[ends[:, 0]] != cluster[ends[:, 1]])
    optional = problem.optional_clusters()
    if root in optional or (chains and len(optional)):
        raise InputError("its root or its chains count on a cluster that may be left out")
    if chains:
        kept &= ~_is_chained(problem, at_least_one, ends, costs)
    ends, edge = ends[kept].astype(np.int32), _scaled(costs[kept], scale)
    own = _scaled(problem.vertex_costs, scale)
    every = np.arange(n)
    roots = np.flatnonzero(cluster == root)
    if at_least_one:
        # Node n + 1 + v says that v is unused, 2n + 1 + c that cluster c is reached,
        # and 2n + 1 + k + v that the tree begins at v.
        group_of = np.concatenate([every, [n + k + 1], every, n + np.arange(k), np.full(n, n + k)])
        begin = 2 * n + 1 + k + roots
        tails = [np.full(n, n), sites, np.full(len(roots), n), begin]
        heads = [n + 1 + every, 2 * n + 1 + cluster[sites], begin, roots]
        skips = 2 * n + 1 + optional
    else:
        # Nodes from n + 1 say that an optional cluster is unused, and after those a junction.
        group_of = np.concatenate([cluster, [k + len(junctions)], optional, cluster[junctions]])
        heads = [roots, n + 1 + len(optional) + np.arange(len(junctions))]
        tails = [np.full(len(roots) + len(junctions), n)]
        skips = n + 1 + np.arange(len(optional))
    tails, heads = [*tails, np.full(len(skips), n)], [*heads, skips]
    skip_costs = _scaled(problem.skip_costs[optional], scale)
    tail = np.concatenate([ends[:, 0], ends[:, 1], *tails], dtype=np.int32)
    head = np.concatenate([ends[:, 1], ends[:, 0], *heads], dtype=np.int32)
    cost = np.pad(own, (0, len(group_of) - n))[head]
    cost[: 2 * len(edge)] += np.tile(edge, 2)
    cost[len(cost) - len(skips) :] = skip_costs
    arcs = CheckedArcs(tail, head, cost)
    if not at_least_one:  # the root's cluster is entered from the source
        arcs = arcs.where((group_of[head] != root) | (tail == n))
    by_cluster = dict(zip(optional.tolist(), skip_costs.tolist(), strict=True))
    groups = group_of.astype(np.int32)
    return Directed(problem, groups, ends, edge, own, by_cluster), arcs


def _scaled(costs: Floats, scale: int) -> Ints:
    """Rounded down. Multiplying by a power of two is exact, unless it underflows towards zero."""
    with np.errstate(over="ignore", under="ignore"):
        scaled = np.minimum(np.floor(np.ldexp(costs, scale)), np.where(costs < 0, -1, DEAREST))
    if (scaled < -DEAREST).any():
        raise InputError("its scale is too fine for the instance's negative costs")
    return scaled.astype(np.int64)


def _is_chained(problem: Problem, at_least_one: bool, ends: Ints, costs: Floats) -> Flags:
    """The edges whose ends are joined, whichever vertices a tree holds, by strictly shorter links
    from cluster to cluster. No minimum spanning tree has one. Costs are only compared."""
    n, cluster = problem.num_vertices, problem.cluster_of
    limits.require_at_most(n, limits.MATRIX_VERTICES, "vertices for the chain test")
    cost = np.full((n, n), np.inf)
    cost[ends[:, 0], ends[:, 1]] = cost[ends[:, 1], ends[:, 0]] = costs
    np.fill_diagonal(cost, -np.inf)
    members = [np.flatnonzero(cluster == each) for each in range(problem.num_clusters)]
    # [c, v]: the longest link from v to the tree's vertex in c.
    link = np.array([cost[rows].max(axis=0) for rows in members])
    if not at_least_one:
        link[cluster[cluster >= 0], cluster >= 0] = -np.inf
    between = np.array([link[:, columns].max(axis=1) for columns in members])
    for middle in range(len(members)):  # Floyd and Warshall, for the least longest link
        between = np.minimum(between, np.maximum(between[:, middle, None], between[middle]))
    np.fill_diagonal(between, -np.inf)
    for u in range(n):
        to_cluster = np.maximum(link[:, u, None], between).min(axis=0)
        cost[u] = np.maximum(to_cluster[:, None], link).min(axis=0)
    return cost[ends[:, 0], ends[:, 1]] < costs
