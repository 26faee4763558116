"""What a workbook has besides the tables: the summary that it opens on, and a chart."""

from typing import Any

import numpy as np

from gmst_opt.project.result import PART_WORDS
from gmst_opt.report.tables import Report, Table

# A chart with more points looks no different, and makes a spreadsheet slow.
MOST_STEPS = 500
ORDER_CHART = {
    "type": "scatter",
    "categories": "cumulative_cost",
    "series": ["cumulative_demand"],
    "title": "Demand served, in the order of building",
    "x_axis": "money spent",
    "y_axis": "demand served",
    "legend": False,
    "width": 720,
    "height": 440,
}


def summary_of(report: Report) -> Table:
    result, project, totals = report.result, report.project, report.totals
    rows: dict[str, Any] = {"instance": result.instance, "status": result.status}
    rows |= {"reason": result.message, "cost": result.cost}
    words = PART_WORDS | {"skip_cost": "clusters left out"}
    rows |= {f"cost of {word}": totals.get(key) for key, word in words.items()}
    rows["lower bound"] = result.lower_bound
    rows["gap, %"] = None if result.gap is None else 100 * result.gap
    if result.cost is not None:
        tree = report.tree
        is_new = ~project.are_built(tree.edges)
        unit = project.length_unit or "in its own unit"
        rows[f"length to build, {unit}"] = tree.lengths[is_new].sum()
        rows |= {"hubs": len(tree.hubs), "clusters left out": len(result.skipped)}
        served, demand = tree.demands[tree.service[0] >= 0].sum(), tree.demands.sum()
        rows |= {"demand": demand, "demand served": served}
        rows["demand served, %"] = 100 * served / demand if demand else None
        if tree.supply is not None and len(tree.hubs):
            rows[f"farthest hub from its supply, {unit}"] = tree.supply.ways[tree.hubs].max()
    rows = {name: value for name, value in rows.items() if value is not None}
    return {"name": list(rows), "value": list(rows.values())}


def steps_of(report: Report) -> Table | None:
    """The links in the order of building, or evenly spaced ones of them. None without an order."""
    links = report.links
    if not links.get("order"):
        return None
    order = np.argsort(links["order"])
    rows = order[np.unique(np.linspace(0, len(order) - 1, MOST_STEPS).round().astype(int))]
    headings = "order", "from_name", "to_name", "cumulative_cost", "cumulative_demand"
    return {heading: [links[heading][row] for row in rows.tolist()] for heading in headings}
