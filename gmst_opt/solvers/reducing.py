"""The first route on a graph with junctions: run all reductions, and prove what they leave."""

import math
from dataclasses import replace

from gmst_opt.bounds.steiner.presolve import Presolve
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.runtime.run import Run, TreeRelay
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.parts import proof_below
from gmst_opt.solvers.plan.budgets import REDUCTION_SHARE
from gmst_opt.solvers.preparing import prepare
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.proof import Proof


def prove_reduced(proof: Proof) -> None:
    primal, run = proof.primal, proof.primal.run
    postsolve = Postsolve(run.problem, (_presolved(primal),))
    relay = ProofRelay(run, postsolve)
    with run.derive(postsolve.problem, proof_below(math.inf), relay) as child:
        if run.stopped or (prepared := prepare(child)) is None:
            return
        prepared = replace(prepared, is_reduced=True)
        reduced = proof.derive(prepared, primal.plan.purpose, child, primal.is_main)
        if run.best is not None and prepared.follows_paths:
            is_site = postsolve.problem.cluster_of != JUNCTION
            reduced.primal.round_near(is_site | postsolve.are_held(run.best))
        if not primal.has_start:
            reduced.primal.begin(None)
        reduced.prove()


def _presolved(primal: Primal) -> Presolve:
    run, presolve = primal.run, Presolve(primal.prepared.problem)
    run.enter("reduction")
    deadline = run.seconds + REDUCTION_SHARE * run.seconds_left

    def stop_rule(_: Run) -> str | None:
        return "time_limit" if run.seconds > deadline else None

    with run.derive(run.problem, stop_rule) as timed, ThreadPool(run.params.threads) as workers:
        if primal.has_start:  # which these tests could have spoilt before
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
