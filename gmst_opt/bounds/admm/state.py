"""The rows and potentials of ADMM on one skeleton."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.admm.columns import with_regions
from gmst_opt.bounds.admm.iteration import (
    BATCH,
    EdgeRows,
    ForkRows,
    fit,
    project_edges,
    project_forks,
)
from gmst_opt.bounds.admm.laplacian import factored
from gmst_opt.bounds.admm.skeleton import Skeleton, entering_arcs
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.runtime.lanes import WIDE, aligned_zeros
from gmst_opt.runtime.workers import ThreadPool

# An edge weighs 1 over its cost, which counts as at least this share of the median.
SHORTEST = 0.05
# With more edges for each fork, all weigh less by this power, or the potentials would hardly move.
USUAL_EDGES, SOFTENING = 3, 0.75
# A site weighs this over the cost of a cluster and the root of its size, and a pin likewise.
SITE_WEIGHT, PIN_WEIGHT = 1.0, 0.4
# The last share of a round's iterations is averaged, by samples.
AVERAGED, SAMPLE_EVERY = 0.4, 5
# Edges times blocks of columns: an iteration on fewer is too short to share between threads.
LEAST_SHARED_WORK = 6000


class Mean(NamedTuple):
    p: Singles
    arcs: Singles  # the fractional solution, on each edge in either direction
    sites: Singles


class State:
    """Its numbers count in `unit`, about what a cluster adds to a tree, in steps of the grid."""

    def __init__(self, skeleton: Skeleton, of: Ints, owner: Ints, unit: float) -> None:
        cost, cluster = np.minimum(skeleton.cost / unit, 1e6), skeleton.site_cluster
        mean = cost.mean(axis=1)
        weight = 1 / np.maximum(mean, SHORTEST * (np.median(mean[mean > 0]) if mean.any() else 1))
        weight *= min(1, USUAL_EDGES * len(skeleton.vertex) / max(len(weight), 1)) ** SOFTENING
        pins = np.flatnonzero(_next_to_regions(skeleton.ends, owner).any(axis=0))
        forks = np.append(skeleton.site_fork, pins)
        own = np.full(len(forks), PIN_WEIGHT)
        own[: len(cluster)] = SITE_WEIGHT / np.diff(skeleton.site_start)[cluster] ** 0.5
        diagonal = np.bincount(forks, own, len(skeleton.vertex)).astype(float) + 1e-9
        self.factor, number = factored(skeleton.ends, weight, diagonal)
        self.unit, self.skeleton, self.penalty = unit, skeleton.renumbered(number), 1.0
        self.entering = entering_arcs(self.skeleton)
        self.columns = with_regions(of, np.ascontiguousarray(owner[:, np.argsort(number)]))
        width = -(-len(owner) // WIDE) * WIDE
        self.p = aligned_zeros(width // WIDE, len(number), WIDE)

        order = np.searchsorted(skeleton.edge, self.skeleton.edge)
        z, level = aligned_zeros(len(order), width), np.zeros((len(order), 2), np.float32)
        cost, weight = cost[order].astype(np.float32), weight[order].astype(np.float32)
        self.edges = EdgeRows(self.skeleton.ends, cost, weight, z, level)

        pinned, tops = np.zeros((len(pins), width), np.float32), np.zeros(len(of), np.float32)
        pinned[:, : len(owner)] = owner[:, pins].T < 0
        floor = np.minimum.reduceat(skeleton.spur, skeleton.site_start[:-1])
        spur = np.minimum((skeleton.spur - floor[cluster]) / unit, 1e6).astype(np.float32)
        cap = np.minimum((skeleton.skip - floor) / unit, 1e30).astype(np.float32)
        z, excess = aligned_zeros(2, len(forks), width)
        rows = number[forks].astype(np.uint32), own.astype(np.float32), z, excess
        self.forks = ForkRows(*rows, spur, skeleton.site_start, of, tops, cap, pinned)

    def set_penalty(self, penalty: float) -> None:
        """Scale the weights of all rows, and keep the flows."""
        ratio, edges, forks = np.float32(penalty / self.penalty), self.edges, self.forks
        edges.z[:] += self.edge_excess() * (1 / ratio - 1)
        forks.z[:] += forks.excess / ratio - forks.excess
        for array in edges.level, forks.excess, self.factor.inverse:
            array /= ratio
        for array in edges.weight, forks.weight:
            array *= ratio
        self.penalty = penalty

    def retire(self) -> int:
        """Keep only what a transfer reads. Returns about its bytes."""
        del self.factor, self.entering
        self.columns = self.columns._replace(forks=self.columns.forks[:0].copy())
        return self.edges.z.nbytes + 2 * self.p.nbytes + 2 * self.forks.z.nbytes

    def edge_excess(self) -> Singles:
        return np.clip(self.edges.z, -self.edges.level[:, 1:], self.edges.level[:, :1])

    def forks_of(self, vertices: int) -> Ints:
        """The fork of each vertex, or the one that it hangs from."""
        forks = np.zeros(vertices, np.int64)
        forks[self.skeleton.site] = self.skeleton.site_fork
        forks[self.skeleton.vertex] = np.arange(len(self.skeleton.vertex))
        return forks

    def iterate(self, count: int, workers: ThreadPool, stop: Flags) -> Mean:
        """The iterates circle round the optimum, so the mean of the last ones is closer."""
        blocks, edges = len(self.p), len(self.edges.z)
        # The first thread also has the forks' rows, which take about half as long as an edge's.
        first = len(self.forks.z) // 2
        parts = max(min(workers.threads, edges * blocks // LEAST_SHARED_WORK), 1)
        cuts = np.maximum(np.linspace(0, first + edges, parts + 1).astype(int) - first, 0).tolist()
        rows = list(map(range, cuts, cuts[1:]))
        columns = workers.shares(np.arange(blocks + 1) * edges, LEAST_SHARED_WORK)
        pulls = aligned_zeros(parts, *self.p.shape)
        waiting = np.empty((parts, 4 * BATCH), np.uint32)

        def project(part: int, share: range) -> None:
            if part == 0:
                project_forks(self.forks, self.p, pulls[0])
            project_edges(self.edges, self.p, pulls[part], waiting[part], share.start, share.stop)

        sums, samples = [np.zeros_like(part) for part in self._present()], 0
        for left in reversed(range(count)):
            workers.each(project, rows)
            workers.each(lambda _, s: fit(self.factor, self.p, pulls, s.start, s.stop), columns)
            if stop[0] or (left < AVERAGED * count and left % SAMPLE_EVERY == 0):
                samples += 1
                for total, part in zip(sums, self._present(), strict=True):
                    total += part
            if stop[0]:
                break
        return Mean(*(np.nan_to_num(total / np.float32(samples), copy=False) for total in sums))

    def _present(self) -> Mean:
        sites = len(self.forks.spur)
        excess = self.forks.excess[:sites]
        is_root = self.skeleton.site_cluster == self.skeleton.root
        shares = np.where(is_root, excess.max(axis=1), -excess.min(axis=1))
        arcs = self.edges.level * self.edges.weight[:, None]
        return Mean(self.p, arcs, shares * self.forks.weight[:sites])

    def heights(self, p: Singles) -> Floats:
        """The potentials on the grid, cut off where a cluster's rise could not count."""
        skeleton, (of, owner, *_) = self.skeleton, self.columns
        p = p.transpose(0, 2, 1).reshape(-1, len(skeleton.vertex))[: len(owner)]
        cluster, firsts = skeleton.site_cluster, skeleton.site_start[:-1]
        top = np.minimum.reduceat(p[of[cluster], skeleton.site_fork] + self.forks.spur, firsts)
        top = np.minimum(top, self.forks.cap)
        roots = skeleton.site_fork[cluster == skeleton.root]
        low = (p[:, roots][of] * (owner[:, roots][of] == np.arange(len(of))[:, None])).min(axis=1)
        low = np.append(np.maximum(low, 0), np.float32(0))
        top = np.append(np.clip(top - low[:-1], 0, 2.0**45 / self.unit), np.float32(0))
        return np.floor(np.clip(p - low[owner], 0, top[owner]).astype(float) * self.unit)


def _next_to_regions(ends: Ints, owner: Ints) -> Flags:
    """By column and fork: nobody owns it, but somebody owns its neighbour."""
    is_free, found = owner < 0, np.zeros(owner.shape, np.bool_)
    if is_free.any():
        for near, far in ends.T, ends.T[::-1]:
            column, edge = np.nonzero(is_free[:, near] & ~is_free[:, far])
            found[column, near[edge]] = True
    return found
