"""Costs between points in single precision and unrounded, which a loop can take many at a time."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Singles
from gmst_opt.graph.costs import GREAT_CIRCLE, MATRIX, OVERSHOOT, Graph, stretch_of
from gmst_opt.runtime.jit import inlined


class Axes(NamedTuple):
    """The points in the order of `graph.members`. Costs count in multiples of `scale`."""

    at: Singles
    scale: float
    bend: np.float32  # turns a chord into about its arc
    dearest: np.float32
    missing: np.float32


def axes_of(graph: Graph) -> Axes:
    at, scale, bend = np.empty((3, 0), np.float32), 1.0, 0.0
    if graph.storage < MATRIX:
        points = graph.points[graph.members] - graph.points.mean(axis=0)
        extent = float(np.abs(points).max()) or 1.0
        at = np.ascontiguousarray(points.T / extent * (graph.factor > 0), np.float32)
        scale = extent * stretch_of(graph) or 1.0
        bend = extent**2 / 24 if graph.storage >= GREAT_CIRCLE else 0.0
    dearest, missing = (
        np.clip(each / scale, -1e30, 1e30) for each in (graph.dearest, graph.missing)
    )
    return Axes(at, scale, np.float32(bend), np.float32(dearest), np.float32(missing))


@inlined
def rough_cost(axes: Axes, dx: np.float32, dy: np.float32, dz: np.float32) -> np.float32:
    squared = dx * dx + dy * dy + dz * dz
    edge: np.float32 = np.sqrt(squared) * (np.float32(1) + axes.bend * squared)
    return edge if edge <= axes.dearest else axes.missing + np.float32(OVERSHOOT) * edge
