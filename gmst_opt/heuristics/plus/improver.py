"""The local search and the path relinking of `grasp-plus`, on whole solutions."""

import threading

import numpy as np

from gmst_opt.arrays import Flags, Ints
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.neighbours import cluster_neighbours
from gmst_opt.heuristics.elite import Solution, solution_of
from gmst_opt.heuristics.plus.kicks import new_scratch
from gmst_opt.heuristics.plus.rooted import rooted
from gmst_opt.heuristics.plus.sweep import Effort, sweep
from gmst_opt.heuristics.plus.window import new_frame, new_window

SEARCH = Effort(kicks=3, largest_kick=9, temperature=0.1, core=0.5)
THOROUGH = Effort(kicks=10, largest_kick=12, temperature=0.2, core=0.5)
RELINK = Effort(kicks=1, largest_kick=9, temperature=0.0, core=0.3)


class Improver:
    """Safe to share between threads: each gets work arrays of its own."""

    def __init__(self, graph: Graph, stop: Flags) -> None:
        self.graph = graph
        self.stop = stop
        self.near = cluster_neighbours(graph)
        self._local = threading.local()

    def search(self, solution: Solution, rng: Ints, effort: Effort = SEARCH) -> Solution:
        """One sweep with random kicks."""
        return self._sweep(solution, solution.vertices, False, effort, rng)

    def relink(self, solution: Solution, guide: Ints, rng: Ints) -> Solution:
        """Take over from the guide, region by region, whatever makes the solution cheaper."""
        return self._sweep(solution, guide, True, RELINK, rng)

    def _sweep(
        self, start: Solution, guide: Ints, guided: bool, effort: Effort, rng: Ints
    ) -> Solution:
        if self.stop[0]:
            return start
        count = len(guide)
        if not hasattr(self._local, "space"):
            self._local.space = new_frame(count), new_window(), new_scratch()
        frame, window, scratch = self._local.space
        tree = rooted(start.vertices.copy(), start.parent)
        waiting, centres = np.ones(count, np.bool_), np.arange(count, dtype=np.int32)
        space = frame, window, scratch
        sweep(
            self.graph,
            self.near,
            tree,
            *space,
            effort,
            waiting,
            centres,
            guide,
            guided,
            rng,
            self.stop,
        )
        # A window cannot see an edge far outside it, so span the new vertices afresh.
        return solution_of(self.graph, tree.vertex)
