"""Constraints as users and results give them: by id or by name."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Ints, plain
from gmst_opt.core.checks import ItemError, require_number
from gmst_opt.core.errors import InputError
from gmst_opt.project.constraints import KINDS, Constraints
from gmst_opt.project.project import Project


def constrained(project: Project, given: Mapping[str, Any]) -> Project:
    """Lists add to those that the project has, and a limit replaces its own."""
    if unknown := given.keys() - set(KINDS):
        raise InputError(f"the constraint {str(unknown.pop())[:40]!r} is unknown")
    old = project.constraints
    max_link, max_degree = given.get("max_link"), given.get("max_degree")
    if max_link is not None:
        require_number("the dearest link", max_link)
    if max_degree is not None:
        require_number("the degree bound", max_degree, 1, whole=True)
    if (max_distance := given.get("max_distance")) is not None:
        require_number("the greatest distance", max_distance, 0)
    if project.on_roads and not (max_link is None and max_degree is None):
        raise InputError("--max-link and --max-degree do not apply along roads, which links share")
    require = {*old.require, *vertices_named(project, "require", given.get("require"))}
    forbid = {*old.forbid, *vertices_named(project, "forbid", given.get("forbid"))}
    links = {_link(project, pair) for pair in _listed("existing", given.get("existing"))}
    new = Constraints(
        tuple(sorted(require)),
        tuple(sorted(forbid)),
        tuple(sorted({*old.existing, *links})),
        old.max_link if max_link is None else plain(max_link),
        old.max_degree if max_degree is None else plain(max_degree),
        old.max_distance if max_distance is None else plain(max_distance),
    )
    return project if new == old else replace(project, constraints=new)


def with_existing_links(project: Project, links: Ints) -> Project:
    """They go by position."""
    existing = {*project.constraints.existing, *map(tuple, np.sort(links).tolist())}
    constraints = replace(project.constraints, existing=tuple(sorted(existing)))
    return replace(project, constraints=constraints)


def unconstrained(project: Project) -> Project:
    if project.constraints == Constraints():
        return project
    return replace(project, constraints=Constraints())


def vertices_named(project: Project, kind: str, labels: Any) -> list[int]:
    """From one label, or a list. `kind` says in a message who names them."""
    is_one = isinstance(labels, str) or not isinstance(labels, Iterable | None)
    if isinstance(labels, tuple) and labels and all(isinstance(each, Hashable) for each in labels):
        is_one = labels in project.positions
    try:
        return list(map(project.find_vertex, [labels] if is_one else _listed(kind, labels)))
    except ItemError as fault:
        raise InputError(f"{kind} names {fault}") from None


def _listed(kind: str, items: Any) -> list[Any]:
    if items is None:
        return []
    if not isinstance(items, Iterable):
        raise InputError(f"{kind} must be a list, not {items!r}")
    return list(items.itertuples(index=False) if hasattr(items, "itertuples") else items)


def _link(project: Project, pair: Any) -> tuple[int, int]:
    if isinstance(pair, str) or not isinstance(pair, Iterable) or len(ends := list(pair)) != 2:
        raise InputError(f"an existing link must be a pair of sites, not {pair!r}")
    u, v = sorted(vertices_named(project, "existing", ends))
    if u == v:
        raise InputError(f"an existing link joins {project.ids[u]!r} to itself")
    return u, v
