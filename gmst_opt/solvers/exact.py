"""`solve_exact`: the pipeline that joins heuristics, bounds and models."""

import logging
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

from gmst_opt.api.constraining import constrained
from gmst_opt.api.instance import Instance
from gmst_opt.api.result import Result
from gmst_opt.bounds.nearest import nearest_neighbour_bound
from gmst_opt.certificates.problem import require_certifiable
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.choices import FORMULATIONS, PRESOLVES, VARIANTS
from gmst_opt.core.constraints import Constraints
from gmst_opt.core.editing import Edit
from gmst_opt.core.errors import InputError, InvalidTreeError, SolverError, StartError
from gmst_opt.core.instance import InstanceData
from gmst_opt.core.options import Options, require_choice, thread_count
from gmst_opt.core.tree import Tree, priced_tree, verify_structure
from gmst_opt.graph.problem import prepare, require_supported
from gmst_opt.io.files import CERTIFICATE_SUFFIXES, MODEL_SUFFIXES, require_writable
from gmst_opt.io.recorded import tree_on
from gmst_opt.runtime.run import Run, reached
from gmst_opt.solvers.certifying import Certifier, certifying
from gmst_opt.solvers.degrees import bound_with_degrees, close_with_degrees
from gmst_opt.solvers.mip.formulation import solve_formulation, write_cutset_model
from gmst_opt.solvers.plan import Planner, plan_for, shape_of
from gmst_opt.solvers.presolving import presolved
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.prove import prove
from gmst_opt.solvers.supervision import Callback, supervise
from gmst_opt.solvers.transforms import Task, solve_transformed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Method:
    formulation: str = FORMULATIONS[0]
    presolve: str = PRESOLVES[0]
    warm: bool = True
    start: Tree | None = None
    model_path: Path | None = None
    certificate: Path | None = None
    planner: Planner = plan_for

    @property
    def builds_model(self) -> bool:
        return self.formulation != "auto" or self.model_path is not None


def solve_exact(
    instance: Instance,
    *,
    warm_start: bool | Result = True,
    start: Result | None = None,
    formulation: str = FORMULATIONS[0],
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    variant: str = VARIANTS[0],
    write_model: str | PathLike[str] | None = None,
    certificate: str | PathLike[str] | None = None,
    presolve: str = PRESOLVES[0],
    require: Iterable[Hashable] = (),
    forbid: Iterable[Hashable] = (),
    existing: Iterable[tuple[Hashable, Hashable]] | str | PathLike[str] | None = None,
    max_link: float | None = None,
    max_degree: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Find an optimal tree and prove it; at a limit, return the best tree and a valid bound.

    Args:
        warm_start: True runs the heuristic first, False does not, and a result is used as `start`.
        start: a tree to begin from, in place of the heuristic's. Its bound is not trusted.
        formulation: `auto` is the fastest. Any other builds that Pyomo model and runs HiGHS on it.
        gap: stop once (cost - bound) / |cost| is at most this.
        time_limit: seconds.
        threads: by default the number of cores, up to 4, or more on a large instance.
        write_model: save the model as `.lp` or `.mps`; under `auto`, the cutset model.
        certificate: save a proof that `check` can verify without the solver, as a `.gz` file.
        presolve: what goes before a named formulation is built: `full` is all that the annealed
            dual rules out, `basic` what the reduction and dual ascent do, and `none` nothing.
        require, forbid: sites, by id or by an unambiguous name, that the tree holds or avoids.
        existing: pairs of sites, or a table of `from` and `to`: links that are built already. They
            cost nothing, and the tree holds them.
        max_link: no new link costs more.
        max_degree: no site has more links.
        callback: gets a `Progress` at each gain and ten times a second; return True to stop.

    Raises:
        InputError: an argument is wrong, or the instance or its model is beyond a limit.
        Interrupted: on Ctrl-C; its `result` holds the best tree and bound so far.
    """
    threads = thread_count(threads, instance.num_vertices)
    options = Options(variant=variant, time_limit=time_limit, seed=seed, threads=threads, gap=gap)
    require_choice("formulation", formulation, FORMULATIONS)
    require_choice("presolve", presolve, PRESOLVES)
    require_supported(instance, variant)
    solved, constraints = constrained(
        instance, existing, require=require, forbid=forbid, max_link=max_link, max_degree=max_degree
    )
    start = start or (warm_start if isinstance(warm_start, Result) else None)
    method = Method(
        formulation,
        presolve,
        bool(warm_start),
        None
        if start is None or start.cost is None
        else _starting_tree(solved, start, variant, constraints),
        None if write_model is None else require_writable(write_model, MODEL_SUFFIXES),
        None if certificate is None else require_writable(certificate, CERTIFICATE_SUFFIXES),
    )
    return solve_by(solved, constraints, options, method, callback)


def solve_by(
    instance: InstanceData,
    constraints: Constraints,
    options: Options,
    method: Method,
    callback: Callback | None = None,
) -> Result:
    # Models and certificates speak of the instance's own edges.
    may_thin = not (method.builds_model or method.certificate)
    solve = partial(_solve, method, callback)
    result = solve_transformed(
        instance,
        constraints,
        options,
        solve,
        method.start,
        may_thin,
        method.certificate is not None,
    )
    if method.model_path is not None and "model_written" not in result.statistics:
        log.warning("%s was not written: the run ended before there was a model", method.model_path)
    return result


def _starting_tree(
    instance: InstanceData, start: Result, variant: str, constraints: Constraints
) -> Tree | None:
    try:
        tree = tree_on(instance, start, variant)
        if tree is not None:
            verify_structure(instance, tree.vertices, tree.edges, variant, constraints)
    except InvalidTreeError as fault:
        raise StartError(f"the start is not a tree of this instance: {fault}") from None
    return tree


def _solve(method: Method, callback: Callback | None, task: Task) -> Result:
    _require_possible(task.edit, method)
    has_degrees = task.degrees is not None
    # A model that was asked for is built and solved even if a simpler bound would do.
    goal = (lambda _: None) if method.builds_model and not has_degrees else reached
    run = Run(task.instance, task.options, task.started, goal)
    run.statistics["formulation"] = method.formulation
    if has_degrees:
        return supervise(run, lambda: _prove_with_degrees(task, method, run), callback)
    with certifying(run, method.certificate) as certifier:
        return supervise(run, lambda: _prove(run, method, task.start, certifier), callback)


def _require_possible(edit: Edit, method: Method) -> None:
    instance, has_degrees = edit.instance, edit.constraints.max_degree is not None
    if method.builds_model:
        what, advice = "vertices for a model", "use the formulation auto"
        limits.require_at_most(instance.num_vertices, limits.MODEL_VERTICES, what, advice)
    if has_degrees and method.model_path is not None:
        raise InputError("with a largest degree there are several models, and none is written")
    if method.certificate is not None:
        require_certifiable(instance)
        if method.builds_model or has_degrees:
            raise InputError(
                "a certificate needs the formulation auto, no model written, and no largest degree"
            )


def _prove(run: Run, method: Method, start: Ints | None, certifier: Certifier | None) -> None:
    problem = prepare(run, certified=certifier is not None)
    if problem is None:
        return
    shape, is_warm = shape_of(problem), method.warm or start is not None
    plan = method.planner(shape, "proof" if method.formulation == "auto" else "model")
    primal = Primal(problem, plan, run, may_catch_up=is_warm)
    # Spanned afresh, a start uses no edge that the reduction removes.
    if (tree := primal.spanned(start)) is not None:
        run.offer(tree)
    if certifier is None:
        run.raise_bound(nearest_neighbour_bound(run.instance, problem.graph))
    if start is None and method.warm:
        primal.warm_start()
    _note_warm_start(run)
    if certifier is not None:
        certifier.require_exact(run.best or primal.greedy_tree())
    if method.builds_model:
        _use_model(method, primal, run)
        # What is left after a named formulation is only a gap too fine for HiGHS's tolerances.
        run.goal, primal.plan = reached, method.planner(shape, "proof")
        if (reason := reached(run)) is not None:
            run.finish(reason)
    if not run.stopped and run.seconds_left > 0:
        prove(primal, certifier)
    _finish(run)


def _note_warm_start(run: Run) -> None:
    run.statistics.update(
        warm_start_cost=run.best and run.best.cost, warm_start_seconds=run.seconds
    )


def _finish(run: Run) -> None:
    """A proof can end with a gap, where double precision cannot meet the tolerance."""
    run.finish("convergence" if run.seconds_left else "time_limit")


def _use_model(method: Method, primal: Primal, run: Run) -> None:
    # A model that is only written would be of no use with nothing but the optimum left in it.
    level = (
        "basic" if (method.formulation, method.presolve) == ("auto", "full") else method.presolve
    )
    if (model := presolved(level, primal)) is None:
        return
    if (name := method.formulation) != "auto":
        is_warm = method.warm or method.start is not None
        try:
            solve_formulation(name, *model, primal.problem.graph, run, method.model_path, is_warm)
        except SolverError as failure:
            log.warning("%s; going on without it", failure)
    elif method.model_path is not None:
        write_cutset_model(*model, run, method.model_path)


def _prove_with_degrees(task: Task, method: Method, run: Run) -> None:
    if (problem := prepare(run, degrees=task.degrees)) is None:
        return
    primal = Primal(problem, method.planner(shape_of(problem), "proof"), run, method.warm)
    if method.start is not None:
        vertices, edges = (task.edit.position[part] for part in method.start[:2])
        run.offer(priced_tree(run.instance, vertices, edges))
    plain = replace(method, formulation="auto", start=None)
    root = bound_with_degrees(
        primal, lambda inner: _prove(inner, plain, task.start, None), method.warm
    )
    close_with_degrees(
        primal, root, "cutset" if method.formulation == "auto" else method.formulation
    )
    _finish(run)
