"""Read a file of lines, in the coordinates of the sites."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from gmst_opt.core import limits, metrics
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.notes import counted
from gmst_opt.io import systems
from gmst_opt.io.geo.features import LINES, STREET_NAMES, Layer, Purpose
from gmst_opt.io.geo.layers import read_layers
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.roads.classes import rates_of
from gmst_opt.io.roads.highways import roads_among, text_of, values_in
from gmst_opt.io.systems import Frame
from gmst_opt.project.prices import Tariff
from gmst_opt.project.roads import Lines

# A stretch of up to this many km is straight to within 10 cm in any usual system.
LONGEST_KM = 2.0
Kind = shapely.GeometryType
COLLECTIONS = (Kind.MULTILINESTRING, Kind.MULTIPOLYGON, Kind.MULTIPOINT, Kind.GEOMETRYCOLLECTION)


def read_lines(
    file: InputFile,
    frame: Frame,
    layers: Sequence[str] = (),
    tariff: Tariff | None = None,
) -> tuple[Lines, str | None]:
    """The lines, and the coordinate system that the file is in. Closed ones are left out."""
    tariff = tariff or Tariff()
    layer = read_layers(file, purpose_for(tariff), layers)
    shapes, tags = shapes_and_tags(file, layer)
    kept, joins = roads_among(file, tags, len(shapes), _opened(tariff))
    if not kept.any():
        classes = ", ".join(sorted(set(tags["highway"]) - {""})[:8])
        raise file.error(
            None, f"none of its lines is a road ({classes}); a row in --road-prices opens a class"
        )
    rates = np.full(len(shapes), float(tariff.link))
    if tariff.attribute is not None:
        texts = np.array(tags.get(tariff.attribute, [""] * len(shapes)), object)
        rates[kept] = rates_of(texts[kept].tolist(), tariff, file)
        file.leave_out(int((rates == np.inf).sum()), "line", "that the prices close")
        if not (kept := kept & (rates < np.inf)).any():
            raise file.error(None, "the prices close every road")
    xy, line, system = placed_lines(file, shapes[kept], layer.crs, frame)
    labels = list(itertools.compress(labels_of(tags, tariff, len(shapes)), kept))
    return Lines(xy, line, rates[kept], joins[kept], labels), system


def placed_lines(
    file: InputFile, shapes: Any, crs: str | None, frame: Frame
) -> tuple[Floats, Ints, str | None]:
    """Their points in the coordinates of the sites, each one's line, and the file's system."""
    _require_few(file, int(shapely.get_num_coordinates(shapes).sum()))
    own, line = shapely.get_coordinates(shapes, return_index=True)
    if not (np.diff(own, axis=0).any(axis=1) & (np.diff(line) == 0)).any():
        raise file.error(None, "it holds no lines")
    xy, system = systems.aligned(file, own, crs, frame)
    if frame.is_geographic and (parts := _parts(xy, line)).max() > 1:
        _require_few(file, int(parts.sum()))
        own, line = _divided(own, line, parts, system is None or systems.is_geographic(system))
        xy, system = systems.aligned(file, own, crs, frame)
    if system is None and frame.is_geographic:
        file.note("as degrees, like the sites")  # which are reported if they lie far from it
    file.note(f"{counted(len(shapes), 'line')}, {systems.described(system)}")
    return xy, line, system


def split_lines(xy: Floats, line: Ints) -> tuple[Floats, ...]:
    return tuple(np.split(xy, np.flatnonzero(np.diff(line)) + 1))


def labels_of(tags: dict[str, list[str]], tariff: Tariff, count: int) -> Iterator[tuple[str, str]]:
    """Each line's class, by the attribute of the prices or else OpenStreetMap's, and its name."""
    names = next((tags[key] for key in STREET_NAMES if any(tags.get(key, ()))), [""] * count)
    classes = tags.get(tariff.attribute or "highway", [""] * count)
    words = {text: "; ".join(values_in(text)) for text in {*classes, *names}}  # OSMnx has lists
    return zip(map(words.__getitem__, classes), map(words.__getitem__, names), strict=True)


def purpose_for(tariff: Tariff) -> Purpose:
    """With the attribute of the prices among its fields."""
    attribute = [] if tariff.attribute is None else [tariff.attribute]
    return LINES._replace(fields=tuple(dict.fromkeys([*(LINES.fields or ()), *attribute])))


def _opened(tariff: Tariff) -> list[str]:
    if (tariff.attribute or "").lower() != "highway":
        return []
    return [name for name, price in tariff.classes.items() if price is not None]


def _require_few(file: InputFile, points: int) -> None:
    with file.locating():
        limits.require_at_most(points, limits.ROAD_POINTS, "points on lines, repeats included,")


def _parts(degrees: Floats, line: Ints) -> Ints:
    """Into how many parts the stretch after each point is divided."""
    points = metrics.embed(degrees, "great-circle")
    km = metrics.EARTH_RADIUS_KM * np.linalg.norm(np.diff(points, axis=0), axis=1)
    parts = np.where(np.diff(line) == 0, np.ceil(km / LONGEST_KM), 1)
    return np.append(np.maximum(parts, 1), 1).astype(np.int64)


def _divided(xy: Floats, line: Ints, parts: Ints, is_degrees: bool) -> tuple[Floats, Ints]:
    """A long stretch is straight in its file's own system, and not on the globe."""
    step = np.diff(xy, axis=0, append=xy[-1:])
    if is_degrees:  # the short way round
        step[:, 0] -= 360 * np.round(step[:, 0] / 360)
    point = np.repeat(np.arange(len(xy)), parts)
    share = (np.arange(len(point)) - (np.cumsum(parts) - parts)[point]) / parts[point]
    return xy[point] + share[:, None] * step[point], line[point]


def shapes_and_tags(file: InputFile, layer: Layer) -> tuple[Any, dict[str, list[str]]]:
    """Its lines and the outlines of its polygons, and their attributes as text."""
    shapes, count = layer.shapes, len(layer.shapes)
    feature = np.arange(count)
    while (is_nested := np.isin(shapely.get_type_id(shapes), COLLECTIONS)).any():
        parts, whole = shapely.get_parts(shapes[is_nested], return_index=True)
        shapes = np.concatenate([shapes[~is_nested], parts])
        feature = np.concatenate([feature[~is_nested], feature[is_nested][whole]])
    is_tagged = np.fromiter(map(bool, layer.columns.get("highway", [0] * count)), np.bool_)[feature]
    kinds = shapely.get_type_id(shapes)
    is_line = np.isin(kinds, (Kind.LINESTRING, Kind.LINEARRING))
    # Among OpenStreetMap's highways, a polygon that is none is a building or a field.
    is_ring = (kinds == Kind.POLYGON) & (is_tagged | ~is_tagged.any())
    if not is_line.any() and is_ring.any():
        file.warn("it holds only polygons, so their outlines are taken for roads")
    elif is_ring.any() and not is_tagged.any():
        polygons = counted(int(is_ring.sum()), "polygon")
        file.doubt(
            f"beside lines it holds {polygons}; remove those that are no roads, and save the "
            "outlines of the others as lines"
        )
    if (is_line | is_ring).any():
        others = int((~is_line & ~is_ring & (kinds >= 0)).sum())
        file.leave_out(others, "shape", "other than lines", is_doubtful=True)
        file.leave_out(int((kinds < 0).sum()), "feature", "without a geometry", is_doubtful=True)
    rings, whole = shapely.get_rings(shapes[is_ring], return_index=True)
    features = np.append(feature[is_line], feature[is_ring][whole]).tolist()
    if not features:
        raise file.error(None, "it holds no lines")
    tags = {key: [text_of(cells[at]) for at in features] for key, cells in layer.columns.items()}
    return np.concatenate([shapes[is_line], rings]), tags
