"""GeoJSON: sites as points."""

import json
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData, degrees_of
from gmst_opt.io.geo.features import columns_of, place, table_of
from gmst_opt.io.native import load_json
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.source import Source
from gmst_opt.io.tables.sheets import site_rows
from gmst_opt.io.tables.sites import instance_of

SUFFIXES = (".geojson", ".json")


def recognises(source: Source) -> bool:
    is_ours = '"format_version"' in source.head
    return (
        source.head.startswith("{")
        and not is_ours
        and bool(re.search(r'"type"\s*:\s*"Feature', source.text))
    )


def features_of(source: Source) -> tuple[list[dict[str, Any]], str]:
    """The features, and their coordinate system: files older than RFC 7946 may state one."""
    document = load_json(source)
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise source.error(None, "this is not a GeoJSON FeatureCollection")
    try:
        return features, str(document["crs"]["properties"]["name"]) if document.get(
            "crs"
        ) else "CRS84"
    except (TypeError, KeyError):
        raise source.error(None, "its crs has no name") from None


def parse(source: Source, hints: Hints) -> Parsed:
    (features, crs), source.unit = features_of(source), "feature"
    records = [each.get("properties") or {} for each in features]
    for at, record in enumerate(records):
        if not isinstance(record, dict):
            raise source.error(at + 1, "its properties are not an object")
    with source.locating():
        limits.require_at_most(len(features), limits.VERTICES, "features")
        table = table_of(source, columns_of(records), len(features), "feature")
    ids: list[Hashable] = [str(each["id"]) for each in features if each.get("id") is not None]
    table.row_ids = ids if len(set(ids)) == len(features) else []
    points = [_point(source, at, each.get("geometry")) for at, each in enumerate(features, 1)]
    place(table, np.array(points, np.float64).reshape(-1, 2), crs, hints.metric)
    return instance_of(source.stem, table, hints)


def _point(source: Source, number: int, geometry: Any) -> list[float]:
    if geometry is None:
        return [np.nan, np.nan]
    members: dict[str, Any] = geometry if isinstance(geometry, dict) else {}
    kind, position = members.get("type"), members.get("coordinates", 0)
    if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
        kind, position = "Point", position[0]
    if kind != "Point":
        raise source.error(number, f"a site must be one point, not a {str(kind)[:30]}")
    if position in ([], [None, None]):
        return [np.nan, np.nan]
    is_pair = isinstance(position, list) and len(position) >= 2
    if not is_pair or not all(
        type(value) in (int, float) and abs(value) < 1e15 for value in position[:2]
    ):
        raise source.error(number, "its coordinates are not two numbers")
    return list(position[:2])


def render(instance: InstanceData, suffix: str) -> bytes:
    if degrees_of(instance) is None or instance.edges is not None:
        raise InputError("GeoJSON holds only sites with a longitude and a latitude, and no links")
    header, *rows = site_rows(instance)
    records = [dict(zip(header, row, strict=True)) for row in rows]
    shapes = [
        {"type": "Point", "coordinates": [each.pop("lon"), each.pop("lat")]} for each in records
    ]
    return collection(list(zip(shapes, records, strict=True))).encode()


def collection(features: list[tuple[dict[str, Any], dict[str, Any]]], **members: Any) -> str:
    """From pairs of a geometry and its properties."""
    listed = [
        {"type": "Feature", "geometry": shape, "properties": record} for shape, record in features
    ]
    return (
        json.dumps({"type": "FeatureCollection", **members, "features": listed}, default=str) + "\n"
    )
