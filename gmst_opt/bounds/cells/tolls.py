"""Multipliers for a largest degree, one for each cell.

The links at a cell are at most `most` times the arcs that enter it. So for any tolls from 0 up,
no tree gets dearer if each link pays the tolls at its ends, and a chosen cell earns `most` tolls.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmst_opt.bounds.flows.ascent import Core
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.runtime.jit import kernel

# Of the temperature, over a cell's load. Larger steps outrun the potentials.
STEP, MOMENTUM = 0.05, 0.9
BACKGROUND = 1e-2  # added to the load, so that a cell that hardly matters moves slowly


@dataclass
class Tolls:
    """With a last entry for the source, which stays 0."""

    most: int
    value: Floats
    velocity: Floats

    def of(self, nodes: Ints | Flags) -> "Tolls":
        return Tolls(self.most, self.value[nodes], self.velocity[nodes])

    def at_heads(self, own: Floats, is_root: Flags) -> Floats:
        """What an arc pays at its head, rounded down. One into the root is no link."""
        refund = (self.most - 1 + is_root) * self.value[:-1]
        return np.asarray(own - refund - 2.0**-50 * (own + refund))

    def stepper(self, core: Core, temperature: Floats) -> Callable[[Singles], None]:
        """A function that moves the tolls by the core's x, and its costs with them."""
        work = np.empty((2, len(self.value)))
        return lambda x: _step(core, x, self.most, temperature, self.value, self.velocity, *work)


@kernel
def _step(
    core: Core,
    x: Singles,
    most: int,
    temperature: Floats,
    value: Floats,
    velocity: Floats,
    excess: Floats,
    load: Floats,
) -> None:
    source = len(value) - 1
    for node in range(len(value)):
        excess[node] = load[node] = 0.0
    for arc in range(len(x)):
        tail, head = core.tail[arc], core.head[arc]
        refund = most - (tail != source)
        excess[tail] += x[arc]
        excess[head] -= refund * x[arc]
        load[tail] += x[arc]
        load[head] += refund * refund * x[arc]
    for node in range(source):
        pull = STEP * temperature[node] * excess[node] / (load[node] + BACKGROUND)
        velocity[node] = max(MOMENTUM * velocity[node] + pull, -value[node])
        value[node] += velocity[node]
    for arc in range(len(x)):
        tail = core.tail[arc]
        core.cost[arc] += velocity[tail] - (most - (tail != source)) * velocity[core.head[arc]]
