"""The bottleneck test where clusters may be left out: an edge goes if a detour beats it.

Take an edge (u, v), and a cluster all of whose vertices are nearer to both ends than those are to
each other. If a tree holds one of them, the edge is the longest of a triangle. If it holds none,
the way through one can replace the edge, provided that the skip cost repays the extra length.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import Graph, cost, ranks_of
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide
from gmst_opt.runtime.workers import ThreadPool

# Detours lead through this many of the clusters nearest to one end, and then to the other.
NEAR_CLUSTERS = 24
ROUNDING = 2.0**-48
LEAST_SHARED_VERTICES = 300


class NearClusters(NamedTuple):
    """For each vertex, by the cost to their farthest vertex."""

    cluster: Ints
    reach: Floats


def edges_without_detour(
    graph: Graph, inside: bool, most: int, workers: ThreadPool, stop: Flags
) -> tuple[Ints, Floats] | None:
    """The edges that pass, lower end first; None if over `most`. Incomplete if stopped. O(n^2)."""
    n = len(graph.members)
    near = NearClusters(np.zeros((n, NEAR_CLUSTERS), np.int64), np.full((n, NEAR_CLUSTERS), np.inf))
    parts = workers.threads if n >= LEAST_SHARED_VERTICES else 1
    tails = [np.arange(part, n, parts) for part in range(parts)]
    workers.each(lambda part, _: _find_near(graph, tails[part], near, stop), [range(n)] * parts)

    def test(part: int, _: range) -> tuple[Ints, Floats]:
        room = min(most, n * len(tails[part])) + 1
        ends, costs = np.empty((room, 2), np.int32), np.empty(room)
        count = _test(graph, inside, tails[part], near, ends, costs, stop)
        return ends[:count], costs[:count]

    ends, costs = map(np.concatenate, zip(*workers.each(test, [range(n)] * parts), strict=True))
    return (ends, costs) if len(costs) <= most else None


@kernel
def _find_near(graph: Graph, tails: Ints, near: NearClusters, stop: Flags) -> None:
    for u in tails:
        if stop[0]:
            return
        clusters, reaches = near.cluster[u], near.reach[u]
        for cluster in range(graph.clusters):
            reach, at = -np.inf, NEAR_CLUSTERS - 1
            for rank in ranks_of(graph, cluster):
                w = graph.members[rank]
                reach = max(reach, cost(graph, u, w) if w != u else np.inf)
                if reach >= reaches[at]:
                    break
            if reach < reaches[at]:
                while at and reaches[at - 1] > reach:
                    clusters[at], reaches[at] = clusters[at - 1], reaches[at - 1]
                    at -= 1
                clusters[at], reaches[at] = cluster, reach


@inlined
def _is_detour(graph: Graph, u: int, v: int, edge: float, cluster: int) -> bool:
    """All of the cluster is nearer to u than v is."""
    skip, is_repaid = graph.skip_cost[cluster], False
    for rank in ranks_of(graph, cluster):
        w = graph.members[rank]
        second = cost(graph, w, v)
        if w == v or second >= edge:
            return False
        if not is_repaid:
            first, own = cost(graph, u, w), graph.vertex_cost[w]
            margin = ROUNDING * (abs(first) + abs(second) + abs(own) + abs(edge))
            is_repaid = first + second + own - edge + margin < skip * (1 - ROUNDING)
    return is_repaid


@subroutine
def _detour(graph: Graph, near: NearClusters, u: int, v: int, edge: float, hint: int) -> int:
    """Which of u's near clusters beats the edge, or -1. The hint is tried first."""
    for turn in range(NEAR_CLUSTERS):
        at = (hint + turn) % NEAR_CLUSTERS
        if near.reach[u, at] < edge and _is_detour(graph, u, v, edge, near.cluster[u, at]):
            return at
    return -1


@kernel
def _test(
    graph: Graph,
    inside: bool,
    tails: Ints,
    near: NearClusters,
    ends: Ints,
    costs: Floats,
    stop: Flags,
) -> int:
    count = 0
    for u in tails:
        hint = wide(0)
        for v in range(u + 1, 0 if stop[0] else len(graph.members)):
            edge, cluster = cost(graph, u, v), graph.cluster_of[v]
            is_within = graph.cluster_of[u] == cluster and cluster < graph.clusters
            if edge >= graph.missing or (is_within and not inside):
                continue
            found = _detour(graph, near, wide(u), wide(v), edge, hint)
            hint = found if found >= 0 else hint
            if found < 0 and _detour(graph, near, wide(v), wide(u), edge, wide(0)) < 0:
                ends[count, 0], ends[count, 1], costs[count] = u, v, edge
                count += 1
                if count == len(costs):
                    return count
    return count
