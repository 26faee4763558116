"""The entry point: commands, logging, and exit statuses."""

import gc
import logging
import os
import signal
import sys
import threading

import click

from gmst_opt import __version__
from gmst_opt.cli.check import check
from gmst_opt.cli.compare import compare
from gmst_opt.cli.convert import convert
from gmst_opt.cli.exact import exact
from gmst_opt.cli.explain import explain
from gmst_opt.cli.export import export
from gmst_opt.cli.generate import generate
from gmst_opt.cli.heuristic import heuristic
from gmst_opt.cli.instances import instances
from gmst_opt.cli.plot import plot
from gmst_opt.cli.terminal import BAD_INPUT, FAILED, INTERRUPTED, StandardError, ending_signals
from gmst_opt.core.errors import GmstError, InputError


@click.group(
    commands=[
        heuristic,
        exact,
        check,
        compare,
        plot,
        export,
        explain,
        convert,
        generate,
        instances,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="gmst-opt")
def commands() -> None:
    """Find the cheapest tree through one vertex of each cluster.

    \b
    Try:  gmst-opt exact sample-euclidean
    """


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status."""
    log, handler = logging.getLogger("gmst_opt"), StandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        return int(commands.main(arguments, "gmst-opt", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        click.echo("Interrupted.", err=True)
        return INTERRUPTED
    except (GmstError, OSError, MemoryError) as error:
        click.echo(f"Error: {str(error) or 'out of memory'}", err=True)
        return BAD_INPUT if isinstance(error, InputError | OSError) else FAILED
    finally:
        log.removeHandler(handler)


def main() -> None:
    for kind in ending_signals():
        signal.signal(kind, signal.default_int_handler)
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Loading and compiling make millions of objects that last; collecting them only takes time.
    gc.set_threshold(200_000)
    status = run()
    gc.freeze()
    if sum(not thread.daemon for thread in threading.enumerate()) > 1:
        # A compiler or a presolve is still busy. All output is written, so do not wait for it.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
