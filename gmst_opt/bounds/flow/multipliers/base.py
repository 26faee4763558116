"""What the flow dual asks of further multipliers."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.flow.ascent import Core
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.digraph import Arcs

Stepper = Callable[[Singles], None]
"""Moves the multipliers by the core's x, and the core's costs with them."""


class PricedCore(NamedTuple):
    """What pricing all arcs gives: a bound, and the core on which the next steps are taken."""

    bound: float
    core: Core
    excess: Floats  # of the core's arcs
    group_of: Ints  # of each node
    in_core: Flags | None = None  # of each arc, where arcs are listed
    work: float = 0.0  # of the whole round, in about nanoseconds


class Multipliers:
    """None at all. A subclass changes the costs of listed arcs, or those at the nodes of cells."""

    def arc_costs(self, arcs: Arcs) -> tuple[Floats, float]:
        """Costs and a constant, under which no solution is dearer."""
        return arcs.cost, 0.0

    def node_costs(self, own: Floats, is_root: Flags) -> tuple[Floats, Floats]:
        """What an arc costs at each node besides its edge: as its head, and as its tail."""
        return own, np.zeros(len(own))

    def stepper(self, priced: PricedCore, temperatures: Floats, unit: float) -> Stepper | None:
        """For one round. Each group has its temperature, and the core's costs count in `unit`."""
        return None

    def separate(self, arcs: Arcs, x: Floats, rounds: int) -> None:
        """After a round, add constraints that x violates."""

    def on_arcs(self, kept: Flags) -> Multipliers:
        """For some of the listed arcs. It shares no array that a step changes."""
        return self

    def on_nodes(self, nodes: Ints | Flags) -> Multipliers:
        """For new nodes, each of which starts as one of the old."""
        return self

    @property
    def nbytes(self) -> int:
        return 0
