"""Heuristics and exact proofs for the generalized minimum spanning tree problem.

The names in `__all__`, here and in `gmst_opt.models`, are public. Everything else may change.
"""

import importlib as _importlib
import logging as _logging
import typing as _typing

if _typing.TYPE_CHECKING:
    from gmst_opt import models
    from gmst_opt.errors import GmstError, InputError, Interrupted, InvalidTreeError, SolverError
    from gmst_opt.exact import solve_exact
    from gmst_opt.heuristic import solve_heuristic
    from gmst_opt.instance import Instance
    from gmst_opt.io.reading import read
    from gmst_opt.io.writing import write
    from gmst_opt.options import GraspParameters
    from gmst_opt.plotting.drawing import plot
    from gmst_opt.result import Progress, Result
    from gmst_opt.samples import generate
    from gmst_opt.solution import check

__version__ = "1.0.0"
__all__ = [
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
    "errors": ("GmstError", "InputError", "Interrupted", "InvalidTreeError", "SolverError"),
    "exact": ("solve_exact",),
    "heuristic": ("solve_heuristic",),
    "instance": ("Instance",),
    "io.reading": ("read",),
    "io.writing": ("write",),
    "options": ("GraspParameters",),
    "plotting.drawing": ("plot",),
    "result": ("Progress", "Result"),
    "samples": ("generate",),
    "solution": ("check",),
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
