"""Of trees that cost the same, give the user a plain one. To a solver, free edges are all alike."""

import math

import numpy as np

from gmst_opt.bounds.steiner.degrees import merged_chains
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.problem.problem import JUNCTION, are_among
from gmst_opt.project.project import Project


def tidied(project: Project, vertices: Ints, edges: Ints) -> tuple[Ints, Ints]:
    """A tree that is no dearer, without dead ends, and with short ways along free roads."""
    graph, constraints = project.graph, project.constraints
    is_optional = graph.cluster_of == JUNCTION
    is_optional[[*constraints.require, *constraints.links.ravel().tolist()]] = False
    if not is_optional.any():
        return vertices, edges
    if not constraints.existing and constraints.max_degree is None:
        is_usable = is_optional & (graph.vertex_costs == 0)
        is_usable[list(constraints.forbid)] = False
        vertices, edges = _shortened(project, vertices, edges, is_optional, is_usable)
    edges = edges[~_are_dead_ends(edges, is_optional)]
    return vertices[~is_optional[vertices] | np.isin(vertices, edges)], edges


def idle_cost(project: Project, edges: Ints) -> float:
    """Of the new links that lead to nothing but existing ones."""
    is_optional = project.graph.cluster_of == JUNCTION
    is_optional[list(project.constraints.require)] = False
    if not is_optional[project.constraints.links].any():
        return 0.0
    return math.fsum(project.link_costs(edges[_are_dead_ends(edges, is_optional)]))


def _are_dead_ends(edges: Ints, is_optional: Flags) -> Flags:
    """The edges of a tree beyond which all vertices are optional."""
    chains = merged_chains(edges, np.zeros(len(edges)), np.zeros(len(is_optional)), is_optional)
    return np.asarray(~chains.is_left[chains.leader])


def _shortened(
    project: Project, vertices: Ints, edges: Ints, is_optional: Flags, is_usable: Flags
) -> tuple[Ints, Ints]:
    """Join the tree's other edges anew by free ones, with Mehlhorn's heuristic on their lengths."""
    prices, needed = project.prices, vertices[~is_optional[vertices]]
    if prices is None or prices.lengths is None or len(needed) < 2:
        return vertices, edges
    ends, costs = project.graph.listed_edges()
    is_free = (costs == 0) & (prices.lengths > 0) & is_usable[ends].all(axis=1)
    in_tree = are_among(ends, np.sort(edges)) if is_free.any() else is_free
    if not (is_free & in_tree).any():
        return vertices, edges
    import networkx as nx

    graph, lengths, kept = nx.Graph(), prices.lengths * is_free, is_free | in_tree
    graph.add_weighted_edges_from(zip(*ends[kept].T.tolist(), lengths[kept].tolist(), strict=True))
    graph = graph.subgraph(nx.node_connected_component(graph, int(needed[0])))
    joined = nx.approximation.steiner_tree(graph, needed.tolist(), method="mehlhorn")
    tree = nx.minimum_spanning_tree(joined)  # with lengths of zero, it may have a cycle
    if tree.size("weight") >= lengths[in_tree].sum():
        return vertices, edges
    return np.array(sorted(tree)), np.array(list(tree.edges))
