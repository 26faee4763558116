"""The shapes in a file of any geographic format."""

from collections.abc import Sequence

from gmst_opt.io.foreign import require_not_foreign
from gmst_opt.io.geo import geojson, gis, graphml, osm
from gmst_opt.io.geo.features import Layer, Purpose
from gmst_opt.io.input_file import InputFile

ADVICE = "save it as GeoPackage or GeoJSON"


def holds_shapes(file: InputFile) -> bool:
    """Rather than a table."""
    if gis.recognises(file):
        return True
    if file.is_zip:
        return False
    require_not_foreign(file, "save it as CSV, GeoPackage or GeoJSON")
    return graphml.recognises(file) or file.head.startswith("{")


def read_layers(file: InputFile, purpose: Purpose, names: Sequence[str] = ()) -> Layer:
    if gis.recognises(file):
        return gis.read_layers(file, purpose, names)
    require_not_foreign(file, ADVICE)
    if not holds_shapes(file) or (not purpose.reads_lines and graphml.recognises(file)):
        others = ", OpenStreetMap, GraphML" if purpose.reads_lines else ""
        cause = f"{purpose.noun} must be GeoJSON, GeoPackage, Shapefile{others} or KML"
        if file.is_zip:
            cause += "; if this zip holds GeoJSON, unpack it"
        raise file.error(None, cause)
    if osm.is_overpass_json(file):
        return osm.read_overpass_json(file, purpose, names)
    if names and not purpose.has_more_files:
        raise file.error(None, f"this format has no layers, so {purpose.flag} does not apply")
    if graphml.recognises(file):
        return graphml.lines_of(file, purpose)
    return geojson.read(file, purpose)
