"""Put a project together from the parts that a reader or a user gives."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core import metrics
from gmst_opt.core.arrays import Floats, Ints, plain
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.project import validation
from gmst_opt.project.infrastructure import NO_LINKS
from gmst_opt.project.links import checked_edges
from gmst_opt.project.project import Project


def assemble(
    name: str,
    ids: Sequence[Hashable],
    clusters: Any,
    vertex_costs: Any = None,
    coordinates: Floats | None = None,
    metric: str = "euclidean",
    edges: tuple[Ints, Floats] | None = None,
    merge: str | None = None,
    junctions: bool = False,
) -> Project:
    """A project from checked ids and coordinates; the rest is checked here."""
    cluster_of, cluster_ids, shared = validation.checked_clusters(clusters, ids, junctions)
    ends, costs = (None, None) if edges is None else checked_edges(*edges, ids, merge)
    graph = Problem(
        cluster_of=cluster_of,
        shared=shared,
        vertex_costs=validation.checked_vertex_costs(vertex_costs, ids),
        skip_costs=np.full(len(cluster_ids), np.inf),
        coordinates=coordinates,
        metric=metric,
        edges=ends,
        edge_costs=costs,
    )
    return Project(name=name, ids=ids, cluster_ids=cluster_ids, graph=graph)


def with_metric(project: Project, metric: str) -> Project:
    graph, xy = project.graph, project.graph.coordinates
    if graph.edges is not None or xy is None:
        raise InputError("--metric needs coordinates, but this instance lists its costs")
    if graph.metric == "geo" and metric == "great-circle":
        xy = metrics.geo_degrees(xy)
    if len(graph.overlay.costs):
        raise InputError("--metric cannot change an instance that has a grid or available links")
    return project.with_graph(coordinates=validation.checked_coordinates(xy, metric), metric=metric)


def with_clusters(project: Project, cluster_of: Ints, labels: Iterable[Hashable]) -> Project:
    """In place of its own. All are compulsory."""
    project = replace(project, cluster_ids=tuple(labels))
    skip_costs = np.full(len(project.cluster_ids), np.inf)
    return project.with_graph(
        cluster_of=cluster_of.astype(np.int32), shared=NO_LINKS, skip_costs=skip_costs
    )


def with_numbered_clusters(project: Project, numbers: Ints) -> Project:
    """`numbers` has one from 0 for each vertex. The labels count from 1."""
    cluster_of, labels = validation.numbered(numbers)
    return with_clusters(project, cluster_of, (labels + 1).tolist())


def with_junctions(project: Project, ids: Sequence[Hashable], points: Floats | None) -> Project:
    """They follow the other vertices. Without `points`, no vertex keeps a position."""
    graph, count = project.graph, len(ids)
    if points is None or graph.coordinates is None:
        graph = replace(graph, coordinates=None, metric="euclidean")
    else:
        graph = replace(graph, coordinates=np.vstack([graph.coordinates, points]))
    graph = replace(
        graph,
        cluster_of=np.pad(graph.cluster_of, (0, count), constant_values=JUNCTION),
        vertex_costs=np.pad(graph.vertex_costs, (0, count)),
    )
    names = None if project.names is None else project.names + ("",) * count
    return replace(project, ids=(*project.ids, *ids), names=names, graph=graph)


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
            message = f"an edge names the unknown vertex {plain(unknown.args[0])!r}"
            raise ItemError(message, index) from None
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"an edge must be (u, v, cost), not {edge!r}") from None
    return np.array(ends, np.int64).reshape(-1, 2), np.array(costs, np.float64)
