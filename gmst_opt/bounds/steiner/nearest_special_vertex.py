"""The nearest special vertex test (Duin and Volgenant), which puts an edge in the tree.

Take an edge of the minimum spanning tree, and a path through it between terminals on its two sides.
A tree without the edge joins those terminals by one as long as its restricted bottleneck. If the
whole path is shorter, it would be the better choice. The nearest vertex and short link tests are
cases of this one.
"""

import numpy as np

from gmst_opt.bounds.steiner.bottlenecks import SpanningForest, is_below
from gmst_opt.bounds.steiner.distances import NearTerminals
from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.core.arrays import Flags
from gmst_opt.runtime.jit import inlined, kernel


def needed_edges(graph: SteinerGraph, forest: SpanningForest, near: NearTerminals) -> Flags:
    """`near` has no profits. No edge at a site that has rivals can be contracted."""
    is_needed = forest.has_edge & graph.is_terminal[graph.ends].all(axis=1)
    _test(graph, forest, near, graph.is_plain, is_needed)
    return is_needed


@inlined
def _to_side(forest: SpanningForest, near: NearTerminals, vertex: int, top: int) -> float:
    """From an end of the edge above `top` to the nearest terminal on its own side."""
    for rank in range(near.distance.shape[1]):
        if is_below(forest, near.terminal[vertex, rank], top) == (vertex == top):
            return float(near.distance[vertex, rank])
    return np.inf


@kernel
def _test(
    graph: SteinerGraph,
    forest: SpanningForest,
    near: NearTerminals,
    is_plain: Flags,
    is_needed: Flags,
) -> None:
    for low in range(len(is_plain)):
        high, edge = forest.parent[low], forest.parent_edge[low]
        if high >= 0 and is_plain[low] and is_plain[high]:
            path = graph.length[edge] + graph.passing[low] + graph.passing[high]
            path += _to_side(forest, near, low, low) + _to_side(forest, near, high, low)
            is_needed[edge] |= path < forest.restricted[edge] * graph.safely
