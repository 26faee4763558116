"""From a table of sites, whatever file it came in, to a project."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, first_true
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import listed
from gmst_opt.io import systems
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.tables.clusters import (
    check_namesakes,
    fill_source_rows,
    guessed_columns,
    is_id,
    merge_repeated_sites,
    source_rows,
)
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.headings import IN_DEGREES, IN_LENGTHS, SITE_ROLES
from gmst_opt.io.tables.links import Links, links_in_file
from gmst_opt.io.tables.own_columns import own_columns, plain_demands
from gmst_opt.io.tables.shapes import place_wkt, wkt_columns
from gmst_opt.io.tables.table import Table
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.assembly import assemble
from gmst_opt.project.pricing import require_demands, require_skip_costs
from gmst_opt.project.validation import Several, checked_coordinates, checked_ids

PRICE = re.compile(r"cost|price|prize")
# How programs write that a position is unknown.
NO_NUMBER = {"", "na", "n/a", "#n/a", "nan", "null", "none", "\\n", "-", "?"}
AXES = (("lon", "lat"), ("x", "y"))
SKIPPING = "; --skip-incomplete leaves such rows out"


def project_of_table(name: str, table: Table, hints: Hints, links: Links | None = None) -> Parsed:
    links = links if hints.edges is None else links_in_file(hints, table.file)
    if hints.junctions and (links is None or hints.forms_clusters):
        raise table.file.error(None, "--junctions needs a column of clusters, and --edges")
    columns, spellings = Columns(table, SITE_ROLES, hints), dict[str, str]()
    axes = _choose_columns(columns, needs_position=links is None)
    with table.file.locating(lambda row: table.lines[row]):
        unlisted = fill_source_rows(columns)
        left_out = _leave_out_incomplete(columns, axes)
        several = merge_repeated_sites(columns)
        coordinates, metric, costs = _positions_and_costs(columns, axes)
        districts, outlines = None, tuple[Floats, ...]()
        if hints.districts_at is not None:
            districts, kept, outlines = _districts(columns, coordinates, metric, unlisted)
            left_out |= _leave_out(columns, ~kept, "in no district")
            coordinates, costs = (None if a is None else a[kept] for a in (coordinates, costs))
        ids, names = _ids_and_names(columns, spellings)
        is_clustered = "cluster" in columns.place
        labels = columns.labels("cluster", {}, hints.junctions) if is_clustered else [1] * len(ids)
        clusters = districts or [None if label == "" else label for label in labels]
        if several:
            pairs = zip(table.lines, clusters, strict=True)
            clusters = [Several(several[line]) if line in several else own for line, own in pairs]
        project = replace(
            assemble(name, ids, clusters, costs, coordinates, metric, junctions=hints.junctions),
            names=names,
            is_numbered=links is None and _are_row_numbers(columns, ids),
            districts=outlines,
            crs=None if table.crs is None or systems.is_wgs84(table.crs) else table.crs,
        )
        demands = None
        if "demand" in columns.place:
            demands = _demands(columns, project.graph.cluster_of != JUNCTION)
        skips = _skip_costs(columns) if "skip-cost" in columns.place else None
    loads, doubt = demands, None
    if demands is None:
        try:
            loads = plain_demands(columns)
        except InputError as fault:
            doubt = fault
    project = replace(project, columns=own_columns(columns, loads))
    columns.describe()
    if is_clustered:
        check_namesakes(columns, labels)
    if links is not None:
        project = links(project, spellings, left_out)
    parsed = Parsed(
        project,
        is_clustered or bool(districts),
        _lacks_system(columns),
        demands,
        skips,
        unlisted,
        doubt,
    )
    is_unplaced = metric == "euclidean" and hints.metric is None and table.crs is None
    if links is not None or coordinates is None or not is_unplaced:
        return parsed
    headings = [table.header[columns.place[axis]] for axis in axes]
    return parsed._replace(
        says_degrees=bool(headings) and all(map(IN_DEGREES.search, headings)),
        looks_like_degrees=systems.look_like_degrees(coordinates)
        and not any(map(IN_LENGTHS.search, headings)),
    )


def _positions_and_costs(
    columns: Columns, axes: Sequence[str]
) -> tuple[Floats | None, str, Floats | None]:
    table, hints = columns.table, columns.hints
    xy, costs = table.points, None
    if axes:
        xy = np.column_stack([columns.numbers(role) for role in axes])
        # Degrees cannot be in a projected system, which is then meant for another file.
        table.crs = hints.crs if "x" in axes or systems.is_geographic(hints.crs) else None
        table.is_geographic = "lat" in axes
        if table.crs is not None and hints.metric in (None, "great-circle"):
            table.is_geographic = True
            xy = systems.converted(table.file, xy, table.crs, systems.WGS84)
    metric = "great-circle" if table.is_geographic else "euclidean"
    try:
        xy = None if xy is None else checked_coordinates(xy, metric)
    except ItemError as fault:
        if axes or not table.is_geographic or hints.crs is not None:
            raise
        advice = f"if the file has another coordinate system, {systems.ADVICE}"
        raise ItemError(f"{fault}; {advice}", fault.index) from None
    if "cost" in columns.place:
        if (row := first_true(_lack_costs(columns))) is not None:
            table.file.doubt(
                "its cost is empty; write 0 if the site is free, or remove it", table.lines[row]
            )
        costs = columns.numbers("cost", may_be_empty=True)
    return xy, metric, costs


def _lack_costs(columns: Columns) -> Flags:
    """As zero, a cost that nobody knows would make that site the hub. A junction needs none."""
    is_empty = np.array([cell == "" for cell in columns.cells("cost", may_be_empty=True)], np.bool_)
    if columns.hints.junctions and "cluster" in columns.place:
        is_empty &= np.array([cell != "" for cell in columns.cells("cluster", may_be_empty=True)])
    return is_empty


def _demands(columns: Columns, is_site: Flags) -> Floats:
    under = f"under {columns.heading(columns.place['demand'])!r}"
    is_empty = np.array([cell == "" for cell in columns.cells("demand", True)], np.bool_)
    if (row := first_true(is_empty & is_site)) is not None:
        raise ItemError(f"the cell {under} is empty; a site with no demand needs 0", row)
    demands = np.where(is_site, columns.numbers("demand", may_be_empty=True), 0.0)
    try:
        require_demands(demands)
    except ItemError as fault:
        raise ItemError(f"{under}, {fault}", fault.index) from None
    return demands


def _skip_costs(columns: Columns) -> Floats:
    costs = columns.numbers("skip-cost", may_be_empty=True)
    try:
        require_skip_costs(costs)
    except ItemError as fault:
        heading = columns.heading(columns.place["skip-cost"])
        raise ItemError(f"under {heading!r}, {fault}", fault.index) from None
    return np.where([cell == "" for cell in columns.cells("skip-cost", True)], np.inf, costs)


def _lacks_system(columns: Columns) -> bool:
    table, has_axes = columns.table, bool(columns.place.keys() & {"x", "lon"})
    return table.crs is None and columns.hints.metric is None and not has_axes


def _districts(
    columns: Columns, xy: Floats | None, metric: str, unlisted: list[Hashable]
) -> tuple[list[Hashable], Flags, tuple[Floats, ...]]:
    """The labels of the sites that lie in a polygon, which those are, and the outlines.

    A source that lies in none borrows a label, and is added to the `unlisted`.
    """
    table, hints = columns.table, columns.hints
    assert hints.districts_at is not None
    if xy is None or not len(xy):
        raise table.file.error(None, "--districts needs sites with positions")
    frame = systems.Frame(
        table.file, xy, metric != "euclidean", table.crs, hints.crs, _lacks_system(columns)
    )
    labels, outlines = hints.districts_at(frame)
    for site, row in source_rows(columns).items():
        if labels[row] is None:
            labels[row] = next((label for label in labels if label is not None), None)
            unlisted.append(site)
    if None in labels and not hints.skip_incomplete:
        raise ItemError(f"it lies in no district{SKIPPING}", labels.index(None))
    kept = np.array([label is not None for label in labels])
    return [label for label in labels if label is not None], kept, outlines


def _choose_columns(columns: Columns, needs_position: bool) -> tuple[str, ...]:
    """Returns the roles of the position's columns."""
    hints, table = columns.hints, columns.table
    axes = _choose_axes(columns, needs_position)
    is_formed = hints.districts_at is not None or (hints.all_sites and not hints.junctions)
    wanted = [role for role in ("cluster", "cost")[is_formed:] if columns.usual(role)]
    is_formed |= hints.forms_clusters or hints.all_sites
    for role in wanted:
        columns.assign(role, columns.usual(role))
    if "cluster" not in wanted and not is_formed:
        wanted.append("cluster")
        columns.assign("cluster", guessed_columns(columns))
    if hints.reads_demands and (found := columns.usual("demand") or columns.common("demand")):
        wanted.append("demand")
        columns.assign("demand", found)
    advice = (
        ""
        if "cluster" in columns.place or is_formed
        else "For a table with no clusters, --all-sites joins every site, and --districts FILE, "
        "--clusters K or --grid MU forms them. "
    )
    if axes and not any(role in columns.place for role in axes):
        advice += "Positions may also be x and y or WKT, or give links with --edges. "
    columns.require([*wanted, *axes], advice)
    prices = [table.header[at] for at in columns.unused() if PRICE.search(table.header[at])]
    if prices and "cost" not in columns.place:
        verb = "is" if len(prices) == 1 else "are"
        table.file.warn(
            f"{listed(map(repr, prices))} {verb} not used; --cost-column names the sites' cost"
        )
    return axes


def _choose_axes(columns: Columns, needs_position: bool) -> tuple[str, ...]:
    named = [pair for pair in AXES if columns.hints.columns.keys() & set(pair)]
    if len(named) > 1:
        raise columns.header_error("name either x and y, or lat and lon")
    if "geometry" in columns.place:
        if named:
            raise columns.header_error("name either a column of geometry, or those of coordinates")
        place_wkt(columns)
    if not named and columns.table.points is not None:
        return ()
    begun = named or [pair for pair in AXES if any(map(columns.usual, pair))]
    fitting = {role: columns.usual(role) or columns.common(role) for pair in AXES for role in pair}
    whole = [pair for pair in AXES if all(len(fitting[role]) == 1 for role in pair)]
    if not named and not whole and (found := wkt_columns(columns)):
        columns.assign("geometry", found)
        columns.require(["geometry"])
        place_wkt(columns)
        return ()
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
    for role in axes:
        columns.assign(role, fitting[role])
    return axes


def _is_numeric(columns: Columns, at: int) -> bool:
    try:
        return bool((np.abs(np.array(columns.column(at), np.float64)) < 1e15).all())
    except (TypeError, ValueError):
        return False


def _leave_out_incomplete(columns: Columns, axes: Sequence[str]) -> set[Hashable]:
    """Returns the labels that links may use for the rows left out."""
    table, skips = columns.table, columns.hints.skip_incomplete
    table.row_ids = table.row_ids or [str(row + 1) for row in range(len(table.rows))]
    lacking: Flags = np.zeros(len(table.rows), np.bool_)
    if not axes and table.points is not None:
        lacking = np.isnan(table.points.sum(axis=1))
        if not skips and (row := first_true(lacking)) is not None:
            raise table.file.error(table.lines[row], f"it has no position{SKIPPING}")
    needed = {columns.place[role]: NO_NUMBER for role in axes}
    if "cluster" in columns.place and not columns.hints.junctions:
        needed |= {at: {""} for at in columns.places("cluster")}
    for at, blanks in needed.items():
        cells = columns.cells_at(at, skips, SKIPPING)
        if skips:
            lacking |= np.array(
                [isinstance(cell, str) and cell.lower() in blanks for cell in cells], np.bool_
            )
    return _leave_out(columns, lacking, "without a position or a cluster")


def _leave_out(columns: Columns, lacking: Flags, why: str) -> set[Hashable]:
    if not lacking.any():
        return set()
    table, rows = columns.table, np.flatnonzero(lacking).tolist()
    places = [*columns.usual("id"), *columns.usual("name"), *columns.common("name")]
    labels = {table.label_of(table.rows[row][at]) for row in rows for at in places}
    labels |= {table.row_ids[row] for row in rows}
    table.leave_out(lacking, f"of {len(lacking):,}, {why}", is_doubtful=True)
    return labels


def _are_row_numbers(columns: Columns, ids: Sequence[Hashable]) -> bool:
    """Whether the ids stand in no column, and only count the rows or the features."""
    table = columns.table
    is_borrowed = "id" not in columns.place and not (table.has_own_ids or table.ids_go_first)
    return is_borrowed and list(ids) == table.row_ids


def _ids_and_names(
    columns: Columns, spellings: dict[str, str]
) -> tuple[Sequence[Hashable], tuple[str, ...] | None]:
    """A column of ids must identify the sites. One of names does so if none is repeated."""
    table, found = columns.table, columns.usual("id")
    has_ids = bool(found) and is_id(columns, found[0])
    if has_ids and "id" not in columns.hints.columns and len(found) == 1:
        values = set(map(str, columns.column(found[0])))
        has_ids = values != {""} and (len(values) != 1 or len(table.rows) == 1)
    if has_ids:
        columns.assign("id", found)
        columns.require(["id"])
    usual, names = [at for at in columns.usual("name") if at != columns.place.get("id")], None
    if places := usual or columns.common("name"):
        columns.place["name"] = places[0]
        names = tuple(
            " ".join(str(table.label_of(cell)).split()) for cell in columns.column(places[0])
        )
    if has_ids:
        return checked_ids(columns.labels("id", spellings), len(table.rows)), names
    if not table.ids_go_first and (usual or (names and not table.has_own_ids)):
        labels = columns.labels("name", spellings, may_be_empty=True)
        if "" not in labels and len(set(labels)) == len(labels):
            return checked_ids(labels, len(labels)), None
    return checked_ids(table.row_ids, len(table.rows)), names
