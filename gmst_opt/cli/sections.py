"""Help that lists a command's options under headings."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import click


class Option(click.Option):
    def __init__(self, *arguments: Any, section: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


def options_under(section: str) -> Callable[..., Any]:
    """Like `click.option`."""
    return partial(click.option, cls=Option, section=section)


class Command(click.Command):
    """Sections stand in the order of their first options. Plain options come last."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections[getattr(parameter, "section", "Other")].append(row)
        for heading in sorted(sections, key=lambda heading: heading == "Other"):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])
