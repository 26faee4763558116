"""A window: a few neighbouring clusters, cut out of the tree as a small instance of their own.

Its nodes are the free clusters, then the pieces that the rest of the tree falls into, each shrunk
to one slot. A slot is a vertex that a node may choose. Costs are scaled to small integers.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.arrays import Ints
from gmst_opt.heuristics.plus.lanes import BLOCK, ROW

NODES = ROW
SLOTS = 512
SLOTS_A_CLUSTER = 32
STRIDE = SLOTS + NODES + BLOCK
# Sums over a window, and a cost packed with a node number, both stay within 31 bits.
FAR = 2**23


class Window(NamedTuple):
    slot_start: Ints  # where each node's slots begin
    slot_cost: Ints
    distance: Ints  # between slots, flat; a row is as long as there are slots
    choice: Ints  # each node's slot
    parent: Ints  # the tree over the nodes, rooted at node 0
    order: Ints  # parents before children
    guide: Ints  # each free node's slot in the guiding solution


class Frame(NamedTuple):
    """How a window sits in the instance."""

    region: Ints  # clusters outwards from the centre; the free ones come first
    seen: Ints  # the visit at which a cluster last entered `region`
    labelled: Ints  # the visit at which a cluster's `node_of` was set
    node_of: Ints
    vertex: Ints  # the vertex of each free slot
    anchor: Ints  # [slot, piece]: the cluster of that piece that is nearest to the slot


def new_window() -> Window:
    choice, parent, order, guide = np.zeros((4, NODES), np.int32)
    slot_start, slot_cost = np.zeros(NODES + 1, np.int32), np.zeros(STRIDE, np.int32)
    return Window(
        slot_start, slot_cost, np.empty(STRIDE**2, np.int32), choice, parent, order, guide
    )


def new_frame(clusters: int) -> Frame:
    region, seen, labelled, node_of = np.zeros((4, clusters), np.int32)
    vertex, anchor = np.zeros(SLOTS, np.int32), np.empty((STRIDE, NODES), np.int32)
    return Frame(region, seen, labelled, node_of, vertex, anchor)
