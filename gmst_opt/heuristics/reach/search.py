"""One iteration of the search under a limit on distance."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, heaviest, starts_of
from gmst_opt.graph.connectivity import components
from gmst_opt.graph.costs import adjacency, graph_of
from gmst_opt.graph.network import distances_from, network_of
from gmst_opt.graph.prepared import Prepared
from gmst_opt.graph.restrictions import keeps, shortest_ways
from gmst_opt.heuristics.reach.annealing import Schedule, annealed
from gmst_opt.heuristics.reach.growing import Blend, grown
from gmst_opt.heuristics.reach.tree import OUT, Network
from gmst_opt.problem.problem import JUNCTION, Reach, Restrictions
from gmst_opt.problem.solution import Statistics
from gmst_opt.problem.tree import Tree, cheapest, priced_tree
from gmst_opt.runtime.run import Run

# The prices of length that trees are grown with, as shares of what length costs in links. One that
# is too low leaves some hubs to long links of their own, and annealing seldom gets rid of those.
PRICES = (0.4, 0.8, 0.2, 1.6, 0.1, 0.05)
SHORTEST_WAYS = 1e6
# So that an iteration takes a fraction of a second, it anneals a patch of a large tree.
PATCH = 1000
# The share of the iterations that grow a new tree, if that is no larger than a patch.
RESTARTS = 0.3
# A smaller gain, as a share of the cost, does not keep the search going.
LEAST_GAIN = 1e-5


class Effort(NamedTuple):
    heat: float  # a share of the mean cost of joining a cluster
    cooling: float  # the temperature falls by this factor in all
    steps: int  # for each vertex


REPAIR, RESTART, SEARCH = Effort(0.02, 0.1, 20), Effort(0.1, 0.1, 200), Effort(0.6, 0.02, 2000)


class ReachSearch:
    """It keeps any degree bound too."""

    def __init__(
        self, prepared: Prepared, restrictions: Restrictions, reach: Reach, run: Run
    ) -> None:
        self.problem, self.restrictions, self.run = prepared.problem, restrictions, run
        self.ways, count = shortest_ways(self.problem, reach), self.problem.num_vertices
        self.network = Network(
            prepared.graph,
            graph_of(reach.lengths),
            *_lists(prepared, self.ways.edges),
            root=int(reach.sources[0]),
            limit=reach.most,
            is_hub=reach.is_hub,
            most_links=restrictions.most_links.astype(np.int64),
            piece=components(count, restrictions.fixed).astype(np.int64),
            exclusive=not self.problem.at_least_one,
        )
        self.sources = reach.sources
        self.is_in_reach = (self.ways.least <= reach.most) | ~reach.is_hub
        edges = self.ways.edges
        costs, lengths = self.problem.costs(edges), reach.lengths.costs(edges)
        is_edge = costs < np.inf
        self.rate = float(np.abs(costs[is_edge]).sum() / (lengths[is_edge].sum() or 1.0)) or 1.0
        # New trees are grown on its hubs, and prefer its edges.
        self._model, self._turns = self._on(np.zeros(count)), itertools.count()

    def repaired(self, tree: Tree, rng: Ints) -> Tree | None:
        """From a tree that breaks the limit, or from its vertices alone."""
        self._model = tree
        trees = [self._regrown(tree, price, 1.0, REPAIR, rng) for price in (0.0, PRICES[0])]
        return cheapest(*trees) or self._regrown(tree, SHORTEST_WAYS, 0.0, REPAIR, rng)

    def plan(self, rng: Ints) -> Callable[[], Tree | None]:
        best, draw, turn = self.run.best, np.random.default_rng(rng), next(self._turns)
        if turn < len(PRICES):
            return partial(self._regrown, self._model, PRICES[turn], 0.5, RESTART, rng)
        effort = SEARCH._replace(heat=SEARCH.heat * draw.uniform(0.3, 1) ** 2)
        if best is not None and (len(best.vertices) > PATCH or draw.random() > RESTARTS):
            return partial(self._annealed, best, effort, rng, int(draw.choice(best.vertices)))
        model = self._model
        if draw.random() < 0.5:
            model = self._on(draw.random(self.problem.num_vertices) * self.is_in_reach)
        price = float(draw.choice([*PRICES, SHORTEST_WAYS]))
        return partial(self._regrown, model, price, draw.random(), effort, rng)

    def rounding(self, rng: Ints) -> Callable[[Floats], Tree | None]:
        return partial(self._rounded, rng)

    def absorb(self, outcome: Tree | None) -> bool:
        before = self.run.cost
        if outcome is None or not self.run.offer(outcome):
            return False
        return before - outcome.cost > LEAST_GAIN * outcome.size

    def report(self, statistics: Statistics) -> None:
        """It has no figures of its own."""

    def _rounded(self, rng: Ints, weights: Floats) -> Tree | None:
        return self._regrown(self._on(weights), PRICES[0], 0.0, REPAIR, rng)

    def _on(self, weights: Floats) -> Tree:
        """The heaviest site of each cluster that has weight, without edges."""
        graph = self.network.graph
        sites = heaviest(graph.cluster_of, weights, graph.member_start[: graph.clusters])
        return Tree(sites[weights[sites] > 0], np.empty((0, 2), np.int64), np.inf)

    def _regrown(
        self, model: Tree, price: float, discount: float, effort: Effort, rng: Ints
    ) -> Tree | None:
        sites = model.vertices[self.problem.cluster_of[model.vertices] != JUNCTION]
        wanted = self._with_nearest(sites[self.is_in_reach[sites]])
        blend = Blend(price * self.rate, self._parents(model.edges), discount)
        parent = grown(self.network, wanted, self.restrictions.fixed, blend, self.run.stop)
        tree = self._tree(parent)
        return tree and self._annealed(tree, effort, rng)

    def _with_nearest(self, sites: Ints) -> Ints:
        """Each compulsory cluster that has none of them adds its site nearest to the supply."""
        graph, lacking = self.network.graph, self.problem.miscounted_clusters(sites)
        nearest = heaviest(graph.cluster_of, -self.ways.least, graph.member_start[: graph.clusters])
        return np.append(sites, nearest[np.setdiff1d(lacking, graph.cluster_of[sites])])

    def _annealed(
        self, tree: Tree, effort: Effort, rng: Ints, centre: int | None = None
    ) -> Tree | None:
        """All of it, or the patch around a vertex."""
        problem, network = self.problem, self.network
        served = problem.num_clusters - len(problem.skipped_clusters(tree.vertices))
        costs = problem.costs(tree.edges) - min(network.graph.cheapest, 0.0)
        heat = effort.heat * float(costs.sum()) / max(served - 1, 1)
        sites = np.flatnonzero(problem.cluster_of != JUNCTION)
        active = np.union1d(tree.vertices, sites).astype(np.int64)
        if centre is not None and len(tree.vertices) > PATCH:
            active = active[np.argsort(self._steps_from(centre)[active], kind="stable")[:PATCH]]
        # Few vertices need few steps each, and the many sites of large clusters count for less.
        steps = min(effort.steps, 2 * len(active))
        counted = min(len(active), max(len(tree.vertices), PATCH))
        schedule = Schedule(heat, heat * effort.cooling, steps * counted)
        parent = annealed(network, self._parents(tree.edges), active, schedule, rng, self.run.stop)
        return cheapest(self._tree(parent), tree)

    def _steps_from(self, centre: int) -> Floats:
        """Along the lists, but not by way of a source, which may be next to every vertex."""
        start, end = self.network.start, self.network.end
        steps = np.where(np.isin(end, self.sources), np.inf, 1.0)
        return distances_from(start, end, steps, np.array([centre]), np.zeros(1))

    def _parents(self, edges: Ints) -> Ints:
        """Of a forest, in which only the root's tree counts."""
        count, root = self.problem.num_vertices, self.network.root
        lists = adjacency(count, edges, np.ones(len(edges)))
        depth = distances_from(*lists, np.array([root]), np.zeros(1))
        tail, head = np.vstack([edges, edges[:, ::-1]]).T
        leads_down = depth[tail] < depth[head]
        parent = np.full(count, OUT, np.int64)
        parent[head[leads_down]] = tail[leads_down]
        parent[root] = root
        return parent

    def _tree(self, parent: Ints) -> Tree | None:
        """None unless it serves all that it must, and keeps the restrictions."""
        vertices = np.flatnonzero(parent != OUT)
        below = vertices[vertices != self.network.root]
        edges = np.column_stack([below, parent[below]])
        if len(self.problem.miscounted_clusters(vertices)):
            return None
        if not keeps(self.restrictions, edges):
            return None
        return priced_tree(self.problem, vertices, edges)


def _lists(prepared: Prepared, way_edges: Ints) -> tuple[Ints, Ints]:
    """Of the vertices near each, and of those next to it on the shortest ways."""
    problem, graph, count = prepared.problem, prepared.graph, prepared.problem.num_vertices
    if problem.has_junctions or problem.at_least_one:
        paths = network_of(problem, graph, problem.at_least_one)
        pairs = np.column_stack([np.repeat(np.arange(count), np.diff(paths.start)), paths.end])
    else:
        pairs = _to_near_clusters(prepared)
    edges = np.vstack([way_edges, problem.overlay.edges])
    keys = np.unique(np.vstack([pairs, edges, edges[:, ::-1]]).astype(np.int64) @ (count, 1))
    return starts_of(keys // count, count), keys % count


def _to_near_clusters(prepared: Prepared) -> Ints:
    """Pairs of each site and one site of each cluster that is near its own."""
    graph, near = prepared.graph, prepared.neighbours
    pairs = np.column_stack(
        [np.repeat(np.arange(graph.clusters), np.diff(near.start)), near.cluster]
    )
    own, other = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0).T
    sizes = np.diff(graph.member_start)
    pair = np.repeat(np.arange(len(own)), sizes[own])
    rank = np.arange(len(pair)) - starts_of(pair, len(own))[pair]
    own, other = own[pair], other[pair]
    ranks = [graph.member_start[own] + rank, graph.member_start[other] + rank % sizes[other]]
    return np.asarray(graph.members[np.column_stack(ranks)])
