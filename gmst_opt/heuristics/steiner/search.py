"""One iteration of the Steiner search: shortest paths that other trees attract, then annealing."""

import math
from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.network import network_of
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.heuristics.steiner.annealing import anneal
from gmst_opt.heuristics.steiner.joining import join, new_paths
from gmst_opt.heuristics.steiner.state import (
    LINKS,
    PIECES,
    SIZE,
    Draft,
    PreorderTree,
    commit,
    empty_tree,
)
from gmst_opt.problem.solution import Statistics
from gmst_opt.problem.tree import Tree, priced_tree
from gmst_opt.runtime.run import Run

# Shares of the tree's cost for each cluster: for a new start, at most for a known tree, and for a
# rounding.
HOTTEST, WARM, COOL = 0.2, 0.1, 0.03
# In edges scanned for each edge of the graph. The first iterations are short, for a quick tree.
FIRST_SWEEPS, MOST_SWEEPS, POLISH_SWEEPS = 10, 400, 20
# Where nearly every vertex is a cluster, a sweep counts as this many edges for each.
LEAST_SWEEP = 100
# About a quarter of a second, so that a deadline is kept.
MOST_WORK = 10_000_000
ELITE = 8
FRESH_SHARE = 0.2
# Below 1, so that the shorter of two attractive paths still wins.
MOST_PULL = 0.97
# Under exactly-one, the sites chosen so far can wall a piece in. Another order may succeed.
TRIES = 5
# Rounding searches only among the vertices of which the fractional solution has this much.
SUPPORT, CORE = 0.03, 0.2
NOISE = 0.2
NO_TREE = Tree(np.arange(0), np.empty((0, 2), np.int64), math.inf)


def junction_count(run: Run) -> int:
    return 0 if run.best is None else run.problem.extra_vertices(run.best.vertices)


class SteinerSearch:
    def __init__(self, graph: Graph, run: Run, at_least_one: bool, reachable: Ints) -> None:
        self.graph = graph
        self.run = run
        self.network = network_of(run.problem, graph, at_least_one)
        self.network.vertex_cost[np.setdiff1d(graph.members, reachable)] = np.inf
        self._elite: list[Tree] = []
        self._planned = 0

    def serving(self, is_served: Flags) -> "SteinerSearch":
        """The search for trees through some clusters. The others' sites count as junctions."""
        search, count = copy(self), int(is_served.sum())
        number = np.append(np.where(is_served, np.cumsum(is_served) - 1, count), count)
        cluster_of = number[self.network.cluster_of].astype(np.int32)
        search.network = self.network._replace(
            clusters=count,
            cluster_of=cluster_of,
            member_start=starts_of(cluster_of, count + 1),
            members=np.argsort(cluster_of, kind="stable").astype(np.int32),
        )
        return search

    def plan(self, rng: Ints) -> Callable[[], Tree]:
        draw, pull = np.random.default_rng(rng), np.zeros(len(self.network.cluster_of))
        sweeps = min(FIRST_SWEEPS * 2.0 ** min(self._planned / 2, 20), MOST_SWEEPS)
        self._planned += 1
        self._remember(self.run.best or NO_TREE)
        elite, heat = self._elite, WARM * draw.random()
        if not elite or draw.random() < FRESH_SHARE:
            return lambda: self.improved(self.built(rng, pull), rng, HOTTEST, sweeps)
        first, second = (elite[int(len(elite) * draw.random() ** 2)] for _ in range(2))
        if first is second:
            return lambda: self.improved(first, rng, heat, sweeps)
        pull[first.vertices] = pull[second.vertices] = 0.7
        pull[np.intersect1d(first.vertices, second.vertices)] = MOST_PULL
        return lambda: self.improved(self.built(rng, pull), rng, heat / 2, sweeps)

    def rounding(self, rng: Ints) -> Callable[[Floats], Tree]:
        return partial(self._rounded, rng, self.run.best)

    def _rounded(self, rng: Ints, best: Tree | None, weight: Floats) -> Tree:
        """A tree on the support, which then trades parts with the best one."""
        tree = self.improved(
            self.attracted(rng, weight), rng, COOL, POLISH_SWEEPS, weight > SUPPORT
        )
        if best is None or tree.cost == math.inf:
            return tree
        allowed, (better, worse) = weight > CORE, sorted((best, tree), key=lambda each: each.cost)
        allowed[worse.vertices] = True
        return self.improved(better, rng, WARM, POLISH_SWEEPS / 2, allowed)

    def attracted(self, rng: Ints, weight: Floats) -> Tree:
        """By shortest paths that prefer the vertices of much weight, and without annealing."""
        return self.built(rng, MOST_PULL * np.sqrt(np.clip(weight, 0, 1)))

    def absorb(self, outcome: Tree) -> bool:
        self._remember(outcome)
        return self.run.offer(outcome)

    def report(self, statistics: Statistics) -> None:
        statistics.junctions = junction_count(self.run)

    def _remember(self, tree: Tree) -> None:
        if tree.cost < math.inf:
            others = [each for each in self._elite if each.cost != tree.cost]
            self._elite = sorted([*others, tree], key=lambda each: each.cost)[:ELITE]

    def built(self, rng: Ints, pull: Floats | None = None) -> Tree:
        network, draw, k = self.network, np.random.default_rng(rng), self.network.clusters
        if k == 1:
            sites = network.members[: network.member_start[1]]
            return self._spanned(sites[[network.vertex_cost[sites].argmin()]])
        paths = new_paths(network, rng, self.run.stop)
        paths.pull[:] = 0 if pull is None else pull
        for _ in range(TRIES):
            tree, draft = empty_tree(network)
            draft.pieces[:k] = draw.permutation(k)
            draft.leader[:k] = range(k)
            draft.tally[PIECES] = k
            if join(network, tree, draft, paths, math.inf, len(paths.pull), NOISE) < math.inf:
                commit(network, tree, draft)
                return self._spanned(tree.vertex[: draft.tally[SIZE]])
        return NO_TREE

    def improved(
        self, start: Tree, rng: Ints, heat: float, sweeps: float, allowed: Flags | None = None
    ) -> Tree:
        """With `allowed`, only those vertices may join the start's."""
        network, best = self.network, np.empty(len(self.network.cluster_of), np.int32)
        if network.clusters == 1 or start.cost == math.inf:
            return start
        if allowed is not None:
            allowed[start.vertices] = True
            network = network._replace(vertex_cost=np.where(allowed, network.vertex_cost, np.inf))
        tree, draft, cost = self._loaded(start)
        start, paths = self._read(tree, draft), new_paths(network, rng, self.run.stop)
        sweep = max(len(network.end), LEAST_SWEEP * network.clusters)
        work = int(min(sweeps * sweep, MOST_WORK))
        count = anneal(
            network, tree, draft, paths, cost, heat * cost / network.clusters, work, best
        )
        return self._read(*self._loaded(self._spanned(best[:count]))[:2]) if count else start

    def _loaded(self, start: Tree) -> tuple[PreorderTree, Draft, float]:
        (tree, draft), count = empty_tree(self.network), len(start.edges)
        draft.links[:count], draft.tally[LINKS] = start.edges, count
        draft.link_cost[:count] = self.run.problem.costs(start.edges)
        np.add.at(tree.present, self.network.cluster_of[start.vertices], 1)
        return tree, draft, commit(self.network, tree, draft)

    def _read(self, tree: PreorderTree, draft: Draft) -> Tree:
        vertices = tree.vertex[: draft.tally[SIZE]].copy()
        edges = np.column_stack([vertices[1:], vertices[tree.parent[1 : len(vertices)]]])
        return priced_tree(self.run.problem, vertices, edges)

    def _spanned(self, vertices: Ints) -> Tree:
        return spanning_tree(self.run.problem, self.graph, vertices)
