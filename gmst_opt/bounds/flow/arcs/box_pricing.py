"""Price every arc between cells through a k-d tree, in about O(n log n).

The edge between two cells costs the distance between their boxes. A node of the k-d tree is priced
like one more cell, with a box around its cells and their lowest potentials. So no arc from any of
them is cheaper, and the node is skipped only if that price is too high.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.flow.arcs.cells import Cells
from gmst_opt.bounds.flow.columns import Regions
from gmst_opt.bounds.flow.pricing import Rounded, bound_of, in_steps, rise
from gmst_opt.bounds.reduced_costs import ReducedCosts
from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.graph import kdtree
from gmst_opt.graph.costs import adjacency, length
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.jit import inlined, kernel, wide
from gmst_opt.runtime.workers import ThreadPool

LEAF_SIZE = 8  # pricing a node takes as long as pricing a cell
# However many are tied, the cells share this many arcs of the core evenly, within these limits.
CORE_ARCS, LEAST_ENTERING, MOST_ENTERING = 8_000_000, 16, 96
LEAST_SHARED_CELLS = 200
SEVERAL = -2  # the owner of a column at a node whose cells differ in it


class Index(NamedTuple):
    """The shape of a k-d tree of the vertices. A cell is filed under its middle vertex."""

    leaf_of: Ints
    first_leaf: Ints  # of each node
    last_leaf: Ints


class Boxes(NamedTuple):
    """Rows of `low`, `high`, `steps`, `at_tail` and `regions`: cells, source, and tree nodes."""

    metric: int
    price: float
    dearest: float
    scale: float
    low: Floats
    high: Floats
    steps: Ints
    regions: Regions
    grid: float
    own: Floats  # an arc costs its edge plus this, at its head,
    at_tail: Floats  # and this at its tail
    node_start: Ints  # each cluster's first cell
    filed: Ints  # node i holds the cells `filed[first[i]:end[i]]`
    first: Ints
    end: Ints
    shortcut_start: Ints  # the cells to which each has an edge that costs less than its distance
    shortcut_end: Ints
    shortcut_cost: Floats


class EnteringCells(NamedTuple):
    """A row for each cell: its arcs of least reduced cost, in that order."""

    tail: Ints
    cost: Floats
    reduced: Floats


def index_of(points: Floats) -> Index:
    tree = kdtree.build(points, LEAF_SIZE)
    leaf = np.repeat(np.arange(len(tree.leaf_start) - 1), np.diff(tree.leaf_start))
    ranges = (kdtree.over_nodes(end, leaf, tree.leaf_start) for end in (np.minimum, np.maximum))
    return Index(leaf[np.argsort(tree.original)], *ranges)


def boxes_of(
    cells: Cells,
    index: Index,
    own: Floats,
    at_tail: Floats,
    unit: float,
    potentials: Rounded,
    regions: Regions,
) -> Boxes:
    count, nodes, clusters = len(own), len(index.first_leaf), len(regions.column)
    points, firsts = cells.graph.points[cells.vertices], cells.start[:-1]
    leaf = index.leaf_of[cells.vertices[(firsts + cells.start[1:]) // 2]]
    leaf_start = starts_of(leaf, nodes // 2)
    low, high = np.full((count + 1 + nodes, 3), np.inf), np.full((count + 1 + nodes, 3), -np.inf)
    low[:count] = np.minimum.reduceat(points, firsts)
    high[:count] = np.maximum.reduceat(points, firsts)
    blank = np.zeros((nodes, regions.owner.shape[1]), np.int32)
    steps = np.concatenate([potentials.steps, blank])
    np.maximum(steps, 0, out=steps)  # so that lying outside a region is the lowest there is
    boxes = Boxes(
        cells.graph.storage,
        cells.graph.factor,
        cells.graph.dearest,
        (1 - 2.0**-48) / unit,
        low,
        high,
        steps,
        regions._replace(
            owner=np.concatenate([regions.owner, blank]),
            group_of=np.append(regions.group_of, clusters + 1 + np.arange(nodes, dtype=np.uint32)),
        ),
        potentials.grid,
        own,
        np.concatenate([at_tail, [0.0], np.full(nodes, np.inf)]),
        starts_of(cells.cluster, clusters),
        np.argsort(leaf, kind="stable"),
        leaf_start[index.first_leaf],
        leaf_start[index.last_leaf + 1],
        *adjacency(count, *cells.shortcuts()),
    )
    _enclose_all(boxes)
    return boxes


@inlined
def _enclose(boxes: Boxes, row: int, part: int, is_first: bool) -> None:
    steps, owner, group_of = boxes.steps, boxes.regions.owner, boxes.regions.group_of
    for axis in range(3):
        boxes.low[row, axis] = min(boxes.low[row, axis], boxes.low[part, axis])
        boxes.high[row, axis] = max(boxes.high[row, axis], boxes.high[part, axis])
    boxes.at_tail[row] = min(boxes.at_tail[row], boxes.at_tail[part])
    mine, its = owner[group_of[row]], owner[group_of[part]]
    for column in range(len(mine)):
        lower = is_first or steps[part, column] < steps[row, column]
        steps[row, column] = steps[part, column] if lower else steps[row, column]
        mine[column] = its[column] if is_first or its[column] == mine[column] else SEVERAL


@kernel
def _enclose_all(boxes: Boxes) -> None:
    """Fill in the rows of the tree's nodes, from the leaves up."""
    rows, first, end = len(boxes.own) + 1, boxes.first, boxes.end
    for node in range(len(first) - 1, 0, -1):
        if node >= len(first) // 2:
            for rank in range(first[node], end[node]):
                _enclose(boxes, rows + node, boxes.filed[rank], rank == first[node])
            continue
        for child in range(2 * node, 2 * node + 2):
            if first[child] < end[child]:
                _enclose(boxes, rows + node, rows + child, first[child] == first[node])


def cheap_arcs(
    boxes: Boxes,
    skips: Floats,
    width: Floats,
    level: Floats,
    likely: Ints,
    workers: ThreadPool,
    stop: Flags,
) -> tuple[Arcs, ReducedCosts] | None:
    """Arcs within each group's `width` in excess, with the bound of all arcs; None if stopped.

    In a group whose `level` is above its least reduced cost, the width counts from there.
    `skips` are the reduced costs of leaving each cluster out, in steps of the grid.
    `likely` names a cell of each cluster that has a cheap arc, which only saves time.
    """
    cells, groups, order = len(boxes.own), len(likely), boxes.regions.order
    entering = min(max(CORE_ARCS // cells, LEAST_ENTERING), MOST_ENTERING)
    shape, least = (cells, entering), skips.copy()
    found = EnteringCells(np.empty(shape, np.uint32), np.empty(shape), np.full(shape, np.inf))
    reach, level = width / boxes.grid, level / boxes.grid

    def scan(part: int, share: range) -> None:
        mine, stack = order[share.start : share.stop], np.empty(128, np.int64)
        _scan(boxes, mine, likely, reach, level, least, found, stack, stop)

    work = np.append(0, np.cumsum(np.diff(boxes.node_start)[order]))
    workers.each(scan, workers.shares(work, LEAST_SHARED_CELLS))
    if stop[0]:
        return None
    group_of = boxes.regions.group_of[: cells + 1]
    kept = np.flatnonzero(found.reduced <= (np.maximum(least, level) + reach)[group_of[:-1], None])
    head = (kept // entering).astype(np.uint32)
    tail, cost, reduced = found.tail.take(kept), found.cost.take(kept), found.reduced.take(kept)
    starts = starts_of(head, cells + 1), boxes.node_start
    arcs = Arcs(tail, head, cost, *starts, group_of, np.ones(groups, np.bool_))
    bound = bound_of(least, Rounded(boxes.steps[: cells + 1], boxes.grid))
    return arcs, ReducedCosts(
        bound, (reduced - least[group_of[head]]) * boxes.grid, least * boxes.grid
    )


@inlined
def _squared_gap(boxes: Boxes, first: int, second: int) -> float:
    total, low, high = 0.0, boxes.low, boxes.high
    for axis in range(3):
        gap = max(low[first, axis] - high[second, axis], low[second, axis] - high[first, axis], 0.0)
        total += gap * gap
    return total


@inlined
def _edge(boxes: Boxes, tail: int, head: int) -> float:
    edge = boxes.price * length(boxes.metric, _squared_gap(boxes, tail, head))
    return edge * boxes.scale if edge <= boxes.dearest else np.inf


@inlined
def _reduced(boxes: Boxes, tail: int, head: int, edge: float, base: float) -> float:
    """The reduced cost of an arc, in steps of the grid."""
    if edge == np.inf:
        return edge
    climbed = rise(boxes.steps, tail, boxes.steps, head, boxes.regions)
    return (
        in_steps(edge, 1 / boxes.grid)
        + in_steps(boxes.at_tail[tail], 1 / boxes.grid)
        + base
        - climbed
    )


@inlined
def _note(found: EnteringCells, head: int, tail: int, cost: float, price: float) -> None:
    """Sort an arc into its head's row, if it is cheaper than the last there."""
    tails, costs, reduced = found.tail[head], found.cost[head], found.reduced[head]
    at = len(tails) - 1
    if price < reduced[at]:
        while at and reduced[at - 1] > price:
            tails[at], costs[at] = tails[at - 1], costs[at - 1]
            reduced[at], at = reduced[at - 1], at - 1
        tails[at], costs[at], reduced[at] = tail, cost, price


@inlined
def _scan_head(
    boxes: Boxes,
    head: int,
    reach: float,
    level: float,
    least: float,
    found: EnteringCells,
    stack: Ints,
) -> float:
    """Fill in one cell's row, as far as `reach` above the group's least reduced cost so far."""
    regions, source, last = boxes.regions, len(boxes.own), found.tail.shape[1] - 1
    group, own = regions.group_of[head], boxes.own[head]
    tails, costs, reduced = found.tail[head], found.cost[head], found.reduced[head]
    base = in_steps(own, 1 / boxes.grid)
    if regions.column[group] < 0:  # the root
        tails[0], costs[0] = source, own
        reduced[0] = base - rise(boxes.steps, source, boxes.steps, head, regions)
        return float(min(least, reduced[0]))
    base += boxes.steps[head, regions.column[group]]
    for entry in range(boxes.shortcut_start[head], boxes.shortcut_start[head + 1]):
        linked, short = wide(boxes.shortcut_end[entry]), boxes.shortcut_cost[entry] * boxes.scale
        price = _reduced(boxes, linked, head, short, base)
        _note(found, head, linked, short + own + boxes.at_tail[linked], price)
    stack[0], depth, rows, least = 1, 1, source + 1, min(least, reduced[0])
    while depth:
        depth -= 1
        node = stack[depth]
        first, end = boxes.first[node], boxes.end[node]
        dearest = min(max(least, level) + reach, reduced[last])
        if first == end:
            continue
        if _reduced(boxes, rows + node, head, _edge(boxes, rows + node, head), base) >= dearest:
            continue
        if end - first > LEAF_SIZE and node < len(boxes.first) // 2:
            left = _squared_gap(boxes, rows + 2 * node, head)
            nearer = 2 * node + (_squared_gap(boxes, rows + 2 * node + 1, head) < left)
            stack[depth], stack[depth + 1], depth = nearer ^ 1, nearer, depth + 2
            continue
        for tail in boxes.filed[first:end]:
            if regions.group_of[tail] == group:
                continue
            edge = _edge(boxes, tail, head)
            price = _reduced(boxes, tail, head, edge, base)
            if price < dearest:
                _note(found, head, tail, edge + own + boxes.at_tail[tail], price)
                least = min(least, price)
    return least


@kernel
def _scan(
    boxes: Boxes,
    groups: Ints,
    likely: Ints,
    reach: Floats,
    level: Floats,
    least: Floats,
    found: EnteringCells,
    stack: Ints,
    stop: Flags,
) -> None:
    for group in groups:
        first = boxes.node_start[group]
        count = boxes.node_start[group + 1] - boxes.node_start[group]
        for turn in range(count):
            if stop[0]:
                return
            head = first + (likely[group] - first + turn) % count
            least[group] = _scan_head(
                boxes, head, reach[group], level[group], least[group], found, stack
            )
