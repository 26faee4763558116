"""The local search and the path relinking of `grasp-plus`, on whole solutions."""

import threading

import numpy as np

from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.neighbours import Neighbours, cluster_neighbours
from gmst_opt.heuristics.elite import Solution, solution_of
from gmst_opt.heuristics.plus.neighbourhood import CANDIDATES_A_CLUSTER
from gmst_opt.heuristics.plus.reselection import Reselector
from gmst_opt.heuristics.plus.sweep import Effort, new_workspace, sweep
from gmst_opt.runtime.switches import is_on

# Small perturbations are repaired quickly. Relinking needs few and large ones, to take over a
# whole neighbourhood.
SEARCH = Effort(perturbations=3, strength=7, inner=0.7)
RELINK = Effort(perturbations=1, strength=24, inner=0.3)


class Improver:
    """Safe to share between threads: each gets work arrays of its own."""

    def __init__(self, graph: Graph, stop: Flags, near: Neighbours | None = None) -> None:
        self.graph = graph
        self.stop = stop
        self.near = near or cluster_neighbours(graph)
        is_large = np.diff(graph.member_start).max() > CANDIDATES_A_CLUSTER
        self._reselector = Reselector(graph, stop) if is_large else None
        self._local = threading.local()

    def search(self, solution: Solution, rng: Ints, effort: Effort = SEARCH) -> Solution:
        """One sweep with random perturbations."""
        if not is_on("perturbations"):
            effort = effort._replace(perturbations=0)
        return self._sweep(solution, solution.vertices, False, effort, rng)

    def relink(self, solution: Solution, guide: Ints, rng: Ints) -> Solution:
        """Take over from the guide, in each neighbourhood, whatever makes the solution cheaper."""
        if not is_on("relinking"):
            return solution
        return self._sweep(solution, guide, True, RELINK, rng)

    def reselect(self, solution: Solution, rng: Ints) -> Solution:
        """Alternate the best vertices for the tree, and the best tree for the vertices."""
        while self._reselector is not None and not self.stop[0]:
            moved = solution_of(self.graph, self._reselector(solution, rng))
            if moved.cost >= solution.cost:
                break
            solution, is_same_tree = moved, np.array_equal(moved.parent, solution.parent)
            if is_same_tree:
                break
        return solution

    def _sweep(
        self, start: Solution, guide: Ints, guided: bool, effort: Effort, rng: Ints
    ) -> Solution:
        if not hasattr(self._local, "space"):
            self._local.space = new_workspace(len(guide))
        space, graph = self._local.space, self.graph
        if not sweep(
            graph,
            self.near,
            space,
            effort,
            start.vertices,
            start.parent,
            guide,
            guided,
            rng,
            self.stop,
        ):
            return start
        # A neighbourhood cannot see an edge far outside it, so span the new vertices afresh.
        return solution_of(graph, space.tree.vertex.copy())
