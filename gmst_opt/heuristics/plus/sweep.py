"""Large neighbourhood search: move a neighbourhood over the whole tree."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.graph.costs import Graph, cost, ranks_of
from gmst_opt.graph.neighbours import Neighbours
from gmst_opt.heuristics.plus.contraction import (
    commit,
    fill_candidates,
    label_pieces,
    price_pieces,
    scale_for,
    select,
)
from gmst_opt.heuristics.plus.neighbourhood import (
    Neighbourhood,
    Placement,
    new_neighbourhood,
    new_placement,
)
from gmst_opt.heuristics.plus.perturbation import Scratch, new_scratch, search
from gmst_opt.heuristics.plus.rooted import Rooted, first_adjacent, new_rooted, next_adjacent, plant
from gmst_opt.runtime.jit import inlined, kernel
from gmst_opt.runtime.random import shuffle


class Effort(NamedTuple):
    perturbations: int  # for each free cluster of a neighbourhood
    strength: int
    inner: float  # the share of a neighbourhood's clusters, from its centre, that it settles


class Workspace(NamedTuple):
    tree: Rooted
    placement: Placement
    neighbourhood: Neighbourhood
    scratch: Scratch
    waiting: Flags
    centres: Ints


def new_workspace(clusters: int) -> Workspace:
    waiting, centres = np.empty(clusters, np.bool_), np.empty(clusters, np.int32)
    return Workspace(
        new_rooted(clusters),
        new_placement(clusters),
        new_neighbourhood(),
        new_scratch(),
        waiting,
        centres,
    )


@inlined
def _settle_hub(graph: Graph, tree: Rooted, cluster: int) -> None:
    """A cluster with too many tree edges for a neighbourhood takes the best vertex for them."""
    least = np.inf
    for rank in ranks_of(graph, cluster):
        vertex = graph.members[rank]
        total, other = graph.vertex_cost[vertex], first_adjacent(tree, cluster)
        while other >= 0:
            total += cost(graph, vertex, tree.vertex[other])
            other = next_adjacent(tree, cluster, other)
        if total < least:
            least, tree.vertex[cluster] = total, vertex


@kernel
def sweep(
    graph: Graph,
    near: Neighbours,
    space: Workspace,
    effort: Effort,
    vertices: Ints,
    parent: Ints,
    guide: Ints,
    guided: bool,
    rng: Ints,
    stop: Flags,
) -> bool:
    """Search neighbourhoods until each cluster has been well inside one. The cost never rises.

    A guided sweep is path relinking: its perturbations copy the guide's vertices.
    Returns whether `space.tree` ends with other vertices than it began with.
    """
    tree, placement, neighbourhood, scratch, waiting, centres = space
    plant(tree, vertices, parent)
    for cluster in range(len(centres)):
        placement.seen[cluster] = placement.labelled[cluster] = 0
        waiting[cluster], centres[cluster] = True, cluster
    shuffle(rng, centres)
    for visit in range(1, len(centres) + 1):
        centre = centres[visit - 1]
        if stop[0]:
            break
        if not waiting[centre] or (guided and tree.vertex[centre] == guide[centre]):
            continue
        free, nodes, size = select(graph, near, tree, placement, centre, visit)
        if free == 0:
            _settle_hub(graph, tree, centre)
            continue
        before = label_pieces(graph, tree, placement, free, visit)
        if before > 1e-290:
            scale = scale_for(before)
            fill_candidates(graph, tree, placement, neighbourhood, free, nodes, guide, scale, rng)
            price_pieces(
                graph, near, tree, placement, neighbourhood, free, nodes, size, scale, visit
            )
            perturbations = effort.perturbations * free
            search(neighbourhood, scratch, free, nodes, perturbations, effort.strength, guided, rng)
            commit(graph, tree, placement, neighbourhood, free, nodes, before)
        for node in range(free if free == len(centres) else int(effort.inner * free)):
            waiting[placement.around[node]] = False
    changed = False
    for cluster in range(len(centres)):
        changed |= tree.vertex[cluster] != vertices[cluster]
    return changed
