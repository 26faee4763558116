"""Seeded graphs with junctions, and their optima by enumeration. No code of the package solves."""

import numba
import numpy as np
from scipy.spatial import Delaunay

import gmst_opt
from tests.oracles import Small, problem_of

COST_KINDS = ("lengths", "ties", "zeros", "real", "noisy")


def seeded_case(seed):
    """A thinned triangulation. Seeds vary the costs, the share of terminals, the junctions' costs,
    the sites that block paths, and the terminals that hang on dear edges."""
    draw = np.random.default_rng(seed)
    optional, terminals = int(draw.integers(6, 14)), int(draw.integers(2, 12))
    points = draw.random((optional + terminals, 2))
    triangles = np.sort(Delaunay(points).simplices)
    pairs = np.unique(triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=0)
    pairs = pairs[draw.random(len(pairs)) < draw.uniform(0.6, 1.0)]
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    costs = {
        "lengths": np.ceil(100 * lengths),
        "ties": draw.integers(1, 4, len(pairs)),
        "zeros": draw.integers(0, 6, len(pairs)),
        "real": np.floor(8 * lengths + draw.random(len(pairs))) / 8,
        "noisy": np.ceil(100 * lengths * draw.uniform(0.3, 2, len(pairs))),
    }[COST_KINDS[seed % 5]].astype(float)
    clusters = [*range(terminals), *[None] * optional]
    if draw.random() < 0.4:
        for at in range(terminals, terminals + int(draw.integers(2, 6))):
            clusters[at] = terminals + (at - terminals) // 3
    if draw.random() < 0.4:  # which makes trees branch at junctions
        costs += np.ceil(costs.mean() * draw.uniform(0.3, 3)) * (pairs < terminals).sum(axis=1)
    own = np.ceil(draw.random(len(points)) * costs.mean()) * (draw.random(len(points)) < 0.4)
    edges = [(u, v, cost) for (u, v), cost in zip(pairs.tolist(), costs.tolist(), strict=True)]
    return Small(clusters, edges, (own * (draw.random() < 0.3)).tolist())


def seeded_prizes(seed, has_root=True):
    """Such a graph, with most of its clusters and junctions as sites that may be left out."""
    case, draw = seeded_case(seed), np.random.default_rng([seed, 1])
    kept = np.sort(draw.permutation(len(case.clusters))[:13]).tolist()
    edges = [(kept.index(u), kept.index(v), c) for u, v, c in case.edges if {u, v} <= {*kept}]
    share = draw.choice([0.2, 0.5, 1])
    clusters = [case.clusters[v] for v in kept]
    clusters = [
        100 + at if label is None and (at == 0 or draw.random() < share) else label
        for at, label in enumerate(clusters)
    ]
    usual = np.mean([cost for *_, cost in case.edges]) * draw.choice([0.7, 1.5, 3])
    step = 1 / 8 if COST_KINDS[seed % 5] == "real" else 1
    labels = sorted(set(clusters) - {None})
    compulsory = draw.permutation(labels)[: draw.choice([1, 1, 2, 3]) * has_root]
    skips = {c: step * round(draw.random() * usual / step) for c in labels if c not in compulsory}
    return Small(clusters, edges, [case.vertex_costs[v] for v in kept], skips)


def enumerated_optimum(instance, at_least_one):
    """Over every set of the vertices that a tree can do without; infinite if none fits."""
    if isinstance(instance, gmst_opt.Instance):
        instance = problem_of(instance)
    cluster_of = instance.cluster_of.astype(np.int64)
    sizes = np.bincount(cluster_of + 1)
    skips = instance.skip_costs.copy()
    is_optional = np.append(skips < np.inf, True)[cluster_of]
    optional = np.flatnonzero(is_optional | (sizes[cluster_of + 1] > 1))
    order = np.argsort(instance.edge_costs)
    edges, costs = instance.edges[order].astype(np.int64), instance.edge_costs[order]
    own = instance.vertex_costs.copy()
    return _enumerate(cluster_of, skips, optional, edges, costs, own, at_least_one)


@numba.njit
def _enumerate(cluster_of, skips, optional, edges, costs, own, at_least_one):
    best, n, count = np.inf, len(own), len(skips)
    is_in, leader, sites = np.ones(n, np.bool_), np.arange(n), np.zeros(count + 1, np.int64)
    for subset in range(1 << len(optional)):
        for bit in range(len(optional)):
            is_in[optional[bit]] = subset >> bit & 1
        sites[:] = 0
        total, pieces = 0.0, 0
        for vertex in range(n):
            leader[vertex] = vertex
            if is_in[vertex]:
                sites[cluster_of[vertex]] += 1
                total, pieces = total + own[vertex], pieces + 1
        for cluster in range(count):
            total += 0.0 if sites[cluster] else skips[cluster]
        if total == np.inf or (sites[:count].max() > 1 and not at_least_one):
            continue
        for edge in range(len(costs)):
            u, v = edges[edge, 0], edges[edge, 1]
            if is_in[u] and is_in[v]:
                while leader[u] != u:
                    u = leader[u]
                while leader[v] != v:
                    v = leader[v]
                if u != v:
                    leader[u] = v
                    total, pieces = total + costs[edge], pieces - 1
        if pieces <= 1:
            best = min(best, total)
    return best
