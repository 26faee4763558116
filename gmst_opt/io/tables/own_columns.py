"""The columns of a table of sites that go through to the tables of a plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.decimals import doubt_about, evident_mark, parse_cells
from gmst_opt.io.tables.workbooks import PaddedNumber, label_of
from gmst_opt.project.project import SiteColumns

# A plan's tables have these already, if the user's heading is the role's own name.
HELD = ("id", "name", "cluster", "lat", "lon", "demand")
MOST_DIGITS = 15  # that a spreadsheet keeps


def own_columns(columns: Columns, demands: Floats | None) -> SiteColumns:
    table, cells = columns.table, dict[str, list[Any]]()
    held = {at for role, at in columns.place.items() if role in HELD and table.header[at] == role}
    untyped = set()
    for at in range(len(table.header)):
        if at not in held and table.header[at]:
            heading = columns.heading(at)
            if heading in cells:
                heading += f" ({at + 1})"
            cells[heading] = columns.column(at)
            if at in table.untyped:
                untyped.add(heading)
    if table.file.unit == "line":  # an apostrophe may keep a spreadsheet from seeing a formula
        cells = {heading: list(map(table.label_of, each)) for heading, each in cells.items()}
    return SiteColumns(cells, untyped, _plain_demands(columns) if demands is None else demands)


def _plain_demands(columns: Columns) -> Floats | None:
    """Where no price needs them, demands count only if their column leaves no doubt."""
    if len(found := columns.usual("demand")) != 1:
        return None
    cells = [0.0 if cell == "" else cell for cell in columns.column(found[0])]
    try:
        mark = evident_mark(cells, True) or columns.decimal_mark
        demands = parse_cells(cells, mark)
    except InputError:
        return None
    is_sound = ((demands >= 0) & (demands <= limits.MAGNITUDE)).all()
    return demands if is_sound and not doubt_about(cells, mark) else None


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
