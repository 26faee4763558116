"""Given lines beside a project's roads: built and available ones, or the tree of a start."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from gmst_opt.core import limits
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.core.paths import shortest_paths
from gmst_opt.problem.problem import JUNCTION, are_among
from gmst_opt.project.geometry import mending
from gmst_opt.project.geometry.joining import METRE, with_points
from gmst_opt.project.geometry.network import (
    Chart,
    Nearness,
    RoadNetwork,
    chained,
    cheapest_pairs,
    distinct_pairs,
    distinct_points,
    network_of,
    pieces,
    tolerance_of,
)
from gmst_opt.project.infrastructure import Linework
from gmst_opt.project.prices import Tariff
from gmst_opt.project.pricing import with_available, with_edges
from gmst_opt.project.project import Project
from gmst_opt.project.validation import numbered

# Available lines may stray from the roads for this share of their length, without a warning.
STRAY_SHARE = 0.02
# What a stretch of an old tree costs, as a share of its length, when that tree is traced.
TRACED_SHARE = 1e-6


class Found(NamedTuple):
    project: Project  # with a junction wherever one of the lines ends
    stretches: Ints  # under the lines
    share: float  # of the lines' length that those make up


def found_along_roads(project: Project, lines: Sequence[Floats]) -> Found:
    """The lines may lie beside the roads, as far as those were mended."""
    xy, line = np.vstack(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))
    network = _network_of(project)
    radius = _snap_radius(project, network)
    tips = distinct_points(np.vstack([each[[0, -1]] for each in lines]))[0]
    project = _cut_near(project, network, network.chart.flat(tips), radius)
    network = _network_of(project)
    points, number = distinct_points(xy)
    stretches = distinct_pairs(chained(number, line))
    drawn = RoadNetwork(points, stretches, network.chart, network.tolerance)
    is_along = _are_along(network.flat[network.stretches], drawn, radius)
    given = float(shapely.union_all(drawn.index.geometries).length)
    return Found(project, network.stretches[is_along], network.lengths[is_along].sum() / given)


def with_available_lines(
    project: Project, lines: Sequence[Floats], warn: Callable[[str], None]
) -> Project:
    """The stretches of road under them become available."""
    found = found_along_roads(project, lines)
    advice = "a wider --snap takes in lines that are drawn beside the roads"
    if not len(found.stretches):
        raise InputError(f"none of its lines runs along the roads; {advice}")
    if found.share < 1 - STRAY_SHARE:
        warn(f"{1 - found.share:.0%} of its length runs along no road, and is left out; {advice}")
    return with_available(found.project, found.stretches)


def with_built_lines(
    project: Project, live: Sequence[Floats], built: Sequence[Floats], warn: Callable[[str], None]
) -> Project:
    """The lines become free edges. They share a junction with each road that they meet or cross,
    and a site may join them where they are nearer than its road."""
    roads = _network_of(project)
    radius = _snap_radius(project, roads)
    # A stretch keeps the lower rate of two that coincide, so that of live lines is 0.
    rates = np.repeat([0.0, 1.0], [len(live), len(built)])
    lines = network_of([*live, *built], roads.chart, roads.tolerance, rates)
    mending.join_everywhere(lines)
    mending.join_dead_ends(lines, np.flatnonzero(lines.degrees == 1), radius)
    line, road = roads.index.query(lines.index.geometries, "intersects")
    crossings = shapely.intersection(lines.index.geometries[line], roads.index.geometries[road])
    places = np.vstack([lines.flat, shapely.get_coordinates(crossings)])
    project = _cut_near(project, roads, places, radius)

    flat = roads.chart.flat(_coordinates(project))
    junctions = np.flatnonzero(project.graph.cluster_of == JUNCTION)
    meetings = lines.near(flat[junctions], radius)
    spurs = _spurs_to(lines, project, flat, radius)
    feet = lines.split(
        np.append(meetings.stretch, spurs.stretch), np.append(meetings.share, spurs.share)
    )
    if not len(feet):
        warn("none of its lines meets a road or a site")
    # A point of the lines becomes the nearest junction of a road that meets it, or else a new one.
    vertex, by_gap = np.full(len(lines.points), -1), np.argsort(meetings.gap, kind="stable")
    met, nearest = np.unique(feet[by_gap], return_index=True)
    vertex[met] = junctions[meetings.place[by_gap[nearest]]]
    is_new = (vertex < 0) & (lines.degrees > 0)
    vertex[is_new] = len(project.ids) + np.arange(is_new.sum())
    limits.require_at_most(
        len(project.ids) + int(is_new.sum()), limits.VERTICES, "sites and points"
    )
    project = with_points(project, lines.points[is_new], "line")

    joins = np.column_stack([spurs.place, vertex[feet[len(by_gap) :]]])
    free = distinct_pairs(np.vstack([vertex[lines.stretches], joins[spurs.gap <= radius]]))
    laid = distinct_pairs(np.vstack([free, joins]))
    laid = laid[~are_among(laid, project.graph.listed_edges()[0])]
    lengths = project.graph.distances(laid)
    project = with_edges(project, laid, lengths * _rates_of(project, laid), lengths)
    live_stretches = vertex[lines.stretches[lines.rates == 0]]
    points = np.unique(live_stretches)
    piece = numbered(pieces(len(project.ids), live_stretches)[points])[0]
    return replace(
        project,
        supply=project.supply._replace(live=points, live_pieces=piece),
        linework=Linework(built=free, laid=laid),
    )


def _cut_near(project: Project, roads: RoadNetwork, places: Floats, radius: float) -> Project:
    """With a junction wherever one of the places on the chart lies on a road."""
    nearest = roads.nearest(places)
    nearest = nearest.where(nearest.gap <= radius)
    roads.feet(nearest.stretch, nearest.share)
    return with_cuts(project, roads.points[len(project.ids) :].tolist())


def _spurs_to(lines: RoadNetwork, project: Project, flat: Floats, radius: float) -> Nearness:
    """From each site to each piece of the lines that touches it, or is nearer than its road."""
    edges = project.graph.listed_edges()[0]
    spurs = edges[project.are_spurs(edges)]
    own = np.full(int(project.are_sites().sum()), np.inf)
    np.minimum.at(own, spurs[:, 0], np.hypot(*(flat[spurs[:, 0]] - flat[spurs[:, 1]]).T))
    near = lines.near(flat[: len(own)], np.maximum(np.nan_to_num(own, posinf=0) - radius, radius))
    piece = pieces(len(lines.points), lines.stretches)[lines.stretches[near.stretch, 0]]
    return near.where(np.unique(near.place * len(lines.points) + piece, return_index=True)[1])


def _rates_of(project: Project, edges: Ints) -> Floats:
    """What a unit of each costs if it has to be built."""
    tariff = Tariff() if project.prices is None else project.prices.tariff
    spur = tariff.link if tariff.spur is None else tariff.spur
    return np.where(project.are_spurs(edges), spur, tariff.link)


def _coordinates(project: Project) -> Floats:
    assert project.graph.coordinates is not None
    return project.graph.coordinates[:, :2]


def are_under(project: Project, edges: Ints, other: Project, links: Ints) -> Flags:
    """Which edges run along some links of another project on the same roads."""
    xy, metric = _coordinates(project), project.graph.metric
    chart, tolerance = Chart(xy, xy[:0], metric), tolerance_of(xy, metric)
    lines = RoadNetwork(_coordinates(other), links, chart, tolerance)
    is_along = _are_along(chart.flat(xy)[edges], lines, tolerance)
    return np.asarray(is_along & ~project.are_spurs(edges))


def are_kept(project: Project, other: Project) -> Flags:
    """Which existing links run along those of another project, whose roads are mended otherwise."""
    links, others = project.constraints.links, other.constraints.links
    if not len(others) or other.graph.coordinates is None:
        return np.zeros(len(links), np.bool_)
    network = _network_of(project)
    kept = RoadNetwork(other.graph.coordinates, others, network.chart, network.tolerance)
    return _are_along(network.flat[links], kept, _snap_radius(project, network))


def with_cuts(project: Project, cuts: Sequence[Sequence[float]]) -> Project:
    """With a junction at the point of the roads nearest to each cut. All others keep their ids."""
    if not cuts:
        return project
    network, edges, count = _network_of(project), project.graph.listed_edges()[0], len(project.ids)
    nearest = network.nearest(network.chart.flat(np.array(cuts, np.float64)))
    network.split(nearest.stretch, nearest.share)
    cut = with_points(project, network.points[count:])
    spurs = edges[project.are_spurs(edges)]
    ends, rates = cheapest_pairs(
        np.vstack([spurs, network.stretches]), np.pad(network.rates, (len(spurs), 0))
    )
    lengths, is_old = cut.graph.distances(ends), ends[:, 1] < count
    costs = lengths * rates
    costs[is_old] = project.graph.costs(ends[is_old])
    lengths[is_old] = project.lengths(ends[is_old])
    roads, prices = project.roads, project.prices
    how = replace(roads.mending, cuts=(*roads.mending.cuts, *map(tuple, cuts)))
    return replace(
        cut.with_graph(edges=ends.astype(np.int32), edge_costs=costs),
        prices=prices and replace(prices, lengths=lengths),
        roads=replace(roads, mending=how),
    )


def traced(project: Project, sites: Ints, segments: Floats) -> tuple[Ints, Ints]:
    """A tree through some sites, which follows the segments where it can. Each has two points.
    If the roads do not join the sites, it is just those, without edges."""
    network, (edges, costs) = _network_of(project), project.graph.listed_edges()
    is_usable = project.graph.cluster_of < 0
    is_usable[sites] = True
    edges, costs = edges[is_usable[edges].all(axis=1)], costs[is_usable[edges].all(axis=1)]
    if len(segments):
        points = segments.reshape(-1, 2)
        pairs = np.arange(len(points)).reshape(-1, 2)
        old = RoadNetwork(points, pairs, network.chart, network.tolerance)
        is_along = _are_along(network.flat[edges], old, _snap_radius(project, network))
        costs = np.where(is_along, TRACED_SHARE * costs, costs)
    is_other_spur = project.are_spurs(edges)  # each site keeps its cheapest spur
    by_cost = np.flatnonzero(is_other_spur)[np.argsort(costs[is_other_spur], kind="stable")]
    is_other_spur[by_cost[np.unique(edges[by_cost, 0], return_index=True)[1]]] = False
    edges, costs = edges[~is_other_spur], costs[~is_other_spur]
    paths = shortest_paths(project.graph.num_vertices, edges, costs, sites[:1])
    if np.isinf(paths.length[sites]).any():
        return sites, edges[:0]
    edges = paths.edges_to(sites)
    return np.union1d(sites, edges), edges


def _network_of(project: Project) -> RoadNetwork:
    """The roads, on the project's own vertices."""
    assert project.graph.coordinates is not None
    xy, edges = project.graph.coordinates[:, :2], project.graph.listed_edges()[0]
    chart, tolerance = (
        Chart(xy, xy[:0], project.graph.metric),
        tolerance_of(xy, project.graph.metric),
    )
    roads = edges[~project.are_spurs(edges)]
    lengths, rates = project.lengths(roads), np.ones(len(roads))
    np.divide(project.graph.costs(roads), lengths, rates, where=lengths > 0)
    return RoadNetwork(xy, roads, chart, tolerance, rates)


def _snap_radius(project: Project, network: RoadNetwork) -> float:
    """How far from the roads a line may be drawn, on the chart."""
    snap = (project.roads.mending.snap or 0) * (1 if network.chart.is_plane else METRE)
    return max(snap, network.tolerance)


def _are_along(ends: Floats, lines: RoadNetwork, radius: float) -> Flags:
    """Whether each stretch stays within the radius of the lines, and runs their way."""
    places = np.stack([ends[:, 0], ends.mean(axis=1), ends[:, 1]], axis=1).reshape(-1, 2)
    near = lines.near(places, radius)
    near = near.where(np.diff(near.place, prepend=-1) != 0)
    start, end = lines.flat[lines.stretches[near.stretch].T]
    feet = np.full_like(places, np.nan)
    feet[near.place] = start + near.share[:, None] * (end - start)
    covered, length = np.hypot(*(feet[2::3] - feet[::3]).T), np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    return np.asarray((covered >= length / 2) & ~np.isnan(feet[1::3, 0]))
