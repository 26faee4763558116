"""Cuts that the fractional solution violates because no region holds them, and larger regions.

A cluster's flow begins at the edge of its region, so it pays for no cut that reaches beyond. If no
cluster inside a cut has such a region, one of them moves to a column where it has room for one.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.admm.columns import Columns, with_regions
from gmst_opt.bounds.admm.skeleton import Entering, Skeleton
from gmst_opt.bounds.max_flow import Preflow, Residual, cut_off, no_flow, residual_of
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.network import distances_from
from gmst_opt.runtime.jit import kernel

# Smaller shortfalls are mostly the noise of the iterations.
VIOLATION = 0.1
# A new region has this many times the forks of the old one and the cut, since the next is near.
GROWTH = 2
# So many optional clusters get a region for one cut.
SHARERS = 2
# The cuts of one search may hold each fork this many times.
MOST_DEPTH = 16


class Cut(NamedTuple):
    """Too little flow enters these forks for the clusters, of which the first was its target."""

    clusters: Ints
    forks: Ints


def violated_cuts(skeleton: Skeleton, arcs: Singles, sites: Singles, stop: Flags) -> list[Cut]:
    """`arcs` and `sites` are the fractional solution."""
    forks, clusters = len(skeleton.vertex), len(skeleton.site_start) - 1
    cluster, is_root = skeleton.site_cluster, skeleton.site_cluster == skeleton.root
    # Each cluster is a node after the forks. The root's is the source.
    tails = np.append(skeleton.ends.ravel(), np.where(is_root, forks + cluster, skeleton.site_fork))
    heads = np.append(
        skeleton.ends[:, ::-1].ravel(), np.where(is_root, skeleton.site_fork, forks + cluster)
    )
    served = np.bincount(cluster, sites)
    demands = np.where(skeleton.skip < np.inf, np.minimum(served, 1.0), 1.0)
    shares = sites * (demands / np.maximum(served, 1e-9))[cluster]
    room: Floats = np.append(arcs.ravel(), shares).astype(float)
    used = np.flatnonzero(room > VIOLATION / 100)
    residual = residual_of(tails[used], heads[used], room[used], forks + clusters)
    flow = no_flow(forks + clusters)
    flow.surplus[forks + skeleton.root] = clusters + 1.0
    # In the order of elimination, neighbours mostly stand together.
    order = np.argsort(skeleton.site_fork[skeleton.site_start[:-1]], kind="stable")
    order = order[(order != skeleton.root) & (demands[order] > VIOLATION)]
    ends, nodes = (
        np.zeros(len(order) + 1, np.int64),
        np.empty(MOST_DEPTH * (forks + clusters), np.int64),
    )
    _separate(
        residual,
        flow,
        forks + order,
        demands[order],
        ends,
        nodes,
        np.zeros(forks + clusters, np.bool_),
        VIOLATION,
        stop,
    )
    found = [
        (int(order[at]), nodes[ends[at] : ends[at + 1]]) for at in np.flatnonzero(np.diff(ends) > 0)
    ]
    cuts = []
    for target, inside in found:
        is_inside = np.zeros(forks, np.bool_)
        is_inside[inside[inside < forks]] = True
        holds = np.logical_and.reduceat(is_inside[skeleton.site_fork], skeleton.site_start[:-1])
        holds &= demands > demands[target] - VIOLATION
        holds[target] = holds[skeleton.root] = False
        cuts.append(Cut(np.append(target, np.flatnonzero(holds)), np.flatnonzero(is_inside)))
    return cuts


def widened(
    skeleton: Skeleton,
    entering: Entering,
    columns: Columns,
    cuts: list[Cut],
    most: int,
    stop: Flags,
) -> Columns | None:
    """With a region for each cut, as far as the `most` columns go. None if nothing has changed."""
    of, owner, has_changed = columns.of.copy(), columns.owner.copy(), False
    for cut in sorted(cuts, key=lambda cut: len(cut.forks)):
        for cluster in [] if stop[0] else _to_widen(skeleton, of, owner, cut):
            is_old = owner[of[cluster]] == cluster
            region, with_border = _grown(entering, np.union1d(cut.forks, np.flatnonzero(is_old)))
            owners = owner[:, with_border]
            has_room = ((owners < 0) | (owners == cluster)).all(axis=1)
            if not has_room.any():
                if len(owner) >= most:
                    break
                owner = np.vstack([owner, np.full_like(owner[0], -1)])
                has_room = np.append(has_room, True)
            owner[of[cluster], is_old] = -1
            of[cluster] = has_room.argmax()
            owner[of[cluster], region] = cluster
            has_changed = True
    return with_regions(of, owner) if has_changed else None


def _to_widen(skeleton: Skeleton, of: Ints, owner: Ints, cut: Cut) -> Ints:
    """None if one of its clusters has it in its region, so that more iterations will mend it.

    A compulsory cluster can pay for the whole cut. Optional ones share it, by their skip costs.
    """
    # Only the owners of one of its forks can own them all.
    clusters = cut.clusters
    owners = clusters[
        (owner[of[clusters][:, None], cut.forks[-1:]] == clusters[:, None]).all(axis=1)
    ]
    if (owner[of[owners][:, None], cut.forks] == owners[:, None]).all(axis=1).any():
        return clusters[:0]
    clusters = clusters[np.argsort(-skeleton.skip[clusters], kind="stable")]
    return clusters[: 1 if skeleton.skip[clusters[0]] == np.inf else SHARERS]


def _grown(entering: Entering, forks: Ints) -> tuple[Flags, Flags]:
    """Those forks and the nearest others, by edges; and the same with their neighbours."""
    steps = np.ones(len(entering.tail))
    away = distances_from(entering.start, entering.tail, steps, forks, np.zeros(len(forks)))
    last = min(GROWTH * len(forks), len(away) - 1)
    reach = max(np.partition(away, last)[last], 1)
    return away <= reach, away <= reach + 1


@kernel
def _separate(
    residual: Residual,
    flow: Preflow,
    targets: Ints,
    demands: Floats,
    ends: Ints,
    nodes: Ints,
    is_cut_off: Flags,
    violation: float,
    stop: Flags,
) -> None:
    """Each target's cut ends in `nodes` at its place in `ends`. One inside a cut seeks none."""
    for at in range(len(targets)):
        target, count = targets[at], 0
        if not is_cut_off[target]:
            flow.surplus[target] -= demands[at]
            count = cut_off(
                residual, flow, range(target, target + 1), violation / 100, violation, stop
            )
            flow.surplus[target] += demands[at]
        count *= ends[at] + count <= len(nodes)
        for place in range(count):
            nodes[ends[at] + place] = flow.queue[place]
            is_cut_off[flow.queue[place]] = True
        ends[at + 1] = ends[at] + count
