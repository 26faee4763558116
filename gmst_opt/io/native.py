"""Instances as JSON: the one format that holds everything an instance can."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.assembly import assemble, indexed_edges
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData, listed_edges, prices_of, skip_costs_of
from gmst_opt.core.labels import cluster_label, find_vertex
from gmst_opt.core.prices import Prices, Tariff, at_vertices
from gmst_opt.core.roads import MARKS, Mark, Mending, Roads
from gmst_opt.core.skips import optional_clusters
from gmst_opt.core.validation import (
    as_floats,
    checked_coordinates,
    checked_ids,
    label_of,
    plain,
    require_finite,
)
from gmst_opt.io.documents import dumps, load_object
from gmst_opt.io.native_parts import attributes_record, lines_record, with_attributes, with_lines
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.pricing import with_parts
from gmst_opt.io.skipping import by_label, with_skip_costs
from gmst_opt.io.source import Source
from gmst_opt.io.supply import with_source

SUFFIXES = (".json",)
FORMAT_VERSION = 1
FIELDS: dict[str, Any] = {
    "name": str,
    "ids": list,
    "clusters": list,
    "vertex_costs": list,
    "coordinates": list,
    "metric": str,
    "edges": list,
    "names": list,
    "on_roads": bool,
    "roads": dict,
    "crs": str,
    "prices": dict,
    "source": str | int | float | list,
    "skip_costs": list,
    "shortcuts": list,
    "available": list,
    "grid": dict,
    "columns": dict,
    "demands": list,
    "streets": dict,
    "districts": list,
}


def recognises(source: Source) -> bool:
    return source.head.startswith("{")


def parse(source: Source, hints: Hints) -> Parsed:
    document = load_object(source, FORMAT_VERSION, "an instance")
    if "ids" not in document or "clusters" not in document:
        raise source.error(None, "this is not an instance: it needs ids and clusters")
    for key, value in document.items():
        if key != "format_version" and key not in FIELDS:
            raise source.error(None, f"unknown key {key[:40]!r}")
        if key in FIELDS and not isinstance(value, FIELDS[key]):
            raise source.error(None, f"{key} must be a {getattr(FIELDS[key], '__name__', 'label')}")
    with source.locating():
        ids = checked_ids(map(label_of, document["ids"]), len(document["ids"]))
        metric, coordinates, edges = document.get("metric", "euclidean"), None, None
        if "coordinates" in document:
            coordinates = checked_coordinates(document["coordinates"], metric)
            if len(coordinates) != len(ids):
                raise InputError(
                    f"there are {len(coordinates)} coordinates for {len(ids)} vertices"
                )
        if "edges" in document:
            edges = indexed_edges(map(label_of, document["edges"]), ids)
        elif coordinates is None:
            raise InputError("an instance needs coordinates or edges")
        clusters = [None if label is None else label_of(label) for label in document["clusters"]]
        name = document.get("name", source.stem)
        instance = assemble(
            name,
            ids,
            clusters,
            document.get("vertex_costs"),
            coordinates,
            metric if coordinates is not None else "euclidean",
            edges,
            junctions=edges is not None or "available" in document,
        )
    if document.get("on_roads"):
        if edges is None or coordinates is None:
            raise source.error(None, "on_roads needs edges and coordinates")
        with source.locating():
            instance = replace(instance, on_roads=True, _roads=_roads(document.get("roads")))
    instance = replace(instance, crs=document.get("crs"))
    if "prices" in document:
        with source.locating():
            instance = with_parts(instance, _prices(document["prices"], instance, edges))
    if (names := document.get("names")) is not None:
        if len(names) != len(ids) or set(map(type, names)) != {str}:
            raise source.error(None, "names must be one string for each vertex")
        instance = replace(instance, names=tuple(names))
    with source.locating():
        instance = with_lines(with_attributes(instance, document), document)
        if "source" in document:
            instance = with_source(instance, label_of(document["source"]))
        if "skip_costs" in document:
            instance = with_skip_costs(instance, by_label(instance, _pairs(document["skip_costs"])))
    return Parsed(instance)


def _pairs(rows: list[Any]) -> dict[Hashable, Any]:
    if any(not isinstance(row, list) or len(row) != 2 for row in rows):
        raise InputError("skip_costs must be pairs of a cluster and its cost")
    if len(costs := {label_of(label): cost for label, cost in rows}) < len(rows):
        raise InputError("skip_costs names a cluster twice")
    return costs


def _roads(record: dict[str, Any] | None) -> Roads | None:
    if record is None:
        return None
    try:
        marks = [Mark(kind, *map(float, place)) for kind, *place in record.get("marks", [])]
        built = [(label_of(u), label_of(v)) for u, v in record.get("built", [])]
        if any(mark.kind not in MARKS or not math.isfinite(sum(mark[1:])) for mark in marks):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InputError("the marks or built links of its roads cannot be read") from None
    return Roads(Mending.of(record), tuple(marks), tuple(built))


def _prices(
    record: dict[str, Any], instance: InstanceData, edges: tuple[Ints, Floats] | None
) -> Prices:
    def numbers(key: str, count: int) -> Floats:
        values = as_floats(record.get(key), f"the prices' {key}")
        if values.shape != (count,):
            raise InputError(f"the prices' {key} must be {count:,} numbers")
        require_finite(values, f"among the prices' {key},")
        return values

    n, classes, barred = instance.num_vertices, record.get("classes", {}), record.get("barred", [])
    if not isinstance(classes, dict) or not isinstance(barred, list):
        raise InputError("the prices' classes must be an object, and barred a list")
    demands = numbers("demands", n) if "demands" in record else None
    tariff = Tariff(
        record.get("link", 1),
        record.get("access"),
        demands,
        record.get("attribute"),
        classes,
        record.get("spur"),
        record.get("available", 0.0),
    )
    site, access, lengths = numbers("site_costs", n), numbers("access_costs", n), None
    if not np.array_equal(site + access, instance.vertex_costs):
        raise InputError("the site costs and access costs of its prices must sum to vertex_costs")
    if edges is not None:
        if not np.array_equal(edges[0], listed_edges(instance)[0]):
            raise InputError("with prices, edges must be distinct and in the order of their ends")
        lengths = numbers("lengths", len(edges[0]))
    sites = [find_vertex(instance, label_of(label)) for label in barred]
    return Prices(tariff, site, access, lengths, np.array(sites, np.int64))


def _record(prices: Prices, ids: Sequence[Hashable]) -> dict[str, Any]:
    tariff, every = prices.tariff, np.arange(len(ids))
    each = {"demands": tariff.demands, "site_costs": prices.site, "access_costs": prices.access}
    record: dict[str, Any] = {"link": plain(tariff.link), "access": plain(tariff.access)}
    if tariff.spur is not None:
        record["spur"] = plain(tariff.spur)
    if tariff.available:
        record["available"] = plain(tariff.available)
    if tariff.attribute is not None:
        record.update(attribute=tariff.attribute, classes=tariff.classes)
    record |= {key: at_vertices(v, every).tolist() for key, v in each.items() if v is not None}
    if prices.lengths is not None:
        record["lengths"] = prices.lengths.tolist()
    return record | {"barred": [ids[site] for site in prices.barred]}


def render(instance: InstanceData, suffix: str) -> bytes:
    ids = instance.ids
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": instance.name,
        "ids": list(ids),
        "clusters": [cluster_label(instance, vertex) for vertex in range(len(ids))],
    }
    if instance.vertex_costs.any():
        document["vertex_costs"] = instance.vertex_costs.tolist()
    if instance.coordinates is not None:
        document.update(metric=instance.metric, coordinates=instance.coordinates.tolist())
    if instance.edges is not None and instance.edge_costs is not None:
        pairs = zip(instance.edges.tolist(), instance.edge_costs.tolist(), strict=True)
        document["edges"] = [[ids[u], ids[v], cost] for (u, v), cost in pairs]
    if instance.names is not None:
        document["names"] = instance.names
    if instance.on_roads:
        document["on_roads"] = True
    if (roads := instance._roads) is not None:
        document["roads"] = roads.mending.record() | {"marks": roads.marks, "built": roads.built}
    if instance.crs is not None:
        document["crs"] = instance.crs
    if (prices := prices_of(instance)) is not None:
        document["prices"] = _record(prices, ids)
    if instance._source is not None:
        document["source"] = instance._source
    if len(optional := optional_clusters(instance).tolist()):
        costs = skip_costs_of(instance).tolist()
        document["skip_costs"] = [[instance.cluster_ids[each], costs[each]] for each in optional]
    return dumps(document | lines_record(instance) | attributes_record(instance)).encode()
