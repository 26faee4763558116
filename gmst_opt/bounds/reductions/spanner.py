"""A spanner: few edges, on which every other edge has a path of at most `stretch` times its cost.

Under at-least-one a tree may pass any vertex. So each tree has one on the spanner that is at most
that much dearer, and a bound there, over the stretch, holds for all.

An edge (u, v) is left out if u keeps an edge to some w from which v is cheaper, and
c(u, w) + c(w) + stretch * c(w, v) <= stretch * c(u, v). By induction on cost, (w, v) has its path.
"""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph import kdtree
from gmst_opt.graph.costs import Graph, cost
from gmst_opt.runtime.jit import inlined, kernel, wide
from gmst_opt.runtime.workers import ThreadPool

# Far vertices are tested after near ones, in rings that grow by this factor.
WIDENING = 3.0
ROUNDING = 1 - 2.0**-48


def spanner_of(
    graph: Graph, stretch: float, most: int, workers: ThreadPool, stop: Flags
) -> Ints | None:
    """Its edges, sorted; None if there are over `most`, or if stopped. O(n^2) time.

    Each pair is the task of its lower `rank`, so a point needs edges to only one side.
    """
    n, points = len(graph.members), graph.points
    order: Ints = np.arange(n)
    rank = order
    if len(points):
        order = kdtree.build(points, 8).original
        rank = np.argsort(np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable"))

    def select(part: int, share: range) -> Ints | None:
        ends, (outside, ring) = np.empty((most, 2), np.int32), np.empty((2, n), np.int64)
        tails, row = order[part :: workers.threads].copy(), np.empty(n)
        count = _select(graph, stretch, order, rank, tails, ends, row, outside, ring, stop)
        return None if count < 0 else ends[:count]

    parts = [
        part for part in workers.each(select, [range(n)] * workers.threads) if part is not None
    ]
    if len(parts) < workers.threads or sum(map(len, parts)) > most:
        return None
    return np.unique(np.sort(np.concatenate(parts)), axis=0)


@inlined
def _leads_to(graph: Graph, stretch: float, row: Floats, w: int, v: int) -> bool:
    rest = cost(graph, w, v)
    path = row[w] + graph.vertex_cost[w] + stretch * rest
    return bool(rest < row[v] and path <= stretch * row[v] * ROUNDING)


@inlined
def _unreached(
    graph: Graph, stretch: float, row: Floats, kept: Ints, ring: Ints, count: int
) -> int:
    """Keep in `ring` the vertices to which no kept edge leads. What led to the last goes first."""
    left = hint = 0
    for v in ring[:count]:
        for _ in range(len(kept)):
            if _leads_to(graph, stretch, row, wide(kept[hint, 1]), v):
                break
            hint = hint + 1 if hint + 1 < len(kept) else 0
        else:
            ring[left], left = v, left + 1
    return left


@kernel
def _select(
    graph: Graph,
    stretch: float,
    order: Ints,
    rank: Ints,
    tails: Ints,
    ends: Ints,
    row: Floats,
    outside: Ints,
    ring: Ints,
    stop: Flags,
) -> int:
    found = 0
    for u in tails:
        first, waiting, radius = found, 0, np.inf
        for v in order:
            if rank[v] > rank[u]:
                row[v], outside[waiting] = cost(graph, u, v), v
                waiting += row[v] < graph.missing
                radius = min(radius, row[v]) if row[v] > 0 else radius
        while waiting:
            radius, count, left = WIDENING * radius, 0, 0
            for v in outside[:waiting]:
                ring[count] = outside[left] = v
                count, left = count + (row[v] <= radius), left + (row[v] > radius)
            waiting, count = left, _unreached(graph, stretch, row, ends[first:found], ring, count)
            while count:
                if found == len(ends) or stop[0]:
                    return -1
                nearest = 0
                for at in range(count):
                    nearest = at if row[ring[at]] < row[ring[nearest]] else nearest
                ends[found, 0], ends[found, 1], found = u, ring[nearest], found + 1
                ring[nearest] = ring[count - 1]
                count = _unreached(graph, stretch, row, ends[found - 1 : found], ring, count - 1)
    return found
