"""All that the user said: sites, links, prices, supply and constraints."""

from __future__ import annotations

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
from gmst_opt.problem.problem import JUNCTION, Overlay, Problem
from gmst_opt.problem.tree import Tree, priced_tree
from gmst_opt.project.constraints import Constraints
from gmst_opt.project.options import Options
from gmst_opt.project.prices import Prices
from gmst_opt.project.roads import Roads
from gmst_opt.project.validation import folded


class SiteColumns(NamedTuple):
    """The user's own columns, with a cell for each of the first vertices."""

    cells: Mapping[str, Sequence[Any]]  # by heading
    untyped: Collection[str] = ()  # the headings under which text may stand for numbers
    demands: Floats | None = None


class Grid(NamedTuple):
    """A live grid. It is the last vertex, and a link to it ends at the nearest point of a line."""

    lines: tuple[Floats, ...]
    taps: Floats  # that point, for each other vertex
    reach: Floats  # and the length to it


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
    source: Hashable | None = None  # the id of the site that supplies the network
    grid: Grid | None = None
    available: Ints = field(default_factory=lambda: np.empty((0, 2), np.int32))  # lower end first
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
        return [self.cluster_ids[each] for each in self.graph.skipped_clusters(vertices).tolist()]

    def are_sites(self) -> Flags:
        """The vertices that are neither junctions nor a live grid."""
        is_site = self.graph.cluster_of != JUNCTION
        if self.grid is not None:
            is_site[-1] = False
        return np.asarray(is_site)

    def supply_vertices(self) -> Ints:
        """The source, and then a live grid, where there are any."""
        vertices = [] if self.source is None else [self.positions[self.source]]
        if self.grid is not None:
            vertices.append(self.graph.num_vertices - 1)
        return np.array(vertices, np.int64)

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
        """Along roads, the spurs of the sites that have several, in order. A tree takes one."""
        edges = self.graph.edges
        if edges is None or not self.on_roads or not self.roads.mending.ties_spurs:
            return np.empty((0, 2), np.int32)
        spurs = edges[self.graph.cluster_of[edges[:, 0]] != JUNCTION]
        return np.asarray(spurs[np.bincount(spurs[:, 0])[spurs[:, 0]] > 1])

    @cached_property
    def unpriced(self) -> Problem:
        """The graph with the lengths of its edges as their costs."""
        graph, overlay = self.graph, Overlay()
        if self.prices is None:
            return graph
        if self.grid is not None:
            others = np.arange(graph.num_vertices - 1)
            taps = np.column_stack([others, np.full(len(others), len(others))])
            overlay = overlay.with_edges(taps, self.grid.reach)
        return replace(graph, edge_costs=self.prices.lengths, overlay=overlay)

    def lengths(self, edges: Ints) -> Floats:
        return self.unpriced.costs(edges)

    def link_costs(self, edges: Ints) -> Floats:
        """An existing link costs nothing, and need not be an edge of the graph."""
        return np.where(self.constraints.are_existing(edges), 0.0, self.graph.costs(edges))

    def priced_tree(self, vertices: Ints, edges: Ints) -> Tree:
        return priced_tree(self.graph, vertices, edges, self.link_costs(edges))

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
