"""One iteration of the at-least-one search: a start, a short annealing, and a descent."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, heaviest, starts_of
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.neighbours import nearest_edges
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.heuristics.incremental import load, new_incremental
from gmst_opt.heuristics.insertion.moves import Cover, insert_junctions, move_or_remove
from gmst_opt.heuristics.steiner.search import NO_TREE, SteinerSearch, junction_count
from gmst_opt.problem.solution import Statistics
from gmst_opt.problem.tree import Tree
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


class InsertionSearch:
    """Starts from the run's best tree, so it is never worse. Where edges can be missing, it also
    starts from trees of shortest paths, which span graphs that the sites alone cannot."""

    def __init__(self, graph: Graph, run: Run, reachable: Ints, exclusive: bool = False) -> None:
        """With `exclusive`, `polish` keeps to one site of each cluster."""
        self.graph = graph
        self._exclusive = exclusive
        self.run = run
        problem = run.problem
        near, far, _ = nearest_edges(graph, NEAR_VERTICES)
        self._near = starts_of(near, problem.num_vertices), far.astype(np.int32)
        has_gaps = graph.missing < np.inf and not exclusive
        self._paths = SteinerSearch(graph, run, True, reachable) if has_gaps else None
        self._planned = 0

    def plan(self, rng: Ints) -> Callable[[], Tree]:
        best, draw = self.run.best, np.random.default_rng(rng)
        self._planned += 1
        if (paths := self._paths) is not None and (best is None or self._planned % 2 == 0):
            return lambda: self.polish(paths.built(rng).vertices, rng, HOTTEST * draw.random() ** 2)
        start = self.graph.members[self.graph.member_start[:-1]] if best is None else best.vertices
        heat = HOTTEST * draw.random() ** 2 if self._planned > 1 else 0.0
        return lambda: self.polish(start, rng, heat)

    def polish(
        self, start: Ints, rng: Ints, heat: float = 0.0, prizes: Floats | None = None
    ) -> Tree:
        """Improve a cover of the compulsory clusters; `heat` is a share of a mean edge.

        With `prizes` in place of the skip costs, the tree may come out dearer.
        """
        graph, stop, n = self.graph, self.run.stop, len(self.graph.cluster_of)
        graph = graph if prizes is None else graph._replace(skip_cost=prizes)
        start = start.astype(np.int32)
        first = self._spanned(start) if len(start) else NO_TREE
        places = min(n, MOST_PLACES, 3 * len(start) // 2 + 16)
        if not 0 < len(start) <= places:
            return first
        state, used = new_incremental(places), np.zeros(n, np.bool_)
        used[start] = True
        count = np.bincount(graph.cluster_of[start], minlength=len(graph.member_start) - 1)
        count[graph.clusters :] += 1  # so that the last junction may leave too
        occupied, candidates = np.arange(places) < len(start), np.arange(n, dtype=np.int32)
        cover = Cover(occupied, used, count, candidates, *self._near, self._exclusive)
        load(graph, state, start)
        if heat and np.isfinite(first.cost):
            for temperature in np.linspace(
                heat * first.cost / max(len(start), graph.clusters), 0, MOST_SWEEPS, endpoint=False
            ):
                # There are many more ways to insert than to remove, so insertions run cooler.
                insert_junctions(graph, state, cover, temperature / 2, rng, stop)
                move_or_remove(graph, state, cover, temperature, rng, stop)
        for _ in range(MOST_DESCENTS):
            inserted = insert_junctions(graph, state, cover, 0.0, rng, stop)
            if not move_or_remove(graph, state, cover, 0.0, rng, stop) + inserted:
                break
        found = self._spanned(state.vertex[cover.occupied])
        return first if prizes is None and first.cost < found.cost else found

    def rounding(self, rng: Ints) -> Callable[[Floats], Tree]:
        return partial(self._rounded, rng)

    def _rounded(self, rng: Ints, weight: Floats) -> Tree:
        graph, used = self.graph, weight > 0.5
        used[heaviest(graph.cluster_of, weight, graph.member_start[: graph.clusters])] = True
        return self.polish(np.flatnonzero(used), rng)

    def absorb(self, outcome: Tree) -> bool:
        return self.run.offer(outcome)

    def report(self, statistics: Statistics) -> None:
        statistics.junctions = junction_count(self.run)

    def _spanned(self, vertices: Ints) -> Tree:
        return spanning_tree(self.run.problem, self.graph, vertices)
