"""The steps that made one problem of another. A start goes forwards through them, and a solution
goes backwards."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.tree import Tree, priced_tree


class Step(Protocol):
    @property
    def problem(self) -> Problem:
        """What the step leaves."""

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        """What is left of a tree. It need not be a tree any more."""

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        """A tree from before the step, which is no dearer than this one."""


class Postsolve(NamedTuple):
    original: Problem
    steps: tuple[Step, ...] = ()

    @property
    def problem(self) -> Problem:
        """What all steps leave."""
        return self.steps[-1].problem if self.steps else self.original

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        for step in self.steps:
            vertices, edges = step.forward(vertices, edges)
        return vertices, edges

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        for step in reversed(self.steps):
            vertices, edges = step.backward(vertices, edges)
        return vertices, edges

    def restored(self, vertices: Ints, edges: Ints) -> Tree:
        """As a tree of the original, at its cost there."""
        return priced_tree(self.original, *self.backward(vertices, edges))

    def are_held(self, tree: Tree | None) -> Flags:
        """The vertices that are left of a tree of the original."""
        is_held = np.zeros(self.problem.num_vertices, np.bool_)
        if tree is not None:
            is_held[self.forward(tree.vertices, tree.edges)[0]] = True
        return is_held


def forward_vertices(origin: Ints, vertices: Ints) -> tuple[Ints, Ints]:
    """`Step.forward` for a step that merges edges, and knows the `origin` of each vertex."""
    return np.flatnonzero(np.isin(origin, vertices)), np.empty((0, 2), np.int32)
