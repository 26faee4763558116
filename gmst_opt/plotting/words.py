"""The text of a map."""

import math
from typing import Any

from gmst_opt.core.infrastructure import are_sites, supply_vertices
from gmst_opt.core.instance import InstanceData, has_junctions, prices_of
from gmst_opt.core.labels import name_of
from gmst_opt.core.notes import counted
from gmst_opt.core.totals import PART_WORDS
from gmst_opt.core.units import degrees_of, length_unit_of, total_unit_of
from gmst_opt.io.report.tables import Report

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


def summary(instance: InstanceData, report: Report | None) -> str:
    """The size of the instance, and the tree's cost and status."""
    is_map = degrees_of(instance) is not None
    sites = int(are_sites(instance).sum())
    clusters = instance.num_clusters - len(supply_vertices(instance))
    text = counted(sites, "site") if is_map or has_junctions(instance) else f"{sites:,} vertices"
    if 0 < clusters < sites - (instance._source is not None):
        text += f" in {counted(clusters, 'region' if is_map else 'cluster')}"
    if report is None:
        return text
    result = report.result
    if result.cost is not None:
        text += f"; cost {amount(result.cost)} {total_unit_of(instance) or ''}".rstrip()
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
        total_length = f"length {length(totals['length'], length_unit_of(report.instance))}"
        return f"{' + '.join(parts)}; {total_length}" if parts else total_length
    if report.result.skipped:
        clusters = counted(len(report.result.skipped), "cluster")
        return f"{clusters} left out, at a cost of {amount(totals['skip_cost'])}"
    return ""


def about_sites(instance: InstanceData, report: Report | None, sites: list[int]) -> list[list[str]]:
    """Some lines for each."""
    prices, unit, texts = prices_of(instance), length_unit_of(instance), []
    has_access = prices is not None and prices.tariff.access is not None
    costs, clusters = instance.vertex_costs.tolist(), instance.cluster_of.tolist()
    hubs = ways = along = None
    if report is not None and report.result.cost is not None:
        hubs, ways = (each.tolist() for each in report.tree.service)
        along = report.tree.supply and report.tree.supply[0].tolist()
    for site in sites:
        name, label = name_of(instance, site), instance.cluster_ids[clusters[site]]
        lines = [name] + [f"cluster {label}"] * (label != instance.ids[site])
        lines += [f"id {instance.ids[site]}"] * (name != str(instance.ids[site]))
        if prices is not None and has_access:
            lines.append(
                f"as a hub: site {amount(prices.site[site])}, access {amount(prices.access[site])}"
            )
        elif costs[site]:
            lines.append(f"cost {amount(costs[site])}")
        if hubs and ways:
            lines += _service(instance, site, hubs[site], ways[site], along, unit)
        texts.append(lines)
    return texts


def _service(
    instance: InstanceData, site: int, hub: int, way: float, along: Any, unit: str | None
) -> list[str]:
    if hub < 0:
        return ["left out"]
    if hub == site:
        return [f"{length(along[site], unit)} from the source"] if along and along[site] else []
    away = f", {length(way, unit)} away" if way < math.inf else ""
    return [f"served by {name_of(instance, hub)}{away}"]


def about_link(link: dict[str, Any], is_priced: bool) -> list[str]:
    """From a row of the table of links."""
    ends = " to ".join(dict.fromkeys([link["from_name"], link["to_name"]]))
    kind = ", ".join(filter(None, [link["kind"], link.get("class")]))
    lines = [link.get("street") or ends, f"{kind}: {length(link['length'], link['length_unit'])}"]
    lines += [f"cost {amount(link['cost'])}"] * is_priced
    return lines + ([f"load {amount(link['load'])}"] if "load" in link else [])
