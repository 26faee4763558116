"""A source may be its cluster's hub, so that cluster is optional. But the engine has more bounds
and reductions where every cluster is compulsory. So the cluster gets a copy of the source instead,
which costs as much as leaving it out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.problem.tree import keeping_tolerance
from gmst_opt.project.forest import forest_among


@dataclass(frozen=True)
class SourceCopies:
    """The step that adds them, between the sites and the junctions."""

    problem: Problem
    copies: Ints
    sources: Ints  # of each
    origin: Ints  # of each vertex

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        position = np.delete(np.arange(len(self.origin)), self.copies)
        vertices, cluster_of = position[vertices], self.problem.cluster_of
        is_hub = ~np.isin(cluster_of[self.copies], cluster_of[vertices])
        links = np.column_stack([self.sources, self.copies])[is_hub]
        return np.union1d(vertices, self.copies[is_hub]), np.vstack([position[edges], links])

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        vertices, edges = np.unique(self.origin[vertices]), self.origin[edges]
        edges = edges[edges[:, 0] != edges[:, 1]]
        if len(edges) >= len(vertices):  # a copy was not joined to its source
            edges = edges[forest_among(edges)[0]]
        return vertices, edges


def source_copies(problem: Problem, clusters: Ints, sources: Ints) -> SourceCopies:
    """Each cluster gets a copy of its source, which every tree holds, and becomes compulsory."""
    first = int((problem.cluster_of != JUNCTION).sum())
    copies = first + np.arange(len(clusters))
    origin = np.insert(np.arange(problem.num_vertices), first, sources)
    position = np.delete(np.arange(len(origin)), copies)
    links, skip_costs = np.column_stack([position[sources], copies]), problem.skip_costs.copy()
    skip_costs[clusters] = np.inf
    whole = replace(
        problem,
        cluster_of=np.insert(problem.cluster_of, first, clusters),
        vertex_costs=np.insert(problem.vertex_costs, first, problem.skip_costs[clusters]),
        skip_costs=skip_costs,
        coordinates=None if problem.coordinates is None else problem.coordinates[origin],
    )
    if problem.edges is None:
        overlay = problem.overlay._replace(edges=position[problem.overlay.edges].astype(np.int32))
        links = links[whole.distances(links) > 0]  # TSPLIB's GEO has no length of 0
        whole = replace(whole, overlay=overlay.with_edges(links, np.zeros(len(links))))
    else:
        edges = np.vstack([position[problem.edges], links]).astype(np.int32)
        order = np.argsort(edges.astype(np.int64) @ (len(origin), 1), kind="stable")
        costs = np.pad(problem.listed_edges()[1], (0, len(links)))
        whole = replace(whole, edges=edges[order], edge_costs=costs[order])
    return SourceCopies(keeping_tolerance(whole, problem), copies, position[sources], origin)
