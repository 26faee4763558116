"""`Instance`: a clustered graph, and the ways to build one from objects in memory."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import fields
from typing import Any

from gmst_opt.core import validation
from gmst_opt.core.instance import InstanceData, assemble, indexed_edges
from gmst_opt.io.graphs import instance_from_graph
from gmst_opt.io.tables.frames import instance_from_frames


class Instance(InstanceData):
    """A clustered graph. Build one with `gmst_opt.read` or a `from_` method.

    Costs come either from `coordinates` and a `metric`, or from `edges` and `edge_costs`; with
    edges, coordinates only serve for drawing. Arrays refer to vertices by position in `ids`.

    Wherever a method takes `clusters`, give each vertex's cluster label (as a sequence, or a
    mapping by id), or a list of each cluster's ids. A prize is a negative vertex cost.
    """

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
        return public(assemble(name, labels, clusters, vertex_costs, coordinates, metric))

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
        return public(assemble(name, labels, clusters, vertex_costs, edges=(ends, costs)))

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
        return public(
            assemble(name, labels, clusters, vertex_costs, edges=indexed_edges(rows, labels))
        )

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
        return public(instance_from_graph(graph, clusters, weight, vertex_cost, name))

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
        return public(instance_from_frames(sites, edges, columns or {}, metric, name))


def public(data: InstanceData) -> Instance:
    return Instance(**{field.name: getattr(data, field.name) for field in fields(data)})
