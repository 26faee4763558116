from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.cli.loading import as_tree_of, load
from gmst_opt.cli.sections import Command
from gmst_opt.cli.solving import failures_of, reported
from gmst_opt.cli.tables import number_form, table_text
from gmst_opt.cli.terminal import INTERRUPTED, progress_bar, uninterrupted
from gmst_opt.io.files import EXPLANATION_SUFFIXES, require_writable

if TYPE_CHECKING:
    from gmst_opt import Explanation

MOST_ROWS = 200


@click.command(cls=Command)
@click.argument("instance")
@click.argument("result", metavar="RESULT.json")
@flags.problem(
    "--hub", metavar="ID", multiple=True, help="Only this site, hub or not; may be repeated."
)
@flags.limit("--time-limit", type=float, metavar="SECONDS", help="For all hubs together.")
@flags.seed
@flags.threads
@flags.output(
    "--output", metavar="FILE", multiple=True, help="Save as .json, .csv or .xlsx; may be repeated."
)
@flags.as_json
@flags.quiet
@flags.reading
def explain(
    instance: str,
    result: str,
    hub: tuple[str, ...],
    output: tuple[str, ...],
    as_json: bool,
    quiet: bool,
    reading: dict[str, Any],
    **options: Any,
) -> int:
    """Show what losing each hub would cost, or making a site one."""
    from gmst_opt.io.documents import dumps

    saved = gmst_opt.Result.load(result)
    loaded, inputs = load(instance, reading, saved)
    for path in output:
        require_writable(path, EXPLANATION_SUFFIXES, [*inputs, result])
    latest: Explanation | None = None
    is_interrupted = False
    with progress_bar(1.0, quiet) as update, as_tree_of(result):

        def note(so_far: Explanation) -> None:
            nonlocal latest
            latest, count = so_far, len(so_far.hubs)
            if update is not None:
                done = sum(row["status"] != "unknown" for row in so_far.hubs)
                update(done / max(count, 1), f"{done} of {count} hubs")

        try:
            latest = gmst_opt.explain(
                gmst_opt.Instance(loaded), saved, hubs=hub or None, callback=note, **options
            )
        except KeyboardInterrupt:
            is_interrupted = True
    if latest is None:
        raise click.Abort
    with uninterrupted():
        failures = failures_of(latest.save, output)
        click.echo(dumps(latest.to_dict()) if as_json else _text(latest, saved.status), nl=False)
    return reported(failures) or (INTERRUPTED if is_interrupted else 0)


def _text(explanation: Explanation, status: str) -> str:
    hubs = [row for row in explanation.hubs if row["is_hub"]]
    others = [row for row in explanation.hubs if not row["is_hub"]]
    beside = f"beside the {status} tree of cost {explanation.cost:.10g}"
    parts = []
    if hubs or not others:
        table = _table(hubs, "hub", "runner-up")
        parts.append(f"{explanation.instance}: the best tree without each hub, {beside}\n\n{table}")
    if others:
        table = _table(others, "site", "in place of")
        parts.append(f"{explanation.instance}: the best tree with each site, {beside}\n\n{table}")
    return "\n".join(parts)


def _table(rows: list[dict[str, Any]], subject: str, rival: str) -> str:
    """The dearest changes come first, and those that cannot be made last."""
    rows = sorted(rows, key=lambda row: (row["extra_cost"] is None, -(row["extra_cost"] or 0)))
    form = number_form([row["extra_cost"] or 0 for row in rows])
    amounts = ["" if row["extra_cost"] is None else format(row["extra_cost"], form) for row in rows]
    width = max(map(len, [*amounts, "extra cost"]))
    columns = {
        subject: [row["name"] for row in rows],
        "region": [row["cluster"] for row in rows],
        rival: [
            row["runner_up_name"] or ("(left out)" if amount else "")
            for row, amount in zip(rows, amounts, strict=True)
        ],
        "extra cost".rjust(width): [amount.rjust(width) for amount in amounts],
        "status": [_status(row, form) for row in rows],
    }
    return table_text(columns, MOST_ROWS, f"{subject}s", {})


def _status(row: dict[str, Any], form: str) -> str:
    if row["status"] == "feasible" and row["gap"] is not None:
        gap, least = f"gap {100 * row['gap']:.3g}%", row["least_extra_cost"]
        # A bound below the result's own cost says nothing about the hub.
        return f"{gap}; at least {format(least, form)}" if least > 0 else gap
    words = {
        "optimal": "proved",
        "infeasible": "no tree without it" if row["is_hub"] else "no tree with it",
        "unknown": "not found in time",
    }
    return words.get(row["status"], "not proved")
