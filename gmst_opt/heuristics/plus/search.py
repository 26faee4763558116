"""One iteration of `grasp-plus`: a construction, local search, and relinking with the elite."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, heaviest
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.neighbours import Neighbours
from gmst_opt.graph.spanning import tree_of
from gmst_opt.heuristics.elite import Elite, Solution, solution_of
from gmst_opt.heuristics.plus.constructions import (
    CONSTRUCTIONS,
    Construction,
    Memory,
    Setting,
)
from gmst_opt.heuristics.plus.greedy import greedy_vertices
from gmst_opt.heuristics.plus.improver import Improver
from gmst_opt.heuristics.plus.roulette import Roulette
from gmst_opt.problem.params import GraspParameters
from gmst_opt.problem.solution import Statistics
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.run import Run

# Enough for relinking to meet different trees; a single member is measurably worse.
ELITE_SIZE = 6
# So many first iterations are not drawn. Most small instances need no more.
OPENING = 3


class Iteration(NamedTuple):
    construction: str
    searched: Solution
    relinked: Solution
    relinking_gain: float
    alpha: float | None = None


class GraspPlus:
    def __init__(
        self,
        graph: Graph,
        run: Run,
        near: Neighbours,
        constructions: list[str],
        start: Tree | None = None,
    ) -> None:
        self.graph = graph
        self.run = run
        self.best = solution_of(graph, greedy_vertices(graph))
        run.offer(tree_of(run.problem, self.best.vertices, self.best.parent))
        self.improver = Improver(graph, run.stop, near)
        self.setting = Setting(self.improver)
        self.constructions = {name: CONSTRUCTIONS[name] for name in constructions}
        clusters = len(graph.member_start) - 1
        self.elite = Elite(ELITE_SIZE, spacing=1 + min(clusters // 10, 20))
        if start is not None and np.array_equal(
            np.sort(graph.cluster_of[start.vertices]), range(clusters)
        ):
            given = solution_of(graph, start.vertices[np.argsort(graph.cluster_of[start.vertices])])
            self.best = min(self.best, given, key=lambda solution: solution.cost)
        self._by_success = Roulette(self.constructions)
        self._alphas: Roulette[float | None] = Roulette(GraspParameters.alphas)
        self._runs: Counter[str] = Counter()
        self._winner, self._relinking_gain = "greedy", 0.0
        self._best_alpha: float | None = None

    def plan(self, rng: Ints) -> Callable[[], Iteration]:
        draw = np.random.default_rng(rng)
        construction = self._choose_construction(draw)
        best, elite = self.best, self.elite.members or [self.best]
        partner = elite[draw.integers(len(elite))]
        alpha = self._alphas.draw(draw) if construction.takes_alpha else None
        memory = Memory(elite, draw, rng, self._runs.total() - 1, alpha or 0.0)

        def iteration() -> Iteration:
            searched = construction.build(self.setting, memory)
            for effort in construction.sweeps:
                searched = self.improver.search(searched, rng, effort)
            partners = [best] if partner is best else [partner, best]
            return self._relinked(construction.name, searched, partners, rng)._replace(alpha=alpha)

        return iteration

    def rounding(self, rng: Ints) -> Callable[[Floats], Iteration]:
        return partial(self._rounded, self.best, rng)

    def absorb(self, outcome: Iteration) -> bool:
        name, searched, relinked, gain, alpha = outcome
        improved = relinked.cost < self.best.cost
        admitted = self.elite.admit(searched)
        self.elite.admit(relinked)
        reward = 1.0 if improved else 0.5 * admitted
        self._by_success.reward(name, reward)
        self._alphas.reward(alpha, reward)
        if relinked.cost <= self.best.cost:
            self.best = relinked
        if improved:
            self._winner, self._best_alpha = name, alpha
            self._relinking_gain += gain
            self.run.offer(tree_of(self.run.problem, relinked.vertices, relinked.parent))
        return improved

    def report(self, statistics: Statistics) -> None:
        statistics.best_construction = self._winner
        statistics.best_alpha = self._best_alpha
        statistics.construction_runs = dict(self._runs)
        statistics.relinking_gain = self._relinking_gain

    def _rounded(self, best: Solution, rng: Ints, weights: Floats) -> Iteration:
        graph = self.graph
        vertices = heaviest(
            graph.cluster_of, weights[: len(graph.members)], graph.member_start[:-1]
        )
        searched = self.improver.search(solution_of(graph, vertices.astype(np.int32)), rng)
        return self._relinked("rounding", searched, [best], rng)

    def _choose_construction(self, draw: np.random.Generator) -> Construction:
        """Until there is an elite, they take turns."""
        names = list(self.constructions)
        if self.elite.members and (self._runs.total() >= OPENING or not self.setting.is_local):
            chosen = self.constructions[self._by_success.draw(draw)]
        else:
            chosen = self.constructions[names[self._runs.total() % len(names)]]
        self._runs[chosen.name] += 1
        return chosen

    def _relinked(
        self, name: str, searched: Solution, partners: list[Solution], rng: Ints
    ) -> Iteration:
        relinked = searched = self.improver.reselect(searched, rng)
        cheapest = searched.cost
        for partner in partners:
            better, worse = sorted([relinked, partner], key=lambda solution: solution.cost)
            relinked = self.improver.relink(better, worse.vertices, rng)
            if relinked is not better:
                relinked = self.improver.reselect(relinked, rng)
            cheapest = min(cheapest, partner.cost)
        # A tree with missing edges has no real cost to gain on.
        gain = cheapest - relinked.cost if self.run.best is not None else 0.0
        return Iteration(name, searched, relinked, gain)
