"""The flags that several commands share."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from gmst_opt.cli.sections import options_under
from gmst_opt.cli.terminal import set_quiet
from gmst_opt.core.choices import VARIANTS
from gmst_opt.project.options import FLAGS, Flag, flag_of, is_set

Command = Callable[..., Any]

method, limit, output = map(options_under, ("Method", "Stopping", "Output"))
problem, source, constraint = map(options_under, ("Problem", "Reading", "Constraints"))

quiet = output("--quiet", is_flag=True, callback=set_quiet, help="Show no progress.")
seed = method("--seed", type=int, default=0, help="Seed of the random choices.")
threads = method("--threads", type=int, metavar="N", help="[default: the cores that can be of use]")
title = output("--title", metavar="TEXT", help="Of a map.")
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
    """How an instance is read. The command gets those that are typed as `reading`."""

    @functools.wraps(command)
    def gathered(**arguments: Any) -> Any:
        given = {key: arguments.pop(key) for key in FLAGS}
        given["source"] = list(given["source"])
        typed = {key: value for key, value in given.items() if is_set(value)}
        return command(reading=typed, **arguments)

    return with_flags([_option(key, flag) for key, flag in FLAGS.items()], gathered)


def _option(key: str, flag: Flag) -> Any:
    settings: dict[str, Any] = {"help": flag.text, "metavar": flag.metavar}
    if flag.repeats:
        settings.update(multiple=True, help=f"{flag.text} May be repeated.")
    if flag.kind is bool:
        settings["is_flag"] = True
    elif flag.choices:
        settings["type"] = click.Choice(flag.choices)
    elif flag.kind in (int, float):
        settings["type"] = flag.kind
    elif key == "snap":
        settings["callback"] = _snap
    return options_under(flag.section)(flag_of(key), names_input=flag.kind is Path, **settings)


def _snap(context: click.Context, parameter: click.Parameter, text: str | None) -> object:
    if text is None or text.lower() == "none":
        return text and "none"
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is neither a number of metres nor none") from None


def constraints(command: Command) -> Command:
    flags = [
        constraint(
            "--require", metavar="ID", multiple=True, help="The tree holds this site; repeat it."
        ),
        constraint(
            "--forbid", metavar="ID", multiple=True, help="The tree avoids this site; repeat it."
        ),
        constraint("--max-link", type=float, metavar="COST", help="No new link costs more."),
        constraint("--max-degree", type=int, metavar="D", help="No site has more links."),
        constraint(
            "--max-distance",
            type=float,
            metavar="LENGTH",
            help="No hub is farther from its supply, along the tree.",
        ),
    ]
    return with_flags(flags, command)


def solving(command: Command) -> Command:
    flags = [
        limit("--time-limit", type=float, metavar="SECONDS", help="Stop with the best so far."),
        seed,
        threads,
        variant,
        constraints,
        output(
            "--output",
            metavar="FILE",
            multiple=True,
            help="Save as .json, .csv, .xlsx, .geojson, .gpkg or .graphml; may be repeated.",
        ),
        output(
            "--plot",
            metavar="FILE",
            multiple=True,
            help="Draw as .png, .svg, .pdf or .html; may be repeated.",
        ),
        title,
        as_json,
        quiet,
    ]
    return with_flags(flags, command)


def with_flags(flags: Sequence[Any], command: Command) -> Command:
    for flag in reversed(flags):
        command = flag(command)
    return command


class ChoiceOrPlugin(click.Choice):
    """Also takes `module:function`, `@parameters` and a `LABEL=`. Those are checked later."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if set(value) & set(":@=") else super().convert(value, param, ctx)
