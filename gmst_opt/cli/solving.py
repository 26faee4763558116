"""What `heuristic` and `exact` share: read, check the outputs, solve, print and save."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmst_opt
from gmst_opt.cli.terminal import FAILED, INTERRUPTED, progress_bar, uninterrupted
from gmst_opt.io.files import RESULT_SUFFIXES, require_writable
from gmst_opt.runtime.clock import CLOCK

if TYPE_CHECKING:
    from gmst_opt import Instance, Progress, Result

MOST_PRINTED = 60


def load(name: str, reading: dict[str, Any]) -> tuple[Instance, list[str | Path | None]]:
    """The instance, and the files that no output may overwrite."""
    from gmst_opt.io.catalogue import locate

    path = locate(name)
    return gmst_opt.read(path, **reading), [path, reading["edges"]]


def solve_and_report(
    solver: Callable[..., Result],
    instance: Instance,
    inputs: Sequence[str | Path | None],
    output: str | None,
    plot: str | None,
    as_json: bool,
    quiet: bool,
    **arguments: Any,
) -> int:
    from gmst_opt.io.native import dumps
    from gmst_opt.io.results import require_exportable
    from gmst_opt.plotting.drawing import require_plottable

    if output is not None:
        require_exportable(require_writable(output, RESULT_SUFFIXES, inputs), instance)
    if plot is not None:
        require_plottable(plot, inputs)
    iterations = arguments.get("iterations")
    with progress_bar(iterations or arguments["time_limit"], quiet) as update:

        def show(moment: Progress) -> None:
            assert update is not None
            update(moment.iterations if iterations else moment.seconds, _progress_text(moment))

        try:
            result = solver(instance, callback=show if update else None, **arguments)
        except gmst_opt.Interrupted as interruption:
            result = interruption.result
    with uninterrupted():
        try:
            click.echo(dumps(result.to_dict()) if as_json else _summary(result), nl=False)
        finally:  # a closed pipe must not cost the saved tree
            if output is not None:
                _save(result, Path(output), instance)
    if result.message is not None and as_json:
        logging.getLogger(__name__).warning("infeasible: %s", result.message)
    if result.stopped_by == "interrupt":
        click.echo("Interrupted." + " The plot was not drawn." * (plot is not None), err=True)
        return INTERRUPTED
    if plot is not None:
        gmst_opt.plot(instance, result, output=plot)
    return FAILED if result.cost is None else 0


def _save(result: Result, path: Path, instance: Instance) -> None:
    if result.status == "unknown" and path.exists():
        logging.getLogger(__name__).warning("no tree was found, so %s is left as it was", path)
    else:
        result.save(path, instance)


def _number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def _progress_text(moment: Progress) -> str:
    if CLOCK.is_paused and CLOCK.compiling:
        return f"compiling kernel {len(CLOCK.compiling)}, for {CLOCK.compiling[-1]}"
    parts = [moment.phase]
    if moment.cost is not None:
        parts.append(f"cost {_number(moment.cost)}")
    if moment.lower_bound is not None:
        parts.append(f"bound {_number(moment.lower_bound)}")
    if moment.gap is not None:
        parts.append(f"gap {moment.gap:.2%}")
    parts.append(f"iteration {moment.iterations}" if moment.arcs is None else f"arcs {moment.arcs}")
    return "  ".join(parts)


def _summary(result: Result) -> str:
    statistics = result.statistics
    lines = {"instance": result.instance, "status": result.status}
    if result.message is not None:
        lines["reason"] = result.message
    if result.cost is not None:
        lines["cost"] = _number(result.cost)
    if result.lower_bound is not None:
        lines["lower bound"] = _number(result.lower_bound)
    if result.gap is not None:
        lines["gap"] = f"{100 * result.gap:.4g}%"
    lines["seconds"] = f"{result.seconds:.3f}, stopped by {result.stopped_by.replace('_', ' ')}"
    if statistics.get("algorithm") and statistics.get("best_construction"):
        alpha = f" with alpha {statistics['best_alpha']}" if "best_alpha" in statistics else ""
        lines["search"] = (
            f"{statistics['iterations']} iterations; best from "
            f"{statistics['best_construction']}{alpha}; "
            f"relinking gained {_number(statistics['relinking_gain'])}"
        )
    if result.cost is not None:
        # An interrupted run without --output must not lose its tree to an abbreviation.
        most = None if result.stopped_by == "interrupt" else MOST_PRINTED
        more = " ... (--json and --output give all)" * (
            len(result.vertices[:most]) < len(result.vertices)
        )
        lines["vertices"] = ", ".join(map(str, result.vertices[:most])) + more
        lines["edges"] = ", ".join(f"{u} - {v}" for u, v in result.edges[:most]) + more
    return "".join(f"{key:<12} {value}\n" for key, value in lines.items())
