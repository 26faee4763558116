"""What a construction is, and what it may look at."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.graph.costs import cheapest_vertices
from gmst_opt.heuristics.elite import Solution
from gmst_opt.heuristics.paper.constructions import Constructions
from gmst_opt.heuristics.plus.edge_exchange import EdgeExchange
from gmst_opt.heuristics.plus.improver import SEARCH, Improver
from gmst_opt.heuristics.plus.sweep import Effort
from gmst_opt.problem.params import GraspParameters

# The nearest edges a vertex that C1 and C3 see. More take longer to sort, and build no better.
KRUSKAL_EDGES = 12


@dataclass(frozen=True)
class Setting:
    """What stays the same throughout a search."""

    improver: Improver

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.improver.graph.member_start)

    @property
    def is_local(self) -> bool:
        return self.improver.near.are_local

    @cached_property
    def edge_exchange(self) -> EdgeExchange:
        return EdgeExchange(self.improver.graph, self.improver.near, self.improver.stop)

    @cached_property
    def paper(self) -> Constructions:
        improver = self.improver
        return Constructions(improver.graph, GraspParameters.regions, improver.stop, KRUSKAL_EDGES)

    def mean_edge(self, solution: Solution) -> float:
        """What a cluster adds to the solution above the least it could, missing edges aside."""
        graph, clusters = self.improver.graph, len(solution.vertices)
        above = solution.cost - cheapest_vertices(graph).sum() - (clusters - 1) * graph.cheapest
        return float(max(0.0, above) % (graph.missing - graph.cheapest)) / clusters


class Moment(NamedTuple):
    """The search's memory when an iteration was planned, and that iteration's random numbers."""

    best: Solution
    latest: Solution
    elite: list[Solution]  # cheapest first
    draw: np.random.Generator
    rng: Ints  # for kernels
    number: int = 0  # of the iterations planned before
    alpha: float = 0.0  # the width of a restricted candidate list

    def elite_member(self) -> Solution:
        """A random member, the cheaper ones more often."""
        return self.elite[int(self.draw.random() ** 2 * len(self.elite))]


@dataclass(frozen=True)
class Construction:
    name: str  # as results report it
    build: Callable[[Setting, Moment], Solution]
    sweeps: tuple[Effort, ...] = (SEARCH,)  # the local search that follows
    takes_alpha: bool = False
