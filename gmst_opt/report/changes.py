"""What a result assumed, and what has changed against the start that it came from."""

import itertools
from collections.abc import Hashable
from typing import Any

from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.notes import counted
from gmst_opt.io.fitting import other_parts
from gmst_opt.project.options import NEEDED, as_flags, recorded_keywords
from gmst_opt.project.project import Project
from gmst_opt.project.result import PARTS, ResultData


def settings_of(result: ResultData) -> dict[str, Any]:
    """The options and constraints that its project had, by keyword."""
    keywords = recorded_keywords(result.reading)
    for key in result.reading.get("files", []):
        sites = [] if keywords[key] == NEEDED else keywords[key]  # sources may be both
        keywords[key] = [*sites, result.files.get(key, NEEDED)]
    if result.variant != VARIANTS[0]:
        keywords["variant"] = result.variant
    keywords |= result.constraints
    built = []
    if links := result.constraints.get("existing"):
        built.append(counted(len(links), "link"))
    if lines := result.supply.get("existing"):
        built.append(counted(len(lines), "line"))
    elif result.grid and "source" not in result.reading.get("files", []):
        built.append(f"a grid of {counted(len(result.grid), 'line')}")
    if built:
        keywords["existing"] = built
    return keywords


def changes_of(project: Project, start: ResultData, result: ResultData) -> dict[str, Any]:
    """Both have the project's ids. Each pair is the start's value and then the result's."""
    then, now = as_flags(settings_of(start)), as_flags(settings_of(result))
    options = {
        flag: [then.get(flag), now.get(flag)]
        for flag in then | now
        if then.get(flag) != now.get(flag)
    }
    changes: dict[str, Any] = {"options": options, "parts": other_parts(project, start)}
    if start.cost is None or result.cost is None:
        return changes
    costs = {"cost": [start.cost, result.cost]}
    for key in (*PARTS, "skip_cost"):
        if key in result.statistics and (key in start.statistics or key == "skip_cost"):
            costs[key] = [start.statistics.get(key, 0.0), result.statistics[key]]
    sites = set(itertools.compress(project.ids, project.are_sites()))
    hubs = ([label for label in each.vertices if label in sites] for each in (start, result))
    return changes | {
        "costs": costs,
        "hubs": _gained_and_lost(*hubs),
        "skipped": _gained_and_lost(start.skipped, result.skipped),
    }


def _gained_and_lost(before: list[Hashable], after: list[Hashable]) -> dict[str, list[Hashable]]:
    kept = set(before) & set(after)
    return {
        "added": [label for label in after if label not in kept],
        "removed": [label for label in before if label not in kept],
    }
