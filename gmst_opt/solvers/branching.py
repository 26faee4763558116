"""Branch and bound. Subproblems are explored on any thread, and taken in in a fixed order."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gmst_opt.bounds.relaxation import Best, ChildMaker, Finish, Relaxation
from gmst_opt.core.arrays import Floats
from gmst_opt.problem.solution import Work
from gmst_opt.problem.tree import Tree, cheapest
from gmst_opt.runtime.switches import is_on
from gmst_opt.runtime.workers import in_order
from gmst_opt.solvers.dual_pass import PassEnd, run_pass
from gmst_opt.solvers.finishers import try_finisher
from gmst_opt.solvers.frontier import Frontier, Node
from gmst_opt.solvers.plan.budgets import HEURISTIC_EVERY
from gmst_opt.solvers.plan.stages import STALLED_ARCS
from gmst_opt.solvers.proof import Proof


@dataclass
class Report:
    """What a task found. A node is closed unless it has children."""

    node: Node | None = None  # None for a search, and for a node that was stopped
    relaxation: Relaxation | None = None
    children: list[ChildMaker] = field(default_factory=list)
    stalls: int = 0
    searched: Any = None
    tree: Tree | None = None
    work: Work = field(default_factory=Work)

    def add(self, finish: Finish) -> None:
        self.tree = cheapest(self.tree, finish.tree)
        self.work = self.work.plus(finish.work)


class BranchAndBound:
    def __init__(self, frontier: Frontier, proof: Proof) -> None:
        self.frontier, self.proof, self.primal = frontier, proof, proof.primal
        self.plan, self.run = proof.primal.plan, proof.primal.run
        self._tasks = 0

    def solve(self, root: Node) -> None:
        run = self.run
        run.enter("branching")
        if run.statistics.nodes is None:
            run.statistics.nodes = run.statistics.highs_nodes = 0
        report = Report(root, root.relaxation)
        self._divide(report, root.relaxation, run.to_beat)
        self._take_in(report)
        for report in in_order(self._next_task, run.params.threads, run.stop):
            self._take_in(report)
            self.primal.catch_up()
            run.enter("branching")
        self.frontier.report()

    def _next_task(self) -> Callable[[], Report] | None:
        best, search = self.run.to_beat, self.primal.search if self.plan.searches else None
        if (self.run.statistics.nodes or 0) >= self.plan.most_nodes:
            return None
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
        self.run.statistics.count(report.work)
        self.frontier.report()

    def _explore(self, node: Node, best: Best, rounding: Callable[[Floats], Any] | None) -> Report:
        """Changes nothing that other tasks see."""
        plan, relaxation = self.plan, node.make(best)
        outcome = run_pass(relaxation, lambda: best, self.run.stop, most_rounds=plan.most_rounds)
        if outcome is PassEnd.STOPPED:
            return Report()
        report = Report(node, work=Work(nodes=1))
        if outcome is PassEnd.CLOSED:
            relaxation.close()
            return report
        report.searched = rounding and rounding(relaxation.weights())
        stage = plan.stages[relaxation.name]
        finish = try_finisher(stage.finisher, self.proof, relaxation, best, True)
        if finish is None and self._has_stalled(node, relaxation, best, report):
            finish = try_finisher(stage.on_stall, self.proof, relaxation, best, True)
        if finish is not None:
            report.add(finish)
            if finish.is_closed:
                return report
            report.stalls = 0
            relaxation = finish.replacement or relaxation
        self._divide(report, relaxation, cheapest(best, report.tree))
        return report

    def _has_stalled(self, node: Node, relaxation: Relaxation, best: Best, report: Report) -> bool:
        """Whether it is small, and some splits in a row have gained little. Counts this one."""
        branching = self.plan.stages[relaxation.name].branching
        gains = relaxation.value - node.value > branching.headway * node.relaxation.gap(best)
        # A dual that tails off in one round is frozen, whatever share of its tiny gap it gains.
        if not gains or relaxation.dual.rounds == 1:
            report.stalls = node.stalls + 1
        is_small = relaxation.size <= max(STALLED_ARCS, branching.tied_arcs * relaxation.groups)
        return is_small and report.stalls >= self.plan.stalls

    def _divide(self, report: Report, relaxation: Relaxation, best: Best) -> None:
        report.relaxation = relaxation
        probes = self.plan.stages[relaxation.name].branching.probes and is_on("probing")
        report.children = relaxation.children(best, probes)
        if not report.children:
            spanned = self.primal.spanned(np.flatnonzero(relaxation.weights() >= 0))
            report.tree = cheapest(spanned, report.tree)
