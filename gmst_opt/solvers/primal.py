"""The trees that a proof finds along its way."""

from collections.abc import Callable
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
from gmst_opt.heuristics.junctions.search import JunctionSearch
from gmst_opt.heuristics.plus.search import GraspPlus
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.guidance import DualGuide

Record = Callable[[], object]
"""Records what a task found. Tasks run on any thread; records are called in a fixed order."""

# The warm start leaves most of a time limit to the bound.
WARM_SHARE = 0.25


class Primal:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self.run = run

    @cached_property
    def plus(self) -> GraspPlus:
        search = GraspPlus(self.problem.graph, self.run, DualGuide(self.problem, self.run.stop))
        best, graph = self.run.best, self.problem.graph
        if best is not None and len(best.vertices) == self.run.instance.num_clusters:
            by_cluster = best.vertices[np.argsort(graph.cluster_of[best.vertices])]
            search.best = min(search.best, solution_of(graph, by_cluster), key=lambda s: s.cost)
        return search

    @cached_property
    def junctions(self) -> JunctionSearch:
        return JunctionSearch(self.problem.graph, self.run, self.problem.viable)

    def warm_start(self, iterations: int) -> None:
        self.run.enter("warm start")
        if not self.plus.setting.is_local:  # rounding finds good trees only under geometry
            iterations = max(iterations, min(4 + (self.run.instance.num_vertices // 120) ** 2, 60))
        budget = Budget(iterations, deadline=WARM_SHARE * self.run.seconds_left)
        iterate(self.plus, self.run, budget)
        if self.problem.at_least_one:
            iterate(self.junctions, self.run, budget)

    def spanned(self, vertices: Ints) -> Tree:
        return spanning_tree(self.run.instance, self.problem.graph, vertices)

    def iteration(self, rng: Ints) -> Callable[[], Record]:
        """A task that runs one more iteration of the heuristic."""
        if self.problem.at_least_one:
            junction_task = self.junctions.plan(rng)
            return lambda: partial(self.run.offer, junction_task())
        task = self.plus.plan(rng)
        return lambda: partial(self.plus.absorb, task())

    def rounder(self, digraph: Digraph, rng: Ints) -> Callable[[Arcs, Floats], Record]:
        """A task that rounds a fractional solution, and searches from there."""
        graph = self.problem.graph

        def round_junctions(arcs: Arcs, mass: Floats) -> Record:
            weight = np.zeros(len(graph.cluster_of) + 1)
            weight[digraph.vertex] = mass
            used = weight[:-1] > 0.5
            used[np.lexsort((-weight[:-1], graph.cluster_of))[graph.member_start[:-1]]] = True
            return partial(self.run.offer, junctions.polish(np.flatnonzero(used), rng))

        def round_clusters(arcs: Arcs, mass: Floats) -> Record:
            vertices = digraph.vertex[heaviest_nodes(arcs, mass)].astype(np.int32)
            return partial(self.plus.absorb, self.plus.polish(vertices, best, rng))

        if self.problem.at_least_one:
            junctions = self.junctions
            return round_junctions
        best = self.plus.best
        return round_clusters
