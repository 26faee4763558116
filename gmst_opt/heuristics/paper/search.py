"""One iteration of the paper's GRASP, with or without path relinking."""

import copy
import math
import threading
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.spanning import tree_of
from gmst_opt.heuristics.elite import Elite, Solution, solution_of
from gmst_opt.heuristics.incremental import Incremental, new_incremental
from gmst_opt.heuristics.paper.constructions import Constructions
from gmst_opt.heuristics.paper.memory import AdaptiveMemory, Trial
from gmst_opt.heuristics.paper.moves import local_search, walk
from gmst_opt.problem.params import GraspParameters
from gmst_opt.problem.solution import Statistics
from gmst_opt.runtime.run import Run

# Without any limit, the paper's t is a share of this many iterations.
NOMINAL_ITERATIONS = 200


class GraspIteration(NamedTuple):
    trial: Trial
    local_optimum: Solution
    relinked: list[Solution] | None


class Grasp:
    def __init__(
        self,
        graph: Graph,
        run: Run,
        parameters: GraspParameters,
        relinking: bool,
        iterations: int | None = None,
    ) -> None:
        """`iterations` is the limit that patience is a share of, if not the run's own."""
        self.iterations = iterations or run.params.iterations
        self.graph = graph
        self.run = run
        self.parameters = parameters
        self.relinking = relinking
        self.elite = Elite(parameters.elite_size)
        self.constructions = Constructions(graph, parameters.regions, run.stop)
        names = [name for name in self.constructions.by_name if name in parameters.constructions]
        self.memory = AdaptiveMemory(names, parameters, self._progress)
        self._schedule = self.memory.schedule()
        self._runs: Counter[str] = Counter()
        self._winner: tuple[str | None, float | None] = None, None
        self._relinkings, self._relinking_gain = 0, 0.0
        self._local = threading.local()

    def plan(self, rng: Ints) -> Callable[[], GraspIteration] | None:
        if (trial := next(self._schedule)) is None:
            return None
        name, alpha, _ = trial
        self.run.enter(self.memory.phase)
        self._runs[name] += 1
        may_relink = self.relinking and self._runs.total() >= self.parameters.relink_from
        elite = copy.copy(self.elite)

        def iteration() -> GraspIteration:
            optimum = self._improved(self.constructions.by_name[name](alpha, rng), rng)
            relinked = None
            if may_relink and elite.members:
                best = elite.members[0].cost
                if optimum.cost <= best + abs(best) * self.parameters.relink_within / 100:
                    relinked = self._relink(optimum, elite, rng)
            return GraspIteration(trial, optimum, relinked)

        return iteration

    def absorb(self, outcome: GraspIteration) -> bool:
        improved = self._admit(outcome.local_optimum)
        before = self.run.cost
        for solution in outcome.relinked or []:
            improved |= self._admit(solution)
        self._relinkings += outcome.relinked is not None
        self._relinking_gain += before - self.run.cost if math.isfinite(before) else 0
        self.memory.record(outcome.trial, outcome.local_optimum.cost, improved)
        if improved:
            self._winner = outcome.trial.construction, outcome.trial.alpha
        return improved

    def report(self, statistics: Statistics) -> None:
        statistics.best_construction = self._winner[0]
        statistics.best_alpha = self._winner[1]
        statistics.construction_runs = dict(self._runs)
        statistics.trained_constructions = self.memory.favourites
        statistics.trained_alpha = self.memory.alpha
        statistics.diversifications = self.memory.diversifications
        statistics.relinkings = self._relinkings
        statistics.relinking_gain = self._relinking_gain

    def _progress(self) -> float:
        """Iterations take precedence over time, so that a seed fixes the whole run."""
        options = self.run.params
        if self.iterations is None and options.time_limit:
            return self.run.seconds / options.time_limit
        return self.run.iterations / (self.iterations or NOMINAL_ITERATIONS)

    def _admit(self, solution: Solution) -> bool:
        is_best = not self.elite.members or solution.cost < self.elite.members[0].cost
        self.elite.admit(solution)
        if is_best:
            self.run.offer(tree_of(self.run.problem, solution.vertices, solution.parent))
        return is_best

    def _state(self) -> Incremental:
        if not hasattr(self._local, "state"):
            self._local.state = new_incremental(self.run.problem.num_clusters)
        state: Incremental = self._local.state
        return state

    def _improved(self, start: Ints, rng: Ints) -> Solution:
        vertices = start.copy()
        local_search(self.graph, self._state(), vertices, np.arange(len(start)), rng, self.run.stop)
        return solution_of(self.graph, vertices)

    def _relink(self, optimum: Solution, elite: Elite, rng: Ints) -> list[Solution]:
        """Walk towards the worse of the optimum and the elite member farthest from it in cost.

        Returns the solutions on the way that entered the elite set, and their local optima.
        """
        partner = max(elite.members, key=lambda member: abs(member.cost - optimum.cost))
        base, guide = (s.vertices for s in sorted([optimum, partner], key=lambda s: s.cost))
        path = np.flatnonzero(base != guide)
        costs = np.empty(len(path))
        steps = walk(self.graph, self._state(), base, guide, path, costs, self.run.stop)
        elite.admit(optimum)
        found = []
        for step in range(steps):
            if costs[step] < elite.threshold and not self.run.stopped:
                vertices = base.copy()
                vertices[path[: step + 1]] = guide[path[: step + 1]]
                if elite.admit(between := solution_of(self.graph, vertices)):
                    found += [between, self._improved(vertices, rng)]
                    elite.admit(found[-1])
        return found
