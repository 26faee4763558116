"""Without roads, a grid or a piece of line is one vertex of a tree. Here it becomes a line again:
each link gets its own end on it, and the tree follows the line between those."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.paths import shortest_paths
from gmst_opt.problem.problem import are_among
from gmst_opt.project.assembly import with_junctions
from gmst_opt.project.forest import forest_among
from gmst_opt.project.geometry import mending
from gmst_opt.project.geometry.network import distinct_pairs
from gmst_opt.project.geometry.pieces import PieceShapes, piece_of_lines
from gmst_opt.project.geometry.taps import chart_beside
from gmst_opt.project.infrastructure import NO_LINKS, grid_label
from gmst_opt.project.pricing import with_available
from gmst_opt.project.project import Project


class Drawn(NamedTuple):
    project: Project  # with further junctions, which have the id of their line
    vertices: Ints
    edges: Ints
    suppliers: dict[int, Hashable]  # each point of supply among the vertices, and its name


def drawn(project: Project, vertices: Ints, edges: Ints) -> Drawn:
    pieces, grid, count = project.linework.pieces, project.grid, len(project.ids)
    suppliers = project.suppliers_among(vertices)
    is_line = np.zeros(count, np.bool_)
    if pieces is not None:
        is_line[pieces.vertices] = True
    if grid is not None:
        is_line[grid.vertex] = True
    if not is_line[edges].any():
        return Drawn(project, vertices, edges, suppliers)

    edges = np.sort(edges)
    shapes = None
    if pieces is not None:
        lines = pieces.lines if grid is None else (*pieces.lines, grid.lines)
        shapes = PieceShapes(project, lines, pieces.first)
    ends = _ends_of(project, shapes, edges)
    links: Ints = edges.astype(np.int64)
    points, owners, stretches = [np.empty((0, 2))], list[int](), [NO_LINKS]
    for line in np.unique(edges[is_line[edges]]).tolist():
        is_own, first = edges == line, count + len(owners)
        if grid is not None and line == grid.vertex:
            del suppliers[line]
            links[is_own] = first + np.arange(is_own.sum())
            points.append(ends[is_own])
            suppliers |= zip(
                links[is_own].tolist(), _grid_labels(project, ends[is_own]), strict=True
            )
        else:
            assert pieces is not None
            assert shapes is not None
            network = shapes.networks[line - pieces.first]
            network.tolerance *= 2  # so that all lines of the piece surely meet
            mending.join_everywhere(network)
            nearest = network.nearest(network.chart.flat(ends[is_own]))
            links[is_own] = first + network.split(nearest.stretch, nearest.share)
            points.append(network.points)
            stretches.append(first + network.stretches)
        owners += [line] * len(points[-1])

    # A link of no length is none: its end on the line becomes the vertex at its other end.
    is_touch = (project.lengths(edges) == 0) & is_line[edges].any(axis=1)
    place = np.arange(count + len(owners))
    for point, leader in forest_among(links[is_touch])[1].items():
        if point >= count:
            place[point] = leader
    for point in [each for each in suppliers if place[each] != each]:
        suppliers.setdefault(int(place[point]), suppliers.pop(point))
    links, along = distinct_pairs(place[links]), np.vstack(stretches)
    is_built = np.zeros(len(along), np.bool_)
    if pieces is not None:
        is_built = np.array(owners)[along[:, 0] - count] < pieces.first + pieces.built
    whole = with_junctions(project, [project.ids[line] for line in owners], np.vstack(points))
    whole = _with_stretches(whole, place[along[is_built]], place[along[~is_built]])

    held = np.union1d(vertices[~is_line[vertices]], links)
    every = distinct_pairs(np.vstack([links, place[along]]))
    roots = np.array(list(suppliers) or held[:1], np.int64)
    paths = shortest_paths(len(place), every, whole.lengths(every), roots)
    edges = distinct_pairs(np.vstack([links, paths.edges_to(held)]))
    return Drawn(whole, np.union1d(held, edges), edges, suppliers)


def _ends_of(project: Project, shapes: PieceShapes | None, edges: Ints) -> Floats:
    """The coordinates of both ends of each edge."""
    xy, grid, pieces = project.graph.coordinates, project.grid, project.linework.pieces
    assert xy is not None
    ends = xy[edges]
    if grid is not None:
        is_tap = edges[:, 1] == grid.vertex
        ends[is_tap, 1] = grid.taps[edges[is_tap, 0]]
    if pieces is not None and shapes is not None:
        is_nearest = are_among(edges, pieces.links)
        ends[is_nearest] = shapes.ends_of(edges[is_nearest], xy, pieces.first)
    return np.asarray(ends)


def _grid_labels(project: Project, taps: Floats) -> list[str]:
    assert project.grid is not None
    lines = project.grid.lines
    piece, chart = piece_of_lines(project, lines), chart_beside(project, lines)[0]
    line = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    shapes = shapely.linestrings(chart.flat(np.vstack(lines)), indices=line)[piece >= 0]
    nearest = shapely.STRtree(shapes).nearest(shapely.points(chart.flat(taps)))
    return list(map(grid_label, piece[piece >= 0][nearest].tolist()))


def _with_stretches(project: Project, built: Ints, available: Ints) -> Project:
    project = replace(project, linework=project.linework._replace(built=distinct_pairs(built)))
    return with_available(project, distinct_pairs(available)) if len(available) else project
