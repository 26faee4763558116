"""Find the header and the rows of a CSV, TSV or xlsx file, however it was saved."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.core.notes import counted, listed
from gmst_opt.io.input_file import InputFile, is_number
from gmst_opt.io.tables import workbooks, xlsx
from gmst_opt.io.tables.headings import normalised

DELIMITERS = ",;\t|"
RARE_DELIMITERS = "#:~^"
HEADER_WITHIN = 100
# A spreadsheet would run such a label as a formula, unless an apostrophe comes first.
FORMULA = re.compile(r"'*(?![-+][0-9.]+$)[-+=@\t\r]")

Row = tuple[int, Sequence[Any]]
Score = Callable[[Sequence[str]], int]


@dataclass
class Table:
    file: InputFile
    header: list[str]  # normalised
    headings: list[Any]  # as typed
    header_line: int
    lines: list[int]
    rows: list[Sequence[Any]]
    label_of: Callable[[Any], Any] = lambda cell: cell
    untyped: Collection[int] = ()  # the columns whose text may stand for numbers, as all do in CSV
    usual_decimal: str | None = None
    is_numbered: bool = False  # the user's numbers count columns, even if a heading is one too
    row_ids: list[Hashable] = field(default_factory=list)  # where no column identifies the rows
    has_own_ids: bool = False  # `row_ids` go before any heading but the usual ones
    ids_go_first: bool = False  # and before those too, but for `id`
    points: Floats | None = None  # from a geometry; NaN where a row has none
    is_geographic: bool = False
    crs: str | None = None  # that the file's points were in
    is_file: bool = True

    sheets: tuple[str, ...] = ()  # that it stands on, where the workbook has others
    other_sheets: tuple[str, ...] = ()
    hidden: frozenset[str] = frozenset()  # the headings of a workbook's hidden columns
    hidden_rows: int = 0  # they count like the others
    passed_over: Counter[str] = field(default_factory=Counter)  # rows that are no data, by why

    def describe(self, used: Collection[str] = ()) -> None:
        """Note where the table was found. Until then, it is only one way to read the file."""
        if self.sheets:
            self.file.note(
                f"{'sheets' if self.sheets[1:] else 'sheet'} {listed(map(repr, self.sheets))}"
            )
        others = f"({listed(map(repr, self.other_sheets))})"
        self.file.leave_out(len(self.other_sheets), "sheet", others)
        for why, count in self.passed_over.items():
            self.file.leave_out(count, "row", why)
        if unused := sorted(self.hidden.difference(used)):
            self.file.note(f"hidden, and not exported: {listed(map(repr, unused))}")
        if needed := sorted(self.hidden.intersection(used)):
            self.file.note(f"hidden, but part of the plan: {listed(map(repr, needed))}")
        if self.hidden_rows:
            self.file.note(f"with {counted(self.hidden_rows, 'hidden row')}")

    def leave_out(self, dropped: Flags, why: str, is_doubtful: bool = False) -> None:
        noun, kept = "row" if self.file.unit == "line" else self.file.unit, ~dropped
        self.file.leave_out(int(dropped.sum()), noun, why, is_doubtful)
        self.lines = list(itertools.compress(self.lines, kept))
        self.rows = list(itertools.compress(self.rows, kept))
        self.row_ids = list(itertools.compress(self.row_ids, kept))
        self.points = None if self.points is None else self.points[kept]


class SheetRow(int):
    """The number of a row in one of several sheets, which names that sheet in messages."""

    sheet: str

    def __format__(self, _: str) -> str:
        return f"{int(self)} of {self.sheet!r}"


def stacked(tables: Mapping[str, Table]) -> Table:
    """The tables of several sheets as one. Their columns may stand in any order."""
    (first_name, first), *_ = tables.items()
    others = tuple(sheet for sheet in first.other_sheets if sheet not in tables)
    whole = replace(first, lines=[], rows=[], sheets=tuple(tables), other_sheets=others)
    whole.passed_over = sum((table.passed_over for table in tables.values()), Counter())
    whole.hidden = frozenset().union(*(table.hidden for table in tables.values()))
    whole.hidden_rows = sum(table.hidden_rows for table in tables.values())
    for name, table in tables.items():
        order: Sequence[int] = range(len(first.header))
        if table.header != first.header:
            if sorted(table.header) != sorted(set(first.header)):
                cause = f"the sheets {first_name!r} and {name!r} have different columns"
                raise first.file.error(None, cause)
            order = [table.header.index(heading) for heading in first.header]
        whole.rows += [[row[at] for at in order] for row in table.rows]
        for line in table.lines:
            whole.lines.append(row_number := SheetRow(line))
            row_number.sheet = name
    return whole


def read_table(file: InputFile, score: Score | None, sheet: str | None = None) -> Table:
    """The header is the first row in which `score` recognises the most columns, or the first
    of the usual width. With no `score` there is no header, and that row begins the data."""
    if file.is_zip or file.suffix == ".xlsx":
        file.unit = "row"
        return _read_workbook(file, score, sheet)
    if sheet is not None:
        raise file.error(None, "--sheet applies to xlsx and GIS files only")
    head = file.text[:1_000_000].split("\n")[:HEADER_WITHIN]
    found = {
        delimiter: _best_header(_loose_rows(head, delimiter), score) for delimiter in DELIMITERS
    }
    delimiter = max(
        found, key=lambda each: (found[each][0], 0 if found[each][0] else _evenness(head, each))
    )
    for rare in RARE_DELIMITERS if found[delimiter][0] < 2 else "":
        if _best_header(_loose_rows(head, rare), score)[0] > max(found[delimiter][0], 1):
            cause = f"its delimiter is {rare!r}; save it with commas, semicolons, tabs or bars"
            raise file.error(None, cause)
    table = _table(file, _strict_rows(file, delimiter, found[delimiter][1]), score is not None)
    above = (line for line in head[: table.header_line - 1] if line.strip(DELIMITERS + ' "'))
    table.passed_over["above the header"] = len(list(above))
    table.label_of, table.usual_decimal = _unguarded, "," if delimiter == ";" else None
    table.untyped = range(len(table.header))
    return table


def _evenness(lines: list[str], delimiter: str) -> float:
    """How many rows have the same several cells. A comma may be decimal, so it loses ties."""
    widths = Counter(len(cells) for _, cells in _loose_rows(lines, delimiter) if len(cells) > 1)
    return max(widths.values(), default=0) - 0.5 * (delimiter == ",")


def _best_header(rows: Iterable[Row], score: Score | None) -> tuple[int, int]:
    """Its score and its line."""
    scored = [
        (
            score([normalised(workbooks.label_of(cell)) for cell in cells]) if score else 0,
            -line,
            _width(cells),
        )
        for line, cells in rows
    ]
    best, line, width = max(scored, default=(0, -1, 0))
    widths = Counter(width for *_, width in scored if width > 1)
    if widths and (best == 0 or width < 2):
        usual = widths.most_common(1)[0][0]
        best, line = 0, next(line for _, line, width in scored if width >= usual)
    return best, -line


def _width(cells: Sequence[Any]) -> int:
    return max((at for at, cell in enumerate(cells, 1) if cell != ""), default=0)


def _loose_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    for line, text in enumerate(lines, 1):
        yield (
            line,
            next(csv.reader([text[:100_000]], delimiter=delimiter, skipinitialspace=True), []),
        )


def _strict_rows(file: InputFile, delimiter: str, first: int) -> Iterator[Row]:
    # Blanks after a closing quote are padding; any other text there is an error.
    padding = (
        re.compile(rf'(?<=[^"]") +(?={re.escape(delimiter)}|$)') if '" ' in file.text else None
    )
    lines = (
        f"{padding.sub('', line) if padding else line}\n"
        for line in itertools.islice(file.lines, first - 1, None)
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        raise file.error(line, f"the quotation marks do not pair up ({error})") from None


def _table(file: InputFile, rows: Iterator[Row], has_header: bool) -> Table:
    header_line, first = next(rows, (1, []))
    names = [_trimmed(name) for name in first]
    headings = names[: _width(names)]
    if not has_header:
        headings = list(map(str, range(1, len(names) + 1)))
        rows = itertools.chain([(header_line, first)], rows)
    header = [normalised(workbooks.label_of(name)) for name in headings]
    table = Table(file, header, headings, header_line, [], [], is_numbered=not has_header)
    width = len(header)
    for line, raw in rows:
        cells = [_trimmed(cell) for cell in raw]
        if len(cells) != width:
            if (
                width
                and file.unit == "line"
                and not _are_notes(cells[width:], len(cells) <= len(names))
            ):
                raise file.error(
                    line,
                    f"there are more cells than the header's {width}; is a decimal comma or a "
                    "label not quoted?",
                )
            table.passed_over["of notes beside the table"] += any(cells) and not any(cells[:width])
            cells = cells[:width] + [""] * (width - len(cells))
        if has_header and cells == headings:
            table.passed_over["with the header again"] += 1
        elif cells.count("") < width:
            table.lines.append(line)
            table.rows.append(cells)
    return table


def _trimmed(cell: Any) -> Any:
    return cell.strip() if type(cell) is str else cell


def _are_notes(beyond: list[str], has_room: bool) -> bool:
    """Cells that a stray delimiter pushed out come at once, and are numbers or lengthen the row."""
    return not any(beyond[:1]) or (has_room and not is_number(beyond[0]))


def _read_workbook(file: InputFile, score: Score | None, name: str | None) -> Table:
    with workbooks.opened(file) as book:
        titles = book.visible if name is None else [each for each in book.parts if each == name]
        if not titles:
            wanted = "visible sheet" if name is None else f"sheet {name!r}"
            raise file.error(None, f"there is no {wanted}, only {', '.join(map(repr, book.parts))}")
        sheets = {title: book.rows(title) for title in titles}
        hidden = {
            title: book.hidden(title, max(map(len, rows), default=0))
            for title, rows in sheets.items()
        }
    found = {
        title: _best_header(enumerate(rows[:HEADER_WITHIN], 1), score)
        for title, rows in sheets.items()
    }
    best = [title for title in titles if found[title][0] == max(found.values())[0]]
    known, line = found[best[0]]
    if len(best) > 1 and known > 1:
        raise file.error(
            None,
            f"the sheets {', '.join(map(repr, best))} each hold such a table; name "
            "each one to read with --sheet",
        )
    table = _table(
        file, itertools.islice(enumerate(sheets[best[0]], 1), line - 1, None), score is not None
    )
    table.label_of = workbooks.label_of
    columns, rows = hidden[best[0]]
    table.hidden = frozenset(name for at, name in enumerate(table.header) if at in columns and name)
    table.hidden_rows = len(rows.intersection(table.lines))
    table.passed_over["above the header"] = sum(
        _width(row) > 0 for row in sheets[best[0]][: line - 1]
    )
    table.other_sheets = tuple(title for title in book.parts if title != best[0])
    table.sheets = (best[0],) if table.other_sheets else ()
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
        return xlsx.render({"Sheet": rows})
    return csv_text(rows, "\t" if suffix == ".tsv" else ",").encode()
