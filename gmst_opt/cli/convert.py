from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.loading import load
from gmst_opt.cli.sections import Command
from gmst_opt.core.notes import lines_of
from gmst_opt.io.files import require_writable


@click.command(cls=Command)
@click.argument("instance")
@click.argument("output")
@flags.edges_output
@flags.output("--allow-loss", is_flag=True, help="Write even if the format drops something.")
@flags.reading
def convert(
    instance: str,
    output: str,
    edges_output: str | None,
    allow_loss: bool,
    reading: dict[str, Any],
) -> None:
    """Write an instance as .json, .csv, .tsv, .xlsx, .clu, .gtsp or .GTP."""
    loaded, inputs = load(instance, reading)
    for path in filter(None, [output, edges_output]):
        require_writable(path, inputs=inputs)
    gmst_opt.write(gmst_opt.Instance(loaded), output, edges=edges_output, allow_loss=allow_loss)
    for line in lines_of(loaded.notes):
        click.echo(f"read {line}")
