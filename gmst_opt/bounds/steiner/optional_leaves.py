"""The degree tests for optional clusters, as in the prize-collecting Steiner problem.

A cluster without edges is left out. A single site with one edge is in the tree just if its
neighbour is, and its skip cost exceeds what joining it costs. That surplus becomes a skip cost of
the neighbour. What every tree then pays goes to a terminal.
"""

import math
from dataclasses import replace

import numpy as np

from gmst_opt.bounds.steiner.changes import Change, with_edges
from gmst_opt.core.arrays import Ints, starts_of
from gmst_opt.problem.problem import JUNCTION, Problem


def without_optional_leaves(problem: Problem) -> Change | None:
    """None if there are none, or if there is no terminal."""
    (ends, cost), n, cluster_of = problem.listed_edges(), problem.num_vertices, problem.cluster_of
    own, skips = problem.vertex_costs.copy(), problem.skip_costs
    is_terminal, is_single = problem.are_terminals(), problem.are_single()
    degree = np.bincount(ends.ravel(), minlength=n)
    is_leaf = (degree == 1) & is_single & problem.are_optional_sites()
    may_take = (is_single | (cluster_of == JUNCTION)) & ~is_leaf
    spur, side = np.nonzero(is_leaf[ends] & may_take[ends[:, ::-1]])
    lost = problem.skipped_clusters(np.flatnonzero(degree))
    if not is_terminal.any() or len(spur) + len(lost) == 0:
        return None
    leaf, neighbour = ends[spur, side], ends[spur, 1 - side]
    joining, leaving = cost[spur] + own[leaf], skips[cluster_of[leaf]]
    own[is_terminal.argmax()] += math.fsum([*np.minimum(joining, leaving), *skips[lost]])

    pays = joining < leaving
    label = np.where(np.isin(cluster_of, [*lost, *cluster_of[leaf]]), JUNCTION, cluster_of)
    news = np.unique(neighbour[pays & (cluster_of[neighbour] == JUNCTION)])
    label[news] = problem.num_clusters + np.arange(len(news))
    skips = np.append(skips, np.zeros(len(news)))
    np.add.at(skips, label[neighbour[pays]], (leaving - joining)[pays])
    clusters, numbers = np.unique(np.append(label, JUNCTION), return_inverse=True)
    smaller = replace(
        problem,
        cluster_of=numbers[:-1].astype(np.int32) - 1,
        vertex_costs=own,
        skip_costs=skips[clusters[1:]],
    )
    kept = np.delete(np.arange(len(cost)), spur)
    follows = pays & ~is_terminal[neighbour]
    which, whole = _edges_at(ends[kept], neighbour[follows], n)
    part, whole = np.append(kept, spur[follows][which]), np.append(np.arange(len(kept)), whole)
    change = with_edges(smaller, ends[kept], cost[kept], part, whole)
    return replace(change, fixed=spur[pays & is_terminal[neighbour]])


def _edges_at(ends: Ints, vertices: Ints, count: int) -> tuple[Ints, Ints]:
    """Each pair of a place among the vertices, and an edge at that vertex."""
    start, edge = starts_of(ends.ravel(), count), np.argsort(ends.ravel(), kind="stable") // 2
    degree = np.diff(start)[vertices]
    place = np.repeat(np.arange(len(vertices)), degree)
    rank = np.arange(len(place)) - np.repeat(np.cumsum(degree) - degree, degree)
    return place, edge[start[vertices][place] + rank]
