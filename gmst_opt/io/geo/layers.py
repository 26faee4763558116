"""The shapes in a file of any geographic format."""

from gmst_opt.io.foreign import require_not_foreign
from gmst_opt.io.geo import geojson, gis, graphml
from gmst_opt.io.geo.features import Layer, Purpose
from gmst_opt.io.source import Source

ADVICE = "save it as GeoPackage or GeoJSON"


def holds_shapes(source: Source) -> bool:
    """Rather than a table."""
    is_text = not source.is_zip and not gis.recognises(source)
    if is_text:
        require_not_foreign(source, "save it as CSV, GeoPackage or GeoJSON")
        return graphml.recognises(source) or source.head.startswith("{")
    return gis.recognises(source)


def read_layer(source: Source, purpose: Purpose, name: str | None) -> Layer:
    if gis.recognises(source):
        return gis.read_layer(source, purpose, name)
    require_not_foreign(source, ADVICE)
    if not holds_shapes(source) or (not purpose.is_roads and graphml.recognises(source)):
        others = ", OpenStreetMap, GraphML" * purpose.is_roads
        cause = f"{purpose.noun} must be GeoJSON, GeoPackage, Shapefile{others} or KML"
        raise source.error(None, cause)
    if name is not None:
        raise source.error(None, f"this format has no layers, so {purpose.flag} does not apply")
    return (
        graphml.lines_of(source, purpose)
        if graphml.recognises(source)
        else geojson.read(source, purpose)
    )
