"""The elite set: the best solutions so far, kept apart from each other."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.spanning import span


class Solution(NamedTuple):
    """Each cluster's vertex and its parent cluster. The cost counts missing edges dearly."""

    vertices: Ints
    parent: Ints
    cost: float


def solution_of(graph: Graph, vertices: Ints) -> Solution:
    return Solution(vertices, *span(graph, vertices))


class Elite:
    """Members differ in at least `spacing` clusters, and are sorted with the cheapest first."""

    def __init__(self, capacity: int, spacing: int = 1) -> None:
        self.capacity = capacity
        self.spacing = spacing
        self.members: list[Solution] = []

    @property
    def threshold(self) -> float:
        """The cost that a solution must beat to enter."""
        return self.members[-1].cost if len(self.members) == self.capacity else np.inf

    def admit(self, solution: Solution) -> bool:
        """Add a solution in place of those close to it, unless one of them is as cheap."""
        if solution.cost >= self.threshold:
            return False
        kept = [solution]
        for member in self.members:
            if np.count_nonzero(member.vertices != solution.vertices) >= self.spacing:
                kept.append(member)
            elif member.cost <= solution.cost:
                return False
        self.members = sorted(kept, key=lambda member: member.cost)[: self.capacity]
        return True
