"""HiGHS's own proof on the cutset model.

1. Our dual suggests cuts and first arcs.
2. HiGHS solves the relaxation over all arcs by sifting, and violated cuts are added.
3. If a gap remains, it branches on the arcs that its own reduced costs allow.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gmst_opt.bounds.cuts.pool import (
    Cuts,
    copy_cuts,
    cuts_on,
    joined,
    merge_twins,
    renumbering,
    select,
)
from gmst_opt.bounds.cuts.separation import separate
from gmst_opt.bounds.cuts.suggestion import Suggestion, suggestion_for
from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.formulations import catalogue, cutset
from gmst_opt.formulations.matrix import quiet_pyomo
from gmst_opt.formulations.rows import RowCompiler
from gmst_opt.formulations.sifting import Sifted, Sifting
from gmst_opt.graph.arborescence import arcs_of_tree
from gmst_opt.graph.digraph import keep_arcs
from gmst_opt.runtime.run import raise_if_stopped
from gmst_opt.solvers.mip.formulation import ModelRun, compiled, cutset_model, save

# Well above HiGHS's feasibility tolerance, so that a cut once added is not found again.
LP_VIOLATION = 1e-4
# Separation ends when this many rounds in a row leave the relaxation's value where it was.
FLAT_ROUNDS = 25

Rounding = Callable[[Floats], None] | None


def solve_cutset(task: ModelRun, round_off: Rounding, most_arcs: float = math.inf) -> None:
    """`round_off` seeks a tree near a fractional solution, given its mass at each vertex. If the
    relaxation leaves more than `most_arcs`, HiGHS does not branch."""
    run = task.run
    run.enter("suggesting cuts")
    suggestion = suggestion_for(task.digraph, run)
    run.enter("building model")
    if run.params.save_model is not None:  # now, in case the run stops, and later with all cuts
        save(cutset_model(task.digraph, suggestion.cuts, run.stop), run)
    relaxation = CutsetRelaxation(task, suggestion)
    run.enter("relaxation")
    sifted = relaxation.solve(round_off)
    if run.params.save_model is not None and not run.stopped:
        save(cutset_model(task.digraph, relaxation.cuts, run.stop), run)
    if sifted is None or sifted.bound > task.cutoff:
        return
    kept = relaxation.arcs_allowed_by(sifted)
    run.statistics.branched_arcs = int(kept.sum())
    if kept.sum() <= most_arcs:
        _branch(task, kept, relaxation.cuts)
    else:
        run.statistics.presolve = "full"  # our bound takes over


class CutsetRelaxation:
    """The Pyomo model on all arcs. It needs no depths, since the cuts imply their rows."""

    def __init__(self, task: ModelRun, suggestion: Suggestion) -> None:
        run, digraph = task.run, task.digraph
        self.task, self.cuts = task, suggestion.cuts
        self.model = catalogue.build_relaxed_cutset(digraph, run.stop)
        self.matrix = compiled(self.model, run.stop)
        self._compiler = RowCompiler(self.matrix.variables, run.stop)
        self._sifting = Sifting(self.matrix, digraph, run.stop, run.params.threads, run.params.seed)
        # The arcs are the first columns, and the nodes follow.
        is_held = np.ones(len(self.matrix.variables), np.bool_)
        is_held[: len(suggestion.arcs)] = suggestion.arcs
        if run.best is not None:
            is_held[arcs_of_tree(digraph, run.best)] = True
        self._sifting.hold_columns(np.flatnonzero(is_held))
        self._sifting.hold_rows(np.flatnonzero(self.matrix.lower == self.matrix.upper))
        self._add(suggestion.cuts)
        run.statistics.warm_start_accepted = self._takes_start()
        run.statistics.highs_nodes = 0

    def solve(self, round_off: Rounding) -> Sifted | None:
        """None if there is no optimum: the time is up, or the model is infeasible."""
        task, run, arcs = self.task, self.task.run, self.task.digraph.arcs
        highest, flat_rounds = -math.inf, 0
        while (sifted := self._sifting.step(run.seconds_left)) is not None:
            x = self.matrix.x_of(sifted.values)
            task.offer(x)
            if not sifted.is_optimal:
                task.report(sifted.bound)
                continue
            task.report_relaxation(sifted.bound, sifted.value)
            if sifted.bound <= task.cutoff and round_off is not None:
                round_off(task.digraph.mass_at_vertices(x, run.problem.num_vertices))
                task.report(sifted.bound)
            flat_rounds = (
                0 if sifted.value > highest + 1e-9 * abs(sifted.value) else flat_rounds + 1
            )
            highest = max(highest, sifted.value)
            if sifted.bound > task.cutoff or flat_rounds == FLAT_ROUNDS:
                return sifted
            raise_if_stopped(run.stop)
            violated = separate(arcs, x, LP_VIOLATION, run.stop)
            if violated.size[0] == 0:
                return sifted
            self._add(violated)
            self.cuts = joined(self.cuts, violated)
        if self._sifting.is_infeasible:
            task.report(math.inf)
        return None

    def arcs_allowed_by(self, sifted: Sifted) -> Flags:
        """Reduced-cost fixing. The best tree's arcs stay, so that it remains a start."""
        task, arcs = self.task, self.task.digraph.arcs
        of_arc = sifted.reduced_costs[: len(arcs.cost)]
        kept = sifted.bound + of_arc <= task.cutoff
        if task.run.best is not None:
            kept[arcs_of_tree(task.digraph, task.run.best)] = True
        return kept

    def _add(self, cuts: Cuts) -> None:
        with quiet_pyomo():
            rows = self._compiler.compile(cutset.add_cuts(self.model, cuts, self.task.run.stop))
        assert rows is not None
        self._sifting.append(rows)
        self.task.run.statistics.variables = len(self.matrix.variables)
        self.task.run.statistics.constraints = len(self._sifting.lower)

    def _takes_start(self) -> bool:
        task = self.task
        if not task.is_warm or task.run.best is None:
            return False
        catalogue.assign_relaxed_cutset(
            self.model, task.digraph, arcs_of_tree(task.digraph, task.run.best)
        )
        values = self.matrix.current_values()
        return self.matrix.broken_by(values) is None and self._sifting.takes_start(values)


def _branch(whole: ModelRun, kept: Flags, cuts: Cuts) -> None:
    run = whole.run
    task = replace(whole, digraph=replace(whole.digraph, arcs=keep_arcs(whole.digraph.arcs, kept)))
    run.arcs = int(kept.sum())
    run.enter("building model")
    model = cutset_model(task.digraph, _distinct(cuts_on(cuts, kept), run.arcs), run.stop)
    has_start = task.assign_start(model, "cutset")
    solver = task.solver_for(model)
    task.branch(solver, solver.matrix.current_values() if has_start else None, run.seconds_left)


def _distinct(cuts: Cuts, arcs: int) -> Cuts:
    """On fewer arcs, many cuts are the same."""
    cuts, count = copy_cuts(cuts, 0, 1), cuts.size[0]
    cuts.multiplier[:count] = 1.0
    merge_twins(cuts, arcs)
    select(cuts, cuts.multiplier[:count] > 0, renumbering(np.ones(arcs, np.bool_)), cuts)
    return cuts
