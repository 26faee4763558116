"""The text of a map."""

import math
from typing import Any

from gmst_opt.core.notes import counted
from gmst_opt.project.project import Project
from gmst_opt.project.result import PART_WORDS
from gmst_opt.report.tables import Report

# The shortest lengths in kilometres are given in metres.
LEAST_KM = 1.0


def amount(value: float) -> str:
    """As people write it: thousands apart, no exponent, and up to two decimals or three digits."""
    if value % 1 == 0 or abs(value) >= 100_000:
        return f"{value:,.0f}"
    decimals = max(2, 2 - math.floor(math.log10(abs(value))))
    return f"{value:.3g}" if decimals > 8 else f"{value:,.{decimals}f}"


def length(value: float, unit: str | None) -> str:
    if unit == "km" and 0 < value < LEAST_KM:
        return f"{amount(round(1000 * value, int(value < 0.01)))} m"
    return f"{amount(value)} {unit or ''}".rstrip()


def summary(project: Project, report: Report | None) -> str:
    """The size of the instance, and the tree's cost and status."""
    is_map = project.lon_lat is not None
    sites = int(project.are_sites().sum())
    clusters = (
        project.graph.num_clusters - len(project.supply_vertices()) + len(project.supply.live)
    )
    text = (
        counted(sites, "site") if is_map or project.graph.has_junctions else f"{sites:,} vertices"
    )
    if 0 < clusters < sites - len(project.supply.sources):
        text += f" in {counted(clusters, 'region' if is_map else 'cluster')}"
    if report is None:
        return text
    result = report.result
    if result.cost is not None:
        text += f"; cost {amount(result.cost)} {project.total_unit or ''}".rstrip()
    if result.status == "feasible" and result.gap is not None:
        return f"{text} (within {amount(100 * result.gap)}% of the optimum)"
    return f"{text} ({result.status})"


def breakdown(report: Report | None) -> str:
    """The parts of the cost, where it is more than a length."""
    if report is None:
        return ""
    totals = report.totals
    if "length" in totals:
        words = PART_WORDS | {"skip_cost": "left out"}
        parts = [f"{word} {amount(totals[key])}" for key, word in words.items() if totals.get(key)]
        total_length = f"length {length(totals['length'], report.project.length_unit)}"
        return f"{' + '.join(parts)}; {total_length}" if parts else total_length
    if report.result.skipped:
        clusters = counted(len(report.result.skipped), "cluster")
        return f"{clusters} left out, at a cost of {amount(totals['skip_cost'])}"
    return ""


def about_sites(project: Project, report: Report | None, sites: list[int]) -> list[list[str]]:
    """Some lines for each."""
    prices, unit, texts = project.prices, project.length_unit, []
    has_access = project.has_access_price
    costs, clusters = project.graph.vertex_costs.tolist(), project.graph.cluster_of.tolist()
    hubs = ways = along = None
    if report is not None and report.result.cost is not None:
        hubs, ways = (each.tolist() for each in report.tree.service)
        along = report.tree.supply and report.tree.supply.ways.tolist()
    for site in sites:
        name, label = project.name_of(site), project.cluster_ids[clusters[site]]
        lines = [name]
        if label != project.ids[site]:
            lines.append(f"cluster {label}")
        if name != str(project.ids[site]):
            lines.append(f"id {project.ids[site]}")
        if hubs and hubs[site] < 0:
            skip = project.graph.skip_costs[clusters[site]]
            lines.append(
                f"left out, at a cost of {amount(skip)}" if skip < math.inf else "left out"
            )
            texts.append(lines)
            continue
        if prices is not None and has_access:
            lines.append(
                f"as a hub: site {amount(prices.site[site])}, access {amount(prices.access[site])}"
            )
        elif costs[site]:
            lines.append(f"cost {amount(costs[site])}")
        if hubs and ways:
            lines += _service(project, site, hubs[site], ways[site], along, unit)
        texts.append(lines)
    return texts


def _service(
    project: Project, site: int, hub: int, way: float, along: Any, unit: str | None
) -> list[str]:
    if hub == site:
        return [f"{length(along[site], unit)} from the source"] if along and along[site] else []
    away = f", {length(way, unit)} away" if way < math.inf else ""
    return [f"served by {project.name_of(hub)}{away}"]


def about_link(link: dict[str, Any], is_priced: bool) -> list[str]:
    """From a row of the table of links."""
    ends = " to ".join(dict.fromkeys([link["from_name"], link["to_name"]]))
    kind = ", ".join(filter(None, [link["kind"], link.get("class")]))
    lines = [link.get("street") or ends, f"{kind}: {length(link['length'], link['length_unit'])}"]
    if is_priced:
        lines.append(f"cost {amount(link['cost'])}")
    if "load" in link:
        lines.append(f"load {amount(link['load'])}, from {link['supplied_by']}")
        lines.append(f"number {link['order']:,} to build")
    return lines
