"""Turn any potentials into ones that keep every arc's constraint, and are as high as they can be.

All numbers are whole multiples of the skeleton's grid. Nothing here is trusted: `pricing` computes
the bound afresh.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.admm.columns import Columns
from gmst_opt.bounds.admm.skeleton import Entering, Skeleton
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.heap import pop, push
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide
from gmst_opt.runtime.workers import ThreadPool


class Capacity(NamedTuple):
    """One thread's view, in the order of `Entering`."""

    scale: Floats  # below 1 where the rises exceed the cost
    slack: Floats  # its part of what they leave


class RepairSearch(NamedTuple):
    distance: Floats
    roots: Ints  # the root's sites at each fork
    keys: Floats
    items: Ints


def repair(
    skeleton: Skeleton,
    entering: Entering,
    columns: Columns,
    heights: Floats,
    slack: Floats,
    share: float,
    workers: ThreadPool,
    stop: Flags,
) -> None:
    """Change the heights in place. Each cluster may use `share` of the slack that it finds."""
    cost, forks = skeleton.cost.ravel()[entering.arc], len(skeleton.vertex)
    scale = np.divide(cost, cost - slack, out=np.ones(len(cost)), where=slack < 0)
    first, end = skeleton.site_start[skeleton.root : skeleton.root + 2]
    roots = np.bincount(skeleton.site_fork[first:end], minlength=forks)
    # The first columns have the largest regions, so the threads take them in turn.
    parts = min(workers.threads, 1 + len(heights) * forks // 20_000)

    def work(part: int, _: range) -> None:
        arcs = Capacity(scale, np.floor(np.maximum(slack, 0) / parts))
        room = len(cost) + len(skeleton.site) + 1
        search = RepairSearch(
            np.full(forks, np.inf), roots, np.empty(room), np.empty(room, np.uint32)
        )
        clusters = np.flatnonzero((columns.of >= 0) & (columns.of % parts == part))
        mine = min(share * parts, 1.0)
        _repair(skeleton, entering, columns, heights, arcs, search, clusters, mine, stop)

    workers.each(work, [range(0)] * parts)


@inlined
def _rise(height: Floats, arcs: Capacity, entry: int, tail: int, head: int) -> float:
    return float(np.floor(max(height[head] - height[tail], 0.0) * arcs.scale[entry]))


@kernel
def _repair(
    skeleton: Skeleton,
    entering: Entering,
    columns: Columns,
    heights: Floats,
    arcs: Capacity,
    search: RepairSearch,
    clusters: Ints,
    share: float,
    stop: Flags,
) -> None:
    """A cluster's new heights fall with the distance from it, where an arc is as long as its own
    rise plus some slack. O(the sizes of the regions, times their logarithm)."""
    distance = search.distance
    for cluster in clusters:
        if stop[0]:
            return
        height, owner = heights[columns.of[cluster]], columns.owner[columns.of[cluster]]
        top = _distances(skeleton, entering, height, owner, arcs, search, cluster, share)
        region = columns.forks[columns.start[cluster] : columns.start[cluster + 1]]
        for head in region:
            here = min(distance[head], top)
            for entry in range(entering.start[head], entering.start[head + 1]):
                tail = entering.tail[entry]
                new = max(min(distance[tail], top) - here, 0.0)
                arcs.slack[entry] += _rise(height, arcs, entry, tail, head) - new
        for fork in region:
            height[fork], distance[fork] = top - min(distance[fork], top), np.inf


@subroutine
def _distances(
    skeleton: Skeleton,
    entering: Entering,
    height: Floats,
    owner: Ints,
    arcs: Capacity,
    search: RepairSearch,
    cluster: int,
    share: float,
) -> float:
    """Dijkstra, up to the edge of the region, the root's last site, or the skip cost. Returns that
    distance."""
    distance, roots, keys, items = search
    size, top, reached = wide(0), skeleton.skip[cluster], 0.0
    waiting = skeleton.site_start[skeleton.root + 1] - skeleton.site_start[skeleton.root]
    for site in range(skeleton.site_start[cluster], skeleton.site_start[cluster + 1]):
        fork, spur = skeleton.site_fork[site], skeleton.spur[site]
        if owner[fork] != cluster:
            top = min(top, spur)
        elif spur < distance[fork]:
            distance[fork], size = spur, push(keys, items, size, spur, fork)
    while size and waiting and keys[0] < top:
        reached, head, size = pop(keys, items, size)
        if reached > distance[head]:
            continue
        waiting -= roots[head]
        for entry in range(entering.start[head], entering.start[head + 1]):
            tail = entering.tail[entry]
            if distance[tail] <= reached:
                continue
            length = _rise(height, arcs, entry, tail, head) + np.floor(share * arcs.slack[entry])
            if owner[tail] != cluster:
                top = min(top, reached + length)
            elif reached + length < distance[tail]:
                distance[tail] = reached + length
                size = push(keys, items, size, reached + length, tail)
    return top if waiting and top < np.inf else min(top, reached)
