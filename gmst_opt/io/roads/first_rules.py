"""The lines of a file under the first rules, by which a result that records no `rules` was made.

Such a result names its junctions by number, so it can be checked only on the very same lines:
one folder of a KML file, OpenStreetMap as GDAL sees it, and a GeoPackage without its journal.
"""

import re
from collections.abc import Sequence

from gmst_opt.io.geo import gis, osm
from gmst_opt.io.geo.features import Layer, Purpose, spellings_of
from gmst_opt.io.geo.layers import read_layers
from gmst_opt.io.geo.staging import JOURNALS, Dataset, datasets_of
from gmst_opt.io.source import Source

ROAD_NAMES = re.compile(
    r"(?<!rail)(?<!rail.)road|street|highway|stra(ss|ß)e|(\b|_)(rues?|ruas?|calles?)\b"
)


def first_layer(source: Source, purpose: Purpose, names: Sequence[str]) -> Layer:
    if not (datasets := datasets_of(source)):
        return read_layers(source, purpose, names)
    if datasets[0].suffix in osm.SUFFIXES:
        return _highways(source, datasets[0], purpose)
    datasets = [
        each._replace(
            parts={end: read for end, read in each.parts.items() if not end.endswith(JOURNALS)}
        )
        for each in datasets
    ]
    return gis.read_by_gdal(source, datasets, purpose._replace(names=ROAD_NAMES), names)


def _highways(source: Source, dataset: Dataset, purpose: Purpose) -> Layer:
    # GDAL's fast index needs rising ids, which an editor's XML does not have.
    options = {"USE_CUSTOM_INDEXING": "NO"} if dataset.suffix == ".osm" else {}
    with gis.scratch_folder(source, dataset) as folder:
        path = dataset.staged(source, folder)
        layer = gis.read_staged(
            source, path, "lines", purpose, where="highway IS NOT NULL", **options
        )
    # GDAL has columns for a few tags, and lists all others in one.
    fields = purpose.fields or ()
    columns = {
        field: layer.columns[key] for field, key in spellings_of(fields, layer.columns).items()
    }
    for field in set(fields) - columns.keys():
        tag = re.compile(rf'(?:^|,)"{re.escape(field)}"=>"((?:[^"\\]|\\.)*)"', re.I)
        found = (tag.search(tags or "") for tags in layer.columns["other_tags"])
        columns[field] = [each and each[1] for each in found]
    return layer._replace(columns=columns)
