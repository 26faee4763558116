"""What `heuristic` and `exact` share: read, check the outputs, solve, print and save."""

from __future__ import annotations

import functools
import logging
import os
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import gmst_opt
from gmst_opt.cli.terminal import BAD_INPUT, FAILED, INTERRUPTED, progress_bar, uninterrupted
from gmst_opt.io.files import RESULT_SUFFIXES, require_writable
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.folders import cache_folder

if TYPE_CHECKING:
    from gmst_opt import Progress, Result
    from gmst_opt.project.project import Project
    from gmst_opt.report.tables import Report

log = logging.getLogger(__name__)


def with_typed_constraints(project: Project, arguments: dict[str, Any]) -> Project:
    """It takes them out of the arguments."""
    from gmst_opt.project.constraining import constrained
    from gmst_opt.project.constraints import KINDS

    typed = {kind: arguments.pop(kind) for kind in KINDS if kind != "existing"}
    return constrained(project.with_variant(arguments["variant"]), typed)


def solve_and_report(
    solver: Callable[..., Result],
    project: Project,
    inputs: Sequence[str | Path | None],
    output: Sequence[str],
    plot: Sequence[str],
    title: str | None,
    as_json: bool,
    quiet: bool,
    **arguments: Any,
) -> int:
    from gmst_opt.io.reopening import placed
    from gmst_opt.plotting.drawing import draw, require_plottable
    from gmst_opt.report.changes import changes_of
    from gmst_opt.report.tables import Report
    from gmst_opt.report.writers import require_exportable

    for path in output:
        require_exportable(require_writable(path, RESULT_SUFFIXES, inputs), project)
    for path in plot:
        require_plottable(path, inputs)
    result = _solved(solver, project, quiet, arguments)
    if (start := arguments.get("start")) is not None:
        result.statistics["changes"] = changes_of(project, placed(project, start), result)
    failures = [result.statistics["not_written"]] if "not_written" in result.statistics else []
    report = functools.cache(lambda: Report(result, project))  # all outputs share its tables
    try:
        with uninterrupted():
            # JSON is quickest, and alone reads back as a result.
            paths = sorted(map(Path, output), key=lambda path: path.suffix.lower() != ".json")
            unsaved = failures_of(lambda path: _save(result, path, report), paths)
            failures += unsaved
            is_saved = len(unsaved) < len(paths)
            is_at_risk = bool(unsaved) or result.stopped_by == "interrupt"
            _print(result, report, as_json, must_keep=is_at_risk and not is_saved)
        if result.stopped_by == "interrupt":
            click.echo("Interrupted. The plot was not drawn." if plot else "Interrupted.", err=True)
            return INTERRUPTED
        failures += failures_of(lambda path: draw(project, report(), Path(path), title), plot)
    finally:
        status = reported(failures)
    return status or (FAILED if result.cost is None else 0)


def _solved(
    solver: Callable[..., Result], project: Project, quiet: bool, arguments: dict[str, Any]
) -> Result:
    from gmst_opt.api.result import NotWritten

    iterations = arguments.get("iterations")
    with progress_bar(iterations or arguments["time_limit"], quiet) as update:

        def show(moment: Progress) -> None:
            assert update is not None
            update(moment.iterations if iterations else moment.seconds, _progress_text(moment))

        try:
            return solver(
                gmst_opt.Instance(project), callback=show if update else None, **arguments
            )
        except (gmst_opt.Interrupted, NotWritten) as ending:
            return ending.result


def failures_of(write: Callable[[Any], None], paths: Sequence[str | Path]) -> list[str]:
    """One file that cannot be written must not cost the others."""
    failures = []
    for path in paths:
        try:
            write(path)
        except gmst_opt.InputError as failure:
            failures.append(str(failure))
    return failures


def reported(failures: list[str]) -> int:
    """Print them, and return the exit status."""
    for failure in failures:
        click.echo(f"Error: {failure}", err=True)
    return BAD_INPUT if failures else 0


def _save(result: Result, path: Path, report: Callable[[], Report]) -> None:
    from gmst_opt.report.writers import write_report

    if result.status == "unknown" and path.exists():
        log.warning("no tree was found, so %s is left as it was", path)
    elif path.suffix.lower() == ".json":
        result.save(path)
    else:
        write_report(report(), path)


def _print(result: Result, report: Callable[[], Report], as_json: bool, must_keep: bool) -> None:
    """With `must_keep`, the tree is in no file, so an abbreviation must not lose it."""
    from gmst_opt.cli.answer import MOST_ROWS, answer
    from gmst_opt.io.documents import dumps

    if as_json:
        click.echo(dumps(result.to_dict()), nl=False)
        if result.message is not None:
            log.warning("infeasible: %s", result.message)
        return
    most = MOST_ROWS
    is_cut_short = len(result.vertices) > most or report().project.on_roads
    if must_keep and is_cut_short and not (sys.stdout.isatty() and _rescued(result)):
        most = max(most, len(result.vertices))
    click.echo(answer(report(), most), nl=False)


def _rescued(result: Result) -> bool:
    path = cache_folder() / "unsaved" / time.strftime(f"%Y-%m-%d-%H%M%S-{os.getpid()}.json")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        result.save(path)
    except (OSError, gmst_opt.InputError):
        return False
    log.warning("the whole tree is saved as %s", path)
    return True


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
