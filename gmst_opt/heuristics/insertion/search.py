"""One iteration of the at-least-one search: a start, a short annealing, and a descent."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, starts_of
from gmst_opt.core.tree import Tree
from gmst_opt.graph.costs import Graph, adjacency
from gmst_opt.graph.neighbours import nearest_edges
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.heuristics.incremental import load, new_incremental
from gmst_opt.heuristics.insertion.moves import Cover, insert_junctions, move_or_remove
from gmst_opt.heuristics.insertion.paths import shortest_path_tree
from gmst_opt.runtime.run import Run

# A junction only gains by short moves; a far one is a removal and an insertion.
NEAR_VERTICES = 10
# A share of the mean edge. Each iteration draws its temperature below this.
HOTTEST = 0.3
# Many short annealings vary the start more than one long one. Descents end well before the cap.
MOST_SWEEPS = 12
MOST_DESCENTS = 30
# The costs between places take 8 bytes a pair: 288 MB at this size.
MOST_PLACES = 6000
# Relative noise on the edges, so that trees of shortest paths differ.
EDGE_NOISE = 0.3


class InsertionSearch:
    """Starts from the run's best tree, so it is never worse. `roots` can reach every cluster."""

    def __init__(self, graph: Graph, run: Run, roots: Ints) -> None:
        self.graph = graph
        self.run = run
        self.roots = roots
        instance = run.instance
        near, far, _ = nearest_edges(graph, NEAR_VERTICES)
        self._near = starts_of(near, instance.num_vertices), far.astype(np.int32)
        self._lists = None
        if instance.edges is not None and instance.edge_costs is not None:
            self._lists = adjacency(instance.num_vertices, instance.edges, instance.edge_costs)
        self._planned = 0

    def plan(self, rng: Ints) -> Callable[[], Tree]:
        best, draw = self.run.best, np.random.default_rng(rng)
        self._planned += 1
        if best is None or (self._lists is not None and self._planned % 2 == 0):
            return lambda: self.polish(self._paths(draw), rng, HOTTEST * draw.random() ** 2)
        heat = HOTTEST * draw.random() ** 2 if self._planned > 1 else 0.0
        return lambda: self.polish(best.vertices, rng, heat)

    def polish(self, start: Ints, rng: Ints, heat: float = 0.0) -> Tree:
        """Improve vertices that cover every cluster; `heat` is a share of the mean edge."""
        graph, stop, n = self.graph, self.run.stop, len(self.graph.cluster_of)
        start = start.astype(np.int32)
        first = self._spanned(start)
        places = min(n, MOST_PLACES, 3 * len(start) // 2 + 16)
        if len(start) > places:
            return first
        state, used = new_incremental(places), np.zeros(n, np.bool_)
        used[start] = True
        count = np.bincount(graph.cluster_of[start], minlength=len(graph.member_start) - 1)
        count[graph.clusters :] += 1  # so that the last junction may leave too
        cover = Cover(
            np.arange(places) < len(start), used, count, np.arange(n, dtype=np.int32), *self._near
        )
        load(graph, state, start)
        if heat and np.isfinite(first.cost):
            for temperature in np.linspace(
                heat * first.cost / len(start), 0, MOST_SWEEPS, endpoint=False
            ):
                # There are many more ways to insert than to remove, so insertions run cooler.
                insert_junctions(graph, state, cover, temperature / 2, rng, stop)
                move_or_remove(graph, state, cover, temperature, rng, stop)
        for _ in range(MOST_DESCENTS):
            inserted = insert_junctions(graph, state, cover, 0.0, rng, stop)
            if not move_or_remove(graph, state, cover, 0.0, rng, stop) + inserted:
                break
        return min(self._spanned(state.vertex[cover.occupied]), first, key=lambda tree: tree.cost)

    def rounded(self, weight: Floats, rng: Ints) -> Tree:
        """A tree near a fractional solution, which has this much of each vertex."""
        graph, used = self.graph, weight > 0.5
        used[np.lexsort((-weight, graph.cluster_of))[graph.member_start[: graph.clusters]]] = True
        return self.polish(np.flatnonzero(used), rng)

    def absorb(self, outcome: Tree) -> bool:
        return self.run.offer(outcome)

    def statistics(self) -> dict[str, Any]:
        best = self.run.best
        return {
            "junctions": 0 if best is None else len(best.vertices) - self.run.instance.num_clusters
        }

    def _spanned(self, vertices: Ints) -> Tree:
        return spanning_tree(self.run.instance, self.graph, vertices)

    def _paths(self, draw: np.random.Generator) -> Ints:
        graph = self.graph
        if self._lists is None:
            start = graph.member_start[: graph.clusters + 1]
            return graph.members[start[:-1] + draw.integers(np.diff(start))]
        start, end, costs = self._lists
        noisy = costs * (1 + EDGE_NOISE * draw.random(len(costs)))
        return shortest_path_tree(graph, start, end, noisy, int(draw.choice(self.roots)))
