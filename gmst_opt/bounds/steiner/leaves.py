"""Terminals that are leaves of every optimal tree, since their edges are dearer than any way round.

Each becomes a cluster of copies, one for each edge, so that the edges' common cost no longer sets
the scale. That undoes the usual encoding of a group as a terminal.
"""

from dataclasses import replace

import numpy as np

from gmst_opt.bounds.steiner.changes import Change, with_edges
from gmst_opt.bounds.steiner.distances import Labels, found_distance, new_search, search_around
from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.bounds.steiner.implied_profits import Profits, no_profits
from gmst_opt.core.arrays import Flags
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.runtime.jit import kernel, wide

# The searches around all candidates together may scan each edge this many times.
SWEEPS = 200


def leaves_of(graph: SteinerGraph) -> Flags:
    """Under exactly-one. No two are neighbours."""
    is_leaf = graph.is_terminal & (np.diff(graph.lists.start) > 0)
    work = SWEEPS * len(graph.length) // (1 + int(is_leaf.sum()))
    _test(graph, no_profits(graph), new_search(graph), is_leaf, work)
    return is_leaf


def with_copies(problem: Problem, is_leaf: Flags) -> Change:
    (ends, cost), n = problem.listed_edges(), problem.num_vertices
    edge, side = np.nonzero(is_leaf[ends])
    leaf, own = ends[edge, side], problem.vertex_costs
    copied = replace(
        problem,
        cluster_of=np.append(
            np.where(is_leaf, JUNCTION, problem.cluster_of), problem.cluster_of[leaf]
        ),
        vertex_costs=np.append(own, own[leaf] + cost[edge]),
    )
    ends, cost, every = ends.copy(), cost.copy(), np.arange(len(cost))
    ends[edge, side], cost[edge] = n + np.arange(len(edge)), 0.0
    change = with_edges(copied, ends, cost, every, every)
    return replace(change, origin=np.append(np.arange(n), leaf)[change.origin], leader=np.arange(n))


@kernel
def _test(graph: SteinerGraph, profits: Profits, search: Labels, is_leaf: Flags, work: int) -> None:
    """Keep the candidates whose neighbours all lie within half their cheapest edge of the first.

    A tree with two of its edges could then swap one for a part of the way through that neighbour.
    """
    lists = graph.lists
    for u in range(len(is_leaf)):
        if not is_leaf[u]:
            continue
        entries, first = range(lists.start[u], lists.start[u + 1]), wide(lists.end[lists.start[u]])
        reach = np.inf
        for entry in entries:
            length = graph.length[lists.edge[entry]] * graph.safely
            reach = min(reach, (length - graph.passing[first]) / 2)
        search_around(graph, profits, search, first, reach, work)
        for entry in entries:
            v = wide(lists.end[entry])
            is_leaf[u] &= found_distance(search, v) < reach and not (v < u and is_leaf[v])
