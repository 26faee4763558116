"""Arcs in a list, from which reduced-cost fixing removes more and more."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gmst_opt.bounds.flow import schedule
from gmst_opt.bounds.flow.arcs.source import ArcSource
from gmst_opt.bounds.flow.ascent import Core
from gmst_opt.bounds.flow.multipliers.base import PricedCore
from gmst_opt.bounds.flow.pricing import Rounded, flow_prices
from gmst_opt.bounds.flow.variables import Variables
from gmst_opt.bounds.proof_log import WORTH_FIXING, Pricing, ProofLog, flow_pricing
from gmst_opt.bounds.reduced_costs import ReducedCosts, surviving_arcs
from gmst_opt.bounds.splitting import Split, Splitter
from gmst_opt.core.arrays import Flags, Floats, Ints, Singles
from gmst_opt.graph.digraph import Arcs, Digraph, keep_arcs
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.solution import Statistics
from gmst_opt.runtime.workers import ThreadPool

# Fixing runs Dijkstra over all arcs, and the gap changes slowly.
FIX_EVERY = 4
# In regions, on more arcs than this, fixing waits until it would remove that share of them.
FEW_ARCS, LEAST_FIXED = 30_000, 0.02


class ListedArcs(ArcSource):
    """`arcs` are some of the digraph's."""

    def __init__(self, digraph: Digraph, arcs: Arcs, log: ProofLog | None = None) -> None:
        self.digraph = digraph
        self.arcs = arcs
        self.log = log
        self.x = np.zeros(len(arcs.cost))
        self.reduced = ReducedCosts(-math.inf, np.empty(0), np.empty(0))  # of the last round
        self._rounds = 0

    @property
    def size(self) -> int:
        return len(self.arcs.cost)

    def price(
        self,
        variables: Variables,
        temperature: float,
        level: Floats,
        cutoff: float,
        workers: ThreadPool,
    ) -> PricedCore:
        self.reduced, costs = self._price_and_fix(variables, cutoff, workers)
        arcs, (bound, excess, least) = self.arcs, self.reduced
        # An arc that sat out may have become far too cheap, and must not push the last core out.
        fall = np.maximum(level * variables.unit - least, 0)
        width = schedule.CORE_WIDTH * variables.temperatures(temperature) + fall
        firsts = arcs.in_start[arcs.node_start]
        in_core = excess <= np.repeat(width, np.diff(firsts))
        inside = np.flatnonzero(in_core)
        core = Core(
            arcs.tail[inside],
            arcs.head[inside],
            np.minimum(costs[inside] / variables.unit, 1e30).astype(np.float32),
            np.searchsorted(inside, firsts),
            variables.commodity,
        )
        work = schedule.work_of(len(inside), 2 * len(excess), variables.potentials.value.shape[1])
        return PricedCore(bound, core, excess[inside], arcs.group_of, in_core, work)

    def take(
        self,
        variables: Variables,
        priced: PricedCore,
        x: Singles,
        temperature: float,
        workers: ThreadPool,
    ) -> None:
        self.x = np.zeros(self.size)
        self.x[priced.in_core] = x
        self._rounds += 1
        variables.multipliers.separate(self.arcs, self.x, self._rounds)

    def weights(self, vertices: int) -> Floats:
        return self.digraph.weights_of(self.arcs, self.x, vertices)

    def report(self, statistics: Statistics) -> None:
        statistics.root_arcs = self.size
        statistics.root_rounds = self._rounds

    def pairs(self, variables: Variables, cutoff: float) -> Ints:
        return self.digraph.pairs_of(self.arcs)

    def split(self, problem: Problem, probe: Callable[[Splitter], Ints | None]) -> Split | None:
        splitter = Splitter(problem, self.digraph, self.arcs, self.x)
        if not splitter.is_open.any():
            return None
        side = probe(splitter)
        if side is None:
            side = splitter.side_of(splitter.most_important(self._load()))
        return splitter.split(side)

    def restricted(self, variables: Variables, kept: Flags, log: ProofLog | None) -> ListedArcs:
        variables.keep_arcs(kept)
        return ListedArcs(self.digraph, keep_arcs(self.arcs, kept), log)

    def shrink(self) -> int:
        self.x = np.empty(0)
        self.reduced = self.reduced._replace(excess=np.empty(0))
        return 18 * self.size + 10_000

    def _load(self) -> Floats:
        """The cost of the arcs that x has at each group."""
        arcs, paid = self.arcs, self.x * self.arcs.cost
        count = len(arcs.is_terminal) + 1
        leaving = np.bincount(arcs.group_of[arcs.tail], paid, count)
        entering = np.bincount(arcs.group_of[arcs.head], paid, count)
        return np.add(leaving, entering, dtype=np.float64)[:-1]

    def _price_and_fix(
        self, variables: Variables, cutoff: float, workers: ThreadPool
    ) -> tuple[ReducedCosts, Floats]:
        potentials, log = variables.rounded(), self.log
        reduced, costs = self._price(variables, potentials, workers)
        if self._is_fixing_due(variables, reduced, cutoff - reduced.bound):
            kept = surviving_arcs(self.arcs, reduced, cutoff)
            if log is None or kept.mean() < WORTH_FIXING:
                if log is not None:
                    log.note(listed_pricing(self.arcs, potentials, reduced.least))
                self.arcs = keep_arcs(self.arcs, kept)
                variables.keep_arcs(kept)
                reduced, costs = self._price(variables, potentials, workers)
        if log is not None:
            pricing = partial(listed_pricing, self.arcs, potentials, reduced.least)
            log.note_if_best(reduced.bound, lambda: pricing)
        return reduced, costs

    def _price(
        self, variables: Variables, potentials: Rounded, workers: ThreadPool
    ) -> tuple[ReducedCosts, Floats]:
        costs, constant = variables.multipliers.arc_costs(self.arcs)
        reduced = flow_prices(
            self.arcs._replace(cost=costs), potentials, variables.regions, workers
        )
        return reduced._replace(bound=reduced.bound + constant), costs

    def _is_fixing_due(self, variables: Variables, reduced: ReducedCosts, gap: float) -> bool:
        if self._rounds % FIX_EVERY or not 0 <= gap < math.inf:
            return False
        # The gap grows with the instance and an arc's excess does not, so on many it is often idle.
        is_large = variables.regions is not None and self.size >= FEW_ARCS
        return not is_large or bool((reduced.excess > gap).mean() > LEAST_FIXED)


def listed_pricing(arcs: Arcs, potentials: Rounded, least: Floats) -> Pricing:
    """With the potentials of the nodes that still have an arc."""
    used = np.diff(arcs.in_start) > 0
    used[arcs.tail] = used[-1] = True
    return flow_pricing(
        np.flatnonzero(arcs.is_terminal).tolist(),
        np.flatnonzero(used),
        potentials.steps[used],
        potentials.grid,
        least,
    )
