"""Raise the smoothed flow bound by preconditioned gradient steps with momentum.

Each cluster is a commodity, with a potential at every node. An arc (u, v) into cluster G has the
reduced cost  c + p_G(u) - the sum over the other commodities of max(0, p(v) - p(u)).  Each group
takes a soft minimum of its arcs. The gradient of a potential is then the commodity's outflow less
its inflow at that node. Nothing here needs to be exact: `pricing` turns any potentials
into a bound. With `regions`, a column holds several commodities.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.flow.columns import Regions, is_inside, scale_at, scale_of, shared
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.runtime.jit import inlined, kernel, unsigned
from gmst_opt.runtime.lanes import (
    BLOCK,
    filled,
    load_block,
    positive_part,
    store,
    total,
    where_less,
)
from gmst_opt.runtime.workers import ThreadPool

# The corner of max(0, .) is rounded over this share of the temperature. A trunk arc carries half of
# all commodities, whose roundings add up, so with many the share is the second figure over them.
WIDEST_CORNER, ALL_CORNERS = 0.1, 12.0
STEP = 0.5  # of the corner's width; twice this is unstable
MOMENTUM = 0.95  # a shift of a whole region must cross many clusters
# Added to a node's load, so that a node that hardly matters does not move at full speed.
BACKGROUND = 1e-2
# Arcs outside the core push back only after the next pricing. Until then, an idle node loses half
# its speed a step, and no node's potentials move by more than one temperature a step in all.
IDLE, IDLE_MOMENTUM, TOP_SPEED = 1e-4, 0.5, 1.0
# In regions, a shift must cross many more clusters, and a row has fewer commodities to move.
REGIONAL_MOMENTUM, REGIONAL_TOP_SPEED = 0.99, 0.3
NEGLIGIBLE = 1e-5  # an x below this moves nothing
# Arcs times blocks of commodities: a step on less takes under 0.2 ms, too short to share.
LEAST_SHARED_WORK = 60_000


class Core(NamedTuple):
    """The arcs of little excess, sorted by the group that they enter."""

    tail: Ints
    head: Ints
    cost: Singles
    start: Ints  # each group's first arc
    commodity: Ints  # of each group; -1 if it is no cluster


class Potentials(NamedTuple):
    """A row for each node, with the source last. Each commodity has one of the columns.

    A commodity ends in its own cluster, so there it has no potential: NaN, whose rise counts as 0.
    The same marks the columns that fill the last block.
    """

    value: Singles
    velocity: Singles

    def of(self, nodes: Ints | Flags) -> "Potentials":
        return Potentials(self.value[nodes], self.velocity[nodes])


def zero_potentials(group_of: Ints, commodity: Ints) -> Potentials:
    count, own = int(commodity.max()) + 1, commodity[group_of[:-1]]
    value = np.zeros((len(group_of), -(-count // BLOCK) * BLOCK), np.float32)
    value[:, count:] = value[np.flatnonzero(own >= 0), own[own >= 0]] = np.nan
    return Potentials(value, np.zeros_like(value))


def climb(
    core: Core,
    potentials: Potentials,
    regions: Regions | None,
    temperature: float,
    steps: int,
    workers: ThreadPool,
    stop: Flags,
    on_step: Callable[[Singles], None] | None = None,
    moved: Ints | None = None,
    momentum: float = MOMENTUM,
) -> tuple[Singles, Floats]:
    """Move the potentials in place. Returns x, the soft choice among the core's arcs, and each
    group's least reduced cost among them. By default all nodes are `moved`."""
    (nodes, width), x = potentials.value.shape, np.zeros(len(core.cost), np.float32)
    if regions is None:
        corner = temperature * min(WIDEST_CORNER, ALL_CORNERS / width)
        top_speed = TOP_SPEED
    else:
        corner = temperature * WIDEST_CORNER
        momentum, top_speed = REGIONAL_MOMENTUM, REGIONAL_TOP_SPEED
    order = np.arange(len(core.start) - 1) if regions is None else regions.order
    work = np.append(0, np.cumsum(np.diff(core.start)[order]))
    shares = workers.shares(work, LEAST_SHARED_WORK * BLOCK / width)
    movable = np.arange(nodes) if moved is None else moved
    rows = workers.shares(np.arange(len(movable) + 1), LEAST_SHARED_WORK * BLOCK / width)
    gradient = np.zeros((len(shares), nodes, width), np.float32)
    load = np.zeros((len(shares), nodes), np.float32)

    commodities = core.commodity.max() + 1
    least = np.full(len(core.start) - 1, -np.inf)

    def gather(part: int, groups: range) -> None:
        mine = gradient[part], load[part]
        visited = order[groups.start : groups.stop]
        _flows(core, regions, potentials.value, x, least, *mine, visited, temperature, corner)

    def move(part: int, share: range) -> None:
        speeds = STEP * corner, momentum, top_speed * temperature
        _move(potentials, regions, gradient, load, movable[share.start : share.stop], *speeds)

    for _ in range(steps):
        if stop[0]:
            break
        workers.each(gather, shares)
        if regions is None:
            gradient[np.argmax(load[:, -1]), -1, :commodities] -= 1  # the source supplies one each
        workers.each(move, rows)
        if on_step is not None:
            on_step(x)
    return x, least


@inlined
def _rounded_rise(
    value: Singles, regions: Regions | None, tail: int, head: int, corner: float
) -> float:
    """The sum over the commodities of Huber's version of max(0, rise), times `corner`."""
    width = value.shape[1]
    rises = filled(load_block(value, 0), 0)
    for block in range(0, width, BLOCK):
        low = shared(regions, tail, head, block, load_block(value, tail * width + block))
        rise = positive_part(load_block(value, head * width + block) - low)
        within = where_less(rise, corner, rise, corner)
        rises = rises + within * (rise - within * 0.5)
    return total(rises)


@kernel
def _flows(
    core: Core,
    regions: Regions | None,
    value: Singles,
    x: Singles,
    lowest: Floats,
    gradient: Singles,
    load: Singles,
    groups: Ints,
    temperature: float,
    mean_corner: float,
) -> None:
    """Choose x for some groups, and add up what flows along it. O(arcs times columns).

    An arc carries a commodity in full once its potential rises by the corner's width.
    """
    width = value.shape[1]
    for group in groups:
        arcs = range(np.uint64(core.start[group]), np.uint64(core.start[group + 1]))
        own, scale = core.commodity[group], scale_of(regions, group)
        corner, coldness = np.float32(mean_corner * scale), np.float32(1 / (temperature * scale))
        sharpness, stiffness = np.float32(1 / corner), np.float32(1 / scale)
        least, weights = np.float32(np.inf), np.float32(0)
        for arc in arcs:
            tail = core.tail[arc]
            rise = _rounded_rise(value, regions, tail, core.head[arc], corner)  # type: ignore[arg-type]
            x[arc] = core.cost[arc] - rise * sharpness
            if own >= 0 and is_inside(regions, tail, group):
                x[arc] += value[tail, unsigned(own)]
            least = x[arc] if x[arc] < least else least
        lowest[group] = least
        for arc in arcs:
            exponent = (least - x[arc]) * coldness
            x[arc] = math.exp(exponent) if exponent > -16 else 0
            weights += x[arc]
        for arc in arcs:
            x[arc] = share = x[arc] / weights
            if share < NEGLIGIBLE:
                continue
            tail, head = core.tail[arc], core.head[arc]
            for block in range(0, width, BLOCK):
                out, into = tail * width + block, head * width + block
                low = shared(regions, tail, head, block, load_block(value, out))
                rise = positive_part(load_block(value, into) - low)
                flow = where_less(rise, corner, rise, corner) * (share * sharpness)
                sent = shared(regions, tail, head, block, flow)
                store(gradient, out, load_block(gradient, out) + sent)
                store(gradient, into, load_block(gradient, into) - flow)
            if own >= 0 and is_inside(regions, tail, group):
                gradient[tail, unsigned(own)] += share
            load[tail] += share * stiffness
            load[head] += share * stiffness


@kernel
def _move(
    potentials: Potentials,
    regions: Regions | None,
    gradient: Singles,
    load: Singles,
    moved: Ints,
    step: float,
    busy_momentum: float,
    mean_top: float,
) -> None:
    """Nesterov's step at some nodes, divided by their load. Clears `gradient` and `load`."""
    (value, velocity), (parts, nodes, width) = potentials, gradient.shape
    for node in moved:
        busy, pulled, scale = 0.0, -1, scale_at(regions, node)
        blocks = range(0, width, BLOCK)
        row, zero = node * width, filled(load_block(value, 0), 0)
        for part in range(parts):
            if load[part, node] > 0:
                busy, load[part, node] = busy + load[part, node], 0.0
                other = (part * nodes + node) * width
                if pulled < 0:
                    pulled = other
                    continue
                for at in blocks:
                    both = load_block(gradient, pulled + at) + load_block(gradient, other + at)
                    store(gradient, pulled + at, both)
                    store(gradient, other + at, zero)
        if pulled < 0:
            for at in blocks:
                store(velocity, row + at, zero)
            continue
        rate, top, speeds = step / (busy + BACKGROUND / scale), mean_top * scale, zero
        momentum = IDLE_MOMENTUM if busy * scale < IDLE else busy_momentum
        for at in blocks:
            pull = load_block(gradient, pulled + at) * rate
            speed = load_block(velocity, row + at) * momentum + pull
            store(velocity, row + at, speed)
            speeds = speeds + where_less(speed, 0, zero - speed, speed)
        brake = top / max(total(speeds), top)
        for at in blocks:
            speed = load_block(velocity, row + at) * brake
            store(velocity, row + at, speed)
            move = (speed * momentum + load_block(gradient, pulled + at) * rate) * brake
            store(value, row + at, load_block(value, row + at) + move)
            store(gradient, pulled + at, zero)
