"""The bottleneck test on coordinates, in about O(n log n) for compact clusters.

It tries only some of the chains that `reduction` does. A k-d tree skips a box only if one such
chain, with every link shorter than the distance to the box, leads to each vertex in it. Chains
compare lengths, whose order no price changes.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph import kdtree
from gmst_opt.graph.costs import Graph, length, ranks_of, shortcuts_of, squared_distance
from gmst_opt.graph.dendrogram import bottleneck, bottleneck_table, dendrogram_of
from gmst_opt.problem.problem import are_among
from gmst_opt.runtime.jit import inlined, kernel
from gmst_opt.runtime.workers import ThreadPool

# Links are sought to this many clusters around a vertex's own, and the shortest few are kept.
NEAR_CLUSTERS, LINKS = 12, 5
LEAF_SIZE = 12  # about the clusters of one box
LEAST_SHARED_VERTICES = 1000


class IndexedChains(NamedTuple):
    """Clusters are named by their places in a dendrogram, and vertices by those in the k-d tree."""

    bottlenecks: Floats
    cluster: Ints
    linked: Ints  # the clusters that a vertex has links to, nearest first
    link: Floats
    lowest: Ints  # in each box, the range of the first `linked`, and the longest first `link`
    highest: Ints
    longest: Floats


def indexed_edges(
    graph: Graph, inside: bool, most: int, workers: ThreadPool, stop: Flags
) -> tuple[Ints, Floats] | None:
    """The edges that pass, lower end first; None if over `most`. Incomplete if stopped."""
    tree = kdtree.build(graph.points, LEAF_SIZE)
    chains = _chains(graph, tree, inside, stop)

    def test(part: int, share: range) -> tuple[Ints, Floats]:
        ends, costs = np.empty((most + 1, 2), np.int32), np.empty(most + 1)
        found = ends, costs, np.empty(128, np.int64)
        count = _test(graph, tree, chains, inside, share.start, share.stop, *found, stop)
        return ends[:count], costs[:count]

    shares = workers.shares(np.arange(len(graph.points) + 1), LEAST_SHARED_VERTICES)
    ends, costs = zip(*workers.each(test, shares), strict=True)
    if sum(map(len, costs)) > most:
        return None
    passed = np.sort(tree.original.astype(np.int32)[np.concatenate(ends)])
    shortcuts, prices = shortcuts_of(graph)
    is_plain = ~are_among(passed, shortcuts)
    is_edge = inside | (np.diff(graph.cluster_of[shortcuts]).ravel() != 0)
    costs_of_all = np.append(np.concatenate(costs)[is_plain], prices[is_edge])
    return np.vstack([passed[is_plain], shortcuts[is_edge]]), costs_of_all


def _chains(graph: Graph, tree: kdtree.KdTree, inside: bool, stop: Flags) -> IndexedChains:
    n, k, starts = len(graph.points), graph.clusters, graph.member_start
    centres = np.add.reduceat(graph.points[graph.members], starts[:-1]) / np.diff(starts)[:, None]
    near = kdtree.nearest_points(centres, min(NEAR_CLUSTERS + 1, k))[0]
    near[:, 0] = np.arange(k)  # even among equal centres
    pairs = np.column_stack([np.repeat(np.arange(k), near.shape[1]), near.ravel()])
    pairs = np.concatenate([pairs, kdtree.spanning_edges(centres)])
    widest, linked = np.full(len(pairs), -np.inf), np.zeros((n, LINKS), np.int64)
    link = np.full((n, LINKS), np.inf)
    _measure(graph, inside, pairs, near.size, widest, linked, link, stop)
    dendrogram = dendrogram_of(pairs, widest, k)
    linked[:], link[:] = dendrogram.place[linked[tree.original]], link[tree.original]
    return IndexedChains(
        bottleneck_table(dendrogram),
        dendrogram.place[graph.cluster_of[tree.original]],
        linked,
        link,
        kdtree.over_nodes(np.minimum, linked[:, 0], tree.leaf_start),
        kdtree.over_nodes(np.maximum, linked[:, 0], tree.leaf_start),
        kdtree.over_nodes(np.maximum, link[:, 0], tree.leaf_start),
    )


@kernel
def _measure(
    graph: Graph,
    inside: bool,
    pairs: Ints,
    near_pairs: int,
    widest: Floats,
    linked: Ints,
    link: Floats,
    stop: Flags,
) -> None:
    """The largest distance in each pair of clusters. The first few also give vertices links."""
    for pair in range(len(pairs)):
        own, other = pairs[pair, 0], pairs[pair, 1]
        for member in ranks_of(graph, own):
            if stop[0]:
                return
            u, squared, reach = graph.members[member], 0.0, -np.inf
            if inside or own != other:  # else u is its cluster's only vertex in the tree
                for rank in ranks_of(graph, other):
                    squared = max(squared, squared_distance(graph.points, u, graph.members[rank]))
                reach = length(graph.storage, squared)
            widest[pair], at = max(widest[pair], reach), LINKS - 1
            if pair < near_pairs and reach < link[u, at]:
                while at and link[u, at - 1] > reach:
                    linked[u, at], link[u, at] = linked[u, at - 1], link[u, at - 1]
                    at -= 1
                linked[u, at], link[u, at] = other, reach


@inlined
def _longest_chain(chains: IndexedChains, u: int, node: int) -> float:
    """From u, each vertex of the box is reached by a chain with no link longer than this."""
    home = chains.linked[u, 0]
    low, high = min(home, chains.lowest[node]), max(home, chains.highest[node])
    ends = max(chains.link[u, 0], chains.longest[node])
    return float(max(ends, bottleneck(chains.bottlenecks, low, high)))


@inlined
def _has_chain(chains: IndexedChains, u: int, v: int, edge: float) -> bool:
    for first in range(LINKS):
        if chains.link[u, first] >= edge:
            break
        for last in range(LINKS):
            if chains.link[v, last] >= edge:
                break
            places = chains.linked[u, first], chains.linked[v, last]
            if bottleneck(chains.bottlenecks, places[0], places[1]) < edge:
                return True
    return False


@kernel
def _test(
    graph: Graph,
    tree: kdtree.KdTree,
    chains: IndexedChains,
    inside: bool,
    first: int,
    end: int,
    ends: Ints,
    costs: Floats,
    stack: Ints,
    stop: Flags,
) -> int:
    """List the edges from some vertices to later ones, until there is no more room."""
    leaves, count, metric = len(tree.leaf_start) - 1, 0, graph.storage
    for u in range(first, end):
        stack[0], depth = 1, int(not stop[0])
        while depth:
            depth -= 1
            node = stack[depth]
            distance = length(metric, kdtree.squared_distance_to_box(tree, u, node))
            if graph.factor * distance > graph.dearest or distance > _longest_chain(
                chains, u, node
            ):
                continue
            if node < leaves:
                stack[depth], stack[depth + 1], depth = 2 * node + 1, 2 * node, depth + 2
                continue
            leaf = node - leaves
            for v in range(max(tree.leaf_start[leaf], u + 1), tree.leaf_start[leaf + 1]):
                edge = length(metric, squared_distance(tree.points, u, v))
                is_edge = inside or chains.cluster[u] != chains.cluster[v]
                if (
                    is_edge
                    and graph.factor * edge <= graph.dearest
                    and not _has_chain(chains, u, v, edge)
                ):
                    ends[count, 0], ends[count, 1], costs[count] = u, v, graph.factor * edge
                    count += 1
                    if count == len(costs):
                        return count
    return count
