"""The bound that potentials prove. It holds for any potentials, and is computed in integers.

On the way from the source to cluster T's node, T's potential rises by at least its difference
between the two. So with the reduced cost

    r(u, v) = c(u, v) + p_G(v) - the sum over all T of max(0, p_T(v) - p_T(u)),   v in group G,

every solution costs at least the sum of its r, less the source's potentials.
"""

import math
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.flow.columns import Regions, shared
from gmst_opt.bounds.reduced_costs import ReducedCosts
from gmst_opt.core.arrays import Floats, Ints, Singles
from gmst_opt.graph.digraph import Arcs, arcs_into
from gmst_opt.runtime.jit import inlined, kernel
from gmst_opt.runtime.lanes import BLOCK, filled, load_block, positive_part, total
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool

# Costs are cut off at this many steps of the grid, so that sums over all groups stay exact.
DEAREST = 2.0**40
LEAST_SHARED_ARCS = 20_000


class Rounded(NamedTuple):
    """Potentials as whole multiples of `grid`, a power of two. A row's rises fit 31 bits."""

    steps: Ints
    grid: float


def rounded(value: Singles, unit: float, commodities: int) -> Rounded:
    """`value` counts in `unit`, a power of two. A commodity stands highest where it ends."""
    known = np.abs(value) < 1e30
    highest = 2 ** (29 - value.shape[1].bit_length())
    grid = 2.0 ** math.frexp(float(np.abs(value).max(initial=0.125, where=known)))[1] / highest
    steps = np.rint(np.where(known, value / np.float32(grid), np.float32(highest))).astype(np.int32)
    steps[:, commodities:] = 0
    return Rounded(steps, grid * unit)


def rounded_in_regions(value: Singles, unit: float) -> Rounded:
    """Every column is in use, and the source, which lies in no region, stands at 0."""
    potentials = rounded(value, unit, value.shape[1])
    potentials.steps[-1] = 0
    return potentials


@inlined
def rise(low: Ints, tail: int, high: Ints, head: int, regions: Regions | None = None) -> int:
    """The sum over the commodities of max(0, high[head] - low[tail])."""
    width = high.shape[1]
    rises = filled(load_block(high, 0), 0)
    for block in range(0, width, BLOCK):
        step = load_block(high, head * width + block) - shared(
            regions, tail, head, block, load_block(low, tail * width + block)
        )
        rises = rises + positive_part(step)
    return int(total(rises))


@inlined
def in_steps(cost: float, fineness: float) -> float:
    """A cost rounded down to the grid, of which there are `fineness` steps a unit."""
    return float(np.floor(min(cost * fineness, DEAREST)))


def commodities_of(arcs: Arcs, regions: Regions | None = None) -> Ints:
    """Each group's column among the potentials; -1 if it has none."""
    if regions is not None:
        return regions.column
    return np.where(arcs.is_terminal, np.cumsum(arcs.is_terminal) - 1, -1)


def flow_prices(
    arcs: Arcs,
    potentials: Rounded,
    regions: Regions | None = None,
    workers: ThreadPool = ONE_THREAD,
) -> ReducedCosts:
    (steps, grid), excess = potentials, np.empty(len(arcs.cost))
    least, commodity = np.empty(len(arcs.is_terminal)), commodities_of(arcs, regions)

    def price(part: int, share: range) -> None:
        _price(arcs, commodity, regions, steps, grid, share.start, share.stop, excess, least)

    workers.each(price, workers.shares(arcs.in_start[arcs.node_start], LEAST_SHARED_ARCS))
    return ReducedCosts(bound_of(least, potentials), excess, least * grid)


def bound_of(least: Floats, potentials: Rounded) -> float:
    return float(least.sum() - potentials.steps[-1].sum(dtype=np.int64)) * potentials.grid


@kernel
def _price(
    arcs: Arcs,
    commodity: Ints,
    regions: Regions | None,
    steps: Ints,
    grid: float,
    first: int,
    end: int,
    excess: Floats,
    least: Floats,
) -> None:
    for group in range(first, end):
        lowest = np.inf
        for arc in arcs_into(arcs, group):
            head = arcs.head[arc]
            excess[arc] = in_steps(arcs.cost[arc], 1 / grid)
            excess[arc] += steps[head, commodity[group]] if commodity[group] >= 0 else 0
            excess[arc] -= rise(steps, arcs.tail[arc], steps, head, regions)
            lowest = min(lowest, excess[arc])
        for arc in arcs_into(arcs, group):
            excess[arc] = (excess[arc] - lowest) * grid
        least[group] = lowest
