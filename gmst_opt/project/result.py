"""A result: a tree by the user's ids, and the record of its project."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.checks import require_type
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.problem.solution import Progress
from gmst_opt.project.identity import fingerprint_of
from gmst_opt.project.infrastructure import are_same_lines
from gmst_opt.project.prices import at_vertices
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_lines

FORMAT_VERSION = 1
# Since 2, all points of supply are one root, and built lines are free to use or to leave.
SUPPLY_RULES = 2
STATUSES = ("optimal", "feasible", "infeasible", "unknown")
PART_WORDS = {"link_cost": "links", "site_cost": "sites", "access_cost": "access"}
PARTS = tuple(PART_WORDS)


@dataclass(frozen=True, kw_only=True)
class ResultData:
    """The fields of a result. Users get the subclass `Result`, which also knows files."""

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
    constraints: dict[str, Any] = field(default_factory=dict, repr=False)
    mending: dict[str, Any] = field(default_factory=dict, repr=False)
    skipped: list[Hashable] = field(default_factory=list, repr=False)
    grid: list[list[list[float]]] = field(default_factory=list, repr=False)
    reading: dict[str, Any] = field(default_factory=dict, repr=False)
    files: dict[str, str] = field(default_factory=dict, repr=False)
    geometry: dict[str, list[Any]] = field(default_factory=dict, repr=False)
    supply: dict[str, Any] = field(default_factory=dict, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as `--json` prints it.

        Returns:
            Its fields as plain lists and dictionaries, and `format_version`.
        """
        return {
            "format_version": FORMAT_VERSION,
            **vars(self),
            "vertices": list(self.vertices),
            "edges": [list(edge) for edge in self.edges],
            "history": [asdict(moment) for moment in self.history],
            "constraints": {
                kind: [list(link) for link in value] if kind == "existing" else value
                for kind, value in self.constraints.items()
            },
        }


Saved = TypeVar("Saved", bound=ResultData)
"""The fields alone, or the public class that has them."""


def require_result(value: object) -> None:
    require_type("the result", value, ResultData, "a Result, as a solver or Result.load returns")


def record_of(project: Project, vertices: Ints, edges: Ints) -> dict[str, Any]:
    """The fields by which a result with this tree knows its project."""
    return {
        "instance": project.name,
        "variant": project.graph.variant,
        "constraints": project.constraints.record(project.ids),
        "mending": project.roads.record() if project.on_roads else {},
        "grid": grid_record(project),
        "supply": _supply_record(project),
        "reading": project.options.record() | {"fingerprint": fingerprint_of(project)},
        "files": {
            key: ", ".join(path.name for path in paths)
            for key, paths in project.options.files().items()
        },
        "geometry": geometry_of(project, vertices, edges),
    }


def _supply_record(project: Project) -> dict[str, Any]:
    """Where the existing lines are the grid, they stand only there."""
    existing = project.linework.given.existing
    if project.grid is not None and are_same_lines(project.grid.lines, existing):
        return {"rules": SUPPLY_RULES}
    return {"rules": SUPPLY_RULES, "existing": [line.tolist() for line in existing]}


def existing_lines_of(result: ResultData, metric: str) -> tuple[Floats, ...]:
    lines = result.supply.get("existing", result.grid)
    return () if lines == [] else tuple(checked_lines(lines, metric))


def grid_record(project: Project) -> list[list[list[float]]]:
    return [] if project.grid is None else [line.tolist() for line in project.grid.lines]


def geometry_of(project: Project, vertices: Ints, edges: Ints) -> dict[str, list[Any]]:
    """Where the vertices of a tree and of the constraints lie. Along priced roads, also what each
    of the tree's vertices and edges costs, which positions do not tell."""
    graph, constraints = project.graph, project.constraints
    if graph.coordinates is None or not project.is_drawn:
        return {}
    named = np.array([*constraints.require, *constraints.forbid], np.int64)
    named = np.unique(np.concatenate([vertices, named, constraints.links.ravel()]))
    geometry: dict[str, list[Any]] = {}
    for key, is_kind in ("sites", project.are_sites()), ("junctions", graph.cluster_of == JUNCTION):
        chosen = named[is_kind[named]]
        places = zip(chosen.tolist(), graph.coordinates[chosen, :2].tolist(), strict=True)
        geometry[key] = [[project.ids[vertex], *xy] for vertex, xy in places]
    if project.on_roads and project.prices is not None:
        geometry["vertex_costs"] = graph.vertex_costs[vertices].tolist()
        geometry["edge_costs"] = project.link_costs(edges).tolist()
    return geometry


def totals_of(project: Project, vertices: Ints, edges: Ints) -> dict[str, float]:
    """A tree's length, and the parts of its cost. There are none without roads, prices or skip
    costs. The lengths are of what is to be built."""
    totals, prices = {}, project.prices
    new = edges[~project.are_built(edges)]
    if project.on_roads:
        is_spur = project.are_spurs(new)
        totals["road_length"] = math.fsum(project.lengths(new[~is_spur]))
        totals["spur_length"] = math.fsum(project.lengths(new[is_spur]))
    if prices is not None:
        hubs = np.setdiff1d(vertices, project.passed)
        access = np.append(at_vertices(prices.access, hubs), project.hosts_of(vertices).costs)
        totals["length"] = _new_length(project, vertices, edges)
        totals["link_cost"] = math.fsum(project.graph.costs(new))
        totals["site_cost"] = math.fsum(at_vertices(prices.site, hubs))
        totals["access_cost"] = math.fsum(access)
    if project.graph.has_optional_clusters:
        skipped = project.skipped_clusters(vertices)
        totals["skip_cost"] = math.fsum(project.graph.skip_costs[skipped])
    return totals


def _new_length(project: Project, vertices: Ints, edges: Ints) -> float:
    """With the way along available lines, which their junctions hide."""
    if project.linework.pieces is not None:
        from gmst_opt.project.geometry.drawing import drawn  # scipy and shapely are slow to import

        project, _, edges, _ = drawn(project, vertices, edges)
    return math.fsum(project.lengths(edges[~project.are_built(edges)]))
