"""What a picture shows, whichever library draws it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.instance import InstanceData
from gmst_opt.core.result import ResultData
from gmst_opt.core.tree import verified_tree
from gmst_opt.plotting.layout import Layout, layout_of

PALETTE = (
    "#4477aa",
    "#ee6677",
    "#228833",
    "#ccbb44",
    "#66ccee",
    "#aa3377",
    "#ee7733",
    "#009988",
    "#9988dd",
    "#997700",
)
INK = "#1a1a1a"


@dataclass(frozen=True)
class Scene:
    title: str
    layout: Layout
    outlines: list[Floats]  # one a cluster
    chosen: Ints
    edges: Ints
    dot: float  # the diameter of a site, in points


def scene_of(instance: InstanceData, result: ResultData | None) -> Scene:
    layout = layout_of(instance)
    title = (
        f"{instance.name}: {instance.num_vertices:,} vertices, {instance.num_clusters:,} clusters"
    )
    chosen: Ints = np.arange(0)
    edges: Ints = np.empty((0, 2), np.int64)
    if result is not None and result.cost is not None:
        chosen, edges, cost, _ = verified_tree(instance, result, result.variant)
        title += f", cost {cost:,}" if isinstance(cost, int) else f", cost {cost:,.7g}"
    if result is not None:
        title += f" ({result.status})"
    order = np.argsort(instance.cluster_of, kind="stable")
    clusters = np.split(layout.xy[order], np.cumsum(np.bincount(instance.cluster_of))[:-1])
    dot = float(np.clip(70 / np.sqrt(instance.num_vertices), 0.8, 5.0))
    return Scene(title, layout, [_outline(points) for points in clusters], chosen, edges, dot)


def _outline(points: Floats) -> Floats:
    if len(points) > 3:
        try:
            return points[ConvexHull(points).vertices]
        except QhullError:  # the points are in a line
            pass
    return points
