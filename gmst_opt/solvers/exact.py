"""`solve_exact`: the pipeline that joins heuristics, bounds and models."""

import logging
from os import PathLike
from pathlib import Path

from gmst_opt.api.instance import Instance
from gmst_opt.api.result import Result
from gmst_opt.bounds.nearest import nearest_neighbour_bound
from gmst_opt.certificates.problem import require_certifiable
from gmst_opt.core import limits
from gmst_opt.core.choices import FORMULATIONS, VARIANTS
from gmst_opt.core.errors import InputError, InvalidTreeError, SolverError
from gmst_opt.core.options import Options, require_choice, thread_count
from gmst_opt.core.tree import Tree, verified_tree
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.problem import prepare, require_supported
from gmst_opt.heuristics.plus.greedy import greedy_vertices
from gmst_opt.io.files import CERTIFICATE_SUFFIXES, MODEL_SUFFIXES, require_writable
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.certifying import Certifier, certifying
from gmst_opt.solvers.formulation import solve_formulation, write_cutset_model
from gmst_opt.solvers.pipeline import most_vertices, prove
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.root import reduced_digraph
from gmst_opt.solvers.supervision import Callback, supervise

log = logging.getLogger(__name__)
# Rounding the dual soon finds better trees than more iterations would.
WARM_ITERATIONS = 2
# A model finds no better tree for a long time, so its warm start gets more iterations.
MODEL_WARM_ITERATIONS = 20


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
    callback: Callback | None = None,
) -> Result:
    """Find an optimal tree and prove it; at a limit, return the best tree and a valid bound.

    Args:
        warm_start: True runs the heuristic first, False does not, and a result is used as `start`.
        start: a tree to begin from, in place of the heuristic's. Its bound is not trusted.
        formulation: `auto` is the fastest. Any other builds that Pyomo model and runs HiGHS on it.
        gap: stop once (cost - bound) / |cost| is at most this.
        time_limit: seconds.
        threads: by default the number of cores, up to 4.
        write_model: save the model as `.lp` or `.mps`; under `auto`, the cutset model.
        certificate: save a proof that `check` can verify without the solver, as a `.gz` file.
        callback: gets a `Progress` at each gain and ten times a second; return True to stop.

    Raises:
        InputError: an argument is wrong, or the instance or its model is beyond a limit.
        Interrupted: on Ctrl-C; its `result` holds the best tree and bound so far.
    """
    options = Options(
        variant=variant, time_limit=time_limit, seed=seed, threads=thread_count(threads), gap=gap
    )
    require_choice("formulation", formulation, FORMULATIONS)
    require_supported(instance, variant)
    is_plain = formulation == "auto" and write_model is None
    most = most_vertices(instance, variant == "at-least-one") if is_plain else limits.BOUND_VERTICES
    limits.require_at_most(instance.num_vertices, most, "vertices for a proof", "use the heuristic")
    path = None if write_model is None else require_writable(write_model, MODEL_SUFFIXES)
    if certificate is not None:
        require_writable(certificate, CERTIFICATE_SUFFIXES)
        require_certifiable(instance)
        if not is_plain:
            raise InputError("a certificate needs the formulation auto, and no model written")
    if isinstance(warm_start, Result):
        start = start or warm_start
    first = (
        None if start is None or start.cost is None else _starting_tree(instance, start, variant)
    )
    run = Run(instance, options)
    run.statistics["formulation"] = formulation
    # A model that was asked for is built and solved even if a simpler bound would do.
    run.held = formulation != "auto" or path is not None
    with certifying(run, certificate) as certifier:
        result = supervise(
            run,
            lambda: _prove(run, formulation, first, bool(warm_start), path, certifier),
            callback,
        )
    if path is not None and "model_written" not in result.statistics:
        log.warning("%s was not written: the run ended before there was a model", path)
    return result


def _starting_tree(instance: Instance, start: Result, variant: str) -> Tree:
    try:
        return verified_tree(instance, start, variant)
    except InvalidTreeError as fault:
        raise InputError(f"the start is not a tree of this instance: {fault}") from None


def _prove(
    run: Run,
    formulation: str,
    start: Tree | None,
    warm: bool,
    path: Path | None,
    certifier: Certifier | None,
) -> None:
    problem = prepare(run, certified=certifier is not None)
    if problem is None:
        return
    primal = Primal(problem, run, may_search=warm or start is not None)
    if start is not None:
        # Spanned afresh, the tree uses no edge that the reduction removes.
        run.offer(primal.spanned(start.vertices))
    if certifier is None:
        run.raise_bound(nearest_neighbour_bound(run.instance, problem.graph))
    if start is None and warm:
        primal.warm_start(WARM_ITERATIONS if formulation == "auto" else MODEL_WARM_ITERATIONS)
    run.statistics["warm_start_cost"] = None if run.best is None else run.best.cost
    if certifier is not None:
        certifier.require_exact(run.best or primal.spanned(greedy_vertices(problem.graph)))
    digraph = None
    if run.held and (digraph := reduced_digraph(problem, run)) is not None:
        _use_model(formulation, digraph, primal, run, path)
    # After a named formulation, this only closes a gap too fine for HiGHS's tolerances.
    if not run.stopped and run.seconds_left > 0:
        prove(problem, primal, run, branch=True, reduced=digraph, certifier=certifier)
    # A proof can end with a gap where double precision cannot meet the tolerance.
    run.finish("convergence" if run.seconds_left else "time_limit")


def _use_model(
    formulation: str, digraph: Digraph, primal: Primal, run: Run, path: Path | None
) -> None:
    if formulation != "auto":
        try:
            solve_formulation(formulation, digraph, primal, run, path)
        except SolverError as failure:
            log.warning("%s; going on without it", failure)
    elif path is not None:
        write_cutset_model(digraph, run, path)
    run.release()
