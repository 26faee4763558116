"""Prove with a Pyomo formulation and HiGHS."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gmst_opt.bounds.cuts.pool import Cuts, copy_cuts, joined, no_cuts, renumbering, select
from gmst_opt.bounds.cuts.separation import separate
from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.core.errors import SolverError
from gmst_opt.core.result import relative_gap
from gmst_opt.core.tree import Tree
from gmst_opt.graph.arborescence import arcs_of_tree, tree_of_arcs
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.io.files import replacing
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.stopping import NEVER

if TYPE_CHECKING:
    from gmst_opt.formulations.highs import Highs

# Well above HiGHS's feasibility tolerance, so that a cut once added is not found again.
LP_VIOLATION = 1e-4
# Separation ends when this many rounds in a row leave the relaxation's value where it was.
FLAT_ROUNDS = 25


def solve_formulation(
    name: str, digraph: Digraph, cuts: Cuts, graph: Graph, run: Run, path: Path | None, warm: bool
) -> None:
    """Build the model, hand HiGHS the run's best tree as a start, and solve."""
    catalogue = _catalogue()
    run.arcs = run.statistics["model_arcs"] = len(digraph.arcs.cost)
    run.statistics["closed_before_model"] = bool(run.bound >= run.cost)
    run.enter("building model")
    model = catalogue.build_model(name, digraph, run.stop)
    warm = warm and run.best is not None
    if warm and run.best is not None:
        catalogue.assign(model, name, digraph, arcs_of_tree(digraph, run.best))
    _write(model, path, run)

    def found(x: Floats) -> None:
        if (tree := tree_of_arcs(run.instance, digraph, x)) is not None:
            run.offer(spanning_tree(run.instance, graph, tree.vertices))

    run.enter("relaxation")
    solver = _solver(model, digraph, run, run.options.threads, run.stop)
    if name == "cutset":
        note = partial(_note_relaxation, run, digraph)
        cuts, bound, x = cut_relaxation(solver, digraph, cuts, run, digraph.cutoff(run.best), note)
        catalogue.add_cuts(model, cuts)
        _write(model, path, run)
        solver = _solver(model, digraph, run, run.options.threads)
    else:
        bound, x = solver.relax(run.seconds_left)
    if x is not None:
        found(x)
        _note_relaxation(run, digraph, bound)
    run.statistics.update(variables=solver.variables, constraints=solver.constraints)
    if run.stopped:
        return

    run.enter("HiGHS")
    # Where the relaxation is the proof, HiGHS only checks the start and has no time to branch.
    is_proved = x is not None and bound > digraph.cutoff(run.best)
    outcome = solver.solve(
        0.0 if is_proved else run.seconds_left,
        solver.matrix.current_values() if warm else None,
        math.inf,
        lambda values: found(solver.matrix.x_of(values)),
        partial(_report_progress, run, digraph),
    )
    proven = bound if is_proved else outcome.bound
    _report_if_sane(run, digraph, proven)
    run.statistics.update(
        warm_start_accepted=outcome.start_accepted,
        highs_nodes=outcome.nodes,
        proved_by_highs=proven > digraph.cutoff(run.best) and run.bound >= run.cost,
    )


def write_cutset_model(digraph: Digraph, cuts: Cuts, run: Run, path: Path) -> None:
    _write(_cutset_model(digraph, cuts), path, run)


def _cutset_model(digraph: Digraph, cuts: Cuts) -> Any:
    model = _catalogue().build_model("cutset", digraph)
    _catalogue().add_cuts(model, cuts)
    return model


def _write(model: Any, path: Path | None, run: Run) -> None:
    if path is not None:
        with replacing(path) as scratch:
            _catalogue().write_model(model, scratch)
        run.statistics["model_written"] = True


def finish_with_highs(
    run: Run, digraph: Digraph, cuts: Cuts, cutoff: float
) -> tuple[Tree | None, float]:
    """The best tree on a few arcs, and a bound. The cutoff stands in for the warm start, whose
    own arcs have been fixed away."""
    cuts, every_arc = copy_cuts(cuts, 0, 1), np.arange(len(digraph.arcs.cost), dtype=np.int32)
    select(cuts, cuts.multiplier[: cuts.size[0]] > 0, every_arc, cuts)
    with _catalogue().quiet_pyomo():
        solver = _solver(_cutset_model(digraph, cuts), digraph, run, 1)
    solutions: list[Floats] = []
    try:
        outcome = solver.solve(
            run.seconds_left,
            None,
            cutoff,
            lambda values: solutions.append(solver.matrix.x_of(values)),
        )
    except SolverError:
        return None, -math.inf
    return tree_of_arcs(run.instance, digraph, solutions[-1]) if solutions else None, outcome.bound


def _catalogue() -> Any:
    with CLOCK.paused():
        from gmst_opt.formulations import catalogue, highs  # noqa: F401  (off the clock too)
    return catalogue


def _solver(model: Any, digraph: Digraph, run: Run, threads: int, stop: Flags = NEVER) -> Highs:
    from gmst_opt.formulations.highs import Highs
    from gmst_opt.formulations.matrix import matrix_of

    matrix = matrix_of(model, stop)
    if matrix is None:
        raise SolverError("the model has a constraint that is plainly false")
    return Highs(matrix, digraph, run.stop, threads, run.options.seed)


def cut_relaxation(
    solver: Highs,
    digraph: Digraph,
    new: Cuts,
    run: Run,
    cutoff: float,
    note: Callable[[float], None],
) -> tuple[Cuts, float, Floats | None]:
    """Separate, add and solve until no cut is violated. Returns the binding cuts, value and x."""
    cuts, value, flat, x = no_cuts(), -math.inf, 0, None
    every_arc = renumbering(np.ones(len(digraph.arcs.cost), np.bool_))
    while not run.stopped and flat < FLAT_ROUNDS:
        solver.add_cuts(new)
        cuts = joined(cuts, new)
        bound, x = solver.relax(run.seconds_left)
        if x is None:
            return cuts, max(bound, value), None
        note(bound)
        flat = 0 if bound > value + 1e-9 * abs(bound) else flat + 1
        if flat == 0:
            select(cuts, solver.drop_slack_cuts(), every_arc, cuts)
        value, new = bound, separate(digraph.arcs, x, LP_VIOLATION, run.stop)
        if new.size[0] == 0 or bound > cutoff:
            break
    return cuts, value, x


def _note_relaxation(run: Run, digraph: Digraph, bound: float) -> None:
    run.statistics["root_bound"] = min(digraph.true_bound(bound), run.cost)
    _report_if_sane(run, digraph, bound)


def _report_progress(run: Run, digraph: Digraph, bound: float) -> None:
    """A bound from the middle of a search never proves a tree: that waits for HiGHS's verdict."""
    if math.isfinite(bound):
        _report_if_sane(run, digraph, min(bound, digraph.cutoff(run.best)))


def _report_if_sane(run: Run, digraph: Digraph, bound: float) -> None:
    """The model holds the best tree, so a bound above that can only be a numerical fault."""
    if digraph.true_bound(bound) <= run.cost:
        run.raise_bound(digraph.proven(bound, run.best))
        gap = relative_gap(None if run.best is None else run.best.cost, run.lower_bound)
        if gap and gap <= (run.options.gap or 0):
            run.finish("gap")
