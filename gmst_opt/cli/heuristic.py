from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.solving import load, solve_and_report
from gmst_opt.core.choices import ALGORITHMS

PAPER_PARAMETERS = (
    "training_runs",
    "patience",
    "relink_from",
    "relink_within",
    "regions",
    "elite_size",
    "alphas",
)


@click.command()
@click.argument("instance")
@click.option(
    "--algorithm",
    type=click.Choice(ALGORITHMS),
    default=ALGORITHMS[0],
    help="The last two are the paper's.",
)
@click.option("--iterations", type=int, metavar="N", help="Stop after N iterations.")
@click.option("--target", type=float, metavar="COST", help="Stop at a tree this cheap.")
@click.option("--bound", is_flag=True, help="Spend at most as long again on a lower bound.")
@flags.solving
@click.option("--training-runs", type=int, metavar="N", help="The paper's n.  [default: 5]")
@click.option("--patience", type=float, metavar="SHARE", help="The paper's t.  [default: 0.75]")
@click.option("--relink-from", type=int, metavar="N", help="The paper's i.  [default: 20]")
@click.option("--relink-within", type=float, metavar="PERCENT", help="The paper's p.  [default: 2]")
@click.option("--regions", type=int, metavar="N", help="The paper's c.  [default: 4]")
@click.option("--elite-size", type=int, metavar="N", help="The paper's elite set.  [default: 4]")
@click.option(
    "--alpha",
    "alphas",
    type=float,
    multiple=True,
    help="A candidate for the paper's alpha; repeat it.",
)
@flags.reading
def heuristic(instance: str, reading: dict[str, Any], **arguments: Any) -> int:
    """Find a cheap tree quickly."""
    given = {
        name: value for name in PAPER_PARAMETERS if (value := arguments.pop(name)) not in (None, ())
    }
    parameters = gmst_opt.GraspParameters(**given) if given else None
    loaded, inputs = load(instance, reading)
    return solve_and_report(
        gmst_opt.solve_heuristic, loaded, inputs, parameters=parameters, **arguments
    )
