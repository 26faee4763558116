"""Write xlsx workbooks. Strings are stored as text, so that none becomes a formula."""

import io
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gmst_opt.core import limits
from gmst_opt.core.notes import listed
from gmst_opt.io.tables.workbooks import MOST_ROWS

Rows = Sequence[Sequence[Any]]
LONGEST_TEXT, MOST_COLUMNS = 32_767, 16_384
NARROWEST, WIDEST, SAMPLED_ROWS = 8, 60, 2000
WIDEST_FIGURE = 24  # a spreadsheet shows #### for a number that does not fit
# Only these columns get a format. Any other may hold years or codes.
AMOUNTS = re.compile("(^|_)(cost|length|distance|demand|load|source|count|sites|bound|price)$")
NUMBER_FORMATS = {"whole": "#,##0", "two places": "#,##0.00", "three places": "#,##0.000"}
# Each page holds all columns.
PAGE_SETUP = {"landscape": True, "fit_to_pages": (1, 0)}


def render(
    sheets: Mapping[str, Rows],
    is_for_people: bool = False,
    charts: dict[str, Any] | None = None,
    summary: str | None = None,
) -> bytes:
    """The first row of each sheet is its header. For people, amounts are shown rounded.

    `charts` has a list for some sheets, in the library's own terms. The sheet `summary` has a
    name and a figure in each row, so its formats go by row.
    """
    # It binds XlsxWriter's port to Rust. In Python, a plan of 100,000 houses would take 40 s.
    from rustpy_xlsxwriter import Format, write_worksheets

    records: list[Any] = []
    widths, formats = dict[str, Any](), dict[str, Any]()
    for title, rows in sheets.items():
        limits.require_at_most(len(rows), MOST_ROWS, "rows of a sheet")
        limits.require_at_most(len(rows[0]), MOST_COLUMNS, "columns of a sheet")
        samples = list(zip(*rows[:: 1 + len(rows) // SAMPLED_ROWS], strict=True))
        styles = [_style(sample) if is_for_people else "plain" for sample in samples]
        widths[title] = list(map(_width, samples, styles))
        formats[title] = [_formatted(Format(), style) for style in styles]
        records.append((title, _records(title, rows)))
    row_formats = {}
    if summary is not None:
        del formats[summary]  # they would override those of the rows
        widths[summary][1] = max(widths[summary][1], WIDEST_FIGURE)
        row_formats[summary] = {
            row: _formatted(Format(), _style_of_figure(figure)).set_align("left")
            for row, (_, figure) in enumerate(sheets[summary][1:], start=1)
        }
    data = io.BytesIO()
    write_worksheets(
        records,
        data,
        freeze_panes={"general": {"row": 1}},
        column_widths=widths,
        column_formats=formats,
        row_formats=row_formats,
        header_format=dict.fromkeys(sheets, Format().set_bold().set_align("center")),
        page_setup=dict.fromkeys(sheets, PAGE_SETUP),
        charts=charts,
    )
    return data.getvalue()


def _formatted(form: Any, style: str) -> Any:
    if style == "left":  # the indent keeps a text apart from a number on its left
        return form.set_align("left").set_indent(1)
    return form.set_num_format(NUMBER_FORMATS.get(style, "General"))


def _records(title: str, rows: Rows) -> Iterator[dict[str, Any]]:
    """A sheet without rows gets an empty one, which brings its header."""
    header, columns = rows[0], [list(cells) for cells in zip(*rows[1:], strict=True)]
    too_long = []
    for heading, cells in zip(header, columns, strict=False):
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and len(cell) > LONGEST_TEXT // 2:
                cells[row] = _shortened(cell)
                if cells[row] != cell:
                    too_long.append(f"{heading!r} in row {row + 2}")
    if too_long:
        logging.getLogger(__name__).warning(
            "a cell of a workbook holds %s characters, so on the sheet %r the text of %s is cut",
            f"{LONGEST_TEXT:,}",
            title,
            listed(too_long),
        )
    body = zip(*columns, strict=True) if columns else [[None] * len(header)]
    return (dict(zip(header, row, strict=True)) for row in body)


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
    if not numbers or not AMOUNTS.search(cells[0]):
        return "plain"
    return _style_of_amounts(numbers, "two places" if cells[0].endswith("cost") else "three places")


def _style_of_figure(figure: Any) -> str:
    if isinstance(figure, str):
        return "plain"
    return _style_of_amounts([abs(figure)], "two places")


def _style_of_amounts(sizes: Sequence[float], from_ten_on: str) -> str:
    if 0 < max(sizes) < 0.01:
        return "plain"
    if all(size % 1 == 0 for size in sizes):
        return "whole"
    return from_ten_on if max(sizes) >= 10 else "three places"


def _width(cells: Sequence[Any], style: str) -> float:
    form = {"whole": ",.0f", "two places": ",.2f", "three places": ",.3f"}.get(style, ".9g")
    texts = (
        cell if isinstance(cell, str) else format(cell, form) for cell in cells if cell is not None
    )
    return min(max(max(map(len, texts)) + 3, NARROWEST), WIDEST)
