"""The formats that GDAL reads for us, through pyogrio: GeoPackage, Shapefile and others."""

import json
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import listed
from gmst_opt.io import systems
from gmst_opt.io.geo import kml, osm, shapefiles
from gmst_opt.io.geo.features import KINDS, SITES, Layer, Purpose, joined, sites_of, spellings_of
from gmst_opt.io.geo.staging import FORMATS, Dataset, datasets_of
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.project.project import Project

SUFFIXES = (".gpkg", ".shp", ".kml", ".kmz")
# So many features tell what a layer of mixed or unstated geometry holds.
SAMPLE = 1000
INCOMPLETE = "GDAL could not complete it; is the disk full?"


class Candidate(NamedTuple):
    dataset: Dataset
    kinds: str
    path: Path | None = None  # a Shapefile is staged only once it is chosen
    layer: str | None = None


def recognises(file: InputFile) -> bool:
    return bool(datasets_of(file))


def read_layers(file: InputFile, purpose: Purpose, names: Sequence[str]) -> Layer:
    """The layers of those names, or else the one that plainly suits the purpose."""
    if not (datasets := datasets_of(file)):
        raise file.error(None, "this is no GeoPackage, Shapefile or KML")
    if all(dataset.suffix == ".kml" for dataset in datasets):
        return kml.read(file, datasets, purpose, names)
    if all(dataset.suffix in osm.SUFFIXES for dataset in datasets):
        return osm.read(file, datasets, purpose, names)
    others = [dataset for dataset in datasets if dataset.suffix not in (".kml", *osm.SUFFIXES)]
    file.leave_out(len(datasets) - len(others), "file", "of KML or OpenStreetMap; unpack to read")
    return read_by_gdal(file, others or datasets[:1], purpose, names)


def read_by_gdal(
    file: InputFile, datasets: list[Dataset], purpose: Purpose, names: Sequence[str]
) -> Layer:
    with scratch_folder(file, datasets[0]) as folder:
        chosen = _choose(file, _candidates(file, datasets, folder), purpose, names)
        layers = []
        for number, each in enumerate(chosen):
            path = each.path or each.dataset.staged(file, folder / f"chosen-{number}")
            layers.append(read_staged(file, path, each.layer, purpose))
    return joined(file, layers)


@contextmanager
def scratch_folder(file: InputFile, dataset: Dataset) -> Iterator[Path]:
    """For staged copies, and for GDAL's work on them."""
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            yield Path(folder)
    except (InputError, OSError):
        raise
    except Exception:  # GDAL and GEOS have many ways to refuse, and their words name our copy
        what = FORMATS[dataset.suffix].name
        raise file.error(None, f"it cannot be read as {what}: it is damaged or cut off") from None


def _candidates(file: InputFile, datasets: list[Dataset], folder: Path) -> dict[str, Candidate]:
    """The layers that have geometry."""
    import pyogrio
    import shapely

    found = {}
    for number, dataset in enumerate(datasets):
        if dataset.kind is not None:
            found[dataset.name] = Candidate(dataset, dataset.kind)
            continue
        path = dataset.staged(file, folder / str(number))
        for layer, kind in pyogrio.list_layers(path).tolist():
            if kind is None:
                continue
            if dataset.suffix == ".gpx" or not any(each in kind for each in KINDS):
                sample = pyogrio.raw.read(path, layer=layer, columns=[], max_features=SAMPLE)[2]
                dimensions = set(shapely.get_dimensions(shapely.from_wkb(sample)).tolist())
                kind = " ".join(KINDS[each] for each in dimensions if each >= 0)
            name = dataset.name if layer == path.stem else layer
            found[f"{dataset.name}/{name}" if name in found else name] = Candidate(
                dataset, kind, path, layer
            )
    return found


def _choose(
    file: InputFile, layers: dict[str, Candidate], purpose: Purpose, names: Sequence[str]
) -> list[Candidate]:
    if not layers:
        raise file.error(None, "it has no layer with geometry")
    if purpose.has_more_files:
        names = [name for name in names if name in layers]
    if purpose.takes_plans and not names and layers.keys() >= {"sites", "links", "served"}:
        names = [name for name in ("links", "existing") if name in layers]
    if unknown := [name for name in names if name not in layers]:
        cause = f"it has no layer {unknown[0]!r}, only {_listed(list(layers))}; see {purpose.flag}"
        raise file.error(None, cause)
    names = names or [_plain_choice(file, layers, purpose)]
    if others := [name for name in layers if name not in names]:
        chosen = f"{'layers' if names[1:] else 'layer'} {_listed(names)}"
        file.note(f"{purpose.noun} from {chosen}, not {listed(map(repr, others), most=3)}")
    return [layers[name] for name in names]


def _plain_choice(file: InputFile, layers: dict[str, Candidate], purpose: Purpose) -> str:
    by_kind = ([each for each in layers if kind in layers[each].kinds] for kind in purpose.kinds)
    fitting = next(filter(None, by_kind), list(layers))
    if len(fitting) == 1:
        return fitting[0]
    plain = [each for each in fitting if purpose.names.search(each.rpartition("/")[2].lower())]
    if len(plain) != 1:
        cause = f"it has the layers {_listed(fitting)}; choose one with {purpose.flag}"
        raise file.error(None, cause)
    return plain[0]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names))


def read_staged(
    file: InputFile, path: Path, layer: str | None, purpose: Purpose, **options: Any
) -> Layer:
    import pyogrio
    import shapely

    is_raw = path.suffix == ".shp" and (file.encoding or not shapefiles.names_language(path))
    options |= {"layer": layer, "encoding": shapefiles.RAW if is_raw else None}
    wanted = None
    if purpose.fields is not None and "where" not in options:
        known = pyogrio.read_info(path, **options)["fields"].tolist()
        wanted = spellings_of(purpose.fields, known)
    meta, keys, shapes, fields = pyogrio.raw.read(
        path,
        columns=None if wanted is None else list(set(wanted.values())),
        max_features=purpose.most + 1,
        return_fids=True,
        **options,
    )
    with file.locating():
        limits.require_at_most(len(shapes), purpose.most, "or more features")
    columns = {key: field.tolist() for key, field in zip(meta["fields"], fields, strict=True)}
    found = Layer(shapely.from_wkb(shapes), columns, systems.stated(meta["crs"]))
    if wanted is not None:
        if is_raw:
            columns = shapefiles.decoded(file, columns, shapefiles.code_page(path))
        return found._replace(columns={field: columns[key] for field, key in wanted.items()})
    for key, kind, field in zip(meta["fields"], meta["dtypes"], fields, strict=True):
        if kind == "int64" != field.dtype:  # beside a null, integers come as floats
            where = '"{}" IS NOT NULL'.format(key.replace('"', '""'))
            _, rows, _, (exact,) = pyogrio.raw.read(
                path, columns=[key], where=where, return_fids=True, **options
            )
            by_row = dict(zip(rows.tolist(), exact.tolist(), strict=True))
            columns[key] = [by_row.get(row) for row in keys.tolist()]
    if is_raw:
        return found._replace(columns=shapefiles.decoded(file, columns, shapefiles.code_page(path)))
    if path.suffix == ".gpkg" and (key := pyogrio.read_info(path, layer=layer)["fid_column"]):
        columns.setdefault(key, keys.tolist())
        return found._replace(ids=list(map(str, keys.tolist())))
    return found


def parse(file: InputFile, hints: Hints) -> Parsed:
    return sites_of(file, read_layers(file, SITES, hints.sheets), hints)


def render(project: Project, suffix: str) -> bytes:
    raise InputError("this format is not written for instances; write .geojson, .csv or .json")


def geometries_of(shapes: Sequence[Any]) -> Any:
    """From GeoJSON's shapes to shapely's."""
    import shapely

    return shapely.from_geojson(np.array(list(map(json.dumps, shapes)), object))


def _field(cells: Sequence[Any]) -> np.ndarray:
    """Numbers, or else text."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds and kinds <= {int, float}:
        return np.array(cells, np.float64)
    return np.array([cell if cell is None else str(cell) for cell in cells], object)


def write_layer(
    path: Path,
    name: str,
    kind: str | None,
    shapes: Sequence[Any] | None,
    table: Mapping[str, Sequence[Any]],
    crs: str | None,
    metadata: Mapping[str, float] | None = None,
) -> None:
    """Add a layer to a GeoPackage. `shapes` are GeoJSON's; without them it is a plain table."""
    import pyogrio
    import shapely

    header, fields = list(table), list(map(_field, table.values()))
    geometry = None if shapes is None else shapely.to_wkb(geometries_of(shapes))
    # Plane coordinates may have no known system, of which pyogrio warns.
    with _as_system_error(), warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            path,
            geometry,
            fields,
            header,
            layer=name,
            driver="GPKG",
            geometry_type=kind,
            crs=kind and crs,
            layer_metadata={key: repr(value) for key, value in (metadata or {}).items()} or None,
            promote_to_multi=kind == "MultiLineString",
        )
        # GDAL does not always report a commit that failed.
        written = pyogrio.raw.read(path, layer=name, columns=header[:1], read_geometry=False)
        if len(written[3][0]) != len(fields[0]):
            raise OSError(INCOMPLETE)


@contextmanager
def _as_system_error() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise
    except Exception:  # pyogrio has many, and their words are SQLite's
        raise OSError(INCOMPLETE) from None
