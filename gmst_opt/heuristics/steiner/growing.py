"""The shortest path heuristic with prizes: a path earns those of the sites that it passes."""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.heap import drop_stale, pop, push
from gmst_opt.runtime.jit import kernel, wide


def grown_vertices(start: Ints, end: Ints, lengths: Floats, is_served: Flags, root: int) -> Ints:
    """From the root, join the nearest site that is to be served, again and again.

    `lengths` are those of the arcs that leave each vertex. None is negative.
    """
    n, room = len(is_served), 2 * len(lengths) + 1
    distance, previous = np.full(n, np.inf), np.full(n, -1)
    is_held = np.zeros(n, np.bool_)
    heap = np.empty(room + n), np.empty(room + n, np.int64)
    _grow(start, end, lengths, is_served, root, distance, previous, is_held, *heap)
    return np.flatnonzero(is_held)


@kernel
def _grow(
    start: Ints,
    end: Ints,
    lengths: Floats,
    is_served: Flags,
    root: int,
    distance: Floats,
    previous: Ints,
    is_held: Flags,
    keys: Floats,
    items: Ints,
) -> None:
    """One search, whose labels fall as the tree grows."""
    distance[root], is_held[root] = 0.0, True
    waiting = push(keys, items, wide(0), 0.0, root)
    while waiting:
        reached, u, waiting = pop(keys, items, waiting)
        if reached != distance[u]:
            continue
        if is_served[u] and not is_held[u]:
            while not is_held[u]:
                distance[u], is_held[u] = 0.0, True
                waiting, u = push(keys, items, waiting, 0.0, u), previous[u]
            continue
        if waiting + len(lengths) // 2 + len(distance) >= len(keys):
            waiting = drop_stale(keys, items, waiting, distance)
        for entry in range(start[u], start[u + 1]):
            v, offer = wide(end[entry]), reached + lengths[entry]
            if offer < distance[v]:
                distance[v], previous[v] = offer, u
                waiting = push(keys, items, waiting, offer, v)
