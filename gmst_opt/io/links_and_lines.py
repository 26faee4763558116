"""What supplies a project, and what is built or available: tables of links, lines and points.

The modules that read lines are imported late, since scipy and shapely are slow to load.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import counted
from gmst_opt.io import systems
from gmst_opt.io.geo.layers import holds_shapes
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.tables.links import read_pairs
from gmst_opt.problem.problem import are_among
from gmst_opt.project.constraining import constrained, with_existing_links
from gmst_opt.project.infrastructure import GivenLines
from gmst_opt.project.pricing import with_available, with_edges
from gmst_opt.project.project import Project
from gmst_opt.project.supply import with_existing_lines, with_lines, with_source_points

if TYPE_CHECKING:
    from gmst_opt.io.roads.utilities import Utility


def with_source_files(
    project: Project, files: Sequence[InputFile]
) -> tuple[Project, tuple[Floats, ...]]:
    """Their points become sites. Also returns their lines."""
    lines: list[Floats] = []
    for file in files:
        found = _utility_in(project, file, "source")
        assert found is not None
        lines += found.lines
        if len(found.points):
            project = with_source_points(project, found.points, found.names)
    return project, tuple(lines)


def with_links_and_lines(
    project: Project, files: Mapping[str, Sequence[InputFile]], supplying: tuple[Floats, ...]
) -> Project:
    """The project has its prices and roads."""
    project, available = _with_tables(project, files.get("available", ()), "available")
    project, existing = _with_tables(project, files.get("existing", ()), "existing")
    given = GivenLines(supplying, existing, available)
    if not any(given):
        return project
    has_lines = any(project.linework.given) or project.grid is not None
    if has_lines and (supplying or available):
        raise InputError("this instance was converted with its lines, and takes no more")
    file = files["available" if available else "existing" if existing else "source"][-1]
    with file.locating():
        if has_lines:
            return with_existing_lines(project, existing)
        return with_lines(project, given, file.warn)


def with_constraints(project: Project, existing: Any = None, **others: Any) -> Project:
    """With a solver's keywords for the constraints, where `existing` may name files."""
    paths = tuple(existing) if isinstance(existing, list) and existing else (existing,)
    if not all(isinstance(path, str | PathLike) for path in paths):
        if existing is not None:
            _require_no_links(project)
        return constrained(project, {"existing": existing, **others})
    files = [InputFile(Path(path)) for path in paths]
    project = replace(project, options=replace(project.options, existing=paths))
    return constrained(with_links_and_lines(project, {"existing": files}, ()), others)


def _require_no_links(project: Project) -> None:
    if project.constraints.existing:
        raise InputError("this instance was read with its existing links, and takes no more")


def _with_tables(
    project: Project, files: Sequence[InputFile], key: str
) -> tuple[Project, tuple[Floats, ...]]:
    """With the links of those files that are tables of links. Also returns the others' lines."""
    if files and key == "existing":
        _require_no_links(project)
    lines: list[Floats] = []
    for file in files:
        if (found := _utility_in(project, file, key)) is not None:
            if len(project.graph.shared):
                raise file.error(None, "lines cannot go with sites that lie in several clusters")
            lines += found.lines
        elif key == "existing":
            project = with_existing_links(project, read_pairs(file, project))
        else:
            project = _with_available_table(project, file)
    return project, tuple(lines)


def _utility_in(project: Project, file: InputFile, key: str) -> Utility | None:
    """None for a table of links. One that has WKT too counts as lines, if its ends are no sites."""
    if key != "source" and not holds_shapes(file):
        with suppress(InputError):
            read_pairs(InputFile(file.path, fallback=file.fallback), project)
            return None
    from gmst_opt.io.roads.utilities import read_utility
    from gmst_opt.project.geometry.taps import require_plane

    if (
        not project.on_roads
        and (key == "source" or holds_shapes(file))
        and not project.options.roads
    ):
        with file.locating():
            require_plane(project)
    return read_utility(
        file, key, project.options, systems.frame_of(project, file, project.options.crs)
    )


def _with_available_table(project: Project, file: InputFile) -> Project:
    if project.on_roads:
        raise file.error(None, "along roads, --available takes lines, and no table of links")
    links, edges = read_pairs(file, project), project.graph.edges
    file.note(counted(len(links), "available link"))
    if edges is not None and len(new := links[~are_among(links, edges)]):
        if project.options.available_price:
            u, v = (project.ids[end] for end in np.sort(new[0]).tolist())
            cause = f"no link between {u!r} and {v!r}, so there is no length to price"
            raise file.error(None, f"the instance has {cause}")
        project = with_edges(project, new, np.zeros(len(new)), np.zeros(len(new)))
    return with_available(project, links)
