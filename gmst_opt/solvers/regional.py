"""A proof for many clusters or vertices: flows in regions, with the search going on beside them."""

import itertools
import logging
from collections.abc import Callable

import numpy as np

from gmst_opt.bounds.flows import schedule
from gmst_opt.bounds.flows.box_dual import BoxDual
from gmst_opt.bounds.flows.dual import FlowDual
from gmst_opt.bounds.flows.regional_dual import RegionalDual
from gmst_opt.bounds.flows.zoning import usual_costs, zoning_of
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import TooLargeError
from gmst_opt.core.instance import costs_of
from gmst_opt.graph.costs import MATRIX, cheapest_vertices
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.workers import Team, in_order
from gmst_opt.solvers.branching import BranchAndBound
from gmst_opt.solvers.cells import cutoff_of
from gmst_opt.solvers.primal import Primal, Record
from gmst_opt.solvers.root import STREAMS, reduced_digraph
from gmst_opt.solvers.stages import Boxed, Listed, Stage

log = logging.getLogger(__name__)
# Of compact clusters, the reduction leaves about this many arcs for each pair of vertices in one.
ARCS_A_PAIR = 4
# Boxes come first where a vertex's cluster holds this many on average.
LEAST_BOX_SIZE = 24
# After this many rounds, every thread searches. That takes about a third of the time.
SEARCH_EVERY = 8
# Under geometry, all searches but one in this many start from a rounding; without, only that one.
ITERATION_EVERY = 4
# Each pass takes twice the steps a round, and twice the searches, up to this factor.
MOST_EFFORT = 8
# A pass makes headway if it closes this share of the gap.
HEADWAY = 0.1
# In usual edges: branching soon closes a gap below the first, and has no chance above the second.
NARROW_GAP, HOPELESS_GAP = 0.1, 2.0
# Potentials are as high as the longest edge, and in single precision. Beyond this many usual edges,
# they lose a part of each that no branching wins back.
WIDEST_RANGE = 2**9


class RegionalProof:
    """The run must have a tree. Unless it `searches`, that tree stays as it is."""

    def __init__(self, problem: Problem, primal: Primal, team: Team, searches: bool) -> None:
        self.problem = problem
        self.primal = primal
        self.run = primal.run
        self.team = team
        self.searches = searches
        primal.is_behind = False
        self.stage: Stage | None = None
        self._is_local = primal.plus.setting.is_local
        self._effort = 1
        graph, tree = problem.graph, self.run.best
        assert tree is not None
        costs, near = (
            costs_of(problem.instance, tree.edges) - graph.cheapest,
            primal.plus.improver.near,
        )
        ends, size = graph.cluster_of[tree.edges], len(graph.members) / graph.clusters
        self._zoning = zoning_of(near, ends, costs, problem.root, size)
        own = (
            graph.vertex_cost[tree.vertices]
            - cheapest_vertices(graph)[graph.cluster_of[tree.vertices]]
        )
        self._edge = max(float(usual_costs(costs).mean() + own.mean()), 1e-250)
        self.is_precise = costs.max() <= WIDEST_RANGE * self._edge
        self._tasks = itertools.count(1)

    def solve_root(self) -> None:
        """Anneal on boxes if the clusters are large, and then on the edges if they fit."""
        graph, run = self.problem.graph, self.run
        pairs = int((np.diff(graph.member_start).astype(np.int64) ** 2).sum())
        fits = self._is_local and ARCS_A_PAIR * pairs <= limits.ARCS
        if graph.storage >= MATRIX or (fits and pairs < LEAST_BOX_SIZE * len(graph.members)):
            if self._anneal_listed(None):
                return
            fits = False
        run.enter("cells")
        boxes = BoxDual(graph, self._zoning, self._edge, self.team, run.stop)
        self._anneal(Boxed(boxes, run))
        if fits and not run.stopped:
            self._anneal_listed(boxes)

    def finish(self) -> None:
        """Branch if that has a chance. Otherwise narrow the gap: for as long as a time limit
        allows, or without one for as long as it makes headway."""
        run, stage, gains = self.run, self.stage, True
        while stage is not None and not run.stopped and not stage.is_closed():
            if isinstance(stage, Listed) and self._gap() <= HOPELESS_GAP:
                stage.dual.seek_cuts()
                BranchAndBound(stage.digraph, self.primal, run).solve(stage.dual)
                return
            if not gains and self._effort == MOST_EFFORT and run.options.time_limit is None:
                log.warning("the gap is too wide for a proof; a time limit keeps the search going")
                return
            gains = self._anneal_again(stage)

    def _anneal_listed(self, boxes: BoxDual | None) -> bool:
        """False if the edges are too many."""
        run = self.run
        try:
            digraph = reduced_digraph(self.problem, run)
        except TooLargeError:
            return False
        if digraph is None:
            return True
        if boxes is None:
            total = (run.cost - digraph.offset) / digraph.unit
            edge = max(min(total / self.problem.graph.clusters, self._edge / digraph.unit), 1e-250)
            unit, heat = schedule.unit_near(edge), schedule.FIRST_TEMPERATURE * edge
            potentials = self._zoning.potentials(digraph.arcs.group_of, unit * digraph.unit)
        else:
            potentials, unit = boxes.potentials_of(digraph.vertex[:-1]), boxes.unit / digraph.unit
            heat = boxes.schedule.reheated(cutoff_of(boxes, run) - boxes.bound) * unit
        flows = FlowDual.rescaled(digraph.arcs, potentials, unit, heat, run.stop)
        self._anneal(
            Listed(digraph, RegionalDual.within(self._zoning.regions, flows), run, self.team)
        )
        return True

    def _anneal(self, stage: Stage) -> None:
        self.stage, self._effort = stage, 1
        self._cool(stage)
        while not self.run.stopped and self._gap() > NARROW_GAP and self._anneal_again(stage):
            pass

    def _anneal_again(self, stage: Stage) -> bool:
        """A slower pass; whether it made headway."""
        before, self._effort = self._gap(), min(2 * self._effort, MOST_EFFORT)
        stage.reheat(self._effort * schedule.STEPS)
        self._cool(stage)
        return self._gap() < (1 - HEADWAY) * before

    def _cool(self, stage: Stage) -> None:
        # Without geometry a search is so slow that the first pass does not wait for any.
        searches = self.searches and (self._is_local or self._effort > 1)
        for rounds in itertools.count(1):
            settled = self.run.stopped or stage.step()
            if self.run.stopped or stage.is_closed():
                return
            if searches and (settled or rounds % SEARCH_EVERY == 0):
                before = self.run.cost
                self._search(stage.heaviest_vertices().astype(np.int32))
                settled = settled and self.run.cost == before
            if settled:
                return

    def _search(self, vertices: Ints) -> None:
        run, tasks = self.run, itertools.islice(self._tasks, self._effort * self.team.threads)

        def next_task() -> Callable[[], Record] | None:
            if (number := next(tasks, None)) is None:
                return None
            rng = generator(run.options.seed, 4 * STREAMS + number)
            if (number % ITERATION_EVERY == 0) == self._is_local:
                return self.primal.iteration(rng)
            return self.primal.polisher(vertices, rng)

        for record in in_order(next_task, self.team.threads, run.stop):
            record()

    def _gap(self) -> float:
        """In usual edges."""
        return (self.run.cost - self.run.bound) / self._edge
