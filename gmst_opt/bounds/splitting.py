"""How a subproblem is split in two."""

import numpy as np

from gmst_opt.bounds.regions.dual import RegionalDual
from gmst_opt.bounds.regions.probing import best_probed
from gmst_opt.bounds.relaxation import Dual
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.instance import InstanceData, costs_of
from gmst_opt.graph.digraph import Digraph

# The nodes that exchange most x with a group describe it well enough.
LANDMARKS = 30
POWER_STEPS = 8  # a rough axis splits as well as the exact one


def split(
    instance: InstanceData, digraph: Digraph, dual: Dual, cutoff: float
) -> tuple[Flags, Flags] | None:
    """The arcs of each half, which share out one group's nodes; None if no group has two."""
    arcs, mass = dual.arcs, dual.mass()
    alive = np.diff(arcs.in_start) > 0
    is_open = np.add.reduceat(alive.astype(np.int64), arcs.node_start[:-1]) > 1
    if not is_open.any():
        return None

    def side_of(group: int) -> Ints:
        nodes = np.flatnonzero(alive & (arcs.group_of == group))
        if len(nodes) > 2 and digraph.vertex[nodes].min() >= 0:
            return _similar_nodes(instance, digraph, dual, nodes, mass[nodes])
        return nodes[[mass[nodes].argmax()]]

    undecided = is_open * np.maximum(1 - np.maximum.reduceat(mass[:-1], arcs.node_start[:-1]), 0.0)
    side = best_probed(dual, cutoff, undecided, side_of) if isinstance(dual, RegionalDual) else None
    if side is None:
        side = side_of(int(np.where(is_open, _importance(dual, undecided), -1.0).argmax()))
    on_side = np.isin(arcs.head, side)
    return ~on_side, on_side | (arcs.group_of[arcs.head] != arcs.group_of[side[0]])


def _importance(dual: Dual, undecided: Floats) -> Floats:
    """Groups matter if they are undecided, carry large multipliers, and feed many others."""
    arcs, groups = dual.arcs, len(dual.arcs.is_terminal)
    children = np.bincount(arcs.group_of[arcs.tail], dual.x, groups + 1)[:groups]
    load = dual.load()
    importance: Floats = undecided * (1 + children) * (load + 0.1 * load.mean() + 1e-250)
    return importance


def _similar_nodes(
    instance: InstanceData, digraph: Digraph, dual: Dual, nodes: Ints, mass: Floats
) -> Ints:
    """Some of the nodes, cut off along the main axis of their costs to the nodes they feed or
    hang from. Splitting off a single node would only move its mass to the one beside it."""
    arcs = dual.arcs
    traffic = np.zeros(len(arcs.group_of))
    for near, far in (arcs.tail, arcs.head), (arcs.head, arcs.tail):
        at_group = np.flatnonzero((near >= nodes[0]) & (near <= nodes[-1]))
        traffic += np.bincount(far[at_group], dual.x[at_group], len(traffic))
    traffic[digraph.vertex < 0] = 0.0
    landmarks = np.argsort(-traffic, kind="stable")[:LANDMARKS]
    landmarks = landmarks[traffic[landmarks] > 0]
    pairs = np.stack(np.meshgrid(nodes, landmarks, indexing="ij"), axis=-1).reshape(-1, 2)
    profile = costs_of(instance, digraph.vertex[pairs]).reshape(len(nodes), -1)
    known = profile[np.isfinite(profile)]
    if len(known) == 0:
        return nodes[[mass.argmax()]]
    profile = np.minimum(profile, known.max() + np.ptp(known))
    axis = _along_main_axis(profile, mass[:, None])
    order = np.argsort(axis, kind="stable")
    share, moment = np.cumsum(mass[order])[:-1], np.cumsum((mass * axis)[order])[:-1]
    separation = (moment**2 + 1e-250 * share * (1 - share)) / (share * (1 - share) + 1e-3)
    return nodes[order[: separation.argmax() + 1]]


def _along_main_axis(rows: Floats, weight: Floats) -> Floats:
    """By power iteration in plain sums: BLAS rounds differently from processor to processor."""
    rows = rows - (weight * rows).sum(axis=0)
    rows /= np.abs(rows).max() or 1.0
    place: Floats = rows[:, (weight * rows**2).sum(axis=0).argmax()]
    for _ in range(POWER_STEPS):
        axis = (weight * rows * place[:, None]).sum(axis=0)
        place = (rows * axis / (np.abs(axis).max() or 1.0)).sum(axis=1)
    return place
