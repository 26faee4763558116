"""Simulated annealing of single vertices, for instances whose clusters are not local.

With random costs or overlapping clusters, a cluster's next vertex may belong anywhere in the
tree, and no window holds both places.
"""

import math

from gmst_opt.arrays import Flags, Ints
from gmst_opt.graph.costs import Graph, ranks_of
from gmst_opt.graph.jit import inner_loop
from gmst_opt.graph.random import below, exponential
from gmst_opt.heuristics.incremental import Incremental, insert, insertion_cost, load, remove


@inner_loop
def melt(
    graph: Graph,
    state: Incremental,
    vertices: Ints,
    hottest: float,
    coldest: float,
    visits: int,
    rng: Ints,
    stop: Flags,
) -> None:
    """Each visit draws a cluster's vertex by its Boltzmann weight. Leaves the best in `vertices`."""
    load(graph, state, vertices)
    change = lowest = 0.0
    for visit in range(visits):
        if stop[0]:
            return
        cluster = visit % len(vertices)
        temperature = hottest + (coldest - hottest) * visit / visits
        chosen = current = state.vertex[cluster]
        removal = remove(graph, state, cluster)
        least, step = temperature * math.log(exponential(rng)), 0.0
        for rank in ranks_of(graph, cluster):
            vertex = graph.members[rank]
            if vertex != current:
                offer = removal + insertion_cost(graph, state, vertex)
                noisy = offer + temperature * math.log(exponential(rng))
                if noisy < least:
                    least, step, chosen = noisy, offer, vertex
        if chosen != current:
            insert(graph, state, cluster, chosen)
            change += step
            if change < lowest:
                lowest = change
                for place in range(len(vertices)):
                    vertices[place] = state.vertex[place]
