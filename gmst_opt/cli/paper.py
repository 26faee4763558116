"""The flags for the parameters of the paper's algorithms."""

import dataclasses
import functools
from typing import Any

import click

from gmst_opt.cli.flags import Command, with_flags
from gmst_opt.cli.sections import options_under
from gmst_opt.core.choices import PAPER_CONSTRUCTIONS
from gmst_opt.problem.params import GraspParameters

paper = options_under("Parameters of grasp and grasp-pr")
FLAGS = [
    paper("--training-runs", type=int, metavar="N", help="The paper's n.  [default: 5]"),
    paper("--patience", type=float, metavar="SHARE", help="The paper's t.  [default: 0.75]"),
    paper("--relink-from", type=int, metavar="N", help="The paper's i.  [default: 20]"),
    paper("--relink-within", type=float, metavar="PERCENT", help="The paper's p.  [default: 2]"),
    paper("--regions", type=int, metavar="N", help="The paper's c.  [default: 4]"),
    paper("--elite-size", type=int, metavar="N", help="The paper's elite set.  [default: 4]"),
    paper(
        "--alpha",
        "alphas",
        type=float,
        multiple=True,
        help="A candidate for the paper's alpha; repeat it.",
    ),
    paper(
        "--construction",
        "constructions",
        type=click.Choice(PAPER_CONSTRUCTIONS),
        multiple=True,
        help="One that takes part; repeat it.  [default: all]",
    ),
]


def paper_parameters(command: Command) -> Command:
    """The command gets them as `parameters`, which is None if none is given."""

    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        names = [field.name for field in dataclasses.fields(GraspParameters)]
        values = {name: arguments.pop(name) for name in names}
        given = {name: value for name, value in values.items() if value not in (None, ())}
        return command(parameters=GraspParameters(**given) if given else None, **arguments)

    return with_flags(FLAGS, gathered)
