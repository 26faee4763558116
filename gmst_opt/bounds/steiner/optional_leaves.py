"""The degree tests for optional sites, as in the prize-collecting Steiner problem.

* A cluster that no path reaches is left out.
* A single site whose skip cost repays no more than its own cost is a junction.
* One with one edge is in the tree just if its neighbour is, and its prize exceeds that edge. The
  surplus becomes a prize of the neighbour.
* One with two edges, of which its prize repays neither, is no leaf. It becomes part of one edge.

What every tree then pays goes to a terminal.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.changes import Change, with_edges
from gmst_opt.bounds.steiner.graph import Lists, lists_of
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.connectivity import components
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.runtime.jit import kernel, wide


class Peeling(NamedTuple):
    """No vertex has both a cost of its own and a prize. A terminal's prize is infinite."""

    own: Floats
    prize: Floats
    paid: Floats  # by every tree, on account of each vertex
    degree: Ints
    is_left: Flags  # each edge
    is_inner: Flags  # each edge by which a leaf has joined its neighbour


def without_optional_leaves(problem: Problem) -> Change:
    """The problem has a terminal."""
    (ends, cost), n, cluster_of = problem.listed_edges(), problem.num_vertices, problem.cluster_of
    is_terminal = problem.are_terminals()
    is_plain = problem.are_single() | (cluster_of == JUNCTION)
    may_go, payer = is_plain & ~is_terminal, int(is_terminal.argmax())
    component = components(n, ends)
    is_left = component[ends[:, 0]] == component[payer]
    skip = np.append(problem.skip_costs, 0.0)[cluster_of]
    paid = np.where(may_go, np.minimum(problem.vertex_costs, skip), 0.0)
    degree = np.bincount(ends[is_left].ravel(), minlength=n)
    peeling = Peeling(
        problem.vertex_costs - paid, skip - paid, paid, degree, is_left, np.zeros_like(is_left)
    )
    _peel(lists_of(ends, n), cost.copy(), is_plain, may_go, peeling)

    own, prize, kept = peeling.own, peeling.prize, np.flatnonzero(is_left)
    shortest = np.full(n, np.inf)
    np.minimum.at(shortest, ends[kept].ravel(), cost[kept].repeat(2))
    is_on_chain = may_go & (degree == 2) & _is_never_a_leaf(prize, shortest)
    own[is_on_chain] -= prize[is_on_chain]
    is_junction = may_go & ((prize == 0) | (degree == 0) | is_on_chain)
    lost = problem.skipped_clusters(np.flatnonzero((degree > 0) | is_plain))
    own[payer] += math.fsum(np.concatenate([paid, prize[is_junction], problem.skip_costs[lost]]))

    label = np.where(is_junction | np.isin(cluster_of, lost), JUNCTION, cluster_of)
    sites = np.flatnonzero(may_go & ~is_junction)
    label[sites] = problem.num_clusters + np.arange(len(sites))
    skips = np.append(problem.skip_costs, prize[sites])
    clusters, numbers = np.unique(np.append(label, JUNCTION), return_inverse=True)
    smaller = replace(
        problem,
        cluster_of=numbers[:-1].astype(np.int32) - 1,
        vertex_costs=own,
        skip_costs=skips[clusters[1:]],
    )
    change = with_edges(smaller, ends[kept], cost[kept], kept, np.arange(len(kept)))
    inner = np.flatnonzero(peeling.is_inner)
    return replace(change, leader=components(n, ends[inner]), inner=inner)


def _is_never_a_leaf(prize: Floats, shortest_edge: Floats) -> Flags:
    return prize <= shortest_edge


@kernel
def _peel(lists: Lists, cost: Floats, is_plain: Flags, may_go: Flags, peeling: Peeling) -> None:
    """Take each dead end off, from its tip inwards."""
    own, prize, paid, degree, is_left, is_inner = peeling
    for vertex in range(len(degree)):
        leaf = vertex
        while may_go[leaf] and degree[leaf] == 1:
            entry = lists.start[leaf]
            while not is_left[lists.edge[entry]]:
                entry += 1
            edge, neighbour = lists.edge[entry], lists.end[entry]
            surplus = prize[leaf] - cost[edge]
            if surplus > 0:
                if not is_plain[neighbour]:
                    break
                is_inner[edge], prize[leaf] = True, cost[edge]
                if may_go[neighbour]:
                    repaid = min(own[neighbour], surplus)
                    paid[neighbour] += repaid
                    own[neighbour] -= repaid
                    prize[neighbour] += surplus - repaid
            is_left[edge], degree[leaf] = False, 0
            degree[neighbour] -= 1
            leaf = wide(neighbour)
