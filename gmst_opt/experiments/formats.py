"""A comparison in full, as CSV, JSON, Markdown or LaTeX. Names are plain text in all of them."""

import json
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from gmst_opt.experiments.campaign import Case
from gmst_opt.experiments.summary import Comparison, Row
from gmst_opt.io.tables.grid import csv_text

FORMAT_VERSION = 1
LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
LATEX |= {mark: "\\" + mark for mark in "&%$#_{}"} | {mark: "{" + mark + "}" for mark in "[]*"}


def shown_columns(comparison: Comparison) -> list[str]:
    """People read fewer columns than programs do: those that say something."""
    hidden = {"gap to", *(f"{algorithm} runs" for algorithm in comparison.settings.algorithms)}
    if all(row.get("status") in ("optimal", None) for row in comparison.rows):
        hidden |= {"status", "exact cost", "lower bound"}
    return [column for column in comparison.columns if column not in hidden]


def cells(comparison: Comparison) -> list[list[str]]:
    columns = shown_columns(comparison)
    headings = [
        column if ":" in column else column.replace("grasp_pr", "grasp-pr").replace("_", " ")
        for column in columns
    ]
    return [headings, *([_cell(row, column) for column in columns] for row in comparison.rows)]


def _cell(row: Row, column: str) -> str:
    value = row.get(column)
    if value is None:
        return "-"
    if column.endswith(" hits"):
        return f"{value}/{row[column.replace(' hits', ' runs')]}"
    if column.endswith("gap %"):
        return f"{value:.2f}" + "*" * (row["gap to"] == "bound")
    if isinstance(value, float):
        return (
            f"{value:.3f}" if "seconds" in column and "published" not in column else f"{value:.10g}"
        )
    return printable(value)


def printable(value: object) -> str:
    return "".join(character if character.isprintable() else " " for character in str(value))


def notes(comparison: Comparison, published: bool = True) -> list[str]:
    lines = [printable(line) for case in comparison.cases for line in _mishaps(case)]
    if any(row.get("gap to") == "bound" for row in comparison.rows):
        lines.append("A mark * means a lower bound, or a gap to one, where no optimum was proved.")
    if published and "published grasp_seconds" in comparison.columns:
        lines.append(
            "Published seconds are as printed by Ferreira, Ochi and Macambira, whose GRASP "
            "ran on a Pentium IV."
        )
    if published and any(
        case.name in ("64lin318-ceil.clu", "80rd400-ceil.clu") and case.published
        for case in comparison.cases
    ):
        lines.append(
            "The paper prints the costs of 64lin318 and 80rd400 in each other's rows; they "
            "are shown as printed."
        )
    return lines + [f"{key}: {value}" for key, value in _about(comparison).items()]


def _mishaps(case: Case) -> list[str]:
    failures = Counter((run["method"], run["error"]) for run in case.runs if "error" in run)
    return [f"{case.name}: {name} is left out: {why}" for name, why in case.left_out.items()] + [
        f"{case.name}: {count} run(s) of {name} failed: {why}"
        for (name, why), count in failures.items()
    ]


def _about(comparison: Comparison) -> dict[str, str]:
    def flat(value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(
                f"{key} {flat(item)}" for key, item in value.items() if item not in (None, ())
            )
        return " ".join(map(str, value) if isinstance(value, list | tuple) else str(value).split())

    return {key: flat(value) for key, value in comparison.about.items()}


def as_csv(comparison: Comparison) -> str:
    """The setup is repeated in every row, so the file stays one plain table."""
    columns, about = comparison.columns, _about(comparison)
    return csv_text(
        [
            [*columns, *about],
            *([*map(row.get, columns), *about.values()] for row in comparison.rows),
        ]
    )


def as_json(comparison: Comparison) -> str:
    document = {
        "format_version": FORMAT_VERSION,
        **comparison.about,
        "rows": comparison.rows,
        "instances": list(map(asdict, comparison.cases)),
    }
    return json.dumps(document, indent=1) + "\n"


def as_markdown(comparison: Comparison) -> str:
    def escaped(text: str) -> str:
        text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return re.sub(r"([\\`*_\[\]|~$!@]|:(?=\S)|(?<=www)\.)", r"\\\1", text)

    headings, *rows = [[escaped(cell) for cell in row] for row in cells(comparison)]
    rule = ["---"] + ["--:"] * (len(headings) - 1)
    table = [f"| {' | '.join(row)} |" for row in [headings, rule, *rows]]
    return "\n".join([*table, "", *(f"- {escaped(note)}" for note in notes(comparison)), ""])


def as_latex(comparison: Comparison) -> str:
    escapes = str.maketrans(LATEX)
    headings, *rows = [
        " & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in cells(comparison)
    ]
    shape = "l" + "r" * (len(shown_columns(comparison)) - 1)
    table = [
        rf"\begin{{tabular}}{{{shape}}}",
        r"\hline",
        headings,
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join(
        [
            *table,
            *(rf"\par{{\footnotesize {note.translate(escapes)}}}" for note in notes(comparison)),
            "",
        ]
    )


BY_SUFFIX: dict[str, Callable[[Comparison], str]] = {
    ".csv": as_csv,
    ".json": as_json,
    ".md": as_markdown,
    ".tex": as_latex,
}
