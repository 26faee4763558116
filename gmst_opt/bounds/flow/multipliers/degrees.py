"""Multipliers for a degree bound, one for each cell.

The links at a cell are at most `most` times the arcs that enter it. So for any multipliers from 0
up, no tree gets dearer if each link pays those at its ends, and a chosen cell earns `most` times
its own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmst_opt.bounds.flow.ascent import Core
from gmst_opt.bounds.flow.multipliers.base import Multipliers, PricedCore, Stepper
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.runtime.jit import kernel

# Of the temperature, over a cell's load. Larger steps outrun the potentials.
STEP, MOMENTUM = 0.05, 0.9
BACKGROUND = 1e-2  # added to the load, so that a cell that hardly matters moves slowly


@dataclass
class DegreeMultipliers(Multipliers):
    """With a last entry for the source, which stays 0."""

    most: int
    value: Floats
    velocity: Floats

    def node_costs(self, own: Floats, is_root: Flags) -> tuple[Floats, Floats]:
        """Rounded down. An arc into the root is no link."""
        refund = (self.most - 1 + is_root) * self.value[:-1]
        return np.asarray(own - refund - 2.0**-50 * (own + refund)), self.value[:-1]

    def stepper(self, priced: PricedCore, temperatures: Floats, unit: float) -> Stepper:
        at_nodes = temperatures[priced.group_of[:-1]]
        work = np.empty((2, len(self.value)))
        state = self.value, self.velocity
        return lambda x: _step(priced.core, x, self.most, at_nodes, *state, *work)

    def on_nodes(self, nodes: Ints | Flags) -> DegreeMultipliers:
        return DegreeMultipliers(self.most, self.value[nodes], self.velocity[nodes])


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
