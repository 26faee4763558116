"""One run of a comparison. A job carries its instance, so workers need no shared files."""

import hashlib
import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import gmst_opt
from gmst_opt.experiments.own_methods import OwnMethod
from gmst_opt.project.identity import fingerprint_of
from gmst_opt.project.project import Project

Record = dict[str, Any]
EXACT, RELAXATION = "exact", "relaxation"
HEURISTIC_SECONDS, EXACT_SECONDS = 10.0, 120.0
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
    target_gap: float = 0.0
    proof: bool = True
    gap: float | None = None  # at which a proof stops
    constraints: Mapping[str, Any] = field(default_factory=dict)  # as the solvers' keywords
    labels: Mapping[str, str] = field(default_factory=dict)  # of the methods that the user named

    def label_of(self, name: str) -> str:
        return self.labels.get(name, name)

    @property
    def jobs_an_instance(self) -> int:
        models = sum(2 if name == "auto" else 3 for name in self.formulations)
        return models or self.proof + self.runs * len(self.algorithms)


@dataclass(frozen=True)
class Job:
    """`method` is `exact`, `relaxation` or an algorithm, and `arguments` are that solver's."""

    method: str
    arguments: dict[str, Any]
    digest: str
    version: str = gmst_opt.__version__
    own_method: OwnMethod | None = None  # whose digest is among the arguments

    @property
    def key(self) -> str:
        """Changes with anything that could change the outcome."""
        fields = {key: value for key, value in vars(self).items() if key != "own_method"}
        return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()


def digest_of(project: Project) -> str:
    identity = project.name, fingerprint_of(project), project.constraints.record(project.ids)
    return hashlib.sha256(repr(identity).encode()).hexdigest()


def exact_jobs(settings: Settings, digest: str, own_methods: Mapping[str, OwnMethod]) -> list[Job]:
    common: dict[str, Any] = {
        "time_limit": settings.exact_time_limit,
        "seed": settings.seed,
        "threads": settings.threads,
        "variant": settings.variant,
    }
    options = dict(common)
    if settings.certificates is not None:
        common["certificate"] = True
    if settings.gap is not None:
        common["gap"] = settings.gap
    common["presolve"] = settings.presolve
    if not settings.formulations:
        return [Job(EXACT, common | {"formulation": "auto", "warm_start": True}, digest)]
    jobs = []
    for name in settings.formulations:
        own_method = own_methods.get(name)
        own = {"formulation": name} | ({} if own_method is None else {"source": own_method.digest})
        for warm in True, False:
            jobs.append(
                Job(EXACT, common | own | {"warm_start": warm}, digest, own_method=own_method)
            )
        if name != "auto":
            jobs.append(Job(RELAXATION, options | own, digest, own_method=own_method))
    return jobs


def target_for(cost: float, settings: Settings) -> float:
    """The most that a hit may cost."""
    rounding = 0 if isinstance(cost, int) else 1e-9
    return cost + max(settings.target_gap or 0, rounding) * abs(cost)


def heuristic_jobs(
    settings: Settings, digest: str, proof: Record | None, own_methods: Mapping[str, OwnMethod]
) -> list[Job]:
    """Runs stop at the optimum if it was proved; a mere bound or a known tree is no target."""
    status = proof and proof["status"]
    if settings.formulations or status == "infeasible":
        return []
    target = target_for(proof["cost"], settings) if proof and status == "optimal" else None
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
        if (own_method := own_methods.get(algorithm)) is not None:  # it knows no iterations
            limit = HEURISTIC_SECONDS if settings.time_limit is None else settings.time_limit
            own = {"time_limit": limit, "source": own_method.digest}
        jobs += [
            Job(algorithm, common | own | {"seed": seed}, digest, own_method=own_method)
            for seed in seeds
        ]
    return jobs


def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "numba", "pyomo", "highspy")}
    return {"gmst-opt": gmst_opt.__version__, "python": platform.python_version(), **libraries}
