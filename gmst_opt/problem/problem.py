"""A generalized minimum spanning tree problem, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gmst_opt.core import limits, metrics
from gmst_opt.core.arrays import Flags, Floats, Ints

JUNCTION = -1  # in place of a cluster


class Overlay(NamedTuple):
    """Changes to the costs that coordinates imply.

    Its edges cost less than their distance does. They are in order, with the lower end first.
    """

    longest: float = np.inf  # a dearer edge is missing
    factor: float = 1.0  # what a unit of distance costs
    edges: Ints = np.empty((0, 2), np.int32)
    costs: Floats = np.empty(0)

    def with_edges(self, edges: Ints, costs: Floats) -> Overlay:
        """Of two between the same vertices, the cheaper counts."""
        edges, costs = np.sort(np.vstack([self.edges, edges])), np.append(self.costs, costs)
        order = np.lexsort((costs, edges[:, 1], edges[:, 0]))
        order = order[np.diff(edges[order], axis=0, prepend=-1).any(axis=1)]
        return self._replace(edges=edges[order].astype(np.int32), costs=costs[order])


class Reach(NamedTuple):
    """A limit on the length along the tree from the supply to each hub."""

    most: float
    sources: Ints  # fixed edges without length join them
    is_hub: Flags
    lengths: Problem  # the same graph, with the lengths of its edges as their costs


class Restrictions(NamedTuple):
    """What only removes trees. A bound that ignores it still holds."""

    most_links: Ints  # of each vertex
    fixed: Ints  # the edges that every tree holds, which count too
    reach: Reach | None = None

    @property
    def bounds_degrees(self) -> bool:
        return bool((self.most_links < len(self.most_links)).any())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """A tree holds one vertex of each cluster, or pays for leaving the cluster out.

    Costs are listed in `edges` and `edge_costs`. Without those, the graph is complete, and they
    come from `coordinates`, `metric` and `overlay`.
    """

    cluster_of: Ints  # of each vertex; a tree may hold a `JUNCTION`, and need not
    vertex_costs: Floats
    skip_costs: Floats  # of each cluster; infinite if it is compulsory
    at_least_one: bool = False  # whether a tree may hold several vertices of a cluster
    # Pairs of a site and a further cluster that it serves. Only a project's graph has any, and a
    # cluster may then have no site in `cluster_of`.
    shared: Ints = field(default_factory=lambda: np.empty((0, 2), np.int32))
    edges: Ints | None = None  # in order, with the lower end first
    edge_costs: Floats | None = None
    coordinates: Floats | None = None
    metric: str = "euclidean"
    overlay: Overlay = field(default_factory=Overlay)
    restrictions: Restrictions | None = None
    small_term: float = np.inf  # once edges are merged: what the original's tolerance allows

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def variant(self) -> str:
        return "at-least-one" if self.at_least_one else "exactly-one"

    @property
    def num_vertices(self) -> int:
        return len(self.cluster_of)

    @property
    def num_clusters(self) -> int:
        return len(self.skip_costs)

    @property
    def num_edges(self) -> int:
        """Of those that do not lie within one cluster."""
        if self.edges is None:
            return self.pairs_apart
        first, second = (self.cluster_of.take(ends) for ends in self.edges.T)
        return int(np.count_nonzero((first != second) | (first == JUNCTION)))

    @property
    def pairs_apart(self) -> int:
        """The number of pairs of vertices that do not share a cluster."""
        n, sizes = self.num_vertices, np.bincount(self.cluster_of + 1)[1:]
        return (n * (n - 1) - int((sizes * (sizes - 1)).sum())) // 2

    @cached_property
    def has_junctions(self) -> bool:
        return bool(self.cluster_of.min() == JUNCTION)

    @cached_property
    def has_optional_clusters(self) -> bool:
        return bool((self.skip_costs < np.inf).any())

    @property
    def has_root(self) -> bool:
        """Whether some cluster is compulsory. If none is, the tree may be empty."""
        return bool((self.skip_costs == np.inf).any())

    @cached_property
    def is_prize_collecting(self) -> bool:
        """Whether it is a prize-collecting Steiner problem: each cluster is a single site, some may
        be left out, and no edge has a negative cost."""
        costs = self.overlay.costs if self.edge_costs is None else self.edge_costs
        sites = np.count_nonzero(self.cluster_of != JUNCTION)
        return self.has_optional_clusters and sites == self.num_clusters and not (costs < 0).any()

    def optional_clusters(self) -> Ints:
        """Those that a tree may leave out."""
        return np.flatnonzero(self.skip_costs < np.inf)

    def skipped_clusters(self, vertices: Ints) -> Ints:
        """The optional clusters that hold none of these vertices."""
        if not self.has_optional_clusters:
            return np.arange(0)
        return np.flatnonzero((self._held(vertices) == 0) & (self.skip_costs < np.inf))

    def skip_costs_at(self, clusters: Ints) -> Floats:
        """For a problem with some of the clusters. Numbers beyond them are new, compulsory ones."""
        return np.append(self.skip_costs, np.inf)[np.minimum(clusters, self.num_clusters)]

    def miscounted_clusters(self, vertices: Ints) -> Ints:
        """Those of which a tree cannot hold as many vertices as are among these."""
        held = self._held(vertices)
        is_wrong = (held == 0) & (self.skip_costs == np.inf)
        if not self.at_least_one:
            is_wrong |= held > 1
        return np.flatnonzero(is_wrong)

    def _held(self, vertices: Ints) -> Ints:
        """How many of them each cluster has."""
        clusters = self.cluster_of[vertices]
        if len(self.shared):
            clusters = np.append(clusters, self.shared[np.isin(self.shared[:, 0], vertices), 1])
        return np.bincount(clusters + 1, minlength=self.num_clusters + 1)[1:]

    def memberships(self) -> Ints:
        """Each pair of a site and one of its clusters, in order."""
        sites = np.flatnonzero(self.cluster_of != JUNCTION)
        pairs = np.vstack([np.column_stack([sites, self.cluster_of[sites]]), self.shared])
        return np.unique(pairs, axis=0)

    def extra_vertices(self, vertices: Ints) -> int:
        """How many a tree holds besides one for each cluster that it serves."""
        return len(vertices) - self.num_clusters + len(self.skipped_clusters(vertices))

    def are_single(self) -> Flags:
        """The vertices that are alone in their cluster."""
        size = np.bincount(self.cluster_of + 1)[self.cluster_of + 1]
        return np.asarray((size == 1) & (self.cluster_of != JUNCTION))

    def are_optional_sites(self) -> Flags:
        """The vertices of the optional clusters."""
        return np.append(self.skip_costs < np.inf, False)[self.cluster_of]

    def are_terminals(self) -> Flags:
        """The vertices that every tree holds: the single ones of compulsory clusters."""
        return self.are_single() & ~self.are_optional_sites()

    def induced(self, vertices: Ints) -> Problem:
        """On some vertices, which are in order, and their clusters. No edge may be fixed, and no
        reach limited."""
        position = np.full(self.num_vertices, -1, np.int32)
        position[vertices] = np.arange(len(vertices))
        edges, costs, overlay = self.edges, self.edge_costs, self.overlay
        if (restrictions := self.restrictions) is not None:
            restrictions = restrictions._replace(most_links=restrictions.most_links[vertices])
        if edges is not None and costs is not None:
            is_inside = (position[edges] >= 0).all(axis=1)
            edges, costs = position[edges[is_inside]], costs[is_inside]
        is_inside = (position[overlay.edges] >= 0).all(axis=1)
        labels = np.append(self.cluster_of[vertices], JUNCTION)
        clusters, numbers = np.unique(labels, return_inverse=True)
        return replace(
            self,
            cluster_of=numbers[:-1].astype(np.int32) - 1,
            vertex_costs=self.vertex_costs[vertices],
            skip_costs=self.skip_costs[clusters[1:]],
            edges=edges,
            edge_costs=costs,
            coordinates=None if self.coordinates is None else self.coordinates[vertices],
            overlay=overlay._replace(
                edges=position[overlay.edges[is_inside]], costs=overlay.costs[is_inside]
            ),
            restrictions=restrictions,
        )

    def costs(self, ends: Ints) -> Floats:
        """The cost of each pair of vertices; infinity where there is no edge."""
        if self.edge_costs is not None:
            return self._looked_up(self.edge_costs, ends)
        overlay = self.overlay
        costs = overlay.factor * self.distances(ends)
        costs[costs > overlay.longest] = np.inf
        if len(overlay.costs):
            costs = np.minimum(costs, self._looked_up(overlay.costs, ends))
        return costs

    def distances(self, ends: Ints) -> Floats:
        """Between each pair of vertices, by their coordinates."""
        return metrics.distances(self.points[ends[:, 0]], self.points[ends[:, 1]], self.metric)

    def listed_edges(self) -> tuple[Ints, Floats]:
        """Every edge and its cost, spelled out even where coordinates imply them."""
        if self.edges is not None and self.edge_costs is not None:
            return self.edges, self.edge_costs
        count = self.num_vertices
        limits.require_at_most(count, limits.MATRIX_VERTICES, "vertices with every edge listed")
        ends = np.column_stack(np.triu_indices(count, 1))
        costs = self.costs(ends)
        if self.overlay.longest == np.inf:
            return ends, costs
        return ends[costs < np.inf], costs[costs < np.inf]

    @cached_property
    def points(self) -> Floats:
        """The coordinates as points in space, where the metric follows the straight line."""
        assert self.coordinates is not None
        return metrics.embed(self.coordinates, self.metric)

    @property
    def diameter(self) -> float:
        """No two points are farther apart."""
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        return float(metrics.distances(low[None], high, self.metric)[0])

    @cached_property
    def is_integral(self) -> bool:
        """Whether every cost is a whole number."""
        if not (are_whole(self.vertex_costs) and are_whole(self.skip_costs)):
            return False
        if self.edge_costs is not None:
            return are_whole(self.edge_costs)
        is_whole = self.metric in metrics.INTEGER_METRICS and self.overlay.factor % 1 == 0
        return is_whole and are_whole(self.overlay.costs)

    def has_exact_sums(self) -> bool:
        """Whether listed costs may be summed in double precision, as when chains are merged."""
        skips = self.skip_costs[self.optional_clusters()]
        costs = np.concatenate([self.listed_edges()[1], self.vertex_costs, skips])
        return bool(np.abs(costs).sum() < limits.MAGNITUDE / 2)

    @cached_property
    def floors(self) -> tuple[float, Floats]:
        """The cheapest listed edge; and the least that each cluster costs, in a vertex or by being
        left out, with 0 for junctions last."""
        clusters = np.append(self.skip_costs, np.inf)
        np.minimum.at(clusters, self.cluster_of, self.vertex_costs)
        clusters[JUNCTION] = 0.0
        return 0.0 if self.edge_costs is None else self.edge_costs.min(initial=np.inf), clusters

    @cached_property
    def _edge_keys(self) -> Ints:
        """Of the listed edges, or else of the overlay's."""
        edges = self.overlay.edges if self.edges is None else self.edges
        return edges[:, 0].astype(np.int64) * self.num_vertices + edges[:, 1]

    def _looked_up(self, values: Floats, ends: Ints) -> Floats:
        if len(values) == 0:
            return np.full(len(ends), np.inf)
        keys = ends.min(axis=1).astype(np.int64) * self.num_vertices + ends.max(axis=1)
        found = np.minimum(np.searchsorted(self._edge_keys, keys), len(values) - 1)
        return np.where(self._edge_keys[found] == keys, values[found], np.inf)


def are_among(edges: Ints, others: Ints) -> Flags:
    """The `others` have their lower ends first."""
    if len(others) == 0:
        return np.zeros(len(edges), np.bool_)
    key = np.array([2**31, 1])
    return np.isin(np.sort(edges) @ key, others @ key)


def are_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())
