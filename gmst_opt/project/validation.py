"""Turn the arguments of an instance into checked arrays."""

import unicodedata
from collections import defaultdict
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


class Several(tuple[Hashable, ...]):
    """The labels of the clusters of a vertex that lies in more than one."""


def cluster_mapping(groups: Iterable[Iterable[Hashable]]) -> dict[Hashable, Hashable]:
    numbers: dict[Hashable, list[int]] = defaultdict(list)
    for number, group in enumerate(groups):
        if not (vertices := list(map(plain, group))):
            raise ItemError("a cluster has no vertices", number)
        for vertex in vertices:
            if number in numbers[vertex][-1:]:
                raise ItemError(f"vertex {vertex!r} is twice in one cluster", number)
            numbers[vertex].append(number)
    return {vertex: one_or_several(its) for vertex, its in numbers.items()}


def one_or_several(labels: Sequence[Hashable]) -> Hashable:
    return labels[0] if len(labels) == 1 else Several(labels)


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
) -> tuple[Ints, tuple[Hashable, ...], Ints]:
    """Each vertex's cluster as a number from 0 in order of appearance; the clusters' labels; and
    each pair of a vertex and a further cluster."""
    if isinstance(clusters, Iterable) and not isinstance(clusters, Mapping):
        clusters = list(clusters)
        if are_groups(clusters):
            clusters = cluster_mapping(clusters)
    if junctions and isinstance(clusters, Mapping):
        clusters = dict.fromkeys(ids) | dict(clusters)
    numbers: dict[Hashable, int] = {}
    cluster_of = np.empty(len(ids), np.int32)
    further: list[tuple[int, Hashable]] = []
    for index, label in enumerate(per_vertex(clusters, ids, "cluster")):
        if isinstance(label, Several):
            further += [(index, other) for other in label[1:]]
            label = label[0]
        label = plain(label)
        if junctions and label is None:
            cluster_of[index] = JUNCTION
            continue
        if label is None or not isinstance(label, Hashable) or label != label:
            raise ItemError(f"vertex {ids[index]!r} is in no cluster", index)
        cluster_of[index] = numbers.setdefault(label, len(numbers))
    if not numbers:
        raise InputError("the instance has no clusters")
    shared = [(index, numbers.setdefault(plain(label), len(numbers))) for index, label in further]
    return cluster_of, tuple(numbers), np.array(shared, np.int32).reshape(-1, 2)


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
