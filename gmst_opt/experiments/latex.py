"""A comparison for `\\input` in a paper. It needs no package, and each table fits a page."""

import math
import string
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from anyascii import anyascii

from gmst_opt.experiments.overview import (
    Column,
    columns,
    grouped,
    overview_notes,
    significance_columns,
    total_columns,
)
from gmst_opt.experiments.summary import Summary
from gmst_opt.io.formats import SOUGHT_SUFFIXES

ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": "$|$",
}
ESCAPES |= {mark: "\\" + mark for mark in "&%$#_{}"} | {mark: "{" + mark + "}" for mark in "[]*"}
ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"'}
ACCENTS |= {"\u0304": "=", "\u0306": "u", "\u030a": "r", "\u030c": "v", "\u0327": "c"}
# The small Greek letters, but for omicron and the final sigma, for which LaTeX has no such name.
GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in map(chr, range(0x3B1, 0x3CA))
    if letter not in "\u03bf\u03c2"
}
# What a page of the class `article` holds at this size, in characters and in rows.
MOST_WIDTH, MOST_ROWS = 83, 50
LONGEST_CELL = 24
Bold = set[tuple[int, int]]  # columns and rows


def as_latex(summary: Summary) -> str:
    main, totals = _narrowed(columns(summary)), _narrowed(total_columns(summary))
    if summary.settings.formulations:
        count = len(summary.settings.formulations)
        parts = _tables(main, _best_in_runs(main, count), count)
        parts += _tables(totals, _best_in_runs(totals, count))
    else:
        parts = _tables(main, _best_in_rows(main))
    parts += _tables(significance_columns(summary), set())
    lines = [
        "Times are in seconds. The best are in bold, unless all are equal.",
        *overview_notes(summary),
    ]
    below = [rf"\noindent {_escaped(line)}\par" for line in lines]
    return "\n".join(
        [
            r"{\scriptsize\setlength{\tabcolsep}{2.5pt}\renewcommand{\arraystretch}{1.15}",
            r"\raggedright",
            *parts,
            *below,
            "}",
            "",
        ]
    )


def _narrowed(table: list[Column]) -> list[Column]:
    """With a shorter heading for the times, and without a suffix that all instances share."""
    table = [each._replace(heading="time") if each.heading == "seconds" else each for each in table]
    suffixes = {Path(name).suffix for name in table[0].cells} if table else set()
    if len(suffixes) == 1 and (suffix := suffixes.pop()) in SOUGHT_SUFFIXES:
        table[0] = table[0]._replace(cells=[name.removesuffix(suffix) for name in table[0].cells])
    return table


def _best(values: dict[tuple[int, int], float | None]) -> Bold:
    least = min((value for value in values.values() if value is not None), default=math.nan)
    best = {place for place, value in values.items() if value == least}
    return best if len(best) < len(values) else set()


def _best_in_rows(table: list[Column]) -> Bold:
    """Among the columns with one heading."""
    bold: Bold = set()
    for heading in {column.heading for column in table}:
        rivals = [
            at for at, column in enumerate(table) if column.heading == heading and column.values
        ]
        for row in range(len(table[0].cells) + 1):
            bold |= _best({(at, row): table[at].values[row] for at in rivals})
    return bold


def _best_in_runs(table: list[Column], length: int) -> Bold:
    """In each column, among each run of so many rows."""
    bold: Bold = set()
    for at, column in enumerate(table):
        for first in range(0, len(column.cells) if column.values else 0, length):
            bold |= _best({(at, row): column.values[row] for row in range(first, first + length)})
    return bold


def _tables(table: list[Column], bold: Bold, together: int = 1) -> list[str]:
    """One that is too wide or too long is split. So many rows stay `together`."""
    if not table:
        return []
    count, step = len(table[0].cells), max(MOST_ROWS // together, 1) * together
    return [
        _tabular(table, places, range(first, min(first + step, count)), bold, together)
        for places in _side_by_side(table)
        for first in range(0, count, step)
    ]


def _side_by_side(table: list[Column]) -> Iterator[list[int]]:
    """The columns of each part. All begin with the names, and a named group is never parted."""

    def own(column: Column) -> int:
        longest = max(map(len, [column.heading, column.total, *column.cells]))
        return min(longest, 2 * LONGEST_CELL) + 1

    def width(places: list[int]) -> int:
        groups = grouped([table[at] for at in places])
        return sum(max(sum(map(own, group)), len(group[0].group) + 1) for group in groups)

    places = names = [0, 1] if table[1].heading == "formulation" else [0]
    for at in range(len(names), len(table)):
        if table[at].group and table[at].group == table[at - 1].group:
            continue
        same = [each for each in range(at, len(table)) if table[each].group == table[at].group]
        group = same if table[at].group else [at]
        if places != names and width(places + group) > MOST_WIDTH:
            yield places
            places = names
        places = places + group
    yield places


def _tabular(table: list[Column], places: list[int], rows: range, bold: Bold, together: int) -> str:
    def line(row: int) -> str:
        texts = [[*table[at].cells, table[at].total][row] for at in places]
        if row % together and row < len(table[0].cells):
            texts[0] = ""
        cells = ["--" if text == "-" else _escaped(_shortened(text)) for text in texts]
        marked = (
            rf"\textbf{{{cell}}}" if (at, row) in bold else cell
            for at, cell in zip(places, cells, strict=True)
        )
        is_first = together > 1 and row % together == 0 and row > rows.start and row in rows
        text = " & ".join(marked) + r" \\"
        return r"\noalign{\smallskip}" + text if is_first else text

    shown = [table[at] for at in places]
    lines = [
        rf"\noindent\begin{{tabular}}{{l{'r' * (len(shown) - 1)}}}",
        r"\hline",
        *_groups(shown),
    ]
    lines += [" & ".join(_escaped(column.heading) for column in shown) + r" \\", r"\hline"]
    lines += map(line, rows)
    if table[0].total and rows.stop == len(table[0].cells):
        lines += [r"\hline", line(rows.stop)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}\par\medskip"])


def _groups(shown: list[Column]) -> list[str]:
    """A heading over each group, with a rule that stops short of the next."""
    if not any(column.group for column in shown):
        return []
    groups = [(len(group), _escaped(group[0].group)) for group in grouped(shown)]
    names = [rf"\multicolumn{{{span}}}{{c}}{{{name}}}" for span, name in groups]
    rule = r"\hrulefill"
    rules = [rf"\multicolumn{{{span}}}{{c}}{{{rule * bool(name)}}}" for span, name in groups]
    return [" & ".join(names) + r" \\[-1.4ex]", " & ".join(rules) + r" \\"]


def _shortened(text: str) -> str:
    return (
        text
        if len(text) <= 2 * LONGEST_CELL
        else f"{text[:LONGEST_CELL]}...{text[3 - LONGEST_CELL :]}"
    )


def _escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    """In what pdfLaTeX sets without a package. Other scripts are transliterated."""
    if character.isascii():
        return ESCAPES.get(character, character)
    if character in GREEK:
        return rf"$\{GREEK[character]}$"
    parts = unicodedata.normalize("NFD", character)
    if parts[0] in string.ascii_letters and parts[1:] in ACCENTS:
        return rf"\{ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return "".join(map(_character, anyascii(character)))
