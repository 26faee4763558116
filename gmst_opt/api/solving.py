"""`solve_exact` and `solve_heuristic`: compile the project, run the engine, restore its tree."""

import gzip
import logging
import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any, cast

import numpy as np

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.api.result import Interrupted, NotWritten, Result, result_of
from gmst_opt.api.starts import Start, is_switch, starting_tree
from gmst_opt.core.arrays import Ints
from gmst_opt.core.choices import ALGORITHMS, FORMULATIONS, PRESOLVES, VARIANTS
from gmst_opt.core.errors import InputError
from gmst_opt.graph.connectivity import joined_clusters
from gmst_opt.io.files import CERTIFICATE_SUFFIXES, MODEL_SUFFIXES, replacing, require_writable
from gmst_opt.io.links_and_lines import with_constraints
from gmst_opt.problem.params import GraspParameters, Params, thread_count
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.solution import Callback, Progress, Solution
from gmst_opt.problem.tree import Tree, priced_tree
from gmst_opt.project.compiling import compiled
from gmst_opt.project.constraints import Contradiction
from gmst_opt.project.distances import length_text
from gmst_opt.project.options import StrPath
from gmst_opt.project.project import Project
from gmst_opt.project.supply import with_lines_free
from gmst_opt.project.tidying import tidied
from gmst_opt.project.verifying import verified_tree
from gmst_opt.runtime.plugins import name_of
from gmst_opt.solvers.exact import prove
from gmst_opt.solvers.heuristic import find_tree
from gmst_opt.solvers.preparing import require_algorithm, require_supported

log = logging.getLogger(__name__)
# Level 1 is five times as fast as the default, for certificates a sixth larger.
COMPRESSION = 1
MOST_NAMED = 10
# Without a time limit, a tree among the taps of priced lines is sought for this long.
TAP_SECONDS = 15.0

Solver = Callable[[Problem, Params, Tree | None], Solution]


def solve_exact(
    instance: Instance,
    *,
    warm_start: bool | Start = True,
    start: Start | None = None,
    algorithm: str = ALGORITHMS[0],
    parameters: GraspParameters | None = None,
    formulation: str | Callable[..., object] = FORMULATIONS[0],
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
    max_distance: float | None = None,
    callback: Callback | None = None,
) -> Result:
    """Find an optimal tree and prove it; at a limit, return the best tree and a valid bound.

    Args:
        instance: the one to solve.
        warm_start: True runs the heuristic first, False does not, and a result or a list of
            vertices is used as `start`.
        start: a result or a list of vertices to begin from, in place of the heuristic's tree. Its
            bound is not trusted. A result may come from other prices, and one that breaks a
            constraint is mended.
        algorithm: the heuristic of the warm start: `grasp-plus`, or the paper's `grasp-pr` or
            `grasp`.
        parameters: settings of `grasp` and `grasp-pr`.
        formulation: `auto` is the fastest. Any other builds that Pyomo model and runs HiGHS on it.
            One of your own is a function `connect(model, network)`; see `models.Network`.
        gap: stop once (cost - bound) / |cost| is at most this.
        time_limit: seconds.
        seed: of the random numbers.
        threads: by default the number of cores, up to 4, or more on a large instance.
        variant: `exactly-one` or `at-least-one` vertex of each cluster.
        write_model: save the model as `.lp` or `.mps`; under `auto`, the cutset model.
        certificate: save a proof that `check` can verify without the solver, as a `.gz` file.
        presolve: what goes before a named formulation is built: `full` is all that our bound
            rules out, `basic` only the reduction, and `none` nothing. `auto` is `basic` where
            HiGHS will be quick with that formulation, and otherwise `full`.
        require: sites that the tree holds, by id or by an unambiguous name.
        forbid: sites that it avoids, likewise.
        existing: pairs of sites, or a table of `from` and `to`: links that are built already. They
            cost nothing, and the tree holds them.
        max_link: no new link costs more.
        max_degree: no site has more links.
        max_distance: no hub is farther from its supply, along the tree. It is a length, whatever
            the prices.
        callback: gets a `Progress` at each gain and ten times a second; return True to stop.

    Returns:
        The best tree and bound. Its `status` says whether they meet.

    Raises:
        InputError: an argument is wrong, or the instance or its model is beyond a limit. If
            only a file could not be written, its `result` holds the tree.
        Interrupted: on Ctrl-C; its `result` holds the best tree and bound so far.

    Examples:
        >>> instance = Instance.from_coordinates([(0, 0), (3, 4), (9, 9)], ["a", "b", "b"])
        >>> result = solve_exact(instance)
        >>> result.status, result.cost, result.edges
        ('optimal', 5.0, [(0, 1)])
    """
    project = with_constraints(
        project_of(instance).with_variant(variant),
        existing,
        require=require,
        forbid=forbid,
        max_link=max_link,
        max_degree=max_degree,
        max_distance=max_distance,
    )
    if not is_switch(warm_start):
        start = cast(Start, warm_start) if start is None else start
        warm_start = True
    outputs = Outputs(write_model, certificate)
    is_own = callable(formulation) and not isinstance(formulation, str)
    connect = cast(Callable[..., object], formulation) if is_own else None
    params = Params(
        seed=seed,
        threads=thread_count(threads, instance.num_vertices),
        time_limit=time_limit,
        gap=gap,
        algorithm=algorithm,
        grasp=parameters,
        warm_start=bool(warm_start),
        formulation=cast(str, formulation) if connect is None else name_of(connect),
        connect=connect,
        presolve=presolve,
        save_model=None if write_model is None else outputs.save_model,
        save_certificate=None if certificate is None else outputs.save_certificate,
    )
    require_supported(project.graph)
    require_algorithm(project.graph, algorithm)
    if algorithm != ALGORITHMS[0] and (start is not None or not warm_start):
        raise InputError(
            f"{algorithm} gives the warm start, so it cannot go with a start, or with none"
        )
    first = None if start is None else starting_tree(project, start, may_mend=True)
    result = solved(project, params, partial(prove, callback=callback), first)
    outputs.report(result)
    return unless_interrupted(result)


def solve_heuristic(
    instance: Instance,
    *,
    algorithm: str = ALGORITHMS[0],
    iterations: int | None = None,
    target: float | None = None,
    bound: bool = False,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    variant: str = VARIANTS[0],
    parameters: GraspParameters | None = None,
    require: Iterable[Hashable] = (),
    forbid: Iterable[Hashable] = (),
    existing: Iterable[tuple[Hashable, Hashable]] | str | PathLike[str] | None = None,
    max_link: float | None = None,
    max_degree: int | None = None,
    max_distance: float | None = None,
    callback: Callback | None = None,
) -> Result:
    """Search for a cheap tree.

    Args:
        instance: the one to solve.
        algorithm: `grasp-plus`, or the paper's `grasp-pr` or `grasp`.
        iterations: stop after this many. With the same seed and threads, the tree is the same.
        target: stop at a tree this cheap.
        bound: spend at most as long again on a lower bound; each part gets half of `time_limit`.
        time_limit: seconds. With neither limit, the search stops when it no longer gains.
        seed: of the random numbers.
        threads: by default the number of cores, up to 4, or more for a large instance's bound.
        variant: `exactly-one` or `at-least-one` vertex of each cluster.
        parameters: settings of `grasp` and `grasp-pr`.
        require: sites that the tree holds, by id or by an unambiguous name.
        forbid: sites that it avoids, likewise.
        existing: pairs of sites, or a table of `from` and `to`: links that are built already. They
            cost nothing, and the tree holds them.
        max_link: no new link costs more.
        max_degree: no site has more links.
        max_distance: no hub is farther from its supply, along the tree. It is a length, whatever
            the prices.
        callback: gets a `Progress` at each gain and ten times a second; return True to stop.

    Returns:
        The best tree that it found; with `bound`, also a lower bound.

    Raises:
        InputError: an argument is wrong, or the instance is beyond a limit.
        Interrupted: on Ctrl-C; its `result` holds the best tree so far.

    Examples:
        >>> instance = Instance.from_coordinates([(0, 0), (3, 4), (9, 9)], ["a", "b", "b"])
        >>> solve_heuristic(instance, iterations=10, forbid=[1]).vertices
        [0, 2]
    """
    project = with_constraints(
        project_of(instance).with_variant(variant),
        existing,
        require=require,
        forbid=forbid,
        max_link=max_link,
        max_degree=max_degree,
        max_distance=max_distance,
    )
    params = Params(
        seed=seed,
        threads=thread_count(threads),
        time_limit=time_limit,
        iterations=iterations,
        target=target,
        algorithm=algorithm,
        grasp=parameters,
        bound_threads=thread_count(threads, instance.num_vertices) if bound else 0,
    )
    require_supported(project.graph)
    require_algorithm(project.graph, algorithm)
    return unless_interrupted(
        solved(project, params, lambda problem, params, _: find_tree(problem, params, callback))
    )


def solved(project: Project, params: Params, solver: Solver, start: Tree | None = None) -> Result:
    solution, message = solution_for(project, params, solver, start)
    return result_of(project, solution, params.seed, message)


def solution_for(
    project: Project, params: Params, solver: Solver, start: Tree | None = None
) -> tuple[Solution, str | None]:
    """With a verified tree of the project; or with the reason why it has none, if that is known."""
    if project.has_priced_lines:
        return _beside_priced_lines(project, params, solver, start)
    return _on_own_graph(project, params, solver, start)


def _beside_priced_lines(
    project: Project, params: Params, solver: Solver, start: Tree | None
) -> tuple[Solution, str | None]:
    """The best point at which to join such a line may be none of its taps. So the graph only gives
    a tree, and the bound is that of the project in which the lines are free."""
    limit = params.time_limit
    first = replace(
        params, time_limit=TAP_SECONDS if limit is None else limit / 2, save_certificate=None
    )
    found, _ = _on_own_graph(project, first, solver, start)
    was_bounded = found.lower_bound is not None or found.status == "infeasible"
    found = found.without_bound()
    if not was_bounded or found.stopped_by in ("interrupt", "callback"):
        return found, None
    left = None if limit is None else max(limit - found.seconds, 0.0)
    second = replace(params, time_limit=left, target=None, save_model=None)
    free, message = _on_own_graph(with_lines_free(project), second, solver, None)
    return found.with_bound_of(free), message


def _on_own_graph(
    project: Project, params: Params, solver: Solver, start: Tree | None
) -> tuple[Solution, str | None]:
    try:
        postsolve = compiled(project, params.certifies, params.builds_model)
    except Contradiction as contradiction:
        history = [Progress(seconds=0.0, phase="preparing")]
        nothing = Solution(status="infeasible", tree=None, stopped_by="proof", history=history)
        return nothing, str(contradiction)
    solution = solver(postsolve.problem, params, start and _forward(postsolve, start))
    if solution.tree is None:
        return solution, _reason(project, postsolve) if solution.status == "infeasible" else None
    vertices, edges = postsolve.backward(solution.tree.vertices, solution.tree.edges)
    return solution.with_tree(verified_tree(project, *tidied(project, vertices, edges))), None


def unless_interrupted(result: Result) -> Result:
    if result.stopped_by == "interrupt":
        raise Interrupted(result)
    return result


def _forward(postsolve: Postsolve, start: Tree) -> Tree:
    vertices, edges = postsolve.forward(start.vertices, start.edges)
    if start.cost == math.inf:
        return Tree(vertices, edges, math.inf)
    return priced_tree(postsolve.problem, vertices, edges)


def _reason(project: Project, postsolve: Postsolve) -> str | None:
    """Why there is no tree, as far as that is known."""
    constraints, prices = project.constraints, project.prices
    reasons = [_disconnection(project, postsolve)]
    if reasons == [None] and constraints.max_distance is not None:
        reasons.append(f"no tree keeps every hub within {constraints.max_distance} of its supply")
    if constraints.max_link is not None and prices is not None and prices.tariff.link not in (0, 1):
        length = length_text(project, constraints.max_link / prices.tariff.link)
        reasons.append(
            f"--max-link is a cost, and at the link price of {prices.tariff.link:g}, "
            f"{constraints.max_link:g} buys a length of {length}"
        )
    return "; ".join(filter(None, reasons)) or None


def _disconnection(project: Project, postsolve: Postsolve) -> str | None:
    """Which clusters no edges join, if any."""
    problem = postsolve.problem
    joined = joined_clusters(problem)
    apart = np.setdiff1d(np.flatnonzero(problem.skip_costs == np.inf), joined)
    if not len(apart):
        return None
    if len(project.graph.shared):  # the problem's clusters are then of copies
        return "no edges join all clusters in one connected piece"

    def name(cluster: int) -> str:
        """A required junction has only its own id."""
        first = np.flatnonzero(problem.cluster_of == cluster)[:1]
        vertex = int(postsolve.backward(first, np.empty((0, 2), np.int64))[0][0])
        label = project.cluster_label(vertex)
        return repr(project.ids[vertex] if label is None else label)

    def named(clusters: Ints) -> str:
        names = ", ".join(map(name, clusters[:MOST_NAMED]))
        if len(clusters) > MOST_NAMED:
            names += f" and {len(clusters) - MOST_NAMED} more"
        return f"cluster {names}" if len(clusters) == 1 else f"clusters {names}"

    return f"no edges join {named(apart)} to {named(joined)} in one connected piece"


class Outputs:
    """The model and the certificate of a proof. A failure to write one waits until the run has
    ended, so that it does not cost the tree."""

    def __init__(self, model: StrPath | None, certificate: StrPath | None) -> None:
        self.model = model and require_writable(model, MODEL_SUFFIXES)
        self.certificate = certificate and require_writable(certificate, CERTIFICATE_SUFFIXES)
        self._has_model = False
        self._failure: str | None = None

    def save_model(self, model: Any) -> None:
        from gmst_opt.formulations.catalogue import write_model  # Pyomo is slow to import

        assert self.model
        try:
            with replacing(self.model) as scratch:
                write_model(model, scratch)
            self._has_model = True
        except InputError as failure:
            self._failure = str(failure)

    def save_certificate(self, lines: Iterator[str]) -> None:
        assert self.certificate
        try:
            with (
                replacing(self.certificate) as scratch,
                gzip.open(scratch, "wt", COMPRESSION) as file,
            ):
                file.writelines(lines)
        except InputError as failure:
            self._failure = str(failure)

    def report(self, result: Result) -> None:
        if self._has_model:
            result.statistics["model_written"] = True
        if self._failure is not None:
            result.statistics["not_written"] = self._failure
            raise NotWritten(self._failure, unless_interrupted(result))
        if self.model and not self._has_model:
            log.warning("%s was not written: the run ended before there was a model", self.model)
        if self.certificate and result.cost is None:
            log.warning("%s was not written: there is no tree", self.certificate)
