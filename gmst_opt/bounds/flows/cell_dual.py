"""The flow dual on cells, which are split where the fractional solution uses them."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from gmst_opt.bounds.flows import schedule
from gmst_opt.bounds.flows.ascent import Core, Potentials, climb, zero_potentials
from gmst_opt.bounds.flows.cell_pricing import cheap_arcs, table_of, vertex_edges
from gmst_opt.bounds.flows.cells import Cells
from gmst_opt.bounds.flows.pricing import Rounded, rounded
from gmst_opt.bounds.pricing import Prices, distances
from gmst_opt.bounds.trail import Pricing, Terms, Trail, flow_pricing
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.lanes import BLOCK
from gmst_opt.runtime.workers import Team

# Four cells a cluster already tell its sides apart.
FIRST_SPLITS = 2
# Cells are split until the rest understate x's edges by this many temperatures a cluster,
# which is about what the smoothing loses too.
COARSENESS = 1.0
# Their edges take 4 bytes a pair, twice over while they are split: 1.6 GB.
MOST_CELLS = 14_000
# At 50 bytes each. Where more are nearly tied, the core is narrowed.
MOST_CORE_ARCS = 6_000_000


class CellDual:
    """Bounds the exactly-one problem on a graph of coordinates or a matrix.

    It counts in the cells' unit, above `offset`: the cheapest edges and vertices that there are.
    """

    def __init__(
        self,
        graph: Graph,
        root: int,
        cost: float,
        team: Team,
        stop: Flags,
        trail: Trail | None = None,
    ) -> None:
        """`cost` is that of some tree, and sets the scale."""
        clusters = len(graph.member_start) - 1
        floors = np.minimum.reduceat(graph.vertex_cost[graph.members], graph.member_start[:-1])
        self.offset = (clusters - 1) * Fraction(graph.cheapest) + sum(map(Fraction, floors))
        edge = max(float(Fraction(cost) - self.offset) / clusters, 1e-250)
        self.cells = Cells.of_clusters(
            graph, schedule.unit_near(edge), keep_twins=trail is not None
        )
        self.trail = trail
        if trail is not None:
            left_out = floors + graph.cheapest * (np.arange(clusters) != root)
            nodes = np.arange(len(graph.members) + 1)
            trail.restate(Terms(nodes, self.cells.unit, left_out))
        self.root = root
        self.team = team
        self.stop = stop
        self.bound = -math.inf
        self.schedule = schedule.Schedule(schedule.FIRST_TEMPERATURE * edge / self.cells.unit)
        self.potentials = zero_potentials(np.arange(clusters + 1), np.arange(clusters))
        self.mass = np.ones(clusters)
        self.core_size = 0
        self.work = 0.0
        self._level = np.full(clusters, -np.inf)  # the least reduced costs of the last core
        self._own = (
            (graph.vertex_cost - floors[graph.cluster_of]) / self.cells.unit * (1 - 2.0**-50)
        )
        for _ in range(FIRST_SPLITS):
            self._split(np.ones(len(self.mass), np.bool_))

    def in_units(self, cost: float) -> float:
        """A cost of a tree in the dual's terms, rounded up."""
        return math.nextafter(
            float((Fraction(cost) - self.offset) / Fraction(self.cells.unit)), math.inf
        )

    def as_cost(self, bound: float) -> Fraction:
        return self.offset + Fraction(bound) * Fraction(self.cells.unit)

    def rounded(self) -> Rounded:
        return rounded(self.potentials.value, 1.0, len(self.cells.graph.member_start) - 1)

    def step(self, cutoff: float) -> None:
        """Price, climb, split, cool. The bound holds for every tree on the cells' vertices."""
        temperature = self.schedule.temperature
        width = schedule.CORE_WIDTH * temperature
        while (
            not self.stop[0]
            and (priced := self._cheap_arcs(width, MOST_CORE_ARCS, self._level)) is None
        ):
            self._level = np.full_like(self._level, -np.inf)
            width = width / 2 if width > temperature / 100 else -1.0
        if self.stop[0] or priced is None:
            return
        arcs, prices = priced
        self.bound, self.core_size = max(self.bound, prices.bound), len(arcs.cost)
        if self.trail is not None:
            self.trail.note_if_best(prices.bound, lambda: self._pricing(prices))
        if math.isinf(self.bound):
            return
        start = arcs.in_start[arcs.node_start].astype(np.int64)
        core = Core(
            arcs.tail, arcs.head, arcs.cost.astype(np.float32), start, np.arange(len(start) - 1)
        )
        x, self._level = climb(
            core, self.potentials, temperature, schedule.STEPS, self.team, self.stop
        )
        self.work += schedule.work_of(len(x), len(self.mass) ** 2 // BLOCK, len(start))
        self.mass = np.bincount(arcs.head, x, len(self.mass)).astype(np.float64)
        loss = self.mass * self.cells.extents() / self.cells.unit
        order = np.argsort(loss, kind="stable")
        coarse = order[np.cumsum(loss[order]) > COARSENESS * temperature * (len(start) - 1)]
        chosen = np.isin(np.arange(len(loss)), coarse[::-1][: max(MOST_CELLS - len(loss), 0)])
        self.schedule.record(prices.bound, float((x * prices.excess).sum()), cutoff)
        if chosen.any():
            self._split(chosen)

    def has_settled(self, cutoff: float) -> bool:
        highest = float(np.nanmax(np.abs(self.potentials.value), initial=0.125))
        return self.schedule.has_settled(cutoff - self.bound, highest)

    def heaviest_cells(self) -> Ints:
        cluster = self.cells.cluster
        return np.lexsort((-self.mass, cluster))[np.flatnonzero(np.diff(cluster, prepend=-1))]

    def affordable_edges(self, cutoff: float, most: int) -> Ints | None:
        """The edges between vertices that a tree within the cutoff can use; None if over `most`.

        It must pay an arc's excess, that of a path to its tail, and what its cells understate.
        """
        bound = self._cheap_arcs(-1.0, 0)
        assert bound is not None
        slack = (cutoff - bound[1].bound) * (1 + 2.0**-40)
        if (priced := self._cheap_arcs(slack, most) if slack >= 0 else bound) is None:
            return None
        arcs, prices = priced
        spare = slack - prices.excess - distances(arcs, prices.excess)[arcs.tail]
        edges = vertex_edges(self.cells, arcs, spare, most, self.stop)
        if self.trail is not None and edges is not None:
            self.trail.note(self._pricing(prices)())
        return edges

    def potentials_of(self, vertices: Ints) -> Potentials:
        """Those of the vertices' cells, and the source's."""
        cell = np.zeros(len(self._own), np.int64)
        cell[self.cells.vertices] = np.repeat(np.arange(len(self.mass)), np.diff(self.cells.start))
        return self.potentials.of(np.append(cell[vertices], -1))

    def halves(self) -> tuple[Flags, Flags]:
        """The cells of two subproblems, which share out the most scattered cluster."""
        cluster, cells = self.cells.cluster, self.cells
        if len(cluster) == cluster[-1] + 1:
            raise InputError("too many edges are tied for a proof; use the heuristic")
        place = cells.features[cells.vertices[cells.start[:-1]]]
        firsts, weight = np.flatnonzero(np.diff(cluster, prepend=-1)), self.mass[:, None] + 1e-6
        mean = np.add.reduceat(place * weight, firsts) / np.add.reduceat(weight, firsts)
        scatter = np.add.reduceat((place - mean[cluster]) ** 2 * weight, firsts)
        scatter[np.bincount(cluster) == 1] = -1.0
        chosen, axis = np.unravel_index(scatter.argmax(), scatter.shape)
        inside = np.flatnonzero(cluster == chosen)
        inside = inside[np.argsort(place[inside, axis], kind="stable")]
        low = np.clip((place[inside, axis] < mean[chosen, axis]).sum(), 1, len(inside) - 1)
        first, second = (~np.isin(np.arange(len(cluster)), out) for out in np.split(inside, [low]))
        return first, second

    def restricted(self, kept: Flags, cutoff: float, trail: Trail | None) -> CellDual:
        child = object.__new__(CellDual)
        vars(child).update(vars(self))
        child.cells, child.mass = self.cells.restricted(kept, self.team, self.stop), self.mass[kept]
        child.potentials = self.potentials.of(np.append(kept, True))
        child.schedule = schedule.Schedule(self.schedule.reheated(cutoff - self.bound))
        child.trail = trail
        return child

    def _pricing(self, prices: Prices) -> Callable[[], Pricing]:
        """Each vertex has the potentials of its cell."""
        nodes, sizes = (
            np.append(self.cells.vertices, len(self._own)),
            [*np.diff(self.cells.start), 1],
        )
        steps, grid = self.rounded()
        return lambda: flow_pricing(
            range(len(prices.least)), nodes, np.repeat(steps, sizes, axis=0), grid, prices.least
        )

    def _cheap_arcs(
        self, width: float, most: int, level: Floats | None = None
    ) -> tuple[Arcs, Prices] | None:
        table = table_of(self.cells, self.cells.least(self._own), self.root, self.rounded())
        level = np.full_like(self._level, -np.inf) if level is None else level
        return cheap_arcs(table, width, level, self.heaviest_cells(), most, self.team)

    def _split(self, chosen: Flags) -> None:
        self.cells, parent = self.cells.split(chosen, self.team, self.stop)
        self.potentials, self.mass = self.potentials.of(np.append(parent, -1)), self.mass[parent]
