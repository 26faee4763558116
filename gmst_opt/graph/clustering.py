"""The two clusterings of Fischetti, Salazar and Toth. Each gives a number for every vertex."""

import math

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.checks import require_number
from gmst_opt.core.errors import InputError
from gmst_opt.core.metrics import METRICS
from gmst_opt.problem.problem import Problem

# The search for a grid gives up after placing this many points in cells.
MOST_GRID_WORK = 200_000_000
MOST_GRID_TRIES = 100_000


def centre_clusters(problem: Problem, count: int) -> Ints:
    """The first vertex is a centre, each next one is the vertex farthest from all centres so far,
    and every vertex joins its nearest. Ties go to the lowest index."""
    require_number("the number of clusters", count, 1, problem.num_vertices, whole=True)
    if problem.edges is not None and 2 * len(problem.edges) == problem.num_vertices * (
        problem.num_vertices - 1
    ):
        return _centres_of_matrix(problem, count)
    if problem.coordinates is None:
        raise InputError(
            "centre clustering needs coordinates, or an edge between every two vertices"
        )
    from gmst_opt.graph.kdtree import farthest_point_clusters

    return farthest_point_clusters(problem.points, METRICS.index(problem.metric), count)


def grid_clusters(problem: Problem, mu: float) -> Ints:
    """The cells of the smallest H by H grid that has at least n / mu non-empty ones."""
    require_number("mu, the mean size of a grid cell,", mu, 1)
    if problem.coordinates is None:
        raise InputError("grid clustering needs coordinates; use --clusters")
    xy, n = problem.coordinates[:, :2], problem.num_vertices
    wanted, offsets, spans = math.ceil(n / mu), xy - xy.min(axis=0), np.ptp(xy, axis=0)
    first = math.isqrt(wanted) if spans.all() else wanted
    if len(np.unique(xy, axis=0)) >= wanted:
        for side in range(first, first + min(MOST_GRID_TRIES, MOST_GRID_WORK // n)):
            cells = _cells(offsets, spans, side)
            if np.count_nonzero(np.diff(np.sort(cells))) + 1 >= wanted:
                return np.unique(cells, return_inverse=True)[1]
    raise InputError(
        f"the points lie too close together for a grid of {wanted} cells; use --clusters"
    )


def _cells(offsets: Floats, spans: Floats, side: int) -> Ints:
    index = np.minimum(
        (offsets * side / np.where(spans > 0, spans, 1.0)).astype(np.int64), side - 1
    )
    cells: Ints = index[:, 0] * side + index[:, 1]
    return cells


def _centres_of_matrix(problem: Problem, count: int) -> Ints:
    n = problem.num_vertices
    distance, cluster = np.full(n, np.inf), np.zeros(n, np.int64)
    for number in range(count):
        centre = int(distance.argmax())
        row = problem.costs(np.column_stack([np.full(n, centre), np.arange(n)]))
        row[centre] = -np.inf
        cluster[row < distance] = number
        distance = np.minimum(distance, row)
    return cluster
