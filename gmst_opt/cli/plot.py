from pathlib import Path
from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.loading import as_tree_of, load
from gmst_opt.cli.sections import Command
from gmst_opt.cli.solving import failures_of, reported
from gmst_opt.core.choices import VARIANTS


@click.command(cls=Command)
@click.argument("instance")
@click.argument("result", metavar="[RESULT.json]", required=False)
@flags.output(
    "--output",
    metavar="FILE",
    required=True,
    multiple=True,
    help=".png, .svg, .pdf or .html; may be repeated.",
)
@flags.title
@flags.problem("--variant", type=click.Choice(VARIANTS), help="[default: the result's own]")
@flags.reading
def plot(
    instance: str,
    result: str | None,
    output: tuple[str, ...],
    title: str | None,
    variant: str | None,
    reading: dict[str, Any],
) -> int:
    """Draw the clusters, and a saved tree."""
    from dataclasses import replace

    from gmst_opt.io.fitting import without_proof
    from gmst_opt.plotting.drawing import draw, require_plottable
    from gmst_opt.report.writers import report_of

    saved = None if result is None else gmst_opt.Result.load(result)
    loaded, inputs = load(instance, reading, saved)
    for path in output:
        require_plottable(path, [*inputs, result])
    if saved is not None and variant not in (None, saved.variant):
        saved = without_proof(replace(saved, variant=str(variant)))
    with as_tree_of(result):
        report = None if saved is None else report_of(saved, loaded, is_strict=True)
    return reported(failures_of(lambda path: draw(loaded, report, Path(path), title), output))
