"""What a picture shows, whichever library draws it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.instance import InstanceData, degrees_of, name_of, unit_of
from gmst_opt.core.result import ResultData
from gmst_opt.core.tree import recorded_constraints, verified_tree
from gmst_opt.plotting.globe import Backdrop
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
BUILT = "#d55e00"
INK, SEA, LAND, BORDER = "#1a1a1a", "#dbe9f4", "#fbfaf5", "#a9a9a9"
# More names than this would cover the tree, even where they do not cover each other.
MOST_NAMES = 150
# More sites than this show the shapes of their regions by themselves.
FEW_SITES = 300


@dataclass(frozen=True)
class Scene:
    title: str
    layout: Layout
    backdrop: Backdrop | None
    outlines: list[Floats]  # one a cluster, or none
    outline_colours: Ints
    colours: Ints  # each vertex's place in the palette
    chosen: Ints
    names: dict[int, str]  # of chosen vertices, those with most links first
    links: list[Floats]  # the new ones
    existing: list[Floats]
    dot: float  # the diameter of a site, in points
    hub: float  # and of a chosen one

    @property
    def opacity(self) -> float:
        """Many sites fade, so that the tree stands out."""
        return 0.55 if len(self.chosen) and len(self.colours) > FEW_SITES else 1.0

    @property
    def caption(self) -> str:
        if self.layout.globe is None:
            return "positions computed from the costs" if self.layout.is_computed else ""
        projection = "Equal Earth" if self.layout.globe.is_world else "Lambert azimuthal equal-area"
        return f"{projection} projection" + "; coasts and borders from GSHHG" * bool(self.backdrop)

    @property
    def window(self) -> Floats:
        """The lowest and the highest corner, with room for names."""
        low, high = self.layout.xy.min(axis=0), self.layout.xy.max(axis=0)
        margin = (high - low).max() * (
            0.01 if self.layout.globe and self.layout.globe.is_world else 0.08
        ) or 1.0
        return np.array([low - margin, high + margin])


def scene_of(instance: InstanceData, result: ResultData | None) -> Scene:
    layout, degrees = layout_of(instance), degrees_of(instance)
    words = ("vertices", "clusters") if degrees is None else ("sites", "regions")
    title = f"{instance.name}: {instance.num_vertices:,} {words[0]}, "
    title += f"{instance.num_clusters:,} {words[1]}"
    chosen: Ints = np.arange(0)
    edges: Ints = np.empty((0, 2), np.int64)
    is_existing = np.zeros(0, np.bool_)
    if result is not None and result.cost is not None:
        chosen, edges, cost, _ = verified_tree(instance, result, result.variant)
        is_existing = recorded_constraints(instance, result).is_existing(edges)
        title += f", cost {cost:,}" if isinstance(cost, int) else f", cost {cost:,.7g}"
        title += (
            f" {unit}" if (unit := unit_of(instance)) and not instance.vertex_costs.any() else ""
        )
    if result is not None:
        title += f" ({result.status})"
    order = np.argsort(instance.cluster_of, kind="stable")
    clusters = np.split(layout.xy[order], np.cumsum(np.bincount(instance.cluster_of))[:-1])
    outlines = [_outline(points) for points in clusters]
    backdrop = None if layout.globe is None else layout.globe.backdrop()
    colours = _colours(clusters)
    links_at = np.bincount(edges.ravel(), minlength=instance.num_vertices)
    return Scene(
        title,
        layout,
        backdrop,
        outlines if backdrop is None or instance.num_vertices <= FEW_SITES else [],
        colours,
        colours[instance.cluster_of],
        chosen,
        {v: name_of(instance, v)[:40] for v in sorted(chosen.tolist(), key=lambda v: -links_at[v])},
        _lines(instance, layout, edges[~is_existing]),
        _lines(instance, layout, edges[is_existing]),
        float(np.clip(90 / np.sqrt(instance.num_vertices), 0.7, 5.0)),
        float(np.clip(70 / np.sqrt(len(chosen) + 1), 1.2, 8.0)),
    )


def _lines(instance: InstanceData, layout: Layout, edges: Ints) -> list[Floats]:
    if layout.globe is None or (degrees := degrees_of(instance)) is None:
        return list(layout.xy[edges])
    return [line for ends in degrees[edges] for line in layout.globe.lines(ends)]


def _colours(clusters: list[Floats]) -> Ints:
    """Each cluster takes a colour that its nearest ones do not have."""
    centres = np.array([points.mean(axis=0) for points in clusters])
    nearest = KDTree(centres).query(centres, range(1, min(len(PALETTE), len(centres)) + 1))[1]
    colours = np.full(len(centres), -1)
    for cluster, near in enumerate(nearest):
        taken = set(colours[near].tolist())
        turns = ((cluster + step) % len(PALETTE) for step in range(len(PALETTE)))
        colours[cluster] = next((colour for colour in turns if colour not in taken), 0)
    return colours


def _outline(points: Floats) -> Floats:
    if len(points) > 3:
        try:
            return points[ConvexHull(points).vertices]
        except QhullError:  # the points are in a line
            pass
    return points
