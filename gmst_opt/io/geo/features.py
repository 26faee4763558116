"""What the geographic formats share: layers of shapes, and their properties as a table."""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.io import systems
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.source import Source
from gmst_opt.io.tables.grid import Table
from gmst_opt.io.tables.headings import normalised
from gmst_opt.io.tables.sites import instance_of
from gmst_opt.io.tables.workbooks import label_of

# Features times distinct property names.
MOST_CELLS = 100_000_000


class Purpose(NamedTuple):
    """What a file is read for, which decides among its layers."""

    noun: str
    flag: str  # that names a layer
    kinds: tuple[str, ...]  # of geometry, the likeliest first
    names: re.Pattern[str]  # of a layer that is plainly the one
    fields: tuple[str, ...] | None = None  # the properties to read, if not all
    most: int = limits.VERTICES

    @property
    def is_roads(self) -> bool:
        return self.noun == LINES.noun


SITES = Purpose("sites", "--sheet", ("Point", "Polygon"), re.compile("^(sites|points)$"))
AREAS = Purpose("districts", "--districts-layer", ("Polygon",), re.compile("district"))
LINES = Purpose(
    "roads",
    "--roads-layer",
    ("LineString", "Polygon"),
    re.compile(r"(?<!rail)(?<!rail.)road|street|highway|stra(ss|ß)e|(\b|_)(rues?|ruas?|calles?)\b"),
    ("highway",),
    limits.ROAD_POINTS // 2,
)


class Layer(NamedTuple):
    shapes: Any  # an array of shapely's; None where a feature has none
    columns: dict[str, list[Any]]
    crs: str | None
    ids: Sequence[Hashable] = ()  # of the features, where each has its own
    ids_go_first: bool = False  # before a column of names


def sites_of(source: Source, layer: Layer, hints: Hints) -> Parsed:
    table = table_of(source, layer.columns, len(layer.shapes), "feature")
    table.row_ids, table.ids_go_first = list(layer.ids), layer.ids_go_first
    place(table, points_of_shapes(source, layer.shapes), layer.crs, hints)
    return instance_of(source.stem, table, hints)


def table_of(source: Source, columns: Mapping[Any, Sequence[Any]], count: int, unit: str) -> Table:
    """Labels become text, as in a table file."""
    source.unit = unit
    rows = zip(*([cell_of(value) for value in column] for column in columns.values()), strict=True)
    header, lines = list(map(normalised, columns)), list(range(1, count + 1))
    return Table(source, header, list(columns), 0, lines, list(rows) or [()] * count, label_of)


def columns_of(records: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for record in records for key in record)
    limits.require_at_most(len(keys) * len(records), MOST_CELLS, "properties")
    return {key: [record.get(key) for record in records] for key in keys}


def cell_of(value: Any) -> float | str:
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else str(value).strip()


def place(table: Table, xy: Floats, crs: Any, hints: Hints) -> None:
    """Give the rows their positions. A plane metric takes the coordinates as they stand."""
    on_plane = hints.metric not in (None, "great-circle")
    table.crs = systems.system_of(crs, xy, hints.crs, on_plane)
    table.is_geographic = table.crs is not None and not on_plane
    table.points = xy
    if table.crs is not None and table.is_geographic:
        table.points = systems.converted(table.source, xy, table.crs, systems.WGS84)


def points_of_shapes(source: Source, shapes: Any) -> Floats:
    """Of shapely's geometries: a footprint's centroid, and NaN where there is none."""
    import shapely

    shapes = np.array(shapes, object)
    is_area = shapely.get_dimensions(shapes) == 2
    shapes[is_area] = shapely.centroid(shapes[is_area])
    kinds, counts = shapely.get_type_id(shapes), shapely.get_num_coordinates(shapes)
    for at in np.flatnonzero(counts > 1)[:1]:
        kind = shapely.GeometryType(kinds[at]).name.lower()
        raise source.error(int(at) + 1, f"a site must be one point or a footprint, not a {kind}")
    xy = np.full((len(kinds), 2), np.nan)
    xy[counts == 1] = shapely.get_coordinates(shapes)
    return xy
