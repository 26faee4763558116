"""A graph with junctions as the dual sees it: forks, and the sites that hang from them.

Any vertex may be passed, so under exactly-one this is a relaxation.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, starts_of
from gmst_opt.problem.problem import Problem


class Skeleton(NamedTuple):
    """Costs are whole multiples of a grid, rounded down. An arc pays for the vertex at its head.

    A path to a cluster ends at one of its sites, and pays that site's spur there. Paths begin at a
    site of the root cluster likewise. An optional cluster may pay its `skip` in place of a path.
    """

    vertex: Ints  # of each fork, in the instance
    edge: Ints  # of each edge, in the instance
    ends: Ints
    cost: Floats  # of each edge: towards its second end, and towards its first
    site: Ints  # the vertices of the sites, cluster by cluster
    site_start: Ints
    site_fork: Ints
    spur: Floats
    skip: Floats  # of each cluster; infinite if it is compulsory
    root: int

    @property
    def site_cluster(self) -> Ints:
        return np.repeat(np.arange(len(self.site_start) - 1), np.diff(self.site_start))

    def renumbered(self, number: Ints) -> "Skeleton":
        """With fork i as `number[i]`, and the edges in the order of their ends."""
        ends = number[self.ends].astype(np.uint32)
        order = np.lexsort((ends.max(axis=1), ends.min(axis=1)))
        return self._replace(
            vertex=self.vertex[np.argsort(number)],
            edge=self.edge[order],
            ends=ends[order],
            cost=self.cost[order],
            site_fork=number[self.site_fork].astype(np.uint32),
        )


class Entering(NamedTuple):
    """The arcs into each fork. Arc 2e runs along edge e to its second end, and 2e + 1 back."""

    start: Ints
    tail: Ints
    arc: Ints
    twin: Ints  # where the opposite arc stands


def entering_arcs(skeleton: Skeleton) -> Entering:
    heads = skeleton.ends[:, ::-1].ravel()
    arc = np.argsort(heads, kind="stable").astype(np.uint32)
    place = np.empty_like(arc)
    place[arc] = np.arange(len(arc))
    start = starts_of(heads, len(skeleton.vertex)).astype(np.uint32)
    return Entering(start, skeleton.ends.ravel()[arc], arc, place[arc ^ 1])


def skeleton_of(problem: Problem, floors: Floats, root: int, grid: float, folds: bool) -> Skeleton:
    """`floors` come off each cluster's sites. With `folds`, a site with one edge is no fork."""
    (ends, lengths), cluster_of = problem.listed_edges(), problem.cluster_of
    safely = 1 - 2.0**-50 * (not problem.is_integral)
    own = (problem.vertex_costs - floors[cluster_of]) * safely
    skip = (problem.skip_costs - floors[: problem.num_clusters]) * safely
    skip = np.where(skip < np.inf, np.floor(np.minimum(skip / grid, 2.0**45)), np.inf)
    own, lengths = (np.floor(np.minimum(each / grid, 2.0**45)) for each in (own, lengths))
    is_leaf = (np.bincount(ends.ravel(), minlength=len(own)) == 1) & (cluster_of >= 0) & folds
    if np.count_nonzero(skip == np.inf) == 1:  # then a tree need not leave the root's site
        is_leaf &= cluster_of != root
    is_leaf[ends[is_leaf[ends].all(axis=1)]] = False
    spurs, side = np.nonzero(is_leaf[ends])
    leaves, fork, spur = ends[spurs, side], np.arange(len(own)), np.zeros(len(own))
    fork[leaves], spur[leaves] = ends[spurs, 1 - side], lengths[spurs] + own[ends[spurs, side]]
    spur[cluster_of == root] += own[fork[cluster_of == root]]
    number, edge = np.cumsum(~is_leaf) - 1, np.flatnonzero(~is_leaf[ends].any(axis=1))
    sites = np.argsort(cluster_of, kind="stable")[(cluster_of < 0).sum() :]
    return Skeleton(
        np.flatnonzero(~is_leaf),
        edge,
        number[ends[edge]].astype(np.uint32),
        lengths[edge, None] + own[ends[edge, ::-1]],
        sites,
        starts_of(cluster_of[sites], problem.num_clusters),
        number[fork[sites]].astype(np.uint32),
        spur[sites],
        skip,
        root,
    )
