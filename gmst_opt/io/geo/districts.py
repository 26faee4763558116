"""Clusters from a layer of polygons."""

from collections.abc import Hashable

import numpy as np
import shapely

from gmst_opt.io import systems
from gmst_opt.io.geo.features import AREAS, Layer, table_of
from gmst_opt.io.geo.layers import read_layer
from gmst_opt.io.parsing import Hints
from gmst_opt.io.source import Source
from gmst_opt.io.systems import Frame
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.headings import SITE_ROLES


def districts_of(
    source: Source, layer_name: str | None, column: str | int | None, frame: Frame
) -> list[Hashable]:
    """The label of the polygon that holds each site, or None. On a border, the first counts."""
    layer = read_layer(source, AREAS, layer_name)
    is_area = shapely.get_dimensions(layer.shapes) == 2
    if not shapely.get_num_coordinates(layer.shapes[is_area]).any():
        raise source.error(None, "it holds no polygons, so there are no districts")
    labels = np.array(_labels(source, layer, column, is_area), object)
    xy = systems.aligned(source, shapely.get_coordinates(layer.shapes[is_area]), layer.crs, frame)
    areas = shapely.set_coordinates(layer.shapes[is_area], xy[0])
    areas, sites = shapely.make_valid(areas), shapely.STRtree(shapely.points(frame.xy))
    area, site = sites.query(areas, "covers")
    if not len(site):
        cause = "no site lies in any of its polygons; are both files in one coordinate system?"
        raise source.error(None, cause)
    first = np.full(len(frame.xy), len(areas))
    np.minimum.at(first, site, area)
    found = np.array([*labels, None], object)[first]
    inner, inside = sites.query(areas, "contains_properly")
    if twice := len(set(inside[labels[inner] != found[inside]].tolist())):
        source.warn(f"{twice} site(s) lie in polygons that overlap, and go to the first of them")
    if empty := sorted(set(labels) - set(found), key=str):
        source.warn(f"{len(empty)} district(s) hold no site and are left out, such as {empty[0]!r}")
    return list(found)


def _labels(
    source: Source, layer: Layer, column: str | int | None, is_area: np.ndarray
) -> list[Hashable]:
    """Without a column that plainly names them, each polygon is a district of its own."""
    table = table_of(source, layer.columns, len(layer.shapes), "feature")
    table.keep(is_area)
    hints = Hints(columns={} if column is None else {"cluster": column})
    columns = Columns(table, SITE_ROLES, hints)
    if not (found := columns.usual("cluster")):
        # Another column may name the polygons' city or state, and would merge them.
        others = columns.usual("name") + columns.common("cluster") + columns.usual("id")
        found = [at for at in others if len({*columns.column(at)} - {""}) == len(table.rows)][:1]
    if not found:
        return list(map(str, table.lines))
    columns.assign("cluster", found)
    columns.require(["cluster"])
    with source.locating(table.lines.__getitem__):
        return columns.labels("cluster", {})
