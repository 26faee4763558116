"""What a picture shows, whichever library draws it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import ConvexHull, KDTree, QhullError

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.plotting import words
from gmst_opt.plotting.globe import STEP_DEGREES, Backdrop
from gmst_opt.plotting.layout import Layout, layout_of
from gmst_opt.project.project import Project
from gmst_opt.report.tables import Report
from gmst_opt.report.tree import AVAILABLE, EXISTING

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
MARK_COLOURS = {"mended": "#0072b2", "doubtful": "#cc0000"}
INK, SEA, LAND, BORDER = "#1a1a1a", "#dbe9f4", "#fbfaf5", "#a9a9a9"
BUILT, OFFERED, LEFT_OUT, SOURCE, OUTLINE = "#d55e00", "#009e73", "#8c8c8c", "#ffd200", "#6f6a85"
LOAD_WIDTHS = (0.7, 1.3, 2.1, 3.2)
# More names than this would cover the tree, even where they do not cover each other.
MOST_NAMES = 150
# Any other hub is at least this many times as far from a name as its own.
CLEARLY_FARTHER = 1.4
# More sites than this fade, and their regions are not filled.
FEW_SITES = 300
# The view holds all sites only if they reach at most this many times as far as the tree.
WIDEST_VIEW = 2.0
# A mark of mending is near the tree within this share of the view, or on the globe so many km.
NEAR_SHARE, NEAR_KM = 0.005, 0.1


class Marks(NamedTuple):
    """Where roads were mended, or are doubtful."""

    xy: Floats
    kinds: list[str]
    is_near: Flags  # to the tree


class Band(NamedTuple):
    """The new links with about the same load."""

    label: str
    width: float  # as a factor
    lines: list[Floats]


@dataclass(frozen=True)
class Scene:
    title: str
    summary: str
    breakdown: str
    layout: Layout
    unit: str | None  # of the layout's lengths
    window: Floats  # the lowest and the highest corner
    backdrop: Backdrop | None
    districts: list[Floats]  # the user's own outlines
    hulls: list[Floats]  # or else those of the clusters' sites
    hull_colours: Ints
    colours: Ints  # each vertex's place in the palette
    network: Floats  # where there are junctions: the two ends of every edge in view
    network_name: str
    offered: list[Floats]  # the available links, used or not
    sites: Ints  # the vertices that are no junctions
    chosen: Ints
    left_out: Ints
    source: Ints  # the sites that supply
    names: dict[int, str]  # of chosen vertices, those with most links first
    routes: list[list[Floats]]  # each link of the plan, in two pieces if it crosses the map's edge
    bands: list[Band]
    available: list[Floats]
    existing: list[Floats]  # with a live grid
    spokes: list[list[Floats]]  # under an access price, by colour: from each site to its hub
    marks: dict[str, Marks]
    dot: float  # the diameter of a site, in points
    hub: float  # and of a chosen one

    @property
    def links(self) -> list[Floats]:
        """The new ones."""
        return [line for band in self.bands for line in band.lines]

    @property
    def opacity(self) -> float:
        """Many sites fade, so that the tree stands out."""
        return 0.55 if len(self.chosen) and len(self.sites) > FEW_SITES else 1.0

    @property
    def spoke_opacity(self) -> float:
        """They converge on a hub, so the more there are for each, the fainter."""
        return float(np.clip(2.5 * np.sqrt(len(self.chosen) / len(self.sites)), 0.1, 0.8))

    @property
    def fills_hulls(self) -> bool:
        return self.backdrop is None or len(self.sites) <= FEW_SITES

    @property
    def has_scale(self) -> bool:
        """A map of the world has none that holds everywhere."""
        globe = self.layout.globe
        return not self.layout.is_computed and not (globe is not None and globe.is_world)

    @property
    def caption(self) -> str:
        if self.layout.globe is None:
            return "positions computed from the costs" if self.layout.is_computed else ""
        projection = "Equal Earth" if self.layout.globe.is_world else "Lambert azimuthal equal-area"
        if self.backdrop:
            return f"{projection} projection; coasts and borders from GSHHG"
        return f"{projection} projection"


def scene_of(project: Project, report: Report | None = None, title: str | None = None) -> Scene:
    if report is not None:
        project = report.project
    sites = np.flatnonzero(project.are_sites())
    none: Ints = np.arange(0)
    tree = report.tree if report is not None and report.result.cost is not None else None
    edges = np.empty((0, 2), np.int64) if tree is None else tree.edges
    layout = layout_of(project, edges)
    chosen, kinds, routes, left_out = none, none, [], none
    if tree is not None:
        chosen, kinds = tree.hubs, tree.kinds[tree.routes.first_edge]
        routes = _lines(project, layout, tree.routes.vertices)
        left_out = sites[
            np.isin(project.graph.cluster_of[sites], project.skipped_clusters(tree.vertices))
        ]

    def of_kind(is_wanted: Flags) -> list[Floats]:
        return [piece for at in np.flatnonzero(is_wanted).tolist() for piece in routes[at]]

    spokes, is_new, loads = [], (kinds != EXISTING) & (kinds != AVAILABLE), None
    if tree is not None and tree.supply is not None:
        loads = tree.supply.loads[tree.routes.first_edge]
    colours, hulls, hull_colours = _regions(project, layout, sites)
    if tree is not None and project.has_access_price:
        pairs = np.column_stack([sites, tree.service[0][sites]])
        pairs = pairs[pairs[:, 1] >= 0]
        spokes = [_spokes(layout, pairs[colours[pairs[:, 0]] == at]) for at in range(len(PALETTE))]
    drawn = np.vstack([layout.xy[chosen], *(piece for route in routes for piece in route)])
    window = _window(layout, drawn, layout.xy[sites])
    links_at = np.bincount(edges.ravel(), minlength=project.graph.num_vertices)
    near = NEAR_SHARE * float(np.ptp(window, axis=0).max())
    if layout.globe is not None:
        near = max(near, NEAR_KM)
    source = project.source_vertices()
    links_at[source] = links_at.max() + 1
    return Scene(
        title=project.name if title is None else str(title),
        summary=words.summary(project, report),
        breakdown=words.breakdown(report),
        layout=layout,
        unit=None if layout.globe is None else "km",
        window=window,
        backdrop=None if layout.globe is None else layout.globe.backdrop(),
        districts=[_placed(layout, ring) for ring in project.districts],
        hulls=[] if project.districts else hulls,
        hull_colours=hull_colours,
        colours=colours,
        network=_network(project, layout, window),
        network_name="roads" if project.on_roads else "edges",
        offered=_offered(project, layout),
        sites=sites,
        chosen=chosen,
        left_out=left_out,
        source=source,
        names={
            v: project.name_of(v)[:40]
            for v in chosen[np.argsort(-links_at[chosen], kind="stable")].tolist()
        },
        routes=routes,
        bands=[Band(label, width, of_kind(is_in)) for label, width, is_in in _bands(loads, is_new)],
        available=of_kind(kinds == AVAILABLE),
        existing=of_kind(kinds == EXISTING)
        + [_placed(layout, line) for line in project.built_lines],
        spokes=spokes,
        marks=_marks(project, layout, routes, near),
        dot=float(np.clip(90 / np.sqrt(len(sites)), 0.7, 5.0)),
        hub=float(np.clip(70 / np.sqrt(len(chosen) + 1), 1.2, 8.0)),
    )


def _bands(loads: Floats | None, is_new: Flags) -> list[tuple[str, float, Flags]]:
    """Each one's label, width and links. Their upper ends are in equal ratios to each other."""
    if loads is None or len(known := np.unique(loads[is_new])) < 2:
        return [("new links", 1.0, is_new)]
    ends = np.geomspace(known[known > 0][0], known[-1], len(LOAD_WIDTHS) + 1)[1:-1]
    place, bands = np.searchsorted(ends, loads), []
    for at in np.unique(place[is_new]).tolist():
        is_in = is_new & (place == at)
        span = dict.fromkeys(map(words.amount, (loads[is_in].min(), loads[is_in].max())))
        bands.append((f"new links, load {' to '.join(span)}", LOAD_WIDTHS[at], is_in))
    return bands


def _offered(project: Project, layout: Layout) -> list[Floats]:
    """Pieces of free line have no edges of their own, so their lines are drawn as given."""
    if project.linework.pieces is None or not project.linework.given.available:
        return list(layout.xy[project.available])
    between_sites = project.available[project.are_sites()[project.available].all(axis=1)]
    lines = [_placed(layout, line) for line in project.linework.given.available]
    return [*layout.xy[between_sites], *lines]


def _placed(layout: Layout, points: Floats) -> Floats:
    """From the instance's coordinates to the picture's."""
    return points if layout.globe is None else layout.globe.xy(points)


def _regions(project: Project, layout: Layout, sites: Ints) -> tuple[Ints, list[Floats], Ints]:
    """Each vertex's colour; and the hulls of the clusters that have several sites, with theirs."""
    cluster_of, colours = (
        project.graph.cluster_of[sites],
        np.zeros(project.graph.num_clusters + 1, np.int64),
    )
    sizes = np.bincount(cluster_of)
    if sizes.max() == 1:
        return colours[project.graph.cluster_of], [], np.arange(0)
    order = sites[np.argsort(cluster_of, kind="stable")]
    clusters = np.split(layout.xy[order], np.cumsum(sizes)[:-1])
    used = np.flatnonzero(sizes)  # where sites are shared, a cluster may have none of its own
    colours[used], large = _colours([clusters[at] for at in used]), np.flatnonzero(sizes > 1)
    return (
        colours[project.graph.cluster_of],
        [_outline(clusters[at]) for at in large],
        colours[large],
    )


def _spokes(layout: Layout, ends: Ints) -> list[Floats]:
    """Straight in the picture. One that would cross a map of the world is left out."""
    lines = layout.xy[ends]
    if layout.globe is not None and layout.globe.is_world:
        lines = lines[np.ptp(lines[:, :, 0], axis=1) < np.ptp(layout.xy[:, 0]) / 2]
    return list(lines)


def _window(layout: Layout, tree: Floats, sites: Floats) -> Floats:
    """Around the tree, with room for names; and around all sites unless that dwarfs the tree."""
    shown = np.vstack([tree, sites])
    span, share = float(np.ptp(tree, axis=0).max()) if len(tree) else 0.0, 0.06
    if 0 < WIDEST_VIEW * span < np.ptp(shown, axis=0).max():
        shown, share = tree, 0.15
    low, high = shown.min(axis=0), shown.max(axis=0)
    margin = (high - low).max() * (0.01 if layout.globe and layout.globe.is_world else share) or 1.0
    return np.array([low - margin, high + margin])


def _marks(
    project: Project, layout: Layout, routes: list[list[Floats]], near: float
) -> dict[str, Marks]:
    """Without a tree, all count as near."""
    found, pieces = {}, [piece for route in routes for piece in route]
    if not project.roads.marks:
        return {}
    tree = shapely.STRtree(lines_of(pieces)) if pieces else None
    for state in MARK_COLOURS:
        if marks := [mark for mark in project.roads.marks if mark.state == state]:
            xy = _placed(layout, np.array([(mark.x, mark.y) for mark in marks]))
            is_near = np.full(len(xy), tree is None)
            if tree is not None:
                is_near[tree.query(shapely.points(xy), "dwithin", near)[0]] = True
            found[state] = Marks(xy, [mark.kind for mark in marks], is_near)
    return found


def lines_of(pieces: list[Floats]) -> Any:
    """As shapely's."""
    return shapely.linestrings(
        np.vstack(pieces), indices=np.repeat(np.arange(len(pieces)), list(map(len, pieces)))
    )


def _network(project: Project, layout: Layout, window: Floats) -> Floats:
    if project.graph.edges is None or not project.graph.has_junctions:
        return np.empty((0, 2, 2))
    edges = project.graph.edges
    ends = layout.xy[edges[~project.are_spurs(edges)] if project.on_roads else edges]
    reach = np.ptp(window, axis=0).max()
    is_near = (ends.max(axis=1) > window[0] - reach) & (ends.min(axis=1) < window[1] + reach)
    return np.asarray(ends[is_near.all(axis=1)])


def _lines(project: Project, layout: Layout, routes: list[list[int]]) -> list[list[Floats]]:
    """A long link on the globe follows its great circle."""
    if layout.globe is None or (degrees := project.lon_lat) is None:
        return [[layout.xy[route]] for route in routes]
    xy, globe = layout.globe.xy(degrees), layout.globe
    ends = np.array([(route[0], route[-1]) for route in routes], np.int64).reshape(-1, 2)
    is_long = globe.is_world | (np.ptp(degrees[ends], axis=1).max(axis=1) >= STEP_DEGREES)
    return [
        globe.lines(degrees[route]) if long and len(route) == 2 else [xy[route]]
        for route, long in zip(routes, is_long.tolist(), strict=True)
    ]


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
