"""Contract the tree outside a neighbourhood, and put the neighbourhood's solution back."""

import math

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.graph.costs import Graph, cost, ranks_of
from gmst_opt.graph.neighbours import Neighbours
from gmst_opt.heuristics.plus.neighbourhood import (
    CANDIDATES,
    CANDIDATES_A_CLUSTER,
    FAR,
    NODES,
    Neighbourhood,
    Placement,
)
from gmst_opt.heuristics.plus.rooted import Rooted, cut, first_adjacent, hang, next_adjacent
from gmst_opt.runtime.jit import inlined, subroutine, unsigned
from gmst_opt.runtime.random import below

# How many clusters around a neighbourhood are searched for edges that rejoin its pieces.
AROUND = 200
ROOT = 0


@inlined
def _reach(placement: Placement, cluster: int, size: int, visit: int) -> int:
    if placement.seen[cluster] == visit:
        return size
    placement.seen[cluster], placement.around[size] = visit, cluster
    return size + 1


@subroutine
def select(
    graph: Graph, near: Neighbours, tree: Rooted, placement: Placement, centre: int, visit: int
) -> tuple[int, int, int]:
    """Free clusters outwards from the centre while they fit. Returns free, nodes, clusters around.

    Every tree edge at a free cluster is cut, and each cut makes one more node.
    """
    size, done, free, nodes, candidates = _reach(placement, centre, 0, visit), 0, 0, 1, 0
    while done < size and (done == free or size < AROUND):
        cluster, cuts = placement.around[done], 0
        other = first_adjacent(tree, cluster)
        while other >= 0:
            cuts += placement.labelled[other] != visit
            size = _reach(placement, other, size, visit)
            other = next_adjacent(tree, cluster, other)
        for entry in range(
            near.start[cluster], min(near.start[cluster] + 6, near.start[cluster + 1])
        ):
            size = _reach(placement, near.cluster[entry], size, visit)
        wanted = min(len(ranks_of(graph, cluster)), CANDIDATES_A_CLUSTER)
        if done == free and nodes + cuts <= NODES and candidates + wanted <= CANDIDATES:
            placement.labelled[cluster], placement.node_of[cluster] = visit, free
            free, nodes, candidates = free + 1, nodes + cuts, candidates + wanted
        done += 1
    return free, nodes, size


@inlined
def _node_of(tree: Rooted, placement: Placement, cluster: int, visit: int) -> int:
    """The node that holds a cluster: climb to a labelled one, and label the way."""
    top = cluster
    while placement.labelled[top] != visit:
        top = tree.parent[top]
    while cluster != top:
        placement.labelled[cluster], placement.node_of[cluster] = visit, placement.node_of[top]
        cluster = tree.parent[cluster]
    return int(placement.node_of[top])


@subroutine
def label_pieces(graph: Graph, tree: Rooted, placement: Placement, free: int, visit: int) -> float:
    """Number the pieces by their top clusters. Returns the neighbourhood's cost above its floor."""
    nodes, total = free, 0.0
    if placement.labelled[ROOT] != visit:
        placement.labelled[ROOT], placement.node_of[ROOT] = visit, nodes
        nodes += 1
    for node in range(free):
        cluster = placement.around[node]
        vertex = tree.vertex[cluster]
        total += graph.vertex_cost[vertex] - _cheapest_vertex(graph, cluster)
        other = first_adjacent(tree, cluster)
        while other >= 0:
            is_new_piece = other != tree.parent[cluster] and placement.labelled[other] != visit
            if is_new_piece:
                placement.labelled[other], placement.node_of[other] = visit, nodes
                nodes += 1
            if is_new_piece or other == tree.parent[cluster]:
                total += cost(graph, vertex, tree.vertex[other]) - graph.cheapest
            other = next_adjacent(tree, cluster, other)
    return total


@inlined
def _cheapest_vertex(graph: Graph, cluster: int) -> float:
    least = np.inf
    for rank in ranks_of(graph, cluster):
        least = min(least, graph.vertex_cost[graph.members[rank]])
    return least


@inlined
def scale_for(total: float) -> float:
    """A power of two that brings `total` under FAR: integers stay exact, and all that is
    clipped at FAR is dearer than the whole neighbourhood is now."""
    return 2.0 ** math.floor(math.log2(FAR / 2 / total))


@inlined
def _scaled(value: float, scale: float) -> int:
    return int(min(value * scale, FAR))


@subroutine
def fill_candidates(
    graph: Graph,
    tree: Rooted,
    placement: Placement,
    neighbourhood: Neighbourhood,
    free: int,
    nodes: int,
    guide: Ints,
    scale: float,
    rng: Ints,
) -> None:
    """Give each node its candidates, and price the edges between free candidates.

    A large cluster offers its current vertex, the guide's, and a random sample.
    """
    candidate = 0
    for node in range(free):
        cluster = placement.around[node]
        members = graph.members[graph.member_start[cluster] : graph.member_start[cluster + 1]]
        floor = _cheapest_vertex(graph, cluster)
        for rank in range(min(len(members), CANDIDATES_A_CLUSTER)):
            if len(members) <= CANDIDATES_A_CLUSTER:
                vertex = members[rank]
            elif rank < 2:
                vertex = guide[cluster] if rank else tree.vertex[cluster]
            else:
                vertex = members[below(rng, len(members))]
            placement.vertex[candidate] = vertex
            neighbourhood.candidate_cost[candidate] = _scaled(
                graph.vertex_cost[vertex] - floor, scale
            )
            if vertex == tree.vertex[cluster]:
                neighbourhood.choice[node] = candidate
            if vertex == guide[cluster]:
                neighbourhood.guide[node] = candidate
            candidate += 1
        neighbourhood.candidate_start[node + 1] = candidate
    for node in range(free, nodes):
        neighbourhood.choice[node], neighbourhood.candidate_cost[candidate] = candidate, 0
        candidate += 1
        neighbourhood.candidate_start[node + 1] = candidate
    for row in range(candidate):
        for column in range(row + 1):
            value = FAR
            if row < neighbourhood.candidate_start[free]:
                exact = cost(graph, placement.vertex[row], placement.vertex[column])
                value = _scaled(exact - graph.cheapest, scale)
            neighbourhood.distance[unsigned(row * candidate + column)] = value
            neighbourhood.distance[unsigned(column * candidate + row)] = value


@subroutine
def price_pieces(
    graph: Graph,
    near: Neighbours,
    tree: Rooted,
    placement: Placement,
    neighbourhood: Neighbourhood,
    free: int,
    nodes: int,
    size: int,
    scale: float,
    visit: int,
) -> None:
    """The cheapest edge found from each candidate to each piece, and where it ends."""
    candidates = neighbourhood.candidate_start[nodes]
    for rank in range(size if nodes > free else 0):
        cluster = placement.around[rank]
        node = _node_of(tree, placement, cluster, visit)
        adjacent = first_adjacent(tree, cluster) if node < free else -1
        entry = near.start[cluster]
        while adjacent >= 0 or entry < near.start[cluster + 1]:
            if adjacent >= 0:
                other, adjacent = adjacent, next_adjacent(tree, cluster, adjacent)
            else:
                other, entry = near.cluster[entry], entry + 1
            piece = _node_of(tree, placement, other, visit)
            if piece < free or piece == node:
                continue
            piece_candidate = neighbourhood.candidate_start[piece]
            for candidate in range(
                neighbourhood.candidate_start[node], neighbourhood.candidate_start[node + 1]
            ):
                vertex = placement.vertex[candidate] if node < free else tree.vertex[cluster]
                value = _scaled(cost(graph, tree.vertex[other], vertex) - graph.cheapest, scale)
                if value < neighbourhood.distance[candidate * candidates + piece_candidate]:
                    neighbourhood.distance[candidate * candidates + piece_candidate] = value
                    neighbourhood.distance[piece_candidate * candidates + candidate] = value
                    placement.anchor[candidate, piece] = other
                    placement.anchor[piece_candidate, node] = cluster


@inlined
def _end(
    placement: Placement, neighbourhood: Neighbourhood, free: int, node: int, other: int
) -> int:
    """The cluster at `node`'s end of its edge to `other`."""
    return int(
        placement.around[node]
        if node < free
        else placement.anchor[neighbourhood.choice[other], node]
    )


@subroutine
def commit(
    graph: Graph,
    tree: Rooted,
    placement: Placement,
    neighbourhood: Neighbourhood,
    free: int,
    nodes: int,
    before: float,
) -> float:
    """Adopt the neighbourhood's solution unless it is dearer at exact costs. Returns the gain."""
    after = 0.0
    for node in range(nodes):
        if node < free:
            after += graph.vertex_cost[placement.vertex[neighbourhood.choice[node]]]
            after -= _cheapest_vertex(graph, placement.around[node])
        if node:
            above = neighbourhood.parent[node]
            u = tree.vertex[_end(placement, neighbourhood, free, node, above)]
            v = tree.vertex[_end(placement, neighbourhood, free, above, node)]
            u = placement.vertex[neighbourhood.choice[node]] if node < free else u
            v = placement.vertex[neighbourhood.choice[above]] if above < free else v
            after += cost(graph, u, v) - graph.cheapest
    if after > before:
        return 0.0

    for node in range(free):
        cluster = placement.around[node]
        tree.vertex[cluster] = placement.vertex[neighbourhood.choice[node]]
        cut(tree, cluster)
        while tree.first_child[cluster] >= 0:
            cut(tree, tree.first_child[cluster])
    # Turn the neighbourhood's tree towards the old root, whose piece is by far the deepest.
    node, below_it = placement.node_of[ROOT], -1
    while node >= 0:
        above = neighbourhood.parent[node] if node else -1
        neighbourhood.parent[node] = below_it
        node, below_it = above, node
    for node in range(nodes):
        above = neighbourhood.parent[node]
        if above >= 0:
            hang(
                tree,
                _end(placement, neighbourhood, free, node, above),
                _end(placement, neighbourhood, free, above, node),
            )
    return before - after
