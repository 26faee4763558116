"""The flow dual on a matrix of cells, with a column of potentials for every cluster."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from fractions import Fraction

import numpy as np

from gmst_opt.bounds import schedule
from gmst_opt.bounds.cells.annealing import CellAnnealing, ceiling_of, offset_of
from gmst_opt.bounds.cells.edges import edges_between
from gmst_opt.bounds.cells.partition import Cells
from gmst_opt.bounds.cells.pricing import cheap_arcs, table_of, vertex_edges
from gmst_opt.bounds.flows.ascent import zero_potentials
from gmst_opt.bounds.flows.pricing import Rounded, rounded
from gmst_opt.bounds.proof_log import Pricing, ProofLog, Terms, flow_pricing
from gmst_opt.bounds.reduced_costs import ReducedCosts, distances
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.core.errors import TooLargeError
from gmst_opt.graph.costs import Graph, cheapest_vertices
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.lanes import BLOCK
from gmst_opt.runtime.workers import Team

# Their edges take 4 bytes a pair, twice over while they are split: 1.6 GB.
MOST_CELLS = 14_000
# At 50 bytes each. Where more are nearly tied, the core is narrowed.
MOST_CORE_ARCS = 6_000_000


class CellDual(CellAnnealing):
    """For a graph of coordinates or a matrix. It can list the edges that a better tree may use."""

    most_cells = MOST_CELLS

    def __init__(
        self,
        graph: Graph,
        root: int,
        cost: float,
        team: Team,
        stop: Flags,
        log: ProofLog | None = None,
    ) -> None:
        """`cost` is that of the best tree, or infinite, and sets the scale."""
        clusters = graph.clusters
        above = Fraction(cost) - offset_of(graph) if cost < np.inf else ceiling_of(graph) / 2
        edge = max(float(above) / clusters, 1e-250)
        super().__init__(graph, edge, team, stop)
        self.cells = Cells.of_clusters(graph, keep_twins=log is not None)
        self.between: Singles = np.empty((clusters, 0), np.float32)
        self.log = log
        if log is not None:
            left_out = cheapest_vertices(graph) + graph.cheapest * (np.arange(clusters) != root)
            log.rename(Terms(np.arange(len(graph.members) + 1), self.unit, left_out))
        self.root = root
        self.potentials = zero_potentials(np.arange(clusters + 1), np.arange(clusters))
        self.work = 0.0
        self._split_first()

    def rounded(self) -> Rounded:
        return rounded(self.potentials.value, 1.0, self.cells.graph.clusters)

    def surviving_edges(self, cutoff: float, most: int) -> Ints | None:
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
        edges = vertex_edges(self.cells, self.between, self.unit, arcs, spare, most, self.stop)
        if self.log is not None and edges is not None:
            self.log.note(self._pricing(prices)())
        return edges

    def halves(self) -> tuple[Flags, Flags]:
        """The cells of two subproblems, which share out the most scattered cluster."""
        cluster, cells = self.cells.cluster, self.cells
        if len(cluster) == cluster[-1] + 1:
            raise TooLargeError("too many edges are tied for a proof")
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

    def restricted(self, kept: Flags, cutoff: float, log: ProofLog | None) -> CellDual:
        child = copy(self)
        child.cells, child.mass = self.cells.restricted(kept), self.mass[kept]
        child._follow(np.flatnonzero(kept), np.zeros(kept.sum(), np.bool_))
        child.potentials = self.potentials.of(np.append(kept, True))
        child.reheat(cutoff)
        child.log = log
        if log is not None:  # a checker drops the arcs out of the other half only at a pricing
            log.note(Pricing([], 1.0, np.zeros(len(self._level))))
        return child

    def _pricing(self, prices: ReducedCosts) -> Callable[[], Pricing]:
        """Each vertex has the potentials of its cell."""
        nodes = np.append(self.cells.vertices, len(self._own))
        sizes = [*np.diff(self.cells.start), 1]
        steps, grid = self.rounded()
        return lambda: flow_pricing(
            range(len(prices.least)), nodes, np.repeat(steps, sizes, axis=0), grid, prices.least
        )

    def _cheap_arcs(
        self, width: float, most: int, level: Floats | None = None
    ) -> tuple[Arcs, ReducedCosts] | None:
        table = table_of(self.cells, self.between, *self._at_ends(), self.root, self.rounded())
        level = np.full_like(self._level, -np.inf) if level is None else level
        return cheap_arcs(table, width, level, self.heaviest_cells(), most, self.team)

    def _core(self) -> tuple[Arcs, ReducedCosts] | None:
        temperature = self.schedule.temperature
        width = schedule.CORE_WIDTH * temperature
        while (
            not self.stop[0]
            and (priced := self._cheap_arcs(width, MOST_CORE_ARCS, self._level)) is None
        ):
            self._level = np.full_like(self._level, -np.inf)
            width = width / 2 if width > temperature / 100 else -1.0
        if self.stop[0] or priced is None:
            return None
        arcs, prices = priced
        if self.log is not None:
            self.log.note_if_best(prices.bound, lambda: self._pricing(prices))
        pairs, groups = len(self.mass) ** 2 // BLOCK, len(self._level) + 1
        self.work += schedule.work_of(len(arcs.cost), pairs, groups)
        return priced

    def _follow(self, parent: Ints, fresh: Flags) -> None:
        fresh = fresh | (self.between.size == 0)
        self.between = edges_between(
            self.cells, self.unit, self.between, parent, fresh, self.team, self.stop
        )
