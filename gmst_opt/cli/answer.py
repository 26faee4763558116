"""A result as people read it."""

import itertools
import textwrap

from gmst_opt.cli.account import account_of, number
from gmst_opt.cli.tables import table_text
from gmst_opt.core.instance import InstanceData, notes_of
from gmst_opt.core.notes import counted, lines_of, listed
from gmst_opt.core.result import ResultData
from gmst_opt.core.totals import PART_WORDS
from gmst_opt.core.units import length_unit_of
from gmst_opt.io.report.tables import SITE_PARTS, Report, records_of
from gmst_opt.io.report.tree import EXISTING, KINDS

MOST_ROWS = 60
NOTE_WIDTH = 87


def answer(report: Report, most: int = MOST_ROWS) -> str:
    """Lists and tables are cut short after `most` rows."""
    result, instance = report.result, report.instance
    lines = _headlines(result, instance)
    is_numbered = isinstance(instance.ids, range) and instance.names is None
    if result.cost is not None and is_numbered:
        more = " ... (--json and --output give all)" * (len(result.vertices) > most)
        lines["vertices"] = ", ".join(map(str, result.vertices[:most])) + more
        lines["edges"] = ", ".join(f"{u} - {v}" for u, v in result.edges[:most]) + more
        if result.skipped:
            lines["left out"] = listed(map(str, result.skipped), most)
    text = "".join(f"{key:<12} {value}\n" for key, value in lines.items())
    if result.cost is None or is_numbered:
        return text
    tables = [_sites(report, most)]
    if instance.on_roads:
        tables.append(_lengths(report))
    elif result.edges:
        tables.append(_links(report, most))
    if result.skipped:
        tables.append(_skipped(report, most))
    return "\n".join([text, *tables])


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
    if "skip_cost" in statistics:
        clusters = counted(len(result.skipped), "cluster")
        lines["  left out"] = f"{number(statistics['skip_cost'])}, for {clusters}"
    if "link_cost" in statistics:
        lines["length"] = f"{number(statistics['length'])} {length_unit_of(instance) or ''}".strip()
    if result.lower_bound is not None:
        lines["lower bound"] = number(result.lower_bound)
    if result.gap is not None:
        lines["gap"] = f"{100 * result.gap:.4g}%"
    lines["seconds"] = f"{result.seconds:.3f}, stopped by {result.stopped_by.replace('_', ' ')}"
    return lines | account_of(result)


def _sites(report: Report, most: int) -> str:
    sites, instance = report.sites, report.instance
    columns = {"site": sites["name"], "region": sites["cluster"]}
    if instance.names is not None:
        columns["id"] = sites["id"]
    amounts = {"cost": sites["cost"]} if instance.vertex_costs.any() else {}
    if report.prices is not None and report.prices.tariff.access is not None:
        amounts = {key.replace("_", " "): sites[key] for key in SITE_PARTS}
    return table_text(columns, most, "sites", amounts)


def _links(report: Report, most: int) -> str:
    links = report.links
    columns = {end: links[f"{end}_name"] for end in ("from", "to")}
    if set(links["kind"]) != {"link"}:
        columns["state"] = ["new" if kind == "link" else kind for kind in links["kind"]]
    amounts = {heading: links[key] for key, heading in _measures(report).items()}
    return table_text(columns, most, "links", amounts)


def _lengths(report: Report) -> str:
    """A city has too many routes to read, so those are left to maps and files."""
    rows = [row for row in records_of(report.quantities) if row["kind"] in KINDS[:EXISTING]]
    columns = {"along": [row["kind"] for row in rows]}
    if any(row["class"] for row in rows):
        columns["class"] = [row["class"] for row in rows]
    sums = {heading: [row[key] for row in rows] for key, heading in _measures(report).items()}
    return table_text(columns, len(rows), "", sums)


def _skipped(report: Report, most: int) -> str:
    skipped = report.skipped
    amounts = {"sites": skipped["sites"], "cost": skipped["cost"]}
    return table_text({"left out": skipped["cluster"]}, most, "clusters", amounts)


def _measures(report: Report) -> dict[str, str]:
    """The fields of a link that are shown, and their headings."""
    unit = length_unit_of(report.instance)
    if report.prices is not None:
        return {"length": unit or "length", "cost": "cost"}
    return {"cost": unit or ("length" if report.instance.on_roads else "cost")}
