"""The short tables of a comparison, which text, HTML and LaTeX all show."""

import itertools
import re
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from gmst_opt.experiments.formats import notes, printable
from gmst_opt.experiments.measures import STARTS
from gmst_opt.experiments.significance import LEAST_INSTANCES, Test
from gmst_opt.experiments.summary import Row, Summary

# A longer name of an algorithm or a formulation gives way to a numbered one, and a note.
LONGEST_NAME = 18
SIGNIFICANT = 0.05
REMARKS = {
    "cutset": "The first cuts of cutset are suggested by the dual of gmst-opt, in its time.",
    "local-global": "local-global is Pop's model with the directed rows that all these share.",
}
PAPER = (
    "B&C, GP and G+RC are as printed by Ferreira, Ochi and Macambira: Feremans's branch and cut, "
    "and their GRASP without and with path relinking, on a Pentium IV."
)
# Of an algorithm's columns: the key in the rows, the heading, the form, and the total.
MEASURES: dict[str, tuple[str, str, str, Callable[[list[float]], float] | None]] = {
    "best": ("best", "best", "{:.7g}", None),
    "mean": ("mean", "mean", "{:.7g}", None),
    "median": ("median", "median", "{:.7g}", None),
    "deviation": ("deviation", "deviation", "{:.3g}", None),
    "gap": ("gap %", "gap %", "{:.2f}", fmean),
    "hits": ("hits", "hits", "{:.0f}", sum),
    "seconds": ("seconds", "seconds", "{:.3f}", sum),
    "integral": ("primal integral", "integral", "{:.3f}", sum),
}
Values = Sequence[float | None]


class Column(NamedTuple):
    """`values` has the numbers of the cells and the total, where they compete. Less is better."""

    group: str
    heading: str
    cells: list[str]
    total: str = ""
    values: Values = ()


def grouped(table: list[Column]) -> list[list[Column]]:
    return [list(group) for _, group in itertools.groupby(table, lambda column: column.group)]


def labels(summary: Summary) -> dict[str, str]:
    """Each algorithm's or formulation's name in tables and charts, by its name in the rows."""
    settings, numbers = summary.settings, itertools.count(1)
    names = list(map(settings.label_of, settings.formulations or settings.algorithms))
    short = {name: printable(name) for name in names}
    for name in names:
        if len(name) > LONGEST_NAME and name not in settings.labels.values():
            stem = re.split("@", name)[0].rpartition(":")[2]
            short[name] = f"{printable(stem)[: LONGEST_NAME - 5]} ({next(numbers)})"
    if summary.settings.formulations:
        short |= {
            f"{name}, {start}": f"{short[name]}, {start}" for name in names for start in STARTS
        }
    return short


def columns(summary: Summary) -> list[Column]:
    names = Column("", "instance", [printable(row["instance"]) for row in summary.rows], "total")
    if summary.settings.formulations:
        return [names, *_formulation_columns(summary)]
    if summary.shown == ("paper",):
        return [names._replace(total=""), *_paper_columns(summary)]
    return [names, *_algorithm_columns(summary)]


def total_columns(summary: Summary) -> list[Column]:
    """A row for each formulation, over all instances. None for algorithms, or for one instance."""
    names, short = [*map(summary.settings.label_of, summary.settings.formulations)], labels(summary)
    if not names or len(summary.cases) < 2:
        return []
    rows = [[row for row in summary.rows if row["formulation"] == name] for name in names]

    def over(key: str, total: Callable[[list[float]], float]) -> Values:
        known = [[row.get(key) for row in each] for each in rows]
        return [
            None if None in each else total([float(value or 0) for value in each]) for each in known
        ]

    table = [Column("", "all instances", [short[name] for name in names])]
    table.append(_numbers("relaxation", "gap %", over("relaxation gap %", fmean), "{:.2f}"))
    for start in STARTS:
        proved = [sum(bool(row.get(f"{start} proved")) for row in each) for each in rows]
        table.append(Column(start, "proved", [f"{count}/{len(summary.cases)}" for count in proved]))
        table.append(_numbers(start, "nodes", over(f"{start} nodes", sum), "{:.0f}"))
        table.append(_numbers(start, "seconds", over(f"{start} seconds", sum), "{:.3f}"))
    return table


def significance_columns(summary: Summary) -> list[Column]:
    """A row for each pair, and a column for each measure. None if no test could be made."""
    if all(test["p"] is None for test in summary.tests):
        return []
    short = labels(summary)

    def title(test: Test) -> str:
        names = [short[name] for name in test["between"]]
        return "all (Friedman)" if test["test"] == "friedman" else " / ".join(names)

    def cell(test: Test) -> str:
        if test["p"] is None:
            return str(test["note"])
        p = test["p"] if test["p_holm"] is None else test["p_holm"]
        is_decided = test["better"] is not None and p < SIGNIFICANT
        return f"{p:.2g}" + (f" ({short[test['better']]})" if is_decided else "")

    titles = list(dict.fromkeys(map(title, summary.tests)))
    table = [Column("", "p-values", titles)]
    for measure in dict.fromkeys(test["measure"] for test in summary.tests):
        cells = {title(test): cell(test) for test in summary.tests if test["measure"] == measure}
        table.append(Column("", measure, [cells.get(each, "-") for each in titles]))
    return table


def overview_notes(summary: Summary) -> list[str]:
    lines = _formulation_notes(summary) if summary.settings.formulations else _run_notes(summary)
    if significance_columns(summary):
        lines.append(
            "Pairs are compared over the instances by Wilcoxon's signed-rank test, with Holm's "
            "correction for each measure. The better one is named where p is under 0.05."
        )
    elif summary.tests:
        is_tied = all(test["note"] == "all tied" for test in summary.tests)
        reason = (
            "all are tied"
            if is_tied
            else f"too few instances; it needs {LEAST_INSTANCES} that differ"
        )
        lines.append(f"No test of significance: {reason}.")
    settings, short = summary.settings, labels(summary)
    for name in settings.formulations or settings.algorithms:
        if (label := short[settings.label_of(name)]) != printable(name):
            lines.append(f"{label} is {printable(name)}.")
    failures = {f"{row['instance']}: {row['error']}": 0 for row in summary.rows if "error" in row}
    return [*lines, *map(printable, failures), *notes(summary, published=False)]


def _run_notes(summary: Summary) -> list[str]:
    limit, gap, rows = summary.settings.time_limit, summary.settings.target_gap, summary.rows
    best = "the optimum" if summary.settings.proof else "the best known cost"
    target = f"{100 * gap:g}% above {best}" if gap else best
    miss = "the longest run on its instance" if limit is None else f"the limit of {limit:g} s"
    lines = [
        f"Gaps and times are means over {summary.settings.runs} run(s). A hit reached the target, "
        f"{target}; a miss counts as {miss}."
    ]
    if summary.shown == ("paper",):
        lines[0] = lines[0].replace("Gaps and times", "Costs and times")
        if any("published grasp_cost" in row for row in rows):
            lines.append(PAPER)
    else:
        lines[0] += " The last row has mean gaps and totals."
        if (count := sum(_are_counted(summary))) < len(rows):
            lines.append(f"They cover the {count} instance(s) on which every run found a tree.")
    if summary.settings.proof and any(row.get("gap to") == "best" for row in rows):
        lines.append("A cost marked * is not proved optimal.")
    if any(row.get("new best") for row in rows):
        lines.append("A cost marked + is a new best.")
    return lines


def _formulation_notes(summary: Summary) -> list[str]:
    presolve, limit = summary.settings.presolve, summary.settings.exact_time_limit
    model = (
        "the same model" if presolve in ("basic", "none") else "models that depend on their starts"
    )
    return [
        f"The relaxation and size are those of the model on every edge. Warm and cold runs "
        f"solve {model}, under the presolve {presolve}. A time marked * gave no proof; in tests "
        f"it counts as {limit:g} s.",
        *(REMARKS[name] for name in summary.settings.formulations if name in REMARKS),
    ]


def _are_counted(summary: Summary) -> list[bool]:
    """Totals cover the same instances for every algorithm, lest one gain by failing."""
    names = [
        name for name in labels(summary) if any(row.get(f"{name} runs") for row in summary.rows)
    ]
    return [all(row.get(f"{name} mean") is not None for name in names) for row in summary.rows]


def _reference_column(summary: Summary) -> Column:
    def cell(row: Row) -> str:
        if row.get("best") is None:
            return str(row.get("status") or "-")
        is_open = summary.settings.proof and row["gap to"] == "best"
        return _cost(row["best"]) + ("*" if is_open else "") + ("+" if row.get("new best") else "")

    return Column(
        "", "optimum" if summary.settings.proof else "best", list(map(cell, summary.rows))
    )


def _algorithm_columns(summary: Summary) -> list[Column]:
    rows, counted, table = summary.rows, _are_counted(summary), [_reference_column(summary)]
    if summary.settings.proof:
        exact = _numbers("exact", "seconds", _of(rows, "exact seconds"), "{:.3f}", sum, (), counted)
        table.append(exact._replace(values=()))
    for (name, label), shown in itertools.product(labels(summary).items(), summary.shown):
        key, heading, form, total = MEASURES[shown]
        column = _numbers(label, heading, _of(rows, f"{name} {key}"), form, total, (), counted)
        if shown == "hits":  # more is better
            column = column._replace(values=[count and -count for count in column.values])
        table.append(column)
    return table


def _paper_columns(summary: Summary) -> list[Column]:
    """The layout of the paper's Tables 2 and 3, with its own figures beside ours."""
    rows = summary.rows

    def printed(group: str, heading: str, key: str) -> list[Column]:
        cells = [_cost(value) for value in _of(rows, f"published {key}")]
        return [Column(group, heading, cells)] if set(cells) != {"-"} else []

    table = [Column("", "|E|", [_cost(row["edges"]) for row in rows]), _reference_column(summary)]
    table += printed("B&C", "seconds", "branch_and_cut_seconds")
    for group, key in ("GP", "grasp"), ("G+RC", "grasp_pr"):
        table += printed(group, "cost", f"{key}_cost") + printed(group, "seconds", f"{key}_seconds")
    if summary.settings.proof:
        exact = _numbers("exact", "seconds", _of(rows, "exact seconds"), "{:.3f}")
        table.append(exact._replace(values=()))
    for name, label in labels(summary).items():
        table.append(_numbers(label, "cost", _of(rows, f"{name} mean"), "{:.7g}"))
        table.append(_numbers(label, "seconds", _of(rows, f"{name} seconds"), "{:.3f}"))
    return table


def _formulation_columns(summary: Summary) -> list[Column]:
    rows, short, group = summary.rows, labels(summary), "without presolve"
    relaxations = [_cost(row["relaxation"]) for row in rows]
    # Higher is better here, and a wrong formulation does not compete.
    negated = [
        None if row["fault"] or cell == "-" else -float(cell)
        for row, cell in zip(rows, relaxations, strict=True)
    ]
    table = [
        Column("", "formulation", [short[row["formulation"]] for row in rows]),
        Column("", "optimum", [_cost(row["optimum"]) for row in rows]),
        Column(group, "columns", [_cost(row["variables"]) for row in rows]),
        Column(group, "rows", [_cost(row["constraints"]) for row in rows]),
        Column(group, "relaxation", relaxations, values=negated),
    ]
    for start in STARTS:
        marks = ["" if row.get(f"{start} proved") else "*" for row in rows]
        times = _numbers(start, "seconds", _of(rows, f"{start} seconds"), "{:.3f}", sum, marks)
        proofs = [None if mark else value for value, mark in zip(times.values, marks, strict=False)]
        table.append(Column(start, "nodes", [_cost(row.get(f"{start} nodes")) for row in rows]))
        table.append(times._replace(values=proofs))
    return table


def _of(rows: list[Row], key: str) -> Values:
    return [row.get(key) for row in rows]


def _cost(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) and abs(value) < 10**11 else f"{value:.7g}"


def _numbers(
    group: str,
    heading: str,
    values: Values,
    form: str,
    total: Callable[[list[float]], float] | None = None,
    marks: Sequence[str] = (),
    counted: Sequence[bool] | None = None,
) -> Column:
    """They compete as they are shown. A total does not if it lacks a row that is `counted`."""
    summed = list(values if counted is None else itertools.compress(values, counted))
    known, marks = [value for value in summed if value is not None], marks or [""] * len(values)
    shown = [
        None if value is None else round(float(form.format(value)), 9) + 0.0 for value in values
    ]
    cells = [
        "-" if value is None else form.format(value) + mark
        for value, mark in zip(shown, marks, strict=True)
    ]
    if total is None or not known:
        return Column(group, heading, cells, "" if total is None else "-", [*shown, None])
    last = form.format(total(known))
    return Column(
        group,
        heading,
        cells,
        last + max(marks),
        [*shown, float(last) if len(known) == len(summed) else None],
    )
