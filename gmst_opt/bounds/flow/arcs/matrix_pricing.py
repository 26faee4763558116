"""Price every arc between cells without listing them, and expand the cheap ones to vertices."""

from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.flow.arcs.cells import Cells
from gmst_opt.bounds.flow.pricing import Rounded, bound_of, in_steps, rise
from gmst_opt.bounds.reduced_costs import ReducedCosts
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles, starts_of
from gmst_opt.graph.costs import Graph, cost
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.jit import inlined, kernel, unsigned
from gmst_opt.runtime.lanes import BLOCK
from gmst_opt.runtime.workers import ThreadPool

# Pairs of cells: fewer take under a millisecond.
LEAST_SHARED_WORK = 200_000


class CellTable(NamedTuple):
    """An arc between cells costs its edge, `own` at its head and `at_tail` at its tail."""

    between: Singles
    own: Floats
    at_tail: Floats
    lowest_at_tail: Floats  # in a block of cells
    node_start: Ints  # each cluster's first cell
    root: int
    steps: Ints
    lowest: Ints  # each commodity's least potential in a block of cells
    grid: float


class Found(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    reduced: Floats


def table_of(
    cells: Cells, between: Singles, own: Floats, at_tail: Floats, root: int, potentials: Rounded
) -> CellTable:
    steps, clusters = potentials.steps, len(cells.graph.member_start) - 1
    lowest, lowest_at_tail = (
        np.minimum.reduceat(each, np.arange(0, len(own), BLOCK)) for each in (steps[:-1], at_tail)
    )
    node_start = starts_of(cells.cluster, clusters)
    return CellTable(
        between, own, at_tail, lowest_at_tail, node_start, root, steps, lowest, potentials.grid
    )


def cheap_arcs(
    table: CellTable,
    skips: Floats,
    width: float,
    level: Floats,
    likely: Ints,
    most: int,
    workers: ThreadPool,
) -> tuple[Arcs, ReducedCosts] | None:
    """The arcs of at most `width` in excess, with the bound of all arcs; None if over `most`.

    In a group whose `level` is above its least reduced cost, the width counts from there.
    `skips` are the reduced costs of leaving each cluster out, in steps of the grid.
    `likely` names a cell of each cluster that has a cheap arc, which only saves time.
    """
    nodes, groups = len(table.steps), len(likely)
    least, reach = skips.copy(), width / table.grid

    def scan(part: int, share: range) -> Found | None:
        room = most + 2 * nodes
        found = Found(*np.empty((2, room), np.uint32), *np.empty((2, room)))
        count = _scan(
            table, share.start, share.stop, likely, reach, level / table.grid, least, found
        )
        return None if count < 0 else Found(*(column[:count] for column in found))  # type: ignore[arg-type]

    parts = workers.each(
        scan, workers.shares(table.node_start.astype(np.int64) * nodes, LEAST_SHARED_WORK)
    )
    if None in parts:
        return None
    tail, head, costs, reduced = map(np.concatenate, zip(*parts, strict=True))
    if len(tail) > most:
        return None
    group_of = np.repeat(np.arange(groups + 1, dtype=np.uint32), [*np.diff(table.node_start), 1])
    terminals = np.ones(groups, np.bool_)
    arcs = Arcs(tail, head, costs, starts_of(head, nodes), table.node_start, group_of, terminals)
    return arcs, ReducedCosts(
        bound_of(least, Rounded(table.steps, table.grid)), reduced, least * table.grid
    )


@inlined
def _scan_head(
    table: CellTable,
    group: int,
    head: int,
    reach: float,
    level: float,
    least: float,
    found: Found,
    count: int,
) -> tuple[float, int]:
    """Note the arcs into one cell that are within `reach` of the least reduced cost so far.

    No arc from a block is cheaper than its shortest edge under its lowest potentials.
    """
    steps, fineness, source = table.steps, 1 / table.grid, len(table.own)
    row, own = table.between[head], table.own[head]
    base = in_steps(own, fineness) + steps[head, group]
    if group == table.root:
        reduced = base - rise(steps, source, steps, head)
        found.tail[count], found.head[count] = source, head
        found.cost[count], found.reduced[count] = own, reduced
        return min(least, reduced), count + 1
    for block in range(len(table.lowest)):
        floor = (
            base
            + in_steps(table.lowest_at_tail[block], fineness)
            - rise(table.lowest, block, steps, head)
        )
        longest = np.float32(
            (max(least, level) + max(reach, 0.0) - floor + 1) * table.grid * (1 + 2.0**-22)
        )
        tails, near = range(block * BLOCK, (block + 1) * BLOCK), False
        for lane in range(BLOCK):
            near |= row[unsigned(block * BLOCK + lane)] < longest
        for tail in tails if near else range(0):
            edge = row[unsigned(tail)]
            if edge < longest:
                at_tail = table.at_tail[unsigned(tail)]
                reduced = in_steps(edge, fineness) + in_steps(at_tail, fineness) + base
                reduced -= rise(steps, tail, steps, head)
                found.tail[count], found.head[count] = tail, head
                found.cost[count], found.reduced[count] = edge + own + at_tail, reduced
                least = min(least, reduced)
                count += reduced <= max(least, level) + reach
    return least, count


@kernel
def _scan(
    table: CellTable,
    first: int,
    end: int,
    likely: Ints,
    reach: float,
    level: Floats,
    least: Floats,
    found: Found,
) -> int:
    """Leaves the arcs' excess in `found.reduced`. Returns their number, or -1 for lack of room."""
    count = 0
    for group in range(first, end):
        begin, cells = count, table.node_start[group]
        for cell in range(cells - 1, table.node_start[group + 1]):
            if count + len(table.steps) > len(found.tail):
                return -1
            head = likely[group] if cell < cells else cell  # the first only sets `least`
            least[group], count = _scan_head(
                table, group, head, reach, level[group], least[group], found, count
            )
            count = begin if cell < cells else count
        last, count = count, begin
        for at in range(begin, last):
            excess = found.reduced[at] - least[group]
            found.tail[count], found.head[count] = found.tail[at], found.head[at]
            found.cost[count], found.reduced[count] = found.cost[at], excess * table.grid
            count += excess <= max(level[group] - least[group], 0.0) + reach
    return count


def vertex_edges(
    cells: Cells, between: Singles, unit: float, arcs: Arcs, spare: Floats, most: int, stop: Flags
) -> Ints | None:
    """The pairs of vertices under some arcs whose edge is within `spare` of the cells' edge.

    A pair may appear in both orders. None if there are over `most`.
    """
    ends = np.empty((most + 1, 2), np.int32)
    layout = cells.vertices, cells.start, between, 1 / unit
    count = _expand(cells.graph, *layout, arcs.tail, arcs.head, spare, ends, stop)
    return None if count > most else ends[:count]


@kernel
def _expand(
    graph: Graph,
    vertices: Ints,
    start: Ints,
    between: Singles,
    scale: float,
    tails: Ints,
    heads: Ints,
    spare: Floats,
    ends: Ints,
    stop: Flags,
) -> int:
    count = 0
    for arc in range(len(tails)):
        tail, head = tails[arc], heads[arc]
        if stop[0]:
            return len(ends)
        if spare[arc] < 0 or tail == len(between):
            continue
        dearest = (between[head, tail] + spare[arc]) * (1 + 2.0**-40)
        for u in vertices[start[tail] : start[tail + 1]]:
            for v in vertices[start[head] : start[head + 1]]:
                edge = cost(graph, u, v)
                if edge < graph.missing and (edge - graph.cheapest) * scale <= dearest:
                    ends[count, 0], ends[count, 1] = u, v
                    count += 1
                    if count == len(ends):
                        return count
    return count
