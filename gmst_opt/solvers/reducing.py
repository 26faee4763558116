"""The first route on a graph with junctions: run all reductions, and prove what they leave."""

from dataclasses import replace

from gmst_opt.bounds.reductions.shadows import edges_among_points
from gmst_opt.bounds.steiner.presolve import Presolve, can_presolve
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.problem import Overlay, Problem
from gmst_opt.problem.tree import keeping_tolerance
from gmst_opt.runtime.run import Run, TreeRelay
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.parts import proof_within
from gmst_opt.solvers.plan.budgets import REDUCTION_SHARE
from gmst_opt.solvers.preparing import prepare
from gmst_opt.solvers.proof import Proof

MOST_EDGES = 1_000_000


def prove_reduced(proof: Proof) -> None:
    primal, run = proof.primal, proof.primal.run
    run.enter("reduction")
    if (problem := with_listed_edges(run)) is None:
        return
    presolve = _presolved(proof, problem)
    postsolve = Postsolve(run.problem, (presolve,))
    relay = ProofRelay(run, postsolve)
    with run.derive(postsolve.problem, proof_within(0.0), relay, run.cutoff) as child:
        if run.stopped or (prepared := prepare(child)) is None:
            return
        prepared = replace(prepared, is_reduced=True)
        reduced = proof.derive(prepared, primal.plan.purpose, child, primal.is_main)
        if run.best is not None and prepared.follows_paths:
            reduced.primal.round_near(postsolve.are_held(run.best))
        if not primal.has_start:
            reduced.primal.begin(None)
        reduced.prove()


def with_listed_edges(run: Run) -> Problem | None:
    """Of coordinates, the edges that have no detour. None if they are too many, or if stopped."""
    problem = run.problem
    if problem.edges is not None:
        return problem
    ends = edges_among_points(problem, MOST_EDGES, run.stop)
    if ends is None or run.stopped:
        return None
    costs = problem.costs(ends)
    listed = replace(problem, edges=ends, edge_costs=costs, overlay=Overlay(), at_least_one=False)
    return keeping_tolerance(listed, listed)


def _presolved(proof: Proof, problem: Problem) -> Presolve:
    primal, run, presolve = proof.primal, proof.primal.run, Presolve(problem)
    if not can_presolve(problem):
        return presolve
    deadline = run.seconds + REDUCTION_SHARE * run.seconds_left

    def stop_rule(_: Run) -> str | None:
        return "time_limit" if run.seconds > deadline else None

    with run.derive(run.problem, stop_rule) as timed, ThreadPool(run.params.threads) as workers:
        if primal.has_start or problem is not run.problem:
            presolve.copy_leaves()
            presolve.basic_tests()
        presolve.extended_tests(primal.plan.efforts, workers, timed.stop)
    return presolve


class ProofRelay(TreeRelay):
    """Passes on all that the child has, which stands for the whole proof."""

    def take_in(self, child: Run) -> None:
        run = self.run
        run.arcs = child.arcs
        run.statistics.take_over(child.statistics)
        super().take_in(child)
        # A real cost may differ in its last digit once it is restored.
        run.raise_bound(run.cost if child.bound >= child.cost else child.bound)
        if child.history:
            run.enter(child.phase)
