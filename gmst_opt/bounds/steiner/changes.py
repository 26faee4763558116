"""Apply what tests have found, and take a tree of the smaller instance back."""

from dataclasses import dataclass, replace

import numpy as np

from gmst_opt.bounds.steiner.degrees import merged_chains, unmerged
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.connectivity import components
from gmst_opt.problem.problem import JUNCTION, Problem


@dataclass(frozen=True)
class Change:
    """What is left of an instance. The old edge `part[i]` belongs to the new edge `whole[i]`."""

    problem: Problem
    origin: Ints  # an old vertex that each new one stands for
    part: Ints
    whole: Ints
    # Old vertices that have merged have one leader. A tree that holds any gets their inner edges.
    leader: Ints
    inner: Ints


def shortened(problem: Problem, merges: bool = True) -> Change:
    """Without the junctions that have no edge; with `merges`, nor dead ends and chains."""
    ends, cost = problem.listed_edges()
    every = np.arange(len(cost))
    return with_edges(problem, ends, cost, every, every, merges)


def contracted(
    problem: Problem, deleted: Flags, fixed: Flags, implied: Flags | None = None
) -> Change:
    """The ends of each fixed edge become one terminal. Those of an `implied` edge, of which a tree
    holds both or neither, become one vertex. So do those of a free edge, if they cost nothing
    themselves. None of these is a site with rivals."""
    (ends, cost), n, k = problem.listed_edges(), problem.num_vertices, problem.num_clusters
    own, cluster_of = problem.vertex_costs, problem.cluster_of
    is_free = problem.are_terminals() | ((cluster_of == JUNCTION) & (own == 0))
    paid = fixed if implied is None else fixed | implied
    joins = paid | ((cost == 0) & is_free[ends[:, 0]] & is_free[ends[:, 1]])
    leader = components(n, ends[joins])
    # A merged site keeps the last of its clusters, or else gets a new one.
    label = np.full(n, JUNCTION)
    np.maximum.at(label, leader, cluster_of)
    terminals = np.unique(leader[ends[fixed, 0]])
    news = terminals[label[terminals] == JUNCTION]
    label[news] = k + np.arange(len(news))
    skips, sites = problem.skip_costs_at(np.arange(k + len(news))), np.flatnonzero(label >= 0)
    skips[label[sites]] = np.bincount(leader, np.append(skips, 0.0)[cluster_of], n)[sites]
    skips[label[terminals]] = np.inf
    is_used = np.bincount(label + 1, minlength=k + 1)[1:] > 0
    sums = np.bincount(leader, own, n) + np.bincount(leader[ends[paid, 0]], cost[paid], n)
    merged = replace(
        problem,
        cluster_of=np.append(np.cumsum(is_used) - 1, JUNCTION)[label].astype(np.int32),
        vertex_costs=sums.astype(float),
        skip_costs=skips[is_used],
    )
    pairs = leader[ends]
    kept = np.flatnonzero(~deleted & (pairs[:, 0] != pairs[:, 1]))
    change = with_edges(merged, pairs[kept], cost[kept], kept, np.arange(len(kept)))
    return replace(change, leader=leader, inner=np.flatnonzero(joins))


def with_terminals(problem: Problem, vertices: Ints, deleted: Flags | None = None) -> Change:
    """Each junction among these becomes a cluster, and each single site's becomes compulsory."""
    cluster_of, (ends, cost) = problem.cluster_of.copy(), problem.listed_edges()
    junctions = vertices[cluster_of[vertices] == JUNCTION]
    cluster_of[junctions] = problem.num_clusters + np.arange(len(junctions))
    skips = problem.skip_costs_at(np.arange(problem.num_clusters + len(junctions)))
    skips[cluster_of[vertices]] = np.inf
    kept = np.arange(len(cost)) if deleted is None else np.flatnonzero(~deleted)
    changed = replace(problem, cluster_of=cluster_of, skip_costs=skips)
    return with_edges(changed, ends[kept], cost[kept], kept, np.arange(len(kept)))


def replaced(problem: Problem, deleted: Flags, junctions: Ints, pairs: Ints) -> Change:
    """Each pair of deleted edges, which meet at its junction, becomes one new edge.

    The junction may be an optional site. It is then left out, and the new edges repay that.
    """
    (ends, cost), kept = problem.listed_edges(), np.flatnonzero(~deleted)
    far_ends = ends[pairs].sum(axis=2) - junctions[:, None]
    skips = np.append(problem.skip_costs, 0.0)[problem.cluster_of[junctions]]
    sums = np.maximum(cost[pairs].sum(axis=1) + problem.vertex_costs[junctions] - skips, 0.0)
    whole = np.append(np.arange(len(kept)), len(kept) + np.arange(len(pairs)).repeat(2))
    new_ends, new_cost = np.vstack([ends[kept], far_ends]), np.append(cost[kept], sums)
    return with_edges(problem, new_ends, new_cost, np.append(kept, pairs), whole)


def with_edges(
    problem: Problem, ends: Ints, cost: Floats, part: Ints, whole: Ints, merges: bool = True
) -> Change:
    """The sites, and then the junctions that still have an edge. `whole` names the given edges."""
    own, is_junction = problem.vertex_costs, problem.cluster_of == JUNCTION
    chains = merged_chains(ends, cost, own, is_junction) if merges else unmerged(ends, cost)
    left = np.flatnonzero(chains.is_left)
    has_edge = np.bincount(chains.ends[left].ravel(), minlength=len(own)) > 0
    origin = np.append(np.flatnonzero(~is_junction), np.flatnonzero(is_junction & has_edge))
    position = np.full(len(own), -1, np.int32)
    position[origin] = np.arange(len(origin))
    u, v = position[chains.ends[left]].T
    pairs = np.column_stack([np.minimum(u, v), np.maximum(u, v)])
    best = _cheapest_of_parallel(pairs, chains.cost[left])
    number = np.full(len(cost), -1)
    number[left[best]] = np.arange(len(best))
    smaller = replace(
        problem,
        coordinates=None,
        cluster_of=problem.cluster_of[origin],
        vertex_costs=own[origin],
        edges=pairs[best],
        edge_costs=chains.cost[left[best]],
    )
    whole = number[chains.leader[whole]]
    return Change(
        smaller, origin, part[whole >= 0], whole[whole >= 0], np.arange(len(own)), part[:0]
    )


def _cheapest_of_parallel(pairs: Ints, cost: Floats) -> Ints:
    """One edge for each pair, in the order of the pairs."""
    keys = pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1]
    order = np.argsort(keys, kind="stable")
    is_first = np.diff(keys[order], prepend=-1) > 0
    group = np.cumsum(is_first) - 1
    least = np.minimum.reduceat(cost[order], np.flatnonzero(is_first))
    cheapest = np.flatnonzero(cost[order] == least[group])
    return order[cheapest[np.diff(group[cheapest], prepend=-1) > 0]]
