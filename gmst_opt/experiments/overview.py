"""The short form of a comparison, laid out like the paper's Table 3."""

import textwrap
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from gmst_opt.experiments.formats import notes, printable
from gmst_opt.experiments.jobs import Record
from gmst_opt.experiments.summary import Comparison, Row, is_hit

WIDTH = 110
LEAST_NAME = 16


class Column(NamedTuple):
    group: str
    heading: str
    cells: list[str]
    total: str = ""


def columns(comparison: Comparison) -> list[Column]:
    rows = comparison.rows
    names = Column("", "instance", [printable(row["instance"]) for row in rows], "total")
    if comparison.settings.formulations:
        return [names, *_formulation_columns(rows)]
    return [names, *_algorithm_columns(comparison)]


def overview_notes(comparison: Comparison) -> list[str]:
    if comparison.settings.formulations:
        lines = ["A time marked * ended without a proof."]
    else:
        lines = [
            "Gaps and times are means over the runs; a run ends at the optimum or at its limit. "
            "The last row has mean gaps and total times."
        ]
    failures = {
        f"{row['instance']}: {row['error']}": 0 for row in comparison.rows if "error" in row
    }
    return [*lines, *map(printable, failures), *notes(comparison, published=False)]


def as_text(comparison: Comparison) -> str:
    table = [[each.group, each.heading, *each.cells, each.total] for each in columns(comparison)]
    widths = [max(map(len, column)) for column in table]
    widths[0] = min(widths[0], max(LEAST_NAME, WIDTH - sum(width + 2 for width in widths[1:])))
    lines = [
        "  ".join([_fitted(name, widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in zip(*table, strict=True)
    ]
    below = [textwrap.fill(note, WIDTH) for note in overview_notes(comparison)]
    return "\n".join([*lines, "", *below, ""])


def _fitted(name: str, width: int) -> str:
    """Names of a set differ at either end, so the middle gives way."""
    if len(name) <= width:
        return name.ljust(width)
    return name[: width // 2] + "~" + name[width // 2 + 1 - width :]


def _algorithm_columns(comparison: Comparison) -> list[Column]:
    rows = comparison.rows
    marks = ["*" * (row.get("gap to") == "bound") for row in rows]
    values = [
        row.get("lower bound") if row.get("optimum") is None else row["optimum"] for row in rows
    ]
    optima = [
        row.get("status", "-") if value is None else _cost(value) + mark
        for row, value, mark in zip(rows, values, marks, strict=True)
    ]
    found = [
        Column("", "optimum", optima),
        _times("exact", [row.get("exact seconds") for row in rows]),
    ]
    for name in comparison.settings.algorithms:
        gaps = [row.get(f"{name} gap %") for row in rows]
        runs = [[run for run in case.runs if run["method"] == name] for case in comparison.cases]
        found.append(_numbers(name, "gap %", gaps, "{:.2f}", fmean, marks))
        found.append(_times("", [fmean(map(_seconds, each)) if each else None for each in runs]))
    return found


def _formulation_columns(rows: list[Row]) -> list[Column]:
    def costs(key: str) -> list[str]:
        return [_cost(row.get(key)) for row in rows]

    found = [
        Column("", "formulation", [row["formulation"] for row in rows]),
        Column("", "cost", costs("warm cost")),
    ]
    for start in "warm", "cold":
        marks = ["*" * (row.get(f"{start} status") in ("feasible", "unknown")) for row in rows]
        found.append(Column(start, "variables", costs(f"{start} variables")))
        found.append(Column("", "root bound", costs(f"{start} root bound")))
        found.append(_times("", [row.get(f"{start} seconds") for row in rows], marks))
    return found


def _seconds(run: Record) -> float:
    return float(run["seconds_to_best" if is_hit(run) else "seconds"])


def _cost(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) and abs(value) < 10**11 else f"{value:.7g}"


def _times(group: str, values: Sequence[float | None], marks: Sequence[str] = ()) -> Column:
    return _numbers(group, "seconds", values, "{:.3f}", sum, marks)


def _numbers(
    group: str,
    heading: str,
    values: Sequence[float | None],
    form: str,
    total: Callable[[list[float]], float],
    marks: Sequence[str],
) -> Column:
    known = [value for value in values if value is not None]
    cells = [
        "-" if value is None else form.format(value) + mark
        for value, mark in zip(values, marks or [""] * len(values), strict=True)
    ]
    return Column(
        group, heading, cells, form.format(total(known)) + max(marks, default="") if known else "-"
    )
