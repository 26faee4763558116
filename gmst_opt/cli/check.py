from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.sections import Command
from gmst_opt.cli.terminal import FAILED
from gmst_opt.core.choices import VARIANTS


@click.command(cls=Command)
@click.argument("instance")
@click.argument("result", metavar="RESULT.json")
@flags.problem("--variant", type=click.Choice(VARIANTS), help="[default: the result's own]")
@flags.reading
def check(instance: str, result: str, variant: str | None, reading: dict[str, Any]) -> int:
    """Verify a saved tree against its instance, with no solver code."""
    loaded, saved = gmst_opt.read(instance, **reading), gmst_opt.Result.load(result)
    try:
        gmst_opt.check(loaded, saved, variant=variant)
    except gmst_opt.InvalidTreeError as fault:
        click.echo(f"invalid: {fault}")
        return FAILED
    click.echo(f"valid: an {variant or saved.variant} tree of cost {saved.cost}")
    return 0
