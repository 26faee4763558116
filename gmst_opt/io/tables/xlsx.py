"""Write xlsx workbooks. Strings are stored as text, so that none becomes a formula.

The libraries for this keep only 16 digits of a number, and are too slow for a city's plan.
"""

import io
import itertools
import logging
import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from gmst_opt.core import limits
from gmst_opt.core.notes import listed
from gmst_opt.io.tables.workbooks import MOST_ROWS

Rows = Sequence[Sequence[Any]]
ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
LONGEST_TEXT, MOST_COLUMNS = 32_767, 16_384
NARROWEST, WIDEST, SAMPLED_ROWS = 8, 60, 2000
# Only these columns get a format. Any other may hold years or codes.
AMOUNTS = re.compile("(^|_)(cost|length|distance|demand|load|source|count|sites|bound)$")
# The styles, by number. The last three have thousands, and 0, 2 and 3 decimals.
PLAIN, HEADING, RIGHT_HEADING, TEXT, LEFT, WHOLE, TWO_PLACES, THREE_PLACES = range(8)

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
# The indent keeps a text apart from a number on its left.
INDENTED = '<alignment horizontal="left" indent="1"/>'
FLUSH_RIGHT = '<alignment horizontal="right"/>'
STYLES = f"""<styleSheet xmlns="{MAIN}">
<numFmts count="1"><numFmt numFmtId="164" formatCode="#,##0.000"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="8"><xf numFmtId="0" xfId="0"/>
<xf numFmtId="49" fontId="1" xfId="0" applyFont="1" applyAlignment="1">{INDENTED}</xf>
<xf numFmtId="49" fontId="1" xfId="0" applyFont="1" applyAlignment="1">{FLUSH_RIGHT}</xf>
<xf numFmtId="49" xfId="0" applyNumberFormat="1" applyAlignment="1">{INDENTED}</xf>
<xf numFmtId="0" xfId="0" applyAlignment="1">{INDENTED}</xf>
<xf numFmtId="3" xfId="0" applyNumberFormat="1"/><xf numFmtId="4" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="164" xfId="0" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""
FROZEN = (
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" '
    'activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)
# A sheet prints on as many pages as it needs, but each page holds all columns.
FIT_TO_PAGE = '<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
PAGE_SETUP = '<pageSetup orientation="landscape" fitToHeight="0"/>'


def render(sheets: Mapping[str, Rows], is_for_people: bool = False) -> bytes:
    """The first row of each sheet is its header. For people, amounts are shown rounded."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=2) as book:
        for name, xml in _fixed_parts(list(sheets)).items():
            with book.open(name, "w") as part:
                part.write((DECLARATION + xml).encode())
        for number, (title, rows) in enumerate(sheets.items(), 1):
            limits.require_at_most(len(rows), MOST_ROWS, "rows of a sheet")
            limits.require_at_most(len(rows[0]), MOST_COLUMNS, "columns of a sheet")
            with book.open(f"xl/worksheets/sheet{number}.xml", "w") as part:
                pieces = _sheet(title, rows, is_for_people)
                while text := "".join(itertools.islice(pieces, 1000)):
                    part.write(text.encode())
    return data.getvalue()


def _fixed_parts(titles: list[str]) -> dict[str, str]:
    numbers = range(1, len(titles) + 1)
    parts = [(f"worksheets/sheet{number}.xml", "worksheet") for number in numbers]
    parts.append(("styles.xml", "styles"))
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{CONTENT}.{kind}+xml"/>'
        for path, kind in [("workbook.xml", "sheet.main"), *parts]
    )
    sheets = "".join(
        f'<sheet name={quoteattr(title)} sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(titles, 1)
    )
    kind = "application/vnd.openxmlformats-package.relationships+xml"
    default = f'<Default Extension="rels" ContentType="{kind}"/>'
    return {
        "[Content_Types].xml": f'<Types xmlns="{PACKAGE}/content-types">{default}{types}</Types>',
        "_rels/.rels": _relations([("xl/workbook.xml", "officeDocument")]),
        "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/styles.xml": STYLES,
    }


def _relations(parts: list[tuple[str, str]]) -> str:
    relations = "".join(
        f'<Relationship Id="rId{number}" Type="{RELATIONS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{PACKAGE}/relationships">{relations}</Relationships>'


def _sheet(title: str, rows: Rows, is_for_people: bool) -> Iterator[str]:
    sample = list(zip(*rows[:: 1 + len(rows) // SAMPLED_ROWS], strict=True))
    letters = list(map(_letters, range(len(sample))))
    styles = [_style(cells) if is_for_people else PLAIN for cells in sample]
    widths = "".join(
        f'<col min="{at}" max="{at}" width="{_width(cells, style)}" customWidth="1"/>'
        for at, (cells, style) in enumerate(zip(sample, styles, strict=True), 1)
    )
    headings = [HEADING if _has_text(cells) else RIGHT_HEADING for cells in sample]
    yield f'{DECLARATION}<worksheet xmlns="{MAIN}">{FIT_TO_PAGE}'
    yield f'<dimension ref="A1:{letters[-1]}{len(rows)}"/>{FROZEN}<cols>{widths}</cols><sheetData>'
    too_long = []
    for number, row in enumerate(rows, 1):
        cells = []
        for letter, style, heading, value in zip(letters, styles, headings, row, strict=True):
            if isinstance(value, str):
                if len(value) > LONGEST_TEXT // 2 and (kept := _shortened(value)) != value:
                    too_long.append(f"{letter}{number}")
                    value = kept
                if value:
                    text_style = heading if number == 1 else TEXT
                    cells.append(f'<c r="{letter}{number}" s="{text_style}" {_text(value)}</c>')
            elif value is not None and math.isfinite(value):
                cells.append(f'<c r="{letter}{number}" s="{style}"><v>{value}</v></c>')
        yield f'<row r="{number}">{"".join(cells)}</row>'
    yield f"</sheetData>{PAGE_SETUP}</worksheet>"
    if too_long:
        logging.getLogger(__name__).warning(
            "a cell of a workbook holds %s characters, so on the sheet %r the text of %s is cut",
            f"{LONGEST_TEXT:,}",
            title,
            listed(too_long),
        )


def _shortened(text: str) -> str:
    """Excel counts in UTF-16, where an emoji is two units. None is cut in half."""
    units = text.encode("utf-16-le", "surrogatepass")
    if len(units) <= 2 * LONGEST_TEXT:
        return text
    return units[: 2 * LONGEST_TEXT].decode("utf-16-le", "ignore")


def _text(text: str) -> str:
    if not text.replace(" ", "").isalnum():
        text = escape(ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    return f't="inlineStr"><is><t xml:space="preserve">{text}</t></is>'


def _has_text(cells: Sequence[Any]) -> bool:
    """Below the heading."""
    return any(isinstance(cell, str) and cell for cell in cells[1:])


def _style(cells: Sequence[Any]) -> int:
    """For the numbers of a column, from its heading and some of its cells."""
    numbers = [abs(cell) for cell in cells[1:] if isinstance(cell, int | float)]
    if _has_text(cells):
        return LEFT
    if not numbers or not AMOUNTS.search(cells[0]) or 0 < max(numbers) < 0.01:
        return PLAIN
    if all(number % 1 == 0 for number in numbers):
        return WHOLE
    return TWO_PLACES if cells[0].endswith("cost") and max(numbers) >= 10 else THREE_PLACES


def _width(cells: Sequence[Any], style: int) -> int:
    form = {WHOLE: ",.0f", TWO_PLACES: ",.2f", THREE_PLACES: ",.3f"}.get(style, ".9g")
    texts = (
        cell if isinstance(cell, str) else format(cell, form) for cell in cells if cell is not None
    )
    return min(max(max(map(len, texts)) + 3, NARROWEST), WIDEST)


def _letters(column: int) -> str:
    """A to Z, and then AA."""
    higher, last = divmod(column, 26)
    return (_letters(higher - 1) if higher else "") + chr(ord("A") + last)
