from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.sections import Command, options_under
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
paper = options_under("Parameters of grasp and grasp-pr")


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
@paper("--training-runs", type=int, metavar="N", help="The paper's n.  [default: 5]")
@paper("--patience", type=float, metavar="SHARE", help="The paper's t.  [default: 0.75]")
@paper("--relink-from", type=int, metavar="N", help="The paper's i.  [default: 20]")
@paper("--relink-within", type=float, metavar="PERCENT", help="The paper's p.  [default: 2]")
@paper("--regions", type=int, metavar="N", help="The paper's c.  [default: 4]")
@paper("--elite-size", type=int, metavar="N", help="The paper's elite set.  [default: 4]")
@paper(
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
    inputs.append(arguments["existing"])
    return solve_and_report(
        gmst_opt.solve_heuristic, loaded, inputs, parameters=parameters, **arguments
    )
