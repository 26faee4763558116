"""What the geographic formats share: layers of shapes, and their properties as a table."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core import limits
from gmst_opt.io import systems
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.tables.headings import normalised
from gmst_opt.io.tables.shapes import place_shapes
from gmst_opt.io.tables.sites import project_of_table
from gmst_opt.io.tables.table import Table
from gmst_opt.io.tables.workbooks import label_of

# Features times distinct property names.
MOST_CELLS = 100_000_000


class Purpose(NamedTuple):
    """What a file is read for, which decides among its layers."""

    noun: str
    flag: str  # that names a layer
    kinds: tuple[str, ...]  # of geometry, the likeliest first
    names: re.Pattern[str]  # of a layer that is plainly the one
    fields: tuple[str, ...] | None = None  # the properties to read, in any capitals, if not all
    most: int = limits.VERTICES
    osm_keys: tuple[str, ...] = ("highway",)  # a way is read if it has one of these tags
    takes_plans: bool = False  # of a plan's GeoPackage, all layers of lines are read
    has_more_files: bool = False  # so a layer that is named may lie in another

    @property
    def reads_lines(self) -> bool:
        return self.kinds[0] == "LineString"


STREET_NAMES = ("name", "street", "street_name", "fullname")
KINDS = ("Point", "LineString", "Polygon")  # by dimension
SITES = Purpose("sites", "--sheet", ("Point", "Polygon"), re.compile("^(sites|points|waypoints)$"))
AREAS = Purpose("districts", "--districts-layer", ("Polygon",), re.compile("district"))
LINES = Purpose(
    "roads",
    "--roads-layer",
    ("LineString", "Polygon"),
    re.compile(
        r"(?<!rail)(?<!rail.)(?<!b)road|street|highway|stra(ss|ß)e|(\b|_)(rues?|ruas?|calles?)\b"
    ),
    ("highway", "bridge", "tunnel", *STREET_NAMES),
    limits.ROAD_POINTS // 2,
)


class Layer(NamedTuple):
    shapes: Any  # an array of shapely's; None where a feature has none
    columns: dict[str, list[Any]]
    crs: str | None
    ids: Sequence[Hashable] = ()  # of the features, where each has its own
    ids_go_first: bool = False  # before a column of names
    is_typed: bool = True  # if not, its numbers are text too


def joined(file: InputFile, layers: Sequence[Layer]) -> Layer:
    """Several layers as one, in the system of the first."""
    import shapely

    first, shapes = layers[0], []
    if len(layers) == 1:
        return first
    for layer in layers:
        xy = shapely.get_coordinates(layer.shapes)
        if layer.crs != first.crs:
            if {layer.crs, first.crs} & {None, systems.PRESUMED}:
                raise file.error(None, "only some of these layers name their coordinate system")
            xy = systems.converted(file, xy, str(layer.crs), str(first.crs))
        shapes.append(shapely.set_coordinates(layer.shapes.copy(), xy))
    spelling = {normalised(key): key for layer in reversed(layers) for key in layer.columns}
    columns: dict[str, list[Any]] = {key: [] for key in spelling.values()}
    for layer in layers:
        own = {spelling[normalised(key)]: cells for key, cells in layer.columns.items()}
        for key, cells in columns.items():
            cells += own.get(key, [None] * len(layer.shapes))
    return Layer(np.concatenate(shapes), columns, first.crs)


def spellings_of(fields: Sequence[str], keys: Iterable[str]) -> dict[str, str]:
    """The key that a file has for each field. Shapefiles and spreadsheets often change its case."""
    keys = list(keys)
    by_lower = {key.lower(): key for key in keys}
    found = {field: field if field in keys else by_lower.get(field.lower()) for field in fields}
    return {field: key for field, key in found.items() if key is not None}


def fields_of(records: Sequence[Mapping[str, Any]], purpose: Purpose) -> dict[str, list[Any]]:
    """The columns that a purpose wants."""
    if purpose.fields is None:
        return columns_of(records)
    keys = spellings_of(purpose.fields, sorted(set().union(*records)))
    return {field: [record.get(key) for record in records] for field, key in keys.items()}


def sites_of(file: InputFile, layer: Layer, hints: Hints) -> Parsed:
    table = table_of(file, layer.columns, len(layer.shapes), "feature")
    table.row_ids, table.ids_go_first = list(layer.ids), layer.ids_go_first
    if not layer.is_typed:
        table.untyped = range(len(table.header))
    place_shapes(table, layer.shapes, layer.crs, hints)
    return project_of_table(file.stem, table, hints)


def table_of(file: InputFile, columns: Mapping[Any, Sequence[Any]], count: int, unit: str) -> Table:
    """Whole numbers become text, as in a table file, since they may be labels."""
    file.unit = unit
    rows = zip(*([cell_of(value) for value in column] for column in columns.values()), strict=True)
    header, lines = list(map(normalised, columns)), list(range(1, count + 1))
    table = Table(file, header, list(columns), 0, lines, list(rows) or [()] * count, label_of)
    table.untyped = {
        at
        for at, column in enumerate(columns.values())
        if not any(isinstance(value, str) and value for value in column)
    }
    return table


def columns_of(records: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for record in records for key in record)
    limits.require_at_most(len(keys) * len(records), MOST_CELLS, "properties")
    return {key: [record.get(key) for record in records] for key in keys}


def cell_of(value: Any) -> float | str:
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else str(value).strip()
