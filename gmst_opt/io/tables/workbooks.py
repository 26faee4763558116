"""The cells of xlsx workbooks."""

import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.io.source import Source

MOST_ROWS, MOST_COLUMNS = 2**20, 1000
LARGE_BYTES = 1_000_000
# Calamine is ten times faster than openpyxl, but it does not report error cells or formats such
# as 000, and it allocates the whole rectangle up to the farthest cell.
NEEDS_OPENPYXL = (rb' t="e"', rb'formatCode="00', rb' r="(?:[A-Z]{2}|[A-Z][0-9]{7})')

Sheets = dict[str, Callable[[], Iterator[list[Any]]]]


class PaddedNumber(float):
    """A number that its sheet shows with leading zeros."""

    digits: int


def label_of(cell: Any) -> Any:
    """A numeric cell as the text that the sheet shows; any other as it is."""
    if not isinstance(cell, float):
        return cell
    return str(int(cell)).zfill(getattr(cell, "digits", 0)) if cell.is_integer() else repr(cell)


@contextmanager
def opened(source: Source) -> Iterator[Sheets]:
    """Each sheet's rows, by its title. A cell is a float, or a string that is empty for none."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        size = sum(part.file_size for part in archive.infolist())
        if size > limits.FILE_BYTES:
            raise source.error(
                None, f"unpacked, the workbook exceeds the limit of {limits.FILE_BYTES >> 20} MB"
            )
        parts = (archive.read(name) for name in archive.namelist())
        is_plain = size > LARGE_BYTES and not any(
            re.search(mark, part) for part in parts for mark in NEEDS_OPENPYXL
        )
        with warnings.catch_warnings(action="ignore"):
            yield (_by_calamine if is_plain else _by_openpyxl)(io.BytesIO(source.data))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in zip, XML or the reader
        raise source.error(
            None, f"this is not a readable xlsx workbook ({type(error).__name__})"
        ) from None


def _by_calamine(file: io.BytesIO) -> Sheets:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(file)
    values = functools.cache(
        lambda title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    )

    def rows(title: str) -> Iterator[list[Any]]:
        return ([_plain(value) for value in row] for row in values(title))

    return {title: functools.partial(rows, title) for title in book.sheet_names}


def _by_openpyxl(file: io.BytesIO) -> Sheets:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[Any]]:
        sheet.reset_dimensions()  # some programs state a wrong size, which would hide rows
        for line, cells in enumerate(sheet.iter_rows(), 1):
            limits.require_at_most(line, MOST_ROWS, "rows of a sheet")
            yield [_formatted(cell) for cell in cells[:MOST_COLUMNS]]

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {sheet.title: functools.partial(rows, sheet) for sheet in book.worksheets}


def _plain(value: Any) -> float | str:
    if type(value) in (int, float):
        return float(value)
    return (
        value
        if isinstance(value, str)
        else ""
        if value is None
        else str(value).removesuffix(" 00:00:00")
    )


def _formatted(cell: Any) -> float | str:
    value = _plain(cell.value)
    if isinstance(value, float) and set(cell.number_format or "") == {"0"}:
        value = PaddedNumber(value)
        value.digits = len(cell.number_format)
    return value


def render(rows: Sequence[Sequence[Any]]) -> bytes:
    """Strings are stored as text, so that none becomes a formula."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    limits.require_at_most(len(rows), MOST_ROWS, "rows of a sheet")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell_of(value: Any) -> Any:
        # A number goes in as its full text, of which openpyxl would keep 16 digits.
        cell = WriteOnlyCell(sheet, str(value))
        cell.data_type = "s" if isinstance(value, str) else "n"
        return cell

    for row in rows:
        sheet.append([cell_of(value) for value in row])
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
