"""Make streets that meet on a map meet in the graph, and find those that perhaps should."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints, starts_of
from gmst_opt.project.geometry.network import Nearness, RoadNetwork, distinct_points
from gmst_opt.project.roads import ANYWHERE, AT_ENDS

# A dead end needs no link to a road that it reaches within this many times their gap.
DETOUR = 2
# Beyond this many times, the way round is long.
LONG_DETOUR = 20
CUT_DOWN = "cut the roads down to the area of the sites"
FIRST_BATCH, PAIRS_A_BATCH = 100, 300_000


def join_touching(network: RoadNetwork, also_crossing: bool) -> tuple[Ints, Ints]:
    """Lead each stretch through the points that lie on it. A street that goes on to the other
    side only crosses, whether it is drawn as one line or two. Returns the points of both kinds."""
    pairs = _apart(network, np.arange(len(network.points)), network.tolerance)
    passes = _passes(network, pairs) & (not also_crossing)
    joined = pairs.where(~passes)
    network.route(joined.stretch, joined.share, joined.place)
    return np.unique(joined.place), np.setdiff1d(pairs.place, joined.place)


def crossings(network: RoadNetwork, enough: float) -> tuple[Ints, Floats]:
    """The pairs of stretches on the ground that cross without a shared point, and how far along
    each. The search ends once they cross at `enough` places."""
    found, shares, shapes = [], [], network.index.geometries
    first, batch, count = 0, FIRST_BATCH, 0
    while first < len(shapes) and count < enough:
        pairs = network.index.query(shapes[first : first + batch]).T + np.array([first, 0])
        # Long lines meet thousands of others, so a batch follows what the last one found.
        first, batch = first + batch, max(min(2 * batch, PAIRS_A_BATCH * batch // len(pairs)), 1)
        pairs = pairs[(pairs[:, 0] < pairs[:, 1]) & (network.joins[pairs] == ANYWHERE).all(axis=1)]
        one, other = network.stretches[pairs.T]
        pairs = pairs[(one[:, :, None] != other[:, None, :]).all(axis=(1, 2))]
        (a, b), (c, d) = (network.flat[network.stretches[side].T] for side in pairs.T)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            along = np.column_stack([_cross(c - a, d - c), _cross(c - a, b - a)])
            along /= _cross(b - a, d - c)[:, None]
        meet = ((along >= 0) & (along <= 1)).all(axis=1)
        found.append(pairs[meet])
        shares.append(along[meet])
        places = a[meet] + along[meet, :1] * (b - a)[meet]
        count += len(distinct_points(np.round(places / network.tolerance))[0])
    pairs, along = np.vstack(found), np.vstack(shares)
    order = np.lexsort(pairs.T)
    return pairs[order], along[order]


def are_new(places: Floats, known: Floats, radius: float) -> Flags:
    """Whether each place is the first at its spot, with no known one within the radius."""
    tree, is_new = KDTree(places), np.ones(len(places), np.bool_)
    is_new[tree.query_pairs(radius, output_type="ndarray")[:, 1]] = False
    return np.asarray(is_new & (KDTree(known).query(places)[0] > radius))


def join_crossings(network: RoadNetwork) -> Ints:
    room = limits.VERTICES - len(network.points)
    pairs, along = crossings(network, room + 1)
    is_inside = ((along > 0) & (along < 1)).all(axis=1)
    start, end = network.flat[network.stretches[pairs[is_inside, 0]].T]
    places = np.round((start + along[is_inside, :1] * (end - start)) / network.tolerance)
    count = len(network.points) + len(distinct_points(places)[0])
    limits.require_at_most(count, limits.VERTICES, "or more points and crossings", CUT_DOWN)
    if len(pairs) > room:  # the search may have ended early
        pairs, along = crossings(network, math.inf)
    feet = network.feet(pairs[:, 0], along[:, 0])
    network.route(pairs.ravel(), along.ravel(), np.repeat(feet, 2))
    return np.unique(feet)


def join_dead_ends(network: RoadNetwork, ends: Ints, snap: float) -> tuple[Ints, Floats]:
    """Link each end to every road within `snap` that it does not reach about as directly.
    Returns the ends that were linked, and their widest gaps."""
    pairs, ways, linked = _apart(network, ends, snap), Ways(network), []
    for at, (end, stretch, share, gap) in enumerate(_rows(pairs)):
        if not ways.reaches(end, stretch, share, DETOUR * gap + network.tolerance):
            ways.link(end, stretch, share, gap)
            linked.append(at)
    pairs = pairs.where(np.array(linked, np.int64))
    network.join(pairs.place, network.split(pairs.stretch, pairs.share))
    pairs = pairs.where(np.diff(pairs.place, append=-1) != 0)
    return pairs.place, pairs.gap


def doubtful_ends(network: RoadNetwork, radius: float, least_way: float) -> tuple[Ints, Floats]:
    """The dead ends within `radius` of a road that is a long way round, and those gaps."""
    pairs = _apart(network, np.flatnonzero(network.degrees == 1), radius)
    ways, gaps = Ways(network), dict[int, float]()
    for end, stretch, share, gap in _rows(pairs):
        limit = max(LONG_DETOUR * gap, least_way)
        if end not in gaps and not ways.reaches(end, stretch, share, limit):
            gaps[end] = gap
    return np.array(list(gaps), np.int64), np.array(list(gaps.values()))


class Ways:
    """Dijkstra's search from one point at a time, taken only as far as each question needs."""

    def __init__(self, network: RoadNetwork) -> None:
        self._stretches, self._lengths = network.stretches, network.lengths
        tails = network.stretches.T.ravel()
        order = np.argsort(tails, kind="stable")
        self._start = starts_of(tails, len(network.points)).tolist()
        self._head = network.stretches[:, ::-1].T.ravel()[order].tolist()
        self._length = np.tile(self._lengths, 2)[order].tolist()
        self._links: dict[int, list[tuple[int, float]]] = defaultdict(list)
        self._source = -1
        self._distance: dict[int, float] = {}
        self._heap: list[tuple[float, int]] = []

    def reaches(self, source: int, stretch: int, share: float, limit: float) -> bool:
        """Whether a place on a stretch is at most `limit` from the source, along the roads."""
        if source != self._source:
            self._source, self._distance, self._heap = source, {source: 0.0}, [(0.0, source)]
        distance, heap = self._distance, self._heap
        (u, to_u), (v, to_v) = self._ends(stretch, share)
        while min(distance.get(u, math.inf) + to_u, distance.get(v, math.inf) + to_v) > limit:
            if not heap or heap[0][0] > limit:
                return False
            way, point = heapq.heappop(heap)
            if way == distance[point]:
                for arc in range(self._start[point], self._start[point + 1]):
                    self._relax(self._head[arc], way + self._length[arc])
                for head, length in self._links.get(point, ()):
                    self._relax(head, way + length)
        return True

    def link(self, source: int, stretch: int, share: float, gap: float) -> None:
        """From the source of the last question."""
        for point, length in self._ends(stretch, share):
            self._links[source].append((point, gap + length))
            self._links[point].append((source, gap + length))
            self._relax(point, gap + length)

    def _ends(self, stretch: int, share: float) -> tuple[tuple[int, float], tuple[int, float]]:
        (u, v), length = self._stretches[stretch].tolist(), float(self._lengths[stretch])
        return (u, share * length), (v, (1 - share) * length)

    def _relax(self, point: int, way: float) -> None:
        if way < self._distance.get(point, math.inf):
            self._distance[point] = way
            heapq.heappush(self._heap, (way, point))


def _apart(network: RoadNetwork, points: Ints, radius: float) -> Nearness:
    """The stretches near each point that do not end at it, and that it may join."""
    pairs = network.near(network.flat[points], radius)
    pairs = pairs._replace(place=points[pairs.place])
    pairs = pairs.where((network.stretches[pairs.stretch] != pairs.place[:, None]).all(axis=1))
    if (network.joins == ANYWHERE).all():
        return pairs
    is_low = on_the_ground(network)
    ends = network.stretches[pairs.stretch]
    is_at_end = (is_low[ends[:, 0]] & (pairs.share == 0)) | (
        is_low[ends[:, 1]] & (pairs.share == 1)
    )
    is_open = (network.joins[pairs.stretch] == ANYWHERE) | is_at_end
    return pairs.where(is_open & (is_low | (network.degrees == 1))[pairs.place])


def on_the_ground(network: RoadNetwork) -> Flags:
    """The points of ordinary roads, and those at which a bridge or a tunnel ends."""
    is_low = np.zeros(len(network.points), np.bool_)
    is_low[network.stretches[network.joins == AT_ENDS]] = True
    is_low &= network.degrees == 1
    is_low[network.stretches[network.joins == ANYWHERE]] = True
    return is_low


def _passes(network: RoadNetwork, pairs: Nearness) -> Flags:
    """Whether a point has just two neighbours, on opposite sides of the stretch."""
    tails, heads = network.stretches.T.ravel(), network.stretches[:, ::-1].T.ravel()
    one, other = np.zeros((2, len(network.points)), np.int64)
    one[tails] = heads
    np.add.at(other, tails, heads)
    has_two = network.degrees == 2
    other = np.where(has_two, other - one, one)
    start, end = network.flat[network.stretches[pairs.stretch].T]
    here = network.flat[pairs.place]
    sides = [_cross(end - start, network.flat[each[pairs.place]] - here) for each in (one, other)]
    return np.asarray(has_two[pairs.place] & (np.sign(sides[0]) * np.sign(sides[1]) < 0))


def _rows(pairs: Nearness) -> Iterator[tuple[int, int, float, float]]:
    return zip(*(column.tolist() for column in pairs), strict=True)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def join_everywhere(network: RoadNetwork) -> None:
    """Pipes and cables meet wherever they touch or cross."""
    join_touching(network, also_crossing=True)
    join_crossings(network)
