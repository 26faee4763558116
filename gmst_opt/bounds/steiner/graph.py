"""A graph with junctions as the tests see it."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.runtime.jit import kernel


class Lists(NamedTuple):
    """The edges at each vertex."""

    start: Ints
    edge: Ints
    end: Ints
    twin: Ints  # where the edge stands in the list of its other end


class SteinerGraph(NamedTuple):
    ends: Ints
    length: Floats  # of each edge: its cost, but for what breaks ties
    lists: Lists
    passing: Floats  # what a path pays at a vertex; infinite unless every tree may add it
    prize: Floats  # what it earns at an optional site that the tree lacks
    is_terminal: Flags
    is_plain: Flags  # a junction, or the only site of its cluster
    safely: float  # a sum is surely less than another if it is less than this share of it


def steiner_graph(problem: Problem) -> SteinerGraph:
    ends, costs = problem.listed_edges()
    is_terminal, is_junction = problem.are_terminals(), problem.cluster_of == JUNCTION
    passing = np.where(is_junction | problem.at_least_one, problem.vertex_costs, np.inf)
    # A cluster's only site saves its skip cost, so a terminal is free.
    single = np.flatnonzero(problem.are_single())
    saved = problem.skip_costs[problem.cluster_of[single]]
    passing[single] = np.maximum(problem.vertex_costs[single] - saved, 0.0)
    prize = np.zeros(len(passing))
    prize[single] = np.maximum(saved - problem.vertex_costs[single], 0.0)
    prize[is_terminal] = 0.0
    length = _without_ties(costs) if problem.is_integral else costs.copy()
    rounding = 2.0**-51 * (len(costs) + 1024)
    lists = lists_of(ends, problem.num_vertices)
    kinds = is_terminal, is_junction | problem.are_single()
    return SteinerGraph(ends.astype(np.uint32), length, lists, passing, prize, *kinds, 1 - rounding)


def _without_ties(costs: Floats) -> Floats:
    """Whole costs change by less than a half in all, so a tree that is then optimal was so before.

    Each edge gets shorter by a like amount, so that a path beats a single edge of the same cost.
    """
    change = np.random.default_rng(0).uniform(0.25, 0.45, len(costs)) / max(len(costs), 1)
    return np.abs(costs - change * (costs < 2.0**50 / max(len(costs), 1)))


def lists_of(ends: Ints, count: int) -> Lists:
    start = starts_of(ends.ravel(), count).astype(np.uint32)
    lists = Lists(start, *np.empty((3, ends.size), np.uint32))
    _fill(ends.astype(np.uint32), lists, start.copy())
    return lists


@kernel
def _fill(ends: Ints, lists: Lists, free: Ints) -> None:
    for edge in range(len(ends)):
        u, v = ends[edge, 0], ends[edge, 1]
        at_u, at_v = free[u], free[v]
        lists.edge[at_u], lists.end[at_u], lists.twin[at_u] = edge, v, at_v
        lists.edge[at_v], lists.end[at_v], lists.twin[at_v] = edge, u, at_u
        free[u] += 1
        free[v] += 1
