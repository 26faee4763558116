"""The flow dual on cells, which are split where the fractional solution uses them."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from gmst_opt.bounds import schedule
from gmst_opt.bounds.cells.partition import Cells
from gmst_opt.bounds.cells.tolls import Tolls
from gmst_opt.bounds.flows.ascent import Core, Potentials, climb
from gmst_opt.bounds.flows.columns import Regions
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.reduced_costs import ReducedCosts
from gmst_opt.bounds.relaxation import ExactScale
from gmst_opt.core.arrays import Flags, Floats, Ints, heaviest
from gmst_opt.graph.costs import Graph, cheapest_vertices
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.workers import Team

# Four cells a cluster already tell its sides apart.
FIRST_SPLITS = 2
# Cells are split until the rest understate x's edges by this many temperatures a cluster,
# which is about what the smoothing loses too.
COARSENESS = 1.0
# More than on listed arcs: a flow passes many cells for each cluster.
MOMENTUM = 0.985


def offset_of(graph: Graph) -> Fraction:
    """The cost of a tree of the cheapest edges and vertices that there are."""
    edges = (graph.clusters - 1) * Fraction(graph.cheapest)
    return edges + sum(map(Fraction, cheapest_vertices(graph)))


def ceiling_of(graph: Graph) -> float:
    """More than any tree costs above that."""
    own = graph.vertex_cost - cheapest_vertices(graph)[graph.cluster_of]
    most = np.maximum.reduceat(own[graph.members], graph.member_start[:-1]).sum()
    return float(1.001 * (graph.clusters * max(graph.dearest - graph.cheapest, 0) + most) + 1e-250)


class CellAnnealing(ABC):
    """Bounds the exactly-one problem. Subclasses say how the arcs between cells are priced."""

    cells: Cells
    potentials: Potentials
    most_cells: int
    regions: Regions | None = None
    log: ProofLog | None = None
    tolls: Tolls | None = None
    coarseness = COARSENESS
    root: int

    def __init__(self, graph: Graph, edge: float, team: Team, stop: Flags) -> None:
        """`edge` is about what a cluster adds to the offset in a good tree."""
        clusters, floors = graph.clusters, cheapest_vertices(graph)
        self.unit = schedule.unit_near(edge)
        self.scale = ExactScale(offset_of(graph), self.unit, ceiling=ceiling_of(graph) / self.unit)
        self.rounds = 0
        self.team = team
        self.stop = stop
        self.bound = -math.inf
        self.schedule = schedule.Schedule(schedule.FIRST_TEMPERATURE * edge / self.unit)
        self.mass = np.ones(clusters)
        self.core_size = 0
        self.steps = schedule.STEPS  # a round
        self._level = np.full(clusters, -np.inf)  # the least reduced costs of the last core
        self._own = (graph.vertex_cost - floors[graph.cluster_of]) / self.unit * (1 - 2.0**-50)

    def limit_degrees(self, most: int) -> None:
        self.tolls = Tolls(most, *np.zeros((2, len(self.mass) + 1)))

    def reheat(self, cutoff: float) -> None:
        self.schedule = schedule.Schedule(self.schedule.reheated(cutoff - self.bound))

    def step(self, cutoff: float) -> None:
        """Price, climb, split, cool. The bound holds for every tree on the cells' vertices."""
        if (priced := self._core()) is None:
            return
        (arcs, prices), temperature, regions = priced, self.schedule.temperature, self.regions
        self.bound, self.core_size = max(self.bound, prices.bound), len(arcs.cost)
        if math.isinf(self.bound):
            return
        start, clusters = arcs.in_start[arcs.node_start].astype(np.int64), len(self._level)
        columns = np.arange(clusters) if regions is None else regions.column
        core = Core(arcs.tail, arcs.head, arcs.cost.astype(np.float32), start, columns)
        heat = temperature * (
            np.ones(len(self.mass)) if regions is None else regions.scale[self.cells.cluster]
        )
        on_step = None if self.tolls is None else self.tolls.stepper(core, heat)
        x, self._level = climb(
            core,
            self.potentials,
            regions,
            temperature,
            self.steps,
            self.team,
            self.stop,
            on_step,
            momentum=MOMENTUM,
        )
        self.mass = np.bincount(arcs.head, x, len(self.mass)).astype(np.float64)
        loss = self.mass * self.cells.extents() / self.unit
        order = np.argsort(loss, kind="stable")
        coarse = order[np.cumsum(loss[order]) > self.coarseness * temperature * clusters]
        chosen = np.isin(np.arange(len(loss)), coarse[::-1][: max(self.most_cells - len(loss), 0)])
        self.schedule.record(prices.bound, float((x * prices.excess).sum()), cutoff)
        self.rounds += 1
        if chosen.any():
            self._split(chosen)

    def has_tailed_off(self, cutoff: float) -> bool:
        highest = float(np.nanmax(np.abs(self.potentials.value), initial=0.125))
        return self.schedule.has_tailed_off(cutoff - self.bound, highest)

    def heaviest_cells(self) -> Ints:
        cluster = self.cells.cluster
        return heaviest(cluster, self.mass, np.flatnonzero(np.diff(cluster, prepend=-1)))

    def potentials_of(self, vertices: Ints) -> Potentials:
        """Those of the vertices' cells, and the source's. A twin takes any of its cluster's."""
        cell = self.heaviest_cells()[self.cells.graph.cluster_of]
        cell[self.cells.vertices] = np.repeat(np.arange(len(self.mass)), np.diff(self.cells.start))
        return self.potentials.of(np.append(cell[vertices], -1))

    def _at_ends(self) -> tuple[Floats, Floats]:
        """What an arc costs at each cell besides its edge: as its head, and as its tail."""
        own = self.cells.least(self._own)
        if self.tolls is None:
            return own, np.zeros(len(own))
        return self.tolls.at_heads(own, self.cells.cluster == self.root), self.tolls.value[:-1]

    def _split_first(self) -> None:
        for _ in range(FIRST_SPLITS):
            self._split(np.ones(len(self.mass), np.bool_))

    def _split(self, chosen: Flags) -> None:
        self.cells, parent = self.cells.split(chosen)
        self.potentials, self.mass = self.potentials.of(np.append(parent, -1)), self.mass[parent]
        self.tolls = self.tolls and self.tolls.of(np.append(parent, -1))
        self._follow(parent, chosen[parent])

    @abstractmethod
    def _follow(self, parent: Ints, fresh: Flags) -> None:
        """Catch up with a split, given each cell's parent and whether that was chosen."""

    @abstractmethod
    def _core(self) -> tuple[Arcs, ReducedCosts] | None:
        """The arcs to climb on, with the bound of all arcs; None if stopped."""
