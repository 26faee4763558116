"""The branching rule: a subproblem is split in two by sharing out one group's nodes."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.relaxation import Best, ChildMaker, Relaxation
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Arcs, Digraph
from gmst_opt.problem.problem import Problem

# The nodes that exchange most x with a group describe it well enough.
LANDMARKS = 30
POWER_STEPS = 8  # a rough axis splits as well as the exact one


class Split(NamedTuple):
    """Some nodes of one group, and what each child keeps: one lacks them, and one the others."""

    nodes: Ints
    without: Flags
    within: Flags


def children_of(
    split: Split | None,
    log: ProofLog | None,
    restricted: Callable[[Flags, ProofLog | None, Best], Relaxation],
) -> list[ChildMaker]:
    """No split means that every vertex is decided."""
    if split is None:
        if log is not None:
            log.end("span")
        return []
    first, second = (None, None) if log is None else log.split(split.nodes)
    return [partial(restricted, split.without, first), partial(restricted, split.within, second)]


class Splitter:
    """`arcs` are some of the digraph's, and `x` is a fractional solution on them."""

    def __init__(self, problem: Problem, digraph: Digraph, arcs: Arcs, x: Floats) -> None:
        self.problem, self.digraph, self.arcs, self.x = problem, digraph, arcs, x
        firsts = arcs.node_start[:-1]
        self._mass = arcs.mass(x)
        self._alive = np.diff(arcs.in_start) > 0
        self.is_open = np.add.reduceat(self._alive.astype(np.int64), firsts) > 1
        heaviest = np.maximum.reduceat(self._mass[:-1], firsts)
        self.undecided = self.is_open * np.maximum(1 - heaviest, 0.0)

    def most_important(self, load: Floats) -> int:
        """Groups matter if they are undecided, carry much of the bound, and feed many others."""
        arcs, groups = self.arcs, len(self.is_open)
        fed = np.bincount(arcs.group_of[arcs.tail], self.x, groups + 1)[:groups]
        importance = self.undecided * (1 + fed) * (load + 0.1 * load.mean() + 1e-250)
        return int(np.where(self.is_open, importance, -1.0).argmax())

    def side_of(self, group: int) -> Ints:
        nodes = np.flatnonzero(self._alive & (self.arcs.group_of == group))
        if len(nodes) > 2 and self.digraph.vertex[nodes].min() >= 0:
            return _similar_nodes(self, nodes, self._mass[nodes])
        return nodes[[self._mass[nodes].argmax()]]

    def split(self, side: Ints) -> Split:
        arcs = self.arcs
        enters_side = np.isin(arcs.head, side)
        enters_group = arcs.group_of[arcs.head] == arcs.group_of[side[0]]
        return Split(np.unique(side), ~enters_side, enters_side | ~enters_group)


def _similar_nodes(splitter: Splitter, nodes: Ints, mass: Floats) -> Ints:
    """Some of the nodes, cut off along the main axis of their costs to the nodes they feed or
    hang from. Splitting off a single node would only move its mass to the one beside it."""
    problem, digraph, arcs = splitter.problem, splitter.digraph, splitter.arcs
    traffic = np.zeros(len(arcs.group_of))
    for near, far in (arcs.tail, arcs.head), (arcs.head, arcs.tail):
        at_group = np.flatnonzero((near >= nodes[0]) & (near <= nodes[-1]))
        traffic += np.bincount(far[at_group], splitter.x[at_group], len(traffic))
    traffic[digraph.vertex < 0] = 0.0
    landmarks = np.argsort(-traffic, kind="stable")[:LANDMARKS]
    landmarks = landmarks[traffic[landmarks] > 0]
    pairs = np.stack(np.meshgrid(nodes, landmarks, indexing="ij"), axis=-1).reshape(-1, 2)
    profile = problem.costs(digraph.vertex[pairs]).reshape(len(nodes), -1)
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
