"""The special distance test: an edge goes if the Steiner distance of its ends is less."""

import numpy as np

from gmst_opt.bounds.steiner.distances import (
    Labels,
    Walks,
    found_distance,
    new_search,
    search_around,
    through_terminals,
)
from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.bounds.steiner.implied_profits import Profits
from gmst_opt.core.arrays import Flags
from gmst_opt.runtime.jit import kernel, wide

# A search around a vertex scans this many edges at most; longer detours are rare.
WORK = 200


def long_edges(graph: SteinerGraph, profits: Profits, walks: Walks) -> Flags:
    """`walks` have the same profits."""
    is_long = np.zeros(len(graph.length), np.bool_)
    _test(graph, profits, walks, new_search(graph), is_long)
    return is_long


@kernel
def _test(
    graph: SteinerGraph, profits: Profits, walks: Walks, search: Labels, is_long: Flags
) -> None:
    lists = graph.lists
    for edge in range(len(is_long)):
        limit = graph.length[edge] * graph.safely
        u, v = wide(graph.ends[edge, 0]), wide(graph.ends[edge, 1])
        is_long[edge] = through_terminals(walks, u, v, limit) < limit
    for u in range(len(graph.passing)):
        entries, reach = range(lists.start[u], lists.start[u + 1]), 0.0
        for entry in entries:
            if not is_long[lists.edge[entry]]:
                reach = max(reach, graph.length[lists.edge[entry]] * graph.safely)
        search_around(graph, profits, search, u, reach, wide(WORK))
        for entry in entries:
            edge, v = lists.edge[entry], wide(lists.end[entry])
            if found_distance(search, v) < graph.length[edge] * graph.safely:
                is_long[edge] = True


def tied_edges(graph: SteinerGraph) -> Flags:
    """The edges between two neighbours of one terminal that are no shorter than the edges to it.

    Among real costs nothing else breaks such ties.
    """
    ends, is_terminal = graph.ends, graph.is_terminal[graph.ends]
    edges, sides = np.nonzero(is_terminal & ~is_terminal[:, ::-1])
    longest_first = np.argsort(-graph.length[edges], kind="stable")
    edges, sides = edges[longest_first], sides[longest_first]
    terminal, length = np.full(len(graph.passing), -1), np.full(len(graph.passing), np.inf)
    neighbours = ends[edges, 1 - sides]
    terminal[neighbours], length[neighbours] = ends[edges, sides], graph.length[edges]
    u, v = ends.T
    return np.asarray(
        (terminal[u] == terminal[v]) & (np.maximum(length[u], length[v]) <= graph.length)
    )
