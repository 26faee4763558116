"""The primal heuristics of a proof: before the bound, between its rounds, or beside it."""

import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from gmst_opt.bounds.nearest import nearest_neighbour_bound
from gmst_opt.bounds.relaxation import Relaxation
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.prepared import Prepared
from gmst_opt.graph.pruning import pruned_tree
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.heuristics.degrees.search import DegreeSearch
from gmst_opt.heuristics.driver import Budget, RoundingSearch, iterate
from gmst_opt.heuristics.insertion.search import InsertionSearch
from gmst_opt.heuristics.paper.search import Grasp
from gmst_opt.heuristics.plus.greedy import greedy_vertices
from gmst_opt.heuristics.plus.search import GraspPlus
from gmst_opt.heuristics.prize_collecting import PrizeCollectingSearch
from gmst_opt.heuristics.reach.search import ReachSearch
from gmst_opt.heuristics.steiner.search import SteinerSearch
from gmst_opt.problem.params import GraspParameters
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.switches import is_on
from gmst_opt.runtime.workers import in_order
from gmst_opt.solvers.plan.budgets import ITERATION_EVERY, PATIENCE, WARM_SHARE, paper_iterations
from gmst_opt.solvers.plan.constructions import constructions_for
from gmst_opt.solvers.plan.routes import Plan
from gmst_opt.solvers.plan.shape import MANY_VERTICES, shape_of
from gmst_opt.solvers.plan.stages import LOOSE_GAP, Searches, Stage

# The weight of the vertices that a first tree is to avoid.
UNHINTED = 0.1
# These keep their random numbers apart from those of the heuristic's own iterations.
STREAMS = {"rounding": 1 * 2**32, "branching": 2 * 2**32, "turns": 4 * 2**32}


def restricted_search(prepared: Prepared, run: Run) -> DegreeSearch | ReachSearch:
    restrictions = prepared.restrictions
    assert restrictions is not None
    if restrictions.reach is None:
        return DegreeSearch(prepared, restrictions, run)
    return ReachSearch(prepared, restrictions, restrictions.reach, run)


def grasp_plus(prepared: Prepared, run: Run, start: Tree | None = None) -> GraspPlus:
    """For trees with one site of each cluster, and no other vertex."""
    sites = prepared.sites
    constructions = constructions_for(shape_of(sites))
    if start is not None and start.vertices.max() >= sites.problem.num_vertices:
        start = None  # it holds a junction, which this graph lacks
    return GraspPlus(sites.graph, run, sites.neighbours, constructions, start)


def optional_search(
    prepared: Prepared, run: Run
) -> InsertionSearch | SteinerSearch | PrizeCollectingSearch:
    """For trees that may hold more or fewer vertices than there are clusters."""
    if prepared.problem.has_optional_clusters:
        return PrizeCollectingSearch(prepared, run)
    if prepared.follows_paths or not is_on("insertion"):
        return SteinerSearch(prepared.graph, run, prepared.at_least_one, prepared.reachable)
    return InsertionSearch(prepared.graph, run, prepared.reachable)


def secure_first_tree(prepared: Prepared, run: Run, start: Tree | None = None) -> None:
    """Among very many points, choosing a plan takes seconds, which a time limit may not leave."""
    problem = prepared.problem
    is_slow_to_plan = problem.edges is None and problem.num_vertices > MANY_VERTICES
    if run.params.time_limit is None or not is_slow_to_plan:
        return
    if start is not None and start.cost < math.inf:
        run.offer(start)
    else:
        run.offer(_greedy_on_sites(prepared))


def _greedy_on_sites(prepared: Prepared) -> Tree:
    vertices = greedy_vertices(prepared.sites.graph)
    first_tree = pruned_tree if prepared.problem.has_optional_clusters else spanning_tree
    return first_tree(prepared.problem, prepared.graph, vertices)


class Primal:
    def __init__(self, prepared: Prepared, plan: Plan, run: Run, is_main: bool = False) -> None:
        """Only the main proof, and not that of a block or a bound, gets the warm start."""
        self.prepared, self.plan, self.run, self.is_main = prepared, plan, run, is_main
        self._may_catch_up = is_main and run.params.warm_start
        self.has_start = False
        self._numbers, self._turns = itertools.count(), itertools.count()
        self._threads = run.params.threads  # that take turns with the bound
        self.rest: Callable[[], None] = lambda: None  # ends the searches beside the bound

    @cached_property
    def plus(self) -> GraspPlus:
        return grasp_plus(self.prepared, self.run, self.run.best)

    @cached_property
    def search(self) -> RoundingSearch[Any]:
        """The one that can find every tree."""
        if self.prepared.restrictions is not None:
            return restricted_search(self.prepared, self.run)
        has_optional = self.prepared.has_optional_vertices
        return optional_search(self.prepared, self.run) if has_optional else self.plus

    def stream(self, use: str, number: int) -> Ints:
        return generator(self.run.params.seed, STREAMS[use] + number)

    def spanned(self, vertices: Ints) -> Tree | None:
        """None unless a tree may hold just these vertices."""
        problem = self.run.problem
        if len(problem.miscounted_clusters(vertices)):
            return None
        return spanning_tree(problem, self.prepared.graph, vertices)

    def greedy_tree(self) -> Tree:
        """Its cost is infinite if edges are missing."""
        if self.prepared.follows_paths:
            return cast(SteinerSearch, self.search).built(generator(0, 0))
        return _greedy_on_sites(self.prepared)

    def begin(self, start: Tree | None, with_bound: bool = True) -> None:
        """Get a first tree, from the start or by the warm start, and a quick bound."""
        run, params = self.run, self.run.params
        if start is not None:
            tree = self.spanned(np.sort(start.vertices))
            if tree is not None:
                run.offer(tree)
            if run.best is None or start.cost == math.inf:
                self.mend(start.vertices)
        self.has_start = start is not None
        if with_bound:
            run.raise_bound(nearest_neighbour_bound(run.problem, self.prepared.graph))
            self._span_if_decided()
        if not self.is_main:
            return
        is_searched = start is None and params.warm_start and not run.stopped
        run.statistics.warm_start_algorithm = params.algorithm if is_searched else None
        if is_searched:
            self.warm_start(params.algorithm, params.grasp)
        has_warm_start = run.best is not None and (params.warm_start or self.has_start)
        run.statistics.warm_start_cost = run.cost if has_warm_start else None
        run.statistics.warm_start_seconds = run.seconds

    def _span_if_decided(self) -> None:
        """Where every vertex is a terminal, their minimum spanning tree is the optimum."""
        prepared, run = self.prepared, self.run
        if (
            self.plan.searches
            and prepared.restrictions is None
            and run.problem.are_terminals().all()
        ):
            tree = spanning_tree(run.problem, prepared.graph, np.arange(run.problem.num_vertices))
            run.statistics.route = "spanning tree"
            run.offer(tree)
            run.raise_bound(tree.cost)

    def warm_start(
        self, algorithm: str = "grasp-plus", parameters: GraspParameters | None = None
    ) -> None:
        run, plan = self.run, self.plan
        if algorithm != "grasp-plus":
            self._warm_start_as_in_paper(algorithm == "grasp-pr", parameters or GraspParameters())
            return
        if plan.searches_beside and (run.offer(self.greedy_tree()) or run.best is not None):
            return
        run.enter("warm start")
        budget = Budget(plan.warm_iterations, deadline=WARM_SHARE * run.seconds_left)
        if plan.warms_sites_only:
            iterate(self.plus, run, budget)
        if not plan.warms_sites_only or run.best is None:
            self._iterate(budget)

    def _warm_start_as_in_paper(self, relinks: bool, parameters: GraspParameters) -> None:
        run, sites = self.run, self.prepared.sites
        run.enter("warm start")
        iterations = paper_iterations(shape_of(sites))
        grasp = Grasp(sites.graph, run, parameters, relinks, iterations)
        iterate(grasp, run, Budget(iterations, deadline=WARM_SHARE * run.seconds_left))
        if run.best is None and self.prepared.has_optional_vertices:
            self._iterate(Budget(self.plan.warm_iterations, WARM_SHARE * run.seconds_left))

    def catch_up(self) -> None:
        """Under a time limit, give the heuristic its share once a proof looks unlikely."""
        run, limit = self.run, self.run.params.time_limit
        is_late = limit is not None and run.seconds >= self.plan.catch_up_after * limit
        if is_late:
            self.take_share(PATIENCE)

    def take_share(self, patience: int) -> None:
        """Only once. With no tree yet, it is twice as much."""
        run, limit = self.run, self.run.params.time_limit or math.inf
        if self._may_catch_up and not run.stopped:
            self._may_catch_up = False
            run.enter("search")
            share, patience = (WARM_SHARE, patience) if run.best else (2 * WARM_SHARE, PATIENCE)
            self._iterate(Budget(deadline=run.seconds + share * limit, patience=patience))

    def search_alone(self) -> None:
        """For when no bound is left to work on: until the time limit, or until it gains no more."""
        self.run.enter("search")
        self._iterate(Budget(patience=PATIENCE) if self.run.params.time_limit is None else Budget())

    def round(self, weights: Floats) -> None:
        self.search.absorb(self.search.rounding(self.stream("rounding", 0))(weights))

    def mend(self, vertices: Ints) -> None:
        """Search from some vertices that make no tree."""
        weights = np.zeros(self.run.problem.num_vertices)
        weights[vertices] = 1.0
        self.run.enter("warm start")
        self.round(weights)
        if self.run.best is None:
            self.warm_start()

    def round_near(self, is_hinted: Flags) -> None:
        """A first tree, which prefers these vertices, and the compulsory sites."""
        problem = self.run.problem
        is_hinted = is_hinted | ((problem.cluster_of != JUNCTION) & ~problem.are_optional_sites())
        search, weights = cast(SteinerSearch, self.search), np.where(is_hinted, 1.0, UNHINTED)
        search.absorb(search.attracted(self.stream("rounding", 0), weights))

    def has_loose_gap(self, relaxation: Relaxation) -> bool:
        return relaxation.gap(self.run.best) > LOOSE_GAP * abs(relaxation.value)

    def search_from_relaxation(
        self, relaxation: Relaxation, searches: Searches, effort: int
    ) -> None:
        """Search from the fractional solution. The bound waits, so timing changes no result."""
        weights, search, threads = relaxation.weights(), self.search, self._threads
        if searches.on_all_threads:
            # Among optional vertices, a search takes the square of the clusters for little gain.
            search = search if effort > 1 or self.run.problem.has_optional_clusters else self.plus
            iterations = 1 if threads == self.run.params.threads else 0  # or they run beside
            cycle = [weights] * (ITERATION_EVERY - 1) + [None] * iterations
            starts = [cycle[next(self._turns) % len(cycle)] for _ in range(effort * threads)]
        else:
            is_loose = self.has_loose_gap(relaxation)
            is_late = relaxation.dual.rounds > searches.loose_iterations
            iterations = searches.loose_iterations if is_loose and is_late else 0
            starts = [weights] * searches.roundings + [None] * iterations
        self._search_from(starts, search, max(min(threads, len(starts)), 1))
        self.run.iterations += len(starts)

    @contextmanager
    def beside(self, stage: Stage) -> Iterator[int]:
        """Yields the threads that are left for the bound. Searches beside it take half."""
        threads, is_done = self.run.params.threads, threading.Event()
        if not (stage.searches.on_all_threads and self.plan.searches_beside) or threads == 1:
            yield threads
            return
        starts = (None for _ in iter(is_done.is_set, True))
        with ThreadPoolExecutor(1) as pool:
            background = pool.submit(self._search_from, starts, self.search, threads // 2)

            def rest() -> None:
                is_done.set()
                background.result()

            self._threads, self.rest = threads - threads // 2, rest
            try:
                yield self._threads
            finally:
                self._threads = threads
                self.rest()

    def _search_from(
        self, starts: Iterable[Floats | None], search: RoundingSearch[Any], threads: int
    ) -> None:
        """Round each of the weights; for None, run an iteration."""
        run, waiting = self.run, iter(starts)

        def next_task() -> Callable[[], Any] | None:
            with run.lock:
                if run.stopped:
                    return None
                try:
                    weights = next(waiting)
                except StopIteration:
                    return None
                rng = self.stream("turns", next(self._numbers))
                if weights is None:
                    return search.plan(rng)
                return partial(search.rounding(rng), weights)

        for outcome in in_order(next_task, threads, run.stop):
            with run.lock:
                search.absorb(outcome)

    def _iterate(self, budget: Budget) -> None:
        prepared = self.prepared
        has_sites_first = prepared.has_optional_vertices and not prepared.chooses_only_clusters
        if has_sites_first and not prepared.follows_paths and prepared.restrictions is None:
            halfway = (self.run.seconds + budget.deadline) / 2
            iterate(self.plus, self.run, replace(budget, deadline=halfway))
        iterate(self.search, self.run, budget)
