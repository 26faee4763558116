"""A comparison as one self-contained HTML page."""

import base64
import io
from collections.abc import Iterable
from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from gmst_opt.core.arrays import Floats
from gmst_opt.experiments.campaign import Case
from gmst_opt.experiments.formats import cells, notes
from gmst_opt.experiments.jobs import Record
from gmst_opt.experiments.overview import columns, overview_notes
from gmst_opt.experiments.summary import Comparison, is_hit, proof_of
from gmst_opt.plotting.scene import PALETTE

# Gaps, in percent, are drawn on a linear scale below this, so that zero has a place.
LEAST_GAP = 0.01
PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>gmst-opt comparison</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><style>
body {{ font: 14px sans-serif; margin: 2em; color: #1a1a1a }}
.wide {{ overflow-x: auto }} table {{ border-collapse: collapse; font-size: 13px }}
td {{ white-space: nowrap }} th, td {{ padding: 3px 7px; text-align: right }}
th {{ border-bottom: 2px solid; vertical-align: bottom }}
th:first-child, td:first-child {{ text-align: left }} tr:nth-child(even) {{ background: #f2f4f7 }}
.overview tr:last-child {{ font-weight: bold; border-top: 1px solid }}
figure {{ display: inline-block; margin: 0.5em }}
figcaption {{ font-weight: bold }} img {{ max-width: 100% }}
</style></head><body><h1>gmst-opt comparison</h1>
<div class="wide"><table class="overview">{overview}</table></div><ul>{overview_notes}</ul>
<h2>Time to target</h2>
<p>The share of all runs that had reached the optimum; for formulations, that had proved it.</p>
{targets}
<h2>Convergence</h2>
<p>How far above the optimum, or else the lower bound, each run was over time: thin lines are runs,
and thick ones their mean. The scale is logarithmic down to 0.01%.</p>
{convergence}
<h2>Every column</h2>
<div class="wide"><table>{table}</table></div><ul>{notes}</ul>
</body></html>
"""


def as_html(comparison: Comparison) -> str:
    headings, *rows = cells(comparison)
    table = _row("th", headings) + "".join(_row("td", row) for row in rows)
    series = sorted(
        {_series(run) for case in comparison.cases for run in _compared(case, comparison)}
    )
    colours = {name: PALETTE[at % len(PALETTE)] for at, name in enumerate(series)}
    return PAGE.format(
        overview=_overview(comparison),
        overview_notes=_items(overview_notes(comparison)),
        table=table,
        notes=_items(note for note in notes(comparison) if note not in overview_notes(comparison)),
        targets=_time_to_target(comparison, colours),
        convergence="".join(
            _convergence(case, comparison, colours) for case in comparison.cases if case.runs
        ),
    )


def _overview(comparison: Comparison) -> str:
    table = columns(comparison)
    headings = [f"{each.group} {each.heading}".strip() for each in table]
    rows = zip(*([*each.cells, each.total] for each in table), strict=True)
    return _row("th", headings) + "".join(_row("td", list(row)) for row in rows)


def _items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)


def _row(tag: str, texts: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>\n"


def _compared(case: Case, comparison: Comparison) -> list[Record]:
    return [
        run for run in case.runs if comparison.settings.formulations or run["method"] != "exact"
    ]


def _series(run: Record) -> str:
    if run["method"] != "exact":
        return str(run["method"])
    return (
        f"{run['arguments']['formulation']}, {'warm' if run['arguments']['warm_start'] else 'cold'}"
    )


def _time_to_target(comparison: Comparison, colours: dict[str, str]) -> str:
    figure = Figure(figsize=(7, 3.6))
    axes = figure.subplots()
    every_run = [run for case in comparison.cases for run in _compared(case, comparison)]
    for name, colour in colours.items():
        runs = [run for run in every_run if _series(run) == name]
        if comparison.settings.formulations:
            times = sorted(run["seconds"] for run in runs if run["status"] == "optimal")
        else:
            runs = [run for run in runs if run["arguments"]["target"] is not None]
            times = sorted(run["seconds_to_best"] for run in runs if is_hit(run))
        if times:
            axes.step(
                [times[0], *times],
                100 * np.arange(len(times) + 1) / len(runs),
                where="post",
                color=colour,
                label=name,
            )
    axes.set(ylabel="% of runs", ylim=(0, 102))
    return _embedded(figure, axes, "All instances")


def _convergence(case: Case, comparison: Comparison, colours: dict[str, str]) -> str:
    figure, proof = Figure(figsize=(4.4, 2.9)), proof_of(case)
    axes, bound = figure.subplots(), None if proof is None else proof["lower_bound"]
    runs = [run for run in _compared(case, comparison) if run["gains"] and bound is not None]
    if bound is not None and runs:
        # A run keeps its last gap to the right edge, so even one that ends at once is a line.
        times = np.unique([seconds for run in runs for seconds, _ in run["gains"]])
        times = np.append(times, 2 * max(run["seconds"] for run in runs))
        for name, colour in colours.items():
            gaps = [_gaps(run, bound, times) for run in runs if _series(run) == name]
            for gap in gaps:
                axes.step(times, gap, where="post", color=colour, alpha=0.3, linewidth=0.7)
            if gaps:
                axes.step(times, np.mean(gaps, axis=0), where="post", color=colour, label=name)
    axes.set_yscale("symlog", linthresh=LEAST_GAP, linscale=0.5)
    axes.set_ylim(-LEAST_GAP / 2, max(1.0, 2 * axes.dataLim.y1))
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.grid(axis="y", linewidth=0.3)
    axes.set(ylabel="gap")
    return _embedded(figure, axes, case.name)


def _gaps(run: Record, bound: float, times: Floats) -> Floats:
    """The run's gap in percent at each time; NaN before its first tree."""
    seconds, costs = np.array(run["gains"], np.float64).T
    gaps = 100 * (costs - bound) / (abs(bound) or np.abs(costs).max() or 1.0)
    return np.append(np.nan, gaps)[np.searchsorted(seconds, times, "right")]


def _embedded(figure: Figure, axes: Axes, caption: str) -> str:
    axes.set(xlabel="seconds")
    if axes.get_legend_handles_labels()[0]:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.legend(fontsize=8)
    figure.subplots_adjust(left=0.18, bottom=0.17, right=0.96, top=0.96)
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    picture = f'<img alt="Chart for {escape(caption)}" src="{source}">'
    return f"<figure><figcaption>{escape(caption)}</figcaption>{picture}</figure>\n"
