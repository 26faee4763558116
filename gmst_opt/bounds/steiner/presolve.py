"""Repeat the tests for as long as they gain."""

from collections.abc import Sequence

import numpy as np

from gmst_opt.bounds.steiner.blocks import cut_vertices
from gmst_opt.bounds.steiner.bottlenecks import spanning_of
from gmst_opt.bounds.steiner.changes import Change, contracted, replaced, shortened, with_terminals
from gmst_opt.bounds.steiner.degrees import merged_chains
from gmst_opt.bounds.steiner.distances import walks_of
from gmst_opt.bounds.steiner.extended import RUN, Extension, tested_stars
from gmst_opt.bounds.steiner.graph import SteinerGraph, steiner_graph
from gmst_opt.bounds.steiner.implications import implied_edges, implied_terminals
from gmst_opt.bounds.steiner.implied_profits import implied_profits, no_profits, prizes_alone
from gmst_opt.bounds.steiner.leaves import leaves_of, with_copies
from gmst_opt.bounds.steiner.lookup import lookups_of
from gmst_opt.bounds.steiner.nearest_special_vertex import needed_edges
from gmst_opt.bounds.steiner.node_replacement import replacements
from gmst_opt.bounds.steiner.optional_leaves import without_optional_leaves
from gmst_opt.bounds.steiner.special_distance import long_edges, tied_edges
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.graph.connectivity import forest_of
from gmst_opt.problem.postsolve import forward_vertices
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.problem.tree import WIDEST_TERM
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool

# The basic tests are repeated while they remove this share of the edges, and extended ones that.
BASIC_GAIN, EXTENDED_GAIN = 0.2, 0.06
# The next effort follows only if the one before removed this share in all.
WORTH_MORE_EFFORT = 0.2
# With more edges for each terminal, walks are too long for the extended tests to pay.
MOST_EDGES_A_TERMINAL = 100
# The other tests need terminals, so those become clusters only if this share of those with several
# edges are leaves.
LEAST_LEAVES = 0.9


def can_presolve(problem: Problem) -> bool:
    """The sums along chains must be exact, and hide no small real cost beside a huge one."""
    if not (problem.has_junctions or problem.is_prize_collecting) or not problem.has_root:
        return False
    if problem.edge_costs is None or problem.num_clusters == 1:
        return False
    costs = np.abs(np.append(problem.edge_costs, problem.vertex_costs[~problem.are_terminals()]))
    small = np.quantile(costs[costs > 0], 0.25, method="lower") if costs.any() else 0
    is_even = problem.is_integral or costs.max() <= WIDEST_TERM * small
    return bool(is_even and problem.has_exact_sums())


class Presolve:
    """`problem` is what is left so far. It has a tree as cheap as any of the original, which has
    two clusters or more."""

    def __init__(self, original: Problem) -> None:
        self.original = self.problem = original
        self.origin: Ints = np.arange(original.num_vertices)  # of each vertex that is left
        # Each with the edges before it, and without its problem.
        self._changes: list[tuple[Ints, Ints, Ints, Ints, Ints, Ints]] = []

    @property
    def edge_count(self) -> int:
        return len(self.problem.listed_edges()[1])

    def apply(self, change: Change) -> None:
        ends, merges = self.problem.listed_edges()[0], (change.leader, change.inner)
        self._changes.append((ends, change.origin, change.part, change.whole, *merges))
        self.problem, self.origin = change.problem, self.origin[change.origin]

    def copy_leaves(self) -> None:
        compulsory = self.problem.num_clusters - len(self.problem.optional_clusters())
        if self.problem.at_least_one or compulsory == 1:  # then a tree may have no edge
            return
        graph = self._graph()
        is_inner = graph.is_terminal & (np.diff(graph.lists.start) > 1)
        if is_inner.any() and (is_leaf := leaves_of(graph))[is_inner].mean() > LEAST_LEAVES:
            self.apply(with_copies(self.problem, is_leaf))

    def basic_tests(self) -> None:
        """Degrees, special distances and nearest special vertices."""
        self.apply(shortened(self.problem))
        self.prize_tests()
        before = np.inf
        while self._can_go_on() and self.edge_count <= (1 - BASIC_GAIN) * before:
            before = self.edge_count
            self._basic_round()

    def prize_tests(self) -> None:
        """The degree tests for optional sites, and what their prizes imply."""
        before = np.inf
        while self._has_prizes() and self.edge_count <= (1 - BASIC_GAIN) * before:
            before = self.edge_count
            self.apply(without_optional_leaves(self.problem))
            if not self._has_prizes():
                return
            if len(terminals := implied_terminals(self._graph())):
                self.apply(with_terminals(self.problem, terminals))
            implied = implied_edges(self.problem)
            deleted = tied_edges(self._graph()) & ~implied
            self.apply(contracted(self.problem, deleted, np.zeros_like(deleted), implied))
        if self._has_prizes():
            self.apply(without_optional_leaves(self.problem))

    def extended_tests(
        self, efforts: Sequence[Extension], workers: ThreadPool, stop: Flags
    ) -> None:
        """In turn with the basic ones."""
        if self.edge_count > MOST_EDGES_A_TERMINAL * int(self.problem.are_single().sum()):
            return
        for effort in efforts:
            first, before = self.edge_count, np.inf
            while self.edge_count <= (1 - EXTENDED_GAIN) * before:
                if stop[0] or not self._can_go_on():
                    return
                before = self.edge_count
                self._extended_round(effort, workers, stop)
                self._require_cut_vertices()
                if self._can_go_on():
                    self._basic_round()
            if self.edge_count > (1 - WORTH_MORE_EFFORT) * first:
                return

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        return forward_vertices(self.origin, vertices)

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        """A tree of the original that is no dearer than this one of `problem`."""
        key = np.array([self.problem.num_vertices, 1])
        is_used = np.zeros(self.edge_count, np.bool_)
        is_used[np.searchsorted(self.problem.listed_edges()[0] @ key, np.sort(edges) @ key)] = True
        held = vertices
        for ends, origin, part, whole, leader, inner in reversed(self._changes):
            parts, is_used = part[is_used[whole]], np.zeros(len(ends), np.bool_)
            is_held = np.zeros(len(leader), np.bool_)
            is_held[leader[origin[held]]] = is_held[leader[ends[parts]]] = True
            is_used[parts] = True
            is_used[inner] = is_held[leader[ends[inner, 0]]]
            held = np.flatnonzero(is_held[leader])
        ends = _pruned_tree(self.original, is_used)
        return np.union1d(held[self.original.cluster_of[held] != JUNCTION], ends), ends

    def _graph(self) -> SteinerGraph:
        return steiner_graph(self.problem)

    def _has_prizes(self) -> bool:
        """And a terminal, to pay what the tests move out of them."""
        return self.problem.has_optional_clusters and bool(self.problem.are_terminals().any())

    def _can_go_on(self) -> bool:
        return self.edge_count > 0 and self.problem.has_exact_sums()

    def _require_cut_vertices(self) -> None:
        """A vertex that every tree must pass becomes a terminal."""
        cuts = cut_vertices(self.problem)
        cuts = cuts[~self.problem.are_terminals()[cuts]]
        if len(cuts):
            self.apply(with_terminals(self.problem, cuts))

    def _basic_round(self) -> None:
        graph = self._graph()
        profits = no_profits(graph)
        walks = walks_of(graph, profits)
        fixed = needed_edges(graph, spanning_of(graph), walks.near)
        if graph.prize.any():
            profits = prizes_alone(graph)
            walks = walks_of(graph, profits)
        deleted = long_edges(graph, profits, walks) | (self.problem.num_clusters == 1)
        self.apply(contracted(self.problem, deleted, fixed))
        self.prize_tests()

    def _extended_round(self, effort: Extension, workers: ThreadPool, stop: Flags) -> None:
        workers = workers if self.problem.num_vertices > 2 * RUN else ONE_THREAD
        graph = self._graph()
        forest = spanning_of(graph)
        profits = implied_profits(graph, forest)
        lookups = lookups_of(graph, profits, effort.close, workers)
        deleted = long_edges(graph, profits, lookups.with_profits.walks)
        stars = tested_stars(graph, forest, lookups, effort, workers, stop)
        self.apply(replaced(self.problem, *replacements(graph, stars, deleted)))


def _pruned_tree(problem: Problem, is_used: Flags) -> Ints:
    """Edges that replace a junction may meet there, and so close a cycle or leave a dead end."""
    ends, cost = problem.listed_edges()
    used = np.flatnonzero(is_used)
    used = used[np.argsort(cost[used], kind="stable")]
    used = used[forest_of(problem.num_vertices, ends[used])]
    is_junction = problem.cluster_of == JUNCTION
    chains = merged_chains(ends[used], cost[used], problem.vertex_costs, is_junction)
    return np.asarray(ends[used[chains.is_left[chains.leader]]])
