"""Starts for `grasp-plus` from dives in the dual. The edges are a guess, so no bound is kept."""

import threading

import numpy as np

from gmst_opt.bounds.ascent import ascend
from gmst_opt.bounds.diving import dive
from gmst_opt.bounds.dual import CutDual
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.core.instance import costs_of
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.neighbours import nearest_edges
from gmst_opt.graph.problem import Problem
from gmst_opt.graph.spanning import spanning_tree

# Good trees rarely use an edge that is not among the cheapest few of either end.
EDGES_A_VERTEX = 10
# A dive anneals further on its own, so its root may stay warm.
ROOT_ROUNDS = 10


class DualGuide:
    """The root is solved at the first dive, so instances that never dive pay nothing."""

    def __init__(self, problem: Problem, stop: Flags) -> None:
        self.problem = problem
        self.stop = stop
        self._root: tuple[Digraph, CutDual, float] | None = None
        self._lock = threading.Lock()

    def __call__(self, allowed: Flags, draw: np.random.Generator) -> Ints | None:
        with self._lock:
            self._root = self._root or self._solve_root()
        digraph, root, cutoff = self._root
        nodes = dive(root, allowed[digraph.vertex], cutoff, draw)
        return None if nodes is None else digraph.vertex[nodes].astype(np.int32)

    def _solve_root(self) -> tuple[Digraph, CutDual, float]:
        instance, graph = self.problem.instance, self.problem.graph
        # The edges of any one tree keep distant groups of vertices connected.
        firsts = graph.members[graph.member_start[:-1]]
        backbone = spanning_tree(instance, graph, firsts).edges
        ends = np.concatenate([np.column_stack(nearest_edges(graph, EDGES_A_VERTEX)[:2]), backbone])
        ends = np.unique(np.sort(ends, axis=1), axis=0)
        costs = costs_of(instance, ends)
        kept = np.isfinite(costs) & (graph.cluster_of[ends[:, 0]] != graph.cluster_of[ends[:, 1]])
        digraph = self.problem.digraph(ends[kept], costs[kept])
        root, cutoff = (
            CutDual(digraph.arcs, ascend(digraph.arcs, self.stop), self.stop),
            digraph.cutoff(None),
        )
        for _ in range(ROOT_ROUNDS):
            root.step(cutoff)
        root.shrink()
        return digraph, root, cutoff
