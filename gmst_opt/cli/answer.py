"""A result as people read it."""

import unicodedata
from collections.abc import Sequence

from gmst_opt.core.instance import InstanceData, unit_of
from gmst_opt.core.result import ResultData
from gmst_opt.io.plans import Plan

MOST_ROWS = 60
LONGEST_LABEL = 36


def number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def answer(result: ResultData, instance: InstanceData) -> str:
    lines = _headlines(result)
    # An interrupted run without --output must not lose its tree to an abbreviation.
    most = len(result.vertices) if result.stopped_by == "interrupt" else MOST_ROWS
    is_numbered = isinstance(instance.ids, range) and instance.names is None
    if result.cost is not None and is_numbered:
        more = " ... (--json and --output give all)" * (len(result.vertices) > most)
        lines["vertices"] = ", ".join(map(str, result.vertices[:most])) + more
        lines["edges"] = ", ".join(f"{u} - {v}" for u, v in result.edges[:most]) + more
    text = "".join(f"{key:<12} {value}\n" for key, value in lines.items())
    if result.cost is None or is_numbered:
        return text
    plan = Plan(result, instance)
    if instance.on_roads:
        return "\n".join([text, _sites(plan, most), _lengths(plan)])
    return "\n".join([text, _sites(plan, most), *([_links(plan, most)] if result.edges else [])])


def _headlines(result: ResultData) -> dict[str, str]:
    statistics = result.statistics
    lines = {"instance": result.instance, "status": result.status}
    if result.message is not None:
        lines["reason"] = result.message
    if result.cost is not None:
        lines["cost"] = number(result.cost)
    if result.lower_bound is not None:
        lines["lower bound"] = number(result.lower_bound)
    if result.gap is not None:
        lines["gap"] = f"{100 * result.gap:.4g}%"
    lines["seconds"] = f"{result.seconds:.3f}, stopped by {result.stopped_by.replace('_', ' ')}"
    if statistics.get("algorithm") and statistics.get("best_construction"):
        alpha = f" with alpha {statistics['best_alpha']}" if "best_alpha" in statistics else ""
        lines["search"] = (
            f"{statistics['iterations']} iterations; best from "
            f"{statistics['best_construction']}{alpha}; "
            f"relinking gained {number(statistics['relinking_gain'])}"
        )
    return lines


def _sites(plan: Plan, most: int) -> str:
    sites, instance = plan.sites(), plan.instance
    columns = {
        "site": [_label(site["name"]) for site in sites],
        "region": [_label(site["cluster"]) for site in sites],
    }
    if instance.names is not None:
        columns["id"] = [_label(site["id"]) for site in sites]
    if not instance.vertex_costs.any():
        return _table(columns, most, "sites")
    return _table(columns, most, "sites", ("cost", [site["cost"] for site in sites]))


def _links(plan: Plan, most: int) -> str:
    links = plan.links()
    columns = {end: [_label(link[f"{end}_name"]) for link in links] for end in ("from", "to")}
    if plan.is_existing.any():
        columns["state"] = ["existing" if link["existing"] else "new" for link in links]
    return _table(
        columns, most, "links", (unit_of(plan.instance) or "cost", [link["cost"] for link in links])
    )


def _lengths(plan: Plan) -> str:
    """Forks have no names that would mean anything, so the routes are left to maps and files."""
    links, kinds = plan.links(), ["road", "spur"]
    sums = [sum(link["cost"] for link in links if link["kind"] == kind) for kind in kinds]
    return _table({"along": kinds}, len(kinds), "", (unit_of(plan.instance) or "length", sums))


def _table(
    columns: dict[str, list[str]],
    most: int,
    what: str,
    amounts: tuple[str, Sequence[float]] | None = None,
) -> str:
    """Labels to the left, and amounts to the right with their total."""
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    hidden, rows = len(rows) - 1 - most, rows[: most + 1]
    if amounts is not None:
        heading, values = amounts
        form = (
            ",.0f"
            if all(value % 1 == 0 for value in values)
            else ",.3f"
            if max(map(abs, values)) >= 0.1
            else ".3g"
        )
        rows.append(["total"] + [""] * (len(columns) - 1))
        texts = [heading, *(format(value, form) for value in (*values[:most], sum(values)))]
        rows = [
            [*row, text.rjust(max(map(len, texts)))] for row, text in zip(rows, texts, strict=True)
        ]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    if hidden > 0:
        lines.insert(
            most + 1, f"... and {hidden:,} more {what}; --output FILE.xlsx or --json gives all"
        )
    return "".join(f"{line}\n" for line in lines)


def _label(label: object) -> str:
    text = "".join(
        each if each.isprintable() else " " for each in str("" if label is None else label)
    )
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 3] + "..."


def _width(text: str) -> int:
    """In a terminal's columns."""
    return sum(
        0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF")
        for each in text
    )
