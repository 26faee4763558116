from __future__ import annotations

import hashlib
import itertools
import logging
import tempfile
from pathlib import Path
from typing import Any

import click

from gmst_opt.cli import flags
from gmst_opt.cli.sections import Command
from gmst_opt.cli.terminal import FAILED, progress_bar, uninterrupted
from gmst_opt.core.choices import ALGORITHMS, FORMULATIONS, PRESOLVES, SETS
from gmst_opt.core.errors import InputError
from gmst_opt.io.files import require_writable
from gmst_opt.project.options import options_of
from gmst_opt.runtime.extras import require_extra

log = logging.getLogger(__name__)


@click.command(cls=Command)
@click.argument("instances", metavar="[INSTANCE]...", nargs=-1)
@flags.method(
    "--set", "instance_set", type=click.Choice(SETS), help="A published set of instances."
)
@flags.method(
    "--algorithm",
    "algorithms",
    type=flags.ChoiceOrPlugin(ALGORITHMS),
    metavar="NAME",
    multiple=True,
    help=f"{', '.join(ALGORITHMS)}, or your own module:function, each with any @key=value "
    "and a LABEL= before it; repeat it.  [default: ours]",
)
@flags.method(
    "--formulation",
    "formulations",
    type=flags.ChoiceOrPlugin(FORMULATIONS),
    metavar="NAME",
    multiple=True,
    help=f"Compare formulations instead: {', '.join(FORMULATIONS)}, or your own module:function; "
    "repeat it.",
)
@flags.method(
    "--runs", type=click.IntRange(1), default=5, metavar="N", help="Seeds for each algorithm."
)
@flags.limit("--iterations", type=int, metavar="N", help="Limit of each heuristic run.")
@flags.limit(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Limit of each run.  [default: 10 for heuristics without --iterations]",
)
@flags.limit(
    "--exact-time-limit",
    type=float,
    metavar="SECONDS",
    help="Limit of each proof.  [default: --time-limit, or 120]",
)
@flags.limit(
    "--target-gap",
    type=float,
    default=0.0,
    metavar="G",
    help="A run's target is this share above the optimum.",
)
@flags.method("--no-proof", is_flag=True, help="Run no proof, and refer to the best known tree.")
@flags.method(
    "--best-known", metavar="FILE", names_input=True, help="A table of instance and cost."
)
@flags.limit("--gap", type=float, metavar="G", help="Each proof stops at this relative gap.")
@flags.method(
    "--presolve",
    type=click.Choice(PRESOLVES),
    default="basic",
    help="What goes before each formulation is built.",
)
@flags.seed
@flags.method("--threads", type=int, default=1, metavar="N", help="Threads of each run.")
@flags.variant
@flags.constraints
@flags.output(
    "--output",
    "outputs",
    metavar="FILE",
    multiple=True,
    help="Save as .csv, .json, .md, .tex or .html; may be repeated.",
)
@flags.output(
    "--columns",
    "shown",
    metavar="NAMES",
    default="gap,hits,seconds",
    help="Of each algorithm in the printed and LaTeX tables: any of best, mean, median, "
    "deviation, gap, hits, seconds and integral; or paper.",
)
@flags.output("--report", metavar="FILE.html", help="Save a page with the table and charts.")
@flags.output("--figures", metavar="FOLDER", help="Save each chart as a PDF.")
@flags.output("--certificates", metavar="FOLDER", help="Keep each proof's result and certificate.")
@flags.method("--workers", type=click.IntRange(1), default=1, metavar="N", help="Local processes.")
@flags.method("--scheduler", metavar="ADDRESS", help="Send the runs to a Dask scheduler.")
@flags.method("--fresh", is_flag=True, help="Discard saved runs instead of resuming.")
@flags.as_json
@flags.quiet
@flags.reading
def compare(
    instances: tuple[str, ...],
    instance_set: str | None,
    outputs: tuple[str, ...],
    shown: str,
    no_proof: bool,
    best_known: str | None,
    report: str | None,
    figures: str | None,
    workers: int,
    scheduler: str | None,
    fresh: bool,
    as_json: bool,
    quiet: bool,
    reading: dict[str, Any],
    **arguments: Any,
) -> int:
    """Compare heuristic and optimum on files, folders, a set, or the bundled samples."""
    from gmst_opt.experiments import formats
    from gmst_opt.experiments.best_known import read_best_known
    from gmst_opt.experiments.comparing import run_comparison, settings_of
    from gmst_opt.experiments.comparison import BY_SUFFIX, comparison_of
    from gmst_opt.experiments.journal import Journal
    from gmst_opt.experiments.selection import select_paths
    from gmst_opt.experiments.summary import checked_columns, summarise

    settings, own = settings_of(proof=not no_proof, **arguments)
    columns = checked_columns(shown, settings)
    known = {} if best_known is None else read_best_known(best_known)
    others = [str(path) for paths in options_of(reading).files().values() for path in paths]
    others += [] if best_known is None else [best_known]
    paths = select_paths(instances, instance_set, outputs, others)
    for output in outputs:
        require_writable(output, list(BY_SUFFIX), [*paths, *others])
    if report is not None:
        require_writable(report, [".html"], paths)
    if report or figures or any(output.lower().endswith(".html") for output in outputs):
        require_extra("matplotlib", "plot")
    if figures is not None:
        Path(figures).mkdir(parents=True, exist_ok=True)
        require_writable(Path(figures, "time-to-target.pdf"))
    journal_path = require_writable(_journal_path(outputs, (paths, settings, reading)))
    journal, done = Journal(journal_path, fresh), itertools.count(1)
    with progress_bar(len(paths) * settings.jobs_an_instance, quiet) as update:

        def advance(name: str) -> None:
            if update:
                update(next(done), name)

        cases = run_comparison(paths, settings, own, journal, workers, scheduler, reading, advance)
    summary = summarise(settings, reading, cases, known, columns)
    comparison = comparison_of(summary)
    with uninterrupted():
        for output in outputs:
            comparison.save(output)
        click.echo(formats.as_json(summary) if as_json else str(comparison), nl=False)
    if report is not None:
        comparison.save(report)
    if figures is not None:
        comparison.save_figures(figures)
    if any(case.errors for case in summary.cases):
        return FAILED
    if not outputs:
        journal_path.unlink(missing_ok=True)
    return 0


def _journal_path(outputs: tuple[str, ...], command: object) -> Path:
    """Beside the first output; without one, in the cache until the comparison is complete."""
    from gmst_opt.runtime.folders import cache_folder

    if outputs:
        return Path(f"{outputs[0]}.runs.jsonl")
    name = f"gmst-opt-{hashlib.sha256(repr(command).encode()).hexdigest()[:16]}.runs.jsonl"
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        return require_writable(cache_folder() / name)
    except (OSError, InputError):
        log.warning("no cache folder is writable, so this comparison resumes only with --output")
        return Path(tempfile.mkdtemp()) / name
