"""GeoJSON.

GDAL is wrong for it: it renumbers features whose ids repeat, turns a label such as `10:30` into a
time, rounds long whole numbers, and passes on a feature with a broken position as one without.
"""

import itertools
import json
import re
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.io import systems
from gmst_opt.io.documents import load_json
from gmst_opt.io.geo.features import SITES, Layer, Purpose, fields_of, sites_of
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.tables.sheets import site_rows
from gmst_opt.project.project import Project

SUFFIXES = (".geojson", ".json")
POSITION = re.compile(r"\[\s*(-?\d[^],]*,[^],]*)(?:,[^],]*)?]")
FAULTS = (TypeError, ValueError, KeyError, IndexError, OverflowError, RecursionError)


def recognises(file: InputFile) -> bool:
    is_ours = '"format_version"' in file.head
    return (
        file.head.startswith("{")
        and not is_ours
        and bool(re.search(r'"type"\s*:\s*"(Feature|MultiPoint|GeometryColl)', file.text))
    )


def parse(file: InputFile, hints: Hints) -> Parsed:
    layer = read(file, SITES)
    # Ids that count from 0 are a data frame's index, and say less than a name.
    is_index = list(layer.ids) == list(map(str, range(len(layer.shapes)))) and hints.edges is None
    return sites_of(file, layer._replace(ids_go_first=bool(layer.ids) and not is_index), hints)


def read(file: InputFile, purpose: Purpose) -> Layer:
    _require_few(file, purpose)
    document = load_json(file, may_repeat_keys=purpose.fields is not None)
    features, file.unit = _features(file, document), "feature"
    records = [each.get("properties") or {} for each in features]
    for at, record in enumerate(records):
        if not isinstance(record, dict):
            raise file.error(at + 1, "its properties are not an object")
    with file.locating():
        limits.require_at_most(len(features), purpose.most, "features")
        columns = fields_of(records, purpose)
    ids = [str(each["id"]) for each in features if each.get("id") is not None]
    shapes = _shapes(file, [each.get("geometry") for each in features])
    return Layer(shapes, columns, _crs(file, document), ids * (len(set(ids)) == len(features)))


def _require_few(file: InputFile, purpose: Purpose) -> None:
    """From the text, since parsing that much takes long."""
    text = file.text
    with file.locating():
        limits.require_at_most(text.count('"Feature"'), purpose.most, "features")
        if purpose.reads_lines and text.count("[") > limits.VERTICES:
            points = POSITION.findall(text)
            what = "points on lines, repeats included,"
            limits.require_at_most(len(points), limits.ROAD_POINTS, what)
            limits.require_at_most(len(set(points)), limits.VERTICES, "points on roads")


def _features(file: InputFile, document: Any) -> list[dict[str, Any]]:
    members = document if isinstance(document, dict) else {}
    features = members.get("features")
    if "features" not in members and members.get("type") == "Feature":
        features = [members]
    elif "features" not in members and members.keys() & {"coordinates", "geometries"}:
        features = [{"geometry": each} for each in _members(members)]
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise file.error(None, "this is not GeoJSON: it has no features and no geometry")
    return features


def _members(geometry: dict[str, Any]) -> list[Any]:
    """Of a geometry that is the whole file."""
    points, parts = geometry.get("coordinates"), geometry.get("geometries")
    if geometry.get("type") == "MultiPoint" and isinstance(points, list):
        return [{"type": "Point", "coordinates": point} for point in points]
    return parts if isinstance(parts, list) else [geometry]


def _crs(file: InputFile, document: dict[str, Any]) -> str:
    """Files older than RFC 7946 may state one."""
    if not (crs := document.get("crs")):
        return systems.PRESUMED
    try:
        is_code = "name" not in crs["properties"]
        return f"EPSG:{crs['properties']['code']}" if is_code else str(crs["properties"]["name"])
    except (TypeError, KeyError):
        raise file.error(None, "its crs has no name") from None


def _shapes(file: InputFile, geometries: list[Any]) -> Any:
    """Points and lines are built all at once, which is ten times as fast."""
    import shapely

    shapes = np.full(len(geometries), None)
    points = [isinstance(each, dict) and each.get("type") == "Point" for each in geometries]
    lines = [isinstance(each, dict) and each.get("type") == "LineString" for each in geometries]
    try:
        at = np.flatnonzero(points)
        shapes[at] = shapely.points(_xy([geometries[each]["coordinates"] for each in at.tolist()]))
        at = np.flatnonzero(lines)
        parts = [geometries[each]["coordinates"] for each in at.tolist()]
        if min(map(len, parts), default=0) > 1:
            line = np.repeat(np.arange(len(parts)), list(map(len, parts)))
            xy = _xy(list(itertools.chain.from_iterable(parts)))
            shapes[at] = shapely.linestrings(xy, indices=line)
    except FAULTS:
        pass  # the loop finds the feature at fault
    for number in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        try:
            shapes[number] = _shape(geometries[number])
        except (*FAULTS, shapely.errors.ShapelyError):
            raise file.error(number + 1, "its geometry cannot be read") from None
    return shapes


def _shape(geometry: Any) -> Any:
    import shapely

    if geometry is None:
        return None
    kind = geometry["type"]
    if kind == "GeometryCollection":
        return shapely.GeometryCollection([*filter(None, map(_shape, geometry["geometries"]))])
    positions = geometry["coordinates"]
    if positions in ([], [None, None]):
        return None
    if kind in ("MultiPoint", "MultiLineString", "MultiPolygon"):
        parts = (_shape({"type": kind[5:], "coordinates": part}) for part in positions)
        return getattr(shapely, kind)([*filter(None, parts)])
    if kind == "Polygon":
        return shapely.Polygon(_xy(positions[0]), [_xy(hole) for hole in positions[1:]])
    if kind == "LineString":
        return shapely.LineString(_xy(positions * (1 + (len(positions) == 1))))
    return {"Point": shapely.Point}[kind](*_xy([positions])[0])


def _xy(positions: list[Any]) -> Floats:
    """Heights and measures are dropped. Some exports from databases quote their numbers."""
    values = [value for position in positions for value in (position[0], position[1])]
    if str in set(map(type, positions)) or not set(map(type, values)) <= {int, float, str}:
        raise TypeError
    xy = np.array(values, np.float64).reshape(-1, 2)
    if not (np.abs(xy) < 1e15).all():
        raise ValueError
    return xy


def render(project: Project, suffix: str) -> bytes:
    if project.lon_lat is None or project.graph.edges is not None:
        raise InputError("GeoJSON holds only sites with a longitude and a latitude, and no links")
    header, *rows = site_rows(project)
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
