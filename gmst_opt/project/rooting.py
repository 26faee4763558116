"""A root where no cluster is compulsory, so that one model or certificate holds all trees.

The root is a cluster with a copy of each site, which is joined to that site alone, for nothing. A
tree of one copy stands for the empty tree.
"""

from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.problem.problem import JUNCTION, Overlay, Problem
from gmst_opt.problem.tree import keeping_tolerance


@dataclass(frozen=True)
class RootCopies:
    """The copies stand after the sites, and before the junctions."""

    problem: Problem
    sites: int

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        vertices, edges = (_shifted(each, self.sites) for each in (vertices, edges))
        if len(vertices) == 0:
            return np.array([self.sites]), edges
        site = vertices.min()
        return np.append(vertices, site + self.sites), np.vstack([edges, (site, site + self.sites)])

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        origin = np.arange(self.problem.num_vertices)
        origin[self.sites : 2 * self.sites] = -1
        origin[2 * self.sites :] -= self.sites
        vertices, edges = origin[vertices], origin[edges]
        return vertices[vertices >= 0], edges[(edges >= 0).all(axis=1)]


def root_copies(problem: Problem) -> RootCopies:
    """The problem's junctions come last."""
    (ends, costs), count = problem.listed_edges(), int((problem.cluster_of != JUNCTION).sum())
    sites = np.arange(count)
    ends = np.vstack([_shifted(ends, count), np.column_stack([sites, sites + count])])
    order = np.lexsort(ends.T[::-1])
    rooted = replace(
        problem,
        cluster_of=np.insert(problem.cluster_of, count, np.full(count, problem.num_clusters)),
        vertex_costs=np.insert(problem.vertex_costs, count, np.zeros(count)),
        skip_costs=np.append(problem.skip_costs, np.inf),
        edges=ends[order].astype(np.int32),
        edge_costs=np.append(costs, np.zeros(count))[order],
        coordinates=None,
        overlay=Overlay(),
    )
    return RootCopies(keeping_tolerance(rooted, problem), count)


def _shifted(vertices: Ints, sites: int) -> Ints:
    return np.where(vertices < sites, vertices, vertices + sites)
