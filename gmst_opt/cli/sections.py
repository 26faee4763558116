"""Help that lists a command's options under headings."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import click


class Option(click.Option):
    def __init__(
        self, *arguments: Any, section: str, names_input: bool = False, **settings: Any
    ) -> None:
        super().__init__(*arguments, **settings)
        self.section, self.names_input = section, names_input


def options_under(section: str) -> Callable[..., Any]:
    """Like `click.option`."""
    return partial(click.option, cls=Option, section=section)


class Command(click.Command):
    """Sections stand in the order of their first options. Plain options come last."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click takes the last of a repeated option in silence."""
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        for option, count in given.items():
            if count == 1 or not isinstance(option, Option) or option.multiple:
                continue
            repeated = f"{option.opts[0]} is given {count} times"
            if option.names_input:
                raise click.UsageError(f"{repeated}, but takes only one", ctx)
            logging.getLogger(__name__).warning("%s, and only the last counts", repeated)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                sections[getattr(parameter, "section", "Other")].append(row)
        for heading in sorted(sections, key=lambda heading: heading == "Other"):
            with formatter.section(heading):
                formatter.write_dl(sections[heading])
