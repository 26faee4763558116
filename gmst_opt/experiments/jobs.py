"""One run of a comparison. A job carries its instance, so workers need no shared files."""

import hashlib
import json
import os
import platform
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import gmst_opt
from gmst_opt.api.constraining import constrained
from gmst_opt.api.instance import Instance
from gmst_opt.api.result import Result
from gmst_opt.core.errors import InputError, InvalidTreeError
from gmst_opt.core.instance import prices_of
from gmst_opt.core.tree import positions_in, priced_tree, verify_structure
from gmst_opt.experiments.plugins import Plugin, PluginFailure, host
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.spanning import spanning_tree

Record = dict[str, Any]
HEURISTIC_SECONDS = 10.0
KEPT_SUFFIXES = (".result.json", ".cert.gz")


@dataclass(frozen=True)
class Settings:
    """With `formulations`, a comparison is of those; otherwise it is of `algorithms`."""

    algorithms: tuple[str, ...]
    formulations: tuple[str, ...]
    runs: int
    seed: int
    iterations: int | None
    time_limit: float | None
    exact_time_limit: float
    threads: int
    variant: str
    presolve: str = "basic"
    certificates: str | None = None  # the folder that keeps them


@dataclass(frozen=True)
class Job:
    """`method` is `exact`, an algorithm or a plug-in's name, and `arguments` are that solver's."""

    method: str
    arguments: dict[str, Any]
    digest: str
    version: str = gmst_opt.__version__
    plugin: Plugin | None = None  # whose digest is among the arguments

    @property
    def key(self) -> str:
        """Changes with anything that could change the outcome."""
        fields = {key: value for key, value in vars(self).items() if key != "plugin"}
        return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def digest_of(instance: Instance) -> str:
    digest = hashlib.sha256(repr((instance.name, list(instance.ids), instance.metric)).encode())
    for array in (
        instance.cluster_of,
        instance.vertex_costs,
        instance.coordinates,
        instance.edges,
        instance.edge_costs,
    ):
        digest.update(b"|" if array is None else array.tobytes() + b"|")
    if (prices := prices_of(instance)) is not None:
        digest.update(repr((float(prices.tariff.link), prices.barred.tolist())).encode())
    return digest.hexdigest()


def exact_jobs(settings: Settings, digest: str) -> list[Job]:
    common: dict[str, Any] = {
        "time_limit": settings.exact_time_limit,
        "seed": settings.seed,
        "threads": settings.threads,
        "variant": settings.variant,
    }
    if settings.certificates is not None:
        common["certificate"] = True
    if settings.presolve != "basic":  # which is left out, so that saved runs keep their keys
        common["presolve"] = settings.presolve
    choices = [(name, warm) for name in settings.formulations for warm in (True, False)] or [
        ("auto", True)
    ]
    return [
        Job("exact", {**common, "formulation": name, "warm_start": warm}, digest)
        for name, warm in choices
    ]


def heuristic_jobs(
    settings: Settings, digest: str, proof: Record, plugins: Mapping[str, Plugin]
) -> list[Job]:
    """Runs stop at the optimum if it was proved; a mere bound is no target."""
    if settings.formulations or proof["status"] == "infeasible":
        return []
    target = None
    if proof["status"] == "optimal":
        target = proof["cost"] + (
            0 if isinstance(proof["cost"], int) else 1e-9 * abs(proof["cost"])
        )
    common = {
        "iterations": settings.iterations,
        "time_limit": settings.time_limit,
        "target": target,
        "threads": settings.threads,
        "variant": settings.variant,
    }
    seeds = range(settings.seed, settings.seed + settings.runs)
    jobs = []
    for algorithm in settings.algorithms:
        own: dict[str, Any] = {}
        if (plugin := plugins.get(algorithm)) is not None:  # it knows no iterations
            limit = HEURISTIC_SECONDS if settings.time_limit is None else settings.time_limit
            own = {"time_limit": limit, "source": plugin.digest}
        jobs += [
            Job(algorithm, common | own | {"seed": seed}, digest, plugin=plugin) for seed in seeds
        ]
    return jobs


def perform(job: Job, instance: Instance) -> Record:
    if job.version != gmst_opt.__version__:
        raise InputError(f"a worker has gmst-opt {gmst_opt.__version__}, not {job.version}")
    record = {"key": job.key, "method": job.method, "arguments": job.arguments}
    if job.plugin is not None:
        return record | _by_plugin(job, job.plugin, instance) | {"hardware": hardware()}
    files: dict[str, bytes] = {}
    if job.arguments.get("certificate"):
        result, files = _certified(job, instance)
    elif job.method == "exact":
        result = gmst_opt.solve_exact(instance, **{"presolve": "basic", **job.arguments})
    else:
        result = gmst_opt.solve_heuristic(instance, algorithm=job.method, **job.arguments)
    gains = {
        moment.cost: moment.seconds
        for moment in reversed(result.history)
        if moment.cost is not None
    }
    return {
        **record,
        **{
            key: getattr(result, key)
            for key in (
                "status",
                "cost",
                "lower_bound",
                "seconds",
                "seconds_to_best",
                "stopped_by",
                "statistics",
            )
        },
        "gains": sorted([seconds, cost] for cost, seconds in gains.items()),
        "hardware": hardware(),
    } | ({"files": files} if files else {})


def _by_plugin(job: Job, plugin: Plugin, instance: Instance) -> Record:
    """Whatever goes wrong is the outcome of this run alone."""
    seed, seconds, variant = (job.arguments[key] for key in ("seed", "time_limit", "variant"))
    started, cost, error = time.perf_counter(), None, {}
    try:
        vertices, edges, seconds = host().run(plugin, instance, seed, seconds)
        cost = _price(instance, vertices, edges, variant)
    except PluginFailure as failure:
        seconds, error = time.perf_counter() - started, {"error": str(failure)}
    except InvalidTreeError as fault:
        error = {"error": f"its tree is invalid: {fault}"}
    return error | {
        "status": "unknown" if cost is None else "feasible",
        "cost": cost,
        "lower_bound": None,
        "seconds": seconds,
        "seconds_to_best": None if cost is None else seconds,
        "stopped_by": "error" if error else "convergence",
        "statistics": {},
        "gains": [] if cost is None else [[seconds, cost]],
    }


def _price(instance: Instance, labels: list[Any], links: list[Any] | None, variant: str) -> float:
    vertices, constraints = positions_in(instance, labels), constrained(instance)[1]
    edges = positions_in(instance, [end for link in links or [] for end in link]).reshape(-1, 2)
    if links is None and len(set(labels)) == len(labels) > 0:
        edges = spanning_tree(instance, graph_of(instance), vertices).edges
    verify_structure(instance, vertices, edges, variant, constraints)
    return priced_tree(instance, vertices, edges, constraints).cost


def _certified(job: Job, instance: Instance) -> tuple[Result, dict[str, bytes]]:
    """The result, and the files to keep by their suffixes. They travel with the record."""
    with tempfile.TemporaryDirectory() as folder:
        saved, proof = (Path(folder, f"run{suffix}") for suffix in KEPT_SUFFIXES)
        arguments: dict[str, Any] = job.arguments | {"certificate": proof}
        result = gmst_opt.solve_exact(instance, **arguments)
        result.save(saved)
        paths = [path for path in (saved, proof) if path.exists()]
        return result, {path.name.removeprefix("run"): path.read_bytes() for path in paths}


def hardware() -> str:
    info, processor = Path("/proc/cpuinfo"), platform.processor() or platform.machine()
    for line in info.read_text().splitlines() if info.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "pyomo", "highspy")}
    return {"gmst-opt": gmst_opt.__version__, "python": platform.python_version(), **libraries}
