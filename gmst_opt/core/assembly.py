"""Put an instance together from the parts that a reader or a user gives."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core import metrics, validation
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData
from gmst_opt.core.links import checked_edges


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
) -> InstanceData:
    """An instance from checked ids and coordinates; the rest is checked here."""
    cluster_of, cluster_ids = validation.checked_clusters(clusters, ids, junctions)
    ends, costs = (None, None) if edges is None else checked_edges(*edges, ids, merge)
    return InstanceData(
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


def with_metric(instance: InstanceData, metric: str) -> InstanceData:
    xy = instance.coordinates
    if instance.edges is not None or xy is None:
        raise InputError("--metric needs coordinates, but this instance lists its costs")
    if instance.metric == "geo" and metric == "great-circle":
        xy = metrics.geo_degrees(xy)
    if len(instance._overlay.costs):
        raise InputError("--metric cannot change an instance that has a grid or available links")
    return replace(instance, coordinates=validation.checked_coordinates(xy, metric), metric=metric)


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
