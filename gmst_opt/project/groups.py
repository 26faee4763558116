"""Sites in several clusters, as in the group Steiner problem.

Every vertex becomes a junction, and each cluster gets a copy of each of its sites, which is joined
to that site alone, for nothing. A tree then holds exactly one copy of each cluster that it serves.
"""

from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import InputError
from gmst_opt.problem.problem import JUNCTION, Overlay, Problem
from gmst_opt.problem.tree import keeping_tolerance
from gmst_opt.project.infrastructure import NO_LINKS
from gmst_opt.project.project import Project


@dataclass(frozen=True)
class SiteCopies:
    """The copies follow the project's own vertices."""

    project: Project  # with the copies
    site_of: Ints  # each copy

    @property
    def problem(self) -> Problem:
        return self.project.graph

    def forward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        first = self.problem.num_vertices - len(self.site_of)
        held = np.flatnonzero(np.isin(self.site_of, vertices))
        held = held[np.unique(self.problem.cluster_of[first + held], return_index=True)[1]]
        spurs = np.column_stack([self.site_of[held], first + held])
        return np.append(vertices, first + held), np.vstack([edges, spurs])

    def backward(self, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
        first = self.problem.num_vertices - len(self.site_of)
        return vertices[vertices < first], edges[(edges < first).all(axis=1)]


def site_copies(project: Project) -> SiteCopies:
    if project.constraints.restricts:
        raise InputError("sites in several clusters take no degree bound and no limit on distance")
    graph, labels = project.graph, project.cluster_ids
    (ends, costs), n, skips = graph.listed_edges(), graph.num_vertices, graph.skip_costs
    sites, clusters = graph.memberships().T
    # A copy alone would be a tree that does not pay for its site. One more cluster prevents that.
    has_root = project.constraints.require or project.constraints.existing
    if np.count_nonzero(skips == np.inf) < 2 and not has_root:
        every = np.unique(sites)
        sites, clusters = (
            np.append(sites, every),
            np.append(clusters, np.full(len(every), len(skips))),
        )
        skips, labels = np.append(skips, np.inf), (*labels, None)
    copies = n + np.arange(len(sites))
    ends = np.vstack([ends, np.column_stack([sites, copies])])
    order = np.lexsort(ends.T[::-1])
    copied = replace(
        graph,
        cluster_of=np.append(np.full(n, JUNCTION), clusters).astype(np.int32),
        shared=NO_LINKS,
        vertex_costs=np.pad(graph.vertex_costs, (0, len(sites))),
        skip_costs=skips,
        at_least_one=False,
        edges=ends[order].astype(np.int32),
        edge_costs=np.pad(costs, (0, len(sites)))[order],
        coordinates=None,
        overlay=Overlay(),
    )
    copied = keeping_tolerance(copied, graph)
    ids = (*project.ids, *(("copy", copy) for copy in copies.tolist()))
    return SiteCopies(
        replace(project, ids=ids, names=None, cluster_ids=labels, graph=copied), sites
    )
