from __future__ import annotations

from dataclasses import replace
from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.loading import load
from gmst_opt.cli.sections import Command
from gmst_opt.cli.terminal import FAILED
from gmst_opt.core.choices import VARIANTS
from gmst_opt.project.options import in_words


@click.command(cls=Command)
@click.argument("instance")
@click.argument("result", metavar="RESULT.json")
@flags.problem("--variant", type=click.Choice(VARIANTS), help="[default: the result's own]")
@flags.source(
    "--certificate", metavar="FILE", names_input=True, help="Also verify this proof of optimality."
)
@flags.constraints
@flags.constraint("--no-constraints", is_flag=True, help="The result must have none.")
@flags.reading
def check(
    instance: str,
    result: str,
    variant: str | None,
    certificate: str | None,
    no_constraints: bool,
    reading: dict[str, Any],
    **constraints: Any,
) -> int:
    """Verify a saved tree, and its proof, with no solver code.

    With any flag of the constraints, the result must have exactly those.
    """
    from gmst_opt.api.checking import verdict_on
    from gmst_opt.project.constraints import described
    from gmst_opt.project.roads import Mending

    expected = {kind: value for kind, value in constraints.items() if value not in (None, ())}
    is_stated = bool(expected) or "existing" in reading
    if is_stated and no_constraints:
        raise click.UsageError("--no-constraints cannot go with a constraint")
    saved = gmst_opt.Result.load(result)
    loaded = load(instance, reading, saved)[0]
    try:
        verdict = verdict_on(
            loaded, saved, variant, certificate, expected if is_stated or no_constraints else None
        )
    except gmst_opt.InvalidTreeError as fault:
        click.echo(f"invalid: {fault}")
        return FAILED
    click.echo(f"valid: an {variant or saved.variant} tree of cost {saved.cost}")
    assumed, kept = _assumptions(saved), described(saved.constraints)
    if assumed:
        click.echo(f"it assumes {assumed}")
    if loaded.on_roads:
        click.echo(f"on the roads as mended by {Mending.of(saved.mending).describe()}")
    if kept and not verdict.is_optimal:
        click.echo(f"it keeps its constraints: {kept}")
    if certificate is None:
        return 0
    proved = "no bound" if verdict.bound is None else f"the lower bound {verdict.bound}"
    if not verdict.is_optimal:
        click.echo(f"not proven: the certificate proves {proved}")
        return FAILED
    conditions = "; ".join(filter(None, [kept, assumed]))
    click.echo(f"proven optimal under {conditions}" if conditions else "proven optimal")
    click.echo(f"the certificate proves {proved}, and the tolerance is {verdict.tolerance:.3g}")
    return 0


def _assumptions(result: gmst_opt.Result) -> str:
    """All that it brought along besides its variant and its constraints."""
    from gmst_opt.report.changes import settings_of

    return in_words(settings_of(replace(result, variant=VARIANTS[0], constraints={})))
