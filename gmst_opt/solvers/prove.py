"""Follow a plan's routes: raise each stage's bound in passes, refine it, and branch."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from gmst_opt.bounds.admm.relaxation import by_admm, cuts_from_admm
from gmst_opt.bounds.cuts.relaxation import on_cuts
from gmst_opt.bounds.flow.stages import (
    flows_from_cells,
    in_regions,
    on_boxes,
    on_cells,
    on_flows,
    regions_from_boxes,
)
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.relaxation import Relaxation
from gmst_opt.core.errors import TooLargeError
from gmst_opt.graph.prepared import Prepared
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.switches import is_on
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.ascending import prove_by_ascent
from gmst_opt.solvers.branching import BranchAndBound
from gmst_opt.solvers.certifying import Certifier
from gmst_opt.solvers.dual_pass import PassEnd, run_pass
from gmst_opt.solvers.finishers import try_finisher
from gmst_opt.solvers.frontier import Frontier, Node
from gmst_opt.solvers.plan.routes import Plan, Purpose
from gmst_opt.solvers.plan.shape import shape_of
from gmst_opt.solvers.plan.stages import Stage
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.proof import Proof
from gmst_opt.solvers.reducing import prove_reduced
from gmst_opt.solvers.rens import round_by_rens
from gmst_opt.solvers.restrictions import prove_unrestricted
from gmst_opt.solvers.spanners import bound_on_spanners

log = logging.getLogger(__name__)
Start = Callable[[Prepared, Run, ThreadPool, ProofLog | None], Relaxation | None]

# The routes that solve an easier problem in a child run.
CHILD_ROUTES: dict[str, Callable[[Proof], None]] = {
    "reductions": prove_reduced,
    "ascent": prove_by_ascent,
    "spanners": bound_on_spanners,
    "unrestricted": prove_unrestricted,
}
# From one stage to the next of its route. None means that it is not yet time, or does not fit.
REFINEMENTS: dict[tuple[str, ...], Callable[[Any, Run, ThreadPool, bool], Relaxation | None]] = {
    ("cells", "flows"): flows_from_cells,
    ("boxes", "regions"): regions_from_boxes,
    ("admm", "cuts"): cuts_from_admm,
}


# A stage's own way to round its solution. True means that the searches need not round it too.
ROUNDINGS: dict[str, Callable[[Proof, Any, bool], bool]] = {"rens": round_by_rens}


def starts(plan: Plan) -> dict[str, Start]:
    """Every stage that can begin a route. None means that it cannot, or that the run stopped."""
    return {
        "admm": partial(by_admm, plan.widths),
        "cuts": on_cuts,
        "flows": on_flows,
        "cells": on_cells,
        "boxes": on_boxes,
        "regions": in_regions,
    }


class Prover:
    """A `Proof` by the primal's plan."""

    def __init__(self, primal: Primal, certifier: Certifier | None = None) -> None:
        self.primal, self.certifier = primal, certifier

    def derive(
        self, prepared: Prepared, purpose: Purpose, run: Run, is_main: bool = False
    ) -> Prover:
        plan = self.primal.plan.for_child(shape_of(prepared), purpose)
        return Prover(Primal(prepared, plan, run, is_main))

    def prove(self) -> Relaxation | None:
        primal, certifier = self.primal, self.certifier
        prepared, plan, run = primal.prepared, primal.plan, primal.run
        may_be_greedy = plan.rounds_well or not prepared.follows_paths
        if run.best is None and may_be_greedy and prepared.restrictions is None:
            run.offer(primal.greedy_tree())
        root, excess = None, None
        for at, route in enumerate(plan.routes):
            first = route.stages[0]
            if run.stopped or (route.is_fallback and root is not None):
                continue
            if first in CHILD_ROUTES:
                CHILD_ROUTES[first](self)
                continue
            is_last = all(later.is_fallback for later in plan.routes[at + 1 :])
            proof_log = None if certifier is None else certifier.begin(prepared, first != "cells")
            with primal.beside(plan.stages[first]) as threads, ThreadPool(threads) as workers:
                solver = RootSolver(self, workers, route.is_prelude, is_last)
                try:
                    relaxation = starts(plan)[first](prepared, run, workers, proof_log)
                    root = None if relaxation is None else solver.frontier.hold(relaxation)
                    if root is not None and solver.follow(root, route.stages):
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


class Pass(NamedTuple):
    end: PassEnd
    is_worth_repeating: bool
    took_most_effort: bool


class RootSolver:
    """The root node, along one route."""

    def __init__(self, proof: Proof, workers: ThreadPool, is_prelude: bool, is_last: bool) -> None:
        self.proof, self.primal, self.workers = proof, proof.primal, workers
        self.plan, self.run = proof.primal.plan, proof.primal.run
        self.is_prelude, self.is_last = is_prelude, is_last
        self.frontier = Frontier(self.run, self.plan.most_open_bytes)

    def follow(self, node: Node, names: tuple[str, ...]) -> bool:
        """Take a subproblem through some stages. False if it is left to a later route."""
        run, stage = self.run, self.plan.stages[names[0]]
        if not (route := run.statistics.route).endswith(names[0]):
            run.statistics.route = f"{route}, {names[0]}".lstrip(", ")
        passes = self._passes(node, names)
        end, repeats, _ = next(passes)
        while end is PassEnd.TAILED_OFF and repeats and self._gap(node) > stage.passes.narrow_gap:
            end, repeats, _ = next(passes)
        if end is PassEnd.REFINED or (
            end is PassEnd.TAILED_OFF and self._refine(node, names, True)
        ):
            return self.follow(node, names[1:])
        if end is PassEnd.TAILED_OFF and self.plan.branches and not self._suits_model(node):
            return self._close_gap(node, names, passes)
        return self._end(node, end)

    def _close_gap(self, node: Node, names: tuple[str, ...], passes: Iterator[Pass]) -> bool:
        """Branch, after as many more passes as it takes to give that a chance."""
        stage = self.plan.stages[names[0]]
        is_imprecise = node.relaxation.edge_range > stage.branching.widest_range
        if self.is_prelude or (is_imprecise and not self.is_last):
            return False
        # With a time limit and no other route, more passes are better than giving up.
        has_time = self.is_last and self.run.params.time_limit is not None
        can_wait = has_time and stage.branching.gives_up
        while not self._may_branch(node, stage):
            end, repeats, took_most_effort = next(passes)
            if end is not PassEnd.TAILED_OFF:
                return self._end(node, end)
            if took_most_effort and not (repeats or can_wait):
                if stage.branching.gives_up and not self._may_branch(node, stage):
                    return False
                break
        self.primal.rest()
        if stage.branching.in_turn:
            for child in self.frontier.hold_children(node):
                self.follow(child, names)
        else:
            BranchAndBound(self.frontier, self.proof).solve(node)
        return True

    def _end(self, node: Node, end: PassEnd) -> bool:
        if end is PassEnd.CLOSED:
            self.frontier.close(node)
            self.frontier.report()
        return True

    def _passes(self, node: Node, names: tuple[str, ...]) -> Iterator[Pass]:
        run, relaxation, effort = self.run, node.relaxation, 1
        passes = self.plan.stages[names[0]].passes
        while True:
            self._resume(node)
            before = relaxation.value
            attend = partial(self._attend, node, names, effort)
            end = run_pass(
                relaxation,
                lambda: run.to_beat,
                run.stop,
                self.workers,
                attend,
                self.plan.most_rounds,
            )
            if end is PassEnd.TAILED_OFF and passes.adds_long_cuts and is_on("long cuts"):
                relaxation.strengthen()
            gains = relaxation.value - before > passes.worth_repeating * relaxation.gap(run.to_beat)
            took_most_effort = effort == passes.most_effort
            yield Pass(end, gains or (passes.persists and not took_most_effort), took_most_effort)
            # A large instance cools faster than its multipliers move, and does not recover cold.
            effort = min(2 * effort, passes.most_effort)
            relaxation.reheat(run.to_beat, effort)

    def _attend(self, node: Node, names: tuple[str, ...], effort: int) -> PassEnd | None:
        """After a round at the root: report, search, and try to refine or finish."""
        run, relaxation, stage = self.run, node.relaxation, self.plan.stages[names[0]]
        self._report(node)
        if run.stopped or relaxation.is_closed(run.to_beat):
            return None
        best = run.to_beat
        has_tailed_off = relaxation.has_tailed_off(best)
        if has_tailed_off or relaxation.dual.rounds % stage.searches.every == 0:
            self._search(relaxation, stage, effort, has_tailed_off)
            if run.to_beat is not best:
                has_tailed_off = relaxation.has_tailed_off(run.to_beat)
            if not has_tailed_off and self._refine(node, names, False):
                return PassEnd.REFINED
        finish = try_finisher(stage.finisher, self.proof, relaxation, run.to_beat, has_tailed_off)
        if finish is not None:
            run.statistics.count(finish.work)
            if finish.tree is not None:
                run.offer(finish.tree)
            if finish.is_closed:
                relaxation.close()
        self._resume(node)
        return None

    def _search(
        self, relaxation: Relaxation, stage: Stage, effort: int, has_tailed_off: bool
    ) -> None:
        if not self.plan.searches:
            return
        searches = stage.searches
        rounding = searches.rounding
        if (
            rounding
            and is_on(rounding)
            and ROUNDINGS[rounding](self.proof, relaxation, has_tailed_off)
        ):
            searches = searches._replace(roundings=0)
        self.primal.search_from_relaxation(relaxation, searches, effort)

    def _refine(self, node: Node, names: tuple[str, ...], has_tailed_off: bool) -> bool:
        if len(names) == 1 or node.relaxation.is_closed(self.run.to_beat):
            return False
        try:
            finer = REFINEMENTS[names[:2]](node.relaxation, self.run, self.workers, has_tailed_off)
        except TooLargeError:
            return False
        node.relaxation = finer or node.relaxation
        return finer is not None

    def _suits_model(self, node: Node) -> bool:
        is_root, most = node.number == 0, self.plan.model_arcs
        if not (is_root and 0 < node.relaxation.size <= most and self.run.to_beat is not None):
            return False
        pairs = node.relaxation.pairs(self.run.to_beat)
        return pairs is not None and len(pairs) <= most

    def _may_branch(self, node: Node, stage: Stage) -> bool:
        is_small = node.relaxation.size <= stage.branching.most_arcs
        widest = stage.branching.widest_gap if is_small else stage.passes.narrow_gap
        return node.relaxation.can_branch and self._gap(node) <= widest

    def _gap(self, node: Node) -> float:
        return node.relaxation.gap(self.run.to_beat) / node.relaxation.edge

    def _resume(self, node: Node) -> None:
        self._report(node)
        self.primal.catch_up()
        self.run.enter(node.relaxation.phase)

    def _report(self, node: Node) -> None:
        self.run.arcs = node.relaxation.size
        self.frontier.report()
        node.relaxation.report(self.run.statistics)
        self.run.statistics.root_bound = self.run.lower_bound
