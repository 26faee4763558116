"""The distances within clusters: from each site to a hub, and what they sum to for each hub."""

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.core.metrics import METRICS
from gmst_opt.graph.connectivity import components
from gmst_opt.graph.costs import adjacency, length, squared_distance
from gmst_opt.graph.heap import pop, push
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.runtime.jit import kernel, wide

# Sites a call, between which Ctrl-C is heard.
BATCH = 200


def access_sums(problem: Problem, demands: Floats, hubs: Ints | None = None) -> Floats:
    """For some hubs, or all sites. Along the edges, where those are listed.

    A sum is infinite if some demand cannot be reached.
    """
    n, cluster_of = problem.num_vertices, problem.cluster_of
    sums, sites = np.zeros(n), np.flatnonzero(cluster_of != JUNCTION)
    hubs, served = sites if hubs is None else hubs, sites[demands[sites] > 0]
    served = served[np.argsort(cluster_of[served], kind="stable")]
    start = np.searchsorted(cluster_of[served], np.arange(problem.num_clusters + 1))
    wanted = np.diff(start)[cluster_of[hubs]]
    limits.require_at_most(int(wanted.sum()), limits.ACCESS_PAIRS, "pairs of sites for access")
    if problem.edges is None:
        space = METRICS.index(problem.metric), problem.points
        for at in range(0, len(hubs), BATCH):
            _straight(*space, hubs[at : at + BATCH], cluster_of, start, served, demands, sums)
        return sums
    ends, lengths = problem.listed_edges()
    if (lengths < 0).any():
        raise InputError("access follows the links, so none may cost less than nothing")
    key = components(n, ends) * np.int64(problem.num_clusters) + cluster_of
    met = np.sort(key[served])
    reaches = np.searchsorted(met, key[hubs], "right") - np.searchsorted(met, key[hubs]) == wanted
    sums[hubs[~reaches]], hubs, wanted = np.inf, hubs[reaches], wanted[reaches]
    _search(problem, lengths, hubs, wanted, demands, sums)
    return sums


def nearest_hubs(problem: Problem, hubs: Ints) -> tuple[Ints, Floats]:
    """For each vertex, the nearest of the hubs in its cluster, or -1; and the length of the way.

    That is infinite if no way leads there, or if some edges are shorter than nothing.
    """
    n, cluster_of = problem.num_vertices, problem.cluster_of
    hub_of = np.full(problem.num_clusters + 1, -1)
    hub_of[cluster_of[hubs]] = hubs
    nearest, ways = hub_of[cluster_of], np.full(n, np.inf)
    nearest[hubs], ways[hubs] = hubs, 0.0
    sizes = np.bincount(cluster_of + 1)[cluster_of + 1]
    if not len(hubs := hubs[sizes[hubs] > 1]):
        return nearest, ways
    if problem.edges is None:
        while len(hubs):  # one hub of each cluster at a time
            firsts, hub_of[:] = np.unique(cluster_of[hubs], return_index=True)[1], -1
            hub_of[cluster_of[hubs[firsts]]], hubs = hubs[firsts], np.delete(hubs, firsts)
            sites = np.flatnonzero(hub_of[cluster_of] >= 0)
            lengths = problem.costs(np.column_stack([sites, hub_of[cluster_of[sites]]]))
            nearer = sites[is_nearer := lengths < ways[sites]]
            nearest[nearer], ways[nearer] = hub_of[cluster_of[nearer]], lengths[is_nearer]
    elif (lengths := problem.listed_edges()[1]).min(initial=0) >= 0:
        found = _search(problem, lengths, hubs, sizes[hubs], np.ones(n), np.zeros(n))
        is_nearer = found[1] < ways
        nearest[is_nearer], ways[is_nearer] = found[0][is_nearer], found[1][is_nearer]
    return nearest, ways


def _search(
    problem: Problem, lengths: Floats, hubs: Ints, wanted: Ints, demands: Floats, sums: Floats
) -> tuple[Ints, Floats]:
    """Add to the hubs' `sums`. Returns each site's nearest of them, and its distance."""
    n, ends = problem.num_vertices, problem.listed_edges()[0]
    lists, room = adjacency(n, ends, lengths), 2 * len(ends) + 1
    distance, touched = np.full(n, np.inf), np.empty(n, np.int32)
    heap, found = (np.empty(room), np.empty(room, np.int32)), (np.full(n, -1), np.full(n, np.inf))
    for at in range(0, len(hubs), BATCH):
        some = hubs[at : at + BATCH].astype(np.int64), wanted[at : at + BATCH]
        _along(*lists, *some, problem.cluster_of, demands, sums, *found, distance, touched, *heap)
    return found


@kernel
def _straight(
    metric: int,
    points: Floats,
    hubs: Ints,
    cluster_of: Ints,
    start: Ints,
    served: Ints,
    demands: Floats,
    sums: Floats,
) -> None:
    for hub in hubs:
        for site in served[start[cluster_of[hub]] : start[cluster_of[hub] + 1]]:
            if site != hub:  # some metrics round even that up
                sums[hub] += demands[site] * length(metric, squared_distance(points, hub, site))


@kernel
def _along(
    start: Ints,
    end: Ints,
    lengths: Floats,
    hubs: Ints,
    wanted: Ints,
    cluster_of: Ints,
    demands: Floats,
    sums: Floats,
    nearest: Ints,
    ways: Floats,
    distance: Floats,
    touched: Ints,
    keys: Floats,
    items: Ints,
) -> None:
    """Dijkstra from each hub, until it has met the `wanted` number of its cluster's sites."""
    for at in range(len(hubs)):
        hub, left = hubs[at], wanted[at]
        distance[hub], touched[0], count = 0.0, hub, 1
        size = push(keys, items, 0, 0.0, hub)
        while left and size:
            way, vertex, size = pop(keys, items, size)
            if way > distance[vertex]:
                continue
            if cluster_of[vertex] == cluster_of[hub] and demands[vertex] > 0:
                sums[hub], left = sums[hub] + demands[vertex] * way, left - 1
                if way < ways[vertex]:
                    nearest[vertex], ways[vertex] = hub, way
            for entry in range(start[vertex], start[vertex + 1]):
                other = wide(end[entry])
                if way + lengths[entry] < distance[other]:
                    if distance[other] == np.inf:
                        touched[count], count = other, count + 1
                    distance[other] = way + lengths[entry]
                    size = push(keys, items, size, distance[other], other)
        for vertex in touched[:count]:
            distance[vertex] = np.inf
