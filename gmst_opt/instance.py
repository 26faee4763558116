"""Vertices, clusters and costs: immutable, and validated once."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gmst_opt import metrics, validation
from gmst_opt.arrays import Floats, Ints
from gmst_opt.errors import InputError


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """A clustered graph. Build one with `gmst_opt.read` or a `from_` method.

    Costs come either from `coordinates` and a `metric`, or from `edges` and `edge_costs`; with
    edges, coordinates only serve for drawing. Arrays refer to vertices by position in `ids`.

    Wherever a method takes `clusters`, give each vertex's cluster label (as a sequence, or a
    mapping by id), or a list of each cluster's ids. A prize is a negative vertex cost.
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

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @classmethod
    def from_coordinates(
        cls,
        xy: Any,
        clusters: Any,
        *,
        metric: str = "euclidean",
        ids: Iterable[Hashable] | None = None,
        vertex_costs: Any = None,
        name: str = "instance",
    ) -> Instance:
        """A complete graph on points. For `great-circle`, x is longitude and y is latitude."""
        coordinates = validation.checked_coordinates(xy, metric)
        labels = validation.checked_ids(ids, len(coordinates))
        return assemble(name, labels, clusters, vertex_costs, coordinates, metric)

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        clusters: Any,
        *,
        ids: Iterable[Hashable] | None = None,
        vertex_costs: Any = None,
        name: str = "instance",
    ) -> Instance:
        """A graph from a symmetric matrix, in which infinity marks a missing edge."""
        ends, costs, count = validation.matrix_edges(matrix)
        labels = validation.checked_ids(ids, count)
        return assemble(name, labels, clusters, vertex_costs, edges=(ends, costs))

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Any],
        clusters: Any,
        *,
        vertex_costs: Any = None,
        name: str = "instance",
    ) -> Instance:
        """A graph from `(u, v, cost)` triples. Its vertices are those that `clusters` names."""
        if not isinstance(clusters, Mapping):
            listed = list(clusters)
            grouped = validation.are_groups(listed)
            clusters = validation.cluster_mapping(listed) if grouped else dict(enumerate(listed))
        labels = validation.checked_ids(clusters, len(clusters))
        rows = edges.itertuples(index=False) if hasattr(edges, "itertuples") else edges
        return assemble(name, labels, clusters, vertex_costs, edges=indexed_edges(rows, labels))

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        clusters: Any = "cluster",
        *,
        weight: str = "weight",
        vertex_cost: str = "cost",
        name: str | None = None,
    ) -> Instance:
        """An undirected networkx graph. `clusters` may name a node attribute."""
        from gmst_opt.io.graphs import instance_from_graph

        return instance_from_graph(graph, clusters, weight, vertex_cost, name)

    @classmethod
    def from_dataframe(
        cls,
        sites: Any,
        edges: Any = None,
        *,
        columns: Mapping[str, str] | None = None,
        metric: str | None = None,
        name: str = "instance",
    ) -> Instance:
        """Data frames of sites and, optionally, links, with the columns of a table file."""
        from gmst_opt.io.frames import instance_from_frames

        return instance_from_frames(sites, edges, columns or {}, metric, name)

    @property
    def num_vertices(self) -> int:
        return len(self.ids)

    @property
    def num_clusters(self) -> int:
        return len(self.cluster_ids)

    @property
    def num_edges(self) -> int:
        """The number of edges between different clusters."""
        if self.edges is None:
            return (self.num_vertices**2 - int((np.bincount(self.cluster_of) ** 2).sum())) // 2
        ends = self.cluster_of[self.edges]
        return int((ends[:, 0] != ends[:, 1]).sum())

    def cost(self, u: Hashable, v: Hashable) -> float:
        """The cost of the edge between two vertex ids; infinity where there is none."""
        return float(self._costs_of(indexed_edges([(u, v, 0)], self._position)[0])[0])

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.num_vertices} vertices, {self.num_clusters} clusters>"

    @cached_property
    def _integral(self) -> bool:
        if self.edge_costs is None:
            return self.metric in metrics.INTEGER_METRICS and _whole(self.vertex_costs)
        return _whole(self.edge_costs) and _whole(self.vertex_costs)

    @cached_property
    def _position(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.ids)}

    @cached_property
    def _points(self) -> Floats:
        assert self.coordinates is not None
        return metrics.embed(self.coordinates, self.metric)

    @cached_property
    def _edge_keys(self) -> Ints:
        assert self.edges is not None
        return self.edges[:, 0].astype(np.int64) * self.num_vertices + self.edges[:, 1]

    def _costs_of(self, ends: Ints) -> Floats:
        """The cost of each pair of vertex positions; infinity where there is no edge."""
        if self.edge_costs is None:
            return metrics.distances(
                self._points[ends[:, 0]], self._points[ends[:, 1]], self.metric
            )
        if len(self.edge_costs) == 0:
            return np.full(len(ends), np.inf)
        keys = ends.min(axis=1).astype(np.int64) * self.num_vertices + ends.max(axis=1)
        found = np.minimum(np.searchsorted(self._edge_keys, keys), len(self.edge_costs) - 1)
        return np.where(self._edge_keys[found] == keys, self.edge_costs[found], np.inf)


def assemble(
    name: str,
    ids: Sequence[Hashable],
    clusters: Any,
    vertex_costs: Any = None,
    coordinates: Floats | None = None,
    metric: str = "euclidean",
    edges: tuple[Ints, Floats] | None = None,
) -> Instance:
    """An instance from checked ids and coordinates; the rest is checked here."""
    cluster_of, cluster_ids = validation.checked_clusters(clusters, ids)
    ends, costs = (None, None) if edges is None else validation.checked_edges(*edges, ids)
    return Instance(
        name=name,
        ids=ids,
        cluster_of=cluster_of,
        cluster_ids=cluster_ids,
        vertex_costs=validation.checked_vertex_costs(vertex_costs, ids),
        coordinates=coordinates,
        metric=metric,
        edges=ends,
        edge_costs=costs,
    )


def indexed_edges(
    edges: Iterable[Any], ids: Sequence[Hashable] | dict[Hashable, int]
) -> tuple[Ints, Floats]:
    """The ends, as positions, and the costs of `(u, v, cost)` triples."""
    position = ids if isinstance(ids, dict) else {label: at for at, label in enumerate(ids)}
    ends, costs = [], []
    for index, edge in enumerate(edges):
        try:
            u, v, cost = edge
            ends.append((position[u], position[v]))
            costs.append(float(cost))
        except KeyError as unknown:
            message = f"an edge names the unknown vertex {validation.plain(unknown.args[0])!r}"
            raise validation.ItemError(message, index) from None
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"an edge must be (u, v, cost), not {edge!r}") from None
    return np.array(ends, np.int64).reshape(-1, 2), np.array(costs, np.float64)


def _whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())
