"""A comparison as one self-contained HTML page."""

import base64
import io
from collections import defaultdict
from html import escape
from typing import TYPE_CHECKING

from gmst_opt.experiments.formats import cells, notes
from gmst_opt.experiments.overview import (
    Column,
    columns,
    overview_notes,
    significance_columns,
    total_columns,
)
from gmst_opt.experiments.summary import Summary

if TYPE_CHECKING:
    from gmst_opt.experiments.charts import Chart

PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>gmst-opt comparison</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><style>
body {{ font: 14px sans-serif; margin: 2em; color: #1a1a1a }}
.wide {{ overflow-x: auto }} table {{ border-collapse: collapse; font-size: 13px }}
td {{ white-space: nowrap }} th, td {{ padding: 3px 7px; text-align: right }}
th {{ border-bottom: 2px solid; vertical-align: bottom }}
th:first-child, td:first-child {{ text-align: left }} tr:nth-child(even) {{ background: #f2f4f7 }}
.totals tr:last-child {{ font-weight: bold; border-top: 1px solid }}
figure {{ display: inline-block; margin: 0.5em }}
figcaption {{ font-weight: bold }} img {{ width: 440px; max-width: 100% }}
</style></head><body><h1>gmst-opt comparison</h1>
{overview}
<h2>Performance profile</h2>
<p>The share of the instances on which each took at most so many times as long as the fastest.</p>
{profile}
<h2>Time to target</h2>
<p>The share of all runs that had reached the target; for formulations, that had given a proof.</p>
{targets}
<h2>Convergence</h2>
<p>How far above the optimum, or else the best known tree, each run was over time: thin lines are
runs, and thick ones their mean. The scale is logarithmic down to 0.01%.</p>
{convergence}
<h2>Every column</h2>
<div class="wide"><table>{table}</table></div><ul>{notes}</ul>
</body></html>
"""


def as_html(summary: Summary) -> str:
    from gmst_opt.experiments.charts import charts  # only this needs matplotlib

    headings, *rows = cells(summary)
    pictures: dict[str, str] = defaultdict(str)
    for chart in charts(summary):
        pictures[chart.kind] += _embedded(chart)
    return PAGE.format(
        overview=overview_html(summary),
        table=_row("th", headings) + "".join(_row("td", row) for row in rows),
        notes=_items([note for note in notes(summary) if note not in overview_notes(summary)]),
        profile=pictures["performance-profile"],
        targets=pictures["time-to-target"],
        convergence=pictures["convergence"],
    )


def overview_html(summary: Summary) -> str:
    """The short tables and their notes."""
    tables = columns(summary), total_columns(summary), significance_columns(summary)
    return (
        "<br>".join(_table(table) for table in tables if table)
        + f"<ul>{_items(overview_notes(summary))}</ul>"
    )


def _table(table: list[Column]) -> str:
    has_totals = bool(table[0].total)
    headings = [f"{each.group} {each.heading}".strip() for each in table]
    rows = zip(
        *([*each.cells, each.total] if has_totals else each.cells for each in table), strict=True
    )
    body = _row("th", headings) + "".join(_row("td", list(row)) for row in rows)
    style = "totals" if has_totals else ""
    return f'<div class="wide"><table class="{style}">{body}</table></div>'


def _items(texts: list[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)


def _row(tag: str, texts: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>\n"


def _embedded(chart: "Chart") -> str:
    image, caption = io.BytesIO(), escape(chart.instance or "All instances")
    chart.figure.savefig(image, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    picture = f'<img alt="Chart for {caption}" src="{source}">'
    return f"<figure><figcaption>{caption}</figcaption>{picture}</figure>\n"
