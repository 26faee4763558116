"""Arcs between cells, whose edges stand in a matrix. Every cluster has a column to itself."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np

from gmst_opt.bounds.flow import schedule
from gmst_opt.bounds.flow.arcs.aggregated import AggregatedArcs
from gmst_opt.bounds.flow.arcs.cells import Cells
from gmst_opt.bounds.flow.arcs.matrix_edges import edges_between
from gmst_opt.bounds.flow.arcs.matrix_pricing import cheap_arcs, table_of, vertex_edges
from gmst_opt.bounds.flow.multipliers.base import PricedCore
from gmst_opt.bounds.flow.variables import Variables
from gmst_opt.bounds.proof_log import Pricing, ProofLog, Terms, flow_pricing
from gmst_opt.bounds.reduced_costs import ReducedCosts, distances
from gmst_opt.bounds.splitting import Split, Splitter
from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.core.errors import TooLargeError
from gmst_opt.graph.costs import Graph, cheapest_vertices
from gmst_opt.graph.digraph import Arcs
from gmst_opt.problem.problem import Problem
from gmst_opt.runtime.lanes import BLOCK
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool

# Their edges take 4 bytes a pair, twice over while they are split: 1.6 GB.
MOST_CELLS = 14_000
# At 50 bytes each. Where more are nearly tied, the core is narrowed.
MOST_CORE_ARCS = 6_000_000
NO_ARCS = -1.0  # the width of a core, where only the bound is wanted


class CellMatrix(AggregatedArcs):
    """For a graph of coordinates or a matrix. It can list the edges that a better tree may use."""

    most_cells = MOST_CELLS

    def __init__(
        self, graph: Graph, root: int, edge: float, stop: Flags, log: ProofLog | None = None
    ) -> None:
        super().__init__(Cells.of_clusters(graph, keep_twins=log is not None), root, edge, stop)
        self._between: Singles = np.empty((graph.clusters, 0), np.float32)
        self.log = log
        if log is not None:
            is_linked = np.arange(graph.clusters) != root
            left_out = cheapest_vertices(graph) + graph.cheapest * is_linked
            nodes = np.arange(len(graph.members) + 1 + len(self._optional))
            log.rename(Terms(nodes, self.unit, left_out))

    def price(
        self,
        variables: Variables,
        temperature: float,
        level: Floats,
        cutoff: float,
        workers: ThreadPool,
    ) -> PricedCore | None:
        width = schedule.CORE_WIDTH * temperature
        found = self._cheap_arcs(variables, width, MOST_CORE_ARCS, workers, level)
        while found is None and not self.stop[0]:
            width = width / 2 if width > temperature / 100 else NO_ARCS
            found = self._cheap_arcs(variables, width, MOST_CORE_ARCS, workers)
        if found is None or self.stop[0]:
            return None
        arcs, reduced = found
        if self.log is not None:
            self.log.note_if_best(reduced.bound, lambda: self._pricing(variables, reduced))
        work = schedule.work_of(len(arcs.cost), len(self.mass) ** 2 // BLOCK, len(level) + 1)
        return self._core_of(arcs, reduced, variables)._replace(work=work)

    def pairs(self, variables: Variables, cutoff: float) -> Ints | None:
        return self.surviving_edges(variables, cutoff, limits.ARCS // 2, ONE_THREAD)

    def surviving_edges(
        self, variables: Variables, cutoff: float, most: int, workers: ThreadPool
    ) -> Ints | None:
        """The edges between vertices that a tree within the cutoff can use; None if over `most`.

        It must pay an arc's excess, that of a path to its tail, and what its cells understate.
        """
        found = self._cheap_arcs(variables, NO_ARCS, 0, workers)
        assert found is not None
        slack = (cutoff - found[1].bound) * (1 + 2.0**-40)
        if slack >= 0:
            found = self._cheap_arcs(variables, slack, most, workers)
        if found is None:
            return None
        arcs, reduced = found
        spare = slack - reduced.excess - distances(arcs, reduced.excess)[arcs.tail]
        edges = vertex_edges(self.cells, self._between, self.unit, arcs, spare, most, self.stop)
        if self.log is not None and edges is not None:
            self.log.note(self._pricing(variables, reduced)())
        return edges

    def split(self, problem: Problem, probe: Callable[[Splitter], Ints | None]) -> Split:
        """Share out the cells of the cluster whose mass is most scattered."""
        cluster, cells = self.cells.cluster, self.cells
        if len(cluster) == cluster[-1] + 1:
            raise TooLargeError("too many edges are tied for a proof")
        place = cells.features[cells.vertices[cells.start[:-1]]]
        firsts = np.flatnonzero(np.diff(cluster, prepend=-1))
        weight = self.mass[:, None] + 1e-6
        mean = np.add.reduceat(place * weight, firsts) / np.add.reduceat(weight, firsts)
        scatter = np.add.reduceat((place - mean[cluster]) ** 2 * weight, firsts)
        scatter[np.bincount(cluster) == 1] = -1.0
        chosen, axis = np.unravel_index(scatter.argmax(), scatter.shape)
        inside = np.flatnonzero(cluster == chosen)
        inside = inside[np.argsort(place[inside, axis], kind="stable")]
        below_mean = (place[inside, axis] < mean[chosen, axis]).sum()
        is_low = np.isin(np.arange(len(cluster)), inside[: np.clip(below_mean, 1, len(inside) - 1)])
        vertices = cells.vertices[np.repeat(is_low, np.diff(cells.start))]
        return Split(vertices, ~is_low, is_low | (cluster != chosen))

    def restricted(self, variables: Variables, kept: Flags, log: ProofLog | None) -> CellMatrix:
        child, parent = copy(self), np.flatnonzero(kept)
        child.cells = self.cells.restricted(kept)
        child.mass = self.mass[kept]
        child.log = log
        variables.take_nodes(parent)
        child._follow(parent, np.zeros(len(parent), np.bool_), ONE_THREAD)
        if log is not None:  # a checker drops the arcs out of the other side only at a pricing
            log.note(Pricing([], 1.0, np.zeros(self.cells.graph.clusters)))
        return child

    def _pricing(self, variables: Variables, reduced: ReducedCosts) -> Callable[[], Pricing]:
        """Each vertex has the potentials of its cell, and each unused node those of the source."""
        others = 1 + len(self._optional)
        nodes = np.append(self.cells.vertices, len(self._own) + np.arange(others))
        sizes = [*np.diff(self.cells.start), others]
        steps, grid = variables.rounded()
        return lambda: flow_pricing(
            range(len(reduced.least)), nodes, np.repeat(steps, sizes, axis=0), grid, reduced.least
        )

    def _cheap_arcs(
        self,
        variables: Variables,
        width: float,
        most: int,
        workers: ThreadPool,
        level: Floats | None = None,
    ) -> tuple[Arcs, ReducedCosts] | None:
        own, at_tail = self._node_costs(variables)
        potentials = variables.rounded()
        table = table_of(self.cells, self._between, own, at_tail, self.root, potentials)
        skips = self._skip_prices(potentials, variables)
        if level is None:
            level = np.full(self.cells.graph.clusters, -np.inf)
        return cheap_arcs(table, skips, width, level, self._heaviest_cells(), most, workers)

    def _follow(self, parent: Ints, fresh: Flags, workers: ThreadPool) -> None:
        fresh = fresh | (self._between.size == 0)
        self._between = edges_between(
            self.cells, self.unit, self._between, parent, fresh, workers, self.stop
        )
