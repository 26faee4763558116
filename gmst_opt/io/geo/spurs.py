"""Make one graph of sites and roads: lines meet at shared points, and sites join them by spurs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from gmst_opt.core import limits, metrics
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import JUNCTION, InstanceData, degrees_of, name_of
from gmst_opt.io.geo.roads import Lines, read_lines
from gmst_opt.io.source import Source

# Points this close are one: 10 cm on the globe, and on a plane this share of the roads' extent.
TOLERANCE_KM, PLANE_TOLERANCE = 1e-4, 1e-7
# A spur is long beyond 500 m, and on a plane beyond this share of the roads' extent.
FAR_KM, PLANE_FAR = 0.5, 0.05
MOST_NAMED = 5


def along_roads(sites: InstanceData, source: Source) -> InstanceData:
    """The sites keep their positions, and every point of a road follows as a junction."""
    if sites.coordinates is None or sites.edges is not None or sites.coordinates.shape[1] != 2:
        raise InputError("--roads needs sites with two coordinates, and no links of their own")
    degrees = degrees_of(sites)
    xy, metric = (sites.coordinates, "euclidean") if degrees is None else (degrees, "great-circle")
    lines = read_lines(source, degrees is not None)
    extent = float(np.ptp(lines.xy, axis=0).max())
    tolerance, far = PLANE_TOLERANCE * extent, PLANE_FAR * extent
    if degrees is not None:
        tolerance, far = TOLERANCE_KM / metrics.EARTH_RADIUS_KM, FAR_KM
    points, segments = _meeting(lines, metric, tolerance)
    if not len(segments):
        raise source.error(None, "its lines are too short to be roads")
    points, segments, feet = _with_feet(points, segments, xy, metric, tolerance)
    count = sites.num_vertices
    limits.require_at_most(count + len(points), limits.VERTICES, "sites and points on roads")
    ends = np.vstack([np.column_stack([np.arange(count), count + feet]), count + np.sort(segments)])
    ends, everywhere = np.unique(ends, axis=0).astype(np.int32), np.vstack([xy, points])
    embedded = metrics.embed(everywhere, metric)
    instance = replace(
        sites,
        ids=(*sites.ids, *_junction_ids(sites, len(points))),
        names=sites.names and sites.names + ("",) * len(points),
        cluster_of=np.append(sites.cluster_of, np.full(len(points), JUNCTION, np.int32)),
        vertex_costs=np.pad(sites.vertex_costs, (0, len(points))),
        coordinates=everywhere,
        metric=metric,
        edges=ends,
        edge_costs=metrics.distances(embedded[ends[:, 0]], embedded[ends[:, 1]], metric),
        on_roads=True,
    )
    _report(instance, count, far, source)
    return instance


def _pieces(count: int, ends: Ints) -> Ints:
    graph = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph.tocsr(), directed=False)[1])


def _meeting(lines: Lines, metric: str, tolerance: float) -> tuple[Floats, Ints]:
    """The distinct points, and the pairs that a road joins."""
    points, number = np.unique(lines.xy, axis=0, return_inverse=True)
    close = KDTree(metrics.embed(points, metric)).query_pairs(tolerance, output_type="ndarray")
    _, first, merged = np.unique(
        _pieces(len(points), close), return_index=True, return_inverse=True
    )
    number = merged[number.ravel()]
    segments = np.column_stack([number[:-1], number[1:]])[np.diff(lines.line) == 0]
    return points[first], np.unique(np.sort(segments[segments[:, 0] != segments[:, 1]]), axis=0)


def _with_feet(
    points: Floats, segments: Ints, xy: Floats, metric: str, tolerance: float
) -> tuple[Floats, Ints, Ints]:
    """Split the segments where the sites' spurs end. Also returns those points."""
    flat, sites = _flattened(points, xy, metric)
    index = shapely.STRtree(shapely.linestrings(flat[segments]))
    nearest = index.query_nearest(shapely.points(sites), all_matches=False)[1]
    start, end = flat[segments[nearest].T]
    length = np.hypot(*(end - start).T)
    share = np.clip(((sites - start) * (end - start)).sum(axis=1) / length**2, 0, 1)
    feet, added, links = np.empty(len(xy), np.int64), list[Floats](), list[tuple[int, int]]()
    last: dict[int, tuple[int, float]] = {}  # of each segment: its latest point, and how far along
    for site in np.lexsort((share, nearest)).tolist():
        segment, along = int(nearest[site]), float(share[site])
        (u, v), slack = segments[segment].tolist(), tolerance / length[site]
        before, behind = last.get(segment, (u, 0.0))
        feet[site] = before if along - behind <= slack else v
        if along - behind > slack and 1 - along > slack:
            feet[site] = len(points) + len(added)
            added.append(_between(points[u], points[v], along, metric))
            links.append((before, feet[site]))
            last[segment] = int(feet[site]), along
    links += [(before, segments[segment, 1]) for segment, (before, _) in last.items()]
    whole = np.delete(segments, list(last), axis=0)
    return np.vstack([points, *added]), np.vstack([whole, *links]), feet


def _flattened(points: Floats, xy: Floats, metric: str) -> Sequence[Floats]:
    """Both on a plane. The stereographic projection keeps angles, so spurs meet roads squarely."""
    if metric == "euclidean":
        return points, xy
    both = metrics.embed(np.vstack([points, xy]), metric)
    up = both[np.argmin(((both - both[: len(points)].mean(axis=0)) ** 2).sum(axis=1))]
    east = np.cross(up, np.eye(3)[np.abs(up).argmin()])
    east /= math.hypot(*east)
    x, y, z = ((both * axis).sum(axis=1) for axis in (east, np.cross(up, east), up))
    return np.split(2 * np.column_stack([x, y]) / np.maximum(1 + z, 1e-9)[:, None], [len(points)])


def _between(start: Floats, end: Floats, share: float, metric: str) -> Floats:
    if metric == "euclidean":
        return start + share * (end - start)
    x, y, z = (metrics.embed(np.array([start, end]), metric) * [[1 - share], [share]]).sum(axis=0)
    return np.degrees([math.atan2(y, x), math.atan2(z, math.hypot(x, y))])


def _junction_ids(sites: InstanceData, count: int) -> list[str]:
    prefix = "road "
    while any(str(label).startswith(prefix) for label in sites.ids):
        prefix = f"#{prefix}"
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _report(instance: InstanceData, count: int, far: float, source: Source) -> None:
    """Name the sites that are far from any road, or on a piece that is cut off from most."""
    assert instance.edges is not None
    assert instance.edge_costs is not None
    spur, unit = instance.edge_costs[:count], " km" * (instance.metric != "euclidean")
    piece = _pieces(instance.num_vertices, instance.edges)[:count]

    def warn(sites: Ints, fault: str) -> None:
        named = [f"{name_of(instance, site)!r}" for site in sites[:MOST_NAMED]]
        more = f" and {len(sites) - MOST_NAMED} more" * (len(sites) > MOST_NAMED)
        if len(sites):
            source.warn(f"{len(sites)} of {count} sites {fault}: {', '.join(named)}{more}")

    farthest = np.argsort(-spur, kind="stable")[: (spur > far).sum()]
    hint = "; are both files in one coordinate system?" * (len(farthest) == count)
    warn(farthest, f"lie over {far:.3g}{unit} from any road (up to {spur.max():.3g}{unit}{hint})")
    apart = np.flatnonzero(piece != np.bincount(piece).argmax())
    warn(apart, "are on roads that are cut off from the rest")
