"""Read grids, pipes and ducts as what they are: by their own layers, tags and statuses."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import shapely

from gmst_opt.core.arrays import Flags, Floats, Ints, first_true
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import counted, listed
from gmst_opt.io import systems
from gmst_opt.io.geo.features import LINES, Layer, Purpose, spellings_of
from gmst_opt.io.geo.layers import holds_shapes, read_layers
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints
from gmst_opt.io.roads.highways import text_of
from gmst_opt.io.roads.lines import COLLECTIONS, placed_lines, split_lines
from gmst_opt.io.systems import Frame
from gmst_opt.io.tables import sheets
from gmst_opt.io.tables.columns import table_for
from gmst_opt.io.tables.headings import SITE_ROLES
from gmst_opt.project.options import Options, flag_of, several
from gmst_opt.project.validation import folded

Columns = dict[str, list[str]]
LAYER_NAMES = re.compile("line|grid|cable|pipe|duct|network|feeder|power|fib(re|er)|exist|built")
WKT = re.compile(r"\s*(?:SRID=(\d+);)?\s*((?:MULTI)?LINESTRING\b.*)", re.I | re.S)

# OpenStreetMap's tags for each utility, and those that say that a line is something else.
UTILITIES = {
    "power": ("line", "minor_line", "cable"),
    "man_made": ("pipeline",),
    "communication": ("line",),
    "telecom": ("line", "cable"),
}
LIFECYCLES = ("construction", "proposed", "planned", "abandoned", "disused", "razed")
UNBUILT_KEYS = tuple(f"{stage}:{key}" for stage in LIFECYCLES for key in ("power", "man_made"))
OTHER_KEYS = ("highway", "waterway", "railway", "natural", "boundary", "barrier", "building")
SUPPLYING_POINTS = ("substation", "plant", "generator", "transformer")

STATUS_COLUMNS = ("status", "line_status", "construction_status", "lifecycle", "stage")
BUILT = {
    *("existing", "exists", "built", "constructed", "completed", "complete", "commissioned"),
    *("operational", "operating", "in operation", "in service", "in use", "installed"),
    *("active", "live", "energized", "energised", "bestand", "in betrieb", "existant", "existente"),
}
UNBUILT = {
    *("planned", "proposed", "future", "projected", "designed", "announced", "approved"),
    *("construction", "under construction", "in construction", "committed", "cancelled"),
    *("decommissioned", "abandoned", "disused", "retired", "removed", "out of service", "inactive"),
    *("geplant", "im bau", "projet", "planejado", "planeado"),
}
YES = ("yes", "true", "1")


class Utility(NamedTuple):
    """What a file holds, in the coordinates of the sites."""

    lines: tuple[Floats, ...]
    points: Floats = np.empty((0, 2))  # only of sources
    names: tuple[str, ...] = ()  # of those


def read_utility(file: InputFile, key: str, options: Options, frame: Frame) -> Utility | None:
    """`key` is `existing`, `available` or `source`. None for a table that has no lines."""
    where = _conditions(options) if key == "existing" else {}
    purpose = _purpose(key, options, where)
    layers = several(getattr(options, f"{key}_layer"))
    layer = (
        read_layers(file, purpose, layers) if holds_shapes(file) else _layer_of_wkt(file, purpose)
    )
    if layer is None:
        return _table_of_points(file, options, frame) if key == "source" else None
    shapes, feature = _parts_of(layer.shapes)
    if not len(shapes):
        raise file.error(None, f"it holds no lines that count for {flag_of(key)}")
    columns = {
        name: [text_of(cells[at]) for at in feature.tolist()]
        for name, cells in layer.columns.items()
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    if unknown := where.keys() - columns.keys():
        if not purpose.has_more_files:
            raise file.error(None, f"no line has a {min(unknown)!r}, which --existing-where names")
        where = {}
    is_wanted = _are_chosen(file, columns, where, len(shapes))
    if key != "available" and not where:
        is_wanted &= _are_built(file, columns, shapely.get_dimensions(shapes), key)
    dimension = np.where(is_wanted, shapely.get_dimensions(shapes), -1)
    is_line = dimension == 1
    if where.keys().isdisjoint([*UTILITIES, *UNBUILT_KEYS, *OTHER_KEYS]):
        is_line = _are_utility_lines(file, columns, is_line, key)
    is_point = np.zeros(len(shapes), np.bool_)
    if key == "source":
        is_point = _are_supplying_points(columns, dimension, has_lines=bool(is_line.any()))
    file.leave_out(int(((dimension == 2) & ~is_point).sum()), "polygon", "that it also holds")
    if not (is_line.any() or is_point.any()):
        raise file.error(None, f"it holds no lines that count for {flag_of(key)}")
    lines: tuple[Floats, ...] = ()
    if is_line.any():
        lines = split_lines(*placed_lines(file, shapes[is_line], layer.crs, frame)[:2])
    if not is_point.any():
        return Utility(lines)
    names = columns.get("name") or columns.get("id") or [""] * len(shapes)
    xy = shapely.get_coordinates(shapely.centroid(shapes[is_point]))
    file.note(counted(len(xy), "source"))
    points = systems.aligned(file, xy, layer.crs, frame)[0]
    return Utility(lines, points, tuple(itertools.compress(names, is_point)))


def _purpose(key: str, options: Options, where: Iterable[str]) -> Purpose:
    tags = (*UTILITIES, *UNBUILT_KEYS, *OTHER_KEYS, *LIFECYCLES, "under_construction")
    return Purpose(
        "sources" if key == "source" else f"{key} lines",
        flag_of(f"{key}_layer"),
        ("LineString", "Point") if key == "source" else ("LineString",),
        LAYER_NAMES,
        tuple(dict.fromkeys([*tags, *STATUS_COLUMNS, "name", "id", *where])),
        LINES.most,
        osm_keys=(*UTILITIES, "highway"),
        takes_plans=True,
        has_more_files=len(options.files()[key]) > 1,
    )


def _conditions(options: Options) -> dict[str, set[str]]:
    """The values that count, by column."""
    conditions = defaultdict(set)
    for text in several(options.existing_where):
        column, is_split, value = str(text).partition("=")
        if not (is_split and column.strip()):
            raise InputError(f"--existing-where must be COLUMN=VALUE, not {text!r}")
        conditions[column.strip().lower()].add(folded(value))
    return dict(conditions)


def _parts_of(shapes: Any) -> tuple[Any, Ints]:
    """Without collections, and without empty shapes. Also the feature of each."""
    feature = np.arange(len(shapes))
    while np.isin(shapely.get_type_id(shapes), COLLECTIONS).any():
        shapes, whole = shapely.get_parts(shapes, return_index=True)
        feature = feature[whole]
    is_there = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    return shapes[is_there], feature[is_there]


def _are_chosen(
    file: InputFile, columns: Columns, where: Mapping[str, set[str]], count: int
) -> Flags:
    is_chosen = np.ones(count, np.bool_)
    for column, values in where.items():
        is_chosen &= np.array([folded(cell) in values for cell in columns[column]])
        if not is_chosen.any():
            known = listed(map(repr, sorted(set(columns[column]))))
            raise file.error(None, f"no line fits --existing-where; its {column} is one of {known}")
    file.leave_out(int((~is_chosen).sum()), "line", "that --existing-where does not choose")
    return is_chosen


def _are_built(file: InputFile, columns: Columns, dimension: Ints, key: str) -> Flags:
    """By the usual words of a status, and by tags such as `disused=yes`."""
    is_built = np.ones(len(dimension), np.bool_)
    for column in columns.keys() & {*LIFECYCLES, "under_construction"}:
        is_built &= np.array([cell.lower() not in YES for cell in columns[column]])
    is_judged = dimension == 1 if key == "existing" else dimension >= 0
    for column in (each for each in STATUS_COLUMNS if each in columns):
        words = np.array([folded(re.sub("[_-]", " ", cell)) for cell in columns[column]], object)
        if not any(words[is_judged]):
            continue
        if unknown := set(words[is_judged]) - BUILT - UNBUILT:
            cause = f"it is not known whether the {column} {min(unknown)!r} means built"
            if key == "existing":
                raise file.error(
                    None, f"{cause}; say what does with --existing-where {column}=VALUE"
                )
            file.doubt(f"{cause}; write 'existing' or 'planned' in its place")
        is_built &= np.array([word not in UNBUILT for word in words])
    file.leave_out(int((~is_built).sum()), "line", "not built, by its status")
    return is_built


def _are_utility_lines(file: InputFile, columns: Columns, is_line: Flags, key: str) -> Flags:
    """Where tags tell a utility's lines from others, only those count. Where all are streets, the
    user means those."""

    def are_tagged(tag: str, values: Sequence[str] = ()) -> Flags:
        cells = columns.get(tag, [""] * len(is_line))
        has_tag = [cell.lower() in values if values else bool(cell) for cell in cells]
        return is_line & np.array(has_tag, np.bool_)

    utilities = {tag: are_tagged(tag, values) for tag, values in UTILITIES.items()}
    utilities = {tag: flags for tag, flags in utilities.items() if flags.any()}
    if len(utilities) > 1 and key == "existing":
        choices = " or ".join(f"{tag}={UTILITIES[tag][0]}" for tag in utilities)
        raise file.error(None, f"it has several utilities; choose with --existing-where {choices}")
    is_other = np.any([are_tagged(tag) for tag in ("power", *UNBUILT_KEYS, *OTHER_KEYS)], axis=0)
    is_other |= are_tagged("man_made")
    if utilities:
        is_kept = np.any(list(utilities.values()), axis=0)
    elif (is_line & ~is_other).any() or are_tagged("power").any():
        is_kept = is_line & ~is_other
    else:
        is_kept = are_tagged("highway")
    file.leave_out(
        int((is_other & ~is_kept).sum()), "line", "tagged as not built, or as something else"
    )
    untagged = int((is_line & ~is_other & ~is_kept).sum())
    file.leave_out(untagged, "line", "without the tags that the others have", is_doubtful=True)
    return np.asarray(is_kept)


def _are_supplying_points(columns: Columns, dimension: Ints, has_lines: bool) -> Flags:
    """Towers do not supply. An outline does, where the file has nothing else."""
    is_point = dimension == 0
    if "power" in columns:
        supplies = np.array([cell.lower() in SUPPLYING_POINTS for cell in columns["power"]])
        is_point &= supplies
        return np.asarray(is_point if has_lines else supplies & np.isin(dimension, (0, 2)))
    return np.asarray(is_point if has_lines or is_point.any() else dimension == 2)


def _layer_of_wkt(file: InputFile, purpose: Purpose) -> Layer | None:
    """None unless a column of the table holds lines as WKT."""
    if not file.is_zip and "LINESTRING" not in file.text.upper():
        return None
    table = table_for(file, SITE_ROLES, Hints())
    cells = [[str(row[at]) for row in table.rows] for at in range(len(table.header))]
    column = next((each for each in cells if any(map(WKT.match, each))), None)
    if column is None:
        return None
    found = list(map(WKT.match, column))
    shapes = shapely.from_wkt(np.array([each and each[2] for each in found], object), "ignore")
    if (row := first_true(shapely.is_missing(shapes) & (np.array(column) != ""))) is not None:
        raise file.error(table.lines[row], f"{column[row][:40]!r} is not the WKT of a line")
    codes = {each[1] for each in found if each is not None}
    if len(codes) > 1:
        raise file.error(None, "its geometries name different coordinate systems")
    crs = systems.PRESUMED if systems.fit_degrees(shapely.get_coordinates(shapes)) else None
    if (code := codes.pop()) is not None:
        crs = f"EPSG:{code}"
    by_heading = dict(zip(map(str, table.headings), cells, strict=False))
    fields = spellings_of(purpose.fields or (), by_heading)
    return Layer(shapes, {field: list(by_heading[key]) for field, key in fields.items()}, crs)


def _table_of_points(file: InputFile, options: Options, frame: Frame) -> Utility:
    hints = Hints(all_sites=True, crs=options.crs, decimal=options.decimal)
    sites = sheets.parse(file, hints).project
    xy, crs = sites.lon_lat, cast(str | None, systems.WGS84)
    if xy is None:
        xy, crs = sites.graph.coordinates, sites.crs
    assert xy is not None
    names = [""] * len(xy) if sites.is_numbered else list(map(str, sites.ids))
    file.note(counted(len(xy), "source"))
    return Utility((), systems.aligned(file, xy, crs, frame)[0], tuple(sites.names or names))
