"""Free lines without roads. Each connected piece is exactly one junction: its cost to a site, to
another piece or to the grid is that of the least distance between them."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gmst_opt.core import limits, metrics
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.project.geometry.joining import with_points
from gmst_opt.project.geometry.network import RoadNetwork, network_of
from gmst_opt.project.geometry.network import pieces as components
from gmst_opt.project.geometry.taps import chart_beside, with_grid
from gmst_opt.project.infrastructure import Pieces
from gmst_opt.project.project import Project
from gmst_opt.project.validation import numbered

# A link is left out where a way through one of this many nearest pieces is shorter.
NEAREST = 32
# A piece with more stretches is searched by its index.
MOST_SCANNED = 100
MOST_PIECES, MOST_PAIRS = 3000, 60_000_000
# Metrics that round can lengthen each of two links by 1, and shorten the direct one by a half.
ROUNDING = 2.5


class PieceShapes:
    """The pieces on one chart. The grid, if there is one, counts as the last."""

    def __init__(self, project: Project, pieces: Sequence[Sequence[Floats]], first: int) -> None:
        every = [line for piece in pieces for line in piece]
        self.chart, self.tolerance = chart_beside(project, every, first)
        self.networks = [network_of(piece, self.chart, self.tolerance) for piece in pieces]
        self.shapes = np.array(
            [shapely.multilinestrings(each.flat[each.stretches]) for each in self.networks], object
        )
        shapely.prepare(self.shapes)

    def gaps(self, places: Floats, count: int) -> Floats:
        """On the chart, from each place to each of the first pieces."""
        points, gaps = shapely.points(places), np.empty((len(places), count))
        for at, network in enumerate(self.networks[:count]):
            if len(network.stretches) > MOST_SCANNED:
                gaps[:, at] = network.nearest(places).gap
            else:
                gaps[:, at] = shapely.distance(points, self.shapes[at])
        return gaps

    def nearest_places(self, pairs: Ints) -> Floats:
        """For each pair of pieces, the two places on the chart at which they are nearest."""
        ways = shapely.shortest_line(*self.shapes[pairs.T])
        return np.asarray(shapely.get_coordinates(ways).reshape(-1, 2, 2))

    def feet(self, pieces: Ints, places: Floats) -> Floats:
        """For each place on the chart, the coordinates of the nearest point of its piece."""
        feet = np.empty((len(places), 2))
        for piece in np.unique(pieces).tolist():
            network, is_own = self.networks[piece], pieces == piece
            nearest = network.nearest(places[is_own])
            start, end = network.points[network.stretches[nearest.stretch].T]
            feet[is_own] = self.chart.between(start, end, nearest.share)
        return feet

    def ends_of(self, links: Ints, xy: Floats, first: int) -> Floats:
        """The coordinates of both ends of each link. Vertices from `first` on are the pieces, and
        `xy` has the positions of the others."""
        is_between = links[:, 0] >= first
        places = np.repeat(
            self.chart.flat(xy[:first])[np.minimum(links[:, :1], first - 1)], 2, axis=1
        )
        places[is_between] = self.nearest_places(links[is_between] - first)
        ends, is_piece = xy[np.minimum(links, first - 1)], links >= first
        ends[is_piece] = self.feet(links[is_piece] - first, places[is_piece])
        return ends


def with_free_lines(
    project: Project, live: Sequence[Floats], built: Sequence[Floats], available: Sequence[Floats]
) -> Project:
    """With a junction for each piece of built or available line, and the live ones as a grid."""
    of_built = connected_pieces(project, built)
    pieces, first = [*of_built, *connected_pieces(project, available)], len(project.ids)
    if not pieces:
        return with_grid(project, live) if live else project
    advice = "cut the lines down to the area of the sites"
    limits.require_at_most(len(pieces), MOST_PIECES, "separate pieces of line", advice)
    limits.require_at_most(first * len(pieces), MOST_PAIRS, "pairs of a site and a piece", advice)
    assert project.graph.coordinates is not None
    xy, metric = project.graph.coordinates, project.graph.metric
    shapes = PieceShapes(project, [*pieces, live] if live else pieces, first)
    links = _useful_links(shapes, shapes.chart.flat(xy), len(pieces), metric)
    middles = [_middle(network) for network in shapes.networks[: len(pieces)]]
    project = with_points(project, np.array(middles), "line")
    if live:
        project = with_grid(project, live)
        every = first + np.arange(len(pieces))
        links = np.vstack([links, np.column_stack([every, np.full(len(pieces), every[-1] + 1)])])
    start, end = shapes.ends_of(links, xy, first).transpose(1, 0, 2)
    lengths = metrics.distances(metrics.embed(start, metric), metrics.embed(end, metric), metric)
    lengths = np.minimum(lengths, project.graph.distances(links))
    lengths[
        np.hypot(*(shapes.chart.flat(end) - shapes.chart.flat(start)).T) <= shapes.tolerance
    ] = 0
    overlay = project.graph.overlay
    found = Pieces(first, tuple(pieces), len(of_built), links.astype(np.int32), lengths)
    return replace(
        project.with_graph(overlay=overlay.with_edges(links, overlay.factor * lengths)),
        linework=project.linework._replace(pieces=found),
    )


def connected_pieces(project: Project, lines: Sequence[Floats]) -> list[tuple[Floats, ...]]:
    """Lines that touch or cross are one piece. The pieces are in order from west to east."""
    if not lines:
        return []
    piece_of = piece_of_lines(project, lines)
    return [
        tuple(itertools.compress(lines, piece_of == piece)) for piece in range(piece_of.max() + 1)
    ]


def piece_of_lines(project: Project, lines: Sequence[Floats]) -> Ints:
    """-1 for a line that is only a point."""
    chart, tolerance = chart_beside(project, lines, project.linework.first)
    xy, line = np.vstack(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))
    shapes = shapely.linestrings(chart.flat(xy), indices=line)
    is_line = shapely.length(shapes) > 2 * tolerance
    if not is_line.any():
        raise InputError("its lines are too short")
    touching = shapely.STRtree(shapes).query(shapes, "dwithin", tolerance).T
    piece = components(len(lines), touching[is_line[touching].all(axis=1)])
    points = np.lexsort(xy.T[::-1])
    points = points[is_line[line[points]]]
    number = np.full(len(lines), -1)
    in_order = numbered(piece[line[points]])[1]
    number[in_order] = np.arange(len(in_order))
    return number[piece]


def _middle(network: RoadNetwork) -> Floats:
    """Its junction stands there, for the searches that look at positions."""
    centre = (network.flat.min(axis=0) + network.flat.max(axis=0)) / 2
    return np.asarray(network.points[np.hypot(*(network.flat - centre).T).argmin()])


def _useful_links(shapes: PieceShapes, places: Floats, count: int, metric: str) -> Ints:
    """From the places and the pieces to the pieces, which are numbered on from the places.

    A junction is free, so no best tree has a link that a way through another piece beats.
    """
    between, pairs = np.zeros((count, count)), np.column_stack(np.triu_indices(count, 1))
    start, end = shapes.nearest_places(pairs).transpose(1, 0, 2)
    between[pairs[:, 0], pairs[:, 1]] = between[pairs[:, 1], pairs[:, 0]] = np.hypot(
        *(end - start).T
    )
    gaps = np.vstack([shapes.gaps(places, count), between])
    # The chart of the globe is too large by up to this factor.
    every = np.vstack([places, *(network.flat for network in shapes.networks)])
    scale = 1.0 if shapes.chart.is_plane else 1 + float((every**2).sum(axis=1).max()) / 4
    slack = shapes.tolerance + (ROUNDING if metric in metrics.INTEGER_METRICS else 0.0)
    links, rows = [], max(1_000_000 // count, 1)
    for top in range(0, len(gaps), rows):
        direct = gaps[top : top + rows]
        is_useful = np.ones(direct.shape, np.bool_)
        for via in np.argsort(direct, axis=1)[:, :NEAREST].T:
            detour = direct[np.arange(len(direct)), via, None] + between[via]
            is_useful &= detour + slack >= direct / scale
        links.append(np.argwhere(is_useful) + np.array([top, len(places)]))
    found = np.vstack(links)
    return np.asarray(found[found[:, 0] < found[:, 1]])
