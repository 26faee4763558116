"""Lines without roads, which a link may tap anywhere: a live grid, and lines that have a price."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gmst_opt.core import limits, metrics
from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.geometry import mending
from gmst_opt.project.geometry.joining import with_points
from gmst_opt.project.geometry.network import (
    Chart,
    Nearness,
    RoadNetwork,
    distinct_points,
    merged,
    network_of,
    pieces,
    tolerance_of,
)
from gmst_opt.project.infrastructure import Grid
from gmst_opt.project.pricing import with_available
from gmst_opt.project.project import Project

LABEL = "grid"
METRICS = ("euclidean", "nint", "ceil", "great-circle")
# Every site gets a tap on every piece of priced line, up to this many pairs. Up to the second
# figure, it also gets the two from which a way along the line is cheapest.
MOST_TAPS, MOST_SLANTED_TAPS = 2000, 100


def require_plane(project: Project) -> None:
    xy = project.graph.coordinates
    if (
        project.graph.edges is not None
        or xy is None
        or xy.shape[1] != 2
        or project.graph.metric not in METRICS
    ):
        raise InputError(
            "lines need --roads, or sites with two coordinates and no links of their own; or give "
            "a table of from and to"
        )


def with_grid(project: Project, lines: Sequence[Floats], snaps: bool = True) -> Project:
    """All lines are live, whether they meet or not. So they are one more vertex and cluster.

    If it `snaps`, a site within the tolerance of a line lies on it.
    """
    require_plane(project)
    assert project.graph.coordinates is not None
    xy, count, label = project.graph.coordinates, project.graph.num_vertices, LABEL
    network = lines_beside(project, lines)
    nearest = network.nearest(network.chart.flat(xy))
    start, end = network.points[network.stretches[nearest.stretch].T]
    taps = network.chart.between(start, end, nearest.share)
    while label in project.ids or label in project.cluster_ids:
        label = f"#{label}"
    # The vertex stands on a line amid the sites, for the searches that look at positions.
    place = taps[[np.abs(xy - np.median(xy, axis=0)).sum(axis=1).argmin()]]
    graph = replace(
        project.graph,
        cluster_of=np.append(project.graph.cluster_of, np.int32(len(project.cluster_ids))),
        vertex_costs=np.append(project.graph.vertex_costs, 0.0),
        skip_costs=np.append(project.graph.skip_costs, np.inf),
        coordinates=np.vstack([xy, place]),
    )
    links = np.column_stack([np.arange(count), np.full(count, count)])
    reach = metrics.distances(graph.points[:count], metrics.embed(taps, graph.metric), graph.metric)
    reach = np.minimum(reach, graph.distances(links))
    if snaps:
        reach[nearest.gap <= network.tolerance] = 0.0
    return replace(
        project,
        ids=(*project.ids, label),
        names=project.names and (*project.names, ""),
        cluster_ids=(*project.cluster_ids, label),
        graph=replace(graph, overlay=graph.overlay.with_edges(links, graph.overlay.factor * reach)),
        grid=Grid(count, tuple(lines), taps, reach),
    )


def with_priced_lines(
    project: Project, lines: Sequence[Floats], others: Sequence[Floats]
) -> Project:
    """With a junction at each point of the available lines, and at the likeliest taps: those for
    the sites, and those nearest to the ends and crossings of the `others`."""
    assert project.prices is not None
    network = lines_beside(project, lines)
    mending.join_everywhere(network)
    sites = site_places(project, network)
    places = [sites, network.flat[network.degrees == 1]]
    if others:
        shapes = [shapely.linestrings(network.chart.flat(line)) for line in others]
        ways = shapely.shortest_line(
            shapely.multilinestrings(network.flat[network.stretches]), shapes
        )
        places.append(shapely.get_coordinates(ways)[::2])
    taps = taps_for(network, np.vstack(places), sites)
    if len(taps.place) <= MOST_SLANTED_TAPS:
        # As in Snell's law, a link meets the line at the angle whose cosine is the ratio of prices.
        ratio = project.prices.tariff.available / project.prices.tariff.link
        start, end = network.flat[network.stretches[taps.stretch].T]
        along = taps.gap * ratio / math.sqrt(1 - ratio**2) / network.lengths[taps.stretch]
        shares = np.concatenate([taps.share, taps.share - along, taps.share + along])
        slanted = np.tile(start, (3, 1)) + shares[:, None] * np.tile(end - start, (3, 1))
        taps = network.nearest(slanted)
    return with_taps(project, network, taps)


def site_places(project: Project, network: RoadNetwork) -> Floats:
    """On the network's chart."""
    assert project.graph.coordinates is not None
    return network.chart.flat(project.graph.coordinates[project.graph.cluster_of != JUNCTION])


def taps_for(network: RoadNetwork, places: Floats, sites: Floats) -> Nearness:
    """The point of each connected piece that is nearest to each place. If that makes too many,
    only the nearest of all to each site."""
    piece = pieces(len(network.points), network.stretches)[network.stretches[:, 0]]
    if len(places) * (piece.max() + 1) > MOST_TAPS and piece.max() > 0:
        return network.nearest(sites)
    taps = [network.nearest(places, np.flatnonzero(piece == each)) for each in np.unique(piece)]
    return Nearness._make(map(np.concatenate, zip(*taps, strict=True)))


def with_taps(project: Project, network: RoadNetwork, taps: Nearness) -> Project:
    """With the points of the network and the taps as junctions, and its stretches available."""
    network.split(taps.stretch, taps.share)
    count = len(project.ids)
    limits.require_at_most(
        count + len(network.points), limits.VERTICES, "sites and points on lines"
    )
    return with_available(with_points(project, network.points, "line"), count + network.stretches)


def chart_beside(
    project: Project, lines: Sequence[Floats], count: int | None = None
) -> tuple[Chart, float]:
    """For some lines and the first vertices. Also within what distance two points are one."""
    assert project.graph.coordinates is not None
    metric = "great-circle" if project.graph.metric == "great-circle" else "euclidean"
    exact = distinct_points(np.vstack(lines))[0]
    tolerance = tolerance_of(exact, metric)
    points = merged(exact, metric, tolerance)[0]
    return Chart(points, project.graph.coordinates[:count], metric), tolerance


def lines_beside(project: Project, lines: Sequence[Floats]) -> RoadNetwork:
    return network_of(lines, *chart_beside(project, lines))
