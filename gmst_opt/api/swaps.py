"""The simple answers to `explain`: one hub moves or goes, or one site joins."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import InvalidTreeError
from gmst_opt.core.paths import shortest_paths
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.spanning import span, tree_of
from gmst_opt.heuristics.elite import solution_of
from gmst_opt.heuristics.plus.reselection import Reselector
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.problem.tree import Tree, cheapest
from gmst_opt.project.compiling import compiled
from gmst_opt.project.project import Project
from gmst_opt.project.tidying import are_dead_ends
from gmst_opt.project.verifying import verified_tree
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import NEVER

# Where the best swaps break a constraint, at most this many are tried.
MOST_TRIED = 20
Candidate = tuple[Ints, Ints]  # vertices and edges


class Swaps:
    def __init__(self, project: Project, tree: Tree) -> None:
        self.project, self.tree, self.graph = project, tree, project.effective
        self.postsolve = compiled(project)
        self.costs = graph_of(self.postsolve.problem)

    def best(self, changed: Project, site: int) -> Tree | None:
        """For the project that forbids this hub, or that requires this other site."""
        graph, vertices = self.graph, self.tree.vertices
        cluster = graph.cluster_of[site]
        if cluster == JUNCTION or len(graph.shared):
            return None
        sites, gone = np.array([site]), vertices[graph.cluster_of[vertices] == cluster][:1]
        if site in vertices:
            sites, gone = np.setdiff1d(np.flatnonzero(graph.cluster_of == cluster), vertices), sites
        sites = np.setdiff1d(sites, [*self.project.constraints.forbid, *self.project.barred])
        sites = sites.astype(np.int64)
        if graph.edges is not None and graph.has_junctions:
            kinds = [self._along_paths(gone, sites), self._in_place(gone, sites)]
        else:
            kinds = [self._spanned(gone, sites), self._in_place(gone, sites)]
        kinds.append(self._without(gone))
        best = cheapest(*(_first_allowed(changed, candidates) for candidates in kinds))
        return best and cheapest(best, _first_allowed(changed, self._reselected(best, cluster)))

    def _reselected(self, tree: Tree, cluster: int) -> Iterator[Candidate]:
        """The other clusters take their best sites for the tree, which may then change."""
        problem, costs = self.postsolve.problem, self.costs
        if problem.at_least_one or problem.has_junctions or problem.has_optional_clusters:
            return
        vertices = self.postsolve.forward(tree.vertices, tree.edges)[0]
        vertices = vertices[np.argsort(problem.cluster_of[vertices])].astype(np.int32)
        sites = np.flatnonzero(self.graph.cluster_of == cluster)
        rivals = self.postsolve.forward(np.union1d(tree.vertices, sites), tree.edges)[0]
        prices = costs.vertex_cost.copy()
        prices[np.setdiff1d(rivals, vertices)] = np.inf
        reselector = Reselector(costs._replace(vertex_cost=prices), NEVER)
        best = solution_of(costs, vertices)
        while (moved := solution_of(costs, reselector(best, generator(0, 0)))).cost < best.cost:
            best = moved
        if (found := tree_of(problem, best.vertices, best.parent)).cost < np.inf:
            yield self.postsolve.backward(found.vertices, found.edges)

    def _rest(self, gone: Ints) -> Candidate:
        """With the branches that led only to it."""
        project, (vertices, edges) = self.project, self.tree[:2]
        is_inner = self.graph.cluster_of == JUNCTION
        is_inner[[*project.constraints.require, *project.supply_vertices()]] = False
        is_inner[project.constraints.links] = False
        edges = edges[~np.isin(edges, gone).any(axis=1)]
        if is_inner[edges].any():
            edges = edges[~are_dead_ends(edges, is_inner)]
        return np.union1d(np.setdiff1d(vertices[~is_inner[vertices]], gone), edges), edges

    def _without(self, gone: Ints) -> Iterator[Candidate]:
        if len(gone) and not len(self.graph.miscounted_clusters((rest := self._rest(gone))[0])):
            yield rest
            yield from self._spanning([rest[0]])

    def _in_place(self, gone: Ints, sites: Ints) -> Iterator[Candidate]:
        """Each takes over the links of the hub."""
        vertices, edges = self.tree[:2]
        if not len(gone):
            return
        ends = np.setdiff1d(edges[(edges == gone[0]).any(axis=1)], gone)
        links = np.column_stack([np.repeat(sites, len(ends)), np.tile(ends, len(sites))])
        costs = self.project.link_costs(links).reshape(len(sites), len(ends)).sum(axis=1)
        costs += self.graph.vertex_costs[sites]
        for site in sites[np.argsort(costs)[: np.isfinite(costs).sum()]][:MOST_TRIED]:
            yield (
                np.where(vertices == gone[0], site, vertices),
                np.where(edges == gone[0], site, edges),
            )

    def _spanned(self, gone: Ints, sites: Ints) -> Iterator[Candidate]:
        rest = np.setdiff1d(self.tree.vertices, gone)
        return self._spanning([np.append(rest, site) for site in sites])

    def _spanning(self, choices: list[Ints]) -> Iterator[Candidate]:
        """The best tree on each choice of vertices, cheapest first."""
        trees = []
        for vertices in choices:
            vertices = self.postsolve.forward(vertices, np.empty((0, 2), np.int64))[0]
            if len(vertices):
                trees.append((vertices, *span(self.costs, vertices.astype(np.int32))))
        for vertices, parent, _ in sorted(trees, key=lambda tree: tree[2])[:MOST_TRIED]:
            if (tree := tree_of(self.postsolve.problem, vertices, parent)).cost < np.inf:
                yield self.postsolve.backward(tree.vertices, tree.edges)

    def _along_paths(self, gone: Ints, sites: Ints) -> Iterator[Candidate]:
        """Each joins the rest of the tree by its cheapest path through junctions."""
        graph, (vertices, edges) = self.graph, self._rest(gone)
        if not len(vertices):
            return
        ends, costs = graph.listed_edges()
        arcs, costs = np.vstack([ends, ends[:, ::-1]]), np.tile(costs, 2)
        may_leave = graph.cluster_of == JUNCTION
        may_leave[list(self.project.constraints.forbid)] = False
        may_leave[vertices] = True
        may_leave[np.setdiff1d(self.project.tied_spurs()[:, 0], self.project.passed)] = False
        arcs, costs = arcs[may_leave[arcs[:, 0]]], costs[may_leave[arcs[:, 0]]]
        costs += graph.vertex_costs[arcs[:, 1]]
        paths = shortest_paths(graph.num_vertices, arcs, costs, vertices, directed=True)
        sites = sites[paths.length[sites] < np.inf]
        for site in sites[np.argsort(paths.length[sites])][:MOST_TRIED]:
            steps = paths.edges_to(np.array([site]))
            yield np.union1d(vertices, np.append(steps, site)), np.vstack([edges, steps])


def _first_allowed(project: Project, candidates: Iterator[Candidate]) -> Tree | None:
    for vertices, edges in candidates:
        with suppress(InvalidTreeError):
            return verified_tree(project, vertices, edges)
    return None
