"""Make one graph of sites and roads: mend the lines, and join each site to them by a spur."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.core import limits, metrics
from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.assembly import with_junctions
from gmst_opt.project.constraining import unconstrained
from gmst_opt.project.geometry import mending
from gmst_opt.project.geometry.network import (
    Chart,
    RoadNetwork,
    distinct_pairs,
    distinct_points,
    merged,
    rated_stretches,
    stretches_of,
    tolerance_of,
)
from gmst_opt.project.geometry.spurs import leave_stubs, nearest_feet, with_ties
from gmst_opt.project.infrastructure import NO_LINKS, NO_VERTICES, Linework
from gmst_opt.project.prices import Tariff
from gmst_opt.project.pricing import priced
from gmst_opt.project.project import Project
from gmst_opt.project.roads import Lines, Mark, Mending, Roads

METRE = 1e-3 / metrics.EARTH_RADIUS_KM  # on the chart of the globe
# On a plane of unknown unit, this share of the roads' extent counts as a metre.
PLANE_METRE = 1e-4
# In metres: a dead end this near a road is doubtful, if the way round is at least this long.
DOUBTFUL_GAP, DOUBTFUL_WAY = 10, 50
# Bridges are a few in a hundred of a city's forks. Crossings are many beyond this share of them.
MANY_CROSSINGS, FEWEST_CROSSINGS = 0.2, 3
# No more are marked as doubtful.
MOST_CROSSINGS = 100_000
# Sites leave a stub for this many metres more.
STUB_REACH = 500
# On a plane of unknown unit, that reach is this share of the extent.
PLANE_REACH = 0.25


@dataclass(frozen=True)
class SitesAndRoads:
    """As they were read. Any mending makes a project of them."""

    sites: Project
    lines: Lines
    metre: float | None  # in the units of a plane, where those are known
    tariff: Tariff | None = None

    @staticmethod
    def of(project: Project) -> SitesAndRoads:
        """Those that a project on roads was made of. It must have its lines."""
        roads, prices, count = project.roads, project.prices, int(project.are_sites().sum())
        assert roads.lines is not None
        graph = replace(project.graph, edges=None, edge_costs=None).induced(np.arange(count))
        sites = replace(
            unconstrained(project),
            ids=project.ids[:count],
            names=None if project.names is None else project.names[:count],
            graph=graph if prices is None else replace(graph, vertex_costs=prices.site[:count]),
            prices=None,
            available=NO_LINKS,
            supply=project.supply._replace(live=NO_VERTICES, live_pieces=NO_VERTICES),
            linework=Linework(),
        )
        return SitesAndRoads(
            sites, roads.lines, roads.metre, None if prices is None else prices.tariff
        )

    @property
    def is_plane(self) -> bool:
        return self.sites.lon_lat is None

    @property
    def usual_snap(self) -> float:
        """A metre, in the unit of `Mending.snap`."""
        if not self.is_plane:
            return 1.0
        return self.metre or PLANE_METRE * float(np.ptp(self.lines.xy, axis=0).max())

    def joined(self, how: Mending) -> Project:
        """The sites keep their positions, and every point of a road follows as a junction."""
        sites, degrees = self.sites, self.sites.lon_lat
        xy = sites.graph.coordinates if degrees is None else degrees
        assert xy is not None
        metric, unit = ("euclidean", 1.0) if self.is_plane else ("great-circle", METRE)
        network, marks = self._mended(xy, metric, how, unit)
        places = network.chart.flat(xy)
        spurs = nearest_feet(network, places)
        if how.snap is not None:
            is_unknown = self.is_plane and self.metre is None
            reach = STUB_REACH * self.usual_snap * unit
            reach = PLANE_REACH * network.chart.extent if is_unknown else reach
            moved = leave_stubs(network, places, spurs, reach)
            marks += _marks("stub", xy[moved], spurs.gap[moved] / unit)
        if how.ties_spurs:
            spurs = with_ties(network, places, spurs)
        feet, count = network.split(spurs.stretch, spurs.share), sites.graph.num_vertices
        _require_few(count + len(network.points))
        ends = distinct_pairs(np.column_stack([spurs.place, count + feet]))
        ends = np.vstack([ends, count + network.stretches]).astype(np.int32)
        project = with_points(sites.with_graph(coordinates=xy, metric=metric), network.points)
        project = project.with_graph(edges=ends, edge_costs=project.graph.distances(ends))
        roads = Roads(how, tuple(marks), self.lines.streets(), self.lines, self.metre)
        project = replace(project, on_roads=True, roads=roads)
        if self.tariff is None:
            return project
        spur = np.inf if self.tariff.spur is None else self.tariff.spur
        rates = np.pad(network.rates, (len(ends) - len(network.rates), 0), constant_values=spur)
        return priced(project, self.tariff, np.where(rates < np.inf, rates, self.tariff.link))

    def _mended(
        self, sites: Floats, metric: str, how: Mending, unit: float
    ) -> tuple[RoadNetwork, list[Mark]]:
        lines = self.lines
        exact, number = distinct_points(lines.xy)
        _require_few(len(sites) + len(exact), slack=1.1)  # the merging below is slow, and finds few
        tolerance = tolerance_of(lines.xy, metric)
        points, merged_number = merged(exact, metric, tolerance)
        _require_few(len(sites) + len(points))
        stretches, rates, joins = rated_stretches(lines, merged_number[number])
        if not len(stretches):
            raise InputError("its lines are too short to be roads")
        network = RoadNetwork(
            points, stretches, Chart(points, sites, metric), tolerance, rates, joins
        )
        marks = []
        if how.snap is not None:
            touching, passing = mending.join_touching(network, how.join_crossings)
            marks += _marks("touch", points[touching])
            # Where two lines end, a crossroads is likelier than a bridge.
            passing = np.intersect1d(passing, merged_number[number[lines.is_end]])
            marks += _marks("bridge", points[passing])
        if how.join_crossings:
            crossed = mending.join_crossings(network)
            marks += _marks("crossing", network.points[crossed])
        if how.snap:
            # Two loose ends that happen to lie within the tolerance are still loose.
            is_loose = np.bincount(stretches_of(lines, number).ravel(), minlength=len(exact)) == 1
            dead = np.union1d(merged_number[is_loose], np.flatnonzero(network.degrees == 1))
            ends, gaps = mending.join_dead_ends(network, dead, how.snap * unit)
            marks += _marks("gap", network.points[ends], gaps / unit)
        return network, marks + self._doubts(network, how, unit, marks)

    def _doubts(
        self, network: RoadNetwork, how: Mending, unit: float, known: list[Mark]
    ) -> list[Mark]:
        metre, snap = self.usual_snap * unit, (how.snap or 0) * unit
        radius = max(DOUBTFUL_GAP * metre, 2 * snap) + network.tolerance
        ends, gaps = mending.doubtful_ends(network, radius, DOUBTFUL_WAY * metre)
        marks = _marks("dead end", network.points[ends], gaps / unit)
        if how.join_crossings:
            return marks
        pairs, along = mending.crossings(network, MOST_CROSSINGS)
        start, end = network.points[network.stretches[pairs[:, 0]].T]
        places = network.chart.between(start, end, along[:, 0])
        joined = np.array([(mark.x, mark.y) for mark in known]).reshape(-1, 2)
        flat, reach = network.chart.flat, 2 * snap + network.tolerance
        places = places[mending.are_new(flat(places), flat(joined), reach)]
        if len(places) >= max(FEWEST_CROSSINGS, MANY_CROSSINGS * (network.degrees > 2).sum()):
            marks += _marks("bridge", places)
        return marks


def with_points(project: Project, points: Floats, word: str = "road") -> Project:
    """With a junction at each, whose id begins with the word."""
    return with_junctions(project, _junction_ids(project, len(points), word), points)


def _require_few(count: int, slack: float = 1) -> None:
    if count > slack * limits.VERTICES:
        limits.require_at_most(
            count, limits.VERTICES, "sites and points on roads", mending.CUT_DOWN
        )


def _marks(kind: str, places: Floats, gaps: Floats | None = None) -> list[Mark]:
    widths = [0.0] * len(places) if gaps is None else gaps.tolist()
    return [Mark(kind, x, y, gap) for (x, y), gap in zip(places.tolist(), widths, strict=True)]


def _junction_ids(project: Project, count: int, word: str) -> Sequence[Hashable]:
    """They go on from those that there are."""
    sites = np.flatnonzero(project.graph.cluster_of != JUNCTION).tolist()
    prefix, first = f"{word} ", project.graph.num_vertices - len(sites) + 1
    while any(str(project.ids[site]).startswith(prefix) for site in sites):
        prefix = f"#{prefix}"
    taken = set(project.ids)
    while not taken.isdisjoint(ids := [f"{prefix}{first + at}" for at in range(count)]):
        prefix = f"#{prefix}"
    return ids
