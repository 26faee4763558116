"""Turn the arguments of an instance into checked arrays."""

import unicodedata
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints, as_floats, first_true, plain, require_finite
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.core.metrics import METRICS, SPHERICAL_METRICS
from gmst_opt.problem.problem import JUNCTION


def checked_ids(ids: Iterable[Hashable] | None, count: int) -> Sequence[Hashable]:
    if count == 0:
        raise InputError("the instance has no vertices")
    limits.require_at_most(count, limits.VERTICES, "vertices")
    if ids is None:
        return range(count)
    labels = ids if isinstance(ids, range) else tuple(map(plain, ids))
    if len(labels) != count:
        raise InputError(f"there are {len(labels)} ids for {count} vertices")
    seen: set[Hashable] = set()
    for index, label in enumerate(labels):
        if label in seen:
            raise ItemError(f"the id {label!r} is repeated", index)
        seen.add(label)
    return labels


def are_groups(clusters: Any) -> bool:
    """Whether `clusters` lists each cluster's vertices, rather than each vertex's cluster."""
    return all(isinstance(item, list | set | frozenset | range | np.ndarray) for item in clusters)


def cluster_mapping(groups: Iterable[Iterable[Hashable]]) -> dict[Hashable, int]:
    mapping: dict[Hashable, int] = {}
    for number, group in enumerate(groups):
        before = len(mapping)
        for vertex in map(plain, group):
            if vertex in mapping:
                raise ItemError(f"vertex {vertex!r} is in two clusters, or twice in one", number)
            mapping[vertex] = number
        if len(mapping) == before:
            raise ItemError("a cluster has no vertices", number)
    return mapping


def per_vertex(values: Any, ids: Sequence[Hashable], what: str) -> list[Any]:
    """One value a vertex, from a sequence in vertex order or a mapping by id."""
    if isinstance(values, Mapping):
        if unknown := values.keys() - set(ids):
            raise InputError(f"a {what} is given for the unknown vertex {unknown.pop()!r}")
        for label in ids:
            if label not in values:
                raise InputError(f"vertex {label!r} has no {what}")
        return [values[label] for label in ids]
    if not isinstance(values, Iterable) or len(listed := list(values)) != len(ids):
        raise InputError(f"each of the {len(ids)} vertices needs exactly one {what}")
    return listed


def checked_clusters(
    clusters: Any, ids: Sequence[Hashable], junctions: bool = False
) -> tuple[Ints, tuple[Hashable, ...]]:
    """Each vertex's cluster as a number from 0 in order of appearance, and the clusters' labels."""
    if isinstance(clusters, Iterable) and not isinstance(clusters, Mapping):
        clusters = list(clusters)
        if are_groups(clusters):
            clusters = cluster_mapping(clusters)
    if junctions and isinstance(clusters, Mapping):
        clusters = dict.fromkeys(ids) | dict(clusters)
    numbers: dict[Hashable, int] = {}
    cluster_of = np.empty(len(ids), np.int32)
    for index, label in enumerate(map(plain, per_vertex(clusters, ids, "cluster"))):
        if junctions and label is None:
            cluster_of[index] = JUNCTION
            continue
        if label is None or not isinstance(label, Hashable) or label != label:
            raise ItemError(f"vertex {ids[index]!r} is in no cluster", index)
        cluster_of[index] = numbers.setdefault(label, len(numbers))
    if not numbers:
        raise InputError("the instance has no clusters")
    return cluster_of, tuple(numbers)


def checked_vertex_costs(costs: Any, ids: Sequence[Hashable]) -> Floats:
    if costs is None:
        return np.zeros(len(ids))
    if isinstance(costs, Mapping):
        costs = dict.fromkeys(ids, 0.0) | dict(costs)
    values = as_floats(per_vertex(costs, ids, "cost"), "vertex costs")
    if values.ndim != 1:
        raise InputError("vertex costs must be one number a vertex")
    require_finite(values, "the vertex cost")
    return values


def checked_coordinates(coordinates: Any, metric: str) -> Floats:
    if metric not in METRICS:
        raise InputError(f"unknown metric {metric!r}; choose from {', '.join(METRICS)}")
    values = as_floats(coordinates, "coordinates")
    widths = (2,) if metric in SPHERICAL_METRICS else (2, 3)
    if values.ndim != 2 or values.shape[1] not in widths:
        raise InputError(f"coordinates need one row of x, y a vertex, not the shape {values.shape}")
    require_finite(values, "the coordinate")
    if metric in ("great-circle", "geom"):
        for name, degrees, most in ("latitude", values[:, 1], 90), ("longitude", values[:, 0], 360):
            if (wrong := first_true(np.abs(degrees) > most)) is not None:
                raise ItemError(f"{name} {degrees[wrong]:g} is outside -{most} to {most}", wrong)
    return values


def folded(label: object) -> str:
    """As labels are matched: letter case, spacing and the encoding of accents aside."""
    return " ".join(unicodedata.normalize("NFC", str(label)).casefold().split())


def numbered(labels: Ints) -> tuple[Ints, Ints]:
    """Each vertex's cluster as a number from 0 in order of appearance, and the clusters' labels."""
    sites = np.flatnonzero(labels != JUNCTION)
    distinct, first, inverse = np.unique(labels[sites], return_index=True, return_inverse=True)
    order = np.argsort(first)
    cluster_of = np.full(len(labels), JUNCTION, np.int32)
    cluster_of[sites] = np.argsort(order)[inverse]
    return cluster_of, distinct[order]


def checked_lines(lines: object, metric: str) -> list[Floats]:
    if not isinstance(lines, list) or not lines:
        raise InputError("a grid must be a list of lines")
    checked = [checked_coordinates(line, metric) for line in lines]
    if any(line.shape[1] != 2 for line in checked):
        raise InputError("the points of a grid must have two coordinates")
    return checked
