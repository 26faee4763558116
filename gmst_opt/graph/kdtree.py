"""A balanced k-d tree: nearest points, spanning trees and farthest-point clusters.

Scipy's cannot do the last two, takes 0.3 s to import, and is quadratic on identical points.
"""

from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.costs import length, squared_distance
from gmst_opt.graph.disjoint_sets import find, unite
from gmst_opt.runtime.jit import inlined, kernel

LEAF_SIZE = 48  # scanning a leaf is cheaper than a few more levels of boxes
# Up to here, sorting all distances takes a millisecond, and saves compiling the search.
FEW_POINTS = 64


class KdTree(NamedTuple):
    """Node i has the children 2i and 2i + 1, and the root is 1."""

    points: Floats  # in leaf order
    original: Ints  # each point's position before that ordering
    leaf_start: Ints
    low: Floats
    high: Floats


def build(points: Floats, leaf_size: int = LEAF_SIZE) -> KdTree:
    count, leaves = len(points), 1
    order = np.arange(count)
    while count > leaf_size * leaves:
        # Each part is a row, padded with its last point, so that one sort serves the whole level.
        start = np.arange(leaves + 1) * count // leaves
        ranks = start[:-1, None] + np.arange(-(-count // leaves))
        is_real = ranks < start[1:, None]
        rows = order[np.minimum(ranks, start[1:, None] - 1)]
        ordered = points[order]
        spans = np.maximum.reduceat(ordered, start[:-1]) - np.minimum.reduceat(ordered, start[:-1])
        widest = np.where(is_real, points[rows, spans.argmax(axis=1)[:, None]], np.inf)
        order = np.take_along_axis(rows, widest.argsort(axis=1, kind="stable"), axis=1)[is_real]
        leaves *= 2
    leaf_start, ordered = np.arange(leaves + 1) * count // leaves, points[order]
    low, high = (over_nodes(extreme, ordered, leaf_start) for extreme in (np.minimum, np.maximum))
    return KdTree(ordered, order, leaf_start, low, high)


def over_nodes(extreme: np.ufunc, values: Any, leaf_start: Ints) -> Any:
    """Each node's least or greatest of the values that its points have."""
    levels = [extreme.reduceat(values, leaf_start[:-1])]
    while len(levels[-1]) > 1:
        levels.append(extreme(levels[-1][::2], levels[-1][1::2]))
    return np.concatenate([levels[-1], *reversed(levels)])


@inlined
def squared_distance_to_box(tree: KdTree, point: int, node: int) -> float:
    total = 0.0
    for axis in range(3):
        value = tree.points[point, axis]
        gap = max(tree.low[node, axis] - value, value - tree.high[node, axis], 0.0)
        total += gap * gap
    return total


def nearest_points(points: Floats, count: int) -> tuple[Ints, Floats]:
    """Each point's `count` nearest, itself included, and their distances, nearest first."""
    if len(points) <= FEW_POINTS:
        squared = ((points[:, None] - points) ** 2).sum(axis=2)
        near = squared.argsort(axis=1, kind="stable")[:, :count]
        return near, np.sqrt(np.take_along_axis(squared, near, axis=1))
    tree, shape = build(points), (len(points), count)
    near, squared = np.zeros(shape, np.int64), np.full(shape, np.inf)
    _nearest_points(tree, near, squared, np.empty(128, np.int64))
    return near, np.sqrt(squared)


@kernel
def _nearest_points(tree: KdTree, near: Ints, squared: Floats, stack: Ints) -> None:
    """Depth-first from each point, keeping its row sorted by insertion."""
    leaves, last = len(tree.leaf_start) - 1, near.shape[1] - 1
    for point in range(len(near)):
        row, depth = tree.original[point], 1
        stack[0] = 1
        while depth:
            depth -= 1
            node = stack[depth]
            if squared_distance_to_box(tree, point, node) >= squared[row, last]:
                continue
            if node < leaves:
                stack[depth + 1] = _nearer_child(tree, point, node)
                stack[depth], depth = stack[depth + 1] ^ 1, depth + 2
                continue
            for other in range(tree.leaf_start[node - leaves], tree.leaf_start[node - leaves + 1]):
                offer, at = squared_distance(tree.points, point, other), last
                if offer < squared[row, last]:
                    while at and squared[row, at - 1] > offer:
                        near[row, at], squared[row, at] = near[row, at - 1], squared[row, at - 1]
                        at -= 1
                    near[row, at], squared[row, at] = tree.original[other], offer


@inlined
def _nearer_child(tree: KdTree, point: int, node: int) -> int:
    left = squared_distance_to_box(tree, point, 2 * node)
    return 2 * node + (squared_distance_to_box(tree, point, 2 * node + 1) < left)


def spanning_edges(points: Floats, kinds: Ints | None = None) -> Ints:
    """The edges of a minimum spanning forest of the points, by Boruvka's method. O(n log^2 n).

    No edge joins two points of one kind.
    """
    tree, count = build(points), len(points)
    leader, edges, found = np.arange(count), np.empty((count - 1, 2), np.int64), 0
    owner, stack = np.empty(len(tree.low), np.int64), np.empty(128, np.int64)
    kind = leader.copy() if kinds is None else kinds[tree.original].astype(np.int64)
    low, high = (over_nodes(extreme, kind, tree.leaf_start) for extreme in (np.minimum, np.maximum))
    sole_kind = np.where(low == high, low, -1)
    while found < count - 1 and sole_kind[1] < 0:
        _label_nodes(tree, leader, owner)
        shortest, ends = np.full(count, np.inf), np.empty((count, 2), np.int64)
        _nearest_strangers(tree, leader, owner, kind, sole_kind, stack, shortest, ends)
        found = _join(leader, ends[np.isfinite(shortest)], edges, found)
    return tree.original[edges[:found]]


@kernel
def _label_nodes(tree: KdTree, leader: Ints, owner: Ints) -> None:
    """Flatten `leader`; `owner` is the component that holds all of a node's points, or -1."""
    leaves = len(tree.leaf_start) - 1
    for leaf in range(leaves):
        owner[leaves + leaf] = find(leader, tree.leaf_start[leaf])
        for point in range(tree.leaf_start[leaf], tree.leaf_start[leaf + 1]):
            leader[point] = find(leader, point)
            if leader[point] != owner[leaves + leaf]:
                owner[leaves + leaf] = -1
    for node in range(leaves - 1, 0, -1):
        owner[node] = owner[2 * node] if owner[2 * node] == owner[2 * node + 1] else -1


@kernel
def _nearest_strangers(
    tree: KdTree,
    leader: Ints,
    owner: Ints,
    kind: Ints,
    sole_kind: Ints,
    stack: Ints,
    shortest: Floats,
    ends: Ints,
) -> None:
    """For each component, its shortest edge to another."""
    leaves = len(tree.leaf_start) - 1
    for point in range(len(leader)):
        own, depth = leader[point], 1
        stack[0] = 1
        while depth:
            depth -= 1
            node = stack[depth]
            if owner[node] == own or sole_kind[node] == kind[point]:
                continue
            if squared_distance_to_box(tree, point, node) >= shortest[own]:
                continue
            if node < leaves:
                nearer = _nearer_child(tree, point, node)
                stack[depth], stack[depth + 1] = nearer ^ 1, nearer
                depth += 2
                continue
            for other in range(tree.leaf_start[node - leaves], tree.leaf_start[node - leaves + 1]):
                squared = squared_distance(tree.points, point, other)
                if squared < shortest[own] and leader[other] != own and kind[other] != kind[point]:
                    shortest[own], ends[own, 0], ends[own, 1] = squared, point, other


@kernel
def _join(leader: Ints, ends: Ints, edges: Ints, found: int) -> int:
    # Shortest edges close a cycle only if they are equally long, so any of them may be left out.
    for edge in range(len(ends)):
        if unite(leader, ends[edge, 0], ends[edge, 1]):
            edges[found, 0], edges[found, 1] = ends[edge, 0], ends[edge, 1]
            found += 1
    return found


def farthest_point_clusters(points: Floats, metric: int, count: int) -> Ints:
    """Each point's centre, numbered in order of choice. Ties go to the lowest index."""
    tree = build(points)
    distance, cluster = np.full(len(points), np.inf), np.zeros(len(points), np.int64)
    farthest = np.full(len(tree.low), tree.original.argmin())
    reach = np.full(len(tree.low), np.inf)
    _grow_centres(tree, metric, count, distance, cluster, farthest, reach, np.empty(256, np.int64))
    return cluster[np.argsort(tree.original)]


@inlined
def _farther(tree: KdTree, distance: Floats, first: int, second: int) -> int:
    if distance[first] == distance[second]:
        return first if tree.original[first] < tree.original[second] else second
    return first if distance[first] > distance[second] else second


@kernel
def _grow_centres(
    tree: KdTree,
    metric: int,
    count: int,
    distance: Floats,
    cluster: Ints,
    farthest: Ints,
    reach: Floats,
    stack: Ints,
) -> None:
    """Each node knows its `farthest` point, at `reach`; a centre skips nodes beyond that."""
    leaves = len(tree.leaf_start) - 1
    for number in range(count):
        centre, depth = farthest[1], 1
        distance[centre], cluster[centre] = -1.0, number  # never chosen or reassigned again
        stack[0] = 1
        while depth:
            depth -= 1
            node = stack[depth]
            if node < 0:  # both children are done
                node = -node
                farthest[node] = _farther(
                    tree, distance, farthest[2 * node], farthest[2 * node + 1]
                )
            elif length(metric, squared_distance_to_box(tree, centre, node)) > reach[node]:
                continue
            elif node < leaves:
                stack[depth], stack[depth + 1], stack[depth + 2] = -node, 2 * node, 2 * node + 1
                depth += 3
                continue
            else:
                farthest[node] = tree.leaf_start[node - leaves]
                for point in range(farthest[node], tree.leaf_start[node - leaves + 1]):
                    new = length(metric, squared_distance(tree.points, centre, point))
                    if new < distance[point]:
                        distance[point], cluster[point] = new, number
                    farthest[node] = _farther(tree, distance, farthest[node], point)
            reach[node] = distance[farthest[node]]
