"""A solution with its bound, status and statistics."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import asdict, dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gmst_opt.instance import Instance

FORMAT_VERSION = 1
STATUSES = ("optimal", "feasible", "infeasible", "unknown")


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A solver's state at one moment. `arcs` counts those that a proof has yet to rule out."""

    seconds: float
    phase: str
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    arcs: int | None = None
    iterations: int = 0


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a solver found. Vertices carry the instance's own ids."""

    instance: str
    variant: str
    status: str
    cost: float | None
    lower_bound: float | None
    gap: float | None
    vertices: list[Hashable] = field(repr=False)
    edges: list[tuple[Hashable, Hashable]] = field(repr=False)
    seconds: float
    seconds_to_best: float | None
    seed: int
    stopped_by: str
    message: str | None = None
    statistics: dict[str, Any] = field(default_factory=dict, repr=False)
    history: list[Progress] = field(default_factory=list, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        return {
            "format_version": FORMAT_VERSION,
            **vars(self),
            "vertices": list(self.vertices),
            "edges": [list(edge) for edge in self.edges],
            "history": [asdict(moment) for moment in self.history],
        }

    def to_networkx(self, instance: Instance | None = None) -> Any:
        """The tree as a networkx graph; with its instance, weights and clusters are included."""
        from gmst_opt.io.graphs import graph_from_result

        return graph_from_result(self, instance)

    def save(self, path: str | PathLike[str], instance: Instance | None = None) -> None:
        """Write JSON, CSV, GeoJSON or GraphML, by the suffix. All but JSON need the instance."""
        from gmst_opt.io.results import write_result

        write_result(self, path, instance)

    @staticmethod
    def load(path: str | PathLike[str]) -> Result:
        """Read a result saved as JSON."""
        from gmst_opt.io.results import read_result

        return read_result(path)


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    if cost == bound:
        return 0.0
    return (cost - bound) / abs(cost) if cost else None
