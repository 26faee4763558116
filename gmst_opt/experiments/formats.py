"""A comparison in full, as CSV, JSON or Markdown. Names are plain text in all of them."""

import json
import re
from collections import Counter
from typing import Any

from gmst_opt.experiments.best_known import is_same_cost
from gmst_opt.experiments.campaign import Case
from gmst_opt.experiments.measures import series_names
from gmst_opt.experiments.significance import Test
from gmst_opt.experiments.summary import Row, Summary
from gmst_opt.io.tables.table import csv_text

FORMAT_VERSION = 1


def shown_columns(summary: Summary) -> list[str]:
    """People read fewer columns than programs do: those that say something."""
    hidden = {"gap to", *(f"{name} runs" for name in series_names(summary.settings))}
    if all(row.get("status") in ("optimal", None) for row in summary.rows):
        hidden |= {"status", "exact cost", "lower bound"}
    if not summary.settings.proof:
        hidden |= {"optimum", "exact seconds"}
    if all(row.get("gap to") != "best" for row in summary.rows):
        hidden.add("best")
    return [column for column in summary.columns if column not in hidden]


def cells(summary: Summary) -> list[list[str]]:
    columns = shown_columns(summary)
    headings = [
        column if ":" in column else column.replace("grasp_pr", "grasp-pr").replace("_", " ")
        for column in columns
    ]
    return [headings, *([_cell(row, column) for column in columns] for row in summary.rows)]


def _cell(row: Row, column: str) -> str:
    value = row.get(column)
    if value is None:
        return "-"
    if column.endswith(" hits"):
        return f"{value}/{row[column.replace(' hits', ' runs')]}"
    if column.endswith("gap %"):
        return f"{value:.2f}"
    if column.endswith((" deviation", " primal integral")):
        return f"{value:.4g}"
    if isinstance(value, float):
        return (
            f"{value:.3f}" if "seconds" in column and "published" not in column else f"{value:.10g}"
        )
    return printable(value)


def printable(value: object) -> str:
    return "".join(character if character.isprintable() else " " for character in str(value))


def notes(summary: Summary, published: bool = True) -> list[str]:
    lines = [printable(line) for case in summary.cases for line in _mishaps(case)]
    lines += [
        printable(f"{row['instance']}: {row['formulation']} is wrong: it {row['fault']}.")
        for row in summary.rows
        if row.get("fault")
    ]
    if any(row.get("gap to") == "best" for row in summary.rows):
        lines.append("Where no optimum was proved, gaps and hits refer to the best known tree.")
    lines += [printable(line) for row in summary.rows if (line := _about_known(row))]
    if published and "published grasp_seconds" in summary.columns:
        lines.append(
            "Published seconds are as printed by Ferreira, Ochi and Macambira, whose GRASP "
            "ran on a Pentium IV."
        )
    if published and any(
        case.name in ("64lin318-ceil.clu", "80rd400-ceil.clu") and case.published
        for case in summary.cases
    ):
        lines.append(
            "The paper prints the costs of 64lin318 and 80rd400 in each other's rows; they "
            "are shown as printed."
        )
    return lines + [f"{key}: {value}" for key, value in _about(summary).items()]


def _about_known(row: Row) -> str | None:
    if "best known" not in row:
        return None
    name, known, bound = row["instance"], row["best known"], row.get("lower bound")
    if known is None:
        return f"{name}: no row of the best known costs, or more than one, fits this name."
    if row["new best"]:
        return f"{name}: {row['best']:.10g} is a new best, below the known {known:.10g}."
    if bound is not None and known < bound and not is_same_cost(bound, known):
        return f"{name}: the known cost {known:.10g} is below the proven bound {bound:.10g}."
    return None


def _mishaps(case: Case) -> list[str]:
    failures = Counter(
        (run["arguments"].get("formulation", run["method"]), run["error"])
        for run in case.runs
        if "error" in run
    )
    lines = [f"{name} is left out: {why}" for name, why in case.left_out.items()]
    lines += [f"{count} run(s) of {name} failed: {why}" for (name, why), count in failures.items()]
    for relaxed in case.relaxations:
        name, why = relaxed["arguments"]["formulation"], relaxed.get("error")
        if relaxed.get("value") is None and (name, why) not in failures:
            lines.append(f"no relaxation of {name}: {why or 'it is infeasible, or took too long'}")
    return [f"{case.name}: {line}" for line in lines]


def _about(summary: Summary) -> dict[str, str]:
    def flat(value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(
                f"{key} {flat(item)}" for key, item in value.items() if item not in (None, (), {})
            )
        return " ".join(map(str, value) if isinstance(value, list | tuple) else str(value).split())

    return {key: flat(value) for key, value in summary.about.items()}


def as_csv(summary: Summary) -> str:
    """The setup is repeated in every row, so the file stays one plain table."""
    columns, about = summary.columns, _about(summary)
    return csv_text(
        [
            [*columns, *about],
            *([*map(row.get, columns), *about.values()] for row in summary.rows),
        ]
    )


def as_json(summary: Summary) -> str:
    document = {
        "format_version": FORMAT_VERSION,
        **summary.about,
        "rows": summary.rows,
        "tests": summary.tests,
        "instances": list(map(vars, summary.cases)),
    }
    return json.dumps(document, indent=1) + "\n"


def as_markdown(summary: Summary) -> str:
    def escaped(text: str) -> str:
        text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return re.sub(r"([\\`*_\[\]|~$!@]|:(?=\S)|(?<=www)\.)", r"\\\1", text)

    headings, *rows = [[escaped(cell) for cell in row] for row in cells(summary)]
    rule = ["---"] + ["--:"] * (len(headings) - 1)
    table = [f"| {' | '.join(row)} |" for row in [headings, rule, *rows]]
    lines = [*notes(summary), *map(_sentence, summary.tests)]
    return "\n".join([*table, "", *(f"- {escaped(line)}" for line in lines), ""])


def _sentence(test: Test) -> str:
    head = f"{test['test'].title()}, {test['measure']}, {' / '.join(test['between'])}"
    if test["p"] is None:
        return printable(f"{head}: {test['note']}")
    adjusted = "" if test["p_holm"] is None else f", {test['p_holm']:.2g} after Holm's correction"
    return printable(f"{head}: p = {test['p']:.2g}{adjusted}")
