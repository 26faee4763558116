"""The test of `detours` among single sites with coordinates, for whole boxes of far ends at once.

From a site u, let a near site w lie at the vector a, and a far one v at b. Then w is nearer to v
than u is by at least (a.b - a.a / 2) / |b|. If that is positive, and covers what the prize of w
leaves of the edge to it, w is a detour for the edge from u to v.
"""

import math
from typing import NamedTuple

import numpy as np

from gmst_opt.core import metrics
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.kdtree import KdTree, build, nearest_points
from gmst_opt.problem.problem import Problem
from gmst_opt.runtime.jit import inlined, kernel

NEAR_SITES, LEAF_SIZE = 24, 8
# Of the largest coordinate: far more than the arithmetic can err by.
ROUNDING = 2.0**-44


class Detours(NamedTuple):
    """For each site, in lengths of the straight line."""

    step: Floats  # to each of its near sites
    length: Floats
    need: Floats  # by how much that site must be nearer to the far end
    margin: float


def edges_among_points(problem: Problem, most: int, stop: Flags) -> Ints | None:
    """The edges without such a detour, in order; None if over `most`. Incomplete if stopped."""
    points, n = problem.points, problem.num_vertices
    slope = problem.overlay.factor * metrics.SLOPES[problem.metric]
    if slope == 0:
        return None
    near, length = nearest_points(points, min(NEAR_SITES, n))
    margin = ROUNDING * float(np.abs(points).max())
    if problem.metric in metrics.INTEGER_METRICS:
        margin += 1 / metrics.SLOPES[problem.metric]
    prizes = problem.skip_costs[problem.cluster_of] - problem.vertex_costs
    edges = problem.overlay.factor * metrics.distances(
        points[:, None], points[near], problem.metric
    )
    need = np.maximum(edges - prizes[near], 0.0) / slope + margin
    detours, tree = (
        Detours(points[near] - points[:, None], length, need, margin),
        build(points, LEAF_SIZE),
    )
    arcs = np.empty((min(3 * most, n * n), 2), np.int64)
    count = _list_arcs(tree, detours, arcs, np.empty(128, np.int64), stop)
    if count == len(arcs):
        return None
    keys, times = np.unique(np.sort(arcs[:count]) @ (n, 1), return_counts=True)
    keys = np.union1d(keys[times == 2], problem.overlay.edges @ np.array([n, 1]))
    ends = np.column_stack(np.divmod(keys, n)).astype(np.int32)
    return ends[problem.costs(ends) < np.inf] if len(ends) <= most else None


@inlined
def _has_detour(detours: Detours, u: int, x: float, y: float, z: float, radius: float) -> bool:
    """Whether one near site serves for all far ends within the radius of a vector from u."""
    far = math.sqrt(x * x + y * y + z * z)
    for at in range(detours.length.shape[1]):
        length, step = detours.length[u, at], detours.step[u, at]
        if length + detours.margin >= far - radius:
            break
        along = step[0] * x + step[1] * y + step[2] * z - length * radius
        if along - length * length / 2 > detours.need[u, at] * (far + radius):
            return True
    return False


@kernel
def _list_arcs(tree: KdTree, detours: Detours, arcs: Ints, stack: Ints, stop: Flags) -> int:
    """Those for which no site near the tail is a detour. Returns their number."""
    leaves, count, low, high = len(tree.leaf_start) - 1, 0, tree.low, tree.high
    for point in range(len(tree.original)):
        u, (x, y, z) = tree.original[point], tree.points[point]
        stack[0], depth = 1, 1
        while depth and not stop[0]:
            depth -= 1
            node = stack[depth]
            dx, dy = (high[node, 0] - low[node, 0]) / 2, (high[node, 1] - low[node, 1]) / 2
            dz = (high[node, 2] - low[node, 2]) / 2
            cx, cy, cz = low[node, 0] + dx - x, low[node, 1] + dy - y, low[node, 2] + dz - z
            if _has_detour(detours, u, cx, cy, cz, math.sqrt(dx * dx + dy * dy + dz * dz)):
                continue
            if node < leaves:
                stack[depth], stack[depth + 1], depth = 2 * node, 2 * node + 1, depth + 2
                continue
            for other in range(tree.leaf_start[node - leaves], tree.leaf_start[node - leaves + 1]):
                end = tree.points[other]
                if other == point or _has_detour(
                    detours, u, end[0] - x, end[1] - y, end[2] - z, 0.0
                ):
                    continue
                arcs[count, 0], arcs[count, 1], count = u, tree.original[other], count + 1
                if count == len(arcs):
                    return count
    return count
