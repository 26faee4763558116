"""What is left of a graph with junctions, after fixing and branching."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.bounds.steiner.changes import shortened
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.problem.postsolve import forward_vertices
from gmst_opt.problem.problem import JUNCTION, Problem, are_among


@dataclass(frozen=True)
class ReducedGraph:
    """Clusters keep their numbers. Junctions that must be in the tree follow as further ones."""

    whole: Problem
    merges: bool  # whether chains of junctions become one edge
    problem: Problem
    origin: Ints  # of each vertex, in the whole
    edge_of: Ints  # for each edge of the whole, the one that it is a part of; or -1

    @staticmethod
    def of(whole: Problem, reachable: Ints, merges: bool) -> ReducedGraph:
        ends, vertices = whole.listed_edges()[0], np.arange(whole.num_vertices)
        everything = ReducedGraph(whole, merges, whole, vertices, np.arange(len(ends)))
        if not merges:  # a certificate's checker starts from every edge
            return everything
        is_reachable = np.isin(vertices, reachable)
        return everything.keeping(is_reachable[ends[:, 0]] & is_reachable[ends[:, 1]], is_reachable)

    @property
    def edge_count(self) -> int:
        return len(self.problem.listed_edges()[1])

    def keeping(self, edges: Flags, sites: Flags, held: Ints | None = None) -> ReducedGraph:
        """With some edges, and some of the sites. The others can no longer stand for their
        cluster. Where that leaves an optional cluster none, its sites stay, but without edges.

        Of the vertices `held`, each junction becomes a cluster, and each site's becomes compulsory.
        """
        problem, (ends, costs) = self.problem, self.problem.listed_edges()
        is_lost = np.isin(problem.cluster_of, problem.skipped_clusters(np.flatnonzero(sites)))
        cluster_of = np.where(sites | is_lost, problem.cluster_of, JUNCTION)
        is_passable = ~is_lost & ((cluster_of == problem.cluster_of) | problem.at_least_one)
        edges = edges & is_passable[ends].all(axis=1)
        held = np.arange(0) if held is None else held
        junctions = held[problem.cluster_of[held] == JUNCTION]
        cluster_of[junctions] = problem.num_clusters + np.arange(len(junctions))
        skips = problem.skip_costs_at(np.arange(problem.num_clusters + len(junctions)))
        skips[cluster_of[held]] = np.inf
        part = replace(
            problem,
            cluster_of=cluster_of,
            edges=ends[edges],
            edge_costs=costs[edges],
            skip_costs=skips,
        )
        short, number = shortened(part, self.merges), np.full(len(edges) + 1, -1)
        number[np.flatnonzero(edges)[short.part]] = short.whole
        return replace(
            self,
            problem=short.problem,
            origin=self.origin[short.origin],
            edge_of=number[self.edge_of],
        )

    def weights(self, x: Floats, mass: Floats) -> Floats:
        """At each vertex of the whole: its mass, or that of its chain; -1 if it is not left."""
        weights, ends = np.full(self.whole.num_vertices, -1.0), self.whole.listed_edges()[0]
        kept = np.flatnonzero(self.edge_of >= 0)
        weights[ends[kept]] = x[self.edge_of[kept], None]
        weights[self.origin] = mass
        return np.minimum(weights, 1)

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        return forward_vertices(self.origin, vertices)

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        is_used = np.append(are_among(self.problem.listed_edges()[0], np.sort(edges)), False)
        ends = self.whole.listed_edges()[0][is_used[self.edge_of]]
        return np.union1d(ends, self.origin[vertices]), ends
