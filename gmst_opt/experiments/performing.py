"""Carry out one job, wherever it has been sent."""

import os
import platform
import re
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Any

import gmst_opt
from gmst_opt.api.instance import Instance, project_of
from gmst_opt.api.result import Result
from gmst_opt.core.errors import InputError
from gmst_opt.experiments.jobs import EXACT, KEPT_SUFFIXES, RELAXATION, Job, Record
from gmst_opt.experiments.own_methods import blaming, host
from gmst_opt.experiments.own_search import search
from gmst_opt.experiments.processes import CallFailed, Overdue
from gmst_opt.experiments.variants import built_in
from gmst_opt.problem.params import Params
from gmst_opt.project.compiling import compiled
from gmst_opt.project.constraints import Contradiction

# A user's run is past its limit once it has taken this share more, and at least these seconds.
GRACE_SHARE, GRACE_SECONDS = 0.1, 0.5
# A solver may take this much longer to leave a user's model.
MODEL_GRACE_SECONDS = 5.0
# So many runs in a row may count as warm-ups. The first may end before it has compiled all.
WARM_UPS = 2
RESULT_FIELDS = (
    "status",
    "cost",
    "lower_bound",
    "seconds",
    "seconds_to_best",
    "stopped_by",
    "statistics",
)


def perform(job: Job, instance: Instance) -> Record:
    if job.version != gmst_opt.__version__:
        raise InputError(f"a worker has gmst-opt {gmst_opt.__version__}, not {job.version}")
    if job.own_method is not None:
        found = _by_own_method(job, instance)
    elif job.method in (EXACT, RELAXATION):
        found = _solved(job, instance, job.arguments["formulation"])
    else:
        algorithm, parameters = built_in(job.method)
        found = _record_of(
            gmst_opt.solve_heuristic(
                instance, algorithm=algorithm, parameters=parameters, **job.arguments
            )
        )
    head = {"key": job.key, "method": job.method, "arguments": job.arguments}
    return head | found | {"hardware": hardware()}


def _by_own_method(job: Job, instance: Instance) -> Record:
    """Whatever goes wrong is the outcome of this run alone."""
    limit, is_model = job.arguments["time_limit"], job.method in (EXACT, RELAXATION)
    latest = limit + max(GRACE_SHARE * limit, MODEL_GRACE_SECONDS if is_model else GRACE_SECONDS)
    started = time.perf_counter()
    nothing: Record = dict.fromkeys(RESULT_FIELDS) | {"statistics": {}, "gains": []}
    try:
        if is_model:
            return host().call(_solved_own, job, instance, seconds=latest)
        found, warm_ups = None, 0
        while found is None:
            started, run = time.perf_counter(), (job.own_method, instance, job.arguments)
            found = host().call(search, *run, warm_ups < WARM_UPS, seconds=latest)
            warm_ups += 1
        return nothing | found
    except CallFailed as failure:
        error = f"{failure} of {limit:g} s" if isinstance(failure, Overdue) else str(failure)
        seconds = min(time.perf_counter() - started, latest)
        return nothing | {
            "error": error,
            "status": "unknown",
            "seconds": seconds,
            "stopped_by": "error",
        }
    finally:
        if host().has_descendants():  # which would take time from the next run
            host().close()


def _solved_own(job: Job, instance: Instance) -> Record:
    assert job.own_method is not None
    with blaming(job.own_method.plugin):
        return _solved(job, instance, job.own_method.function())


def _solved(job: Job, instance: Instance, formulation: Any) -> Record:
    arguments = {key: value for key, value in job.arguments.items() if key != "source"}
    arguments["formulation"] = formulation
    if job.method == RELAXATION:
        return _relaxed(instance, **arguments)
    if arguments.get("certificate"):
        return _certified(instance, arguments)
    return _record_of(gmst_opt.solve_exact(instance, **arguments))


def _relaxed(instance: Instance, formulation: Any, variant: str, **params: Any) -> Record:
    """A model that is too large without presolve may still be solved with it."""
    from gmst_opt.solvers.preparing import require_supported
    from gmst_opt.solvers.relaxing import LinearRelaxation, relaxation_of

    try:
        project = project_of(instance).with_variant(variant)
        require_supported(project.graph)
        return relaxation_of(
            compiled(project, for_model=True).problem, formulation, Params(**params)
        )._asdict()
    except Contradiction:
        return LinearRelaxation()._asdict()
    except InputError as refusal:
        return {"error": str(refusal).partition("; use")[0]}


def _certified(instance: Instance, arguments: dict[str, Any]) -> Record:
    """With the files to keep, by their suffixes. They travel with the record."""
    with tempfile.TemporaryDirectory() as folder:
        saved, proof = (Path(folder, f"run{suffix}") for suffix in KEPT_SUFFIXES)
        arguments["certificate"] = proof
        result = gmst_opt.solve_exact(instance, **arguments)
        result.save(saved)
        paths = [path for path in (saved, proof) if path.exists()]
        files = {path.name.removeprefix("run"): path.read_bytes() for path in paths}
    return _record_of(result) | {"files": files}


def _record_of(result: Result) -> Record:
    firsts = {each.cost: each.seconds for each in reversed(result.history) if each.cost is not None}
    gains = sorted([seconds, cost] for cost, seconds in firsts.items())
    return {key: getattr(result, key) for key in RESULT_FIELDS} | {"gains": gains}


@cache
def hardware() -> str:
    info, processor = Path("/proc/cpuinfo"), platform.processor() or platform.machine()
    if info.exists() and (named := re.search(r"^model name\s*:(.*)", info.read_text(), re.M)):
        processor = named[1].strip()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"
