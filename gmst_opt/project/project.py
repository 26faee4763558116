"""All that the user said: sites, links, prices, supply and constraints."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core import metrics
from gmst_opt.core.arrays import Flags, Floats, Ints, plain
from gmst_opt.core.checks import ItemError, require_choice
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import Note
from gmst_opt.problem.problem import JUNCTION, Overlay, Problem, are_among
from gmst_opt.problem.tree import Tree, priced_tree
from gmst_opt.project.constraints import Constraints
from gmst_opt.project.forest import forest_among
from gmst_opt.project.infrastructure import (
    NO_LINKS,
    NO_VERTICES,
    Grid,
    Hosts,
    Linework,
    Supply,
    grid_label,
)
from gmst_opt.project.options import Options
from gmst_opt.project.prices import Prices
from gmst_opt.project.roads import Roads
from gmst_opt.project.validation import folded


class SiteColumns(NamedTuple):
    """The user's own columns, with a cell for each of the first vertices."""

    cells: Mapping[str, Sequence[Any]]  # by heading
    untyped: Collection[str] = ()  # the headings under which text may stand for numbers
    demands: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Project:
    """It cannot be changed. Arrays refer to vertices by their position in `ids`."""

    name: str
    ids: Sequence[Hashable]
    cluster_ids: tuple[Hashable, ...]
    names: tuple[str, ...] | None = None  # for people, where the ids are not; they may repeat
    is_numbered: bool = False  # the ids only count the rows, so they change if those are sorted

    graph: Problem  # at the user's prices, and before the constraints
    prices: Prices | None = None
    on_roads: bool = False  # if so, a site's edge is its spur, and the rest are roads
    roads: Roads = field(default_factory=Roads)
    supply: Supply = field(default_factory=Supply)
    linework: Linework = field(default_factory=Linework)
    grid: Grid | None = None
    available: Ints = field(default_factory=lambda: NO_LINKS)  # lower end first
    constraints: Constraints = field(default_factory=Constraints)
    options: Options = field(default_factory=Options)

    # For tables and maps.
    crs: str | None = None  # the coordinate system of the input, in which GIS files are saved
    columns: SiteColumns | None = None
    districts: tuple[Floats, ...] = ()  # their outlines, where polygons gave the clusters
    notes: tuple[Note, ...] = ()

    def with_graph(self, **changes: Any) -> Project:
        return replace(self, graph=replace(self.graph, **changes))

    def with_variant(self, variant: str) -> Project:
        require_choice("variant", variant, VARIANTS)
        if variant == "exactly-one" and len(self.graph.shared):
            site = self.ids[self.graph.shared[0, 0]]
            raise InputError(
                f"vertex {site!r} is in several clusters, which needs the variant at-least-one"
            )
        if variant == self.graph.variant:
            return self
        if variant == "at-least-one" and self.has_access_price:
            raise InputError(
                "an access price needs one hub a cluster, so not the variant at-least-one"
            )
        return self.with_graph(at_least_one=variant == "at-least-one")

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        """Each id's position in `ids`."""
        return {label: position for position, label in enumerate(self.ids)}

    def vertices_called(self, label: Hashable) -> list[int]:
        """The position of an id; else of each id or name that reads the same, letter case aside."""
        if isinstance(label, Hashable) and label in self.positions:
            return [self.positions[label]]
        return sorted(set(self._by_text.get(folded(label), [])))

    def find_vertex(self, label: Hashable) -> int:
        found = self.vertices_called(label)
        if len(found) == 1:
            return found[0]
        if not found:
            raise ItemError(f"the unknown vertex {plain(label)!r}")
        ids = ", ".join(repr(self.ids[position]) for position in found[:10])
        raise ItemError(
            f"{label!r}, which {len(found)} sites are called; give one of the ids {ids}"
        )

    @cached_property
    def _by_text(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for labels in self.ids, self.names or ():
            for position, label in enumerate(labels):
                found[folded(label)].append(position)
        return dict(found)

    def name_of(self, vertex: int) -> str:
        return (self.names and self.names[vertex]) or str(self.ids[vertex])

    def cluster_label(self, vertex: int) -> Hashable:
        """None for a junction."""
        cluster = self.graph.cluster_of[vertex]
        return None if cluster == JUNCTION else self.cluster_ids[cluster]

    def skipped_labels(self, vertices: Ints) -> list[Hashable]:
        """Of the clusters that a tree on these vertices leaves out."""
        return [self.cluster_ids[each] for each in self.skipped_clusters(vertices).tolist()]

    def are_sites(self) -> Flags:
        """The vertices that are neither junctions nor a live grid."""
        is_site = self.graph.cluster_of != JUNCTION
        if self.grid is not None:
            is_site[self.grid.vertex] = False
        return np.asarray(is_site)

    def source_vertices(self) -> Ints:
        return np.array([self.positions[label] for label in self.supply.sources], np.int64)

    def supply_vertices(self) -> Ints:
        """The sources, and then the grid or the junctions on live lines."""
        lines = self.supply.live if self.grid is None else [self.grid.vertex]
        return np.append(self.source_vertices(), lines).astype(np.int64)

    def suppliers_among(self, vertices: Ints) -> dict[int, Hashable]:
        """Each point of supply, and the id of its source or the name of its piece of line."""
        points = self.supply_vertices()
        names = [
            self.ids[point] for point in points[: len(points) - len(self.supply.live)].tolist()
        ]
        names += map(grid_label, self.supply.live_pieces.tolist())
        pairs = zip(points.tolist(), names, strict=True)
        return dict(itertools.compress(pairs, np.isin(points, vertices)))

    def supply_links(self, vertices: Ints | None = None) -> Ints:
        """They join the points of supply, or those among some vertices, and so make one tree of a
        plan's forest. No plan shows them."""
        points = self.supply_vertices() if self.supply.is_merged else NO_VERTICES
        if vertices is not None:
            points = points[np.isin(points, vertices)]
        return np.sort(np.column_stack([np.repeat(points[:1], len(points))[1:], points[1:]]))

    @cached_property
    def passed(self) -> Ints:
        """The sites that existing links only pass, since their cluster has another as its hub.
        That is one that is required, or else the cheapest on those links."""
        graph, constraints = self.graph, self.constraints
        sites = np.unique(constraints.links)
        sites = sites[graph.cluster_of[sites] != JUNCTION]
        if graph.at_least_one or not len(sites):
            return NO_VERTICES
        rivals = np.union1d(sites, np.array(constraints.require, np.int64))
        is_required = np.isin(rivals, constraints.require)
        order = np.lexsort((graph.vertex_costs[rivals], np.isin(rivals, self.barred), ~is_required))
        hubs = rivals[order][np.unique(graph.cluster_of[rivals[order]], return_index=True)[1]]
        return np.setdiff1d(sites, np.union1d(hubs, rivals[is_required]))

    @cached_property
    def effective(self) -> Problem:
        """The graph as a tree is charged on it. A cluster that has a source in it can do without
        another hub, at the cost of that source's access. Passed sites are junctions, and built
        edges are free."""
        graph, hosts, changes = self.graph, self.supply.hosts, dict[str, Any]()
        if len(hosts.sources):
            changes["skip_costs"] = graph.skip_costs.copy()
            np.minimum.at(changes["skip_costs"], hosts.clusters, hosts.costs)
        if len(self.passed):
            is_passed = np.isin(np.arange(graph.num_vertices), self.passed)
            changes["cluster_of"] = np.where(is_passed, JUNCTION, graph.cluster_of)
            changes["vertex_costs"] = np.where(is_passed, 0.0, graph.vertex_costs)
        if len(self.linework.built) and graph.edges is not None:
            is_built = are_among(graph.edges, self.linework.built)
            changes["edge_costs"] = np.where(is_built, 0.0, graph.listed_edges()[1])
        return replace(graph, **changes) if changes else graph

    def hosts_of(self, vertices: Ints) -> Hosts:
        """The sources that are the hubs of their clusters, in a tree on these vertices."""
        hosts = self.supply.hosts
        is_hub = ~np.isin(hosts.clusters, self.effective.cluster_of[vertices])
        is_hub &= hosts.costs == self.effective.skip_costs[hosts.clusters]
        is_hub &= hosts.costs < np.inf
        chosen = np.flatnonzero(is_hub)[np.unique(hosts.clusters[is_hub], return_index=True)[1]]
        return Hosts(hosts.sources[chosen], hosts.clusters[chosen], hosts.costs[chosen])

    def skipped_clusters(self, vertices: Ints) -> Ints:
        """Those that a tree on these vertices leaves out."""
        skipped = self.effective.skipped_clusters(vertices)
        return skipped[~np.isin(skipped, self.hosts_of(vertices).clusters)]

    def hubs_among(self, vertices: Ints) -> Ints:
        return vertices[self.are_sites()[vertices] & ~np.isin(vertices, self.passed)]

    @property
    def built_lines(self) -> tuple[Floats, ...]:
        """Those that supply or exist."""
        given = self.linework.given
        if self.grid is not None and not any(given):  # an earlier release has made it
            return self.grid.lines
        return (*given.supplying, *given.existing)

    @property
    def has_priced_lines(self) -> bool:
        """Whether a link may join some lines at points that the graph does not have."""
        if self.on_roads or self.prices is None or not self.linework.given.available:
            return False
        return 0 < self.prices.tariff.available < self.prices.tariff.link

    @property
    def has_access_price(self) -> bool:
        return self.prices is not None and self.prices.tariff.access is not None

    @property
    def barred(self) -> Ints:
        """The sites that no tree may hold."""
        return np.arange(0) if self.prices is None else self.prices.barred

    @property
    def is_drawn(self) -> bool:
        """Whether positions decide the costs. Any junctions are then points of lines."""
        return self.on_roads or self.graph.edges is None

    def are_spurs(self, edges: Ints) -> Flags:
        """Along roads, the edges that end at a site."""
        return np.asarray((self.graph.cluster_of[edges] != JUNCTION).any(axis=1))

    def tied_spurs(self) -> Ints:
        """Along roads, the spurs of the sites that have several, in order. A tree takes one.

        A source may feed each of its own. So may a site on a built line that meets no road.
        """
        edges = self.graph.edges
        if edges is None or not self.on_roads or not self.roads.mending.ties_spurs:
            return np.empty((0, 2), np.int32)
        spurs = edges[self.graph.cluster_of[edges[:, 0]] != JUNCTION]
        spurs = spurs[~np.isin(spurs[:, 0], self._off_road)]
        if self.supply.is_merged:
            spurs = spurs[~np.isin(spurs[:, 0], self.source_vertices())]
        return np.asarray(spurs[np.bincount(spurs[:, 0])[spurs[:, 0]] > 1])

    @cached_property
    def _off_road(self) -> Ints:
        """The vertices of those pieces of built line that meet no road."""
        built, edges = self.linework.built, self.graph.edges
        if edges is None or not len(built):
            return NO_VERTICES
        roads = edges[~self.are_spurs(edges) & ~are_among(edges, self.linework.laid)]
        vertices, pieces = np.array(list(forest_among(built)[1].items())).T
        return np.asarray(vertices[~np.isin(pieces, pieces[np.isin(vertices, roads)])])

    @cached_property
    def unpriced(self) -> Problem:
        """The graph with the lengths of its edges as their costs."""
        graph, overlay = self.graph, Overlay()
        if self.prices is None and not len(graph.overlay.costs):
            return graph
        if (grid := self.grid) is not None:
            taps = np.column_stack([np.arange(grid.vertex), np.full(grid.vertex, grid.vertex)])
            overlay = overlay.with_edges(taps, grid.reach)
        if (pieces := self.linework.pieces) is not None:
            overlay = overlay.with_edges(pieces.links, pieces.lengths)
        lengths = None if self.prices is None else self.prices.lengths
        return replace(graph, edge_costs=lengths, overlay=overlay)

    def lengths(self, edges: Ints) -> Floats:
        return self.unpriced.costs(edges)

    def true_lengths(self, edges: Ints) -> Floats:
        """An existing link that is no edge of the graph counts as straight, or else as 0."""
        lengths = self.lengths(edges)
        is_unknown = np.isinf(lengths)
        lengths[is_unknown] = 0.0
        if is_unknown.any() and self.on_roads:
            lengths[is_unknown] = self.graph.distances(edges[is_unknown])
        return lengths

    def are_built(self, edges: Ints) -> Flags:
        """The existing links, and the edges along built lines."""
        return self.constraints.are_existing(edges) | are_among(edges, self.linework.built)

    def link_costs(self, edges: Ints) -> Floats:
        """What is built costs nothing. An existing link need not be an edge of the graph."""
        return np.where(self.are_built(edges), 0.0, self.graph.costs(edges))

    def priced_tree(self, vertices: Ints, edges: Ints) -> Tree:
        return priced_tree(self.effective, vertices, edges, self.link_costs(edges))

    @property
    def length_unit(self) -> str | None:
        return metrics.UNITS.get(self.graph.metric) if self.is_drawn else None

    @property
    def link_unit(self) -> str | None:
        """The unit of the edges' costs, where it is known. That of money is not."""
        return self.length_unit if self.prices is None else None

    @property
    def total_unit(self) -> str | None:
        """That of a tree's cost, if it is only a length."""
        has_other_costs = self.graph.vertex_costs.any() or self.graph.has_optional_clusters
        return None if has_other_costs else self.link_unit

    @property
    def lon_lat(self) -> Floats | None:
        """Each vertex's longitude and latitude, if it has them."""
        xy, metric = self.graph.coordinates, self.graph.metric
        if xy is None or metric not in metrics.SPHERICAL_METRICS:
            return None
        return metrics.geo_degrees(xy) if metric == "geo" else xy
