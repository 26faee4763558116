"""The columns of a table of sites that go through to the tables of a plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.io.tables.clusters import source_rows
from gmst_opt.io.tables.columns import Columns, under
from gmst_opt.io.tables.decimals import doubt_about, parse_cells
from gmst_opt.io.tables.workbooks import PaddedNumber, label_of
from gmst_opt.project.pricing import require_demands
from gmst_opt.project.project import SiteColumns

# A plan's tables have these already, if the user's heading is the role's own name.
HELD = ("id", "name", "cluster", "lat", "lon", "demand")
MOST_DIGITS = 15  # that a spreadsheet keeps


def own_columns(columns: Columns, demands: Floats | None) -> SiteColumns:
    table, cells = columns.table, dict[str, list[Any]]()
    held = {at for role, at in columns.place.items() if role in HELD and table.header[at] == role}
    untyped = set()
    for at in range(len(table.header)):
        if at not in held and table.header[at] and table.header[at] not in table.hidden:
            heading = columns.heading(at)
            if heading in cells:
                heading += f" ({at + 1})"
            cells[heading] = columns.column(at)
            if at in table.untyped:
                untyped.add(heading)
    if table.file.unit == "line":  # an apostrophe may keep a spreadsheet from seeing a formula
        cells = {heading: list(map(table.label_of, each)) for heading, each in cells.items()}
    return SiteColumns(cells, untyped, demands)


def plain_demands(columns: Columns) -> Floats | None:
    """Those that no price needs. Raises `InputError` if their column leaves any doubt."""
    found = columns.usual("demand") or columns.common("demand")
    found = [at for at in found if columns.table.header[at] not in columns.table.hidden]
    if len(found) > 1:
        rivals = " and ".join(repr(columns.heading(at)) for at in found)
        raise columns.header_error(f"{rivals} could each be the demand; --demand-column names one")
    if not found:
        return None
    table, heading = columns.table, columns.heading(found[0])
    cells = [0.0 if cell == "" else cell for cell in columns.column(found[0])]
    for row in source_rows(columns).values():  # a plant may state its output as a negative demand
        if not str(cells[row])[0].isdigit():
            cells[row] = 0.0
    with table.file.locating(table.lines.__getitem__), under(heading):
        mark = columns.mark_for(cells)
        demands = parse_cells(cells, mark)
        require_demands(demands)
        if columns.hints.decimal != mark and (
            doubt := doubt_about(cells, mark, table.usual_decimal)
        ):
            raise doubt
    columns.place["demand"] = found[0]
    return demands


def as_typed(cells: Sequence[Any], is_untyped: bool) -> list[Any]:
    """Text, numbers and None. Text becomes numbers only in a column that `is_untyped`, and only if
    all of it reads the same afterwards, which 007 and 1.10 would not."""
    values = [_plain(cell) for cell in cells]
    if not is_untyped:
        return values
    try:
        return [_plain(_number(value)) if isinstance(value, str) else value for value in values]
    except ValueError:
        return values


def _plain(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, PaddedNumber):
        return label_of(cell)
    if isinstance(cell, float) and np.isfinite(cell):
        return int(cell) if cell.is_integer() and abs(cell) <= limits.MAGNITUDE else cell
    return cell if type(cell) is int else None if cell is None or str(cell) == "" else str(cell)


def _number(text: str) -> float:
    number = float(text) if "." in text else int(text)
    if str(number) != text or len(text.lstrip("-0.").replace(".", "")) > MOST_DIGITS:
        raise ValueError
    return number
