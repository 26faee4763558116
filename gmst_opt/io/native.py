"""Instances as JSON: the one format that holds everything an instance can."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, as_floats, plain, require_finite
from gmst_opt.core.checks import label_of
from gmst_opt.core.errors import InputError
from gmst_opt.io.documents import dumps, load_object
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.native_parts import (
    attributes_record,
    lines_record,
    supply_record,
    with_attributes,
    with_linework,
    with_shortcuts_and_grid,
    with_supply,
)
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.project.assembly import assemble, indexed_edges
from gmst_opt.project.constraining import constrained
from gmst_opt.project.prices import Prices, Tariff, at_vertices
from gmst_opt.project.pricing import by_label, with_parts, with_skip_costs
from gmst_opt.project.project import Project
from gmst_opt.project.roads import MARKS, Mark, Mending, Roads
from gmst_opt.project.validation import Several, checked_coordinates, checked_ids

SUFFIXES = (".json",)
FORMAT_VERSION = 1
FIELDS: dict[str, Any] = {
    "name": str,
    "ids": list,
    "clusters": list,
    "shared": list,
    "vertex_costs": list,
    "coordinates": list,
    "metric": str,
    "edges": list,
    "names": list,
    "numbered": bool,
    "existing": list,
    "supply": dict,
    "lines": dict,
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


def recognises(file: InputFile) -> bool:
    return file.head.startswith("{")


def parse(file: InputFile, hints: Hints) -> Parsed:
    document = load_object(file, FORMAT_VERSION, "an instance")
    if "ids" not in document or "clusters" not in document:
        raise file.error(None, "this is not an instance: it needs ids and clusters")
    for key, value in document.items():
        if key != "format_version" and key not in FIELDS:
            raise file.error(None, f"unknown key {key[:40]!r}")
        if key in FIELDS and not isinstance(value, FIELDS[key]):
            raise file.error(None, f"{key} must be a {getattr(FIELDS[key], '__name__', 'label')}")
    with file.locating():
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
        for site, label in _shared(document.get("shared", []), ids, clusters):
            own = clusters[site]
            clusters[site] = Several((*own, label) if isinstance(own, Several) else (own, label))
        name = document.get("name", file.stem)
        project = assemble(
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
            raise file.error(None, "on_roads needs edges and coordinates")
        with file.locating():
            project = replace(project, on_roads=True, roads=_roads(document.get("roads")))
    project = replace(project, crs=document.get("crs"), is_numbered=document.get("numbered", False))
    if "prices" in document:
        with file.locating():
            project = with_parts(project, _prices(document["prices"], project, edges))
    if (names := document.get("names")) is not None:
        if len(names) != len(ids) or set(map(type, names)) != {str}:
            raise file.error(None, "names must be one string for each vertex")
        project = replace(project, names=tuple(names))
    with file.locating():
        project = with_shortcuts_and_grid(with_attributes(project, document), document)
        project = with_linework(with_supply(project, document), document)
        if "skip_costs" in document:
            project = with_skip_costs(project, by_label(project, _pairs(document["skip_costs"])))
        built = document.get("roads", {}).get("built", []) if project.on_roads else []
        if not isinstance(built, list):
            raise InputError("the marks or built links of its roads cannot be read")
        links = list(map(label_of, built + document.get("existing", [])))
        return Parsed(constrained(project, {"existing": links}))


def _shared(
    rows: list[Any], ids: Sequence[Hashable], clusters: list[Hashable]
) -> list[tuple[int, Hashable]]:
    sites = {name: at for at, name in enumerate(ids[: len(clusters)]) if clusters[at] is not None}
    pairs = list(map(label_of, rows))
    if not all(isinstance(pair, tuple) and len(pair) == 2 and pair[0] in sites for pair in pairs):
        raise InputError("shared must be pairs of a site and a further cluster")
    return [(sites[site], label) for site, label in cast(list[tuple[Any, Any]], pairs)]


def _pairs(rows: list[Any]) -> dict[Hashable, Any]:
    if any(not isinstance(row, list) or len(row) != 2 for row in rows):
        raise InputError("skip_costs must be pairs of a cluster and its cost")
    if len(costs := {label_of(label): cost for label, cost in rows}) < len(rows):
        raise InputError("skip_costs names a cluster twice")
    return costs


def _roads(record: dict[str, Any] | None) -> Roads:
    if record is None:
        return Roads()
    try:
        marks = [Mark(kind, *map(float, place)) for kind, *place in record.get("marks", [])]
        if any(mark.kind not in MARKS or not math.isfinite(sum(mark[1:])) for mark in marks):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InputError("the marks or built links of its roads cannot be read") from None
    return Roads(Mending.of(record), tuple(marks))


def _prices(record: dict[str, Any], project: Project, edges: tuple[Ints, Floats] | None) -> Prices:
    def numbers(key: str, count: int) -> Floats:
        values = as_floats(record.get(key), f"the prices' {key}")
        if values.shape != (count,):
            raise InputError(f"the prices' {key} must be {count:,} numbers")
        require_finite(values, f"among the prices' {key},")
        return values

    n, classes, barred = (
        project.graph.num_vertices,
        record.get("classes", {}),
        record.get("barred", []),
    )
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
    if not np.array_equal(site + access, project.graph.vertex_costs):
        raise InputError("the site costs and access costs of its prices must sum to vertex_costs")
    if edges is not None:
        if not np.array_equal(edges[0], project.graph.listed_edges()[0]):
            raise InputError("with prices, edges must be distinct and in the order of their ends")
        lengths = numbers("lengths", len(edges[0]))
    sites = [project.find_vertex(label_of(label)) for label in barred]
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


def render(project: Project, suffix: str) -> bytes:
    ids = project.ids
    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": project.name,
        "ids": list(ids),
        "clusters": [project.cluster_label(vertex) for vertex in range(len(ids))],
    }
    if shared := project.graph.shared.tolist():
        document["shared"] = [[ids[site], project.cluster_ids[each]] for site, each in shared]
    if project.graph.vertex_costs.any():
        document["vertex_costs"] = project.graph.vertex_costs.tolist()
    if project.graph.coordinates is not None:
        document.update(metric=project.graph.metric, coordinates=project.graph.coordinates.tolist())
    if project.graph.edges is not None and project.graph.edge_costs is not None:
        pairs = zip(project.graph.edges.tolist(), project.graph.edge_costs.tolist(), strict=True)
        document["edges"] = [[ids[u], ids[v], cost] for (u, v), cost in pairs]
    if project.names is not None:
        document["names"] = project.names
    if project.is_numbered:
        document["numbered"] = True
    roads, built = project.roads, project.constraints.record(ids).get("existing", [])
    if project.on_roads:
        document["on_roads"] = True
        document["roads"] = roads.mending.record() | {"marks": roads.marks, "built": built}
    elif built:
        document["existing"] = built
    if project.crs is not None:
        document["crs"] = project.crs
    if (prices := project.prices) is not None:
        document["prices"] = _record(prices, ids)
    document |= supply_record(project)
    if len(optional := project.graph.optional_clusters().tolist()):
        costs = project.graph.skip_costs.tolist()
        document["skip_costs"] = [[project.cluster_ids[each], costs[each]] for each in optional]
    return dumps(document | lines_record(project) | attributes_record(project)).encode()
