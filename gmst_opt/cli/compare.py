from __future__ import annotations

import hashlib
import itertools
import logging
import tempfile
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gmst_opt.cli import flags
from gmst_opt.cli.sections import Command
from gmst_opt.cli.terminal import FAILED, progress_bar, uninterrupted
from gmst_opt.core.choices import ALGORITHMS, FORMULATIONS, PRESOLVES, SETS
from gmst_opt.core.errors import InputError
from gmst_opt.io.files import require_writable, write_text
from gmst_opt.runtime.extras import require_extra

if TYPE_CHECKING:
    from gmst_opt.experiments.jobs import Settings
    from gmst_opt.experiments.pools import Pool

EXACT_SECONDS = 120.0
log = logging.getLogger(__name__)


class Algorithm(click.Choice):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if ":" in value else super().convert(value, param, ctx)


@click.command(cls=Command)
@click.argument("instances", metavar="[INSTANCE]...", nargs=-1)
@flags.method(
    "--set", "instance_set", type=click.Choice(SETS), help="A published set of instances."
)
@flags.method(
    "--algorithm",
    "algorithms",
    type=Algorithm(ALGORITHMS),
    metavar="NAME",
    multiple=True,
    help=f"{', '.join(ALGORITHMS)}, or your own module:function; repeat it.  [default: ours]",
)
@flags.method(
    "--formulation",
    "formulations",
    type=click.Choice(FORMULATIONS),
    multiple=True,
    help="Compare formulations instead; repeat it.",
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
@flags.method(
    "--presolve",
    type=click.Choice(PRESOLVES),
    default="basic",
    help="What goes before each formulation is built.",
)
@flags.seed
@flags.method("--threads", type=int, default=1, metavar="N", help="Threads of each run.")
@flags.variant
@flags.output("--output", metavar="FILE", help="Save as .csv, .json, .md or .tex.")
@flags.output("--report", metavar="FILE.html", help="Save a page with the table and charts.")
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
    output: str | None,
    report: str | None,
    workers: int,
    scheduler: str | None,
    fresh: bool,
    as_json: bool,
    quiet: bool,
    reading: dict[str, Any],
    **arguments: Any,
) -> int:
    """Compare heuristic and optimum on files, folders, a set, or the bundled samples."""
    from gmst_opt.experiments import formats, overview
    from gmst_opt.experiments.campaign import Campaign
    from gmst_opt.experiments.journal import Journal
    from gmst_opt.experiments.plugins import host, plugin_of
    from gmst_opt.experiments.selection import select_paths
    from gmst_opt.experiments.summary import summarise

    settings = _settings(**arguments)
    paths = select_paths(instances, instance_set, output, [*map(reading.get, flags.FILE_KEYWORDS)])
    if output is not None:
        require_writable(
            output,
            list(formats.BY_SUFFIX),
            [*paths, *map(reading.get, flags.FILE_KEYWORDS)],
        )
    if report is not None:
        require_writable(report, [".html"], paths)
        require_extra("matplotlib", "plot")
    if settings.certificates is not None:
        Path(settings.certificates).mkdir(parents=True, exist_ok=True)
    click.get_current_context().call_on_close(host().close)
    plugins = {name: plugin_of(name) for name in settings.algorithms if ":" in name}
    journal = Journal(require_writable(_journal_path(output, (paths, settings, reading))), fresh)
    runs = len(paths) * (
        2 * len(settings.formulations) or 1 + settings.runs * len(settings.algorithms)
    )
    done = itertools.count(1)
    with closing(_pool(workers, scheduler)) as pool, progress_bar(runs, quiet) as update:
        campaign = Campaign(
            settings,
            reading,
            journal,
            pool,
            lambda name: update(next(done), name) if update else None,
            plugins,
        )
        try:
            campaign.run(paths)
        except KeyboardInterrupt:
            log.warning(
                "%d finished runs are saved; the same command resumes", len(journal.records)
            )
            raise
    if campaign.resumed:
        log.info(
            "%d runs were taken from %s; --fresh repeats them.", campaign.resumed, journal.path
        )
    comparison = summarise(settings, reading, campaign.cases)
    with uninterrupted():
        if output is not None:
            write_text(output, formats.BY_SUFFIX[Path(output).suffix.lower()](comparison))
        click.echo((formats.as_json if as_json else overview.as_text)(comparison), nl=False)
    if report is not None:
        from gmst_opt.experiments.report import as_html

        write_text(report, as_html(comparison))
    if any(case.errors for case in campaign.cases):
        return FAILED
    if output is None:
        journal.path.unlink(missing_ok=True)
    return 0


def _settings(
    algorithms: tuple[str, ...],
    formulations: tuple[str, ...],
    time_limit: float | None,
    exact_time_limit: float | None,
    **rest: Any,
) -> Settings:
    from gmst_opt.core.options import Options
    from gmst_opt.experiments.jobs import HEURISTIC_SECONDS, Settings

    if algorithms and formulations:
        raise click.UsageError("compare either algorithms or formulations, not both")
    if formulations and rest["certificates"] is not None:
        raise click.UsageError("a named formulation gives no certificate")
    if exact_time_limit is None:
        exact_time_limit = EXACT_SECONDS if time_limit is None else time_limit
    if time_limit is None and rest["iterations"] is None:
        time_limit = HEURISTIC_SECONDS
    for limit in time_limit, exact_time_limit:  # a wrong value is one error, not one a run
        Options(
            time_limit=limit,
            seed=rest["seed"],
            threads=rest["threads"],
            iterations=rest["iterations"],
        )
    chosen = () if formulations else tuple(dict.fromkeys(algorithms or ALGORITHMS))
    return Settings(
        chosen,
        tuple(dict.fromkeys(formulations)),
        time_limit=time_limit,
        exact_time_limit=exact_time_limit,
        **rest,
    )


def _journal_path(output: str | None, command: object) -> Path:
    """Beside the output; without one, in the cache until the comparison is complete."""
    from gmst_opt.runtime.folders import cache_folder

    if output is not None:
        return Path(f"{output}.runs.jsonl")
    name = f"gmst-opt-{hashlib.sha256(repr(command).encode()).hexdigest()[:16]}.runs.jsonl"
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        return require_writable(cache_folder() / name)
    except (OSError, InputError):
        log.warning("no cache folder is writable, so this comparison resumes only with --output")
        return Path(tempfile.mkdtemp()) / name


def _pool(workers: int, scheduler: str | None) -> Pool:
    from gmst_opt.experiments.pools import Dask, Inline, Processes

    if scheduler is None:
        return Inline() if workers == 1 else Processes(workers)
    if workers > 1:
        raise click.UsageError("give either --workers or --scheduler, not both")
    return Dask(scheduler)
