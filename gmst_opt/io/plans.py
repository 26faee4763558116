"""A result in a planner's terms: its sites and links, with names, regions, units and shapes."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.instance import (
    JUNCTION,
    InstanceData,
    are_spurs,
    cluster_label,
    degrees_of,
    length_unit_of,
    name_of,
    positions_of,
    prices_of,
    roads_of,
    unit_of,
)
from gmst_opt.core.prices import at_vertices
from gmst_opt.core.result import ResultData
from gmst_opt.core.totals import PARTS, new_lengths, totals_of
from gmst_opt.core.tree import recorded_constraints
from gmst_opt.io import systems
from gmst_opt.io.source import Source
from gmst_opt.io.tables.sheets import tidy

Record = dict[str, Any]
SITE_FIELDS = ("id", "cluster", "cost", "name")
SITE_PARTS = PARTS[1:]
NUMBERS = ("cost", "existing", "gap", "length", *PARTS)
LINK_FIELDS = (
    "from",
    "to",
    "cost",
    "from_cluster",
    "to_cluster",
    "from_name",
    "to_name",
    "unit",
    "existing",
)


class Plan:
    def __init__(
        self,
        result: ResultData,
        instance: InstanceData,
        in_own_system: bool = False,
        merges_routes: bool = True,
    ) -> None:
        """Geographic shapes are in degrees, unless `in_own_system` asks for the input's."""
        position = positions_of(instance)
        self.instance = instance
        self.vertices = [position[vertex] for vertex in result.vertices]
        self.ends = np.array(
            [position[end] for edge in result.edges for end in edge], np.int64
        ).reshape(-1, 2)
        constraints = recorded_constraints(instance, result)
        self.costs, self.is_existing = (
            constraints.link_costs(instance, self.ends),
            constraints.is_existing(self.ends),
        )
        self.lengths = new_lengths(instance, self.ends, constraints)
        self.prices = prices_of(instance)
        self.totals = {}
        if self.prices is not None and result.cost is not None:
            totals = totals_of(instance, np.array(self.vertices), self.ends, constraints)
            self.totals = {key: totals[key] for key in ("length", *PARTS)}
        self.routes: list[list[int]] = self.ends.tolist()
        if instance.on_roads and merges_routes:
            self._merge_into_routes()
        degrees = degrees_of(instance)
        self.is_geographic = degrees is not None
        self.xy = instance.coordinates
        if degrees is not None:
            self.xy = degrees - np.outer(
                360 * np.sign(degrees[:, 0]) * (np.abs(degrees[:, 0]) > 180), (1, 0)
            )
        self.crs = systems.WGS84 if self.is_geographic else instance.crs
        self._is_converted = in_own_system and self.is_geographic and instance.crs is not None
        if self._is_converted:
            self.crs = instance.crs

    def sites(self) -> list[Record]:
        instance = self.instance
        rows = (
            (
                instance.ids[v],
                self._cluster(v),
                float(instance.vertex_costs[v]),
                name_of(instance, v),
            )
            for v in self.vertices
        )
        records = [dict(zip(SITE_FIELDS, row, strict=True)) for row in rows]
        if self.prices is not None:
            for key, values in zip(SITE_PARTS, (self.prices.site, self.prices.access), strict=True):
                for record, value in zip(
                    records,
                    at_vertices(values, np.array(self.vertices, np.int64)).tolist(),
                    strict=True,
                ):
                    record[key] = value
        return records

    def links(self) -> list[Record]:
        instance, ids = self.instance, self.instance.ids
        rows = (
            (
                ids[u],
                ids[v],
                cost,
                self._cluster(u),
                self._cluster(v),
                name_of(instance, u),
                name_of(instance, v),
                unit_of(instance),
                int(is_existing),
            )
            for (u, v), cost, is_existing in zip(
                self.ends.tolist(), tidy(self.costs), self.is_existing, strict=True
            )
        )
        records = [dict(zip(LINK_FIELDS, row, strict=True)) for row in rows]
        if instance.on_roads:
            for record, is_spur in zip(records, are_spurs(instance, self.ends), strict=True):
                record["kind"] = "existing" if record["existing"] else "spur" if is_spur else "road"
        if self.prices is not None:
            for record, length in zip(records, tidy(self.lengths), strict=True):
                record.update(length=length, length_unit=length_unit_of(instance))
        return records

    def site_rows(self) -> list[Sequence[Any]]:
        """With a header, labels as text, and the position last."""
        rows = _rows([*SITE_FIELDS, *SITE_PARTS * bool(self.prices)], self.sites())
        if self.xy is None:
            return rows
        places = [
            ("lon", "lat") if self.is_geographic else ("x", "y"),
            *self.xy[self.vertices, :2].tolist(),
        ]
        return [(*row, *place) for row, place in zip(rows, places, strict=True)]

    def link_rows(self) -> list[Sequence[Any]]:
        more = ["kind"] * self.instance.on_roads + ["length", "length_unit"] * bool(self.prices)
        return _rows([*LINK_FIELDS, *more], self.links())

    def points(self) -> list[Record]:
        assert self.xy is not None
        return _points(self._placed(self.xy[self.vertices]))

    def lines(self) -> list[Record]:
        assert self.xy is not None
        xy, may_wrap = self._placed(self.xy), self.is_geographic and not self._is_converted
        return [_line(xy[route].tolist(), may_wrap) for route in self.routes]

    def marks(self) -> list[Record]:
        """The places where roads were mended, or are doubtful."""
        marks = roads_of(self.instance).marks
        return [{"kind": mark.state, "what": mark.kind, "gap": mark.gap} for mark in marks]

    def mark_rows(self) -> list[Sequence[Any]]:
        return _rows(("kind", "what", "gap"), self.marks())

    def mark_points(self) -> list[Record]:
        xy = np.array([(mark.x, mark.y) for mark in roads_of(self.instance).marks])
        return _points(self._placed(xy.reshape(-1, 2)))

    def _placed(self, xy: Floats) -> Floats:
        if not self._is_converted or not len(xy):
            return xy
        return systems.converted(Source(Path(self.instance.name)), xy, systems.WGS84, str(self.crs))

    def _merge_into_routes(self) -> None:
        """A link runs from one fork or spur to the next, and only sites count as vertices."""
        around, is_junction = defaultdict(list), self.instance.cluster_of == JUNCTION
        for edge, (u, v) in enumerate(self.ends.tolist()):
            around[u].append((v, edge))
            around[v].append((u, edge))
        stops = are_spurs(self.instance, self.ends) | self.is_existing
        passed = {
            v for v, at in around.items() if len(at) == 2 and not stops[[at[0][1], at[1][1]]].any()
        }
        self.routes, parts = [], []
        for first in sorted(around.keys() - passed):
            for step in around[first]:
                route, edges = [first, step[0]], [step[1]]
                while route[-1] in passed:
                    vertex, edge = next(each for each in around[route[-1]] if each[1] != edges[-1])
                    route.append(vertex)
                    edges.append(edge)
                if first < route[-1]:
                    self.routes.append(route)
                    parts.append(edges)
        self.vertices = [vertex for vertex in self.vertices if not is_junction[vertex]]
        self.ends = np.array([(each[0], each[-1]) for each in self.routes], np.int64).reshape(-1, 2)
        self.costs, self.lengths = (
            np.array([math.fsum(each[edges]) for edges in parts])
            for each in (self.costs, self.lengths)
        )
        self.is_existing = self.is_existing[[edges[0] for edges in parts]]

    def _cluster(self, vertex: int) -> Any:
        return cluster_label(self.instance, vertex)


def _rows(fields: Sequence[str], records: list[Record]) -> list[Sequence[Any]]:
    def cell(key: str, value: Any) -> Any:
        return value if key in NUMBERS else "" if value is None else str(value)

    return [fields, *([cell(*item) for item in record.items()] for record in records)]


def _points(xy: Floats) -> list[Record]:
    return [{"type": "Point", "coordinates": point} for point in xy.tolist()]


def _line(points: list[list[float]], is_geographic: bool) -> Record:
    """A line that crosses the date line is cut there, as RFC 7946 asks."""
    parts = [[points[0]]]
    for start, end in itertools.pairwise(points):
        if is_geographic and abs(start[0] - end[0]) > 180:
            side = math.copysign(180, start[0])
            share = (side - start[0]) / (end[0] + 2 * side - start[0] or 1)
            latitude = start[1] + share * (end[1] - start[1])
            parts[-1].append([side, latitude])
            parts.append([[-side, latitude]])
        parts[-1].append(end)
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
