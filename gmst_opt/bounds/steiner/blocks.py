"""Split a graph with junctions at the vertices that every tree must pass.

A vertex splits only if it has no rivals, with whole clusters on each side. Unless it is a terminal,
each side must have a compulsory one. It is a terminal of every block that it touches, and the
best trees of the blocks together are the best of the graph.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.graph import lists_of
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.runtime.jit import kernel, wide

NOTHING, OPTIONAL, COMPULSORY = range(3)


class Block(NamedTuple):
    problem: Problem
    origin: Ints  # of each vertex


class BlockTree(NamedTuple):
    """By Hopcroft and Tarjan's search."""

    rank: Ints  # of each vertex in the search
    head: Ints  # of each vertex's block: its first, below the vertex that splits it off
    heads: Ints  # of the blocks that lead to a site
    cuts: Ints  # the vertices that split those off


def cut_vertices(problem: Problem) -> Ints:
    """Those that every tree must pass."""
    split = _split(problem)
    return np.arange(0) if split is None else np.unique(split.cuts)


def _split(problem: Problem) -> BlockTree | None:
    """None if the sites are not connected."""
    ends, cluster_of, n = problem.listed_edges()[0], problem.cluster_of, problem.num_vertices
    # A hub holds each cluster's sites together. The search begins at that of a compulsory one.
    root = n + int(problem.skip_costs.argmax())
    is_plain = problem.are_single() | (cluster_of == JUNCTION)
    tied = np.flatnonzero(~is_plain | (cluster_of == root - n))
    links = np.vstack([ends, np.column_stack([tied, n + cluster_of[tied]])])
    start, _, end, _ = lists_of(links, n + problem.num_clusters)
    may_split = np.append(is_plain, np.zeros(problem.num_clusters, np.bool_))
    # What each vertex leads to.
    need = np.where(problem.are_optional_sites(), OPTIONAL, COMPULSORY) * (cluster_of != JUNCTION)
    need = np.append(need, np.full(problem.num_clusters, NOTHING))
    is_terminal = may_split & (need == COMPULSORY)
    parent, head, rank, low, order = np.full((5, len(start) - 1), -1)
    _search(
        start, end, root, may_split, is_terminal, need, parent, head, rank, low, order, start.copy()
    )
    if (rank[:n][cluster_of != JUNCTION] < 0).any():
        return None
    heads = np.flatnonzero((head == np.arange(len(head))) & (need != NOTHING))
    return BlockTree(rank, head, heads, parent[heads[heads != root]])


def blocks_of(problem: Problem) -> list[Block]:
    """From the fewest edges to the most."""
    (ends, costs), cluster_of, n = problem.listed_edges(), problem.cluster_of, problem.num_vertices
    if (split := _split(problem)) is None:
        return [Block(problem, np.arange(n))]
    rank, head, heads, cuts = split
    label = cluster_of.astype(np.int64)
    label[cuts] = problem.num_clusters + cuts
    home = np.where(rank[ends[:, 0]] > rank[ends[:, 1]], head[ends[:, 0]], head[ends[:, 1]])
    blocks = []
    for each, edges, vertices in zip(heads, _at(home, heads), _at(head[:n], heads), strict=True):
        vertices = np.union1d(vertices, ends[edges]).astype(np.int64)
        vertices = vertices[np.argsort(label[vertices] == JUNCTION, kind="stable")]
        sorter = np.argsort(vertices)
        pairs = np.sort(sorter[np.searchsorted(vertices, ends[edges], sorter=sorter)])
        by_pair = np.lexsort(pairs.T[::-1])
        labels, clusters = np.unique(np.append(label[vertices], JUNCTION), return_inverse=True)
        block = replace(
            problem,
            coordinates=None,
            cluster_of=clusters[:-1].astype(np.int32) - 1,
            skip_costs=problem.skip_costs_at(labels[1:]),
            vertex_costs=np.where(head[vertices] == each, problem.vertex_costs[vertices], 0.0),
            edges=pairs[by_pair].astype(np.int32),
            edge_costs=costs[edges][by_pair],
        )
        blocks.append(Block(block, vertices))
    return sorted(blocks, key=lambda block: len(block.problem.listed_edges()[1]))


def _at(keys: Ints, wanted: Ints) -> list[Ints]:
    """The places of each wanted key."""
    order = np.argsort(keys, kind="stable")
    firsts, lasts = (np.searchsorted(keys[order], wanted + past) for past in (0, 1))
    return [order[first:last] for first, last in zip(firsts, lasts, strict=True)]


@kernel
def _search(
    start: Ints,
    end: Ints,
    root: int,
    may_split: Flags,
    is_terminal: Flags,
    need: Ints,
    parent: Ints,
    head: Ints,
    rank: Ints,
    low: Ints,
    order: Ints,
    cursor: Ints,
) -> None:
    u, count = root, 1
    rank[root], low[root], order[0], head[root] = 0, 0, root, root
    while u != root or cursor[u] < start[u + 1]:
        if cursor[u] == start[u + 1]:
            v, u = u, parent[u]
            low[u], need[u] = min(low[u], low[v]), max(need[u], need[v])
            is_cut = low[v] >= rank[u] and may_split[u]
            head[v] = v if is_cut and (is_terminal[u] or need[v] != OPTIONAL) else -1
            continue
        v = wide(end[cursor[u]])
        cursor[u] += 1
        if rank[v] < 0:
            parent[v], rank[v], low[v], order[count] = u, count, count, v
            u, count = v, count + 1
        else:
            low[u] = min(low[u], rank[v])
    for v in order[:count]:
        if head[v] < 0:
            head[v] = head[parent[v]]
