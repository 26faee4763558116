"""Write xlsx workbooks. Strings are stored as text, so that none becomes a formula."""

import io
import logging
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from gmst_opt.core import limits
from gmst_opt.core.notes import listed
from gmst_opt.io.tables.workbooks import MOST_ROWS

Rows = Sequence[Sequence[Any]]
LONGEST_TEXT, MOST_COLUMNS = 32_767, 16_384
NARROWEST, WIDEST, SAMPLED_ROWS = 8, 60, 2000
# Only these columns get a format. Any other may hold years or codes.
AMOUNTS = re.compile("(^|_)(cost|length|distance|demand|load|source|count|sites|bound)$")
# The indent keeps a text apart from a number on its left.
INDENTED = {"align": "left", "indent": 1}
STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "heading": {"bold": True, "num_format": "@", **INDENTED},
    "right heading": {"bold": True, "num_format": "@", "align": "right"},
    "text": {"num_format": "@", **INDENTED},
    "left": INDENTED,
    "whole": {"num_format": "#,##0"},
    "two places": {"num_format": "#,##0.00"},
    "three places": {"num_format": "#,##0.000"},
}


class Exact(float):
    """XlsxWriter formats a number to 16 digits, and an instance needs 17 to keep its costs."""

    def __format__(self, form: str) -> str:
        return repr(float(self)).removesuffix(".0")


def render(sheets: Mapping[str, Rows], is_for_people: bool = False) -> bytes:
    """The first row of each sheet is its header. For people, amounts are shown rounded."""
    from xlsxwriter import Workbook

    for rows in sheets.values():
        limits.require_at_most(len(rows), MOST_ROWS, "rows of a sheet")
        limits.require_at_most(len(rows[0]), MOST_COLUMNS, "columns of a sheet")
    data = io.BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        formats = {name: book.add_format(style) for name, style in STYLES.items()}
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)  # each page holds all columns
            _fill(sheet, rows, formats, is_for_people)
    return data.getvalue()


def _fill(sheet: Any, rows: Rows, formats: Mapping[str, Any], is_for_people: bool) -> None:
    from xlsxwriter.utility import xl_rowcol_to_cell

    too_long = []
    for column, cells in enumerate(zip(*rows, strict=True)):
        sample = cells[:: 1 + len(cells) // SAMPLED_ROWS]
        style = _style(sample) if is_for_people else "plain"
        heading = "heading" if _has_text(sample) else "right heading"
        sheet.set_column(column, column, _width(sample, style))
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and cell:
                text = _shortened(cell)
                if text != cell:
                    too_long.append(xl_rowcol_to_cell(row, column))
                sheet.write_string(row, column, text, formats["text" if row else heading])
            elif cell not in (None, "") and math.isfinite(cell):
                sheet.write_number(row, column, Exact(cell), formats[style])
    if too_long:
        logging.getLogger(__name__).warning(
            "a cell of a workbook holds %s characters, so on the sheet %r the text of %s is cut",
            f"{LONGEST_TEXT:,}",
            sheet.name,
            listed(too_long),
        )


def _shortened(text: str) -> str:
    """Excel counts in UTF-16, where an emoji is two units. None is cut in half."""
    units = text.encode("utf-16-le", "surrogatepass")
    if len(units) <= 2 * LONGEST_TEXT:
        return text
    return units[: 2 * LONGEST_TEXT].decode("utf-16-le", "ignore")


def _has_text(cells: Sequence[Any]) -> bool:
    """Below the heading."""
    return any(isinstance(cell, str) and cell for cell in cells[1:])


def _style(cells: Sequence[Any]) -> str:
    """For the numbers of a column, from its heading and some of its cells."""
    numbers = [abs(cell) for cell in cells[1:] if isinstance(cell, int | float)]
    if _has_text(cells):
        return "left"
    if not numbers or not AMOUNTS.search(cells[0]) or 0 < max(numbers) < 0.01:
        return "plain"
    if all(number % 1 == 0 for number in numbers):
        return "whole"
    return "two places" if cells[0].endswith("cost") and max(numbers) >= 10 else "three places"


def _width(cells: Sequence[Any], style: str) -> int:
    form = {"whole": ",.0f", "two places": ",.2f", "three places": ",.3f"}.get(style, ".9g")
    texts = (
        cell if isinstance(cell, str) else format(cell, form) for cell in cells if cell is not None
    )
    return min(max(max(map(len, texts)) + 3, NARROWEST), WIDEST)
