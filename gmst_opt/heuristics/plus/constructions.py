"""Where an iteration of `grasp-plus` starts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.core.choices import PAPER_CONSTRUCTIONS
from gmst_opt.graph.costs import cheapest_vertices
from gmst_opt.heuristics.elite import Solution, solution_of
from gmst_opt.heuristics.paper.constructions import Constructions
from gmst_opt.heuristics.plus.edge_exchange import EdgeExchange
from gmst_opt.heuristics.plus.heat_bath import anneal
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


class Memory(NamedTuple):
    """The search's memory when an iteration was planned, and that iteration's random numbers."""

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
    build: Callable[[Setting, Memory], Solution]
    sweeps: tuple[Effort, ...] = (SEARCH,)  # the local search that follows
    takes_alpha: bool = False


def _by_paper(name: str, setting: Setting, memory: Memory) -> Solution:
    """Its randomized greedy constructions C1 to C4."""
    vertices = setting.paper.by_name[name](memory.alpha, memory.rng)
    return solution_of(setting.improver.graph, vertices)


PAPER = [
    Construction(name, partial(_by_paper, name), (SEARCH, SEARCH), takes_alpha=True)
    for name in PAPER_CONSTRUCTIONS
]


def _at_random(setting: Setting, memory: Memory) -> Solution:
    graph = setting.improver.graph
    ranks = graph.member_start[:-1] + memory.draw.integers(setting.sizes)
    return solution_of(graph, graph.members[ranks])


# A random start is so poor that one sweep leaves much to gain.
RANDOM = Construction("random", _at_random, (SEARCH, SEARCH))


class Cooling(NamedTuple):
    """Temperatures are shares of the mean edge; a sweep visits each cluster once."""

    hottest: float
    coldest: float
    sweeps: int


# Found by trial on random, sparse and intermixed instances. Longer schedules gained nothing.
HOT = Cooling(0.65, 0.12, 200)
WARM = Cooling(0.36, 0.08, 100)
# Sweeps times clusters times vertices: this keeps one iteration well under a second.
MOST_WORK = 1e8


def _annealed(schedule: Cooling, setting: Setting, memory: Memory) -> Solution:
    """By the heat bath, from an elite member: `melt` forgets it, and `reheat` stays near it."""
    start = memory.elite_member().vertices
    graph, (hottest, coldest, sweeps) = setting.improver.graph, schedule
    sweeps = int(max(1, min(sweeps, MOST_WORK / (len(start) * len(graph.members)))))
    edge, stop = setting.mean_edge(memory.elite[0]), setting.improver.stop
    vertices = anneal(graph, start, edge, hottest, coldest, sweeps, memory.rng, stop)
    return solution_of(graph, vertices)


MELT = Construction("melt", partial(_annealed, HOT))
REHEAT = Construction("reheat", partial(_annealed, WARM))


# Shares of the mean edge. Most of the tree's shape is decided between these two.
HOTTEST, COLDEST = 0.75, 0.15
# Moves a vertex. The first iterations are short, for a quick tree.
FIRST_SWEEPS, MOST_SWEEPS = 100, 1600
# With fewer, a tree that is fully heated would not recover, so it is heated less.
HOT_SWEEPS = 800
# About two seconds.
MOST_MOVES = 16_000_000


def _rewired(setting: Setting, memory: Memory) -> Solution:
    """By edge-exchange annealing, for many clusters that are not local."""
    start, graph = memory.elite_member(), setting.improver.graph
    sweeps = min(FIRST_SWEEPS * 2.0 ** min(memory.number / 2, 20), MOST_SWEEPS)
    moves = int(min(sweeps * len(graph.members), MOST_MOVES))
    hottest = COLDEST + (HOTTEST - COLDEST) * min(moves / len(graph.members) / HOT_SWEEPS, 1)
    heat, every = hottest * setting.mean_edge(memory.elite[0]), np.arange(len(start.vertices))
    found = setting.edge_exchange.annealed(start, every, heat, COLDEST / hottest, moves, memory.rng)
    return solution_of(graph, found.vertices)


REWIRE = Construction("rewire", _rewired)

CONSTRUCTIONS = {each.name: each for each in (*PAPER, RANDOM, MELT, REHEAT, REWIRE)}
