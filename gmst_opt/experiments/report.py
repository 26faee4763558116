"""A comparison as one self-contained HTML page."""

import base64
import io
from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from gmst_opt.experiments.campaign import Case
from gmst_opt.experiments.formats import cells, notes
from gmst_opt.experiments.jobs import Record
from gmst_opt.experiments.summary import Comparison, is_hit, proof_of
from gmst_opt.plotting.scene import INK, PALETTE

PAGE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>gmst-opt comparison</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><style>
body {{ font: 14px sans-serif; margin: 2em; color: #1a1a1a }}
.wide {{ overflow-x: auto }} table {{ border-collapse: collapse; font-size: 13px }}
td {{ white-space: nowrap }} th, td {{ padding: 3px 7px; text-align: right }}
th {{ border-bottom: 2px solid; vertical-align: bottom }}
th:first-child, td:first-child {{ text-align: left }} tr:nth-child(even) {{ background: #f2f4f7 }}
figure {{ display: inline-block; margin: 0.5em }}
figcaption {{ font-weight: bold }} img {{ max-width: 100% }}
</style></head><body><h1>gmst-opt comparison</h1>
<div class="wide"><table>{table}</table></div><ul>{notes}</ul>
<h2>Time to target</h2>
<p>The share of all runs that had reached the optimum; for formulations, that had proved it.</p>
{targets}
<h2>Convergence</h2>
<p>The best cost of each run over time. The dashed line is the optimum, or else the lower bound.</p>
{convergence}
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
        table=table,
        notes="".join(f"<li>{escape(note)}</li>" for note in notes(comparison)),
        targets=_time_to_target(comparison, colours),
        convergence="".join(
            _convergence(case, comparison, colours) for case in comparison.cases if case.runs
        ),
    )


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
    figure = Figure(figsize=(4.4, 2.9))
    axes, labelled = figure.subplots(), set()
    for run in _compared(case, comparison):
        if run["gains"]:
            name = _series(run)
            seconds, costs = zip(*run["gains"], (run["seconds"], run["cost"]), strict=True)
            label = None if name in labelled else name
            axes.step(
                seconds,
                costs,
                ".-",
                where="post",
                color=colours[name],
                alpha=0.7,
                linewidth=1,
                markersize=3,
                label=label,
            )
            labelled.add(name)
    proof = proof_of(case)
    if proof is not None and proof["lower_bound"] is not None:
        bound = proof["lower_bound"]
        axes.axhline(bound, color=INK, linestyle="--", linewidth=0.8)
        # First trees are far dearer than the ones that matter.
        worst = max((run["cost"] for run in case.runs if run["cost"] is not None), default=bound)
        span = max(0.05 * abs(bound), 2 * (worst - bound)) or 1
        axes.set_ylim(bound - span / 15, bound + span)
    axes.set(ylabel="cost")
    return _embedded(figure, axes, case.name)


def _embedded(figure: Figure, axes: Axes, caption: str) -> str:
    axes.set(xlabel="seconds")
    if axes.get_legend_handles_labels()[0]:
        axes.set_xscale("log")
        low, high = axes.get_xlim()
        axes.set_xlim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.legend(fontsize=8)
    figure.subplots_adjust(left=0.18, bottom=0.17, right=0.96, top=0.96)
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    picture = f'<img alt="Chart for {escape(caption)}" src="{source}">'
    return f"<figure><figcaption>{escape(caption)}</figcaption>{picture}</figure>\n"
