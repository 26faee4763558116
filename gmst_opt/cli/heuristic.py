from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.loading import load
from gmst_opt.cli.paper import paper_parameters
from gmst_opt.cli.sections import Command
from gmst_opt.cli.solving import solve_and_report, with_typed_constraints
from gmst_opt.core.choices import ALGORITHMS


@click.command(cls=Command)
@click.argument("instance")
@flags.method(
    "--algorithm",
    type=click.Choice(ALGORITHMS),
    default=ALGORITHMS[0],
    help="The last two are the paper's.",
)
@flags.limit("--iterations", type=int, metavar="N", help="Stop after N iterations.")
@flags.limit("--target", type=float, metavar="COST", help="Stop at a tree this cheap.")
@flags.method("--bound", is_flag=True, help="Spend at most as long again on a lower bound.")
@flags.solving
@paper_parameters
@flags.reading
def heuristic(instance: str, reading: dict[str, Any], **arguments: Any) -> int:
    """Find a cheap tree quickly."""
    loaded, inputs = load(instance, reading)
    loaded = with_typed_constraints(loaded, arguments)
    return solve_and_report(gmst_opt.solve_heuristic, loaded, inputs, **arguments)
