"""How a subproblem on listed arcs is split in two: by sharing out one group's nodes."""

from typing import Protocol, Self

import numpy as np

from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.relaxation import Dual
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.instance import InstanceData, costs_of
from gmst_opt.graph.digraph import Arcs, Digraph
from gmst_opt.runtime.workers import Team

# The nodes that exchange most x with a group describe it well enough.
LANDMARKS = 30
POWER_STEPS = 8  # a rough axis splits as well as the exact one


class ArcDual(Dual, Protocol):
    """`arcs` holds every solution within the cutoffs so far, and `x` is a fractional one."""

    arcs: Arcs
    x: Floats
    temperature: float

    def step(self, cutoff: float, team: Team = ...) -> None: ...

    def reheated(self, cutoff: float) -> float:
        """The temperature at which the multipliers can move far enough to close the gap."""

    def load(self) -> Floats:
        """How much of the bound each group accounts for."""

    def restricted(self, kept: Flags, log: ProofLog | None = None) -> Self:
        """The subproblem on some of the arcs. It changes no array of this one."""

    def shrink(self) -> int: ...


class Splitter:
    def __init__(self, instance: InstanceData, digraph: Digraph, dual: ArcDual) -> None:
        self.instance, self.digraph, self.dual = instance, digraph, dual
        arcs, firsts = dual.arcs, dual.arcs.node_start[:-1]
        self._mass, self._alive = arcs.mass(dual.x), np.diff(arcs.in_start) > 0
        self.is_open = np.add.reduceat(self._alive.astype(np.int64), firsts) > 1
        heaviest = np.maximum.reduceat(self._mass[:-1], firsts)
        self.undecided = self.is_open * np.maximum(1 - heaviest, 0.0)

    def most_important(self) -> int:
        """Groups matter if they are undecided, carry large multipliers, and feed many others."""
        arcs, load, groups = self.dual.arcs, self.dual.load(), len(self.is_open)
        children = np.bincount(arcs.group_of[arcs.tail], self.dual.x, groups + 1)[:groups]
        importance = self.undecided * (1 + children) * (load + 0.1 * load.mean() + 1e-250)
        return int(np.where(self.is_open, importance, -1.0).argmax())

    def side_of(self, group: int) -> Ints:
        nodes = np.flatnonzero(self._alive & (self.dual.arcs.group_of == group))
        if len(nodes) > 2 and self.digraph.vertex[nodes].min() >= 0:
            return _similar_nodes(self.instance, self.digraph, self.dual, nodes, self._mass[nodes])
        return nodes[[self._mass[nodes].argmax()]]


def _similar_nodes(
    instance: InstanceData, digraph: Digraph, dual: ArcDual, nodes: Ints, mass: Floats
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
