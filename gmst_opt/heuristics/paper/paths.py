"""Construction C4: a shortest path through the clusters in a given order."""

import itertools

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import Graph, cost, ranks_of
from gmst_opt.runtime.jit import kernel, subroutine, wide
from gmst_opt.runtime.random import below, uniform

# Each row is a move: the clusters at the offsets (a, b, c) go to (b, c, a).
SWAPS_OF_TWO = np.array([(0, far, far) for far in range(1, 6)])
SWAPS_OF_THREE = np.array([(0, *others) for others in itertools.permutations(range(1, 4), 2)])


def shortest_path(graph: Graph, nearest: Ints, alpha: float, rng: Ints, stop: Flags) -> Ints:
    clusters = len(nearest)
    order, vertices = np.empty(clusters, np.int64), np.empty(clusters, np.int32)
    ahead, behind, trial = np.empty((3, len(graph.members)))
    _draw_order(nearest, alpha / 2, order, np.zeros(clusters, np.bool_), rng)
    for moves in SWAPS_OF_TWO, SWAPS_OF_THREE:
        _improve_order(graph, order, moves, ahead, behind, trial, stop)
    _follow(graph, order, behind, vertices)
    return vertices


@kernel
def _draw_order(nearest: Ints, skip: float, order: Ints, taken: Flags, rng: Ints) -> None:
    """Go on to the nearest cluster not yet taken, passing over each with probability `skip`."""
    current = below(rng, len(order))
    for position in range(len(order)):
        order[position], taken[current] = current, True
        for cluster in nearest[order[position]]:
            if not taken[cluster]:
                current = cluster
                if uniform(rng) >= skip:
                    break


@subroutine
def _extend(
    graph: Graph, order: Ints, previous: int, position: int, known: Floats, label: Floats
) -> None:
    """Label a cluster's vertices with the shortest path that ends there, coming from `previous`."""
    for rank in ranks_of(graph, order[position]):
        vertex, least = graph.members[rank], 0.0
        if 0 <= previous < len(order):
            least = np.inf
            for before in ranks_of(graph, order[previous]):
                least = min(least, known[before] + cost(graph, graph.members[before], vertex))
        label[rank] = least + graph.vertex_cost[vertex]


@subroutine
def _length(
    graph: Graph, order: Ints, first: int, last: int, ahead: Floats, behind: Floats, trial: Floats
) -> float:
    """The shortest path, given labels that are right before `first` and after `last`."""
    end = min(last + 1, len(order) - 1)
    for position in range(first, end + 1):
        _extend(graph, order, position - 1, position, ahead if position == first else trial, trial)
    least = np.inf
    for rank in ranks_of(graph, order[end]):
        onward = behind[rank] - graph.vertex_cost[graph.members[rank]] if end > last else 0.0
        least = min(least, trial[rank] + onward)
    return least


@kernel
def _improve_order(
    graph: Graph,
    order: Ints,
    moves: Ints,
    ahead: Floats,
    behind: Floats,
    trial: Floats,
    stop: Flags,
) -> None:
    """One pass along the order, keeping each move that shortens the path."""
    count = len(order)
    for position in range(count - 1, -1, -1):
        _extend(graph, order, position + 1, position, behind, behind)
    length = _length(graph, order, wide(0), wide(0), ahead, behind, trial)
    for a in range(count):
        for move in range(len(moves)):
            b, c = a + moves[move, 1], a + moves[move, 2]
            last = max(b, c)
            if last >= count or stop[0]:
                continue
            old = order[a], order[b], order[c]
            order[b], order[c], order[a] = old[0], old[0] if b == c else old[1], old[2]
            shorter = _length(graph, order, a, last, ahead, behind, trial)
            if shorter < length:
                length = shorter
                for position in range(last, a - 1, -1):
                    _extend(graph, order, position + 1, position, behind, behind)
            else:
                order[a], order[b], order[c] = old
        _extend(graph, order, a - 1, a, ahead, ahead)
    for position in range(count - 1, -1, -1):
        _extend(graph, order, position + 1, position, behind, behind)


@kernel
def _follow(graph: Graph, order: Ints, behind: Floats, vertices: Ints) -> None:
    previous = -1
    for cluster in order:
        least = np.inf
        for rank in ranks_of(graph, cluster):
            step = cost(graph, previous, graph.members[rank]) if previous >= 0 else 0.0
            if step + behind[rank] < least:
                least, vertices[cluster] = step + behind[rank], graph.members[rank]
        previous = vertices[cluster]
