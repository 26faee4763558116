"""The cells of xlsx workbooks.

Calamine reads the values. It does not report error cells, formulas without a value, or formats
such as 000, so a sheet that may hold one of those is also walked as XML.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.io.input_file import InputFile

MOST_ROWS = 2**20
# Calamine allocates the whole rectangle up to the farthest value.
MOST_CELLS = 40_000_000
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)([0-9]+)"[^>]*(?<!/)>')
FAR_CELL = re.compile(rb' r="(?:[A-Z]{2}|[A-Z][0-9]{7})')
SPECIAL = re.compile(rb' t="e"|[<:](?:f[ >/]|mergeCell )')
HIDDEN = re.compile(rb"""<(?:\w+:)?(col|row) [^>]*?\bhidden=["'](?:1|true)["'][^>]*>""")
NUMBERS = re.compile(rb"""\b(min|max|r)=["'](\d+)["']""")


class PaddedNumber(float):
    """A number that its sheet shows with leading zeros."""

    digits: int


class Uncalculated(str):
    """A formula whose value the file does not hold."""


def label_of(cell: Any) -> Any:
    """A numeric cell as the text that the sheet shows; any other as it is."""
    if not isinstance(cell, float):
        return cell
    return str(int(cell)).zfill(getattr(cell, "digits", 0)) if cell.is_integer() else repr(cell)


@contextmanager
def opened(file: InputFile) -> Iterator["Workbook"]:
    try:
        yield Workbook(file)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows anywhere in zip or XML, or as a panic in Rust
        raise file.error(
            None, f"this is not a readable xlsx workbook ({type(error).__name__})"
        ) from None


class Workbook:
    def __init__(self, file: InputFile) -> None:
        from python_calamine import CalamineWorkbook

        self._source, self._zip = file, zipfile.ZipFile(io.BytesIO(file.data))
        if sum(part.file_size for part in self._zip.infolist()) > limits.FILE_BYTES:
            raise file.error(
                None, f"unpacked, the workbook exceeds the limit of {limits.FILE_BYTES >> 20} MB"
            )
        if "xl/workbook.xml" not in self._zip.namelist():
            raise file.error(None, "this is a zip archive, but no xlsx workbook; unpack it")
        book = self._xml("xl/workbook.xml")
        paths = {
            each.get("Id"): each.get("Target", "")
            for each in self._xml("xl/_rels/workbook.xml.rels")
        }
        self.parts: dict[str, str] = {}
        self.visible: list[str] = []
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            path = paths[next(value for key, value in sheet.attrib.items() if key.endswith("}id"))]
            if "chartsheets/" not in path:
                self.parts[sheet.attrib["name"]] = posixpath.join("xl", path).lstrip("/")
                if sheet.get("state", "visible") == "visible":
                    self.visible.append(sheet.attrib["name"])
        self._is_stale = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
        self._paddings = self._padded_styles()
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(file.data))

    def rows(self, title: str) -> list[list[Any]]:
        """A cell is a float, or a string that is empty for none."""
        xml = self._zip.read(self.parts[title])
        if FAR_CELL.search(xml) and (cells := FILLED_CELL.findall(xml)):
            row = max(int(number) for _, number in cells)
            column = max(
                {letters for letters, _ in cells}, key=lambda letters: (len(letters), letters)
            ).decode()
            if row * (_place(f"{column}1")[1] + 1) > MOST_CELLS:
                raise self._source.error(
                    None,
                    f"the sheet {title!r} reaches to {column}{row}, beyond the limit of "
                    f"{MOST_CELLS:,} cells",
                )
        values = self._values.get_sheet_by_name(title, load_merged_cells=False).to_python(
            skip_empty_area=False
        )
        rows = [[_plain(value) for value in row] for row in values]
        if self._paddings or SPECIAL.search(xml):
            self._mend(rows, xml)
        return rows

    def hidden(self, title: str, width: int) -> tuple[set[int], set[int]]:
        """The columns from 0, and the rows from 1, that a sheet does not show."""
        xml, columns, rows = self._zip.read(self.parts[title]), set[int](), set[int]()
        if b"hidden=" not in xml:
            return columns, rows
        for found in HIDDEN.finditer(xml):
            number = {key: int(value) for key, value in NUMBERS.findall(found[0])}
            if found[1] == b"col":
                columns.update(range(number[b"min"] - 1, min(number[b"max"], width)))
            elif b"r" in number:
                rows.add(number[b"r"])
        return columns, rows

    def _xml(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._zip.read(name))

    def _padded_styles(self) -> dict[str, int]:
        """The digits that each style shows, if it pads numbers with zeros."""
        if "xl/styles.xml" not in self._zip.namelist():
            return {}
        styles = self._xml("xl/styles.xml")
        codes = {
            each.get("numFmtId"): each.get("formatCode", "")
            for each in styles.iterfind(".//{*}numFmt")
        }
        used = (
            codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf")
        )
        return {str(at): len(code) for at, code in enumerate(used) if set(code) == {"0"}}

    def _mend(self, rows: list[list[Any]], xml: bytes) -> None:
        row, formulas = -1, {}
        for _, element in ElementTree.iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}mergeCell") and ":" in element.attrib["ref"]:
                (top, left), (bottom, _) = map(_place, element.attrib["ref"].split(":"))
                if rows and left < len(rows[0]):
                    for below in rows[top + 1 : bottom + 1]:
                        below[left] = rows[top][left]
            if not element.tag.endswith("}row"):
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                column = _place(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                text = cell.findtext("{*}v")
                if cell.find("{*}f") is not None and cell.get("t") not in ("str", "inlineStr"):
                    formulas[row, column] = text
                if cell.get("t") == "e" and text:
                    _put(rows, row, column, text)
                elif (
                    cell.get("s") in self._paddings
                    and text
                    and isinstance(rows[row][column], float)
                ):
                    rows[row][column] = padded = PaddedNumber(rows[row][column])
                    padded.digits = self._paddings[cell.attrib["s"]]
            element.clear()
        # Some writers store 0 for every formula, and ask the next program to calculate.
        are_stand_ins = self._is_stale and set(formulas.values()) == {"0"}
        for (row, column), text in formulas.items():
            if are_stand_ins or not text:
                _put(rows, row, column, Uncalculated("="))


def _put(rows: list[list[Any]], row: int, column: int, value: str) -> None:
    limits.require_at_most(row, MOST_ROWS, "rows of a sheet")
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    rows[row][column] = value


def _place(reference: str) -> tuple[int, int]:
    """The row and column of a cell such as B7, from 0."""
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters[:3]:
        column = 26 * column + ord(letter) - ord("@")
    return int(reference[len(letters) :]) - 1, column - 1


def _plain(value: Any) -> float | str:
    if type(value) in (int, float):
        return float(value)
    return value if isinstance(value, str) else str(value).removesuffix(" 00:00:00")
