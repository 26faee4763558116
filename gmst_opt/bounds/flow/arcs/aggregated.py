"""Node aggregation: arcs between cells, which are split where the fractional solution uses them."""

from fractions import Fraction

import numpy as np

from gmst_opt.bounds.flow import schedule
from gmst_opt.bounds.flow.arcs.cells import Cells
from gmst_opt.bounds.flow.arcs.source import ArcSource
from gmst_opt.bounds.flow.ascent import Core, Potentials
from gmst_opt.bounds.flow.multipliers.base import PricedCore
from gmst_opt.bounds.flow.pricing import DEAREST, Rounded
from gmst_opt.bounds.flow.variables import Variables
from gmst_opt.bounds.reduced_costs import ReducedCosts
from gmst_opt.bounds.relaxation import ExactScale
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles, heaviest
from gmst_opt.graph.costs import Graph, cheapest_vertices, optional_of, stretch_of
from gmst_opt.graph.digraph import Arcs
from gmst_opt.problem.solution import Statistics
from gmst_opt.runtime.workers import ThreadPool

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
    most += np.maximum(_skip_arcs(graph)[optional_of(graph)], 0).sum()
    dearest = graph.dearest
    if dearest == np.inf:  # an arc is under twice its chord, and rounding adds at most 1
        across = float(np.linalg.norm(np.ptp(graph.points, axis=0)))
        dearest = 2 * stretch_of(graph) * across + graph.factor
    return float(1.001 * (graph.clusters * max(dearest - graph.cheapest, 0) + most) + 1e-250)


def _skip_arcs(graph: Graph) -> Floats:
    """What leaving each cluster out adds to the offset, rounded down."""
    skips, floors = graph.skip_cost[:-1], cheapest_vertices(graph)
    rounding = 2.0**-50 * (abs(graph.cheapest) + np.abs(floors))
    return np.asarray(skips * (1 - 2.0**-50) - graph.cheapest - floors - rounding)


class AggregatedArcs(ArcSource):
    """For the exactly-one problem. Subclasses say how the arcs between cells are priced.

    Costs count in `unit`, above the offset. No arc is fixed, so the bound holds for every tree on
    the cells' vertices. An optional cluster has one more arc, which leaves it out. That is a loop
    at the source, where the cluster's flow then ends.
    """

    momentum = MOMENTUM
    coarseness = COARSENESS
    most_cells: int

    def __init__(self, cells: Cells, root: int, edge: float, stop: Flags) -> None:
        """`edge` is about what a cluster adds to the offset in a good tree."""
        graph = cells.graph
        self.cells = cells
        self.root = root
        self.stop = stop
        self.unit = schedule.unit_near(edge)
        self.scale = ExactScale(offset_of(graph), self.unit, ceiling=ceiling_of(graph) / self.unit)
        self.mass = np.ones(graph.clusters)
        self._core_size = 0
        above_least = graph.vertex_cost - cheapest_vertices(graph)[graph.cluster_of]
        self._own = above_least / self.unit * (1 - 2.0**-50)
        self._optional = optional_of(graph)
        self._skips = _skip_arcs(graph)[self._optional] / self.unit

    @property
    def size(self) -> int:
        return self._core_size

    def take(
        self,
        variables: Variables,
        priced: PricedCore,
        x: Singles,
        temperature: float,
        workers: ThreadPool,
    ) -> None:
        self.mass = np.bincount(priced.core.head, x, len(self.mass) + 1)[:-1].astype(np.float64)
        loss = self.mass * self.cells.extents() / self.unit
        order = np.argsort(loss, kind="stable")
        tolerated = self.coarseness * temperature * self.cells.graph.clusters
        coarsest_first = order[np.cumsum(loss[order]) > tolerated][::-1]
        room = max(self.most_cells - len(loss), 0)
        chosen = np.isin(np.arange(len(loss)), coarsest_first[:room])
        if chosen.any():
            self.halve(chosen, variables, workers)

    def weights(self, vertices: int) -> Floats:
        weights = np.zeros(vertices)
        weights[self.cells.vertices[self.cells.start[:-1]]] = self.mass
        return weights

    def report(self, statistics: Statistics) -> None:
        statistics.cells = len(self.mass)

    def halve(self, chosen: Flags, variables: Variables, workers: ThreadPool) -> None:
        """The halves keep their cell's potentials, so the bound does not fall."""
        self.cells, parent = self.cells.split(chosen)
        self.mass = self.mass[parent]
        variables.take_nodes(parent)
        self._follow(parent, chosen[parent], workers)

    def halve_first(self, variables: Variables, workers: ThreadPool) -> None:
        for _ in range(FIRST_SPLITS):
            self.halve(np.ones(len(self.mass), np.bool_), variables, workers)

    def potentials_of(self, vertices: Ints, variables: Variables) -> Potentials:
        """Those of the vertices' cells, and the source's. A twin takes any of its cluster's.

        Each -1 among the vertices is the unused node of the next optional cluster.
        """
        heaviest_cells = self._heaviest_cells()
        cell = heaviest_cells[self.cells.graph.cluster_of]
        cell[self.cells.vertices] = np.repeat(np.arange(len(self.mass)), np.diff(self.cells.start))
        rows, unused = np.append(cell[vertices], -1), np.flatnonzero(vertices < 0)
        rows[unused] = heaviest_cells[self._optional]
        value, velocity = variables.potentials.of(rows)
        value[unused] = np.where(np.isnan(value[unused]), np.nan, value[-1])
        velocity[unused] = 0.0
        return Potentials(value, velocity)

    def _heaviest_cells(self) -> Ints:
        cluster = self.cells.cluster
        return heaviest(cluster, self.mass, np.flatnonzero(np.diff(cluster, prepend=-1)))

    def _node_costs(self, variables: Variables) -> tuple[Floats, Floats]:
        own = self.cells.least(self._own)
        return variables.multipliers.node_costs(own, self.cells.cluster == self.root)

    def _skip_prices(self, potentials: Rounded, variables: Variables) -> Floats:
        """The reduced cost of leaving each cluster out, in steps of the grid."""
        prices = np.full(self.cells.graph.clusters, np.inf)
        prices[self._optional] = np.floor(np.minimum(self._skips / potentials.grid, DEAREST))
        prices[self._optional] += potentials.steps[-1, variables.commodity[self._optional]]
        return prices

    def _core_of(self, arcs: Arcs, reduced: ReducedCosts, variables: Variables) -> PricedCore:
        self._core_size = len(arcs.cost)
        start = arcs.in_start[arcs.node_start].astype(np.int64)
        tail, head, cost, excess = arcs.tail, arcs.head, arcs.cost, reduced.excess
        if len(optional := self._optional):
            potentials, ends, source = variables.rounded(), start[optional + 1], len(self.mass)
            prices = self._skip_prices(potentials, variables) * potentials.grid
            tail, head = np.insert(tail, ends, source), np.insert(head, ends, source)
            cost = np.clip(np.insert(cost, ends, self._skips), -1e30, 1e30)  # for single precision
            excess = np.insert(excess, ends, (prices - reduced.least)[optional])
            start += np.searchsorted(optional, np.arange(len(start)))
        core = Core(tail, head, cost.astype(np.float32), start, variables.commodity)
        return PricedCore(reduced.bound, core, excess, np.append(self.cells.cluster, -1))

    def _follow(self, parent: Ints, fresh: Flags, workers: ThreadPool) -> None:
        """Catch up with new cells, given each one's parent and whether it differs from that."""
