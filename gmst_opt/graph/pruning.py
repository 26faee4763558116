"""Strong pruning (Johnson, Minkoff and Phillips): cut off the branches that cost more than leaving
their clusters out."""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import Graph, cost
from gmst_opt.graph.spanning import span, tree_of
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.jit import kernel


def pruned_tree(
    problem: Problem, graph: Graph, vertices: Ints, prizes: Floats | None = None
) -> Tree:
    """The best tree on the vertices, pruned and spanned in turn. They meet each compulsory cluster.

    `prizes` take the place of the skip costs in deciding what stays.
    """
    prizes = graph.skip_cost if prizes is None else prizes
    is_compulsory = graph.skip_cost[graph.cluster_of[vertices]] == np.inf
    vertices = vertices[np.argsort(~is_compulsory, kind="stable")].astype(np.int32)
    while True:
        parent = span(graph, vertices)[0]
        children = np.bincount(parent[1:], minlength=len(parent))
        is_kept, order = np.empty(len(parent), np.bool_), np.empty(len(parent), np.int64)
        holder, worth = np.full(len(prizes), -1), np.zeros(len(parent))
        _prune(graph, prizes, vertices, parent, children, order, holder, worth, is_kept)
        if is_kept.all():
            return tree_of(problem, vertices, parent)
        vertices = vertices[is_kept]


@kernel
def _prune(
    graph: Graph,
    prizes: Floats,
    vertices: Ints,
    parent: Ints,
    children: Ints,
    order: Ints,
    holder: Ints,
    worth: Floats,
    is_kept: Flags,
) -> None:
    """The first vertex is the root. Of a cluster's vertices, one nearest to it holds the prize."""
    count = 0
    for place in range(1, len(parent)):
        if children[place] == 0:
            order[count], count = place, count + 1
    for rank in range(len(parent) - 1):
        place = order[rank]
        holder[graph.cluster_of[vertices[place]]] = place
        children[parent[place]] -= 1
        if children[parent[place]] == 0:
            order[count], count = parent[place], count + 1
    holder[graph.cluster_of[vertices[0]]] = 0
    for place in order[: len(parent) - 1]:
        vertex, above = vertices[place], parent[place]
        if holder[graph.cluster_of[vertex]] == place:
            worth[place] += prizes[graph.cluster_of[vertex]]
        worth[place] -= graph.vertex_cost[vertex] + cost(graph, vertex, vertices[above])
        worth[above] += max(worth[place], 0.0)
    is_kept[0] = True
    for rank in range(len(parent) - 2, -1, -1):
        place = order[rank]
        is_kept[place] = is_kept[parent[place]] and worth[place] > 0
