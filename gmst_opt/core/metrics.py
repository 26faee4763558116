"""Distances between coordinates.

Every metric is a non-decreasing function of the straight-line distance between points in space
(on a unit sphere for the geographic ones). One spatial index therefore serves them all.
"""

import math
from collections.abc import Callable

import numpy as np

from gmst_opt.core.arrays import Floats

METRICS = ("euclidean", "nint", "ceil", "att", "great-circle", "geo", "geom")
INTEGER_METRICS = ("nint", "ceil", "att", "geo", "geom")
SPHERICAL_METRICS = ("great-circle", "geo", "geom")
UNITS = {"great-circle": "km", "geo": "km", "geom": "m"}
EARTH_RADIUS_KM = 6371.0088
TSPLIB_EARTH_RADIUS_KM = 6378.388
TSPLIB_EARTH_RADIUS_M = 6378388.0
TSPLIB_PI = 3.141592
# The least by which each grows with the straight line, but for its rounding.
SLOPES = dict.fromkeys(("euclidean", "nint", "ceil"), 1.0) | {
    "att": 10**-0.5,
    "great-circle": EARTH_RADIUS_KM,
    "geo": TSPLIB_EARTH_RADIUS_KM,
    "geom": TSPLIB_EARTH_RADIUS_M,
}


def geo_degrees(coordinates: Floats) -> Floats:
    """Longitude and latitude in decimal degrees, from TSPLIB's `latitude longitude` as DDD.MM."""
    whole = np.trunc(coordinates)
    return (whole + 5.0 * (coordinates - whole) / 3.0)[:, ::-1]


def embed(coordinates: Floats, metric: str) -> Floats:
    """The coordinates as points in three dimensions."""
    if metric == "geo":
        longitude, latitude = (TSPLIB_PI * geo_degrees(coordinates) / 180.0).T
    elif metric in SPHERICAL_METRICS:
        longitude, latitude = np.radians(coordinates).T
    else:
        points = np.zeros((len(coordinates), 3))
        points[:, : coordinates.shape[1]] = coordinates
        return points
    ring = _each(math.cos, latitude)
    return np.column_stack(
        [
            ring * _each(math.cos, longitude),
            ring * _each(math.sin, longitude),
            _each(math.sin, latitude),
        ]
    )


def distances(first: Floats, second: Floats, metric: str) -> Floats:
    """The distance between embedded points, row by row."""
    step = first - second
    squared: Floats = step[..., 0] ** 2 + step[..., 1] ** 2 + step[..., 2] ** 2
    if metric == "att":
        return np.ceil(np.sqrt(squared / 10.0))
    straight = np.sqrt(squared)
    if metric == "euclidean":
        return straight
    if metric == "nint":
        return np.floor(straight + 0.5)
    if metric == "ceil":
        return np.ceil(straight)
    angle = 2.0 * _each(math.asin, np.minimum(1.0, straight / 2.0))
    if metric == "geo":
        return np.floor(TSPLIB_EARTH_RADIUS_KM * angle + 1.0)
    if metric == "geom":
        return np.floor(TSPLIB_EARTH_RADIUS_M * angle + 1.0)
    return EARTH_RADIUS_KM * angle


def _each(function: Callable[[float], float], values: Floats) -> Floats:
    """By the C library, as in the kernels. Numpy's own last digit depends on the processor."""
    results = map(function, np.ascontiguousarray(values).ravel().data)
    return np.fromiter(results, np.float64, values.size).reshape(values.shape)
