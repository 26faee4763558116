"""What goes to standard error: messages, and live progress where it is a terminal."""

import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

Update = Callable[[float, str], None]


class StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


def set_quiet(context: click.Context, parameter: click.Parameter, quiet: bool) -> bool:
    if quiet:
        logging.getLogger("gmst_opt").setLevel(logging.WARNING)
    return quiet


@contextmanager
def progress_bar(total: float | None, quiet: bool) -> Iterator[Update | None]:
    """A function that sets the work done and the text beside the bar; None if nothing is shown."""
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (
        BarColumn(bar_width=12),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("starting", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=text)


def ending_signals() -> list[signal.Signals]:
    """Windows has no SIGHUP, and under `nohup` it must stay ignored."""
    kinds = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        kinds.append(signal.SIGHUP)
    return kinds


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and the like while a result is being printed and saved."""
    is_main = threading.current_thread() is threading.main_thread()
    kinds = ending_signals() if is_main else []
    handlers = {kind: signal.signal(kind, signal.SIG_IGN) for kind in kinds}
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
