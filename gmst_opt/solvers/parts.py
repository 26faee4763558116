"""Solve a part of a graph with junctions as new instances: reduced again, and block by block.

Once edges are fixed, terminals merge and the graph falls apart. Each block then has a gap of its
own, where branching on the whole would have to try their combinations.
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from gmst_opt.bounds.admm.remnant import Remnant
from gmst_opt.bounds.reductions.blocks import Block, blocks_of
from gmst_opt.bounds.reductions.steiner import reductions
from gmst_opt.bounds.reductions.thinning import can_thin
from gmst_opt.bounds.relaxation import Best, Solved
from gmst_opt.core.arrays import Floats
from gmst_opt.core.instance import JUNCTION, InstanceData, listed_edges
from gmst_opt.core.tree import Tree, priced_tree
from gmst_opt.graph.problem import prepare
from gmst_opt.runtime.run import Goal, Run
from gmst_opt.solvers.plan import LEAST_FORKS, Purpose, plan_for, shape_of
from gmst_opt.solvers.primal import Primal

Prover = Callable[[Primal], object]
# Starting afresh pays if the largest block has less than this share of edges times clusters.
WORTH_RESTARTING = 0.64
# The support is the vertices of which the fractional solution has this much, and the best tree.
SUPPORT = 0.1
# A block's first tree is rounded from the best tree's vertices, and this much of the others.
UNHINTED = 0.1


def solve_remnant(
    prove: Prover, run: Run, remnant: Remnant, best: Best, is_root: bool
) -> Solved | None:
    """None if it would be too like the remnant itself. The root's has all threads, and tells the
    run of its progress."""
    parts = Parts(prove, run, remnant, best, run.options.threads if is_root else 1)
    largest = parts.blocks[-1].instance
    is_smaller = _work(largest) < WORTH_RESTARTING * _work(remnant.instance)
    if not is_smaller and largest.num_vertices >= LEAST_FORKS:
        return None
    return parts.solve(is_root)


def search_support(prove: Prover, primal: Primal, weights: Floats) -> None:
    """Offer a good tree on the few vertices that the fractional solution or the best tree uses."""
    run, problem, is_used = primal.run, primal.problem, weights > SUPPORT
    if run.best is not None:
        is_used[run.best.vertices] = True
        support = Remnant.of(problem.instance, problem.at_least_one, np.flatnonzero(is_used), True)
        if (tree := Parts(prove, run, support, run.best, run.options.threads).search()) is not None:
            run.offer(tree)


def _work(instance: InstanceData) -> int:
    return len(listed_edges(instance)[1]) * instance.num_clusters


class Parts:
    """`best` need not be within the remnant."""

    def __init__(self, prove: Prover, run: Run, remnant: Remnant, best: Best, threads: int) -> None:
        self.prove, self.run, self.remnant, self.threads = prove, run, remnant, threads
        self._limit, instance = math.inf if best is None else best.cost, remnant.instance
        self._steps = reductions(instance, remnant.at_least_one)[0] if can_thin(instance) else []
        self._in_best = np.isin(remnant.origin, [] if best is None else best.vertices)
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
            primal = Primal(problem, plan_for(shape_of(problem), purpose), part)
            if problem.follows_paths:
                is_hinted = self._in_best[block.origin] | (block.instance.cluster_of != JUNCTION)
                primal.round(np.where(is_hinted, 1.0, UNHINTED), 0)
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
        return self.remnant.restored(priced_tree(self.remnant.instance, vertices, edges))


def _proof_below(limit: float) -> Goal:
    return lambda part: "proof" if part.bound >= min(part.cost, limit) else None
