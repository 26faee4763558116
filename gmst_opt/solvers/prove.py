"""Walk a plan's routes: run_pass each stage, refine it, and branch."""

import logging
from collections.abc import Callable, Iterator
from functools import partial

from gmst_opt.bounds.admm.relaxation import by_admm
from gmst_opt.bounds.cells.relaxation import on_cells
from gmst_opt.bounds.cuts.relaxation import on_cuts
from gmst_opt.bounds.flows.relaxation import on_flows
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.regions.relaxation import in_regions, on_boxes
from gmst_opt.bounds.relaxation import Relaxation
from gmst_opt.core.errors import TooLargeError
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team
from gmst_opt.solvers.branching import BranchAndBound
from gmst_opt.solvers.certifying import Certifier
from gmst_opt.solvers.dual_pass import PassEnd, run_pass
from gmst_opt.solvers.frontier import Frontier, Node
from gmst_opt.solvers.parts import Restarter, search_support
from gmst_opt.solvers.plan import Stage
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.spanners import bound_on_spanners

log = logging.getLogger(__name__)
Start = Callable[[Problem, Run, Team, ProofLog | None], Relaxation | None]


def starts(primal: Primal) -> dict[str, Start]:
    """Every stage that can begin a route. None means that it cannot, or that the run stopped."""
    return {
        "admm": partial(by_admm, Restarter(prove, primal), primal.plan.widths),
        "cuts": on_cuts,
        "flows": on_flows,
        "cells": on_cells,
        "boxes": on_boxes,
        "regions": in_regions,
    }


def prove(primal: Primal, certifier: Certifier | None = None) -> Relaxation | None:
    """Raise the run's bound to its best tree, as far as the plan goes. Returns the last root."""
    problem, plan, run = primal.problem, primal.plan, primal.run
    may_be_greedy = plan.rounds_well or not problem.follows_paths
    if run.best is None and may_be_greedy and problem.degrees is None:
        run.offer(primal.greedy_tree())
    bound_on_spanners(prove, primal)
    root, excess = None, None
    for at, route in enumerate(plan.routes):
        if run.stopped or (route.is_spare and root is not None):
            continue
        first, is_last = route.stages[0], all(later.is_spare for later in plan.routes[at + 1 :])
        proof_log = None if certifier is None else certifier.begin(problem, first != "cells")
        with primal.beside(plan.stages[first]) as threads, Team(threads) as team:
            walk = Walk(primal, team, route.is_prelude, is_last)
            try:
                relaxation = starts(primal)[first](problem, run, team, proof_log)
                root = None if relaxation is None else walk.frontier.hold(relaxation)
                if root is not None and walk.follow(root, route.stages):
                    return root.relaxation
            except TooLargeError as error:
                root, excess = None, error
    if root is not None and not run.stopped:
        log.warning("the gap is too wide for a proof; a time limit keeps the search going")
    elif excess is not None:
        log.warning("%s, so the bound stays weak", excess)
        if plan.branches:
            primal.search_alone()
    return None


class Walk:
    """Along one route."""

    def __init__(self, primal: Primal, team: Team, is_prelude: bool, is_last: bool) -> None:
        self.primal, self.plan, self.run, self.team = primal, primal.plan, primal.run, team
        self.is_prelude, self.is_last = is_prelude, is_last
        self.frontier = Frontier(self.run, self.plan.most_open_bytes)

    def follow(self, node: Node, names: tuple[str, ...]) -> bool:
        """Take a subproblem through some stages. False if it is left to a later route."""
        run, relaxation, stage = self.run, node.relaxation, self.plan.stages[names[0]]
        if not (route := run.statistics.get("route", "")).endswith(names[0]):
            run.statistics["route"] = f"{route}, {names[0]}".lstrip(", ")
        passes = self._passes(node, stage, may_refine=len(names) > 1)
        outcome, gains, _ = next(passes)
        while outcome is PassEnd.TAILED_OFF and gains and self._gap(node) > stage.narrow_gap:
            outcome, gains, _ = next(passes)
        if outcome is PassEnd.TAILED_OFF and len(names) > 1 and self._refine(node, True):
            outcome = PassEnd.REFINED
        if outcome is PassEnd.REFINED:
            return self.follow(node, names[1:])
        if outcome is PassEnd.TAILED_OFF and self.plan.branches and not self._suits_model(node):
            if self.is_prelude or (relaxation.edge_range > stage.widest_range and not self.is_last):
                return False
            while outcome is PassEnd.TAILED_OFF and not self._may_branch(node, stage):
                outcome, gains, is_slowest = next(passes)
                can_wait = self.is_last and run.options.time_limit is not None
                if outcome is PassEnd.TAILED_OFF and is_slowest and not (gains or can_wait):
                    is_hopeless = stage.gives_up and not self._may_branch(node, stage)
                    return not is_hopeless and self._branch(node, names)
            if outcome is PassEnd.TAILED_OFF:
                return self._branch(node, names)
        if outcome is PassEnd.CLOSED:
            self.frontier.close(node)
            self.frontier.report()
        return True

    def _passes(
        self, node: Node, stage: Stage, may_refine: bool
    ) -> Iterator[tuple[PassEnd, bool, bool]]:
        """How each pass ended, whether it gained much, and whether it took the most effort."""
        run, relaxation, effort = self.run, node.relaxation, 1
        while True:
            self._resume(node)
            before = relaxation.value
            attend = partial(self._attend, node, stage, effort, may_refine)
            outcome = run_pass(
                relaxation, lambda: run.best, run.stop, self.team, attend, self.plan.most_rounds
            )
            gains = relaxation.value - before > stage.worth_repeating * relaxation.gap(run.best)
            is_slowest = effort == stage.most_effort
            yield outcome, gains or (stage.persists and not is_slowest), is_slowest
            # A large instance cools faster than its multipliers move, and does not recover cold.
            relaxation.reheat(run.best, effort := min(2 * effort, stage.most_effort))

    def _attend(self, node: Node, stage: Stage, effort: int, may_refine: bool) -> PassEnd | None:
        """After a round at the root: report, search, and try to finish or refine."""
        run, relaxation = self.run, node.relaxation
        self._report(node)
        if run.stopped or relaxation.is_closed(run.best):
            return None
        best, has_tailed_off = run.best, relaxation.has_tailed_off(run.best)
        if has_tailed_off or relaxation.dual.rounds % stage.search_every == 0:
            if self.plan.searches:
                self.primal.search_from_relaxation(relaxation, stage, effort)
                if relaxation.dual.rounds in stage.support_rounds and self.plan.finishes:
                    search_support(prove, self.primal, relaxation.weights())
            has_tailed_off = (
                has_tailed_off if run.best is best else relaxation.has_tailed_off(run.best)
            )
            if may_refine and not has_tailed_off and self._refine(node, False):
                return PassEnd.REFINED
        if (
            self.plan.finishes
            and (solved := relaxation.solved(run.best, has_tailed_off)) is not None
        ):
            run.count(solved.counts)
            if solved.tree is not None:
                run.offer(solved.tree)
            if solved.is_closed:
                relaxation.close()
        self._resume(node)
        return None

    def _refine(self, node: Node, has_tailed_off: bool) -> bool:
        if node.relaxation.is_closed(self.run.best):
            return False
        try:
            finer = node.relaxation.refined(self.run.best, has_tailed_off)
        except TooLargeError:
            return False
        node.relaxation = finer or node.relaxation
        return finer is not None

    def _suits_model(self, node: Node) -> bool:
        is_root, most = node.number == 0, self.plan.model_arcs
        if not (is_root and 0 < node.relaxation.size <= most and self.run.best is not None):
            return False
        pairs = node.relaxation.pairs(self.run.best)
        return pairs is not None and len(pairs) <= most

    def _may_branch(self, node: Node, stage: Stage) -> bool:
        is_small = node.relaxation.size <= stage.most_branched_arcs
        widest = stage.widest_gap if is_small else stage.narrow_gap
        return node.relaxation.can_branch and self._gap(node) <= widest

    def _branch(self, node: Node, names: tuple[str, ...]) -> bool:
        self.primal.rest()
        if not self.plan.stages[names[0]].children_in_turn:
            BranchAndBound(self.frontier, self.plan, self.primal).solve(node)
            return True
        for child in self.frontier.hold_children(node):
            self.follow(child, names)
        return True

    def _gap(self, node: Node) -> float:
        return node.relaxation.gap(self.run.best) / node.relaxation.edge

    def _resume(self, node: Node) -> None:
        self._report(node)
        self.primal.catch_up()
        self.run.enter(node.relaxation.phase)

    def _report(self, node: Node) -> None:
        self.run.arcs = node.relaxation.size
        self.frontier.report()
        self.run.statistics.update(node.relaxation.statistics(), root_bound=self.run.lower_bound)
