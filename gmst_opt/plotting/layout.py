"""Where each vertex is drawn."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.plotting.globe import Globe
from gmst_opt.project.project import Project

PIVOTS = 30


class Layout(NamedTuple):
    xy: Floats
    globe: Globe | None  # where the positions are projected
    is_computed: bool = False  # where they come from the costs, and mean nothing


def layout_of(project: Project, links: Ints | None = None) -> Layout:
    if (degrees := project.lon_lat) is not None:
        globe = Globe(degrees, np.empty((0, 2), np.int64) if links is None else links)
        return Layout(globe.xy(degrees), globe)
    if project.graph.coordinates is None:
        return Layout(_scaled_distances(project), None, is_computed=True)
    return Layout(project.graph.coordinates[:, :2], None)


def _scaled_distances(project: Project) -> Floats:
    """Pivot MDS (Brandes and Pich) on shortest paths, which recovers plane distances well."""
    n, ends, costs = project.graph.num_vertices, project.graph.edges, project.graph.edge_costs
    assert ends is not None
    assert costs is not None
    lengths = (
        costs - min(costs.min(initial=0.0), 0.0) + 1e-3 * (np.abs(costs).max(initial=0.0) or 1.0)
    )
    graph = coo_array((lengths, tuple(ends.T.astype(np.int32))), shape=(n, n)).tocsr()
    draw = np.random.default_rng(0)
    distances = csgraph.dijkstra(graph, directed=False, indices=draw.permutation(n)[:PIVOTS]).T
    longest = distances[np.isfinite(distances)].max() or 1.0
    squared = (np.minimum(distances, 1.2 * longest) / longest) ** 2
    squared -= squared.mean(axis=0)
    squared -= squared.mean(axis=1, keepdims=True)
    vectors, sizes, _ = np.linalg.svd(squared, full_matrices=False)
    xy = np.zeros((n, 2))
    xy[:, : min(n, 2)] = (vectors * np.sqrt(sizes))[:, :2]
    # Vertices that the pivots cannot tell apart would hide each other.
    return xy + draw.normal(0, 0.003 * (np.ptp(xy) or 1.0), xy.shape)
