"""The bottleneck test, which removes edges that no optimal tree uses.

Call a cluster *near* a vertex, or another cluster, if all its vertices are. If a chain of
clusters leads from u to v with every link strictly shorter than the edge (u, v), that edge is the
longest on a cycle whichever vertices are chosen. This holds for both variants and any vertex costs.
Where clusters may be left out, `detours` takes its place.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.reductions.detours import edges_without_detour
from gmst_opt.bounds.reductions.indexed import indexed_edges
from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.errors import TooLargeError
from gmst_opt.graph.costs import LISTS, Graph, cost, optional_of, ranks_of
from gmst_opt.runtime.jit import kernel, subroutine, unsigned
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool

# A chain may end in any of a vertex's nearest clusters.
LAST_LINKS = 8
# Up to here, testing every pair takes milliseconds, and saves compiling the indexed test.
FEW_POINTS = 1000


class Chains(NamedTuple):
    """A minimum tree of the clusters, parents first, and each vertex's nearest clusters."""

    order: Ints
    parent: Ints
    link: Floats
    last: Ints
    last_link: Floats


def all_edges(graph: Graph, inside_clusters: bool) -> tuple[Ints, Floats]:
    """Every edge, lower end first. Edges inside a cluster serve only the at-least-one variant."""
    return _edges(graph, inside_clusters, False, np.zeros(1, np.bool_))


def needed_edges(
    graph: Graph, inside_clusters: bool, stop: Flags, workers: ThreadPool = ONE_THREAD
) -> tuple[Ints, Floats]:
    """The edges that pass the test. Incomplete if stopped."""
    if len(optional_of(graph)) and graph.storage != LISTS:
        test = edges_without_detour
    elif len(graph.points) <= FEW_POINTS or len(graph.member_start) > graph.clusters + 1:
        return _edges(graph, inside_clusters, True, stop)
    else:
        test = indexed_edges
    if (edges := test(graph, inside_clusters, limits.ARCS // 2, workers, stop)) is None:
        raise _too_many()
    return edges


def _too_many() -> TooLargeError:
    return TooLargeError(f"over {limits.ARCS:,} arcs are left after the reduction")


def _edges(graph: Graph, inside: bool, reduce: bool, stop: Flags) -> tuple[Ints, Floats]:
    """Tests every pair, in O(n^2) time."""
    n, k = len(graph.cluster_of), len(graph.member_start) - 1
    if graph.storage == LISTS:  # too few edges for any chain to exist
        near, far = np.repeat(np.arange(n), np.diff(graph.edge_start)), graph.edge_end
        kept = (near < far) & (
            inside
            | (graph.cluster_of[near] != graph.cluster_of[far])
            | (graph.cluster_of[near] == graph.clusters)
        )
        return np.column_stack([near[kept], far[kept]]), graph.edge_cost[kept]
    last, last_link = np.zeros((n, LAST_LINKS), np.int64), np.full((n, LAST_LINKS), np.inf)
    chains = Chains(np.arange(k), np.zeros(k, np.int64), np.full(k, np.inf), last, last_link)
    row, reach = np.empty(n), np.empty(k)
    if reduce:
        widest = np.empty(k)
        _chain_clusters(graph, inside, chains, row, reach, widest, stop)
    room = n * (n - 1) // 2  # a matrix has taken that much memory already
    room = (min(room, limits.ARCS // 2) if len(graph.points) else min(room, limits.EDGES)) + 1
    ends, costs = np.empty((room, 2), np.int32), np.empty(room)
    count = _test(graph, inside, chains, row, reach, ends, costs, stop)
    if count == room:
        raise _too_many()
    return ends[:count].copy(), costs[:count].copy()


@subroutine
def _measure(graph: Graph, inside: bool, u: int, row: Floats, reach: Floats) -> None:
    """The cost from u to every vertex, and to the farthest vertex of every cluster."""
    for cluster in range(len(reach)):
        reach[cluster] = -np.inf
    for v in range(len(row)):
        row[v] = cost(graph, u, v) if u != v else -np.inf
        cluster = unsigned(graph.cluster_of[v])
        reach[cluster] = max(reach[cluster], row[v])
    if not inside:
        reach[graph.cluster_of[u]] = -np.inf  # u is its cluster's only vertex in the tree
    if len(reach) > graph.clusters:
        reach[-1] = np.inf  # no junction need be in the tree


@kernel
def _chain_clusters(
    graph: Graph,
    inside: bool,
    chains: Chains,
    row: Floats,
    reach: Floats,
    widest: Floats,
    stop: Flags,
) -> None:
    """Prim over clusters at their largest distances; also notes each vertex's nearest clusters."""
    order, parent, link, last, last_link = chains
    k = len(order)
    for done in range(k):
        nearest = done
        for rank in range(done, k):
            if link[order[rank]] < link[order[nearest]]:
                nearest = rank
        order[done], order[nearest] = order[nearest], order[done]
        for cluster in range(k):
            widest[cluster] = -np.inf
        for member in ranks_of(graph, order[done]):
            if stop[0]:
                return
            u = graph.members[member]
            _measure(graph, inside, u, row, reach)
            for cluster in range(k):
                widest[cluster] = max(widest[cluster], reach[cluster])
                at = LAST_LINKS - 1
                if reach[cluster] < last_link[u, at]:
                    while at and last_link[u, at - 1] > reach[cluster]:
                        last[u, at], last_link[u, at] = last[u, at - 1], last_link[u, at - 1]
                        at -= 1
                    last[u, at], last_link[u, at] = cluster, reach[cluster]
        for cluster in order[done + 1 :]:
            if widest[cluster] < link[cluster] and order[done] < graph.clusters:
                link[cluster], parent[cluster] = widest[cluster], order[done]


@kernel
def _test(
    graph: Graph,
    inside: bool,
    chains: Chains,
    row: Floats,
    reach: Floats,
    ends: Ints,
    costs: Floats,
    stop: Flags,
) -> int:
    order, parent, link, last, last_link = chains
    count = 0
    for u in range(len(row)):
        if stop[0]:
            break
        _measure(graph, inside, u, row, reach)
        # Up the tree of clusters and down again: `reach` becomes the least bottleneck from u.
        for cluster in order[:0:-1]:
            reach[parent[cluster]] = min(reach[parent[cluster]], max(reach[cluster], link[cluster]))
        for cluster in order[1:]:
            reach[cluster] = min(reach[cluster], max(reach[parent[cluster]], link[cluster]))
        for v in range(u + 1, len(row)):
            if row[v] >= graph.missing or (
                graph.cluster_of[u] == graph.cluster_of[v] < graph.clusters and not inside
            ):
                continue
            for at in range(LAST_LINKS):
                if max(reach[last[v, at]], last_link[v, at]) < row[v]:
                    break
            else:
                ends[count, 0], ends[count, 1], costs[count] = u, v, row[v]
                count += 1
                if count == len(costs):
                    return count
    return count
