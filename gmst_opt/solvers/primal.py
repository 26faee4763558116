"""The trees that a proof finds along its way."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.tree import Tree
from gmst_opt.graph.arborescence import heaviest_nodes
from gmst_opt.graph.digraph import Arcs, Digraph
from gmst_opt.graph.problem import Problem
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.heuristics.driver import Budget, iterate
from gmst_opt.heuristics.elite import solution_of
from gmst_opt.heuristics.insertion.search import InsertionSearch
from gmst_opt.heuristics.plus.greedy import greedy_vertices
from gmst_opt.heuristics.plus.search import GraspPlus
from gmst_opt.heuristics.steiner.search import SteinerSearch
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import Run

Record = Callable[[], object]
"""Records what a task found. Tasks run on any thread; records are called in a fixed order."""

# The searches get this share of a time limit, and leave the rest to the bound.
WARM_SHARE = 0.25
# A proof that is still open after this share of the limit may well not end, and needs a good tree.
LATE_SHARE = 0.5
# Nor is one on cuts quick with more clusters than this, so there the search comes first.
MANY_CLUSTERS = 1000
# The search gives the time back once it has gained nothing for this many iterations.
PATIENCE = 300
# The first iterations of the sparse search are very short.
SPARSE_ITERATIONS = 16


def junction_search(problem: Problem, run: Run) -> InsertionSearch | SteinerSearch:
    if problem.follows_paths:
        return SteinerSearch(problem.graph, run, problem.at_least_one)
    return InsertionSearch(problem.graph, run, problem.viable)


class Primal:
    def __init__(self, problem: Problem, run: Run, may_search: bool) -> None:
        self.problem = problem
        self.run = run
        self.is_behind = may_search

    @cached_property
    def plus(self) -> GraspPlus:
        best, graph = self.run.best, self.problem.sites.graph
        search = GraspPlus(graph, self.run)
        if best is not None and len(best.vertices) == graph.clusters:
            by_cluster = best.vertices[np.argsort(graph.cluster_of[best.vertices])]
            search.best = min(search.best, solution_of(graph, by_cluster), key=lambda s: s.cost)
        return search

    @cached_property
    def junctions(self) -> InsertionSearch | SteinerSearch:
        return junction_search(self.problem, self.run)

    def warm_start(self, iterations: int, with_junctions: bool = True) -> None:
        self.run.enter("warm start")
        if self.problem.follows_paths:
            iterations = max(iterations, SPARSE_ITERATIONS)
        elif not self.plus.setting.is_local:  # rounding finds good trees only under geometry
            iterations = max(iterations, min(4 + (self.run.instance.num_vertices // 120) ** 2, 60))
        self._search(
            Budget(iterations, deadline=WARM_SHARE * self.run.seconds_left), with_junctions
        )

    def greedy_tree(self) -> Tree:
        """Its cost is infinite if edges are missing."""
        if self.problem.follows_paths:
            return self.junctions.rounded(np.zeros(self.run.instance.num_vertices), generator(0, 0))
        return self.spanned(greedy_vertices(self.problem.sites.graph))

    def catch_up(self) -> None:
        """Under a time limit, give the heuristic its share once a proof looks unlikely."""
        run, limit = self.run, self.run.options.time_limit
        if not self.is_behind or limit is None or run.stopped:
            return
        if run.seconds >= LATE_SHARE * limit or run.instance.num_clusters > MANY_CLUSTERS:
            self.is_behind = False
            run.enter("search")
            self._search(Budget(deadline=run.seconds + WARM_SHARE * limit, patience=PATIENCE))

    def polisher(self, vertices: Ints, rng: Ints) -> Callable[[], Record]:
        """A task that searches from one vertex of each cluster."""
        best = self.plus.best
        return lambda: partial(self.plus.absorb, self.plus.polish(vertices, best, rng))

    def search_alone(self) -> None:
        """For when no bound is left to work on: until the time limit, or until it gains no more."""
        self.run.enter("search")
        self._search(Budget(patience=PATIENCE) if self.run.options.time_limit is None else Budget())

    def _search(self, budget: Budget, with_junctions: bool = True) -> None:
        if not (self.problem.has_optional_vertices and with_junctions):
            iterate(self.plus, self.run, budget)
            return
        if not self.problem.follows_paths:
            halfway = (self.run.seconds + budget.deadline) / 2
            iterate(self.plus, self.run, replace(budget, deadline=halfway))
        iterate(self.junctions, self.run, budget)

    def spanned(self, vertices: Ints) -> Tree:
        return spanning_tree(self.run.instance, self.problem.graph, vertices)

    def iteration(self, rng: Ints, with_junctions: bool = True) -> Callable[[], Record]:
        """A task that runs one more iteration of the heuristic."""
        if self.problem.has_optional_vertices and with_junctions:
            junction_task = self.junctions.plan(rng)
            return lambda: partial(self.junctions.absorb, junction_task())
        task = self.plus.plan(rng)
        return lambda: partial(self.plus.absorb, task())

    def rounder(self, digraph: Digraph, rng: Ints) -> Callable[[Arcs, Floats], Record]:
        """A task that rounds a fractional solution, and searches from there."""
        graph = self.problem.graph

        def round_junctions(arcs: Arcs, mass: Floats) -> Record:
            weight = np.zeros(len(graph.cluster_of) + 1)
            weight[digraph.vertex] = mass
            return partial(junctions.absorb, junctions.rounded(weight[:-1], rng))

        def round_clusters(arcs: Arcs, mass: Floats) -> Record:
            vertices = digraph.vertex[heaviest_nodes(arcs, mass)].astype(np.int32)
            return partial(self.plus.absorb, self.plus.polish(vertices, best, rng))

        if self.problem.has_optional_vertices:
            junctions = self.junctions
            return round_junctions
        best = self.plus.best
        return round_clusters
