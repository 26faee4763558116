"""Solve a part of a graph with junctions as new problems: reduced again, and block by block.

Once edges are fixed, terminals merge and the graph falls apart. Each block then has a gap of its
own, where branching on the whole would have to try their combinations.
"""

import math
from dataclasses import replace

import numpy as np

from gmst_opt.bounds.admm.relaxation import AdmmRelaxation
from gmst_opt.bounds.relaxation import Best, Finish
from gmst_opt.bounds.steiner.blocks import Block, blocks_of
from gmst_opt.bounds.steiner.presolve import Presolve, can_presolve
from gmst_opt.problem.postsolve import Postsolve, Step
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.solution import Work
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.run import Relay, Run, StopRule
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.plan.routes import Purpose
from gmst_opt.solvers.preparing import prepare
from gmst_opt.solvers.proof import Proof


def by_blocks(
    proof: Proof, admm: AdmmRelaxation, best: Best, has_tailed_off: bool
) -> Finish | None:
    """At the root it has all threads, and tells the run of its progress."""
    restarts, count = proof.primal.plan.restarts, admm.dual.usable_edges
    if admm.dual.log is not None or admm.is_closed(best):
        return None
    is_due = count < restarts.fixed * min(admm.last_tried, admm.first_edges)
    is_due &= admm.dual.rounds >= restarts.rounds
    if not (is_due or (has_tailed_off and count < admm.last_tried)):
        return None
    admm.last_tried, left = count, admm.dual.usable_graph()
    threads = proof.primal.run.params.threads if admm.is_root else 1
    parts = Parts(proof, (left,), Presolve(left.problem), best, threads)
    largest = parts.blocks[-1].problem
    is_smaller = _work(largest) < restarts.work * _work(admm.dual.reduced.problem)
    if is_smaller or largest.num_vertices < restarts.forks:
        return parts.solve(reports=admm.is_root)
    return None


def _work(problem: Problem) -> int:
    return len(problem.listed_edges()[1]) * problem.num_clusters


class Parts:
    """`presolve` has begun on what the `steps` leave, within which `best` need not lie."""

    def __init__(
        self, proof: Proof, steps: tuple[Step, ...], presolve: Presolve, best: Best, threads: int
    ) -> None:
        self.proof, self.run, self.threads = proof, proof.primal.run, threads
        self._best = best
        if can_presolve(presolve.problem):
            presolve.basic_tests()
            with ThreadPool(threads) as workers:
                presolve.extended_tests(proof.primal.plan.efforts, workers, self.run.stop)
        self._postsolve = Postsolve(self.run.problem, (*steps, presolve))
        self._in_best = self._postsolve.are_held(best)
        self.blocks = blocks_of(presolve.problem)
        self._trees: list[Tree] = []  # of the blocks that are done

    def search(self, slack: float) -> Tree | None:
        """A tree within about `slack` of the best here; or any, if none beats the run's."""
        edges = max(len(self._postsolve.problem.listed_edges()[1]), 1)
        for block in self.blocks:
            share = len(block.problem.listed_edges()[1]) / edges
            part = self._work_on(block, proof_within(share * slack), "tree")
            if part.best is None:
                return None
            self._trees.append(part.best)
        return self._joined(self._trees)

    def solve(self, reports: bool) -> Finish:
        """It is closed once it is solved, or has no tree cheaper than the best."""
        work = Work()
        purpose: Purpose = "tree" if self.proof.primal.plan.purpose == "tree" else "proof"
        for block in self.blocks:
            is_last, stop_rule = block is self.blocks[-1], proof_within(0.0)
            part = self._work_on(block, stop_rule, purpose, self if reports and is_last else None)
            work = work.plus(Work(part.statistics.nodes or 0, part.statistics.highs_nodes))
            is_closed = stop_rule(part) is not None
            if part.best is None or not (is_closed or is_last):
                return Finish(is_closed, None, work)
            self._trees.append(part.best)
        return Finish(is_closed, self._joined(self._trees), work)

    def take_in(self, child: Run) -> None:
        """As the `Relay` of the last block."""
        paid = self._paid()
        if child.best is not None and paid + child.cost < self.run.cost:
            self.run.offer(self._joined([*self._trees, child.best]))
        self.run.raise_bound(paid + min(child.bound, child.cost))

    def _paid(self) -> float:
        return sum(tree.cost for tree in self._trees)

    def _cutoff_of(self, block: Block) -> Tree | None:
        """The last block is of no use once it brings the total up to the best tree's."""
        if self._best is None or block is not self.blocks[-1]:
            return None
        return self._best._replace(cost=self._best.cost - self._paid())

    def _work_on(
        self, block: Block, stop_rule: StopRule, purpose: Purpose, relay: Relay | None = None
    ) -> Run:
        cutoff = self._cutoff_of(block)
        with self.run.derive(block.problem, stop_rule, relay, cutoff, threads=self.threads) as part:
            if (prepared := prepare(part)) is None:
                return part
            proof = self.proof.derive(replace(prepared, is_reduced=True), purpose, part)
            if prepared.follows_paths:
                proof.primal.round_near(self._in_best[block.origin])
            if part.best is None:
                proof.primal.warm_start()
            proof.prove()
            return part

    def _joined(self, trees: list[Tree]) -> Tree:
        """One tree of each block, as a tree of the whole."""
        pairs = list(zip(self.blocks, trees, strict=True))
        vertices = np.unique(np.concatenate([block.origin[tree.vertices] for block, tree in pairs]))
        edges = np.vstack([block.origin[tree.edges] for block, tree in pairs])
        return self._postsolve.restored(vertices, edges)


def proof_within(slack: float) -> StopRule:
    """A run ends once its bound meets its cutoff, or is within `slack` of its own tree."""

    def stop_rule(part: Run) -> str | None:
        limit = math.inf if part.cutoff is None else part.cutoff.cost
        return "proof" if part.bound >= min(part.cost - slack, limit) else None

    return stop_rule
