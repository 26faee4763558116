"""GeoPackage, Shapefile, KML and OpenStreetMap, through pyogrio and GDAL."""

import logging
import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData
from gmst_opt.io import systems
from gmst_opt.io.geo import shapefiles
from gmst_opt.io.geo.features import SITES, Layer, Purpose, sites_of
from gmst_opt.io.geo.staging import Dataset, datasets_of
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.source import Source
from gmst_opt.runtime.extras import require_extra

SUFFIXES = (".gpkg", ".shp", ".kml", ".kmz")
FORMAT_NAMES = {".gpkg": "GeoPackage", ".shp": "Shapefile", ".kml": "KML"}
KINDS = ("Point", "LineString", "Polygon")  # by dimension
# So many features tell what a layer of mixed or unstated geometry holds.
SAMPLE = 1000


class Candidate(NamedTuple):
    dataset: Dataset
    kinds: str
    path: Path | None = None  # a Shapefile is staged only once it is chosen
    layer: str | None = None


def recognises(source: Source) -> bool:
    return bool(datasets_of(source))


def read_layer(source: Source, purpose: Purpose, name: str | None) -> Layer:
    """The layer of that name, or else the one that plainly suits the purpose."""
    if not (datasets := datasets_of(source)):
        raise source.error(None, "this is no GeoPackage, Shapefile or KML")
    require_extra("pyogrio", "gis")
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            if datasets[0].suffix in (".osm", ".pbf"):
                return _highways(source, datasets[0], purpose, name, Path(folder))
            chosen = _choose(source, _candidates(source, datasets, Path(folder)), purpose, name)
            path = chosen.path or chosen.dataset.staged(source, Path(folder))
            return _read(source, path, chosen.layer, purpose)
    except (InputError, OSError):
        raise
    except Exception:  # GDAL and GEOS have many ways to refuse, and their words name our copy
        what = FORMAT_NAMES.get(datasets[0].suffix, "OpenStreetMap data")
        raise source.error(None, f"it cannot be read as {what}: it is damaged or cut off") from None


def _candidates(source: Source, datasets: list[Dataset], folder: Path) -> dict[str, Candidate]:
    """The layers that have geometry."""
    import pyogrio
    import shapely

    found = {}
    for number, dataset in enumerate(datasets):
        if dataset.kind is not None:
            found[dataset.name] = Candidate(dataset, dataset.kind)
            continue
        path = dataset.staged(source, folder / str(number))
        for layer, kind in pyogrio.list_layers(path).tolist():
            if kind is None:
                continue
            if not any(each in kind for each in KINDS):
                sample = pyogrio.raw.read(path, layer=layer, columns=[], max_features=SAMPLE)[2]
                dimensions = set(shapely.get_dimensions(shapely.from_wkb(sample)).tolist())
                kind = " ".join(KINDS[each] for each in dimensions if each >= 0)
            name = dataset.name if layer == path.stem else layer
            found[f"{dataset.name}/{name}" if name in found else name] = Candidate(
                dataset, kind, path, layer
            )
    return found


def _choose(
    source: Source, layers: dict[str, Candidate], purpose: Purpose, name: str | None
) -> Candidate:
    if not layers:
        raise source.error(None, "it has no layer with geometry")
    if name is not None:
        if name not in layers:
            cause = f"it has no layer {name!r}, only {_listed(list(layers))}; see {purpose.flag}"
            raise source.error(None, cause)
        return layers[name]
    by_kind = ([each for each in layers if kind in layers[each].kinds] for kind in purpose.kinds)
    fitting = next(filter(None, by_kind), list(layers))
    if len(fitting) == 1:
        return layers[fitting[0]]
    plain = [each for each in fitting if purpose.names.search(each.rpartition("/")[2].lower())]
    if len(plain) != 1:
        cause = f"it has the layers {_listed(fitting)}; choose one with {purpose.flag}"
        raise source.error(None, cause)
    message = "%s: the layer %r is read as the %s"
    logging.getLogger(__name__).info(message, source.path, plain[0], purpose.noun)
    return layers[plain[0]]


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names))


def _highways(
    source: Source, dataset: Dataset, purpose: Purpose, name: str | None, folder: Path
) -> Layer:
    if not purpose.is_roads:
        raise source.error(None, "an OpenStreetMap file serves only as --roads")
    if name not in (None, "lines"):
        raise source.error(None, f"its highways are the roads, so {purpose.flag} does not apply")
    if dataset.suffix == ".pbf" and len(source.data) > limits.PBF_BYTES:
        raise source.error(None, f"the file exceeds the limit of {limits.PBF_BYTES >> 20} MB")
    # GDAL's fast index needs rising ids, which an editor's XML does not have.
    options = {"USE_CUSTOM_INDEXING": "NO"} if dataset.suffix == ".osm" else {}
    path = dataset.staged(source, folder)
    fields = purpose.fields or ()
    # GDAL has columns for a few tags, and lists all others in one.
    wanted = purpose._replace(fields=(*fields, "other_tags")) if len(fields) > 1 else purpose
    layer = _read(source, path, "lines", wanted, where="highway IS NOT NULL", **options)
    for key in set(fields) - layer.columns.keys():
        tag = re.compile(rf'(?:^|,)"{re.escape(key)}"=>"((?:[^"\\]|\\.)*)"')
        found = (tag.search(tags or "") for tags in layer.columns["other_tags"])
        layer.columns[key] = [each and each[1] for each in found]
    return layer


def _read(source: Source, path: Path, layer: str | None, purpose: Purpose, **options: Any) -> Layer:
    import pyogrio
    import shapely

    is_raw = path.suffix == ".shp" and (source.encoding or not shapefiles.names_language(path))
    options |= {"layer": layer, "encoding": shapefiles.RAW if is_raw else None}
    meta, keys, shapes, fields = pyogrio.raw.read(
        path, columns=purpose.fields, max_features=purpose.most + 1, return_fids=True, **options
    )
    with source.locating():
        limits.require_at_most(len(shapes), purpose.most, "or more features")
    columns = {key: field.tolist() for key, field in zip(meta["fields"], fields, strict=True)}
    found = Layer(shapely.from_wkb(shapes), columns, systems.stated(meta["crs"]))
    if purpose.fields is not None and not (is_raw and len(purpose.fields) > 1):
        return found
    for key, kind, field in zip(meta["fields"], meta["dtypes"], fields, strict=True):
        if kind == "int64" != field.dtype:  # beside a null, integers come as floats
            where = '"{}" IS NOT NULL'.format(key.replace('"', '""'))
            _, rows, _, (exact,) = pyogrio.raw.read(
                path, columns=[key], where=where, return_fids=True, **options
            )
            by_row = dict(zip(rows.tolist(), exact.tolist(), strict=True))
            columns[key] = [by_row.get(row) for row in keys.tolist()]
    if is_raw:
        return found._replace(
            columns=shapefiles.decoded(source, columns, shapefiles.code_page(path))
        )
    if path.suffix == ".gpkg" and (key := pyogrio.read_info(path, layer=layer)["fid_column"]):
        columns.setdefault(key, keys.tolist())
        return found._replace(ids=list(map(str, keys.tolist())))
    if path.suffix == ".kml" and not all(columns.get("id", [True])):
        del columns["id"]
    return found


def parse(source: Source, hints: Hints) -> Parsed:
    return sites_of(source, read_layer(source, SITES, hints.sheet), hints)


def render(instance: InstanceData, suffix: str) -> bytes:
    raise InputError("this format is not written for instances; write .geojson, .csv or .json")


def write_layer(
    path: Path,
    name: str,
    kind: str,
    shapes: Sequence[Any],
    rows: Sequence[Sequence[Any]],
    crs: str | None,
    metadata: Mapping[str, float] | None = None,
) -> None:
    """Add a layer to a GeoPackage. `shapes` are GeoJSON's, and `rows` begin with a header."""
    import pyogrio
    import shapely

    header, *records = rows
    columns = [[record[at] for record in records] for at in range(len(header))]
    fields = [
        np.array(
            column,
            np.float64
            if column and all(isinstance(cell, int | float) for cell in column)
            else object,
        )
        for column in columns
    ]
    geometry = shapely.to_wkb(np.array([shapely.geometry.shape(each) for each in shapes], object))
    with warnings.catch_warnings(action="ignore"):  # plane coordinates may have no known system
        pyogrio.raw.write(
            path,
            geometry,
            fields,
            header,
            layer=name,
            driver="GPKG",
            geometry_type=kind,
            crs=crs,
            layer_metadata={key: repr(value) for key, value in (metadata or {}).items()} or None,
            promote_to_multi=kind.startswith("Multi"),
        )
