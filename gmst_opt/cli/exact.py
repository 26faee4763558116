from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.precompiling import second_compiler
from gmst_opt.cli.sections import Command
from gmst_opt.cli.solving import load, solve_and_report
from gmst_opt.core.choices import FORMULATIONS, PRESOLVES
from gmst_opt.core.errors import StartError
from gmst_opt.io.files import MODEL_SUFFIXES, require_writable


@click.command(cls=Command)
@click.argument("instance")
@flags.method("--warm-start/--no-warm-start", default=True, help="Run the heuristic first.")
@flags.method("--start", metavar="RESULT.json", help="Start from this tree instead.")
@flags.limit("--gap", type=float, metavar="G", help="Stop at this relative gap, such as 0.01.")
@flags.method(
    "--formulation",
    type=click.Choice(FORMULATIONS),
    default=FORMULATIONS[0],
    help="All but auto build that model for HiGHS.",
)
@flags.method(
    "--presolve",
    type=click.Choice(PRESOLVES),
    default=PRESOLVES[0],
    help="What goes before a named formulation is built.",
)
@flags.solving
@flags.output("--write-model", metavar="FILE", help="Save the model as .lp or .mps.")
@flags.output("--certificate", metavar="FILE.gz", help="Save a proof that check can verify.")
@flags.reading
def exact(instance: str, reading: dict[str, Any], start: str | None, **arguments: Any) -> int:
    """Find the optimal tree and prove it."""
    if start is not None and not arguments["warm_start"]:
        raise click.UsageError("--start is a warm start, so it cannot go with --no-warm-start")
    loaded, inputs = load(instance, reading)
    inputs += [start, arguments["existing"]]
    first = None if start is None else gmst_opt.Result.load(start)
    if arguments["write_model"] is not None:
        require_writable(arguments["write_model"], MODEL_SUFFIXES, inputs)
    if arguments["certificate"] is not None:
        require_writable(arguments["certificate"], inputs=inputs)
    try:
        with second_compiler(arguments["threads"]):
            return solve_and_report(gmst_opt.solve_exact, loaded, inputs, start=first, **arguments)
    except StartError as fault:
        raise gmst_opt.InputError(f"{start}: {fault}") from None
