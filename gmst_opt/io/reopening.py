"""Read the project of a saved result again: to show that result, or to try another case."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import GmstError, InputError, InvalidTreeError
from gmst_opt.io import migrations
from gmst_opt.io.fitting import fitted, other_parts, with_lines_of
from gmst_opt.io.reading import read_project
from gmst_opt.project.constraining import constrained
from gmst_opt.project.options import (
    NEEDED,
    Options,
    StrPath,
    flag_of,
    options_of,
    overridden,
    recorded_keywords,
)
from gmst_opt.project.project import Project
from gmst_opt.project.relabelling import relabelled
from gmst_opt.project.result import ResultData, Saved, existing_lines_of, geometry_of
from gmst_opt.project.supply import with_existing_lines
from gmst_opt.project.verifying import positions_of_tree


def reopened(
    path: StrPath, typed: Mapping[str, Any], result: ResultData, is_start: bool
) -> Project:
    """The sites, read with the result's options. A typed keyword replaces only itself."""
    keywords = overridden(recorded_keywords(result.reading), typed)
    if "source" in typed and not options_of(typed).source_sites:  # it names only the files again
        recorded = recorded_keywords(result.reading).get("source", NEEDED)
        if "source" in result.reading.get("files", []) and recorded != NEEDED:
            keywords["source"] = [*recorded, *typed["source"]]
    is_literal = not (is_start or result.supply)
    read = partial(read_project, path, reports_mending=is_start, is_literal=is_literal)
    try:
        _require_files(keywords, typed, result)
        project = read(options_of(keywords))
    except InputError:
        # After `convert`, the file holds what the options did.
        if keywords == typed or not _holds_project_of(path, result):
            raise
        return read(options_of(typed))
    if project.is_numbered and "source" in keywords.keys() - typed.keys():
        source = recorded_keywords(relabelled(project, result).reading)["source"]
        if source != keywords["source"]:  # it was a row's number, and the rows have moved
            return read(options_of(keywords | {"source": source}))
    return project


def _require_files(
    keywords: Mapping[str, Any], typed: Mapping[str, Any], result: ResultData
) -> None:
    missing = [
        key for key in result.reading.get("files", []) if key in keywords and key not in typed
    ]
    if not missing:
        return
    flags = " and ".join(f"{flag_of(key)} FILE" for key in missing)
    fault = f"the result was solved with {flags}; give that too"
    if names := [str(result.files[key]) for key in missing if key in result.files]:
        fault += f" (then {' and '.join(names)})"
    raise InputError(fault)


def _holds_project_of(path: StrPath, result: ResultData) -> bool:
    try:
        return not other_parts(*with_lines_of(read_project(path, Options()), result))
    except GmstError:
        return False


def continued(project: Project, start: ResultData) -> Project:
    """With the constraints of a start, and with what was built then, unless it has its own."""
    _require_no_less(project, start)
    start = placed(project, start)
    constraints = dict(start.constraints)
    links, lines = constraints.pop("existing", []), existing_lines_of(start, project.graph.metric)
    if not isinstance(links, list) or not all(isinstance(each, tuple) for each in links):
        raise InputError("existing must be a list of pairs")
    if project.on_roads:  # an earlier release saved built lines as links between junctions
        junctions = {row[0] for row in start.geometry.get("junctions", [])}
        along = [link for link in links if len(link) == 2 and junctions.issuperset(link)]
        if along and not start.supply:
            links, lines = list(set(links) - set(along)), (*lines, *segments_of(start, along))
    if project.options.existing is None and not project.constraints.existing:
        if lines and not project.linework.given.existing:
            project = with_existing_lines(project, lines)
        constraints["existing"] = links
    return constrained(project, constraints)


def placed(project: Project, result: Saved) -> Saved:
    """With the project's ids, and with a geometry by which its roads can be found on any others."""
    if result.geometry or not project.is_drawn:
        return relabelled(project, migrations.by_ids(project, result))
    # An earlier release saved no geometry, but its own lines give it.
    free = replace(project, options=replace(project.options, snap="auto", join_crossings=False))
    try:
        other, result = fitted(free, result)
        geometry = geometry_of(other, *positions_of_tree(other, result))
    except InvalidTreeError:
        return result
    return relabelled(project, replace(result, geometry=geometry))


def segments_of(result: ResultData, links: Iterable[tuple[Hashable, Hashable]]) -> Floats:
    """The two points of each of those links that join junctions."""
    place = {row[0]: row[1:] for row in result.geometry.get("junctions", [])}
    segments = [(place[u], place[v]) for u, v in links if u in place and v in place]
    return np.array(segments, np.float64).reshape(-1, 2, 2)


def _require_no_less(project: Project, start: ResultData) -> None:
    """A start may have had these from Python, from a converted instance, or without a record."""
    lacking = {
        "prices": "link_cost" in start.statistics and project.prices is None,
        "skip costs": "skip_cost" in start.statistics and not project.graph.has_optional_clusters,
        "roads": "road_length" in start.statistics and not project.on_roads,
    }
    if names := [name for name, is_lacking in lacking.items() if is_lacking]:
        raise InputError(
            f"it was solved with {' and '.join(names)} that it does not record; type their flags, "
            "or take its tree alone with --tree-only"
        )
