"""`Result`: what a solver found, and the ways to save it."""

from __future__ import annotations

from os import PathLike
from typing import Any

from gmst_opt.api.instance import Instance
from gmst_opt.core.errors import InputError
from gmst_opt.core.result import ResultData
from gmst_opt.io.graphs import graph_from_result
from gmst_opt.io.results import read_result, write_result


class Result(ResultData):
    """What a solver found. Vertices carry the instance's own ids."""

    def to_networkx(self, instance: Instance | None = None) -> Any:
        """The tree as a networkx graph; with its instance, weights and clusters are included."""
        return graph_from_result(self, instance)

    def save(self, path: str | PathLike[str], instance: Instance | None = None) -> None:
        """Write JSON or, with the instance, CSV, xlsx, GeoJSON, GeoPackage or GraphML."""
        write_result(self, path, instance)

    @staticmethod
    def load(path: str | PathLike[str]) -> Result:
        """Read a result saved as JSON."""
        return Result(**read_result(path))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a solver. `result` holds the best tree and bound so far."""

    def __init__(self, result: Result) -> None:
        super().__init__("interrupted")
        self.result = result


class NotWritten(InputError):
    """A model or a certificate could not be saved. `result` holds the tree all the same."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result
