"""The exceptions that the package raises."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gmst_opt.result import Result


class GmstError(Exception):
    """Base of every error of this package."""


class InputError(GmstError, ValueError):
    """A file, an instance or an argument is wrong, or beyond a size limit."""


class InvalidTreeError(GmstError, ValueError):
    """A result does not describe a tree of the instance at the cost it states."""


class SolverError(GmstError, RuntimeError):
    """HiGHS failed on a model."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solver. `result` holds the best tree and bound so far."""

    def __init__(self, result: Result) -> None:
        super().__init__("interrupted")
        self.result = result
