"""Find the header and the rows of a CSV, TSV or xlsx file, however it was saved."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from gmst_opt.io.source import Source
from gmst_opt.io.tables import workbooks

DELIMITERS = ",;\t|"
HEADER_WITHIN = 100
# A spreadsheet would run such a label as a formula, unless an apostrophe comes first.
FORMULA = re.compile(r"'*(?![-+][0-9.]+$)[-+=@\t\r]")

Row = tuple[int, Sequence[Any]]
Score = Callable[[Sequence[str]], int]


@dataclass
class Table:
    source: Source
    header: list[str]
    header_line: int
    lines: list[int]
    rows: list[Sequence[Any]]
    label_of: Callable[[Any], Any] = lambda cell: cell
    usual_decimal: str | None = None


def read_table(source: Source, score: Score, sheet: str | None = None) -> Table:
    """The header is the first row in which `score` recognises the most columns."""
    if source.is_zip or source.suffix == ".xlsx":
        source.unit = "row"
        return _read_workbook(source, score, sheet)
    if sheet is not None:
        raise source.error(None, "--sheet applies to xlsx files only")
    head = source.text[:1_000_000].split("\n")[:HEADER_WITHIN]
    found = {
        delimiter: _best_header(_loose_rows(head, delimiter), score) for delimiter in DELIMITERS
    }
    delimiter = max(found, key=lambda delimiter: found[delimiter][0])
    line = found[delimiter][1]
    table = _table(source, _strict_rows(source, delimiter, line))
    table.label_of, table.usual_decimal = _unguarded, "," if delimiter == ";" else None
    return table


def normalised(name: Any) -> str:
    return " ".join(str("" if name is None else name).replace("\ufeff", "").split()).lower()


def _best_header(rows: Iterable[Row], score: Score) -> tuple[int, int]:
    scored = [(score([normalised(cell) for cell in cells]), -line) for line, cells in rows]
    best, line = max(scored, default=(0, -1))
    return best, -line


def _loose_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    for line, text in enumerate(lines, 1):
        yield (
            line,
            next(csv.reader([text[:100_000]], delimiter=delimiter, skipinitialspace=True), []),
        )


def _strict_rows(source: Source, delimiter: str, first: int) -> Iterator[Row]:
    # Blanks after a closing quote are padding; any other text there is an error.
    padding = (
        re.compile(rf'(?<=[^"]") +(?={re.escape(delimiter)}|$)') if '" ' in source.text else None
    )
    lines = (
        f"{padding.sub('', line) if padding else line}\n"
        for line in itertools.islice(source.lines, first - 1, None)
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        raise source.error(line, f"the quotation marks do not pair up ({error})") from None


def _table(source: Source, rows: Iterator[Row]) -> Table:
    header_line, names = next(rows, (1, []))
    header = [normalised(name) for name in names]
    while header and not header[-1]:
        header.pop()
    table = Table(source, header, header_line, [], [])
    for line, raw in rows:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in raw]
        if cells.count("") == len(cells):
            continue
        if len(cells) != len(header):
            if header and any(cell != "" for cell in cells[len(header) :]):
                raise source.error(
                    line,
                    f"there are more cells than the header's {len(header)}; is a decimal "
                    "comma or a label not quoted?",
                )
            cells = cells[: len(header)] + [""] * (len(header) - len(cells))
        table.lines.append(line)
        table.rows.append(cells)
    return table


def _read_workbook(source: Source, score: Score, name: str | None) -> Table:
    with workbooks.opened(source) as sheets:
        titles = [title for title in sheets if name in (None, title)]
        if not titles:
            raise source.error(
                None, f"there is no sheet {name!r}, only {', '.join(map(repr, sheets))}"
            )
        found = {
            title: _best_header(
                itertools.islice(enumerate(sheets[title](), 1), HEADER_WITHIN), score
            )
            for title in titles
        }
        best = [title for title in titles if found[title][0] == max(found.values())[0]]
        known, line = found[best[0]]
        if len(best) > 1 and known > 1:
            raise source.error(
                None,
                f"the sheets {', '.join(map(repr, best))} each hold such a table; choose one "
                "with --sheet",
            )
        table = _table(source, itertools.islice(enumerate(sheets[best[0]](), 1), line - 1, None))
    table.label_of = workbooks.label_of
    return table


def guarded(label: object) -> str:
    text = str(label)
    return "'" + text if FORMULA.match(text) else text


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def csv_text(rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    """Strings are labels, and stay text in a spreadsheet."""
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator="\r\n")
    writer.writerows(
        [guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    text = out.getvalue()
    return (
        text if text.isascii() else "\ufeff" + text
    )  # without the mark, Excel assumes a code page


def table_bytes(rows: Sequence[Sequence[Any]], suffix: str) -> bytes:
    if suffix == ".xlsx":
        return workbooks.render(rows)
    return csv_text(rows, "\t" if suffix == ".tsv" else ",").encode()
