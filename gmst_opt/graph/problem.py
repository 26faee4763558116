"""An instance under a variant, with its graph and what solvers derive from that."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.instance import (
    JUNCTION,
    InstanceData,
    are_among,
    are_single,
    has_junctions,
    is_integral,
    listed_edges,
    overlay_of,
    skip_costs_of,
)
from gmst_opt.core.skips import has_optional_clusters
from gmst_opt.core.tree import Tree
from gmst_opt.graph.costs import Graph, adjacency, graph_of
from gmst_opt.graph.digraph import Digraph, digraph_of
from gmst_opt.graph.neighbours import Neighbours, cluster_neighbours
from gmst_opt.graph.network import distances_from

# Enough to find the corners of a flat graph.
LANDMARKS = 5


class Degrees(NamedTuple):
    """The most links at each vertex, and the existing links, which count among them."""

    most: Ints
    links: Ints

    def are_kept_by(self, tree: Tree) -> bool:
        degree = np.bincount(tree.edges.ravel(), minlength=len(self.most))
        has_links = are_among(tree.edges, self.links).sum() == len(self.links)
        return bool(has_links and (degree <= self.most).all())


@dataclass(frozen=True)
class Problem:
    instance: InstanceData
    graph: Graph
    at_least_one: bool
    viable: Ints  # the vertices that some feasible tree may hold, as far as connectivity tells
    certified: bool = False  # if so, only rules that a certificate can state are used
    degrees: Degrees | None = None
    is_reduced: bool = False  # as far as the Steiner reductions go
    follows_paths: bool = False  # whether trees are best sought along paths

    def digraph(self, ends: Ints, costs: Floats) -> Digraph:
        integral = is_integral(self.instance)
        viable = self.viable if len(self.viable) and not self.certified else None
        return digraph_of(
            self.graph,
            ends,
            costs,
            self.root,
            self.at_least_one,
            integral,
            viable,
            not self.certified,
        )

    @property
    def has_optional_vertices(self) -> bool:
        """Whether a tree may hold more or fewer vertices than there are clusters."""
        instance = self.instance
        return self.at_least_one or has_junctions(instance) or has_optional_clusters(instance)

    @property
    def chooses_only_clusters(self) -> bool:
        """Whether some clusters are optional, and each has one site."""
        instance = self.instance
        return has_optional_clusters(instance) and instance.num_vertices == instance.num_clusters

    @property
    def sites(self) -> "Problem":
        """The exactly-one problem in which every cluster is compulsory, and without the junctions,
        which must be the last vertices."""
        return self._sites if self.has_optional_vertices else self

    @cached_property
    def _sites(self) -> "Problem":
        if not has_junctions(self.instance):
            instance = replace(self.instance, _skip_costs=None)
            graph = self.graph._replace(skip_cost=np.append(skip_costs_of(instance), 0.0))
            return replace(
                self, instance=instance, graph=graph, at_least_one=False, follows_paths=False
            )
        whole, count = self.instance, int(self.graph.member_start[-2])
        inside = None if whole.edges is None else whole.edges[:, 1] < count
        arrays: dict[str, Any] = {
            "ids": whole.ids[:count],
            "cluster_of": whole.cluster_of[:count],
            "vertex_costs": whole.vertex_costs[:count],
        }
        for key, kept in ("coordinates", slice(count)), ("edges", inside), ("edge_costs", inside):
            arrays[key] = None if getattr(whole, key) is None else getattr(whole, key)[kept]
        overlay = overlay_of(whole)
        is_inside = overlay.edges[:, 1] < count
        overlay = overlay._replace(edges=overlay.edges[is_inside], costs=overlay.costs[is_inside])
        instance = replace(whole, _skip_costs=None, _overlay=overlay, **arrays)
        return Problem(instance, graph_of(instance), False, np.arange(count))

    @cached_property
    def neighbours(self) -> Neighbours:
        """Of the clusters, as their sites lie."""
        return cluster_neighbours(self.graph) if self.sites is self else self.sites.neighbours

    @property
    def is_intermixed(self) -> bool:
        """Whether the clusters are of points, and many share each part of the plane."""
        return len(self.graph.points) > 0 and not self.neighbours.are_local

    @property
    def breadth(self) -> int:
        start, end, cost = adjacency(self.instance.num_vertices, *listed_edges(self.instance))
        steps = distances_from(start, end, np.ones(len(cost)), self.viable[:1], np.zeros(1))
        return int(np.bincount(steps[steps < np.inf].astype(np.int64)).max())

    @property
    def blocking(self) -> int:
        cluster_of, ends = self.instance.cluster_of, listed_edges(self.instance)[0]
        has_rival = ~are_single(self.instance) & (cluster_of != JUNCTION)
        is_inner = np.bincount(ends.ravel(), minlength=len(cluster_of)) > 1
        return 0 if self.at_least_one else int((has_rival & is_inner).sum())

    @cached_property
    def root(self) -> int:
        """A compulsory cluster near the middle, which keeps the dual's paths short."""
        graph = self.graph
        clusters = np.flatnonzero(graph.skip_cost == np.inf)
        firsts = graph.members[graph.member_start[clusters]]
        if len(clusters) == 1:
            return int(clusters[0])
        if len(graph.points) and len(graph.edge_end):  # a live grid is near everything
            shortcuts = np.diff(graph.edge_start)[firsts]
            if shortcuts.max() > max(len(graph.points) // 2, 2):
                return int(clusters[shortcuts.argmax()])
        if self.follows_paths:
            return int(clusters[_central_vertex(self.instance, firsts)])
        if len(graph.points):
            points = graph.points[firsts]
            return int(clusters[((points - np.median(points, axis=0)) ** 2).sum(axis=1).argmin()])
        if len(graph.matrix):
            between = graph.matrix[np.ix_(firsts, firsts)]
            np.fill_diagonal(between, 0.0)
            return int(clusters[between.sum(axis=1).argmin()])
        return int(clusters[0])


def _central_vertex(instance: InstanceData, vertices: Ints) -> int:
    """Which of some vertices is nearest to the farthest of the outermost."""
    start, end, cost = adjacency(instance.num_vertices, *listed_edges(instance))
    nearest, farthest, landmark = np.full(len(vertices), np.inf), np.zeros(len(vertices)), 0
    for _ in range(LANDMARKS):
        distance = distances_from(start, end, cost, vertices[[landmark]], np.zeros(1))[vertices]
        nearest, farthest = np.minimum(nearest, distance), np.maximum(farthest, distance)
        landmark = int(nearest.argmax())
    return int(farthest.argmin())
