"""What a picture shows, whichever library draws it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.instance import (
    JUNCTION,
    InstanceData,
    are_spurs,
    degrees_of,
    has_junctions,
    length_unit_of,
    name_of,
    prices_of,
    roads_of,
    total_unit_of,
)
from gmst_opt.core.result import ResultData
from gmst_opt.core.totals import PART_WORDS, totals_of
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
MARK_COLOURS = {"mended": "#0072b2", "doubtful": "#cc0000"}
INK, SEA, LAND, BORDER = "#1a1a1a", "#dbe9f4", "#fbfaf5", "#a9a9a9"
# More names than this would cover the tree, even where they do not cover each other.
MOST_NAMES = 150
# More sites than this show the shapes of their regions by themselves.
FEW_SITES = 300


@dataclass(frozen=True)
class Scene:
    title: str
    subtitle: str
    layout: Layout
    backdrop: Backdrop | None
    outlines: list[Floats]  # one a cluster, or none
    outline_colours: Ints
    colours: Ints  # each vertex's place in the palette
    sites: Ints  # the vertices that are no junctions
    network: Floats  # where there are junctions: the two ends of every edge in view
    window: Floats  # the lowest and the highest corner
    chosen: Ints
    names: dict[int, str]  # of chosen vertices, those with most links first
    links: list[Floats]  # the new ones
    existing: list[Floats]
    spokes: list[list[Floats]]  # under an access price, by colour: from each site to its hub
    hubs: Ints  # then also each cluster's hub
    marks: dict[str, Floats]  # where roads were mended, or are doubtful
    dot: float  # the diameter of a site, in points
    hub: float  # and of a chosen one

    @property
    def opacity(self) -> float:
        """Many sites fade, so that the tree stands out."""
        return 0.55 if len(self.chosen) and len(self.sites) > FEW_SITES else 1.0

    @property
    def spoke_opacity(self) -> float:
        """They converge on a hub, so the more there are for each, the fainter."""
        return float(np.clip(2.5 * np.sqrt(len(self.hubs) / len(self.sites)), 0.1, 0.8))

    @property
    def caption(self) -> str:
        if self.layout.globe is None:
            return "positions computed from the costs" if self.layout.is_computed else ""
        projection = "Equal Earth" if self.layout.globe.is_world else "Lambert azimuthal equal-area"
        return f"{projection} projection" + "; coasts and borders from GSHHG" * bool(self.backdrop)


def scene_of(instance: InstanceData, result: ResultData | None) -> Scene:
    degrees = degrees_of(instance)
    words = ("vertices", "clusters") if degrees is None else ("sites", "regions")
    sites = np.flatnonzero(instance.cluster_of != JUNCTION)
    words = ("sites", words[1]) if has_junctions(instance) else words
    title = f"{instance.name}: {len(sites):,} {words[0]}, "
    title += f"{instance.num_clusters:,} {words[1]}"
    chosen: Ints = np.arange(0)
    edges: Ints = np.empty((0, 2), np.int64)
    is_existing, subtitle = np.zeros(0, np.bool_), ""
    if result is not None and result.cost is not None:
        chosen, edges, cost, *_ = verified_tree(instance, result, result.variant)
        constraints = recorded_constraints(instance, result)
        is_existing = constraints.is_existing(edges)
        subtitle = _subtitle(instance, totals_of(instance, chosen, edges, constraints))
        title += f", cost {_amount(cost)} {total_unit_of(instance) or ''}".rstrip()
    if result is not None:
        title += f" ({result.status})"
    layout = layout_of(instance, edges)
    links = _lines(instance, layout, edges[~is_existing])
    existing = _lines(instance, layout, edges[is_existing])
    window = _window(layout, np.vstack([layout.xy[sites], *links, *existing]))
    chosen, cluster_of = np.intersect1d(chosen, sites), instance.cluster_of[sites]
    order = sites[np.argsort(cluster_of, kind="stable")]
    clusters = np.split(layout.xy[order], np.cumsum(np.bincount(cluster_of))[:-1])
    outlines = [_outline(points) for points in clusters]
    backdrop = None if layout.globe is None else layout.globe.backdrop()
    colours = _colours(clusters)
    prices, hubs = prices_of(instance), chosen[:0]
    if prices is not None and prices.tariff.access is not None:
        hubs = chosen[np.argsort(instance.cluster_of[chosen])]
    served = [
        sites[colours[cluster_of] == colour] for colour in range(len(PALETTE) * bool(len(hubs)))
    ]
    spokes = [np.column_stack([each, hubs[instance.cluster_of[each]]]) for each in served]
    links_at = np.bincount(edges.ravel(), minlength=instance.num_vertices)
    return Scene(
        title,
        subtitle,
        layout,
        backdrop,
        outlines if backdrop is None or len(sites) <= FEW_SITES else [],
        colours,
        colours[instance.cluster_of],
        sites,
        _network(instance, layout, window),
        window,
        chosen,
        {v: name_of(instance, v)[:40] for v in sorted(chosen.tolist(), key=lambda v: -links_at[v])},
        links,
        existing,
        [_spokes(layout, ends) for ends in spokes],
        hubs,
        _marks(instance, layout),
        float(np.clip(90 / np.sqrt(len(sites)), 0.7, 5.0)),
        float(np.clip(70 / np.sqrt(len(chosen) + 1), 1.2, 8.0)),
    )


def _amount(value: float) -> str:
    return f"{value:,.0f}" if isinstance(value, int) or abs(value) >= 1e7 else f"{value:,.7g}"


def _subtitle(instance: InstanceData, totals: dict[str, float]) -> str:
    if "length" not in totals:
        return ""
    parts = " + ".join(f"{word} {_amount(totals[key])}" for key, word in PART_WORDS.items())
    return f"{parts}; length {_amount(totals['length'])} {length_unit_of(instance) or ''}".rstrip()


def _spokes(layout: Layout, ends: Ints) -> list[Floats]:
    """Straight in the picture. One that would cross a map of the world is left out."""
    lines = layout.xy[ends]
    if layout.globe is not None and layout.globe.is_world:
        lines = lines[np.ptp(lines[:, :, 0], axis=1) < np.ptp(layout.xy[:, 0]) / 2]
    return list(lines)


def _window(layout: Layout, shown: Floats) -> Floats:
    """With room for names."""
    low, high = shown.min(axis=0), shown.max(axis=0)
    margin = (high - low).max() * (0.01 if layout.globe and layout.globe.is_world else 0.08) or 1.0
    return np.array([low - margin, high + margin])


def _marks(instance: InstanceData, layout: Layout) -> dict[str, Floats]:
    places = {
        state: np.array([(m.x, m.y) for m in roads_of(instance).marks if m.state == state])
        for state in MARK_COLOURS
    }
    return {
        state: xy if layout.globe is None else layout.globe.xy(xy)
        for state, xy in places.items()
        if len(xy)
    }


def _network(instance: InstanceData, layout: Layout, window: Floats) -> Floats:
    if instance.edges is None or not has_junctions(instance):
        return np.empty((0, 2, 2))
    edges = instance.edges
    ends = layout.xy[edges[~are_spurs(instance, edges)] if instance.on_roads else edges]
    reach = np.ptp(window, axis=0).max()
    is_near = (ends.max(axis=1) > window[0] - reach) & (ends.min(axis=1) < window[1] + reach)
    return np.asarray(ends[is_near.all(axis=1)])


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
