"""Lines without roads: a live grid, or lines that are there to be used. Links tap them anywhere."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gmst_opt.core import limits, metrics
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.geometry import mending
from gmst_opt.project.geometry.joining import with_points
from gmst_opt.project.geometry.network import (
    Chart,
    Nearness,
    RoadNetwork,
    chained,
    distinct_pairs,
    distinct_points,
    merged,
    pieces,
    tolerance_of,
)
from gmst_opt.project.project import Grid, Project

LABEL = "grid"
METRICS = ("euclidean", "nint", "ceil", "great-circle")
# Every site gets a tap on every piece of available lines, up to this many pairs.
MOST_TAPS = 2000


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


def with_grid(project: Project, lines: Sequence[Floats]) -> Project:
    """All lines are live, whether they meet or not. So they are one more vertex and cluster."""
    require_plane(project)
    assert project.graph.coordinates is not None
    xy, count, label = project.graph.coordinates, project.graph.num_vertices, LABEL
    network = _network_of(project, lines)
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
    return replace(
        project,
        ids=(*project.ids, label),
        names=project.names and (*project.names, ""),
        cluster_ids=(*project.cluster_ids, label),
        graph=replace(graph, overlay=graph.overlay.with_edges(links, graph.overlay.factor * reach)),
        grid=Grid(tuple(lines), taps, reach),
    )


def with_tapped_lines(
    project: Project, lines: Sequence[Floats], warn: Callable[[str], None]
) -> tuple[Project, Ints]:
    """With a junction at each point of the lines and at each tap. Also the stretches between them.

    A tap is the point of a connected piece that is nearest to a site, or to the end of a line.
    """
    assert project.graph.coordinates is not None
    network = _network_of(project, lines)
    mending.join_touching(network, False)
    sites = network.chart.flat(project.graph.coordinates[project.graph.cluster_of != JUNCTION])
    piece = pieces(len(network.points), network.stretches)[network.stretches[:, 0]]
    places = np.vstack([sites, network.flat[network.degrees == 1]])
    if len(places) * (piece.max() + 1) <= MOST_TAPS or piece.max() == 0:
        taps = [network.nearest(places, np.flatnonzero(piece == each)) for each in np.unique(piece)]
    else:
        warn("it has many separate pieces, so each site is given a tap only on its nearest")
        taps = [network.nearest(sites)]
    every = Nearness._make(map(np.concatenate, zip(*taps, strict=True)))
    network.split(every.stretch, every.share)
    count = project.graph.num_vertices
    limits.require_at_most(
        count + len(network.points), limits.VERTICES, "sites and points on lines"
    )
    return with_points(project, network.points, "line"), count + network.stretches


def _network_of(project: Project, lines: Sequence[Floats]) -> RoadNetwork:
    assert project.graph.coordinates is not None
    metric, xy = (
        "great-circle" if project.graph.metric == "great-circle" else "euclidean",
        np.vstack(lines),
    )
    (exact, number), tolerance = distinct_points(xy), tolerance_of(xy, metric)
    points, merged_number = merged(exact, metric, tolerance)
    line = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    if not len(stretches := distinct_pairs(chained(merged_number[number], line))):
        raise InputError("its lines are too short")
    return RoadNetwork(
        points, stretches, Chart(points, project.graph.coordinates, metric), tolerance
    )
