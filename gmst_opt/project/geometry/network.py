"""Straight stretches between points, and the ways to search and split them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from gmst_opt.core import metrics
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.project.roads import ANYWHERE, Lines

# Points this close are one: 10 cm on the globe, and on a plane this share of the roads' extent.
TOLERANCE_KM, PLANE_TOLERANCE = 1e-4, 1e-7


class Chart:
    """A plane for the geometry. That of the globe is stereographic, which keeps angles, so spurs
    meet roads squarely; its unit is the earth's radius."""

    def __init__(self, points: Floats, sites: Floats, metric: str) -> None:
        self.metric = metric
        self.is_plane = metric == "euclidean"
        self.extent = float(np.ptp(points, axis=0).max())
        if self.is_plane:
            return
        both = metrics.embed(np.vstack([points, sites]), metric)
        up = both[np.argmin(((both - both[: len(points)].mean(axis=0)) ** 2).sum(axis=1))]
        east = np.cross(up, np.eye(3)[np.abs(up).argmin()])
        east /= math.hypot(*east)
        self._axes = east, np.cross(up, east), up

    def flat(self, xy: Floats) -> Floats:
        if self.is_plane:
            return xy
        embedded = metrics.embed(xy, self.metric)
        x, y, z = ((embedded * axis).sum(axis=1) for axis in self._axes)
        return np.asarray(2 * np.column_stack([x, y]) / np.maximum(1 + z, 1e-9)[:, None])

    def between(self, start: Floats, end: Floats, share: Floats) -> Floats:
        share = share[:, None]
        if self.is_plane:
            return start + share * (end - start)
        first, last = metrics.embed(start, self.metric), metrics.embed(end, self.metric)
        angles = [
            (math.atan2(y, x), math.atan2(z, math.hypot(x, y)))
            for x, y, z in (first * (1 - share) + last * share).tolist()
        ]
        return np.degrees(np.reshape(angles, (-1, 2)))


class Nearness(NamedTuple):
    """Pairs of a place and a stretch."""

    place: Ints
    stretch: Ints
    share: Floats  # how far along the stretch its nearest point lies
    gap: Floats

    def where(self, kept: np.ndarray) -> "Nearness":
        return Nearness(*(column[kept] for column in self))


class RoadNetwork:
    """Points keep their numbers. Stretches are distinct pairs of them, in order.

    Each has a rate, and a rule for where it can be joined, which its parts keep. Of two that
    coincide, the lower counts. One that joins a gap has an infinite rate, for lack of its own.
    """

    def __init__(
        self,
        points: Floats,
        stretches: Ints,
        chart: Chart,
        tolerance: float,
        rates: Floats | None = None,
        joins: Ints | None = None,
    ) -> None:
        self.points, self.flat = points, chart.flat(points)
        self.chart, self.tolerance = chart, tolerance
        self._index: shapely.STRtree | None = None
        rates = np.ones(len(stretches)) if rates is None else rates
        self._set(stretches, rates, np.full(len(rates), ANYWHERE) if joins is None else joins)

    @property
    def lengths(self) -> Floats:
        start, end = self.flat[self.stretches.T]
        return np.asarray(np.hypot(*(end - start).T))

    @property
    def degrees(self) -> Ints:
        return np.bincount(self.stretches.ravel(), minlength=len(self.points))

    @property
    def index(self) -> shapely.STRtree:
        if self._index is None:
            self._index = shapely.STRtree(shapely.linestrings(self.flat[self.stretches]))
        return self._index

    def near(self, places: Floats, radius: float | Floats) -> Nearness:
        """Every stretch within the radius of a place on the chart, by place and then by gap."""
        found = self.index.query(shapely.points(places), "dwithin", radius)
        pairs = self.measured(places, *found)
        return pairs.where(np.lexsort((pairs.stretch, pairs.gap, pairs.place)))

    def nearest(self, places: Floats, among: Ints | None = None) -> Nearness:
        index = self.index if among is None else shapely.STRtree(self.index.geometries[among])
        place, found = index.query_nearest(shapely.points(places), all_matches=False)
        return self.measured(places, place, found if among is None else among[found])

    def feet(self, stretch: Ints, share: Floats) -> Ints:
        """A point at each of these places. New ones are yet to be put on a stretch by `route`."""
        feet, added = np.empty(len(stretch), np.int64), list[int]()
        order = np.lexsort((share, stretch))
        slacks = self.tolerance / np.maximum(self.lengths[stretch], 1e-300)
        columns = order, stretch[order], self.stretches[stretch[order]], share[order], slacks[order]
        current, before, behind = -1, 0, 0.0
        for at, each, (u, v), along, slack in zip(*(c.tolist() for c in columns), strict=True):
            if each != current:
                current, before, behind = each, u, 0.0
            if along - behind > slack and 1 - along > slack:
                before, behind = len(self.points) + len(added), along
                added.append(at)
            feet[at] = before if along - behind <= slack else v
        start, end = self.points[self.stretches[stretch[added]].T]
        new = self.chart.between(start, end, share[added])
        self.points = np.vstack([self.points, new])
        self.flat = np.vstack([self.flat, self.chart.flat(new)])
        return feet

    def route(self, stretch: Ints, share: Floats, point: Ints) -> None:
        """Lead each stretch through a point, at that share of its way."""
        is_new = (self.stretches[stretch] != point[:, None]).all(axis=1)
        if not is_new.any():
            return
        split = np.unique(stretch[is_new])
        stretch = np.concatenate([split, stretch[is_new], split])
        share = np.concatenate([np.full(len(split), -1), share[is_new], np.full(len(split), 2)])
        point = np.concatenate([self.stretches[split, 0], point[is_new], self.stretches[split, 1]])
        order = np.lexsort((share, stretch))
        parts = chained(point[order], stretch[order])
        whole = np.delete(np.arange(len(self.stretches)), split)
        origin = np.append(whole, chained(stretch[order], stretch[order])[:, 0])
        self._set(np.vstack([self.stretches[whole], parts]), self.rates[origin], self.joins[origin])

    def split(self, stretch: Ints, share: Floats) -> Ints:
        """Put a point on the roads at each of these places."""
        feet = self.feet(stretch, share)
        self.route(stretch, share, feet)
        return feet

    def join(self, first: Ints, second: Ints) -> None:
        if len(first):
            rates = np.pad(self.rates, (0, len(first)), constant_values=np.inf)
            joins = np.pad(self.joins, (0, len(first)), constant_values=ANYWHERE)
            self._set(np.vstack([self.stretches, np.column_stack([first, second])]), rates, joins)

    def _set(self, stretches: Ints, rates: Floats, joins: Ints) -> None:
        self.stretches, self.rates, self.joins = cheapest_pairs(stretches, rates, joins)
        self._index = None

    def measured(self, places: Floats, place: Ints, stretch: Ints) -> Nearness:
        start, end = self.flat[self.stretches[stretch].T]
        step, offset = end - start, places[place] - start
        squared = np.maximum(np.hypot(*step.T) ** 2, 1e-300)
        share = np.clip((offset * step).sum(axis=1) / squared, 0, 1)
        return Nearness(place, stretch, share, np.hypot(*(offset - share[:, None] * step).T))


def tolerance_of(xy: Floats, metric: str) -> float:
    if metric == "euclidean":
        return PLANE_TOLERANCE * float(np.ptp(xy, axis=0).max())
    return TOLERANCE_KM / metrics.EARTH_RADIUS_KM


def distinct_points(xy: Floats) -> tuple[Floats, Ints]:
    """In order of x and then y, and the number of each given one among them."""
    points, number = np.unique(np.ascontiguousarray(xy).view(complex), return_inverse=True)
    return points.view(float).reshape(-1, 2), number.ravel()


def merged(points: Floats, metric: str, tolerance: float) -> tuple[Floats, Ints]:
    """The first of each group of points that are one, and the number of each given point."""
    close = KDTree(metrics.embed(points, metric)).query_pairs(tolerance, output_type="ndarray")
    groups = pieces(len(points), close)
    _, first, number = np.unique(groups, return_index=True, return_inverse=True)
    return points[first], number


def stretches_of(lines: Lines, number: Ints) -> Ints:
    return distinct_pairs(chained(number, lines.line))


def rated_stretches(lines: Lines, number: Ints) -> tuple[Any, ...]:
    """Also their rates, and where they can be joined."""
    line = chained(lines.line, lines.line)[:, 0]
    return cheapest_pairs(chained(number, lines.line), lines.rates[line], lines.joins[line])


def chained(points: Ints, chain: Ints) -> Ints:
    """The pairs of neighbours within each chain."""
    return np.column_stack([points[:-1], points[1:]])[np.diff(chain) == 0]


def distinct_pairs(pairs: Ints) -> Ints:
    return np.asarray(cheapest_pairs(pairs)[0])


def cheapest_pairs(pairs: Ints, *columns: np.ndarray) -> tuple[Any, ...]:
    """The distinct ones that are no loops, in order, and the least of each in every column."""
    first, second = pairs.astype(np.int64).T
    keys = np.minimum(first, second) << 32 | np.maximum(first, second)
    order = np.flatnonzero(first != second)
    order = order[np.argsort(keys[order], kind="stable")]
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    least = (
        np.minimum.reduceat(each[order], starts) if len(starts) else each[:0] for each in columns
    )
    keys = keys[order[starts]]
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]), *least


def pieces(count: int, ends: Ints) -> Ints:
    graph = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph.tocsr(), directed=False)[1])


def network_of(
    lines: Sequence[Floats], chart: Chart, tolerance: float, rates: Floats | None = None
) -> RoadNetwork:
    """The points of some lines, and the stretches between them. Each line may have a rate."""
    exact, number = distinct_points(np.vstack(lines))
    points, merged_number = merged(exact, chart.metric, tolerance)
    line = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    rates = np.ones(len(lines)) if rates is None else rates
    stretches = chained(merged_number[number], line)
    if (stretches[:, 0] == stretches[:, 1]).all():
        raise InputError("its lines are too short")
    return RoadNetwork(points, stretches, chart, tolerance, rates[chained(line, line)[:, 0]])
