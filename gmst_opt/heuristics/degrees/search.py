"""One iteration of the search under a degree bound: annealing, then the best sites."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, heaviest
from gmst_opt.graph.costs import adjacency, costs_between, optional_of, tree_cost
from gmst_opt.graph.network import distances_from
from gmst_opt.graph.prepared import Prepared
from gmst_opt.graph.spanning import parents_of, span, tree_of
from gmst_opt.heuristics.degrees.building import limited_tree
from gmst_opt.heuristics.elite import Solution
from gmst_opt.heuristics.plus.edge_exchange import EdgeExchange, places_of
from gmst_opt.heuristics.plus.greedy import greedy_vertices
from gmst_opt.heuristics.plus.reselection import Reselector
from gmst_opt.problem.problem import Restrictions
from gmst_opt.problem.solution import Statistics
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.run import Run


class DegreeEffort(NamedTuple):
    heat: float  # a share of the mean edge
    moves: int  # for each place that is annealed
    cooling: float = 0.03  # the temperature falls by this factor in all


REPAIR, POLISH, SEARCH = DegreeEffort(0.02, 200), DegreeEffort(0.1, 2000), DegreeEffort(0.6, 8000)
# Without geometry, a move must find several cheap edges at once, so it needs more heat.
HOT, HOT_SHARE = DegreeEffort(3.0, 40_000, 0.2), 0.7
# So that an iteration takes a fraction of a second, it anneals a patch of a large tree.
PATCH, MOST_MOVES = 250, 2_000_000
# While edges are missing, patches of this size around so many of them are heated until costs
# hardly count.
MEND, MEND_PATCH, MENDED = DegreeEffort(6.0, 8000, 0.3), 20, 12


class DegreeSearch:
    """Its solutions may hold any number of vertices. Only a cluster's sole one moves."""

    def __init__(self, prepared: Prepared, degrees: Restrictions, run: Run) -> None:
        self.prepared, self.graph, self.degrees, self.run = prepared, prepared.graph, degrees, run
        graph = prepared.graph
        self._edge_exchange = EdgeExchange(graph, prepared.neighbours, run.stop, degrees)
        self._reselector = None if prepared.has_optional_vertices else Reselector(graph, run.stop)
        self.best: Solution | None = None

    def repaired(self, tree: Tree, rng: Ints) -> Solution | None:
        return self._spanned(tree.vertices, rng, REPAIR)

    def _spanned(self, vertices: Ints, rng: Ints, effort: DegreeEffort) -> Solution | None:
        """From the best tree on the vertices, annealed where the limits change that."""
        graph, count = self.graph, len(vertices)
        vertices = vertices[np.argsort(graph.cluster_of[vertices], kind="stable")].astype(np.int32)
        spanning, position = _edges(span(graph, vertices)[0]), places_of(self.graph, vertices)
        candidates = np.vstack([spanning, self._near_places(vertices)])
        most, links = self.degrees.most_links[vertices], position[self.degrees.fixed]
        edges = limited_tree(graph, vertices, most, links, candidates, self.run.stop)
        if edges is None:
            needed = vertices[graph.skip_cost[graph.cluster_of[vertices]] == np.inf]
            is_fewer = len(needed) < count and len(optional_of(graph))
            return self._spanned(needed, rng, effort) if is_fewer else None
        start = self._solution(vertices, parents_of(count, edges))
        is_changed = _degrees(spanning, count) != _degrees(edges, count)
        is_changed[candidates[is_changed[candidates].any(axis=1)]] = True
        is_changed |= effort is not REPAIR and count <= PATCH
        return self._improved(start, np.flatnonzero(is_changed), effort, rng)

    def plan(self, rng: Ints) -> Callable[[], Solution | None]:
        if (best := self._current()) is None:
            return partial(self._spanned, greedy_vertices(self.prepared.sites.graph), rng, POLISH)
        draw = np.random.default_rng(rng)
        effort, count = SEARCH._replace(heat=SEARCH.heat * draw.random() ** 2), len(best.vertices)
        if not self.prepared.neighbours.are_local and draw.random() < HOT_SHARE:
            effort = HOT._replace(heat=HOT.heat * draw.uniform(0.4, 1))
        if len(gaps := self._gaps(best)):
            active = self._patch(
                best, draw.permutation(gaps)[:MENDED].ravel(), MEND_PATCH * min(len(gaps), MENDED)
            )
            return partial(
                self._improved,
                best,
                active,
                MEND._replace(heat=MEND.heat * draw.uniform(0.2, 1)),
                rng,
            )
        active = self._patch(best, draw.integers(count, size=1), PATCH)
        return partial(self._improved, best, active, effort, rng)

    def rounding(self, rng: Ints) -> Callable[[Floats], Solution | None]:
        return partial(self._rounded, rng)

    def absorb(self, outcome: Solution | None) -> bool:
        last = self.best
        if outcome is None or (last is not None and not self._may_follow(last, outcome)):
            return False
        self.best = outcome
        is_best = self.run.offer(tree_of(self.run.problem, outcome.vertices, outcome.parent))
        return is_best or last is None or len(self._gaps(outcome)) < len(self._gaps(last))

    def report(self, statistics: Statistics) -> None:
        """It has no figures of its own."""

    def _gaps(self, solution: Solution) -> Ints:
        """Its missing edges."""
        edges = _edges(solution.parent)
        return edges[costs_between(self.graph, solution.vertices[edges]) >= self.graph.missing]

    def _may_follow(self, last: Solution, found: Solution) -> bool:
        """While edges are missing, cost does not count, so that the gaps can wander."""
        return found.cost < last.cost or 0 < len(self._gaps(found)) <= len(self._gaps(last))

    def _patch(self, solution: Solution, centres: Ints, size: int) -> Ints:
        """The places that are fewest steps from some, along the tree or between near clusters."""
        count = len(solution.vertices)
        ends = np.vstack([_edges(solution.parent), self._near_places(solution.vertices)])
        steps = distances_from(
            *adjacency(count, ends, np.ones(len(ends))), centres, np.zeros(len(centres))
        )
        return np.argsort(steps, kind="stable")[:size]

    def _near_places(self, vertices: Ints) -> Ints:
        near = self.prepared.neighbours
        pairs = np.column_stack(
            [np.repeat(np.arange(self.graph.clusters), np.diff(near.start)), near.cluster]
        )
        clusters = self.graph.cluster_of[vertices]
        return np.searchsorted(clusters, pairs[np.isin(pairs, clusters).all(axis=1)])

    def _current(self) -> Solution | None:
        """The run may have been given a better tree."""
        tree, best = self.run.best, self.best
        if tree is not None and (best is None or tree.cost < best.cost - tree.tolerance):
            self.best = self._solution_of(tree)
        return self.best

    def _solution_of(self, tree: Tree) -> Solution:
        order = np.argsort(self.graph.cluster_of[tree.vertices], kind="stable")
        vertices = tree.vertices[order].astype(np.int32)
        return self._solution(
            vertices, parents_of(len(order), places_of(self.graph, vertices)[tree.edges])
        )

    def _rounded(self, rng: Ints, weights: Floats) -> Solution | None:
        graph = self.graph
        vertices = heaviest(graph.cluster_of, weights, graph.member_start[: graph.clusters])
        served = np.bincount(graph.cluster_of, np.maximum(weights, 0))[: graph.clusters]
        return self._spanned(
            vertices[(served > 0.5) | (graph.skip_cost[:-1] == np.inf)], rng, POLISH
        )

    def _improved(self, start: Solution, active: Ints, effort: DegreeEffort, rng: Ints) -> Solution:
        if len(active) == 0 or len(start.vertices) < 2:
            return start
        graph, (vertices, parent, _) = self.graph, start
        costs = np.minimum(costs_between(graph, vertices[_edges(parent)]), graph.dearest)
        heat = effort.heat * max(float(costs.mean()) - graph.cheapest, 0.0)
        moves = min(effort.moves * len(active), MOST_MOVES)
        found = self._edge_exchange.annealed(start, active, heat, effort.cooling, moves, rng)
        found = self._solution(found.vertices, found.parent)
        if self._reselector is not None:
            found = _cheaper(found, self._solution(self._reselector(found, rng), found.parent))
        found = self._without_detours(found)
        return found if self._may_follow(start, found) else start

    def _without_detours(self, solution: Solution) -> Solution:
        """Drop the optional vertices that end a branch, or that a direct edge would pass."""
        while self.prepared.has_optional_vertices and len(solution.vertices) > 1:
            vertices, edges = solution.vertices, _edges(solution.parent)
            savings, bypass = self._savings(vertices, edges)
            place = int(savings.argmax())
            if savings[place] <= 0:
                break
            rest = edges[(edges != place).all(axis=1)]
            rest = np.vstack([rest, bypass[place]]) if np.ptp(bypass[place]) else rest
            parent = parents_of(len(vertices) - 1, rest - (rest > place))
            solution = self._solution(np.delete(vertices, place), parent)
        return solution

    def _savings(self, vertices: Ints, edges: Ints) -> tuple[Floats, Ints]:
        """What dropping each place saves, and its first and last neighbour."""
        graph, count = self.graph, len(vertices)
        start, end, costs = adjacency(count, edges, costs_between(graph, vertices[edges]))
        bypass, degree = np.column_stack([end[start[:-1]], end[start[1:] - 1]]), np.diff(start)
        cluster = graph.cluster_of[vertices]
        savings = np.add.reduceat(costs, start[:-1]) + graph.vertex_cost[vertices]
        savings -= np.where(np.bincount(cluster)[cluster] > 1, 0.0, graph.skip_cost[cluster])
        savings[degree == 2] -= costs_between(graph, vertices[bypass[degree == 2]])
        return np.where(degree <= 2, savings, -np.inf), bypass

    def _solution(self, vertices: Ints, parent: Ints) -> Solution:
        skipped = self.graph.skip_cost[self.prepared.problem.skipped_clusters(vertices)].sum()
        return Solution(vertices, parent, tree_cost(self.graph, vertices, parent) + skipped)


def _degrees(edges: Ints, count: int) -> Ints:
    return np.bincount(edges.ravel(), minlength=count)


def _edges(parent: Ints) -> Ints:
    return np.column_stack([np.arange(len(parent)), parent])[parent >= 0]


def _cheaper(first: Solution, second: Solution) -> Solution:
    return second if second.cost < first.cost else first
