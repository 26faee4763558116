"""What `heuristic` and `exact` share: read, check the outputs, solve, print and save."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmst_opt
from gmst_opt.cli.flags import FILE_KEYWORDS
from gmst_opt.cli.terminal import FAILED, INTERRUPTED, progress_bar, uninterrupted
from gmst_opt.io.files import RESULT_SUFFIXES, require_writable
from gmst_opt.runtime.clock import CLOCK

if TYPE_CHECKING:
    from gmst_opt import Instance, Progress, Result


def load(name: str, reading: dict[str, Any]) -> tuple[Instance, list[str | Path | None]]:
    """The instance, and the files that no output may overwrite."""
    from gmst_opt.io.catalogue import locate

    path = locate(name)
    others = map(reading.get, FILE_KEYWORDS)
    return gmst_opt.read(path, **reading), [path, *others]


def load_for_result(name: str, reading: dict[str, Any]) -> tuple[Instance, list[str | Path | None]]:
    """A result has its own mending of the roads, so remarks on the usual one would mislead."""
    remarks = logging.getLogger("gmst_opt.io.roads.reading")
    remarks.disabled = True
    try:
        return load(name, reading)
    finally:
        remarks.disabled = False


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
    from gmst_opt.cli.answer import answer
    from gmst_opt.io.native import dumps
    from gmst_opt.io.recorded import as_solved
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
            solved, _ = as_solved(instance, result)
            click.echo(dumps(result.to_dict()) if as_json else answer(result, solved), nl=False)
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


def _progress_text(moment: Progress) -> str:
    if CLOCK.is_paused and CLOCK.compiling:
        return f"compiling kernel {len(CLOCK.compiling)}, for {CLOCK.compiling[-1]}"
    parts = [moment.phase]
    if moment.cost is not None:
        parts.append(f"cost {moment.cost:.10g}")
    if moment.lower_bound is not None:
        parts.append(f"bound {moment.lower_bound:.10g}")
    if moment.gap is not None:
        parts.append(f"gap {moment.gap:.2%}")
    parts.append(f"iteration {moment.iterations}" if moment.arcs is None else f"arcs {moment.arcs}")
    return "  ".join(parts)
