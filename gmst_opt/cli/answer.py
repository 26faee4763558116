"""A result as people read it."""

import itertools
import textwrap
import unicodedata
from collections.abc import Mapping, Sequence

from gmst_opt.cli.account import account_of, number
from gmst_opt.core.instance import InstanceData, length_unit_of, notes_of
from gmst_opt.core.notes import lines_of
from gmst_opt.core.result import ResultData
from gmst_opt.core.totals import PART_WORDS
from gmst_opt.io.plans import SITE_PARTS, Plan

MOST_ROWS = 60
LONGEST_LABEL = 36
NOTE_WIDTH = 87


def answer(result: ResultData, instance: InstanceData, most: int = MOST_ROWS) -> str:
    """Lists and tables are cut short after `most` rows."""
    lines = _headlines(result, instance)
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


def _headlines(result: ResultData, instance: InstanceData) -> dict[str, str]:
    statistics = result.statistics
    lines = {"instance": result.instance}
    if notes := lines_of(notes_of(instance)):
        wrapped = (textwrap.wrap(note, NOTE_WIDTH, subsequent_indent="  ") for note in notes)
        lines["read"] = f"\n{'':<13}".join(itertools.chain.from_iterable(wrapped))
    lines["status"] = result.status
    if result.message is not None:
        lines["reason"] = result.message
    if result.cost is not None:
        lines["cost"] = number(result.cost)
    if "link_cost" in statistics:
        lines |= {f"  {word}": number(statistics[key]) for key, word in PART_WORDS.items()}
        lines["length"] = f"{number(statistics['length'])} {length_unit_of(instance) or ''}".strip()
    if result.lower_bound is not None:
        lines["lower bound"] = number(result.lower_bound)
    if result.gap is not None:
        lines["gap"] = f"{100 * result.gap:.4g}%"
    lines["seconds"] = f"{result.seconds:.3f}, stopped by {result.stopped_by.replace('_', ' ')}"
    return lines | account_of(result)


def _sites(plan: Plan, most: int) -> str:
    sites, instance = plan.sites(), plan.instance
    columns = {
        "site": [_label(site["name"]) for site in sites],
        "region": [_label(site["cluster"]) for site in sites],
    }
    if instance.names is not None:
        columns["id"] = [_label(site["id"]) for site in sites]
    amounts = {"cost": [site["cost"] for site in sites]} if instance.vertex_costs.any() else {}
    if plan.prices is not None and plan.prices.tariff.access is not None:
        amounts = {key.replace("_", " "): [site[key] for site in sites] for key in SITE_PARTS}
    return _table(columns, most, "sites", amounts)


def _links(plan: Plan, most: int) -> str:
    links = plan.links()
    columns = {end: [_label(link[f"{end}_name"]) for link in links] for end in ("from", "to")}
    if plan.is_existing.any():
        columns["state"] = ["existing" if link["existing"] else "new" for link in links]
    amounts = {heading: [link[key] for link in links] for key, heading in _measures(plan).items()}
    return _table(columns, most, "links", amounts)


def _lengths(plan: Plan) -> str:
    """Forks have no names that would mean anything, so the routes are left to maps and files."""
    links, kinds = plan.links(), ["road", "spur"]
    sums = {
        heading: [sum(link[key] for link in links if link["kind"] == kind) for kind in kinds]
        for key, heading in _measures(plan).items()
    }
    return _table({"along": kinds}, len(kinds), "", sums)


def _measures(plan: Plan) -> dict[str, str]:
    """The fields of a link that are shown, and their headings."""
    unit = length_unit_of(plan.instance)
    if plan.prices is not None:
        return {"length": unit or "length", "cost": "cost"}
    return {"cost": unit or ("length" if plan.instance.on_roads else "cost")}


def _table(
    columns: dict[str, list[str]], most: int, what: str, amounts: Mapping[str, Sequence[float]]
) -> str:
    """Labels to the left, and amounts to the right with their total."""
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    hidden, rows = len(rows) - 1 - most, rows[: most + 1]
    rows += [["total"] + [""] * (len(columns) - 1)] * bool(amounts)
    for heading, values in amounts.items():
        form = _form(values)
        texts = [heading, *(format(value, form) for value in (*values[:most], sum(values)))]
        width = max(map(len, texts))
        rows = [[*row, text.rjust(width)] for row, text in zip(rows, texts, strict=True)]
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


def _form(values: Sequence[float]) -> str:
    largest = max(map(abs, values))
    if largest >= 100_000 or all(value % 1 == 0 for value in values):
        return ",.0f"
    return ",.3f" if largest >= 0.1 else ".3g"


def _label(label: object) -> str:
    text = str("" if label is None else label)
    if not text.isprintable():
        text = "".join(each if each.isprintable() else " " for each in text)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 3] + "..."


def _width(text: str) -> int:
    """In a terminal's columns."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(each) else 1 + (unicodedata.east_asian_width(each) in "WF")
        for each in text
    )
