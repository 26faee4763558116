"""GeoPackage and Shapefile, through pyogrio."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData
from gmst_opt.io.geo.features import place, points_of_shapes, table_of
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.source import Source
from gmst_opt.io.tables.sites import instance_of
from gmst_opt.runtime.extras import require_extra

SUFFIXES = (".gpkg", ".shp")
SQLITE, SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"


class Layer(NamedTuple):
    shapes: Any  # shapely's
    columns: dict[str, list[Any]]
    crs: str | None


def recognises(source: Source) -> bool:
    """GDAL would open much else, some of which names other files or addresses."""
    if not source.is_zip:
        return source.data.startswith((SQLITE, SHAPEFILE))
    try:
        parts = zipfile.ZipFile(io.BytesIO(source.data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
    is_small = sum(part.file_size for part in parts) <= limits.FILE_BYTES
    return is_small and any(part.filename.lower().endswith(".shp") for part in parts)


def read_layer(source: Source, kind: str, name: str | None) -> Layer:
    """The layer of that name, or else the only one whose geometry type holds the word `kind`."""
    if not recognises(source):
        raise source.error(None, "this is neither a GeoPackage nor a Shapefile")
    require_extra("pyogrio", "gis")
    import pyogrio
    import shapely

    # A shapefile has its attributes in other files beside it.
    file = source.path.resolve() if source.data.startswith(SHAPEFILE) else source.data
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = dict(pyogrio.list_layers(file).tolist())
            fitting = (
                [name]
                if name
                else [each for each, held in layers.items() if kind in (held or "")] or list(layers)
            )
            if len(fitting) != 1 or fitting[0] not in layers:
                raise source.error(
                    None,
                    f"it has the layers {', '.join(map(repr, layers))}; choose one with --sheet",
                )
            meta, _, shapes, fields = pyogrio.raw.read(
                file, layer=fitting[0], encoding=source.encoding, max_features=limits.VERTICES + 1
            )
            if shapes is None:
                raise source.error(None, f"the layer {fitting[0]!r} has no geometry")
            with source.locating():
                limits.require_at_most(len(shapes), limits.VERTICES, "or more features")
            columns = {
                key: field.tolist() for key, field in zip(meta["fields"], fields, strict=True)
            }
            return Layer(shapely.from_wkb(shapes), columns, meta["crs"])
    except InputError:
        raise
    except Exception as error:  # GDAL and GEOS have many ways to refuse a damaged file
        raise source.error(None, f"it cannot be read: {str(error)[:200]}") from None


def parse(source: Source, hints: Hints) -> Parsed:
    layer = read_layer(source, "Point", hints.sheet)
    table = table_of(source, layer.columns, len(layer.shapes), "feature")
    place(table, points_of_shapes(source, layer.shapes), layer.crs, hints.metric)
    return instance_of(source.stem, table, hints)


def render(instance: InstanceData, suffix: str) -> bytes:
    raise InputError("this format is not written for instances; write .geojson, .csv or .json")


def write_layer(
    path: Path,
    name: str,
    kind: str,
    shapes: Sequence[Any],
    rows: Sequence[Sequence[Any]],
    crs: str | None,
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
    with warnings.catch_warnings(action="ignore"):  # plane coordinates have no known system
        pyogrio.raw.write(
            path,
            geometry,
            fields,
            header,
            layer=name,
            driver="GPKG",
            geometry_type=kind,
            crs=crs,
            promote_to_multi=kind.startswith("Multi"),
        )
