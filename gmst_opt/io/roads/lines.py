"""Read a file of lines, in the coordinates of the sites."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.prices import Tariff
from gmst_opt.io import systems
from gmst_opt.io.geo.features import LINES, Layer
from gmst_opt.io.geo.layers import read_layer
from gmst_opt.io.roads.classes import has_classes, rates_of, spellings_of
from gmst_opt.io.source import Source
from gmst_opt.io.systems import Frame

Kind = shapely.GeometryType
COLLECTIONS = (Kind.MULTILINESTRING, Kind.MULTIPOLYGON, Kind.MULTIPOINT, Kind.GEOMETRYCOLLECTION)


class Lines(NamedTuple):
    xy: Floats  # the points of all lines, one after the other
    line: Ints  # of each point
    is_plain: Flags  # of each line: it was saved as one, and not as a ring or deep in collections
    rates: Floats  # of each line: what a unit of it costs

    @property
    def is_end(self) -> Flags:
        return np.asarray((np.diff(self.line, prepend=-1) | np.diff(self.line, append=-1)) != 0)

    def plain(self) -> "Lines":
        kept = self.is_plain[self.line]
        return Lines(self.xy[kept], self.line[kept], self.is_plain, self.rates)


def read_lines(
    source: Source, frame: Frame, layer_name: str | None = None, tariff: Tariff | None = None
) -> tuple[Lines, str | None]:
    """The lines, and the coordinate system that the file is in. Closed ones are left out."""
    tariff = tariff or Tariff()
    spellings = [] if tariff.attribute is None else spellings_of(tariff.attribute)
    fields = dict.fromkeys(["highway", *spellings])
    layer = read_layer(source, LINES._replace(fields=tuple(fields)), layer_name)
    shapes, is_plain, feature = _lines_of(source, layer)
    rates = np.full(len(shapes), float(tariff.link))
    if spellings and len(shapes):
        columns = (layer.columns.get(spelling, []) for spelling in spellings)
        values = next(filter(has_classes, columns), [None] * len(layer.shapes))
        rates = rates_of([values[at] for at in feature], tariff, source)
        is_open = rates < np.inf
        shapes, is_plain, rates = shapes[is_open], is_plain[is_open], rates[is_open]
        if not len(shapes):
            raise source.error(None, "the prices close every road")
    with source.locating():
        points = int(shapely.get_num_coordinates(shapes).sum())
        limits.require_at_most(points, limits.ROAD_POINTS, "points on lines, repeats included,")
    xy, line = shapely.get_coordinates(shapes, return_index=True)
    if not (np.diff(xy, axis=0).any(axis=1) & (np.diff(line) == 0)).any():
        raise source.error(None, "it holds no lines")
    xy, system = systems.aligned(source, xy, layer.crs, frame)
    return Lines(xy, line, is_plain, rates), system


def _lines_of(source: Source, layer: Layer) -> tuple[Any, Flags, Ints]:
    """Also whether each is plain, and its feature."""
    shapes, count = layer.shapes, len(layer.shapes)
    depth, feature = np.zeros(count, np.int64), np.arange(count)
    while (is_nested := np.isin(shapely.get_type_id(shapes), COLLECTIONS)).any():
        parts, whole = shapely.get_parts(shapes[is_nested], return_index=True)
        shapes = np.concatenate([shapes[~is_nested], parts])
        depth = np.concatenate([depth[~is_nested], depth[is_nested][whole] + 1])
        feature = np.concatenate([feature[~is_nested], feature[is_nested][whole]])
    is_tagged = np.fromiter(map(bool, layer.columns.get("highway", [0] * count)), np.bool_)[feature]
    kinds = shapely.get_type_id(shapes)
    is_line = np.isin(kinds, (Kind.LINESTRING, Kind.LINEARRING))
    # Among OpenStreetMap's highways, a polygon that is none is a building or a field.
    is_ring = (kinds == Kind.POLYGON) & (is_tagged | ~is_tagged.any())
    if not is_line.any() and is_ring.any():
        source.warn("it holds only polygons, so their outlines are taken for roads")
    if (others := (~is_line & ~is_ring & (kinds >= 0)).sum()) and (is_line | is_ring).any():
        source.warn(f"{others} shapes are not lines, and are left out")
    rings, whole = shapely.get_rings(shapes[is_ring], return_index=True)
    return (
        np.concatenate([shapes[is_line], rings]),
        np.pad(depth[is_line] <= 2, (0, len(rings))),
        np.append(feature[is_line], feature[is_ring][whole]),
    )
