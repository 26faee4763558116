"""One iteration where clusters may be left out: join many, prune, and improve what is left.

Single moves cannot add or drop a whole branch, but strong pruning can. So an iteration joins other
clusters than the best tree serves, and prunes with skip costs that are perturbed at random.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints, heaviest
from gmst_opt.graph.prepared import Prepared
from gmst_opt.graph.pruning import pruned_tree
from gmst_opt.heuristics.insertion import search as insertion
from gmst_opt.heuristics.steiner import search as steiner
from gmst_opt.heuristics.steiner.search import NO_TREE, SteinerSearch, junction_count
from gmst_opt.problem.solution import Statistics
from gmst_opt.problem.tree import Tree, cheapest
from gmst_opt.runtime.run import Run

FRESH_SHARE = 0.2
# The most by which skip costs are perturbed, as the deviation of their logarithms.
MOST_NOISE = 0.8
# A rounding joins the clusters that are served to more than a share, which is drawn from here.
LEAST_SERVED = 0.05, 0.5
# Insertion takes vertices times clusters for each sweep. With more, pruning must do.
MOST_INSERTION_WORK = 20_000_000


class PrizeCollectingSearch:
    """Along paths and among single sites, the Steiner search joins and improves. Otherwise a
    spanning tree joins, and the insertion search improves."""

    def __init__(self, prepared: Prepared, run: Run) -> None:
        problem, graph = prepared.problem, prepared.graph
        self.prepared, self.graph, self.run = prepared, graph, run
        self._may_pass = prepared.at_least_one or bool(problem.are_single().all())
        self._is_reachable = np.isin(np.arange(problem.num_vertices), prepared.reachable)
        self._can_serve = self._by_cluster(self._is_reachable) > 0
        self._is_compulsory = graph.skip_cost[:-1] == np.inf
        self._paths = self._insertion = None
        has_gaps = self._may_pass and graph.missing < np.inf
        is_large = problem.num_vertices * graph.clusters > MOST_INSERTION_WORK
        if prepared.follows_paths or has_gaps or (self._may_pass and is_large):
            self._paths = SteinerSearch(graph, run, self._may_pass, prepared.reachable)
            # Dijkstra cannot take negative costs. Pruning prices every tree truly.
            for costs in self._paths.network.cost, self._paths.network.vertex_cost:
                np.maximum(costs, 0.0, out=costs)
        if not (prepared.follows_paths or is_large):
            self._insertion = insertion.InsertionSearch(
                graph, run, prepared.reachable, not self._may_pass
            )

    def plan(self, rng: Ints) -> Callable[[], Tree]:
        best, draw = self.run.best, np.random.default_rng(rng)
        weights, is_served = np.zeros(len(self.graph.members)), self._can_serve.copy()
        if best is not None and draw.random() > FRESH_SHARE:
            weights[best.vertices] = 1.0
        if self._insertion is not None:  # its moves choose other sites for other clusters
            is_flipped = draw.random(len(is_served)) < draw.random() ** 2
            is_served &= self._is_compulsory | ((self._by_cluster(weights) > 0) ^ is_flipped)
        noise = MOST_NOISE * draw.random() ** 2
        factors = np.exp(noise * (draw.normal() + draw.normal(size=len(self.graph.skip_cost))))
        prizes, heat = self.graph.skip_cost * factors, draw.random() ** 2
        return lambda: self._improved(self._joined(rng, weights, is_served, prizes), rng, heat)

    def rounding(self, rng: Ints) -> Callable[[Floats], Tree]:
        return partial(self._rounded, rng)

    def built(self, rng: Ints) -> Tree:
        return self._joined(rng, np.zeros(len(self.graph.members)), self._can_serve)

    def attracted(self, rng: Ints, weights: Floats) -> Tree:
        """A tree that prefers the vertices of much weight, and serves their clusters."""
        is_served = self._by_cluster((weights > 0.5) & self._is_reachable) > 0
        return self._joined(rng, weights, is_served | self._is_compulsory)

    def absorb(self, outcome: Tree) -> bool:
        return self.run.offer(outcome)

    def report(self, statistics: Statistics) -> None:
        if self.run.problem.has_junctions:
            statistics.junctions = junction_count(self.run)

    def _rounded(self, rng: Ints, weights: Floats) -> Tree:
        least = np.random.default_rng(rng).uniform(*LEAST_SERVED)
        is_served = self._by_cluster(np.maximum(weights, 0.0) * self._is_reachable) > least
        tree = self._joined(rng, weights, is_served | self._is_compulsory)
        return self._improved(tree, rng, 0.0, weights > steiner.SUPPORT)

    def _by_cluster(self, values: Floats | Flags) -> Floats:
        count = self.graph.clusters
        return np.bincount(self.graph.cluster_of, values, count)[:count].astype(np.float64)

    def _joined(
        self, rng: Ints, weights: Floats, is_served: Flags, prizes: Floats | None = None
    ) -> Tree:
        """A tree through some clusters, pruned."""
        if self._paths is None:
            return self._pruned(self._sites_of(rng, weights, is_served), prizes)
        # Under exactly-one, the sites of optional clusters can stand in the way of others.
        for clusters in is_served, self._is_compulsory:
            tree = self._paths.serving(clusters).attracted(rng, weights)
            if (tree := self._pruned(tree.vertices, prizes)).cost < math.inf:
                break
        return tree

    def _sites_of(self, rng: Ints, weights: Floats, is_served: Flags) -> Ints:
        """The heaviest of each cluster, moved to where they suit each other."""
        graph, draws = self.graph, np.random.default_rng(rng).random(len(weights))
        merit = np.where(self._is_reachable, np.maximum(weights, 0.0) + 1e-6 * draws, -1.0)
        chosen = heaviest(graph.cluster_of, merit, graph.member_start[: graph.clusters])
        is_held = (merit > 0.6) & np.append(is_served, True)[graph.cluster_of]
        vertices = np.union1d(chosen[is_served], np.flatnonzero(is_held))
        if self._insertion is None:
            return vertices
        prizes = np.append(np.where(is_served, np.inf, 0.0), 0.0)
        return self._insertion.polish(vertices, rng, 0.0, prizes).vertices

    def _improved(self, tree: Tree, rng: Ints, heat: float, allowed: Flags | None = None) -> Tree:
        """`heat` is from 0 to 1. With `allowed`, paths may add only those vertices."""
        if not len(tree.vertices):
            return tree
        if self._insertion is not None:
            found = self._insertion.polish(tree.vertices, rng, insertion.HOTTEST * heat)
        elif self._paths is not None:
            is_served = np.isin(
                np.arange(self.graph.clusters), self.graph.cluster_of[tree.vertices]
            )
            found = self._paths.serving(is_served).improved(
                tree, rng, steiner.WARM * heat, steiner.POLISH_SWEEPS, allowed
            )
        else:
            found = tree
        return cheapest(self._pruned(found.vertices), tree) or tree

    def _pruned(self, vertices: Ints, prizes: Floats | None = None) -> Tree:
        """No tree if a path has passed a cluster twice, where the variant forbids that."""
        sites = np.bincount(self.graph.cluster_of[vertices], minlength=1)[: self.graph.clusters]
        if not len(vertices) or (sites.max() > 1 and not self._may_pass):
            return NO_TREE
        return pruned_tree(self.run.problem, self.graph, vertices, prizes)
