"""Branch and bound. Subproblems are explored on any thread, and taken in in a fixed order."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gmst_opt.bounds.relaxation import Best, ChildMaker, Relaxation
from gmst_opt.core.arrays import Floats
from gmst_opt.core.tree import Tree
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.workers import in_order
from gmst_opt.solvers.dual_pass import PassEnd, run_pass
from gmst_opt.solvers.frontier import Frontier, Node
from gmst_opt.solvers.plan import Plan
from gmst_opt.solvers.primal import Primal

# One task in this many is an iteration of the heuristic.
HEURISTIC_EVERY = 8


@dataclass
class Report:
    """What a task found. A node is closed unless it has children."""

    node: Node | None = None  # None for a search, and for a node that was stopped
    relaxation: Relaxation | None = None
    children: list[ChildMaker] = field(default_factory=list)
    stalls: int = 0
    searched: Any = None
    tree: Tree | None = None
    counts: Counter[str] = field(default_factory=Counter)


class BranchAndBound:
    def __init__(self, frontier: Frontier, plan: Plan, primal: Primal) -> None:
        self.frontier, self.plan, self.primal, self.run = frontier, plan, primal, primal.run
        self._tasks = 0

    def solve(self, root: Node) -> None:
        run = self.run
        run.enter("branching")
        report = Report(root, root.relaxation, counts=Counter(nodes=0, highs_nodes=0))
        self._divide(report, root.relaxation, run.best)
        self._take_in(report)
        for report in in_order(self._next_task, run.options.threads, run.stop):
            self._take_in(report)
            self.primal.catch_up()
            run.enter("branching")
        self.frontier.report()

    def _next_task(self) -> Callable[[], Report] | None:
        best, search = self.run.best, self.primal.search if self.plan.searches else None
        while self.frontier.has_waiting and not self.run.stopped:
            self._tasks += 1
            rng = self.primal.stream("branching", self._tasks)
            if search is not None and self._tasks % HEURISTIC_EVERY == 0:
                iteration = search.plan(rng)
                return lambda: Report(searched=iteration())
            node = self.frontier.take()
            self.run.arcs = node.relaxation.size
            if not node.relaxation.is_closed(best):
                rounding = None if search is None else search.rounding(rng)
                return partial(self._explore, node, best, rounding)
            self.frontier.close(node)
        return None

    def _take_in(self, report: Report) -> None:
        if report.searched is not None:
            self.primal.search.absorb(report.searched)
        if report.tree is not None:
            self.run.offer(report.tree)
        if report.node is not None and report.relaxation is not None and report.children:
            self.frontier.divide(report.node, report.relaxation, report.children, report.stalls)
        elif report.node is not None:
            self.frontier.close(report.node)
        self.run.count(report.counts)
        self.frontier.report()

    def _explore(self, node: Node, best: Best, rounding: Callable[[Floats], Any] | None) -> Report:
        """Changes nothing that other tasks see."""
        plan, relaxation = self.plan, node.make(best)
        outcome = run_pass(relaxation, lambda: best, self.run.stop, most_rounds=plan.most_rounds)
        if outcome is PassEnd.STOPPED:
            return Report()
        report = Report(node, counts=Counter(nodes=1))
        if outcome is PassEnd.CLOSED:
            relaxation.close()
            return report
        report.searched = rounding and rounding(relaxation.weights())
        if plan.finishes and (solved := relaxation.solved(best, True)) is not None:
            report.tree = solved.tree
            report.counts.update(solved.counts)
            if solved.is_closed:
                return report
        stage, gain = plan.stages[relaxation.name], relaxation.value - node.value
        # A dual that tails off in one round is frozen, whatever share of its tiny gap it gains.
        if gain <= stage.headway * node.relaxation.gap(best) or relaxation.dual.rounds == 1:
            report.stalls = node.stalls + 1
        most = max(stage.finished_arcs, stage.finished_arcs_a_group * relaxation.groups)
        if report.stalls >= plan.stalls and relaxation.size <= most:
            self._finish(report, relaxation, best)
        else:
            self._divide(report, relaxation, best)
        return report

    def _finish(self, report: Report, relaxation: Relaxation, best: Best) -> None:
        """Try a finer relaxation, or else HiGHS. If that proves nothing, branching goes on."""
        if (finer := relaxation.refined(best, True)) is not None:
            relaxation, report.stalls = finer, 0
            if finer.is_closed(best):
                return
        elif (model := relaxation.model()) is not None:
            with CLOCK.paused():
                from gmst_opt.solvers.mip.formulation import finish_with_highs
            tree, bound = finish_with_highs(
                self.run, model[0], model[1], relaxation.scale.cutoff(best)
            )
            report.counts["highs_nodes"], report.stalls = 1, 0
            report.tree = _cheaper(report.tree, self.primal.spanned(tree and tree.vertices))
            if bound > relaxation.scale.cutoff(best := _cheaper(best, report.tree)):
                return
        self._divide(report, relaxation, best)

    def _divide(self, report: Report, relaxation: Relaxation, best: Best) -> None:
        report.relaxation, report.children = relaxation, relaxation.children(best)
        if not report.children:
            spanned = self.primal.spanned(np.flatnonzero(relaxation.weights() >= 0))
            report.tree = _cheaper(spanned, report.tree)


def _cheaper(*trees: Best) -> Best:
    return min(filter(None, trees), key=lambda tree: tree.cost, default=None)
