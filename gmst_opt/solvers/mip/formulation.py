"""Hand a Pyomo formulation and a warm start to HiGHS, and take in its trees and bounds."""

import math
from dataclasses import dataclass

import numpy as np

from gmst_opt.bounds.cuts.pool import Cuts, copy_cuts, select
from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.core.errors import SolverError
from gmst_opt.formulations import catalogue, cutset
from gmst_opt.formulations.base import Model
from gmst_opt.formulations.highs import Highs
from gmst_opt.formulations.matrix import Matrix, matrix_of
from gmst_opt.graph.arborescence import arcs_of_tree, tree_of_arcs
from gmst_opt.graph.costs import Graph
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.problem.solution import relative_gap
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.run import NEVER, Run, raise_if_stopped


@dataclass(frozen=True)
class ModelRun:
    """A run, as a model on these arcs sees it. They hold its best tree and every better one."""

    run: Run
    graph: Graph
    digraph: Digraph
    is_warm: bool  # whether HiGHS gets the best tree as a start
    own_bound: float  # what was proved before there was a model

    @property
    def cutoff(self) -> float:
        return self.digraph.cutoff(self.run.best)

    def begin(self) -> None:
        run = self.run
        run.arcs = run.statistics.model_arcs = len(self.digraph.arcs.cost)
        run.statistics.closed_before_model = bool(self.own_bound >= run.cost)
        self.report_progress(0.0)  # the objective's constant

    def offer(self, x: Floats) -> None:
        run = self.run
        if (tree := tree_of_arcs(run.problem, self.digraph, x)) is not None:
            run.offer(spanning_tree(run.problem, self.graph, tree.vertices))

    def report_relaxation(self, bound: float, value: float) -> None:
        """`bound` allows for HiGHS's tolerances, and `value` does not."""
        run, digraph = self.run, self.digraph
        run.statistics.lp_bound = digraph.offset + digraph.unit * value
        run.statistics.root_bound = min(digraph.true_bound(bound), run.cost)
        self.report(bound)

    def report_progress(self, bound: float) -> None:
        """A bound from the middle of a search never proves a tree: that waits for the verdict."""
        if math.isfinite(bound):
            self.report(min(bound, self.cutoff))

    def report(self, bound: float) -> None:
        """The model holds the best tree, so a bound above that can only be a numerical fault."""
        run = self.run
        if self.digraph.true_bound(bound) > run.cost:
            return
        proven = self.digraph.proven(bound, run.best)
        if bound > self.cutoff and self.own_bound < run.cost <= proven:
            run.statistics.proved_by_highs = True
        run.raise_bound(proven)
        gap = relative_gap(None if run.best is None else run.best.cost, run.lower_bound)
        if gap and gap <= (run.params.gap or 0):
            run.finish("gap")

    def solver_for(self, model: Model) -> Highs:
        run = self.run
        matrix = compiled(model, run.stop)
        return Highs(matrix, self.digraph, run.stop, run.params.threads, run.params.seed)

    def assign_start(self, model: Model, name: str) -> bool:
        """Give every variable its value for the best tree, if there is to be a warm start."""
        if not self.is_warm or self.run.best is None:
            return False
        catalogue.assign(model, name, self.digraph, arcs_of_tree(self.digraph, self.run.best))
        return True

    def branch(self, solver: Highs, start: Floats | None, seconds: float) -> None:
        run = self.run
        raise_if_stopped(run.stop)
        run.enter("HiGHS")
        outcome = solver.solve(
            seconds,
            start,
            math.inf,
            lambda values: self.offer(solver.matrix.x_of(values)),
            self.report_progress,
        )
        run.statistics.warm_start_accepted = outcome.start_accepted
        run.statistics.highs_nodes = outcome.nodes
        self.report(outcome.bound)


def solve_compact(name: str, task: ModelRun) -> None:
    """For a formulation that is whole from the start: its relaxation, and then branching."""
    run = task.run
    run.enter("building model")
    model = catalogue.build_model(name, task.digraph, run.stop)
    has_start = task.assign_start(model, name)
    save(model, run)
    solver = task.solver_for(model)
    run.statistics.variables = solver.variables
    run.statistics.constraints = solver.constraints
    run.enter("relaxation")
    bound, x = solver.relax(run.seconds_left)
    if x is not None:
        task.offer(x)
        task.report_relaxation(bound, solver.relaxed_value)
    # Where the relaxation is the proof, HiGHS only checks the start and has no time to branch.
    is_proved = x is not None and bound > task.cutoff
    start = solver.matrix.current_values() if has_start else None
    task.branch(solver, start, 0.0 if is_proved else run.seconds_left)


def finish_with_highs(
    run: Run, digraph: Digraph, cuts: Cuts, cutoff: float
) -> tuple[Tree | None, float]:
    """The best tree on a few arcs, and a bound. The cutoff stands in for the warm start, whose
    own arcs have been fixed away."""
    cuts, every_arc = copy_cuts(cuts, 0, 1), np.arange(len(digraph.arcs.cost), dtype=np.int32)
    select(cuts, cuts.multiplier[: cuts.size[0]] > 0, every_arc, cuts)
    solutions: list[Floats] = []
    try:
        solver = Highs(compiled(cutset_model(digraph, cuts)), digraph, run.stop, 1, run.params.seed)
        outcome = solver.solve(
            run.seconds_left,
            None,
            cutoff,
            lambda values: solutions.append(solver.matrix.x_of(values)),
        )
    except SolverError:
        return None, -math.inf
    return tree_of_arcs(run.problem, digraph, solutions[-1]) if solutions else None, outcome.bound


def cutset_model(digraph: Digraph, cuts: Cuts, stop: Flags = NEVER) -> Model:
    model = catalogue.build_model("cutset", digraph, stop)
    cutset.add_cuts(model, cuts, stop)
    return model


def compiled(model: Model, stop: Flags = NEVER) -> Matrix:
    if (matrix := matrix_of(model, stop)) is None:
        raise SolverError("the model has a constraint that is plainly false")
    return matrix


def save(model: Model, run: Run) -> None:
    if run.params.save_model is not None:
        run.params.save_model(model)
