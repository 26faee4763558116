"""Implied profits (Rehfeldt and Koch).

A path that adds a vertex to a tree earns a profit there if an edge of the minimum spanning tree
joins that vertex to a terminal: the edge can then replace one as long as its restricted bottleneck.
A path earns nothing from an edge that it takes itself. It also earns the prize of each optional
site that it adds, which makes its length their *prize-constrained distance*.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.bottlenecks import SpanningForest
from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.runtime.jit import inlined, kernel


class Profits(NamedTuple):
    """The two highest at each vertex, and its prize."""

    edge: Ints
    gain: Floats
    prize: Floats


def no_profits(graph: SteinerGraph) -> Profits:
    count = len(graph.passing)
    return Profits(np.full((count, 2), -1), np.zeros((count, 2)), np.zeros(count))


def prizes_alone(graph: SteinerGraph) -> Profits:
    return no_profits(graph)._replace(prize=graph.prize)


def implied_profits(graph: SteinerGraph, forest: SpanningForest) -> Profits:
    profits = prizes_alone(graph)
    _collect(graph, forest, profits)
    return profits


@inlined
def profit_at(profits: Profits, vertex: int, entering: int, leaving: int) -> float:
    """For a path that passes the vertex by these two edges."""
    total = float(profits.prize[vertex])
    for rank in range(2):
        edge = profits.edge[vertex, rank]
        total += profits.gain[vertex, rank] * ((edge != entering) & (edge != leaving))
    return total


@inlined
def joined(first: float, second: float, profit: float) -> float:
    """Two paths meet at a vertex with this profit. No part of them costs more, net of profits."""
    return max(first + second - profit, first, second)


@kernel
def _collect(graph: SteinerGraph, forest: SpanningForest, profits: Profits) -> None:
    for edge in range(len(graph.length)):
        if forest.restricted[edge] == np.inf:
            continue
        gain = forest.restricted[edge] - graph.length[edge]
        for side in range(2):
            u = graph.ends[edge, side]
            if graph.is_terminal[graph.ends[edge, 1 - side]] and gain > profits.gain[u, 1]:
                rank = int(gain <= profits.gain[u, 0])
                profits.edge[u, 1], profits.gain[u, 1] = (
                    profits.edge[u, rank],
                    profits.gain[u, rank],
                )
                profits.edge[u, rank], profits.gain[u, rank] = edge, gain
