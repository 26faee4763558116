"""A proof for many clusters or vertices: flows in regions, with the search going on beside them."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

import numpy as np

from gmst_opt.bounds import schedule
from gmst_opt.bounds.flows.dual import FlowDual
from gmst_opt.bounds.regions.box_dual import BoxDual
from gmst_opt.bounds.regions.dual import RegionalDual
from gmst_opt.bounds.regions.layout import Layout, layout_of, usual_costs
from gmst_opt.core import limits
from gmst_opt.core.errors import TooLargeError
from gmst_opt.core.instance import costs_of
from gmst_opt.graph.costs import MATRIX, cheapest_vertices
from gmst_opt.graph.digraph import home_clusters
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.workers import Team
from gmst_opt.solvers.branching import BranchAndBound
from gmst_opt.solvers.cells import cutoff_of
from gmst_opt.solvers.escort import Escort
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.root import reduced_digraph
from gmst_opt.solvers.stages import Boxed, Listed, Stage

# Of compact clusters, the reduction leaves about this many arcs for each pair of vertices in one.
ARCS_A_PAIR = 4
# Boxes come first where a vertex's cluster holds this many on average.
LEAST_BOX_SIZE = 24
# After this many rounds, every thread searches. That takes about a third of the time.
SEARCH_EVERY = 8
# Each pass takes twice the steps a round, and twice the searches, up to this factor.
MOST_EFFORT = 8
# A pass makes headway if it closes this share of the gap.
HEADWAY = 0.1
# In usual edges: branching soon closes a gap below the first, and has no chance above the second.
NARROW_GAP, HOPELESS_GAP = 0.1, 2.0
# Between the two, it needs many open subproblems, and each keeps a copy of its arcs.
MOST_BRANCHED_ARCS = 300_000
# Potentials are as high as the longest edge, and in single precision. Beyond this many usual edges,
# they lose a part of each that no branching wins back.
WIDEST_RANGE = 2**9


@contextmanager
def regional_proof(problem: Problem, primal: Primal, searches: bool) -> Iterator["RegionalProof"]:
    """The run must have a tree. Unless the proof `searches`, that tree stays as it is."""
    threads = primal.run.options.threads
    with ExitStack() as stack:
        escort = stack.enter_context(closing(Escort(primal))) if searches else None
        team = stack.enter_context(Team(escort.threads_left if escort else threads))
        yield RegionalProof(problem, primal, escort, team)


class RegionalProof:
    def __init__(self, problem: Problem, primal: Primal, escort: Escort | None, team: Team) -> None:
        self.problem = problem
        self.primal = primal
        self.run = primal.run
        self.escort = escort
        self.team = team
        self.stage: Stage | None = None
        self._effort = 1
        graph, tree = problem.graph, self.run.best
        assert tree is not None
        costs = costs_of(problem.instance, tree.edges) - graph.cheapest
        self._tree = graph.cluster_of[tree.edges], costs
        floors = cheapest_vertices(graph)[graph.cluster_of[tree.vertices]]
        usual = usual_costs(costs).mean() + (graph.vertex_cost[tree.vertices] - floors).mean()
        self._edge = max(float(usual), 1e-250)
        self.is_precise = costs.max() <= WIDEST_RANGE * self._edge

    def solve_root(self) -> None:
        """Anneal on boxes if the clusters are large, and then on the edges if they fit."""
        graph, run, is_local = self.problem.graph, self.run, self.primal.plus.setting.is_local
        run.enter("regions")
        near, size = self.primal.plus.improver.near, len(graph.members) / graph.clusters
        if (layout := layout_of(near, *self._tree, self.problem.root, size, run.stop)) is None:
            return
        if graph.storage >= MATRIX or self.problem.at_least_one:
            self._anneal_listed(layout, None)
            return
        pairs = int((np.diff(graph.member_start).astype(np.int64) ** 2).sum())
        fits = is_local and ARCS_A_PAIR * pairs <= limits.ARCS
        if fits and pairs < LEAST_BOX_SIZE * len(graph.members):
            with suppress(TooLargeError):
                self._anneal_listed(layout, None)
                return
            fits = False
        run.enter("cells")
        boxes = BoxDual(graph, layout, self._edge, self.team, run.stop)
        if not is_local:
            boxes.split_fully()
        self._anneal(Boxed(boxes, run))
        if fits and not run.stopped:
            with suppress(TooLargeError):
                self._anneal_listed(layout, boxes)

    def finish(self) -> bool:
        """Branch if that has a chance. Otherwise narrow the gap: for as long as a time limit
        allows, or without one for as long as it makes headway. False if it gave up."""
        run, stage, gains = self.run, self.stage, True
        while stage is not None and not run.stopped and not stage.is_closed():
            if isinstance(stage, Listed) and self._is_worth_branching(stage):
                stage.dual.seek_cuts()
                if self.escort is not None:
                    self.escort.close()
                BranchAndBound(stage.digraph, self.primal, run).solve(stage.dual)
                break
            if not gains and self._effort == MOST_EFFORT and run.options.time_limit is None:
                return False
            gains = self._anneal_again(stage)
        return True

    def _is_worth_branching(self, stage: Listed) -> bool:
        is_small = len(stage.dual.arcs.cost) <= MOST_BRANCHED_ARCS
        return self._gap() <= (HOPELESS_GAP if is_small else NARROW_GAP)

    def _anneal_listed(self, layout: Layout, boxes: BoxDual | None) -> None:
        run = self.run
        if (digraph := reduced_digraph(self.problem, run)) is None:
            return
        arcs = digraph.arcs
        if self.problem.at_least_one:
            layout = layout.on_groups(
                home_clusters(self.problem.graph, self.problem.root), arcs.is_terminal
            )
        if boxes is None:
            above = (run.cost - digraph.offset) / self.problem.graph.clusters
            edge = max(min(above, self._edge) / digraph.unit, 1e-250)
            unit, heat = schedule.unit_near(edge), schedule.FIRST_TEMPERATURE * edge
            potentials = layout.potentials(arcs.group_of, unit * digraph.unit)
        else:
            potentials, unit = boxes.potentials_of(digraph.vertex[:-1]), boxes.unit / digraph.unit
            heat = boxes.schedule.reheated(cutoff_of(boxes, run) - boxes.bound) * unit
        flows = FlowDual.rescaled(arcs, potentials, unit, heat, run.stop)
        self._anneal(Listed(digraph, RegionalDual.within(layout.regions, flows), run, self.team))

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
        for rounds in itertools.count(1):
            settled = self.run.stopped or stage.step()
            if self.run.stopped or stage.is_closed():
                return
            if self.escort is not None and (settled or rounds % SEARCH_EVERY == 0):
                before = self.run.cost
                self._search(stage, self.escort)
                settled = settled and self.run.cost == before
            if settled:
                return

    def _search(self, stage: Stage, escort: Escort) -> None:
        # The search with junctions takes time in the square of the clusters, and gains little.
        primal, with_junctions = self.primal, self.problem.at_least_one and self._effort > 1
        iteration = partial(primal.iteration, with_junctions=with_junctions)
        escort.take_turn(stage.rounder(primal, with_junctions), iteration, self._effort)

    def _gap(self) -> float:
        """In usual edges."""
        return (self.run.cost - self.run.bound) / self._edge
