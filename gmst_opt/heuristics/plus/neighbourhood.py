"""A few adjacent clusters, cut out of the tree as a small instance: one large neighbourhood.

Its nodes are the free clusters, then the pieces that the rest of the tree falls into. A candidate
is a vertex that a node may choose, and a piece has just one. Costs are scaled to small integers.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.runtime.lanes import BLOCK, ROW

# One vector holds all of Prim's keys.
NODES = ROW
# The distances between this many fit a core's cache, at 1 MB.
CANDIDATES = 512
# So that a neighbourhood holds at least 16 clusters.
CANDIDATES_A_CLUSTER = 32
STRIDE = CANDIDATES + NODES + BLOCK
# Sums over a neighbourhood, and a cost packed with a node number, both stay within 31 bits.
FAR = 2**23


class Neighbourhood(NamedTuple):
    candidate_start: Ints  # where each node's candidates begin
    candidate_cost: Ints
    distance: Ints  # between candidates, flat; a row is as long as there are candidates
    choice: Ints  # each node's candidate
    parent: Ints  # the tree over the nodes, rooted at node 0
    order: Ints  # parents before children
    guide: Ints  # each free node's candidate in the guiding solution


class Placement(NamedTuple):
    """How a neighbourhood sits in the instance."""

    around: Ints  # clusters outwards from the centre; the free ones come first
    seen: Ints  # the visit at which a cluster last entered `around`
    labelled: Ints  # the visit at which a cluster's `node_of` was set
    node_of: Ints
    vertex: Ints  # the vertex of each free candidate
    anchor: Ints  # [candidate, piece]: the cluster of that piece that is nearest to the candidate


def new_neighbourhood() -> Neighbourhood:
    choice, parent, order, guide = np.zeros((4, NODES), np.int32)
    candidate_start, candidate_cost = np.zeros(NODES + 1, np.int32), np.zeros(STRIDE, np.int32)
    return Neighbourhood(
        candidate_start, candidate_cost, np.empty(STRIDE**2, np.int32), choice, parent, order, guide
    )


def new_placement(clusters: int) -> Placement:
    around, seen, labelled, node_of = np.zeros((4, clusters), np.int32)
    vertex, anchor = np.zeros(CANDIDATES, np.int32), np.empty((STRIDE, NODES), np.int32)
    return Placement(around, seen, labelled, node_of, vertex, anchor)
