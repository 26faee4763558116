"""A result as people read it."""

import itertools
import textwrap
from typing import Any

from gmst_opt.cli.account import account_of, number
from gmst_opt.cli.tables import table_text
from gmst_opt.core.notes import counted, lines_of, listed
from gmst_opt.project.project import Project
from gmst_opt.project.result import PART_WORDS, ResultData
from gmst_opt.report.tables import SITE_PARTS, Report, records_of
from gmst_opt.report.tree import EXISTING, KINDS

MOST_ROWS, MOST_CHANGES = 60, 12
NOTE_WIDTH = 87


def answer(report: Report, most: int = MOST_ROWS) -> str:
    """Lists and tables are cut short after `most` rows."""
    result, project = report.result, report.project
    lines = _headlines(result, project)
    is_numbered = isinstance(project.ids, range) and project.names is None
    if result.cost is not None and is_numbered:
        more = " ... (--json and --output give all)" if len(result.vertices) > most else ""
        lines["vertices"] = ", ".join(map(str, result.vertices[:most])) + more
        lines["edges"] = ", ".join(f"{u} - {v}" for u, v in result.edges[:most]) + more
        if result.skipped:
            lines["left out"] = listed(map(str, result.skipped), most)
    text = "".join(f"{key:<12} {value}\n" for key, value in lines.items())
    if result.cost is None or is_numbered:
        return text
    tables = [_sites(report, most)]
    if project.on_roads:
        tables.append(_lengths(report))
    elif result.edges:
        tables.append(_links(report, most))
    if result.skipped:
        tables.append(_skipped(report, most))
    return "\n".join([text, *tables])


def _headlines(result: ResultData, project: Project) -> dict[str, str]:
    statistics = result.statistics
    lines = {"instance": result.instance}
    if notes := lines_of(project.notes):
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
        lines["length"] = f"{number(statistics['length'])} {project.length_unit or ''}".strip()
    if result.lower_bound is not None:
        lines["lower bound"] = number(result.lower_bound)
    if result.gap is not None:
        lines["gap"] = f"{100 * result.gap:.4g}%"
    lines["seconds"] = f"{result.seconds:.3f}, stopped by {result.stopped_by.replace('_', ' ')}"
    lines |= account_of(result)
    if "changes" in statistics:
        lines |= _changes(statistics["changes"], project)
    return lines


def _changes(changes: dict[str, Any], project: Project) -> dict[str, str]:
    """Against the start."""
    options = [_changed_option(flag, *values) for flag, values in changes["options"].items()]
    if changes["parts"]:
        options.append(f"other {', '.join(changes['parts'])}")
    lines = {"changes": "; ".join(options) or "none in the project"}
    if "costs" not in changes:
        return lines
    words = {"cost": "total"} | PART_WORDS | {"skip_cost": "left out"}
    costs = [
        f"{words[key]} {now - then:+.7g}"
        for key, (then, now) in changes["costs"].items()
        if number(then) != number(now)
    ]
    lines["  in cost"] = ", ".join(costs) or "none"
    hubs = {
        key: [project.name_of(project.positions[label]) for label in labels]
        for key, labels in changes["hubs"].items()
    }
    named = {
        "  new hubs": hubs["added"],
        "  ex-hubs": hubs["removed"],
        "  now out": changes["skipped"]["added"],
        "  now in": changes["skipped"]["removed"],
    }
    return lines | {
        key: listed(map(str, names), MOST_CHANGES) for key, names in named.items() if names
    }


def _changed_option(flag: str, then: str | None, now: str | None) -> str:
    if now is None:
        return f"no {flag}"
    typed = f"{flag} {now}".rstrip()
    return typed if then is None else f"{typed} (was {then})"


def _sites(report: Report, most: int) -> str:
    sites, project = report.sites, report.project
    regions, hosts = list(sites["cluster"]), report.tree.hosts
    for source, cluster in zip(hosts.sources.tolist(), hosts.clusters.tolist(), strict=True):
        regions[sites["id"].index(project.ids[source])] = f"{project.cluster_ids[cluster]} (source)"
    columns = {"site": sites["name"], "region": regions}
    if project.names is not None:
        columns["id"] = sites["id"]
    amounts = {"cost": sites["cost"]} if project.graph.vertex_costs.any() else {}
    if project.has_access_price:
        amounts = {key.replace("_", " "): sites[key] for key in SITE_PARTS}
    return table_text(columns, most, "sites", amounts)


def _links(report: Report, most: int) -> str:
    links = report.links
    columns = {end: links[f"{end}_name"] for end in ("from", "to")}
    if set(links["kind"]) != {"link"}:
        columns["state"] = ["new" if kind == "link" else kind for kind in links["kind"]]
    amounts = {heading: links[key] for key, heading in _measures(report).items()}
    if report.prices is not None and any(links["existing"]):
        lengths = amounts.pop(heading := _measures(report)["length"])
        new = [
            0.0 if is_built else each
            for each, is_built in zip(lengths, links["existing"], strict=True)
        ]
        amounts = {f"new {heading}": new} | amounts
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
    return table_text({"left out": skipped["name"]}, most, "clusters", amounts)


def _measures(report: Report) -> dict[str, str]:
    """The fields of a link that are shown, and their headings."""
    unit = report.project.length_unit
    if report.prices is not None:
        return {"length": unit or "length", "cost": "cost"}
    return {"cost": unit or ("length" if report.project.on_roads else "cost")}
