"""The parameters of a solver, validated."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gmst_opt.core.checks import require_choice, require_number, require_type
from gmst_opt.core.choices import ALGORITHMS, FORMULATIONS, PAPER_CONSTRUCTIONS, PRESOLVES
from gmst_opt.core.errors import InputError

MOST_DEFAULT_THREADS = 4
# The bound of a large instance has work for more. Each needs its own gradient and search.
VERTICES_A_THREAD, MOST_BOUND_THREADS = 500, 16


@dataclass(frozen=True, kw_only=True)
class GraspParameters:
    """The parameters of `grasp` and `grasp-pr`. The defaults are the paper's, where it gives one.

    Attributes:
        training_runs: n, the runs of each construction in training.
        patience: t, the share of the limit that intensification lasts without gain.
        relink_from: i, the iteration at which path relinking starts.
        relink_within: p, the percentage above the best cost up to which a tree is relinked.
        regions: c, the regions of construction C3.
        elite_size: the number of trees in the elite set.
        alphas: the candidates for alpha, the width of the restricted candidate lists.
        constructions: those of `C1` to `C4` that take part.
    """

    training_runs: int = 5
    patience: float = 0.75
    relink_from: int = 20
    relink_within: float = 2.0
    regions: int = 4
    elite_size: int = 4
    alphas: Sequence[float] = (0.02, 0.05, 0.1, 0.15, 0.2)
    constructions: Sequence[str] = PAPER_CONSTRUCTIONS

    def __post_init__(self) -> None:
        for name in "training_runs", "relink_from", "regions", "elite_size":
            require_number(name, getattr(self, name), 1, 10**9, whole=True)
        require_number("patience", self.patience, 0, 1)
        require_number("relink_within", self.relink_within, 0)
        if len(self.alphas) == 0:
            raise InputError("alphas needs at least one value")
        for alpha in self.alphas:
            require_number("alpha", alpha, 0, 1)
        if isinstance(self.constructions, str) or len(self.constructions) == 0:
            raise InputError("constructions needs a list of at least one name, such as ['C1']")
        for name in self.constructions:
            require_choice("construction", name, PAPER_CONSTRUCTIONS)


@dataclass(frozen=True, kw_only=True)
class Params:
    """`gmst_opt.solve_exact` and `gmst_opt.solve_heuristic` describe most of these."""

    seed: int = 0
    threads: int = 1

    time_limit: float | None = None
    iterations: int | None = None
    target: float | None = None
    gap: float | None = None

    algorithm: str = ALGORITHMS[0]  # of the heuristic, or of a proof's warm start
    grasp: GraspParameters | None = None
    warm_start: bool = True
    bound_threads: int = 0  # with any, the heuristic goes on to bound its tree

    formulation: str = FORMULATIONS[0]
    connect: Callable[..., object] | None = None  # a user's formulation, which has that name
    presolve: str = PRESOLVES[0]
    save_model: Callable[[Any], None] | None = None  # gets the Pyomo model, perhaps twice
    save_certificate: Callable[[Iterator[str]], None] | None = None  # gets its lines

    def __post_init__(self) -> None:
        require_number("seed", self.seed, 0, 2**63 - 1, whole=True)
        require_number("threads", self.threads, 1, 256, whole=True)
        if self.iterations is not None:
            require_number("iterations", self.iterations, 1, whole=True)
        if self.time_limit is not None:
            require_number("the time limit", self.time_limit, 0)
        if self.target is not None:
            require_number("the target", self.target)
        if self.gap is not None:
            require_number("the gap", self.gap, 0)
        require_choice("algorithm", self.algorithm, ALGORITHMS)
        require_choice("presolve", self.presolve, PRESOLVES)
        if self.connect is None:
            require_choice("formulation", self.formulation, FORMULATIONS)
        if self.grasp is not None:
            require_type("parameters", self.grasp, GraspParameters, "a gmst_opt.GraspParameters")
            if self.algorithm == "grasp-plus":
                raise InputError(
                    "the paper's parameters apply to grasp and grasp-pr, not to grasp-plus"
                )

    @property
    def solves_model(self) -> bool:
        return self.formulation != "auto" or self.connect is not None

    @property
    def builds_model(self) -> bool:
        return self.solves_model or self.save_model is not None

    @property
    def certifies(self) -> bool:
        return self.save_certificate is not None


def thread_count(threads: int | None, bounded_vertices: int = 0) -> int:
    if threads is not None:
        return threads
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    useful = max(MOST_DEFAULT_THREADS, bounded_vertices // VERTICES_A_THREAD)
    return min(cores or 1, useful, MOST_BOUND_THREADS)
