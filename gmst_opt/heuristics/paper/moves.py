"""The paper's local search and path relinking. Both swap one cluster's vertex at a time."""

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.costs import Graph, ranks_of
from gmst_opt.heuristics.incremental import (
    ROUNDING,
    Incremental,
    insert,
    insertion_cost,
    load,
    remove,
    total_cost,
)
from gmst_opt.runtime.jit import kernel, wide
from gmst_opt.runtime.random import shuffle


@kernel
def local_search(
    graph: Graph, state: Incremental, vertices: Ints, order: Ints, rng: Ints, stop: Flags
) -> None:
    """Give each cluster in a random order its best vertex, until k visits in a row gain nothing."""
    load(graph, state, vertices)
    shuffle(rng, order)
    visit = fruitless = 0
    while fruitless < len(order) and not stop[0]:
        cluster = wide(order[visit % len(order)])
        visit, fruitless = visit + 1, fruitless + 1
        removal = remove(graph, state, cluster)
        best, least = vertices[cluster], -ROUNDING * (abs(removal) + abs(graph.cheapest))
        for rank in ranks_of(graph, cluster):
            if graph.members[rank] != vertices[cluster]:
                change = removal + insertion_cost(graph, state, graph.members[rank])
                if change < least:
                    best, least = graph.members[rank], change
        if best != vertices[cluster]:
            insert(graph, state, cluster, best)
            vertices[cluster], fruitless = best, 0


@kernel
def walk(
    graph: Graph,
    state: Incremental,
    base: Ints,
    guide: Ints,
    path: Ints,
    costs: Floats,
    stop: Flags,
) -> int:
    """Turn `base` into `guide`, taking the best swap at each step.

    `path` comes with the clusters that differ, and leaves in the order they were swapped, with
    the cost after each swap in `costs`. Returns the number of solutions met between the two.
    """
    load(graph, state, base)
    for step in range(len(path) - 1):
        best, least = step, np.inf
        for at in range(step, len(path)):
            if stop[0]:
                return step
            change = remove(graph, state, path[at]) + insertion_cost(graph, state, guide[path[at]])
            if change < least:
                best, least = at, change
        path[step], path[best] = path[best], path[step]
        remove(graph, state, path[step])
        insert(graph, state, path[step], guide[path[step]])
        costs[step] = total_cost(graph, state)
    return max(len(path) - 1, 0)
