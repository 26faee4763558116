"""The links between sites: a table of `from`, `to` and `cost`, or a matrix with labels."""

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints, first_true
from gmst_opt.core.checks import ItemError
from gmst_opt.core.notes import counted, listed
from gmst_opt.io.foreign import require_not_foreign
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints, note_links
from gmst_opt.io.tables.columns import Columns, table_for
from gmst_opt.io.tables.decimals import (
    doubt_about,
    evident_mark,
    parse_cells,
    presumed_mark,
    without_currency,
)
from gmst_opt.io.tables.headings import LINK_ROLES, normalised
from gmst_opt.io.tables.table import Table, read_table
from gmst_opt.project.assembly import with_junctions
from gmst_opt.project.links import cheapest_parallels, checked_edges, warn_of_zeros
from gmst_opt.project.project import Project

Links = Callable[[Project, dict[str, str], set[Hashable]], Project]
"""Gives an instance its edges, given the spellings of its sites and those that were left out."""
# How a matrix says that two sites have no link.
NO_LINK = {"", "inf", "infinity", "na", "n/a", "nan", "null", "-"}


def links_in_file(hints: Hints, sites: InputFile) -> Links:
    assert hints.edges is not None
    file = InputFile(Path(hints.edges), sites.encoding, None, sites.notes, sites.is_literal)
    return partial(_read, file, hints)


def _read(
    file: InputFile,
    hints: Hints,
    sites: Project,
    spellings: dict[str, str],
    left_out: set[Hashable],
) -> Project:
    require_not_foreign(file)
    table = table_for(file, LINK_ROLES, hints)
    columns = Columns(table, LINK_ROLES, hints)
    if not all(columns.usual(role) or columns.common(role) for role in ("from", "to")):
        known = {normalised(label) for label in (*sites.ids, *(sites.names or ()), *left_out)}
        grid = read_table(
            file, lambda row: len(row) * known.issuperset(filter(None, row[1:])) * any(row[1:])
        )
        if len(grid.header) > 2 and known.issuperset(grid.header[1:]):
            return _from_matrix(grid, hints, sites, left_out)
        if not hints.junctions and (matrix := _matrix_among_others(file, known)) is not None:
            return _from_matrix(matrix, hints, sites, left_out)
        if hints.junctions and table.header[1:] == [
            normalised(table.label_of(row[0])) for row in table.rows
        ]:
            return _from_matrix(table, hints, sites, left_out)
    return from_table(table, hints, sites, spellings, left_out)


def _matrix_among_others(file: InputFile, known: set[str]) -> Table | None:
    """A matrix whose labels are not its first column, or that has columns of other things."""
    table = read_table(file, lambda row: sum(cell in known for cell in row))
    of_sites = [at for at, heading in enumerate(table.header) if heading in known]
    others = [at for at in range(len(table.header)) if at not in of_sites]
    of_labels = [
        at
        for at in others
        if all(normalised(table.label_of(row[at])) in known for row in table.rows)
    ]
    if len(of_sites) <= len(others) or not of_labels or not table.rows:
        return None
    unused = [repr(table.headings[at]) for at in others if at != of_labels[0]]
    file.leave_out(len(unused), "column", f"headed by no site: {listed(unused)}", is_doubtful=True)
    order = [of_labels[0], *of_sites]
    header, headings, *rows = (
        [row[at] for at in order] for row in (table.header, table.headings, *table.rows)
    )
    return replace(table, header=header, headings=headings, rows=list(rows))


def from_table(
    table: Table,
    hints: Hints,
    sites: Project,
    spellings: dict[str, str],
    left_out: set[Hashable],
    has_parallels: bool = False,
) -> Project:
    """With `has_parallels`, rows with the same ends are different links, not one link twice."""
    columns = Columns(table, LINK_ROLES, hints)
    for role in LINK_ROLES:
        columns.assign(role, columns.usual(role) or columns.common(role))
    columns.require(list(LINK_ROLES))
    columns.describe()
    with table.file.locating(table.lines.__getitem__):
        tails, heads = (columns.labels(role, spellings) for role in ("from", "to"))
        sites = _with_junctions(sites, [*tails, *heads], left_out) if hints.junctions else sites
        sides = [_positions(sites, labels, left_out) for labels in (tails, heads)]
        ends, costs = np.column_stack(sides), columns.numbers("link-cost")
        _drop_strays(table.file, ends)
        if not has_parallels:
            return note_links(
                table.file, ends, _linked(sites, ends, costs, hints), hints.merge_links
            )
    with table.file.locating():
        linked = _linked(sites, *cheapest_parallels(ends, costs), hints)
    return note_links(table.file, ends, linked, hints.merge_links)


def _drop_strays(file: InputFile, ends: Ints) -> None:
    """A link to a site that was left out is marked with -1, and goes like a loop."""
    is_stray = (ends < 0).any(axis=1)
    file.leave_out(int(is_stray.sum()), "link", "to sites that are left out")
    ends[is_stray] = -1


def _from_matrix(
    table: Table,
    hints: Hints,
    sites: Project,
    left_out: set[Hashable],
) -> Project:
    file, width = table.file, len(table.header) - 1
    labels = [table.label_of(cell) for cell in table.headings[1:]]
    sites = _with_junctions(sites, labels, left_out) if hints.junctions else sites
    with file.locating(lambda _: table.header_line):
        heads = _positions(sites, labels, left_out)
    with file.locating(table.lines.__getitem__):
        tails = _positions(sites, [table.label_of(row[0]) for row in table.rows], left_out)
    cells = [cell for row in table.rows for cell in row[1:]]
    filled = [
        at
        for at, cell in enumerate(cells)
        if not isinstance(cell, str) or cell.lower() not in NO_LINK
    ]
    with file.locating(lambda at: table.lines[filled[at] // width]):
        cells = [cells[at] for at in filled]
        mark = evident_mark(cells) or hints.decimal or presumed_mark(cells, table.usual_decimal)
        costs = parse_cells(without_currency(cells), mark)
        if hints.decimal != mark and (doubt := doubt_about(cells, mark, table.usual_decimal)):
            file.doubt(str(doubt), table.lines[filled[doubt.index] // width])
        rows, places = np.divmod(np.array(filled, np.int64), width)
        ends = np.column_stack([tails[rows], heads[places]])
        _drop_strays(file, ends)
        project = _linked(sites, ends, costs, hints)
    table.describe()
    file.note(f"a matrix of {counted(len(project.graph.listed_edges()[1]), 'link')}")
    warn_of_zeros(sites.graph.cluster_of, *project.graph.listed_edges(), "leave those cells empty")
    return project


def _linked(sites: Project, ends: Ints, costs: Floats, hints: Hints) -> Project:
    ends, costs = checked_edges(ends, costs, sites.ids, hints.merge_links)
    return sites.with_graph(edges=ends, edge_costs=costs)


def _with_junctions(sites: Project, labels: Sequence[Hashable], left_out: set[Hashable]) -> Project:
    """With a junction for each label that is no site's."""
    added = [
        label
        for label in dict.fromkeys(labels)
        if label not in left_out and not sites.vertices_called(label)
    ]
    if not added:
        return sites
    if sites.graph.coordinates is not None:
        logging.getLogger(__name__).warning(
            "junctions such as %r have no position, so pictures use none; to place them, list "
            "them among the sites with an empty cluster",
            added[0],
        )
    limits.require_at_most(len(sites.ids) + len(added), limits.VERTICES, "vertices")
    return with_junctions(sites, added, None)


def _positions(sites: Project, labels: Sequence[Hashable], left_out: set[Hashable]) -> Ints:
    """-1 for a site that was left out."""
    known = dict.fromkeys(left_out, -1) | sites.positions
    found = np.empty(len(labels), np.int64)
    for at, label in enumerate(labels):
        if label not in known:
            try:
                known[label] = sites.find_vertex(label)
            except ItemError as fault:
                raise ItemError(f"an edge names {fault}", at) from None
        found[at] = known[label]
    return found


def read_pairs(file: InputFile, sites: Project) -> Ints:
    """The ends of the links in a table of `from` and `to`."""
    roles = {role: LINK_ROLES[role] for role in ("from", "to")}
    require_not_foreign(file)
    columns = Columns(table_for(file, roles, Hints()), roles, Hints())
    if not all(columns.assign(role, columns.usual(role) or columns.common(role)) for role in roles):
        raise columns.header_error(
            "a table of existing or available links needs the columns from and to, or lines as WKT"
        )
    with file.locating(columns.table.lines.__getitem__):
        tails, heads = (_positions(sites, columns.labels(role, {}), set()) for role in roles)
    if (row := first_true(tails == heads)) is not None:
        cause = f"a link joins {sites.ids[tails[row]]!r} to itself"
        raise file.error(columns.table.lines[row], cause)
    return np.column_stack([tails, heads])
