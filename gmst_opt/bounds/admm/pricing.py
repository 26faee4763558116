"""The bound that heights prove, and the edges and sites that it rules out.

It holds for any whole, non-negative heights that are zero outside the regions. A tree's path to a
cluster climbs that cluster's heights from the root's site to its own. So the tree costs at least
the sum of those climbs, plus the slack that the rises leave of each of its arcs.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.admm.columns import Columns
from gmst_opt.bounds.admm.skeleton import Entering, Skeleton
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.network import distances_from
from gmst_opt.runtime.jit import kernel
from gmst_opt.runtime.workers import ThreadPool


class Slacks(NamedTuple):
    """A tree costs at least `bound`, plus the positive slack of its arcs and its sites' excess."""

    bound: float
    slack: Floats  # in the order of `Entering`
    excess: Floats
    least: Floats  # each cluster's part of the bound


def slack_of(
    skeleton: Skeleton, entering: Entering, heights: Floats, workers: ThreadPool
) -> Floats:
    rises = np.zeros((workers.threads, *skeleton.cost.shape))
    shares = workers.shares(np.arange(len(heights) + 1) * len(skeleton.ends), 100_000)
    workers.each(
        lambda at, s: _add_rises(skeleton.ends, heights[s.start : s.stop], rises[at]), shares
    )
    return np.asarray((skeleton.cost - rises.sum(axis=0)).ravel()[entering.arc])


def priced(
    skeleton: Skeleton, entering: Entering, columns: Columns, heights: Floats, workers: ThreadPool
) -> Slacks:
    slack, cluster = slack_of(skeleton, entering, heights, workers), skeleton.site_cluster
    forks, column, is_root = skeleton.site_fork, columns.of[cluster], cluster == skeleton.root
    value = heights[column, forks] * (columns.owner[column, forks] == cluster) + skeleton.spur
    value[is_root] = skeleton.spur[is_root] - heights[:, forks[is_root]].sum(axis=0)
    least = np.minimum(np.minimum.reduceat(value, skeleton.site_start[:-1]), skeleton.skip)
    bound = sum(map(int, least)) + sum(map(int, slack[slack < 0]))
    return Slacks(float(bound), slack, value - least[cluster], least)


def surviving_edges(
    skeleton: Skeleton, entering: Entering, slacks: Slacks, cutoff: float, to_the_end: bool
) -> tuple[Flags, Flags]:
    """The edges and sites that a tree within the cutoff can use. It must pay for a path from the
    root to them; and if it has no spare branch, `to_the_end`, for one onwards to a site."""
    room, slack = cutoff - slacks.bound, np.maximum(slacks.slack, 0)
    forks, is_root = skeleton.site_fork, skeleton.site_cluster == skeleton.root

    def distances(sites: Flags, lengths: Floats) -> Floats:
        return distances_from(
            entering.start, entering.tail, lengths, forks[sites], slacks.excess[sites]
        )

    before = distances(is_root, slack[entering.twin])
    after = distances(~is_root, slack) if to_the_end else np.zeros(len(before))
    is_usable = before[entering.tail] + slack + after[entering.tail[entering.twin]] <= room
    edges = np.zeros(len(skeleton.ends), np.bool_)
    edges[entering.arc[is_usable] // 2] = True
    # Without another compulsory cluster, the root's site may be the whole tree.
    onwards = after[forks] if np.count_nonzero(skeleton.skip == np.inf) > 1 else 0.0
    return edges, slacks.excess + np.where(is_root, onwards, before[forks]) <= room


@kernel
def _add_rises(ends: Ints, heights: Floats, rises: Floats) -> None:
    for height in heights:
        for edge in range(len(ends)):
            step = height[ends[edge, 1]] - height[ends[edge, 0]]
            rises[edge, 0] += max(step, 0.0)
            rises[edge, 1] += max(-step, 0.0)
