"""Two rules that bound a subproblem. They ignore the solutions that cost more than the cutoff."""

import math
from typing import NamedTuple

import numpy as np

from gmst_opt.certificates.directed import CheckedArcs, Directed
from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import InputError

Potentials = dict[int, tuple[Ints, Ints]]
"""For some groups, nodes and their potentials. All others are zero."""
UNBOUNDED = 2**61


class Pricing(NamedTuple):
    """Every solution on `arcs` costs at least `bound` plus the `excess` of its arcs."""

    arcs: CheckedArcs
    bound: float
    excess: Ints
    path: Ints  # the least excess from the source to each node
    least: list[int]
    shortfall: int  # of `bound`, below the one that the certificate claims
    potentials: Potentials


def price(
    directed: Directed, arcs: CheckedArcs, potentials: Potentials, claimed: Ints, cutoff: int
) -> Pricing:
    """On the path from the source to group T's node t, T's potential p rises by p(t) - p(source).
    So adding p(t), and taking off p(source) and every rise, makes no solution dearer. Each group
    then pays at least its least arc. An arc goes if it and a path to it cost more than is left."""
    reduced, group, bound = arcs.cost.copy(), directed.group_of[arcs.head], 0
    for target, (nodes, values) in potentials.items():
        p = dense(directed, nodes, values)
        at_head = p[arcs.head]
        reduced += at_head * (group == target) - np.maximum(at_head - p[arcs.tail], 0)
        bound -= int(p[directed.source])
    least = claimed.copy()
    np.minimum.at(least, group, reduced)
    bound += sum(least.tolist())
    excess, slack = reduced - least[group], max(cutoff - bound, -1)
    if slack >= UNBOUNDED:
        raise InputError("its cutoff is too far above a bound for 64 bits")
    arcs, excess = arcs.where(excess <= slack), excess[excess <= slack]
    path = np.full(len(directed.group_of), slack + 1)
    path[directed.source], before = 0, None
    while before is None or (path < before).any():  # Bellman and Ford
        before = path.copy()
        np.minimum.at(path, arcs.head, path[arcs.tail] + excess)
    kept = path[arcs.tail] + excess <= slack
    shortfall = sum(claimed.tolist()) - sum(least.tolist())
    return Pricing(
        arcs.where(kept), bound, excess[kept], path, least.tolist(), shortfall, potentials
    )


def dense(directed: Directed, nodes: Ints, values: Ints) -> Ints:
    dense = np.zeros(len(directed.group_of), np.int64)
    dense[nodes] = values
    return dense


def span(directed: Directed, arcs: CheckedArcs) -> float:
    """With one node left in each group, the vertices are known. Kruskal finds their best tree."""
    nodes = np.unique(arcs.head)
    if len(np.unique(directed.group_of[nodes])) < len(nodes):
        raise InputError("it spans a subproblem whose vertices are not all decided")
    leader = {vertex: vertex for vertex in nodes[nodes < directed.source].tolist()}
    total, pieces = sum(directed.vertex_costs[list(leader)].tolist()), len(leader)
    served = set(directed.problem.cluster_of[list(leader)].tolist())
    total += sum(cost for cluster, cost in directed.skip_costs.items() if cluster not in served)
    inside = np.isin(directed.ends, nodes).all(axis=1)
    for cost, ends in sorted(
        zip(directed.edge_costs[inside].tolist(), directed.ends[inside].tolist(), strict=True)
    ):
        for side in 0, 1:
            while leader[ends[side]] != ends[side]:
                leader[ends[side]] = ends[side] = leader[leader[ends[side]]]
        if ends[0] != ends[1]:
            leader[ends[0]], total, pieces = ends[1], total + cost, pieces - 1
    return total if pieces == 1 else math.inf
