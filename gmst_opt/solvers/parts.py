"""Solve a part of a graph with junctions as new instances: reduced again, and block by block.

Once edges are fixed, terminals merge and the graph falls apart. Each block then has a gap of its
own, where branching on the whole would have to try their combinations.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gmst_opt.bounds.admm.reduced_graph import ReducedGraph
from gmst_opt.bounds.reductions.blocks import Block, blocks_of
from gmst_opt.bounds.reductions.presolve import can_presolve
from gmst_opt.bounds.reductions.steiner import reductions
from gmst_opt.bounds.relaxation import Best, Solved
from gmst_opt.core.arrays import Floats
from gmst_opt.core.instance import JUNCTION, InstanceData, listed_edges
from gmst_opt.core.tree import Tree, priced_tree
from gmst_opt.graph.problem import prepare
from gmst_opt.runtime.run import Goal, Run
from gmst_opt.solvers.plan import Purpose, shape_of
from gmst_opt.solvers.primal import Primal

Prover = Callable[[Primal], object]
# A block's first tree is rounded from the best tree's vertices, and this much of the others.
UNHINTED = 0.1


@dataclass(frozen=True)
class Restarter:
    prove: Prover
    primal: Primal

    def is_due(self, reduced: ReducedGraph, rounds: int, is_root: bool) -> bool:
        restarts = self.primal.plan.restarts
        return (
            is_root and rounds % restarts.every == 0
        ) or reduced.edge_count <= restarts.few_edges

    def solve(self, reduced: ReducedGraph, best: Best, is_root: bool) -> Solved | None:
        """The root's reduced graph has all threads, and tells the run of its progress."""
        restarts, threads = self.primal.plan.restarts, self.primal.run.options.threads
        parts = Parts(self.prove, self.primal, reduced, best, threads if is_root else 1)
        largest = parts.blocks[-1].instance
        is_smaller = _work(largest) < restarts.work * _work(reduced.instance)
        return parts.solve(is_root) if is_smaller or largest.num_vertices < restarts.forks else None


def search_support(prove: Prover, primal: Primal, weights: Floats) -> None:
    """Offer a good tree on the few vertices that the fractional solution or the best tree uses."""
    run, problem, is_used = primal.run, primal.problem, weights > primal.plan.support
    if run.best is not None:
        is_used[run.best.vertices] = True
        support = ReducedGraph.of(
            problem.instance, problem.at_least_one, np.flatnonzero(is_used), True
        )
        tree = Parts(prove, primal, support, run.best, run.options.threads).search()
        if tree is not None:
            run.offer(tree)


def _work(instance: InstanceData) -> int:
    return len(listed_edges(instance)[1]) * instance.num_clusters


class Parts:
    """`best` need not be within the reduced graph."""

    def __init__(
        self, prove: Prover, whole: Primal, reduced: ReducedGraph, best: Best, threads: int
    ) -> None:
        self.prove, self.run, self.reduced, self.threads = prove, whole.run, reduced, threads
        self._planner = whole.plan.for_part
        self._limit, instance = math.inf if best is None else best.cost, reduced.instance
        self._steps = (
            reductions(instance, reduced.at_least_one)[0] if can_presolve(instance) else []
        )
        self._in_best = np.isin(reduced.origin, [] if best is None else best.vertices)
        for step in self._steps:
            self._in_best, instance = self._in_best[step.origin], step.instance
        self.blocks = blocks_of(instance)
        self._trees: list[Tree] = []  # of the blocks that are done

    def search(self) -> Tree | None:
        for block in self.blocks:
            if (tree := self._work_on(block, _proof_below(math.inf), "tree").best) is None:
                return None
            self._trees.append(tree)
        return self._joined(self._trees)

    def solve(self, reports: bool) -> Solved:
        """It is closed once it is solved, or has no tree cheaper than the best."""
        counts: Counter[str] = Counter()
        for block in self.blocks:
            is_last, paid = block is self.blocks[-1], sum(tree.cost for tree in self._trees)
            goal = _proof_below(self._limit - paid if is_last else math.inf)
            watch = self._reporting(goal, paid) if reports and is_last else goal
            part = self._work_on(block, watch, "proof")
            counts.update({key: part.statistics.get(key, 0) for key in ("nodes", "highs_nodes")})
            is_closed = goal(part) is not None
            if part.best is None or not (is_closed or is_last):
                return Solved(None, counts, is_closed)
            self._trees.append(part.best)
        return Solved(self._joined(self._trees), counts, is_closed)

    def _reporting(self, goal: Goal, paid: float) -> Goal:
        def watch(part: Run) -> str | None:
            if part.best is not None and paid + part.cost < self.run.cost:
                self.run.offer(self._joined([*self._trees, part.best]))
            self.run.raise_bound(paid + min(part.bound, part.cost))
            return goal(part)

        return watch

    def _work_on(self, block: Block, goal: Goal, purpose: Purpose) -> Run:
        with self.run.nested(block.instance, goal, threads=self.threads) as part:
            if (problem := prepare(part)) is None:
                return part
            primal = Primal(problem, self._planner(shape_of(problem), purpose), part)
            if problem.follows_paths:
                is_hinted = self._in_best[block.origin] | (block.instance.cluster_of != JUNCTION)
                primal.round(np.where(is_hinted, 1.0, UNHINTED))
            if part.best is None:
                primal.warm_start()
            self.prove(primal)
            return part

    def _joined(self, trees: list[Tree]) -> Tree:
        """One tree of each block, as a tree of the whole."""
        pairs = list(zip(self.blocks, trees, strict=True))
        vertices = np.unique(np.concatenate([block.origin[tree.vertices] for block, tree in pairs]))
        edges = np.vstack([block.origin[tree.edges] for block, tree in pairs])
        for step in reversed(self._steps):
            vertices, edges = step.original(vertices, edges)
        return self.reduced.restored(priced_tree(self.reduced.instance, vertices, edges))


def _proof_below(limit: float) -> Goal:
    return lambda part: "proof" if part.bound >= min(part.cost, limit) else None
