"""The flags that several commands share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from gmst_opt.cli.sections import options_under
from gmst_opt.cli.terminal import set_quiet
from gmst_opt.core.choices import COLUMN_ROLES, MERGES, VARIANTS

Command = Callable[..., Any]

READING_KEYWORDS = (
    "clusters",
    "grid",
    "metric",
    "edges",
    "encoding",
    "decimal",
    "sheet",
    "skip_incomplete",
    "merge_links",
    "junctions",
    "roads",
)

method, limit, output = map(options_under, ("Method", "Stopping", "Output"))
problem, source, column = map(options_under, ("Problem", "Reading", "Columns of a table"))
constraint = options_under("Constraints")

quiet = output("--quiet", is_flag=True, callback=set_quiet, help="Show no progress.")
seed = method("--seed", type=int, default=0, help="Seed of the random choices.")
variant = problem(
    "--variant",
    type=click.Choice(VARIANTS),
    default=VARIANTS[0],
    help="Vertices of each cluster in the tree.",
)
as_json = output("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
edges_output = output(
    "--edges-output", metavar="FILE", help="With a table of sites, where to write its links."
)


def reading(command: Command) -> Command:
    """How an instance is read. The command gets them as `reading`, the keywords of `read`."""
    flags = [
        problem("--clusters", type=int, metavar="K", help="Form K clusters around centres."),
        problem(
            "--grid", type=float, metavar="MU", help="Form grid clusters of about MU vertices."
        ),
        problem(
            "--metric",
            type=click.Choice(["euclidean", "nint", "ceil", "great-circle"]),
            help="Override the file's distances.",
        ),
        source(
            "--edges",
            metavar="FILE",
            help="Links for a table of sites: from, to, cost, or a matrix.",
        ),
        source("--junctions", is_flag=True, help="Links may pass vertices that are in no cluster."),
        source("--roads", metavar="FILE", help="Join the sites along these roads."),
        source("--encoding", metavar="NAME", help="Code page of a file that is not Unicode."),
        source("--decimal", type=click.Choice([".", ","]), help="Decimal mark of a table."),
        source("--sheet", metavar="NAME", help="Sheet or layer that holds the sites."),
        source(
            "--skip-incomplete", is_flag=True, help="Leave out rows without a position or cluster."
        ),
        source(
            "--merge-links",
            type=click.Choice(MERGES),
            help="Cost of a link that is given with two.",
        ),
        *(
            column(
                f"--{role}-column", metavar="NAME", help=f"Heading or number of the {role} column."
            )
            for role in COLUMN_ROLES
        ),
    ]

    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        keywords = {key: arguments.pop(key) for key in READING_KEYWORDS}
        headings = {
            role: arguments.pop(f"{role}_column".replace("-", "_")) for role in COLUMN_ROLES
        }
        keywords["columns"] = {
            role: heading for role, heading in headings.items() if heading is not None
        }
        return command(reading=keywords, **arguments)

    return _with(flags, gathered)


def solving(command: Command) -> Command:
    flags = [
        limit("--time-limit", type=float, metavar="SECONDS", help="Stop with the best so far."),
        seed,
        method("--threads", type=int, metavar="N", help="[default: the cores that can be of use]"),
        variant,
        constraint(
            "--require", metavar="ID", multiple=True, help="The tree holds this site; repeat it."
        ),
        constraint(
            "--forbid", metavar="ID", multiple=True, help="The tree avoids this site; repeat it."
        ),
        constraint(
            "--existing", metavar="FILE", help="Table of from, to: free links that the tree holds."
        ),
        constraint("--max-link", type=float, metavar="COST", help="No new link costs more."),
        output(
            "--output",
            metavar="FILE",
            help="Save as .json, .csv, .xlsx, .geojson, .gpkg or .graphml.",
        ),
        output("--plot", metavar="FILE", help="Draw as .png, .svg, .pdf or .html."),
        as_json,
        quiet,
    ]
    return _with(flags, command)


def _with(flags: Sequence[Any], command: Command) -> Command:
    for flag in reversed(flags):
        command = flag(command)
    return command
