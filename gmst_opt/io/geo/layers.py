"""The shapes in a file of any geographic format."""

from collections.abc import Sequence

from gmst_opt.io.foreign import require_not_foreign
from gmst_opt.io.geo import geojson, gis, graphml, osm
from gmst_opt.io.geo.features import Layer, Purpose
from gmst_opt.io.source import Source

ADVICE = "save it as GeoPackage or GeoJSON"


def holds_shapes(source: Source) -> bool:
    """Rather than a table."""
    if gis.recognises(source):
        return True
    if source.is_zip:
        return False
    require_not_foreign(source, "save it as CSV, GeoPackage or GeoJSON")
    return graphml.recognises(source) or source.head.startswith("{")


def read_layers(source: Source, purpose: Purpose, names: Sequence[str] = ()) -> Layer:
    if gis.recognises(source):
        return gis.read_layers(source, purpose, names)
    require_not_foreign(source, ADVICE)
    if not holds_shapes(source) or (not purpose.is_roads and graphml.recognises(source)):
        others = ", OpenStreetMap, GraphML" if purpose.is_roads else ""
        cause = f"{purpose.noun} must be GeoJSON, GeoPackage, Shapefile{others} or KML"
        if source.is_zip:
            cause += "; if this zip holds GeoJSON, unpack it"
        raise source.error(None, cause)
    if osm.is_overpass_json(source):
        return osm.read_overpass_json(source, purpose, names)
    if names:
        raise source.error(None, f"this format has no layers, so {purpose.flag} does not apply")
    if graphml.recognises(source):
        return graphml.lines_of(source, purpose)
    return geojson.read(source, purpose)
