"""The parts of a JSON instance that only a planner's has: lines, and attributes for the tables."""

from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core.assembly import indexed_edges
from gmst_opt.core.attributes import SiteColumns, Streets
from gmst_opt.core.errors import InputError
from gmst_opt.core.infrastructure import grid_of, roads_of
from gmst_opt.core.instance import (
    Grid,
    InstanceData,
    are_single,
    costs_of,
    listed_edges,
    overlay_of,
)
from gmst_opt.core.validation import as_floats, label_of, require_finite
from gmst_opt.io.pricing import require_demands
from gmst_opt.io.supply import checked_lines, grid_record
from gmst_opt.io.tables.own_columns import as_typed


def with_lines(instance: InstanceData, document: dict[str, Any]) -> InstanceData:
    """The shortcuts, the available links and the grid. The instance has its prices."""
    if "available" in document:
        triples = ((*label_of(link), 0) for link in document["available"] if isinstance(link, list))  # type: ignore[misc]
        if len(links := indexed_edges(triples, instance.ids)[0]) < len(document["available"]):
            raise InputError("available must be a list of pairs")
        instance = replace(instance, _available=np.sort(links).astype(np.int32))
    if instance.edges is not None and document.keys() & {"shortcuts", "grid"}:
        raise InputError("shortcuts and a grid go with coordinates, and not with edges")
    if "shortcuts" in document:
        ends, costs = indexed_edges(map(label_of, document["shortcuts"]), instance.ids)
        if not ((costs >= 0) & (costs <= costs_of(instance, ends)) & (np.diff(ends).T != 0)).all():
            raise InputError("a shortcut must join two vertices for no more than their distance")
        instance = replace(instance, _overlay=overlay_of(instance).with_edges(ends, costs))
    if (record := document.get("grid")) is not None:
        lines = checked_lines(record.get("lines"), instance.metric)
        taps = checked_lines([record.get("taps")], instance.metric)[0]
        reach, others = as_floats(record.get("reach"), "a grid's reach"), instance.num_vertices - 1
        if reach.shape != (others,) or len(taps) != others or not are_single(instance)[-1]:
            raise InputError("a grid is the last vertex, with a tap and a reach for each other one")
        require_finite(reach, "in a grid's reach,")
        instance = replace(instance, _grid=Grid(tuple(lines), taps, reach))
    return instance


def lines_record(instance: InstanceData) -> dict[str, Any]:
    ids, overlay, record = instance.ids, overlay_of(instance), dict[str, Any]()
    if len(overlay.costs):
        pairs = zip(overlay.edges.tolist(), overlay.costs.tolist(), strict=True)
        record["shortcuts"] = [[ids[u], ids[v], cost] for (u, v), cost in pairs]
    if instance._available is not None:
        record["available"] = [[ids[u], ids[v]] for u, v in instance._available.tolist()]
    if (grid := grid_of(instance)) is not None:
        taps, reach = grid.taps.tolist(), grid.reach.tolist()
        record["grid"] = {"lines": grid_record(instance), "taps": taps, "reach": reach}
    return record


def with_attributes(instance: InstanceData, document: dict[str, Any]) -> InstanceData:
    cells, demands = document.get("columns", {}), None
    sites = 1 + int(np.flatnonzero(instance.cluster_of >= 0)[-1 - ("grid" in document)])
    if any(not isinstance(column, list) or len(column) < sites for column in cells.values()):
        raise InputError("each of the columns must be a list with a cell for each site")
    if "demands" in document:
        if (demands := as_floats(document["demands"], "demands")).ndim != 1:
            raise InputError("demands must be a list of numbers")
        require_demands(demands)
    if cells or demands is not None:
        instance = replace(instance, _columns=SiteColumns(cells, demands=demands))
    if "districts" in document:
        instance = replace(
            instance, _districts=tuple(checked_lines(document["districts"], instance.metric))
        )
    if "streets" in document:
        streets = _streets(instance, document["streets"])
        instance = replace(instance, _roads=replace(roads_of(instance), streets=streets))
    return instance


def _streets(instance: InstanceData, record: dict[str, Any]) -> Streets:
    try:
        labels = [(str(kind), str(name)) for kind, name in record["labels"]]
        label, edges = np.array(record["of_edges"], np.int64), listed_edges(instance)[0]
        if not instance.on_roads or label.shape != (len(edges),) or label.max() >= len(labels):
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            "streets need roads, pairs as labels, and a number for each edge"
        ) from None
    assert instance.coordinates is not None
    ends = instance.coordinates[edges[label >= 0], :2]
    return Streets(ends, label[label >= 0], labels, np.zeros(len(ends)))


def attributes_record(instance: InstanceData) -> dict[str, Any]:
    record: dict[str, Any] = {}
    if (columns := instance._columns) is not None:
        if columns.cells:
            record["columns"] = {
                key: as_typed(each, key in columns.untyped) for key, each in columns.cells.items()
            }
        if columns.demands is not None:
            record["demands"] = columns.demands.tolist()
    if instance._districts:
        record["districts"] = [ring.tolist() for ring in instance._districts]
    if (streets := roads_of(instance).streets) is not None:
        from gmst_opt.io.roads.streets import StreetIndex  # shapely is slow to import

        labels = StreetIndex(instance, streets).under(listed_edges(instance)[0])
        record["streets"] = {"labels": streets.labels, "of_edges": labels.tolist()}
    return record
