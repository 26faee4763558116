"""Find a result's vertices by their positions, where their ids are only numbers that we gave.

Such are the points of lines, and the rows of a table that has no ids.
"""

import itertools
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.project import Project
from gmst_opt.project.result import Saved
from gmst_opt.project.verifying import positions_in

# Two positions are the same within this share of the largest coordinate.
ROUNDING = 1e-10


def relabelled(project: Project, result: Saved) -> Saved:
    """With the ids that its vertices have in the project. One that is not there gets a new id."""
    if not project.is_drawn:
        return result
    graph = project.graph
    new = _new_ids(project, result.geometry.get("junctions", []), graph.cluster_of == JUNCTION)
    if project.is_numbered:
        new |= _new_ids(project, result.geometry.get("sites", []), project.are_sites())
    if not new:
        return result

    def renamed(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(renamed, value))
        return new.get(value, value) if isinstance(value, str) else value

    vertices, skipped = renamed(result.vertices), result.skipped
    if skipped and all(label in project.positions for label in vertices):
        # A cluster of one site has that site's id as its label.
        skipped = project.skipped_labels(positions_in(project, vertices))
    reading = dict(result.reading)
    for key in reading.keys() & {"source", "sources"}:
        reading[key] = renamed(reading[key])
    return replace(
        result,
        vertices=vertices,
        edges=renamed(result.edges),
        skipped=skipped,
        reading=reading,
        constraints={kind: renamed(value) for kind, value in result.constraints.items()},
        geometry={kind: renamed(rows) for kind, rows in result.geometry.items()},
    )


def are_in_place(project: Project, rows: list[Any]) -> Flags:
    """Which rows of a result's geometry name a vertex that still lies there."""
    xy = project.graph.coordinates
    assert xy is not None
    vertices = np.array([project.positions.get(row[0], -1) for row in rows], np.int64)
    offsets = xy[vertices, :2] - _places(rows)
    return np.asarray((vertices >= 0) & (np.abs(offsets).max(axis=1) <= _tolerance(xy)))


def _new_ids(project: Project, rows: list[Any], is_candidate: Flags) -> dict[Hashable, Hashable]:
    is_kept = are_in_place(project, rows)
    if is_kept.all():
        return {}
    from scipy.spatial import KDTree  # it is slow to import

    xy, cluster_of = project.graph.coordinates, project.graph.cluster_of
    assert xy is not None
    taken = {project.positions[row[0]] for row in itertools.compress(rows, is_kept)}
    served = set(cluster_of[list(taken)].tolist())
    moved, candidates = list(itertools.compress(rows, ~is_kept)), np.flatnonzero(is_candidate)
    near = KDTree(xy[candidates, :2]).query_ball_point(_places(moved), 2 * _tolerance(xy))
    new: dict[Hashable, Hashable] = {}
    # Several sites may share a place. They come last, and go to clusters that have no hub yet.
    for (label, x, y), found in sorted(
        zip(moved, near, strict=True), key=lambda pair: len(pair[1])
    ):
        free = [vertex for vertex in candidates[found].tolist() if vertex not in taken]
        if not free:
            new[label] = f"{label} at {x:.9g}, {y:.9g}"
            continue
        vertex = min(free, key=lambda vertex: cluster_of[vertex] in served)
        taken.add(vertex)
        served.add(cluster_of[vertex])
        new[label] = project.ids[vertex]
    return new


def _places(rows: list[Any]) -> Floats:
    return np.array([row[1:] for row in rows], np.float64).reshape(-1, 2)


def _tolerance(xy: Floats) -> float:
    return ROUNDING * float(np.abs(xy).max())
