"""Which cluster's potential each column holds at each fork.

With few clusters, each has a column to itself. With many, a cluster has potentials only in a region
around it, and those that lie far apart share a column. Forks that no cluster owns part the regions,
and are pinned to zero.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.admm.skeleton import Entering, Skeleton, entering_arcs
from gmst_opt.bounds.flow.layout import shared_columns
from gmst_opt.core.arrays import Flags, Ints, starts_of
from gmst_opt.graph.dendrogram import dendrogram_of
from gmst_opt.graph.neighbours import Neighbours
from gmst_opt.graph.network import nearest_sources

# Each cluster chooses among all columns but these, which go to the leaders of large components.
# With fewer choices, some regions would not even hold their cluster's neighbours.
RESERVED = 8


class Widths(NamedTuple):
    """The columns that clusters share at first, and the most to which long cuts add."""

    first: int
    most: int


class Columns(NamedTuple):
    of: Ints  # each cluster's column; -1 for the root
    owner: Ints  # by column and fork; -1 for nobody
    start: Ints  # of each cluster's region among `forks`
    forks: Ints

    @property
    def are_shared(self) -> bool:
        return len(self.owner) < len(self.of) - 1


def with_regions(of: Ints, owner: Ints) -> Columns:
    owners = owner.ravel()
    places = np.flatnonzero(owners >= 0)
    places = places[np.argsort(owners[places], kind="stable")]
    forks = (places % owner.shape[1]).astype(np.uint32)
    return Columns(of, owner, starts_of(owners[places], len(of)), forks)


def first_columns(skeleton: Skeleton, widths: Widths, stop: Flags) -> tuple[Ints, Ints]:
    if len(skeleton.site_start) - 2 <= widths.first * 4 // 3:
        return _own_columns(skeleton)
    return _regional_columns(skeleton, widths.first, stop)


def carried_columns(skeleton: Skeleton, old: Columns, forks: Ints) -> tuple[Ints, Ints]:
    """`forks` are the skeleton's among those of the old columns, whose regions stay."""
    if not old.are_shared:
        return _own_columns(skeleton)
    of, owner = old.of, old.owner
    if len(of) < len(skeleton.site_start) - 1:  # a held junction gets a column of its own
        owner = np.vstack([owner, np.full_like(owner[0], len(of))])
        of = np.append(of, len(owner) - 1)
    return of, _parted(skeleton, of, owner[:, forks])


def _own_columns(skeleton: Skeleton) -> tuple[Ints, Ints]:
    clusters = np.arange(len(skeleton.site_start) - 1, dtype=np.int32)
    of = np.where(clusters == skeleton.root, -1, clusters - (clusters > skeleton.root))
    return of, np.repeat(clusters[of >= 0, None], len(skeleton.vertex), axis=1)


def _regional_columns(skeleton: Skeleton, width: int, stop: Flags) -> tuple[Ints, Ints]:
    """Regions are made of the clusters' Voronoi cells."""
    count = len(skeleton.site_start) - 1
    home, pairs, lengths = _voronoi(skeleton, entering_arcs(skeleton))
    both = np.vstack([pairs, pairs[:, ::-1]])
    both = both[np.lexsort((np.tile(lengths, 2), both[:, 0]))]
    near = Neighbours(starts_of(both[:, 0], count), both[:, 1])
    # An optional cluster may be cut off from the rest. It then joins the root last.
    optional = np.flatnonzero(skeleton.skip < np.inf)
    pairs = np.vstack([pairs, np.column_stack([optional, np.full(len(optional), skeleton.root)])])
    lengths = np.append(lengths, np.full(len(optional), np.inf))
    dendrogram = dendrogram_of(pairs, lengths, count, skeleton.root)
    owners, of = shared_columns(near, pairs[:0], dendrogram, width, stop, width - RESERVED)
    return of, _parted(skeleton, of, np.ascontiguousarray(owners.T[:, home]))


def _parted(skeleton: Skeleton, of: Ints, owner: Ints) -> Ints:
    """Give each cluster its sites, and take one end of each edge between two regions from both."""
    cluster, ends = skeleton.site_cluster, skeleton.ends
    column, fork = of[cluster[of[cluster] >= 0]], skeleton.site_fork[of[cluster] >= 0]
    owner[column, fork], is_site = cluster[of[cluster] >= 0], np.zeros(owner.shape, np.bool_)
    is_site[column, fork] = True
    for row, keeps in zip(owner, is_site, strict=True):
        owners = row[ends]
        border = ends[(owners[:, 0] != owners[:, 1]) & (owners >= 0).all(axis=1)]
        # The end that gives way is no site if it can be, and else that of the lower cluster.
        rank = row[border] + np.where(keeps[border], len(of), 0)
        side = rank.argmin(axis=1)
        row[border[np.arange(len(border)), side]] = -1
    return owner


def _voronoi(skeleton: Skeleton, entering: Entering) -> tuple[Ints, Ints, np.ndarray]:
    """Each fork's nearest cluster; the pairs of clusters that touch, and their distances."""
    cluster, lengths = skeleton.site_cluster, skeleton.cost.ravel()[entering.arc]
    spur = skeleton.spur - np.minimum.reduceat(skeleton.spur, skeleton.site_start[:-1])[cluster]
    distance, source = nearest_sources(
        entering.start, entering.tail, lengths, skeleton.site_fork, spur
    )
    home, (u, v) = cluster[source], skeleton.ends.T
    pairs = np.column_stack(
        [np.append(home[u], cluster), np.append(home[v], home[skeleton.site_fork])]
    )
    across = np.append(
        distance[u] + skeleton.cost[:, 0] + distance[v], spur + distance[skeleton.site_fork]
    )
    order = np.argsort(across, kind="stable")
    order = order[(pairs[order, 0] != pairs[order, 1]) & (across[order] < np.inf)]
    order = order[np.unique(np.sort(pairs[order]) @ (len(cluster), 1), return_index=True)[1]]
    return home, pairs[order], across[order]
