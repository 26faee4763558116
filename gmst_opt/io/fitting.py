"""Fit a project and a saved result to each other, and tell where they differ.

The modules of geometry are imported late, since scipy and shapely are slow to load.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from gmst_opt.core.errors import InputError, InvalidTreeError
from gmst_opt.io import migrations
from gmst_opt.project.constraining import constrained, unconstrained
from gmst_opt.project.identity import checksums_of, differing_parts
from gmst_opt.project.options import in_words, recorded_keywords
from gmst_opt.project.project import Project
from gmst_opt.project.relabelling import relabelled
from gmst_opt.project.result import ResultData, Saved, existing_lines_of
from gmst_opt.project.roads import RULES, Mending
from gmst_opt.project.supply import with_existing_lines, with_lines
from gmst_opt.project.verifying import require_stated_cost, tree_in


def fitted(project: Project, result: Saved) -> tuple[Project, Saved]:
    """The project with the result's grid, mending, variant and constraints, and the result with the
    project's ids. Raises `InvalidTreeError` where those do not fit."""
    project, result = with_lines_of(unconstrained(project), result)
    with naming_differences(project, result):
        try:
            project = constrained(project, result.constraints)
        except InputError as fault:
            raise InvalidTreeError(f"its constraints do not fit the instance: {fault}") from None
    return project.with_variant(result.variant), result


def as_shown(project: Project, result: Saved, is_strict: bool = True) -> tuple[Project, Saved]:
    """As `fitted`, with a result whose cost and status hold for this project.

    Unless it `is_strict`, a result that has no fingerprint may state another cost.
    """
    project, result = fitted(project, result)
    if result.cost is not None:
        with naming_differences(project, result):
            tree = tree_in(project, result)
            if is_strict or "fingerprint" in result.reading:
                require_stated_cost(project, tree, result)
    if not (difference := difference_from(project, result)):
        return project, result
    logging.getLogger(__name__).warning("%s, so its status and bound are not shown", difference)
    return project, without_proof(result)


def without_proof(result: Saved) -> Saved:
    status = "unknown" if result.cost is None else "feasible"
    return replace(result, status=status, lower_bound=None, gap=None, message=None, history=[])


def other_parts(project: Project, result: ResultData) -> list[str]:
    """Those in which the project is not the result's, as far as its fingerprint tells."""
    if not (fingerprint := result.reading.get("fingerprint")):
        return []
    if "version" not in fingerprint:
        return differing_parts(migrations.first_checksums(project), fingerprint)
    return differing_parts(checksums_of(project), fingerprint)


def difference_from(project: Project, result: ResultData) -> str:
    """How a fitted project is not the result's, in words; empty if it is."""
    if not (parts := other_parts(project, result)):
        return ""
    then = recorded_keywords(result.reading)
    now = recorded_keywords(project.options.record())
    flags = [
        f"{word} with {in_words(own)}"
        for word, first, second in (("then", then, now), ("now", now, then))
        if (own := {key: value for key, value in first.items() if second.get(key) != value})
    ]
    how = f" (read {', '.join(flags)})" if flags else ""
    return f"the result was solved on an instance with other {', '.join(parts)}{how}"


@contextmanager
def naming_differences(project: Project, result: ResultData) -> Iterator[None]:
    """If the result does not fit, that is the likely cause."""
    try:
        yield
    except InvalidTreeError as fault:
        if difference := difference_from(project, result):
            raise InvalidTreeError(f"{fault}; {difference}") from None
        raise


def with_lines_of(project: Project, result: Saved) -> tuple[Project, Saved]:
    """The project with the result's lines and mending, and the result with the project's ids."""
    result = migrations.by_ids(project, result)
    wanted = _mending_of(project, result)
    is_outdated = wanted is not None and 1 < wanted.rules < RULES
    if wanted is not None and is_outdated:
        wanted = replace(wanted, rules=RULES)
    try:
        if migrations.has_first_supply(project, result):
            project = migrations.first_project(project, result, wanted)
        else:
            if wanted is not None:
                project = _mended(project, wanted)
            if result.supply:
                lines = existing_lines_of(result, project.graph.metric)
                project = with_existing_lines(project, lines)
    except InputError as fault:
        what = "built lines or mending do" if project.on_roads else "grid does"
        raise InvalidTreeError(f"its {what} not fit the instance: {fault}") from None
    result = relabelled(project, result)
    return migrations.with_stored_tree(project, result) if is_outdated else project, result


def _mending_of(project: Project, result: ResultData) -> Mending | None:
    if not (project.on_roads and result.mending):
        return None
    try:
        wanted, own = Mending.of(result.mending), project.roads.mending
        if project.options.states_mending and wanted.describe() != own.describe():
            raise InputError(f"it has {wanted.describe()}, not {own.describe()}")
    except InputError as fault:
        raise InvalidTreeError(f"its mending does not fit the roads: {fault}") from None
    return wanted


def _mended(project: Project, wanted: Mending) -> Project:
    """Its cuts follow from its lines."""
    wanted = replace(wanted, cuts=())
    if project.roads.lines is None or wanted == replace(project.roads.mending, cuts=()):
        return project
    from gmst_opt.project.geometry.joining import SitesAndRoads

    return with_lines(SitesAndRoads.of(project).joined(wanted), project.linework.given)
