"""What the geographic formats share: properties as a table, and coordinate systems."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.io.source import Source
from gmst_opt.io.tables.grid import Table
from gmst_opt.io.tables.headings import normalised
from gmst_opt.io.tables.workbooks import label_of
from gmst_opt.runtime.extras import require_extra

WGS84 = ("crs84", "epsg:4326", "epsg::4326")
# Features times distinct property names.
MOST_CELLS = 100_000_000


def table_of(source: Source, columns: Mapping[Any, Sequence[Any]], count: int, unit: str) -> Table:
    """Labels become text, as in a table file."""
    source.unit = unit
    rows = zip(*([_cell(value) for value in column] for column in columns.values()), strict=True)
    header, lines = list(map(normalised, columns)), list(range(1, count + 1))
    return Table(source, header, list(columns), 0, lines, list(rows) or [()] * count, label_of)


def columns_of(records: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for record in records for key in record)
    limits.require_at_most(len(keys) * len(records), MOST_CELLS, "properties")
    return {key: [record.get(key) for record in records] for key in keys}


def _cell(value: Any) -> float | str:
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else str(value).strip()


def in_degrees(source: Source, xy: Floats, crs: Any) -> Floats:
    """Longitude and latitude on WGS 84, from the coordinate system that a file states."""
    if str(crs).lower().endswith(WGS84):
        return xy
    require_extra("pyproj", "gis")
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, TypeError, ValueError):
        cause = f"the coordinate system {str(crs)[:60]!r} is unknown; --metric euclidean ignores it"
        raise source.error(None, cause) from None
    return np.where(np.isnan(xy), np.nan, np.column_stack(transformer.transform(*xy.T.tolist())))


def place(table: Table, xy: Floats, crs: Any, metric: str | None) -> None:
    """Give the rows their positions. A plane metric takes the coordinates as they stand."""
    table.is_geographic = crs is not None and metric in (None, "great-circle")
    table.points = in_degrees(table.source, xy, crs) if table.is_geographic else xy


def points_of_shapes(source: Source, shapes: Any) -> Floats:
    """Of shapely's geometries; NaN where there is none."""
    import shapely

    kinds, counts = shapely.get_type_id(shapes), shapely.get_num_coordinates(shapes)
    for at in np.flatnonzero(counts > 1)[:1]:
        kind = shapely.GeometryType(kinds[at]).name.lower()
        raise source.error(int(at) + 1, f"a site must be one point, not a {kind}")
    xy = np.full((len(kinds), 2), np.nan)
    xy[counts == 1] = shapely.get_coordinates(shapes)
    return xy
