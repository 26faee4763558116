"""The pipeline that joins heuristics, bounds and models."""

import math
from contextlib import closing
from dataclasses import replace

from gmst_opt.certificates.directed import require_certifiable
from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.problem.params import Params
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.solution import Callback, Solution
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.run import Run, reached
from gmst_opt.solvers.certifying import Certifier
from gmst_opt.solvers.plan.budgets import highs_is_quick, quick_model
from gmst_opt.solvers.plan.routes import Plan, Planner, plan_for
from gmst_opt.solvers.plan.shape import Shape, shape_of
from gmst_opt.solvers.preparing import prepare, solve_presolved
from gmst_opt.solvers.primal import Primal, secure_first_tree
from gmst_opt.solvers.prove import Prover
from gmst_opt.solvers.restrictions import close_restricted
from gmst_opt.solvers.roots import from_each_root
from gmst_opt.solvers.supervision import supervise


def prove(
    problem: Problem,
    params: Params,
    start: Tree | None = None,
    callback: Callback | None = None,
    planner: Planner = plan_for,
) -> Solution:
    """Find an optimal tree and prove it. A `start` of infinite cost only suggests vertices."""
    _require_possible(problem, params)

    def solve(run: Run) -> Solution:
        run.statistics.formulation, run.statistics.proved_by_highs = params.formulation, False
        if not problem.has_root:
            return supervise(run, lambda: _prove_without_root(run, planner, start), callback)
        if problem.restrictions is not None:
            return supervise(run, lambda: _prove_restricted(run, planner, start), callback)
        if params.builds_model:
            is_asked_for = params.save_model or params.connect or params.presolve != "auto"
            run.stop_rule = _never if is_asked_for else _gap_alone
        if params.save_certificate is None:
            return supervise(run, lambda: _prove(run, planner, start, None), callback)
        certifier = Certifier(run.problem)
        with closing(certifier.log.spool):
            solution = supervise(run, lambda: _prove(run, planner, start, certifier), callback)
            if solution.tree is not None:
                params.save_certificate(certifier.lines(solution.tree))
        return solution

    return solve_presolved(problem, params, solve, has_start=start is not None)


def _never(run: Run) -> None:
    """A model that was asked for is built and solved even if a simpler bound would do."""


def _gap_alone(run: Run) -> str | None:
    return "gap" if reached(run) == "gap" else None


def _require_possible(problem: Problem, params: Params) -> None:
    restriction = None
    if problem.restrictions is not None:
        restriction = "limit on distance" if problem.restrictions.reach else "degree bound"
    if params.builds_model:
        what, advice = "vertices for a model", "use the formulation auto"
        limits.require_at_most(problem.num_vertices, limits.MODEL_VERTICES, what, advice)
    if restriction and params.save_model is not None:
        raise InputError(f"with a {restriction} there are several models, and none is written")
    if restriction and params.connect is not None:
        raise InputError(f"with a {restriction}, a formulation of your own cannot be verified")
    if params.certifies:
        require_certifiable(problem)
        if params.builds_model or restriction:
            raise InputError(
                "a certificate needs the formulation auto, no model written, and no degree bound "
                "or limit on distance"
            )


def _prove(run: Run, planner: Planner, start: Tree | None, certifier: Certifier | None) -> None:
    if (prepared := prepare(run)) is None:
        return
    prepared = replace(prepared, certified=certifier is not None)
    secure_first_tree(prepared, run, start)
    params, shape = run.params, shape_of(prepared)
    level = _presolve_level(params, shape)
    primal = Primal(prepared, _first_plan(params, planner, level, shape), run, is_main=True)
    primal.begin(start, with_bound=certifier is None and level in (None, "full"))
    if certifier is not None:
        certifier.require_exact(run.best or primal.greedy_tree())
    had_model = False
    if params.builds_model:
        had_model = _use_model(level, primal, shape)
        if primal.plan.model_arcs and not had_model:
            return _finish(run)  # our bound has done all that it can
        # Our bound closes what HiGHS leaves: a gap too fine for its tolerances, or under the
        # presolve auto, one too wide to be quick.
        run.stop_rule, primal.plan = reached, planner(shape, "proof")
        if (reason := reached(run)) is not None:
            run.finish(reason)
    if not run.stopped and run.seconds_left > 0:
        Prover(primal, certifier).prove()
    if had_model and params.connect is not None:
        from gmst_opt.solvers.mip.own import judge_own

        judge_own(run)
    _finish(run)


def _presolve_level(params: Params, shape: Shape) -> str | None:
    """None if no model is to be solved."""
    if not params.solves_model:
        return None
    if params.presolve != "auto":
        return params.presolve
    if params.connect is not None:
        return "basic"
    return "basic" if highs_is_quick(shape, params.formulation) else "full"


def _first_plan(params: Params, planner: Planner, level: str | None, shape: Shape) -> Plan:
    if level is None:
        return planner(shape, "proof")
    if (params.presolve, level) == ("auto", "full") and params.save_model is None:
        most = quick_model(shape, params.formulation).left_arcs
        plan = planner(shape._replace(can_reduce=False), "proof")
        return replace(plan, model_arcs=most)
    return planner(shape, "model")


def _use_model(level: str | None, primal: Primal, shape: Shape) -> bool:
    """Whether HiGHS was given one."""
    with CLOCK.paused():
        from gmst_opt.solvers.modelling import solve_model, write_model
    if level is None:
        write_model(primal)
        return False
    primal.run.statistics.presolve = level
    return solve_model(level, primal, shape)


def _finish(run: Run) -> None:
    """A proof can end with a gap, where double precision cannot meet the tolerance."""
    run.finish("convergence" if run.seconds_left else "time_limit")


def _prove_without_root(run: Run, planner: Planner, start: Tree | None) -> None:
    def solve(rooted: Run) -> None:
        if run.problem.restrictions is None:
            _prove(rooted, planner, None, None)
        else:
            _prove_restricted(rooted, planner, None)

    if start is not None:
        run.offer(start)
    from_each_root(run, solve)
    _finish(run)


def _prove_restricted(run: Run, planner: Planner, start: Tree | None) -> None:
    if (prepared := prepare(run)) is None:
        return
    primal = Primal(prepared, planner(shape_of(prepared), "proof"), run, is_main=True)
    if start is not None and start.cost == math.inf:
        primal.mend(start.vertices)
    elif start is not None:
        run.offer(start)
    root = Prover(primal).prove()
    formulation = run.params.formulation
    close_restricted(primal, root, "cutset" if formulation == "auto" else formulation)
    _finish(run)
