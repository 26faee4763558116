"""A problem with its graph, and what solvers derive from that."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.costs import Graph, adjacency, graph_of
from gmst_opt.graph.digraph import Digraph, digraph_of
from gmst_opt.graph.neighbours import Neighbours, cluster_neighbours
from gmst_opt.graph.network import distances_from
from gmst_opt.problem.problem import JUNCTION, Problem, Restrictions

# Enough to find the corners of a flat graph.
LANDMARKS = 5


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    graph: Graph
    reachable: Ints  # the vertices that some feasible tree may hold, as far as connectivity tells
    certified: bool = False  # if so, only rules that a certificate can state are used
    is_reduced: bool = False  # as far as the Steiner reductions go
    follows_paths: bool = False  # whether trees are best sought along paths

    @property
    def at_least_one(self) -> bool:
        return self.problem.at_least_one

    @property
    def restrictions(self) -> Restrictions | None:
        return self.problem.restrictions

    def digraph(self, ends: Ints, costs: Floats, root: int | None = None) -> Digraph:
        integral = self.problem.is_integral
        reachable = self.reachable if len(self.reachable) and not self.certified else None
        return digraph_of(
            self.graph,
            ends,
            costs,
            self.root if root is None else root,
            self.at_least_one,
            integral,
            reachable,
            not self.certified,
        )

    @property
    def has_optional_vertices(self) -> bool:
        """Whether a tree may hold more or fewer vertices than there are clusters."""
        problem = self.problem
        return self.at_least_one or problem.has_junctions or problem.has_optional_clusters

    @property
    def chooses_only_clusters(self) -> bool:
        """Whether some clusters are optional, and each has one site."""
        problem = self.problem
        return problem.has_optional_clusters and problem.num_vertices == problem.num_clusters

    @property
    def sites(self) -> "Prepared":
        """The exactly-one problem in which every cluster is compulsory, and without the junctions,
        which must be the last vertices."""
        return self._sites if self.has_optional_vertices else self

    @cached_property
    def _sites(self) -> "Prepared":
        whole = replace(
            self.problem, skip_costs=np.full(self.problem.num_clusters, np.inf), at_least_one=False
        )
        if not whole.has_junctions:
            graph = self.graph._replace(skip_cost=np.append(whole.skip_costs, 0.0))
            return replace(self, problem=whole, graph=graph, follows_paths=False)
        count = int(self.graph.member_start[-2])
        problem = replace(whole.induced(np.arange(count)), restrictions=None)
        return Prepared(problem, graph_of(problem), np.arange(count))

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
        start, end, cost = adjacency(self.problem.num_vertices, *self.problem.listed_edges())
        steps = distances_from(start, end, np.ones(len(cost)), self.reachable[:1], np.zeros(1))
        return int(np.bincount(steps[steps < np.inf].astype(np.int64)).max())

    @property
    def blocking(self) -> int:
        cluster_of, ends = self.problem.cluster_of, self.problem.listed_edges()[0]
        has_rival = ~self.problem.are_single() & (cluster_of != JUNCTION)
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
        if len(graph.points) and len(graph.edge_end):  # this one is near everything
            shortcuts = np.diff(graph.edge_start)[firsts]
            if shortcuts.max() > max(len(graph.points) // 2, 2):
                return int(clusters[shortcuts.argmax()])
        if self.follows_paths:
            return int(clusters[_central_vertex(self.problem, firsts)])
        if len(graph.points):
            points = graph.points[firsts]
            return int(clusters[((points - np.median(points, axis=0)) ** 2).sum(axis=1).argmin()])
        if len(graph.matrix):
            between = graph.matrix[np.ix_(firsts, firsts)]
            np.fill_diagonal(between, 0.0)
            return int(clusters[between.sum(axis=1).argmin()])
        return int(clusters[0])


def _central_vertex(problem: Problem, vertices: Ints) -> int:
    """Which of some vertices is nearest to the farthest of the outermost."""
    start, end, cost = adjacency(problem.num_vertices, *problem.listed_edges())
    nearest, farthest, landmark = np.full(len(vertices), np.inf), np.zeros(len(vertices)), 0
    for _ in range(LANDMARKS):
        distance = distances_from(start, end, cost, vertices[[landmark]], np.zeros(1))[vertices]
        nearest, farthest = np.minimum(nearest, distance), np.maximum(farthest, distance)
        landmark = int(nearest.argmax())
    return int(farthest.argmin())
