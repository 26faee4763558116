"""Positions from shapes: a GIS file's geometry, or a column of WKT."""

import re
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats, first_true
from gmst_opt.core.notes import counted
from gmst_opt.io import systems
from gmst_opt.io.parsing import Hints
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.table import Table

SAMPLE = 100
WKT = re.compile(
    r"(?:SRID=(\d+);\s*)?((?:MULTI)?(?:POINT|POLYGON)\s*[ZM]*\s*(?:\(|EMPTY).*)", re.I | re.S
)


def place_shapes(table: Table, shapes: Any, crs: Any, hints: Hints) -> None:
    """Give each row the position of its shape, which is one of shapely's or None."""
    import shapely

    is_degrees = systems.is_geographic(
        systems.system_of(crs, shapely.get_coordinates(shapes), hints.crs)
    )
    place(table, _points_of(table, shapes, is_degrees), crs, hints)


def place(table: Table, xy: Floats, crs: Any, hints: Hints) -> None:
    """Give the rows their positions. A plane metric takes the coordinates as they stand."""
    on_plane = hints.metric not in (None, "great-circle")
    table.crs = systems.system_of(crs, xy, hints.crs, on_plane)
    table.is_geographic = table.crs is not None and not on_plane
    table.points = xy
    if table.crs is not None and table.is_geographic:
        table.points = systems.converted(table.file, xy, table.crs, systems.WGS84)


def wkt_columns(columns: Columns) -> list[int]:
    """Those with WKT in one of their first cells."""
    rows = columns.table.rows[:SAMPLE]
    return [at for at in columns.unused() if any(WKT.match(str(row[at])) for row in rows)]


def place_wkt(columns: Columns) -> None:
    """WKT names no system, unless it begins with an SRID. Numbers that can be degrees are."""
    import shapely

    table, hints, cells = columns.table, columns.hints, columns.cells("geometry", True)
    matches = [WKT.match(str(cell).replace("\u00a0", " ")) for cell in cells]
    texts = np.array([match and match[2] for match in matches], object)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
        if cells[row] != "":
            cause = f"{str(cells[row])[:40]!r} is not the WKT of a point or a footprint"
            raise table.file.error(table.lines[row], cause)
    codes = {match[1] for match in matches if match is not None}
    if len(codes) > 1:
        raise table.file.error(None, "its geometries name different coordinate systems")
    xy, code = shapely.get_coordinates(shapes), next(iter(codes), None)
    crs = f"EPSG:{code}" if code else systems.PRESUMED if systems.fit_degrees(xy) else None
    is_guessed = crs == systems.PRESUMED and hints.metric is None and hints.crs is None
    if is_guessed and len(xy) and not systems.look_like_degrees(xy):
        table.file.doubt(
            "its WKT may be in degrees or not; give --crs EPSG:4326 or --metric euclidean"
        )
    place_shapes(table, shapes, crs, hints)


def _points_of(table: Table, shapes: Any, is_degrees: bool) -> Floats:
    """A footprint's centroid, and NaN where there is no shape."""
    import shapely

    shapes = np.array(shapes, object)
    is_area = shapely.get_dimensions(shapes) == 2
    if is_area.any():
        table.file.note(f"{counted(int(is_area.sum()), 'polygon')} by the centroid")
        areas = systems.across_antimeridian(shapes[is_area]) if is_degrees else shapes[is_area]
        shapes[is_area] = shapely.centroid(areas)
    kinds, counts = shapely.get_type_id(shapes), shapely.get_num_coordinates(shapes)
    if (at := first_true(counts > 1)) is not None:
        kind = shapely.GeometryType(kinds[at]).name.lower()
        raise table.file.error(
            table.lines[at], f"a site must be one point or a footprint, not a {kind}"
        )
    xy = np.full((len(kinds), 2), np.nan)
    xy[counts == 1] = shapely.get_coordinates(shapes)
    return xy
