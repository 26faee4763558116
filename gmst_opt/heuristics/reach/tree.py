"""A tree that hangs from the supply, and knows how far below each vertex its farthest hub lies.

Changes are logged, so that those which break a limit can be undone.
"""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import Graph, cost
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide

OUT = -1  # in place of a parent, a child or a hub


class Network(NamedTuple):
    """The lists hold the vertices that each is likely to be linked to. Where a tree holds only one
    site of a cluster, any of them stands for that one."""

    graph: Graph
    lengths: Graph
    start: Ints
    end: Ints
    root: int
    limit: float  # on the way from the root to a hub
    is_hub: Flags
    most_links: Ints
    piece: Ints  # an edge within one is fixed
    exclusive: bool  # whether a tree holds only one site of each cluster


class RootedTree(NamedTuple):
    parent: Ints  # the root is its own
    cost: Floats  # of the edge to the parent
    length: Floats
    height: Floats  # the longest way down to a hub, or minus infinity
    is_stale: Flags  # whether that must be worked out again
    first_child: Ints
    next_sibling: Ints
    last_sibling: Ints
    degree: Ints
    held: Ints  # how many vertices of each cluster
    hub: Ints  # one of those
    log: Ints  # each vertex that was moved, and its parent before
    logged: Ints


def tree_with(network: Network, parent: Ints) -> RootedTree:
    count, clusters = len(parent), len(network.graph.skip_cost)
    tree = RootedTree(
        parent=np.full(count, OUT),
        cost=np.zeros(count),
        length=np.zeros(count),
        height=np.full(count, -np.inf),
        is_stale=np.zeros(count, np.bool_),
        first_child=np.full(count, OUT),
        next_sibling=np.full(count, OUT),
        last_sibling=np.full(count, OUT),
        degree=np.zeros(count, np.int64),
        held=np.zeros(clusters, np.int64),
        hub=np.full(clusters, OUT),
        log=np.zeros((3 * count, 2), np.int64),
        logged=np.zeros(1, np.int64),
    )
    _fill(network, tree, parent, np.empty(count, np.int64))
    return tree


@kernel
def _fill(network: Network, tree: RootedTree, parent: Ints, order: Ints) -> None:
    root = network.root
    tree.parent[root], order[0], count = root, root, 1
    tree.held[network.graph.cluster_of[root]] = 1
    tree.hub[network.graph.cluster_of[root]] = root
    for vertex in range(len(parent)):
        if vertex != root and parent[vertex] != OUT:
            _relink(network, tree, vertex, parent[vertex])
    for at in range(len(order)):
        child = tree.first_child[order[at]] if at < count else OUT
        while child != OUT:
            order[count], count = child, count + 1
            child = tree.next_sibling[child]
    for at in range(count - 1, -1, -1):
        tree.height[order[at]] = _height(network, tree, order[at])
    tree.is_stale[:] = False


@inlined
def stand_in(network: Network, hub: Ints, vertex: int) -> int:
    """The hub of the vertex's cluster, if that has one and a tree holds no other."""
    cluster = network.graph.cluster_of[vertex]
    if network.exclusive and cluster < network.graph.clusters and hub[cluster] != OUT:
        return wide(hub[cluster])
    return wide(vertex)


@inlined
def own_cost(network: Network, tree: RootedTree, vertex: int) -> float:
    """What holding the vertex adds besides its edges, whether the tree holds it or not."""
    graph = network.graph
    cluster = graph.cluster_of[vertex]
    if tree.held[cluster] > (tree.parent[vertex] != OUT):
        return float(graph.vertex_cost[vertex])
    return float(graph.vertex_cost[vertex] - graph.skip_cost[cluster])


@subroutine
def move(network: Network, tree: RootedTree, vertex: int, parent: int) -> float:
    """Give a vertex a new parent, or take it `OUT`. Returns the change in the cost of edges and
    vertices, without that of clusters that are left out."""
    before, at = tree.cost[vertex], tree.logged[0]
    tree.log[at, 0], tree.log[at, 1], tree.logged[0] = vertex, tree.parent[vertex], at + 1
    joins = wide(parent != OUT) - wide(tree.parent[vertex] != OUT)
    _relink(network, tree, vertex, parent)
    return float(tree.cost[vertex] - before + joins * network.graph.vertex_cost[vertex])


@subroutine
def _relink(network: Network, tree: RootedTree, vertex: int, parent: int) -> None:
    old, cluster = tree.parent[vertex], network.graph.cluster_of[vertex]
    tree.parent[vertex], tree.is_stale[vertex] = parent, True
    tree.cost[vertex] = tree.length[vertex] = 0.0
    if old != OUT:
        before, after = tree.last_sibling[vertex], tree.next_sibling[vertex]
        if before == OUT:
            tree.first_child[old] = after
        else:
            tree.next_sibling[before] = after
        if after != OUT:
            tree.last_sibling[after] = before
        tree.degree[old] -= 1
        tree.degree[vertex] -= 1
        tree.held[cluster] -= 1
        tree.is_stale[old] = True
        if tree.hub[cluster] == vertex:
            tree.hub[cluster] = OUT
    if parent != OUT:
        after = tree.first_child[parent]
        tree.first_child[parent] = vertex
        tree.last_sibling[vertex], tree.next_sibling[vertex] = OUT, after
        if after != OUT:
            tree.last_sibling[after] = vertex
        tree.degree[parent] += 1
        tree.degree[vertex] += 1
        tree.held[cluster] += 1
        tree.is_stale[parent] = True
        tree.hub[cluster] = vertex
        tree.cost[vertex] = cost(network.graph, vertex, parent)
        tree.length[vertex] = cost(network.lengths, vertex, parent)


@subroutine
def settle(network: Network, tree: RootedTree, is_wanted: bool) -> bool:
    """Keep the logged changes if they are wanted and allowed, and otherwise undo them."""
    is_kept = is_wanted and _has_right_vertices(network, tree)
    if is_kept:
        _refresh(network, tree)
        is_kept = tree.height[network.root] <= network.limit
    if not is_kept:
        for at in range(tree.logged[0] - 1, -1, -1):
            vertex, parent = tree.log[at, 0], tree.log[at, 1]
            tree.log[at, 1] = tree.parent[vertex]
            _relink(network, tree, vertex, parent)
        _refresh(network, tree)
    tree.logged[0] = 0
    return is_kept


@inlined
def _has_right_vertices(network: Network, tree: RootedTree) -> bool:
    graph = network.graph
    for at in range(tree.logged[0]):
        vertex = tree.log[at, 0]
        parent, cluster = tree.parent[vertex], graph.cluster_of[vertex]
        if tree.held[cluster] == 0 and graph.skip_cost[cluster] == np.inf:
            return False
        if tree.held[cluster] > 1 and network.exclusive and cluster < graph.clusters:
            return False
        if parent != OUT and (
            tree.cost[vertex] >= graph.missing
            or tree.degree[vertex] > network.most_links[vertex]
            or tree.degree[parent] > network.most_links[parent]
        ):
            return False
    return True


@subroutine
def _refresh(network: Network, tree: RootedTree) -> None:
    """Each change of height is passed upwards. The last vertex to move is mostly the lowest."""
    for at in range(2 * tree.logged[0] - 1, -1, -1):
        vertex = tree.log[at >> 1, 1 - (at & 1)]
        if vertex == OUT or not tree.is_stale[vertex]:
            continue
        while vertex != OUT:
            height = _height(network, tree, vertex)
            if height == tree.height[vertex] and not tree.is_stale[vertex]:
                break
            tree.height[vertex], tree.is_stale[vertex] = height, False
            vertex = tree.parent[vertex] if vertex != network.root else OUT


@inlined
def _height(network: Network, tree: RootedTree, vertex: int) -> float:
    height, child = 0.0 if network.is_hub[vertex] else -np.inf, tree.first_child[vertex]
    while child != OUT:
        height = max(height, tree.height[child] + tree.length[child])
        child = tree.next_sibling[child]
    return height
