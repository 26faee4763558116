"""True minimum spanning trees of chosen vertices."""

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph import kdtree
from gmst_opt.graph.costs import (
    LISTS,
    MATRIX,
    Graph,
    adjacency,
    cost,
    costs_between,
    shortcuts_of,
    tree_cost,
)
from gmst_opt.graph.heap import pop, push
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.tree import Tree, priced_tree
from gmst_opt.runtime.jit import kernel

# Below this many vertices, Prim's quadratic loop beats building a k-d tree.
DENSE_VERTICES = 1000


def span(graph: Graph, vertices: Ints) -> tuple[Ints, float]:
    """Each vertex's parent, as a position in `vertices`; the first is the root and has -1.
    Also the cost of the tree, vertices included.

    Where real edges cannot connect the vertices, missing ones complete the tree.
    """
    count = len(vertices)
    if graph.storage == LISTS:
        position = np.full(len(graph.cluster_of), -1, np.int32)
        position[vertices] = np.arange(count)
        parent = _parents((graph.edge_start, graph.edge_end, graph.edge_cost), vertices, position)
    elif graph.storage == MATRIX or count <= DENSE_VERTICES:
        parent = np.full(count, -1, np.int32)
        return parent, prim(graph, vertices, parent, np.empty(count, np.int32), np.empty(count))
    else:
        parent = parents_of(count, *_geometric_edges(graph, vertices))
    return parent, tree_cost(graph, vertices, parent)


def parents_of(count: int, ends: Ints, costs: Floats | None = None) -> Ints:
    """In the best tree among some edges, from the first vertex down."""
    lists = adjacency(count, ends, np.zeros(len(ends)) if costs is None else costs)
    return _parents(lists, *[np.arange(count, dtype=np.int32)] * 2)


def _parents(lists: tuple[Ints, Ints, Floats], vertices: Ints, position: Ints) -> Ints:
    parent, room = np.full(len(vertices), -1, np.int32), len(lists[1]) + 1
    heap = np.empty(room), np.empty(room, np.int32)
    _prim_on_lists(*lists, vertices, position, parent, np.full(len(vertices), np.inf), *heap)
    return parent


def _geometric_edges(graph: Graph, vertices: Ints) -> tuple[Ints, Floats]:
    """Edges between positions in `vertices`, among which is their best tree."""
    ends, shortcuts = kdtree.spanning_edges(graph.points[vertices]), shortcuts_of(graph)[0]
    if len(shortcuts) == 0:
        return ends, np.zeros(len(ends))
    position = np.full(len(graph.points), -1)
    position[vertices] = np.arange(len(vertices))
    ends = np.vstack([ends, position[shortcuts][position[shortcuts].min(axis=1) >= 0]])
    return ends, costs_between(graph, vertices[ends])


def spanning_tree(problem: Problem, graph: Graph, vertices: Ints) -> Tree:
    """The best tree on the vertices, at its exact cost."""
    vertices = vertices.astype(np.int32)
    return tree_of(problem, vertices, span(graph, vertices)[0])


def tree_of(problem: Problem, vertices: Ints, parent: Ints) -> Tree:
    children = np.flatnonzero(parent >= 0)
    edges = np.column_stack([vertices[children], vertices[parent[children]]])
    return priced_tree(problem, vertices.copy(), edges)


@kernel
def prim(graph: Graph, vertices: Ints, parent: Ints, order: Ints, weight: Floats) -> float:
    """Fill in parents, edge weights and an order with parents first; return the cost. O(k^2)."""
    count = len(vertices)
    for at in range(count):
        order[at], parent[at], weight[at] = at, -1, np.inf
    weight[0], total = 0.0, graph.vertex_cost[vertices[0]]
    for done in range(1, count):
        newest, nearest, least = order[done - 1], done, np.inf
        for rank in range(done, count):
            at = order[rank]
            offer = cost(graph, vertices[newest], vertices[at])
            if offer < weight[at]:
                weight[at], parent[at] = offer, newest
            if weight[at] < least:
                nearest, least = rank, weight[at]
        order[done], order[nearest] = order[nearest], order[done]
        total += least + graph.vertex_cost[vertices[order[done]]]
    return float(total)


@kernel
def _prim_on_lists(
    start: Ints,
    end: Ints,
    costs: Floats,
    vertices: Ints,
    position: Ints,
    parent: Ints,
    weight: Floats,
    keys: Floats,
    items: Ints,
) -> None:
    """Prim with a heap; a weight of minus infinity marks a vertex in the tree. O(m log m)."""
    for seed in range(len(vertices)):
        if weight[seed] == -np.inf:
            continue
        parent[seed] = 0 if seed else -1
        size = push(keys, items, 0, 0.0, seed)
        while size:
            _, at, size = pop(keys, items, size)
            if weight[at] == -np.inf:
                continue
            weight[at] = -np.inf
            for entry in range(start[vertices[at]], start[vertices[at] + 1]):
                other = position[end[entry]]
                if other >= 0 and costs[entry] < weight[other]:
                    weight[other], parent[other] = costs[entry], at
                    size = push(keys, items, size, costs[entry], other)
