"""From a table of sites, whatever file it came in, to an instance."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.core.instance import JUNCTION, assemble
from gmst_opt.core.validation import ItemError, checked_coordinates, checked_ids, first_true
from gmst_opt.io import systems
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.pricing import require_demands
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.decimals import parse_cells
from gmst_opt.io.tables.grid import Table
from gmst_opt.io.tables.headings import SITE_ROLES
from gmst_opt.io.tables.links import Links, links_in_file

PRICE = re.compile(r"cost|price|prize")
# How programs write that a position is unknown.
NO_NUMBER = {"", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "?"}
AXES = (("lon", "lat"), ("x", "y"))
SKIPPING = "; --skip-incomplete leaves such rows out"


def instance_of(name: str, table: Table, hints: Hints, links: Links | None = None) -> Parsed:
    links = links if hints.links is None else links_in_file(hints, table.source.encoding)
    if hints.junctions and (links is None or hints.forms_clusters):
        raise table.source.error(None, "--junctions needs a column of clusters, and --edges")
    columns, spellings = Columns(table, SITE_ROLES, hints), dict[str, str]()
    axes = _choose_columns(columns, needs_position=links is None)
    with table.source.locating(lambda row: table.lines[row]):
        left_out = _leave_out_incomplete(columns, axes)
        coordinates, metric, costs = _positions_and_costs(columns, axes)
        districts = None
        if hints.districts is not None:
            districts, kept = _districts(columns, coordinates, metric)
            left_out |= _leave_out(columns, ~kept)
            coordinates, costs = (None if a is None else a[kept] for a in (coordinates, costs))
        ids, names = _ids_and_names(columns, spellings)
        is_clustered = "cluster" in columns.place
        labels = columns.labels("cluster", {}, hints.junctions) if is_clustered else [1] * len(ids)
        clusters = districts or [None if label == "" else label for label in labels]
        instance = replace(
            assemble(name, ids, clusters, costs, coordinates, metric, junctions=hints.junctions),
            names=names,
            crs=None if table.crs is None or systems.is_wgs84(table.crs) else table.crs,
        )
        demands = (
            _demands(columns, instance.cluster_of != JUNCTION) if hints.reads_demands else None
        )
    if links is not None:
        instance = links(instance, spellings, left_out)
    elif (
        coordinates is not None
        and metric == "euclidean"
        and hints.metric is None
        and systems.look_like_degrees(coordinates)
    ):
        table.source.warn(
            "x and y look like degrees, but count as a plane; if they are longitude and latitude, "
            "add --metric great-circle or --crs EPSG:4326"
        )
    return Parsed(instance, is_clustered or bool(districts), _lacks_system(columns), demands)


def _positions_and_costs(
    columns: Columns, axes: Sequence[str]
) -> tuple[Floats | None, str, Floats | None]:
    table, hints = columns.table, columns.hints
    numbers = columns.numbers([*axes, *["cost"] * ("cost" in columns.place)])
    xy = numbers[:, :2] if axes else table.points
    if axes:
        table.crs = hints.crs if "x" in axes else None
        table.is_geographic = "lat" in axes
        if table.crs is not None and hints.metric in (None, "great-circle"):
            table.is_geographic = True
            xy = systems.converted(table.source, numbers[:, :2], table.crs, systems.WGS84)
    metric = "great-circle" if table.is_geographic else "euclidean"
    try:
        xy = None if xy is None else checked_coordinates(xy, metric)
    except ItemError as fault:
        if axes or not table.is_geographic or hints.crs is not None:
            raise
        advice = f"if the file has another coordinate system, {systems.ADVICE}"
        raise ItemError(f"{fault}; {advice}", fault.index) from None
    return xy, metric, numbers[:, -1] if "cost" in columns.place else None


def _demands(columns: Columns, is_site: Flags) -> Floats | None:
    if not columns.usual("demand"):
        return None
    columns.assign("demand", columns.usual("demand"))
    columns.require(["demand"])
    table, under = columns.table, f"under {columns.heading(columns.place['demand'])!r}"
    cells = [
        cell if is_site[row] else 0.0 for row, cell in enumerate(columns.cells("demand", True))
    ]
    if "" in cells:
        raise ItemError(
            f"the cell {under} is empty; a site with no demand needs 0", cells.index("")
        )
    try:
        demands = parse_cells(cells, columns.hints.decimal, table.usual_decimal)
        require_demands(demands)
    except ItemError as fault:
        raise ItemError(f"{under}, {fault}", fault.index) from None
    return demands


def _lacks_system(columns: Columns) -> bool:
    table, has_axes = columns.table, bool(columns.place.keys() & {"x", "lon"})
    return table.crs is None and columns.hints.metric is None and not has_axes


def _districts(columns: Columns, xy: Floats | None, metric: str) -> tuple[list[Hashable], Flags]:
    """The labels of the sites that lie in a polygon, and which those are."""
    table, hints = columns.table, columns.hints
    assert hints.districts is not None
    if xy is None or not len(xy):
        raise table.source.error(None, "--districts needs sites with positions")
    frame = systems.Frame(
        table.source, xy, metric != "euclidean", table.crs, hints.crs, _lacks_system(columns)
    )
    labels = hints.districts(frame)
    if None in labels and not hints.skip_incomplete:
        raise ItemError(f"it lies in no district{SKIPPING}", labels.index(None))
    kept = np.array([label is not None for label in labels])
    return [label for label in labels if label is not None], kept


def _choose_columns(columns: Columns, needs_position: bool) -> tuple[str, ...]:
    """Returns the roles of the position's columns."""
    hints, table = columns.hints, columns.table
    axes = _choose_axes(columns, needs_position)
    is_formed = hints.districts is not None or (hints.all_sites and not hints.junctions)
    wanted = [role for role in ("cluster", "cost")[is_formed:] if columns.usual(role)]
    is_formed |= hints.forms_clusters or hints.all_sites
    for role in wanted:
        columns.assign(role, columns.usual(role))
    if "cluster" not in wanted and not is_formed:
        wanted.append("cluster")
        columns.assign("cluster", _partitions(columns, columns.common("cluster")))
    advice = (
        ""
        if "cluster" in columns.place or is_formed
        else "For a table with no clusters, --all-sites joins every site, and --districts FILE, "
        "--clusters K or --grid MU forms them. "
    )
    if axes and not any(role in columns.place for role in axes):
        advice += "Positions may also be x and y, or give links with --edges. "
    columns.require([*wanted, *axes], advice)
    for heading in [] if "cost" in columns.place else filter(PRICE.search, table.header):
        table.source.warn(
            f"the column {heading!r} is not used; --cost-column makes it the sites' cost"
        )
    return axes


def _choose_axes(columns: Columns, needs_position: bool) -> tuple[str, ...]:
    named = [pair for pair in AXES if columns.hints.columns.keys() & set(pair)]
    if len(named) > 1:
        raise columns.header_error("name either x and y, or lat and lon")
    if not named and columns.table.points is not None:
        return ()
    begun = named or [pair for pair in AXES if any(map(columns.usual, pair))]
    fitting = {role: columns.usual(role) or columns.common(role) for pair in AXES for role in pair}
    whole = [pair for pair in AXES if all(len(fitting[role]) == 1 for role in pair)]
    if not begun and not needs_position:  # only for drawing, so a guess must not get in the way
        whole = [
            pair for pair in whole if all(_is_numeric(columns, fitting[role][0]) for role in pair)
        ]
        if not whole:
            return ()
    partly = [pair for pair in AXES if any(fitting[role] for role in pair)]
    axes = next(
        iter([pair for pair in begun if pair in whole] or named or whole or begun or partly),
        AXES[0],
    )
    if len(begun) > 1:
        columns.table.source.warn(
            f"there are both x, y and lat, lon; {', '.join(axes)} count, and flags name others"
        )
    for role in axes:
        columns.assign(role, fitting[role])
    return axes


def _is_numeric(columns: Columns, at: int) -> bool:
    try:
        return bool((np.abs(np.array(columns.column(at), np.float64)) < 1e15).all())
    except (TypeError, ValueError):
        return False


def _partitions(columns: Columns, found: Sequence[int]) -> list[int]:
    """One column for each way to divide the rows, such as a state's name rather than its code.
    A column that is the same throughout counts only if there is no other."""
    by_partition: dict[tuple[int, ...], int] = {}
    for at in sorted(found, key=lambda at: -sum(len(str(cell)) for cell in columns.column(at))):
        numbers: dict[str, int] = {}
        by_partition.setdefault(
            tuple(numbers.setdefault(str(cell), len(numbers)) for cell in columns.column(at)), at
        )
    return sorted(
        [at for partition, at in by_partition.items() if any(partition)] or by_partition.values()
    )


def _leave_out_incomplete(columns: Columns, axes: Sequence[str]) -> set[Hashable]:
    """Returns the labels that links may use for the rows left out."""
    table, skips = columns.table, columns.hints.skip_incomplete
    table.row_ids = table.row_ids or [str(row + 1) for row in range(len(table.rows))]
    lacking: Flags = np.zeros(len(table.rows), np.bool_)
    if not axes and table.points is not None:
        lacking = np.isnan(table.points.sum(axis=1))
        if not skips and (row := first_true(lacking)) is not None:
            raise table.source.error(table.lines[row], f"it has no position{SKIPPING}")
    for role in [
        *axes,
        *["cluster"] * ("cluster" in columns.place and not columns.hints.junctions),
    ]:
        cells = columns.cells(role, skips, SKIPPING)
        if skips:
            blanks = {""} if role == "cluster" else NO_NUMBER
            lacking |= np.array(
                [isinstance(cell, str) and cell.lower() in blanks for cell in cells], np.bool_
            )
    return _leave_out(columns, lacking)


def _leave_out(columns: Columns, lacking: Flags) -> set[Hashable]:
    if not lacking.any():
        return set()
    table, rows = columns.table, np.flatnonzero(lacking).tolist()
    table.source.warn(
        f"{len(rows)} of {len(lacking)} rows lack a position or a cluster, and are left out"
    )
    places = [*columns.usual("id"), *columns.usual("name"), *columns.common("name")]
    labels = {table.label_of(table.rows[row][at]) for row in rows for at in places}
    labels |= {table.row_ids[row] for row in rows}
    table.keep(~lacking)
    return labels


def _ids_and_names(
    columns: Columns, spellings: dict[str, str]
) -> tuple[Sequence[Hashable], tuple[str, ...] | None]:
    """A column of ids must identify the sites. One of names does so if none is repeated."""
    table, found = columns.table, columns.usual("id")
    is_id = bool(found) and ("id" in columns.hints.columns or table.header[found[0]] == "id")
    if is_id and "id" not in columns.hints.columns and len(found) == 1:
        values = set(map(str, columns.column(found[0])))
        is_id = values != {""} and (len(values) != 1 or len(table.rows) == 1)
    if is_id:
        columns.assign("id", found)
        columns.require(["id"])
    usual, names = [at for at in columns.usual("name") if at != columns.place.get("id")], None
    if places := usual or columns.common("name"):
        columns.place["name"] = places[0]
        names = tuple(
            " ".join(str(table.label_of(cell)).split()) for cell in columns.column(places[0])
        )
    if is_id:
        return checked_ids(columns.labels("id", spellings), len(table.rows)), names
    if not table.ids_go_first and (usual or (names and not table.has_own_ids)):
        labels = columns.labels("name", spellings, may_be_empty=True)
        if "" not in labels and len(set(labels)) == len(labels):
            return checked_ids(labels, len(labels)), None
    return checked_ids(table.row_ids, len(table.rows)), names
