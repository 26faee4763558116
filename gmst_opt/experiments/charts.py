"""A comparison's charts. Each is as wide as a column of a paper, and reads without colour."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from gmst_opt.core.arrays import Floats
from gmst_opt.experiments.campaign import file_name
from gmst_opt.experiments.jobs import Record
from gmst_opt.experiments.measures import Series, series_names
from gmst_opt.experiments.overview import labels
from gmst_opt.experiments.summary import Summary
from gmst_opt.io.files import replacing
from gmst_opt.plotting.figure import InlineFigure
from gmst_opt.plotting.scene import PALETTE

SIZE = 3.4, 2.5  # inches
DASHES = ("-", "--", "-.", ":")
# Gaps, in percent, are drawn on a linear scale below this, so that zero has a place.
LEAST_GAP = 0.01
# Shorter times are tied, since a clock cannot tell them apart.
LEAST_SECONDS = 1e-4
Styles = dict[str, dict[str, Any]]


class Chart(NamedTuple):
    kind: str  # performance-profile, time-to-target or convergence
    instance: str | None  # None for all
    name: str  # of its file
    figure: InlineFigure


def charts(summary: Summary) -> Iterator[Chart]:
    """Those with nothing to show are left out."""
    short, colours, dashes = labels(summary), itertools.cycle(PALETTE), itertools.cycle(DASHES)
    styles = {
        name: {
            "label": short[name].replace("$", r"\$"),
            "color": next(colours),
            "linestyle": next(dashes),
        }
        for name in series_names(summary.settings)
    }
    goal = "proof" if summary.settings.formulations else "target"
    if timed := [each for each in summary.series if any(one.times for one in each.values())]:
        yield Chart(
            "performance-profile", None, "performance-profile", _profile(summary.series, styles)
        )
        yield Chart(
            "time-to-target", None, "time-to-target", _time_to_target(summary.series, styles, goal)
        )
    for case, series in zip(summary.cases, summary.series, strict=True):
        name = file_name(case, summary.cases)
        if any(series is each for each in timed) and not summary.settings.formulations:
            figure = _time_to_target([series], styles, goal)
            yield Chart("time-to-target", case.name, f"time-to-target-{name}", figure)
        has_trees = any(run["gains"] for each in series.values() for run in each.runs)
        if has_trees and (best := next(iter(series.values())).reference) is not None:
            figure = _convergence(series, styles, best)
            yield Chart("convergence", case.name, f"convergence-{name}", figure)


def save_charts(summary: Summary, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
        for chart in charts(summary):
            with replacing(folder / f"{chart.name}.pdf") as scratch:
                chart.figure.savefig(scratch, metadata={"CreationDate": None})


def profile_ratios(instances: list[dict[str, Series]], name: str) -> list[float]:
    """Dolan and Moré's, on the instances that have a goal. It is infinite where no run met it."""

    def seconds(series: Series) -> float:
        return max(series.seconds or 0, LEAST_SECONDS) if series.times else math.inf

    return sorted(
        seconds(each[name]) / min(map(seconds, each.values())) if each[name].times else math.inf
        for each in instances
        if any(series.has_goal for series in each.values())
    )


def _profile(instances: list[dict[str, Series]], styles: Styles) -> InlineFigure:
    figure, axes = _blank("times the fastest", "share of instances")
    ratios = {name: np.array(profile_ratios(instances, name)) for name in styles}
    widest = 1.5 * max(each[np.isfinite(each)].max(initial=1.5) for each in ratios.values())
    for name, each in ratios.items():
        steps = np.unique([1.0, *each[np.isfinite(each)], widest])
        shares = np.searchsorted(each, steps, "right") / len(each)
        axes.step(steps, shares, where="post", **styles[name])
    axes.set(xlim=(1, widest), ylim=(0, 1.02))
    return _finished(figure, axes)


def _time_to_target(instances: list[dict[str, Series]], styles: Styles, goal: str) -> InlineFigure:
    """The share of the runs that had met their goal. A miss keeps its line below 1."""
    figure, axes = _blank(f"seconds to the {goal}", "share of runs")
    last = 1.5 * max(time for each in instances for one in each.values() for time in one.times)
    first = min(time for each in instances for one in each.values() for time in one.times) / 1.5
    for name, style in styles.items():
        series = [each[name] for each in instances if each[name].has_goal]
        times = sorted(time for each in series for time in each.times)
        if runs := sum(len(each.runs) for each in series):
            shares = np.append(np.arange(len(times) + 1), len(times)) / runs
            axes.step(np.maximum([first, *times, last], 1e-6), shares, where="post", **style)
    axes.set(ylim=(-0.02, 1.02))
    return _finished(figure, axes)


def _convergence(series: dict[str, Series], styles: Styles, best: float) -> InlineFigure:
    """Thin lines are runs, and thick ones their mean."""
    figure, axes = _blank("seconds", "gap")
    runs = [run for each in series.values() for run in each.runs if run["gains"]]
    # A run keeps its last gap to the right edge, so even one that ends at once is a line.
    times = np.unique([seconds for run in runs for seconds, _ in run["gains"]])
    times = np.append(times, 2 * max(run["seconds"] for run in runs))
    for name, style in styles.items():
        gaps = [_gaps(run, best, times) for run in series[name].runs if run["gains"]]
        for gap in gaps:
            axes.step(times, gap, where="post", color=style["color"], alpha=0.25, linewidth=0.5)
        if gaps:
            axes.step(times, np.mean(gaps, axis=0), where="post", **style)
    axes.set_yscale("symlog", linthresh=LEAST_GAP, linscale=0.5)
    axes.set_ylim(-LEAST_GAP / 2, max(1.0, 2 * axes.dataLim.y1))
    axes.yaxis.set_major_formatter("{x:g}%")
    return _finished(figure, axes)


def _gaps(run: Record, best: float, times: Floats) -> Floats:
    """The run's gap in percent at each time; NaN before its first tree."""
    seconds, costs = np.array(run["gains"], np.float64).T
    gaps = 100 * (costs - best) / (abs(best) or np.abs(costs).max() or 1.0)
    return np.append(np.nan, gaps)[np.searchsorted(seconds, times, "right")]


def _blank(across: str, up: str) -> tuple[InlineFigure, Axes]:
    figure = InlineFigure(figsize=SIZE)
    axes = figure.subplots(gridspec_kw={"left": 0.18, "bottom": 0.17, "right": 0.96, "top": 0.97})
    axes.set_xlabel(across, size=8)
    axes.set_ylabel(up, size=8)
    axes.set_xscale("log")
    return figure, axes


def _finished(figure: InlineFigure, axes: Axes) -> InlineFigure:
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 50 * low else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.tick_params(labelsize=7)
    axes.grid(linewidth=0.3)
    lines = [line for line in axes.get_lines() if line.get_alpha() is None]
    axes.legend(lines, [str(line.get_label()) for line in lines], fontsize=7)
    return figure
