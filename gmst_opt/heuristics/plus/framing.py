"""Cut a window out of the tree, and put its solution back."""

import math

import numpy as np

from gmst_opt.arrays import Ints
from gmst_opt.graph.costs import Graph, cost, ranks_of
from gmst_opt.graph.jit import inlined, inner_loop, unsigned
from gmst_opt.graph.neighbours import Neighbours
from gmst_opt.graph.random import below
from gmst_opt.heuristics.plus.rooted import Rooted, cut, first_adjacent, hang, next_adjacent
from gmst_opt.heuristics.plus.window import FAR, NODES, SLOTS, SLOTS_A_CLUSTER, Frame, Window

# How many clusters around a window are searched for edges that rejoin its pieces.
REGION = 200
ROOT = 0


@inlined
def _reach(frame: Frame, cluster: int, size: int, visit: int) -> int:
    if frame.seen[cluster] == visit:
        return size
    frame.seen[cluster], frame.region[size] = visit, cluster
    return size + 1


@inner_loop
def select(
    graph: Graph, near: Neighbours, tree: Rooted, frame: Frame, centre: int, visit: int
) -> tuple[int, int, int]:
    """Free clusters outwards from the centre while they fit. Returns free, nodes, region size.

    Every tree edge at a free cluster is cut, and each cut makes one more node.
    """
    size, done, free, nodes, slots = _reach(frame, centre, 0, visit), 0, 0, 1, 0
    while done < size and (done == free or size < REGION):
        cluster, cuts = frame.region[done], 0
        other = first_adjacent(tree, cluster)
        while other >= 0:
            cuts += frame.labelled[other] != visit
            size = _reach(frame, other, size, visit)
            other = next_adjacent(tree, cluster, other)
        for entry in range(
            near.start[cluster], min(near.start[cluster] + 6, near.start[cluster + 1])
        ):
            size = _reach(frame, near.cluster[entry], size, visit)
        wanted = min(len(ranks_of(graph, cluster)), SLOTS_A_CLUSTER)
        if done == free and nodes + cuts <= NODES and slots + wanted <= SLOTS:
            frame.labelled[cluster], frame.node_of[cluster] = visit, free
            free, nodes, slots = free + 1, nodes + cuts, slots + wanted
        done += 1
    return free, nodes, size


@inlined
def _node_of(tree: Rooted, frame: Frame, cluster: int, visit: int) -> int:
    """The node that holds a cluster: climb to a labelled one, and label the way."""
    top = cluster
    while frame.labelled[top] != visit:
        top = tree.parent[top]
    while cluster != top:
        frame.labelled[cluster], frame.node_of[cluster] = visit, frame.node_of[top]
        cluster = tree.parent[cluster]
    return int(frame.node_of[top])


@inner_loop
def label_pieces(graph: Graph, tree: Rooted, frame: Frame, free: int, visit: int) -> float:
    """Number the pieces by their top clusters. Returns what the window costs above its floor."""
    nodes, total = free, 0.0
    if frame.labelled[ROOT] != visit:
        frame.labelled[ROOT], frame.node_of[ROOT] = visit, nodes
        nodes += 1
    for node in range(free):
        cluster = frame.region[node]
        vertex = tree.vertex[cluster]
        total += graph.vertex_cost[vertex] - _cheapest_vertex(graph, cluster)
        other = first_adjacent(tree, cluster)
        while other >= 0:
            is_new_piece = other != tree.parent[cluster] and frame.labelled[other] != visit
            if is_new_piece:
                frame.labelled[other], frame.node_of[other] = visit, nodes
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
    clipped at FAR is dearer than the whole window is now."""
    return 2.0 ** math.floor(math.log2(FAR / 2 / total))


@inlined
def _scaled(value: float, scale: float) -> int:
    return int(min(value * scale, FAR))


@inner_loop
def fill_slots(
    graph: Graph,
    tree: Rooted,
    frame: Frame,
    window: Window,
    free: int,
    nodes: int,
    guide: Ints,
    scale: float,
    rng: Ints,
) -> None:
    """Give each node its slots, and price the edges between free slots.

    A large cluster offers its current vertex, the guide's, and a random sample.
    """
    slot = 0
    for node in range(free):
        cluster = frame.region[node]
        members = graph.members[graph.member_start[cluster] : graph.member_start[cluster + 1]]
        floor = _cheapest_vertex(graph, cluster)
        for rank in range(min(len(members), SLOTS_A_CLUSTER)):
            if len(members) <= SLOTS_A_CLUSTER:
                vertex = members[rank]
            elif rank < 2:
                vertex = guide[cluster] if rank else tree.vertex[cluster]
            else:
                vertex = members[below(rng, len(members))]
            frame.vertex[slot] = vertex
            window.slot_cost[slot] = _scaled(graph.vertex_cost[vertex] - floor, scale)
            if vertex == tree.vertex[cluster]:
                window.choice[node] = slot
            if vertex == guide[cluster]:
                window.guide[node] = slot
            slot += 1
        window.slot_start[node + 1] = slot
    for node in range(free, nodes):
        window.choice[node], window.slot_cost[slot] = slot, 0
        slot += 1
        window.slot_start[node + 1] = slot
    for row in range(slot):
        for column in range(row + 1):
            value = FAR
            if row < window.slot_start[free]:
                exact = cost(graph, frame.vertex[row], frame.vertex[column])
                value = _scaled(exact - graph.cheapest, scale)
            window.distance[unsigned(row * slot + column)] = value
            window.distance[unsigned(column * slot + row)] = value


@inner_loop
def price_pieces(
    graph: Graph,
    near: Neighbours,
    tree: Rooted,
    frame: Frame,
    window: Window,
    free: int,
    nodes: int,
    size: int,
    scale: float,
    visit: int,
) -> None:
    """The cheapest edge found from each slot to each piece, and where it ends."""
    slots = window.slot_start[nodes]
    for rank in range(size if nodes > free else 0):
        cluster = frame.region[rank]
        node = _node_of(tree, frame, cluster, visit)
        adjacent = first_adjacent(tree, cluster) if node < free else -1
        entry = near.start[cluster]
        while adjacent >= 0 or entry < near.start[cluster + 1]:
            if adjacent >= 0:
                other, adjacent = adjacent, next_adjacent(tree, cluster, adjacent)
            else:
                other, entry = near.cluster[entry], entry + 1
            piece = _node_of(tree, frame, other, visit)
            if piece < free or piece == node:
                continue
            piece_slot = window.slot_start[piece]
            for slot in range(window.slot_start[node], window.slot_start[node + 1]):
                vertex = frame.vertex[slot] if node < free else tree.vertex[cluster]
                value = _scaled(cost(graph, tree.vertex[other], vertex) - graph.cheapest, scale)
                if value < window.distance[slot * slots + piece_slot]:
                    window.distance[slot * slots + piece_slot] = value
                    window.distance[piece_slot * slots + slot] = value
                    frame.anchor[slot, piece], frame.anchor[piece_slot, node] = other, cluster


@inlined
def _end(frame: Frame, window: Window, free: int, node: int, other: int) -> int:
    """The cluster at `node`'s end of its edge to `other`."""
    return int(frame.region[node] if node < free else frame.anchor[window.choice[other], node])


@inner_loop
def commit(
    graph: Graph,
    tree: Rooted,
    frame: Frame,
    window: Window,
    free: int,
    nodes: int,
    before: float,
) -> float:
    """Adopt the window's solution unless it is dearer at exact costs. Returns the gain."""
    after = 0.0
    for node in range(nodes):
        if node < free:
            after += graph.vertex_cost[frame.vertex[window.choice[node]]]
            after -= _cheapest_vertex(graph, frame.region[node])
        if node:
            above = window.parent[node]
            u = tree.vertex[_end(frame, window, free, node, above)]
            v = tree.vertex[_end(frame, window, free, above, node)]
            u = frame.vertex[window.choice[node]] if node < free else u
            v = frame.vertex[window.choice[above]] if above < free else v
            after += cost(graph, u, v) - graph.cheapest
    if after > before:
        return 0.0

    for node in range(free):
        cluster = frame.region[node]
        tree.vertex[cluster] = frame.vertex[window.choice[node]]
        cut(tree, cluster)
        while tree.first_child[cluster] >= 0:
            cut(tree, tree.first_child[cluster])
    # Turn the window's tree towards the old root, whose piece is by far the deepest.
    node, below_it = frame.node_of[ROOT], -1
    while node >= 0:
        above = window.parent[node] if node else -1
        window.parent[node] = below_it
        node, below_it = above, node
    for node in range(nodes):
        above = window.parent[node]
        if above >= 0:
            hang(
                tree, _end(frame, window, free, node, above), _end(frame, window, free, above, node)
            )
    return before - after
