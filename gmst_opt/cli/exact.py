from __future__ import annotations

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.loading import load, load_what_if
from gmst_opt.cli.paper import paper_parameters
from gmst_opt.cli.precompiling import second_compiler
from gmst_opt.cli.sections import Command
from gmst_opt.cli.solving import solve_and_report, with_typed_constraints
from gmst_opt.core.choices import ALGORITHMS, FORMULATIONS, PRESOLVES
from gmst_opt.core.errors import StartError
from gmst_opt.io.files import MODEL_SUFFIXES, require_writable

if TYPE_CHECKING:
    from gmst_opt.project.project import Project


@click.command(cls=Command)
@click.argument("instance")
@flags.method(
    "--warm-start/--no-warm-start",
    default=None,
    help="The paper's pipeline: short for --algorithm grasp-pr --formulation cutset. "
    "Or run no heuristic first.",
)
@flags.method(
    "--algorithm",
    type=click.Choice(ALGORITHMS),
    default=ALGORITHMS[0],
    help="The heuristic that gives the warm start.",
)
@flags.method(
    "--start",
    metavar="RESULT.json",
    names_input=True,
    help="Solve this result's project again with the flags that you type, beginning from its tree.",
)
@flags.method("--tree-only", is_flag=True, help="Take nothing from --start but its tree.")
@flags.limit("--gap", type=float, metavar="G", help="Stop at this relative gap, such as 0.01.")
@flags.method(
    "--formulation",
    type=flags.ChoiceOrPlugin(FORMULATIONS),
    metavar="NAME",
    default=FORMULATIONS[0],
    help=f"{', '.join(FORMULATIONS)}, or your own module:function. "
    "All but auto build a model for HiGHS.",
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
@paper_parameters
@flags.reading
def exact(
    instance: str, reading: dict[str, Any], start: str | None, tree_only: bool, **arguments: Any
) -> int:
    """Find the optimal tree and prove it."""
    if start is not None and arguments["warm_start"] is False:
        raise click.UsageError("--start is a warm start, so it cannot go with --no-warm-start")
    if start is None and tree_only:
        raise click.UsageError("--tree-only needs --start")
    first = None if start is None else gmst_opt.Result.load(start)
    if start is None or first is None or tree_only:
        loaded, inputs = load(instance, reading)
    else:
        loaded, inputs = load_what_if(instance, reading, first, start)
        if not _is_typed("variant"):
            arguments["variant"] = first.variant
    loaded = with_typed_constraints(loaded, arguments)
    inputs.append(start)
    if arguments["write_model"] is not None:
        require_writable(arguments["write_model"], MODEL_SUFFIXES, inputs)
    if arguments["certificate"] is not None:
        require_writable(arguments["certificate"], inputs=inputs)
    if ":" in arguments["formulation"]:
        arguments["formulation"] = _own_formulation(arguments["formulation"])
    try:
        with second_compiler(arguments["threads"]):
            if arguments["warm_start"]:
                arguments |= _untyped_pipeline(loaded, arguments | {"start": first})
            arguments["warm_start"] = arguments["warm_start"] is not False
            return solve_and_report(gmst_opt.solve_exact, loaded, inputs, start=first, **arguments)
    except StartError as fault:
        raise gmst_opt.InputError(f"{start}: {fault}") from None


def _own_formulation(name: str) -> Any:
    from gmst_opt.runtime.plugins import described, loaded, plugin_named

    plugin = plugin_named(name)
    try:
        with redirect_stdout(sys.stderr):  # which may be kept for --json
            return loaded(plugin)
    except Exception as error:
        raise gmst_opt.InputError(f"{name}: {described(error, plugin.path)}") from None


def _untyped_pipeline(project: Project, arguments: dict[str, Any]) -> dict[str, str]:
    from gmst_opt.api.pipeline import pipeline_for

    chosen = pipeline_for(gmst_opt.Instance(project), arguments)
    return {name: value for name, value in chosen.items() if not _is_typed(name)}


def _is_typed(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT
