"""Read roads as lines: from GeoJSON, a GIS file, or the GraphML that OSMnx saves."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.validation import checked_coordinates
from gmst_opt.io.foreign import require_not_foreign
from gmst_opt.io.geo import geojson, gis, graphml
from gmst_opt.io.geo.features import in_degrees
from gmst_opt.io.source import Source

LINE_KINDS = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


class Lines(NamedTuple):
    xy: Floats  # the points of all lines, one after the other
    line: Ints  # of each point


def read_lines(source: Source, is_geographic: bool) -> Lines:
    """In degrees for geographic sites. For sites on a plane, as the coordinates stand."""
    require_not_foreign(source)
    if gis.recognises(source):
        shapes, _, crs = gis.read_layer(source, "LineString", None)
    elif not source.is_zip and graphml.recognises(source):
        shapes, crs = _graph_shapes(source)
    elif not source.is_zip and source.head.startswith("{"):
        shapes, crs = _feature_shapes(source)
    else:
        raise source.error(None, "roads must be GeoJSON, GeoPackage, Shapefile or GraphML")
    parts = shapely.get_parts(shapely.get_parts(np.asarray(shapes, object)))
    is_line = np.isin(shapely.get_type_id(parts), LINE_KINDS)
    xy, line = shapely.get_coordinates(parts[is_line], return_index=True)
    if not (np.diff(xy, axis=0).any(axis=1) & (np.diff(line) == 0)).any():
        raise source.error(None, "it holds no lines, so there are no roads")
    if not is_line.all():
        source.warn(f"{(~is_line).sum()} shapes are not lines, and are left out")
    with source.locating():
        limits.require_at_most(len(xy), limits.ROAD_POINTS, "points on roads")
        if is_geographic and crs is not None:
            xy = in_degrees(source, xy, crs)
        return Lines(
            checked_coordinates(xy, "great-circle" if is_geographic else "euclidean"), line
        )


def _feature_shapes(source: Source) -> tuple[list[Any], str]:
    (features, crs), shapes, source.unit = geojson.features_of(source), [], "feature"
    for number, feature in enumerate(features, 1):
        try:
            if feature.get("geometry") is not None:
                shapes.append(shapely.geometry.shape(feature["geometry"]))
        except Exception:  # shapely passes on whatever a malformed value raises
            raise source.error(number, "its geometry cannot be read") from None
    return shapes, crs


def _graph_shapes(source: Source) -> tuple[list[Any], str | None]:
    """An edge without a geometry runs straight. Directions do not matter to a cable."""
    graph = graphml.graph_of(source)
    place = dict(zip(graph, graphml.node_positions(source, graph).tolist(), strict=True))
    try:
        shapes = [
            shapely.from_wkt(text) if text else shapely.LineString([place[u], place[v]])
            for u, v, text in graph.edges(data="geometry")
        ]
    except (shapely.errors.ShapelyError, TypeError):
        raise source.error(None, "the geometry of an edge is not readable WKT") from None
    return shapes, graph.graph.get("crs")
