"""Vertices, clusters and costs: immutable, and validated once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core import limits, metrics, validation
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.attributes import SiteColumns
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import Note
from gmst_opt.core.options import require_type
from gmst_opt.core.prices import Prices
from gmst_opt.core.roads import Roads

JUNCTION = validation.JUNCTION


class Overlay(NamedTuple):
    """What constraints, prices and lines that are there change in the costs that coordinates imply.

    Its edges cost less than their distance does. They are in order, with the lower end first.
    """

    longest: float = np.inf  # a dearer edge is missing
    price: float = 1.0  # of a unit of length
    edges: Ints = np.empty((0, 2), np.int32)
    costs: Floats = np.empty(0)

    def with_edges(self, edges: Ints, costs: Floats) -> Overlay:
        """Of two between the same vertices, the cheaper counts."""
        edges, costs = np.sort(np.vstack([self.edges, edges])), np.append(self.costs, costs)
        order = np.lexsort((costs, edges[:, 1], edges[:, 0]))
        order = order[np.diff(edges[order], axis=0, prepend=-1).any(axis=1)]
        return self._replace(edges=edges[order].astype(np.int32), costs=costs[order])


class Grid(NamedTuple):
    """A live grid. It is the last vertex, and a link to it ends at the nearest point of a line."""

    lines: tuple[Floats, ...]
    taps: Floats  # that point, for each other vertex
    reach: Floats  # and the length to it


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InstanceData:
    """A clustered graph, as the engine sees it. Its subclass `Instance` describes the fields.

    A public attribute here is a promise to users, so the engine's helpers are functions.
    """

    name: str
    ids: Sequence[Hashable]
    cluster_of: Ints
    cluster_ids: tuple[Hashable, ...]
    vertex_costs: Floats
    coordinates: Floats | None = None
    metric: str = "euclidean"
    edges: Ints | None = None
    edge_costs: Floats | None = None
    names: tuple[str, ...] | None = None  # for people, where the ids are not; they may repeat
    on_roads: bool = False  # if so, edges are lengths: a site's is its spur, and the rest are roads
    crs: str | None = None  # the coordinate system of the input, in which GIS files are saved
    _roads: Roads | None = None
    _prices: Prices | None = None
    _skip_costs: Floats | None = None  # of leaving each cluster out; infinite if it is compulsory
    _source: Hashable | None = None  # the id of the site that supplies the network
    _grid: Grid | None = None
    _available: Ints | None = None  # the links that are there to be used, lower end first
    _reading: Mapping[str, Any] = field(default_factory=dict)  # the options that shaped it
    _columns: SiteColumns | None = None
    _districts: tuple[Floats, ...] = ()  # their outlines, where polygons gave the clusters
    _notes: tuple[Note, ...] = ()
    _small_term: float = np.inf  # once edges are merged: what the original's tolerance allows
    _overlay: Overlay = Overlay()  # noqa: RUF009 (it is immutable)

    def __post_init__(self) -> None:
        assert self._skip_costs is None or len(self._skip_costs) == len(self.cluster_ids)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def num_vertices(self) -> int:
        """The number of vertices, with any junctions."""
        return len(self.ids)

    @property
    def num_clusters(self) -> int:
        """The number of clusters. Junctions lie in none."""
        return len(self.cluster_ids)

    @property
    def num_edges(self) -> int:
        """The number of edges that do not lie within one cluster."""
        if self.edges is None:
            return pairs_apart(self)
        first, second = (self.cluster_of.take(ends) for ends in self.edges.T)
        return int(np.count_nonzero((first != second) | (first == JUNCTION)))

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.num_vertices} vertices, {self.num_clusters} clusters>"

    @cached_property
    def _integral(self) -> bool:
        if not (_whole(self.vertex_costs) and _whole(skip_costs_of(self))):
            return False
        if self.edge_costs is None:
            is_whole = self.metric in metrics.INTEGER_METRICS and self._overlay.price % 1 == 0
            return is_whole and _whole(self._overlay.costs)
        return _whole(self.edge_costs)

    @cached_property
    def _floors(self) -> tuple[float, Floats]:
        sites = np.append(skip_costs_of(self), np.inf)
        np.minimum.at(sites, self.cluster_of, self.vertex_costs)
        sites[JUNCTION] = 0.0
        return 0.0 if self.edge_costs is None else self.edge_costs.min(initial=np.inf), sites

    @cached_property
    def _position(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.ids)}

    @cached_property
    def _by_text(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for labels in self.ids, self.names or ():
            for position, label in enumerate(labels):
                found[validation.folded(label)].append(position)
        return dict(found)

    @cached_property
    def _points(self) -> Floats:
        assert self.coordinates is not None
        return metrics.embed(self.coordinates, self.metric)

    @cached_property
    def _edge_keys(self) -> Ints:
        assert self.edges is not None
        return self.edges[:, 0].astype(np.int64) * self.num_vertices + self.edges[:, 1]


def costs_of(instance: InstanceData, ends: Ints) -> Floats:
    """The cost of each pair of vertex positions; infinity where there is no edge."""
    if instance.edge_costs is not None:
        return _looked_up(instance, instance.edge_costs, ends)
    overlay = instance._overlay
    costs = overlay.price * _distances(instance, ends)
    costs[costs > overlay.longest] = np.inf
    if len(overlay.costs):
        keys = overlay.edges.astype(np.int64) @ (instance.num_vertices, 1)
        costs = np.minimum(costs, _looked_up(instance, overlay.costs, ends, keys))
    return costs


def lengths_of(instance: InstanceData, ends: Ints) -> Floats:
    """As `costs_of`, before any prices."""
    if instance.edge_costs is None:
        distances = _distances(instance, ends)
        if instance._grid is not None:
            is_tap = are_taps(instance, ends)
            distances[is_tap] = instance._grid.reach[ends[is_tap].min(axis=1)]
        return distances
    lengths = None if instance._prices is None else instance._prices.lengths
    return _looked_up(instance, instance.edge_costs if lengths is None else lengths, ends)


def _distances(instance: InstanceData, ends: Ints) -> Floats:
    points = instance._points
    return metrics.distances(points[ends[:, 0]], points[ends[:, 1]], instance.metric)


def _looked_up(
    instance: InstanceData, values: Floats, ends: Ints, known: Ints | None = None
) -> Floats:
    """The values are those of the listed edges, or of those with the `known` keys."""
    if len(values) == 0:
        return np.full(len(ends), np.inf)
    known = instance._edge_keys if known is None else known
    keys = ends.min(axis=1).astype(np.int64) * instance.num_vertices + ends.max(axis=1)
    found = np.minimum(np.searchsorted(known, keys), len(values) - 1)
    return np.where(known[found] == keys, values[found], np.inf)


def widest_of(instance: InstanceData) -> float:
    """No two points are farther apart."""
    low, high = instance._points.min(axis=0), instance._points.max(axis=0)
    return float(metrics.distances(low[None], high, instance.metric)[0])


def small_term_of(instance: InstanceData) -> float:
    return instance._small_term


def has_exact_sums(instance: InstanceData) -> bool:
    """Whether listed costs may be summed in double precision, as when chains are merged."""
    skips = skip_costs_of(instance)
    costs = np.concatenate(
        [listed_edges(instance)[1], instance.vertex_costs, skips[skips < np.inf]]
    )
    return bool(np.abs(costs).sum() < limits.MAGNITUDE / 2)


def skip_costs_of(instance: InstanceData) -> Floats:
    """What leaving each cluster out costs; infinity for a compulsory one."""
    if instance._skip_costs is None:
        return np.full(instance.num_clusters, np.inf)
    return instance._skip_costs


def are_taps(instance: InstanceData, edges: Ints) -> Flags:
    """The edges that end at a live grid."""
    is_last = edges == instance.num_vertices - 1
    return np.asarray((is_last[:, 0] != is_last[:, 1]) & (instance._grid is not None))


def notes_of(instance: InstanceData) -> tuple[Note, ...]:
    return instance._notes


def prices_of(instance: InstanceData) -> Prices | None:
    return instance._prices


def barred_of(instance: InstanceData) -> Ints:
    """The sites that no tree may hold."""
    return np.arange(0) if instance._prices is None else instance._prices.barred


def require_instance(value: object) -> None:
    require_type("the instance", value, InstanceData, "an Instance, such as gmst_opt.read returns")


def require_variant(instance: InstanceData, variant: str) -> None:
    if variant != "exactly-one" and instance._prices and instance._prices.tariff.access is not None:
        raise InputError("an access price needs one hub a cluster, so not the variant at-least-one")


def are_single(instance: InstanceData) -> Flags:
    """The sites that are alone in their cluster."""
    cluster_of = instance.cluster_of
    return np.asarray((np.bincount(cluster_of + 1)[cluster_of + 1] == 1) & (cluster_of != JUNCTION))


def are_among(edges: Ints, links: Ints) -> Flags:
    """`links` have their lower ends first."""
    if len(links) == 0:
        return np.zeros(len(edges), np.bool_)
    key = np.array([2**31, 1])
    return np.isin(np.sort(edges) @ key, links @ key)


def overlay_of(instance: InstanceData) -> Overlay:
    return instance._overlay


def floors_of(instance: InstanceData) -> tuple[float, Floats]:
    """The cheapest listed edge; and the least that each cluster costs, in a vertex or by being
    left out, with 0 for junctions last."""
    return instance._floors


def points_of(instance: InstanceData) -> Floats:
    """The coordinates as points in space, where the metric follows the straight line."""
    return instance._points


def positions_of(instance: InstanceData) -> dict[Hashable, int]:
    """Each id's position in `ids`."""
    return instance._position


def pairs_apart(instance: InstanceData) -> int:
    """The number of pairs of vertices that do not share a cluster."""
    n, sizes = instance.num_vertices, np.bincount(instance.cluster_of + 1)[1:]
    return (n * (n - 1) - int((sizes * (sizes - 1)).sum())) // 2


def has_junctions(instance: InstanceData) -> bool:
    return bool(instance.cluster_of.min() == JUNCTION)


def is_integral(instance: InstanceData) -> bool:
    """Whether every edge and vertex costs a whole number."""
    return instance._integral


def listed_edges(instance: InstanceData) -> tuple[Ints, Floats]:
    """Every edge, spelled out even where coordinates imply them."""
    if instance.edges is not None and instance.edge_costs is not None:
        return instance.edges, instance.edge_costs
    limits.require_at_most(
        instance.num_vertices, limits.MATRIX_VERTICES, "vertices with every edge listed"
    )
    ends = np.column_stack(np.triu_indices(instance.num_vertices, 1))
    costs = costs_of(instance, ends)
    if instance._overlay.longest == np.inf:
        return ends, costs
    return ends[costs < np.inf], costs[costs < np.inf]


def _whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())
