"""Optional sites that a tree can always add at a gain, so that it may be taken to hold them.

Grow a subtree from a site by shortest paths, and take in each site whose prize repays its path.
The subtree's *net worth* is its prizes less its costs. A tree that comes nearer to it than that can
add it whole. Or it comes nearer to an earlier stage of it, and can add that.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.graph import SteinerGraph
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.connectivity import forest_of
from gmst_opt.graph.heap import pop, push
from gmst_opt.graph.network import distances_from
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.runtime.jit import kernel, wide

# The growths from all sites together may scan each edge this many times.
SWEEPS = 30


class Growth(NamedTuple):
    source: Ints  # of the growth that has last labelled each vertex
    distance: Floats  # from the subtree, net of the prizes on the way; negative once it is settled
    taken: Ints  # the sites of the latest subtree
    has_failed: Flags
    worth: Floats  # of the subtree that has grown from each site
    work: Ints  # the edges that may still be scanned
    keys: Floats
    items: Ints


def implied_terminals(graph: SteinerGraph) -> Ints:
    """The optional sites whose growth reaches a terminal, or another of them."""
    lists, terminals = graph.lists, np.flatnonzero(graph.is_terminal)
    lengths, zeros = graph.length[lists.edge], np.zeros(len(terminals))
    away = distances_from(lists.start, lists.end, lengths, terminals, zeros)
    sites = np.flatnonzero(graph.prize > 0)
    is_held = graph.is_terminal.copy()
    _grow_each(graph, _new_growth(graph), sites[np.argsort(away[sites], kind="stable")], is_held)
    return np.flatnonzero(is_held & ~graph.is_terminal)


def implying_vertices(graph: SteinerGraph, site: int) -> Flags:
    """A tree that holds any of them can add the site at a gain, if it lacks it."""
    growth = _new_growth(graph)
    _grow_each(graph, growth, np.array([site]), np.zeros(len(graph.prize), np.bool_))
    return np.asarray((growth.source == site) & (growth.distance < 0))


def most_implied(graph: SteinerGraph, sites: Ints) -> int:
    """The one among some sites whose subtree grows to the highest net worth."""
    growth, sites = _new_growth(graph), sites[np.argsort(-graph.prize[sites], kind="stable")]
    _grow_each(graph, growth, sites, np.zeros(len(graph.prize), np.bool_))
    return int(sites[growth.worth[sites].argmax()])


def implied_edges(problem: Problem) -> Flags:
    """The edges of a minimum spanning tree that the prize at either end repays.

    A tree with one end can add the other, and one with both can swap the edge in.
    """
    (ends, cost), cluster_of = problem.listed_edges(), problem.cluster_of
    prize = np.append(problem.skip_costs, 0.0)[cluster_of] - problem.vertex_costs
    prize[~problem.are_single() & (cluster_of != JUNCTION)] = -np.inf
    is_repaid = cost <= np.minimum(prize[ends[:, 0]], prize[ends[:, 1]])
    order = np.flatnonzero(cost <= cost[is_repaid].max(initial=-1.0))
    order = order[np.lexsort((~is_repaid[order], cost[order]))]
    is_repaid[order] &= forest_of(problem.num_vertices, ends[order])
    return np.asarray(is_repaid)


def _new_growth(graph: SteinerGraph) -> Growth:
    n, room = len(graph.prize), len(graph.lists.end) + 1
    labels = np.full(n, -1), np.zeros(n), np.empty(n, np.int64), np.zeros(n, np.bool_), np.zeros(n)
    return Growth(*labels, np.array([SWEEPS * room]), np.empty(room), np.empty(room, np.int64))


@kernel
def _grow_each(graph: SteinerGraph, growth: Growth, sites: Ints, is_held: Flags) -> None:
    """A site that a failed growth took in is not tried, since it would mostly fail too."""
    lists, keys, items = graph.lists, growth.keys, growth.items
    for site in sites:
        if growth.has_failed[site] or growth.work[0] < 0:
            continue
        growth.source[site], growth.distance[site] = site, 0.0
        waiting, worth, taken = push(keys, items, wide(0), 0.0, site), 0.0, 0
        while waiting:
            reached, u, waiting = pop(keys, items, waiting)
            if growth.distance[u] < 0:
                continue
            if u != site and reached >= worth * graph.safely:
                break
            if is_held[u]:
                is_held[site] = True
                break
            growth.distance[u] = -1.0
            if graph.passing[u] == np.inf:
                continue
            onwards = reached + graph.passing[u] - graph.prize[u]
            if onwards < 0:
                worth, onwards = worth - onwards, 0.0
                growth.taken[taken], taken = u, taken + 1
            growth.work[0] -= wide(lists.start[u + 1] - lists.start[u])
            for entry in range(lists.start[u], lists.start[u + 1]):
                v, offer = wide(lists.end[entry]), onwards + graph.length[lists.edge[entry]]
                if growth.source[v] != site or offer < growth.distance[v]:
                    growth.source[v], growth.distance[v] = site, offer
                    waiting = push(keys, items, waiting, offer, v)
        growth.worth[site] = worth
        if not is_held[site]:
            for vertex in growth.taken[:taken]:
                growth.has_failed[vertex] = True
