"""Find given lines along a project's roads: those that are built, or the tree of a start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.project.constraining import with_existing_links
from gmst_opt.project.geometry.joining import METRE, with_points
from gmst_opt.project.geometry.network import (
    Chart,
    RoadNetwork,
    chained,
    cheapest_pairs,
    distinct_pairs,
    distinct_points,
    tolerance_of,
)
from gmst_opt.project.project import Project

# What a stretch of an old tree costs, as a share of its length, when that tree is traced.
TRACED_SHARE = 1e-6


class Found(NamedTuple):
    project: Project  # with a junction wherever one of the lines ends
    stretches: Ints  # under the lines
    share: float  # of the lines' length that those make up


def found_along_roads(project: Project, lines: Sequence[Floats], radius: float) -> Found:
    """The lines may lie up to the radius beside the roads, in the unit of `Mending.snap`."""
    xy, line = np.vstack(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))
    network = _network_of(project)
    radius = max(radius * (1 if network.chart.is_plane else METRE), network.tolerance)
    tips = distinct_points(np.vstack([each[[0, -1]] for each in lines]))[0]
    ends = network.nearest(network.chart.flat(tips))
    ends = ends.where(ends.gap <= radius)
    network.feet(ends.stretch, ends.share)
    project = with_cuts(project, network.points[len(project.ids) :].tolist())
    network = _network_of(project)
    points, number = distinct_points(xy)
    stretches = distinct_pairs(chained(number, line))
    drawn = RoadNetwork(points, stretches, network.chart, network.tolerance)
    is_along = _are_along(network.flat[network.stretches], drawn, radius)
    given = float(shapely.union_all(drawn.index.geometries).length)
    return Found(project, network.stretches[is_along], network.lengths[is_along].sum() / given)


def with_built(found: Found) -> Project:
    """The stretches become existing links. One of each ring is left out, since a tree has none."""
    graph = _graph(found.project, found.stretches, np.ones(len(found.stretches)))
    forest = np.transpose(csgraph.minimum_spanning_tree(graph).nonzero())
    return with_existing_links(found.project, forest)


def are_under(project: Project, edges: Ints, other: Project, links: Ints) -> Flags:
    """Which edges run along some links of another project on the same roads."""
    assert project.graph.coordinates is not None
    assert other.graph.coordinates is not None
    xy, metric = project.graph.coordinates[:, :2], project.graph.metric
    chart, tolerance = Chart(xy, xy[:0], metric), tolerance_of(xy, metric)
    lines = RoadNetwork(other.graph.coordinates[:, :2], links, chart, tolerance)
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
    graph = _graph(project, edges[~is_other_spur], costs[~is_other_spur] + 1e-300)
    ways, parent = csgraph.dijkstra(graph, False, sites[0], return_predecessors=True)
    if np.isinf(ways[sites]).any():
        return sites, edges[:0]
    held = {int(sites[0])}
    for vertex in sites.tolist():
        while vertex not in held:
            held.add(vertex)
            vertex = int(parent[vertex])
    below = np.array(sorted(held - {sites[0]}), np.int64)
    return np.array(sorted(held)), np.column_stack([below, parent[below]])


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


def _graph(project: Project, edges: Ints, costs: Floats) -> coo_array:
    shape = (project.graph.num_vertices,) * 2
    return coo_array((costs, tuple(edges.T.astype(np.int32))), shape=shape).tocsr()
