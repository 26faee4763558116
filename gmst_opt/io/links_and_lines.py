"""What is built or available: a table of links, or lines.

The modules of geometry are imported late, since scipy and shapely are slow to load.
"""

from __future__ import annotations

from collections.abc import Sequence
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
from gmst_opt.project.pricing import with_available, with_edges
from gmst_opt.project.project import Project

if TYPE_CHECKING:
    from gmst_opt.project.geometry.built import Found

# Lines may stray from the roads for this share of their length, without a warning.
STRAY_SHARE = 0.02


def with_existing_file(project: Project, file: InputFile) -> Project:
    require_nothing_built(project)
    if not holds_shapes(file):
        return with_existing_links(project, read_pairs(file, project))
    return with_existing_lines(project, _lines_in(project, file), file)


def with_existing_lines(project: Project, lines: Sequence[Floats], file: InputFile) -> Project:
    """Along roads, the stretches under them are existing links. Otherwise they are a live grid."""
    from gmst_opt.project.geometry.built import with_built
    from gmst_opt.project.geometry.taps import with_grid

    if project.on_roads:
        return with_built(_along_roads(project, lines, file))
    if project.grid is None:
        with file.locating():
            return with_grid(project, lines)
    if not np.array_equal(np.vstack(project.grid.lines), np.vstack(lines)):
        raise file.error(None, "these lines differ from the grid that the instance has already")
    return project


def require_nothing_built(project: Project) -> None:
    if project.constraints.existing:
        raise InputError("this instance was read with its existing links, and takes no more")


def with_available_file(project: Project, file: InputFile) -> Project:
    """The project has its prices."""
    if not holds_shapes(file):
        return _with_available_table(project, file)
    from gmst_opt.project.geometry.taps import with_tapped_lines

    lines = _lines_in(project, file)
    if project.on_roads:
        found = _along_roads(project, lines, file)
        return with_available(found.project, found.stretches)
    return with_available(*with_tapped_lines(project, lines, file.warn))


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


def _lines_in(project: Project, file: InputFile) -> list[Floats]:
    """The points of each line, in the coordinates of the sites."""
    from gmst_opt.io.roads.lines import read_lines
    from gmst_opt.project.geometry.taps import require_plane

    if not project.on_roads:
        with file.locating():
            require_plane(project)
    frame = systems.frame_of(project, file, project.options.crs)
    lines = read_lines(file, frame, are_roads=False)[0]
    return np.split(lines.xy, np.flatnonzero(np.diff(lines.line)) + 1)


def _along_roads(project: Project, lines: Sequence[Floats], file: InputFile) -> Found:
    from gmst_opt.project.geometry.built import found_along_roads

    found = found_along_roads(project, lines, project.roads.mending.snap or 0)
    advice = "a wider --snap takes in lines that are drawn beside the roads"
    if not len(found.stretches):
        raise file.error(None, f"none of its lines runs along the roads; {advice}")
    if found.share < 1 - STRAY_SHARE:
        share = f"{1 - found.share:.0%}"
        file.warn(f"{share} of its length runs along no road, and is left out; {advice}")
    return found


def with_constraints(project: Project, existing: Any = None, **others: Any) -> Project:
    """With a solver's keywords for the constraints, where `existing` may name a file."""
    if isinstance(existing, str | PathLike):
        return constrained(with_existing_file(project, InputFile(Path(existing))), others)
    if existing is not None:
        require_nothing_built(project)
    return constrained(project, {"existing": existing, **others})
