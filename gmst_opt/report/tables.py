"""The tables of a plan. docs/reports.md describes their columns."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.io.tables.own_columns import as_typed
from gmst_opt.io.tables.sheets import tidy
from gmst_opt.problem.problem import are_among
from gmst_opt.project.prices import at_vertices
from gmst_opt.project.project import Project
from gmst_opt.project.result import PARTS, ResultData, totals_of
from gmst_opt.project.verifying import positions_of_tree
from gmst_opt.report.assumptions import assumptions_of
from gmst_opt.report.shapes import Positions, Shape
from gmst_opt.report.tree import EXISTING, KINDS, ResultTree, Routes

Table = dict[str, list[Any]]
"""Columns by heading. An empty cell is None."""
SITE_PARTS = PARTS[1:]
# Besides the tables' own headings, GIS formats keep these for themselves.
RESERVED = ("fid", "geom", "geometry")


class Report:
    """The result must fit the project, as `fitted` makes it. Tables are built when needed."""

    def __init__(self, result: ResultData, project: Project, draws_lines: bool = True) -> None:
        self.tree = tree = ResultTree(result, project, draws_lines)
        # Its own project also has the points at which the tree meets a grid or a piece of line.
        self.result, self.solved, self.project = result, project, tree.project
        self.prices = project.prices
        self.shown = tree.hubs if project.is_drawn else np.setdiff1d(tree.vertices, project.passed)
        self.totals: dict[str, float] = {}
        self._skipped: Ints = np.arange(0)
        if result.cost is not None:
            vertices, edges = positions_of_tree(project, result)
            totals = totals_of(project, vertices, edges)
            self.totals = {
                key: totals[key] for key in ("length", *PARTS, "skip_cost") if key in totals
            }
            self._skipped = project.skipped_clusters(vertices)

    def names(self) -> list[str]:
        """Of the tables that it has."""
        skipped = ["skipped"] if self.project.graph.has_optional_clusters else []
        return ["sites", "links", "served", *skipped, "quantities", "assumptions"]

    def table(self, name: str, with_position: bool = True) -> Table:
        table: Table = getattr(self, name)
        if (
            not with_position
            or name not in ("sites", "served")
            or self.project.graph.coordinates is None
        ):
            return table
        position = Positions(self.project).columns(self._points_of(name))
        taken = set(map(str.lower, table))  # a GeoPackage takes X and x for one column
        return table | {axis: values for axis, values in position.items() if axis not in taken}

    def shapes(self, name: str, positions: Positions) -> list[Shape] | None:
        """None for a table that has none."""
        if name == "links":
            return positions.lines(self.tree.routes.vertices)
        if name == "existing":
            return positions.lines_at(self.existing_lines)
        if name == "mending":
            places = [(mark.x, mark.y) for mark in self.project.roads.marks]
            return positions.points(np.array(places).reshape(-1, 2))
        if name in ("sites", "served"):
            return positions.points(positions.xy[self._points_of(name)])
        return None

    def _points_of(self, name: str) -> Ints:
        return self.shown if name == "sites" else np.flatnonzero(self.project.are_sites())

    @cached_property
    def sites(self) -> Table:
        return self.sites_at(self.shown)

    def sites_at(self, vertices: Ints) -> Table:
        hosts = self.tree.hosts
        hosting = np.bincount(hosts.sources, hosts.costs, len(self.project.ids))[vertices]
        table = {
            "id": self._ids(vertices),
            "cluster": self._clusters(vertices),
            "cost": (self.project.effective.vertex_costs[vertices] + hosting).tolist(),
            "name": self._names(vertices),
        }
        if self.prices is not None:
            table["site_cost"] = at_vertices(self.prices.site, vertices).tolist()
            table["access_cost"] = (at_vertices(self.prices.access, vertices) + hosting).tolist()
        if (supply := self.tree.supply) is not None:
            table["from_source"] = supply.ways[vertices].tolist()
            table["supplied_by"] = [supply.suppliers[vertex] for vertex in vertices.tolist()]
        return table

    @cached_property
    def links(self) -> Table:
        table = self.links_along(self.tree.routes)
        if (schedule := self.tree.schedule) is not None:
            table["order"] = schedule.order.tolist()
            table["cumulative_cost"] = tidy(schedule.costs)
            table["cumulative_demand"] = tidy(schedule.demands)
        return table

    def links_along(self, routes: Routes) -> Table:
        tree, project, first = self.tree, self.project, routes.first_edge
        ends, kinds, lengths = routes.ends, tree.kinds[first], routes.summed(tree.lengths)
        (u, v), names = ends.T, tree.names(ends)
        table = {
            "from": self._ids(u),
            "to": self._ids(v),
            "cost": tidy(routes.summed(tree.costs)),
            "from_cluster": self._clusters(u),
            "to_cluster": self._clusters(v),
            "from_name": list(map(names.get, u.tolist())),
            "to_name": list(map(names.get, v.tolist())),
            "unit": [project.link_unit] * len(u),
            "existing": (kinds == EXISTING).astype(int).tolist(),
            "kind": [KINDS[kind] for kind in kinds.tolist()],
            "length": tidy(lengths),
            "length_unit": [project.length_unit] * len(u),
        }
        if project.on_roads:
            street, labels = tree.streets
            for at, key in enumerate(["class", "street"]):
                table[key] = [labels[each][at] or None for each in street[first].tolist()]
        if tree.supply is not None:
            table["load"] = tidy(tree.supply.loads[first])
            table["supplied_by"] = [tree.supply.suppliers[end] for end in u.tolist()]
        return table

    @cached_property
    def served(self) -> Table:
        tree, sites = self.tree, self._points_of("served")
        hub, distance = tree.service[0][sites], tree.service[1][sites]
        is_left_out = np.isin(self.project.graph.cluster_of[sites], self._skipped)
        roles = np.select([hub == sites, hub >= 0, is_left_out], ["hub", "served", "left out"], "")
        table = {
            "id": self._ids(sites),
            "name": self._names(sites),
            "cluster": self._clusters(sites),
            "role": [role or None for role in roles.tolist()],
            "hub": _where(hub >= 0, self._ids(hub)),
            "hub_name": _where(hub >= 0, self._names(hub)),
            "distance": _finite(distance),
            "demand": tidy(tree.demands[sites]),
        }
        if tree.supply is not None:
            table["from_source"] = _finite(tree.supply.ways[hub] + distance)
            suppliers = [tree.supply.suppliers[each] for each in hub.tolist()]
            table["supplied_by"] = _where(hub >= 0, suppliers)
        return table | self._own_columns(sites, [*table, "lon", "lat", *RESERVED])

    def _own_columns(self, sites: Ints, taken: list[str]) -> Table:
        if (columns := self.project.columns) is None:
            return {}
        table, used = {}, set(taken)
        for heading, cells in columns.cells.items():
            values = as_typed([cells[site] for site in sites.tolist()], heading in columns.untyped)
            while heading.lower() in used:
                heading += " (input)"
            used.add(heading.lower())
            table[heading] = values
        return table

    @cached_property
    def skipped(self) -> Table:
        cluster_of, count, skipped = (
            self.project.graph.cluster_of + 1,
            self.project.graph.num_clusters + 1,
            self._skipped,
        )
        demands = np.bincount(cluster_of, self.tree.demands, count).astype(np.float64)
        return {
            "cluster": [self.project.cluster_ids[each] for each in skipped.tolist()],
            "cost": tidy(self.project.graph.skip_costs[skipped]),
            "sites": np.bincount(cluster_of, minlength=count)[skipped + 1].tolist(),
            "demand": tidy(demands[skipped + 1]),
            "name": [self._cluster_name(each) for each in skipped.tolist()],
        }

    def _cluster_name(self, cluster: int) -> str:
        """A site that is a cluster of its own has lent that its id."""
        label = self.project.cluster_ids[cluster]
        site = self.project.positions.get(label)
        is_own = site is not None and self.project.graph.cluster_of[site] == cluster
        return self.project.name_of(site) if site is not None and is_own else str(label)

    @cached_property
    def quantities(self) -> Table:
        """Its costs sum to the result's. So do its lengths, but for existing links and access."""
        tree, (street, labels), groups = self.tree, self.tree.streets, defaultdict(list)
        for edge, (kind, label) in enumerate(
            zip(tree.kinds.tolist(), street.tolist(), strict=True)
        ):
            groups[kind, labels[label][0]].append(edge)
        rows: list[Sequence[Any]] = [
            (
                KINDS[kind],
                label or None,
                len(np.unique(tree.routes.of_edge[edges])),
                math.fsum(tree.lengths[edges]),
                math.fsum(tree.costs[edges]),
            )
            for (kind, label), edges in sorted(groups.items())
        ]
        own = math.fsum(self.project.effective.vertex_costs[tree.vertices])
        if cost := self.totals.get("site_cost", own):
            rows.append(("sites", None, len(self.shown), 0.0, cost))
        if cost := self.totals.get("access_cost", 0.0):
            ways = tree.service[1][self._points_of("served")]
            rows.append(("access", None, None, math.fsum(ways[ways < np.inf]), cost))
        if cost := self.totals.get("skip_cost", 0.0):
            rows.append(("skipped", None, len(self._skipped), 0.0, cost))
        headings = "kind", "class", "count", "length", "cost"
        table = {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}
        units = np.array([length or count or 0 for _, _, count, length, _ in rows], np.float64)
        prices = np.array(table["cost"], np.float64) / np.where(units > 0, units, 1.0)
        return table | {"unit_price": _where(units > 0, tidy(prices))}

    @cached_property
    def assumptions(self) -> Table:
        rows = assumptions_of(self.result, self.project)
        return {"name": list(rows), "value": list(rows.values())}

    @cached_property
    def existing_lines(self) -> list[Floats]:
        """All that is built or supplies, used or not, in the coordinates of the sites."""
        project, lines = self.solved, list(self.solved.built_lines)
        if project.graph.coordinates is not None:
            links = project.constraints.links
            xy = project.graph.coordinates if project.lon_lat is None else project.lon_lat
            lines += list(xy[links[~are_among(links, np.sort(self.tree.edges))]][:, :, :2])
        return lines

    @cached_property
    def existing(self) -> Table:
        return {"kind": ["existing line"] * len(self.existing_lines)}

    @cached_property
    def mending(self) -> Table:
        """The places where roads were mended, or are doubtful."""
        marks = self.project.roads.marks
        return {
            "kind": [mark.state for mark in marks],
            "what": [mark.kind for mark in marks],
            "gap": [mark.gap for mark in marks],
        }

    def _ids(self, vertices: Ints) -> list[Any]:
        ids = self.project.ids
        return [ids[vertex] for vertex in vertices.tolist()]

    def _names(self, vertices: Ints) -> list[Any]:
        return [self.project.name_of(vertex) for vertex in vertices.tolist()]

    def _clusters(self, vertices: Ints) -> list[Any]:
        labels = (*self.project.cluster_ids, None)
        return [labels[cluster] for cluster in self.project.graph.cluster_of[vertices].tolist()]


def records_of(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def _where(flags: np.ndarray, values: list[Any]) -> list[Any]:
    return [value if flag else None for flag, value in zip(flags.tolist(), values, strict=True)]


def _finite(values: Floats) -> list[Any]:
    return _where(np.isfinite(values), values.tolist())
