from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.sections import Command
from gmst_opt.cli.solving import load_for_result
from gmst_opt.cli.terminal import FAILED
from gmst_opt.core.choices import VARIANTS


@click.command(cls=Command)
@click.argument("instance")
@click.argument("result", metavar="RESULT.json")
@flags.problem("--variant", type=click.Choice(VARIANTS), help="[default: the result's own]")
@flags.source("--certificate", metavar="FILE", help="Also verify this proof of optimality.")
@flags.reading
def check(
    instance: str,
    result: str,
    variant: str | None,
    certificate: str | None,
    reading: dict[str, Any],
) -> int:
    """Verify a saved tree, and its proof, with no solver code."""
    from gmst_opt.core.instance import is_integral
    from gmst_opt.core.roads import Mending
    from gmst_opt.core.tree import COST_TOLERANCE

    loaded, saved = load_for_result(instance, reading)[0], gmst_opt.Result.load(result)
    try:
        bound = gmst_opt.check(loaded, saved, variant=variant, certificate=certificate)
    except gmst_opt.InvalidTreeError as fault:
        click.echo(f"invalid: {fault}")
        return FAILED
    click.echo(f"valid: an {variant or saved.variant} tree of cost {saved.cost}")
    if loaded.on_roads:
        click.echo(f"on the roads as mended by {Mending.of(saved.mending).describe()}")
    if saved.constraints:
        click.echo(f"it keeps its constraints: {', '.join(saved.constraints).replace('_', '-')}")
    if certificate is None:
        return 0
    if bound != saved.cost:
        proved = "no bound" if bound is None else f"the lower bound {bound}"
        click.echo(f"not proven: the certificate proves {proved}")
        return FAILED
    click.echo(
        "proven optimal"
        + (
            ""
            if is_integral(loaded)
            else f", within {COST_TOLERANCE:g} of the size of the tree's terms"
        )
    )
    return 0
