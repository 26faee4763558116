"""Reductions around terminals, the clusters of one vertex (Duin and Volgenant).

* Bottleneck: an edge goes if a walk joins its ends on which each stretch between terminals is
  strictly shorter.
* Nearest vertex, short link: the way from a terminal to its nearest other leaves the terminal, and
  its Voronoi cell, by some edge. If every other edge that does so is longer than that whole way,
  the edge is in the tree, and its ends become one terminal.

With ties between edges broken by their numbers, each rule holds for every optimal tree. So all may
be applied at once. Walks pass only vertices that any tree may add.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.reductions.presolve import MARGIN, Presolved, cheapest_parallel
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.instance import JUNCTION, InstanceData, are_single, listed_edges
from gmst_opt.graph.connectivity import components
from gmst_opt.graph.costs import adjacency
from gmst_opt.graph.disjoint_sets import find, unite
from gmst_opt.graph.network import nearest_sources
from gmst_opt.runtime.jit import kernel


class Voronoi(NamedTuple):
    base: Ints  # each vertex's nearest terminal; -1 if no walk leads there
    distance: Floats  # with the vertex's own cost
    way: Floats  # through each edge, between the terminals of its ends; infinite if they are one


def contracted(instance: InstanceData, at_least_one: bool) -> Presolved:
    (ends, cost), cluster_of = listed_edges(instance), instance.cluster_of
    is_terminal = are_single(instance)
    is_plain = is_terminal | (cluster_of == JUNCTION)
    own = np.where(is_terminal, 0, np.where(is_plain | at_least_one, instance.vertex_costs, np.inf))
    voronoi = _voronoi(ends, cost, own, np.flatnonzero(is_terminal))
    # A site with one edge leads to no terminal.
    leads_on = (is_plain | (np.bincount(ends.ravel(), minlength=len(own)) > 1))[ends].all(axis=1)
    fixed = _needed(ends, np.where(leads_on, cost, np.inf), is_terminal, voronoi)
    fixed &= is_plain[ends].all(axis=1)
    leader = components(len(own), ends[fixed])
    is_terminal[leader[ends[fixed]]] = True
    label = np.where(is_terminal, instance.num_clusters + np.arange(len(own)), cluster_of)
    order = np.flatnonzero(leader == np.arange(len(own)))
    order = order[np.argsort(label[order] == JUNCTION, kind="stable")]
    position = np.full(len(own), -1, np.int32)
    position[order] = np.arange(len(order))
    pairs = position[leader[ends]]
    alive = (pairs[:, 0] != pairs[:, 1]) & ~_bypassed(ends, cost, own, voronoi)
    edges, costs, edge_of = cheapest_parallel(pairs, cost, alive)
    sums = np.bincount(leader, instance.vertex_costs, len(own))
    sums += np.bincount(leader[ends[fixed, 0]], cost[fixed], len(own))
    labels, clusters = np.unique(np.append(label[order], JUNCTION), return_inverse=True)
    left = replace(
        instance,
        ids=range(len(order)),
        cluster_of=clusters[:-1].astype(np.int32) - 1,
        cluster_ids=tuple(labels[1:].tolist()),
        vertex_costs=sums[order].astype(float),
        edges=edges,
        edge_costs=costs,
    )
    return Presolved(left, order, ends, edge_of, ends[fixed])


def _voronoi(ends: Ints, cost: Floats, own: Floats, terminals: Ints) -> Voronoi:
    start, end, length = adjacency(len(own), ends, cost)
    distance, nearest = nearest_sources(start, end, length + own[end], terminals, own[terminals])
    base = np.append(terminals, -1)[nearest]
    way = distance[ends].sum(axis=1) + cost
    return Voronoi(base, distance, np.where(base[ends[:, 0]] == base[ends[:, 1]], np.inf, way))


def _needed(ends: Ints, cost: Floats, is_terminal: Flags, voronoi: Voronoi) -> Flags:
    """The edges that every optimal tree has."""
    edge, near, far = np.tile(np.arange(len(ends)), 2), ends.T.ravel(), ends.T[::-1].ravel()
    cell, count = voronoi.base[near], len(is_terminal) + 1
    shortest, needed = np.full(count, np.inf), np.zeros(len(ends), np.bool_)
    np.minimum.at(shortest, cell, voronoi.way[edge])
    for leaving in np.flatnonzero(is_terminal[near]), np.flatnonzero(cell != voronoi.base[far]):
        leaving = leaving[(cell[leaving] >= 0) & (cost[edge[leaving]] < np.inf)]
        leaving = leaving[np.lexsort((edge[leaving], cost[edge[leaving]], cell[leaving]))]
        firsts = np.flatnonzero(np.diff(cell[leaving], prepend=-1))
        cheapest, is_last = leaving[firsts], np.diff(firsts, append=len(leaving)) == 1
        second = np.where(is_last, np.inf, cost[edge[leaving[(firsts + 1) * ~is_last]]])
        is_direct = is_terminal[near[cheapest]] & is_terminal[far[cheapest]]
        is_short = shortest[cell[cheapest]] < second * (1 - MARGIN)
        needed[edge[cheapest[is_direct | is_short]]] = True
    return needed


def _bypassed(ends: Ints, cost: Floats, own: Floats, voronoi: Voronoi) -> Flags:
    """Each end may walk to its nearest terminal, or to the nearest of its neighbours' others."""
    base, distance, way = voronoi
    near, far = ends.T.ravel(), ends.T[::-1].ravel()
    reach = np.where(base[near] != base[far], distance[far] + np.tile(cost, 2), np.inf)
    order = np.lexsort((-reach, near))  # the shortest is assigned last
    bases, walks = np.column_stack([base, base]), np.column_stack([distance, distance + np.inf])
    bases[near[order], 1], walks[near[order], 1] = base[far[order]], reach[order]
    links = np.argsort(way, kind="stable")
    tested, bypassed = np.argsort(cost, kind="stable"), np.zeros(len(cost), np.bool_)
    limit = cost * (1 - MARGIN)
    _sweep(ends, limit, tested, links, way, bases, walks, np.arange(len(own)), bypassed)
    return bypassed


@kernel
def _sweep(
    ends: Ints,
    limit: Floats,
    tested: Ints,
    links: Ints,
    way: Floats,
    bases: Ints,
    walks: Floats,
    leader: Ints,
    bypassed: Flags,
) -> None:
    """Kruskal's method joins the terminals by the ways that are shorter than each edge in turn."""
    done = 0
    for edge in tested:
        while done < len(links) and way[links[done]] < limit[edge]:
            unite(leader, bases[ends[links[done], 0], 0], bases[ends[links[done], 1], 0])
            done += 1
        u, v = ends[edge, 0], ends[edge, 1]
        for choice in range(4):
            one, other = choice & 1, choice >> 1
            if max(walks[u, one], walks[v, other]) < limit[edge]:
                bypassed[edge] |= find(leader, bases[u, one]) == find(leader, bases[v, other])
