from pathlib import Path
from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.loading import as_tree_of, load
from gmst_opt.cli.sections import Command
from gmst_opt.cli.solving import failures_of, reported
from gmst_opt.io.files import PLOT_SUFFIXES, RESULT_SUFFIXES, require_writable


@click.command(cls=Command)
@click.argument("instance")
@click.argument("result", metavar="RESULT.json")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@flags.title
@flags.reading
def export(
    instance: str, result: str, files: tuple[str, ...], title: str | None, reading: dict[str, Any]
) -> int:
    """Save a result in other formats, without solving.

    The suffix of each FILE names its format: .xlsx, .gpkg, .geojson, .csv, .graphml or .json; or
    for a map .html, .pdf, .png or .svg.
    """
    from gmst_opt.plotting.drawing import draw, require_plottable
    from gmst_opt.report.writers import report_of, require_exportable, write_report

    saved = gmst_opt.Result.load(result)
    loaded, inputs = load(instance, reading, saved)
    suffixes = (*RESULT_SUFFIXES, *PLOT_SUFFIXES)
    paths = [require_writable(name, suffixes, [*inputs, result]) for name in files]
    maps = [path for path in paths if path.suffix.lower() in PLOT_SUFFIXES]
    for path in paths:
        if path in maps:
            require_plottable(path)
        else:
            require_exportable(path, loaded)
    with as_tree_of(result):
        report = report_of(saved, loaded, is_strict=True)

    def write(path: Path) -> None:
        if path in maps:
            draw(loaded, report, path, title)
        else:
            write_report(report, path)

    return reported(failures_of(write, paths))
