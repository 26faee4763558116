from typing import Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.precompiling import second_compiler
from gmst_opt.cli.sections import Command
from gmst_opt.cli.solving import load, solve_and_report
from gmst_opt.core.choices import FORMULATIONS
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
@flags.solving
@flags.output("--write-model", metavar="FILE", help="Save the model as .lp or .mps.")
@flags.output("--certificate", metavar="FILE.gz", help="Save a proof that check can verify.")
@flags.reading
def exact(instance: str, reading: dict[str, Any], start: str | None, **arguments: Any) -> int:
    """Find the optimal tree and prove it."""
    if start is not None and not arguments["warm_start"]:
        raise click.UsageError("--start is a warm start, so it cannot go with --no-warm-start")
    loaded, inputs = load(instance, reading)
    first = None if start is None else gmst_opt.Result.load(start)
    if first is not None:
        from gmst_opt.core.tree import verified_tree

        try:
            verified_tree(loaded, first, arguments["variant"])
        except gmst_opt.InvalidTreeError as fault:
            raise gmst_opt.InputError(f"{start}: not a tree of this instance: {fault}") from None
    if arguments["write_model"] is not None:
        require_writable(arguments["write_model"], MODEL_SUFFIXES, [*inputs, start])
    if arguments["certificate"] is not None:
        require_writable(arguments["certificate"], inputs=[*inputs, start])
    with second_compiler(arguments["threads"]):
        return solve_and_report(
            gmst_opt.solve_exact, loaded, [*inputs, start], start=first, **arguments
        )
