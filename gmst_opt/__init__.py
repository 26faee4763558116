"""Heuristics and exact proofs for the generalized minimum spanning tree problem.

The names in `__all__`, here and in `gmst_opt.models`, are public. Everything else may change.
"""

import importlib as _importlib
import logging as _logging
import typing as _typing

if _typing.TYPE_CHECKING:
    from gmst_opt import models
    from gmst_opt.api.checking import check
    from gmst_opt.api.explaining import explain
    from gmst_opt.api.explanation import Explanation
    from gmst_opt.api.instance import Instance
    from gmst_opt.api.reading import read
    from gmst_opt.api.result import Interrupted, Result
    from gmst_opt.api.samples import generate
    from gmst_opt.api.solving import solve_exact, solve_heuristic
    from gmst_opt.api.writing import write
    from gmst_opt.core.errors import GmstError, InputError, InvalidTreeError, SolverError
    from gmst_opt.experiments.comparing import compare
    from gmst_opt.experiments.comparison import Comparison
    from gmst_opt.plotting.drawing import plot
    from gmst_opt.problem.params import GraspParameters
    from gmst_opt.problem.solution import Progress

__version__ = "1.0.0"
__all__ = [
    "Comparison",
    "Explanation",
    "GmstError",
    "GraspParameters",
    "InputError",
    "Instance",
    "Interrupted",
    "InvalidTreeError",
    "Progress",
    "Result",
    "SolverError",
    "check",
    "compare",
    "explain",
    "generate",
    "models",
    "plot",
    "read",
    "solve_exact",
    "solve_heuristic",
    "write",
]

# Each name is imported at first use: numba and Pyomo take 0.4 s apiece.
_HOMES = {
    "api.explanation": ("Explanation",),
    "api.instance": ("Instance",),
    "api.reading": ("read",),
    "api.result": ("Interrupted", "Result"),
    "api.samples": ("generate",),
    "api.writing": ("write",),
    "core.errors": ("GmstError", "InputError", "InvalidTreeError", "SolverError"),
    "problem.params": ("GraspParameters",),
    "problem.solution": ("Progress",),
    "api.checking": ("check",),
    "experiments.comparing": ("compare",),
    "experiments.comparison": ("Comparison",),
    "plotting.drawing": ("plot",),
    "api.solving": ("solve_exact", "solve_heuristic"),
    "api.explaining": ("explain",),
}
_logging.getLogger(__name__).addHandler(_logging.NullHandler())


def __getattr__(name: str) -> object:
    if name == "models":
        return _importlib.import_module("gmst_opt.models")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(_importlib.import_module(f"gmst_opt.{module}"), name)
    raise AttributeError(f"module 'gmst_opt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
