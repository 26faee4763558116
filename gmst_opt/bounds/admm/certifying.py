"""Heights as the potentials of a certificate, on a skeleton whose sites are all forks."""

import numpy as np

from gmst_opt.bounds.admm.columns import Columns
from gmst_opt.bounds.proof_log import Pricing, Terms
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.prepared import Prepared


def terms_of(prepared: Prepared) -> Terms:
    problem = prepared.problem
    n, k = problem.num_vertices, problem.num_clusters
    if prepared.at_least_one:
        return Terms(np.arange(3 * n + k + 1), 1.0, np.zeros(n + k + 1))
    junctions = int((problem.cluster_of < 0).sum())
    return Terms(np.arange(n), 1.0, np.pad(problem.floors[1][:-1], (0, junctions)))


def pricing_of(
    prepared: Prepared, vertex: Ints, columns: Columns, heights: Floats, least: Floats, grid: float
) -> Pricing:
    """`vertex` is that of each fork, and `least` each cluster's part of the bound."""
    n, k = prepared.problem.num_vertices, prepared.problem.num_clusters
    first = n * prepared.at_least_one  # the group of the first cluster
    claimed = np.zeros(len(terms_of(prepared).floors))
    claimed[first : first + k] = least * grid
    potentials: list[tuple[int, Ints, Ints | Floats]] = []
    for cluster in np.flatnonzero(columns.of >= 0).tolist():
        forks = columns.forks[columns.start[cluster] : columns.start[cluster + 1]]
        values = heights[columns.of[cluster], forks].astype(np.int64)
        nodes, values = vertex[forks[values > 0]], values[values > 0]
        if prepared.at_least_one:  # the cluster's terminal stands above, and each start at its root
            is_root = prepared.problem.cluster_of[nodes] == prepared.root
            nodes = np.concatenate([nodes, [2 * n + 1 + cluster], 2 * n + 1 + k + nodes[is_root]])
            values = np.concatenate([values, [values.max(initial=0)], values[is_root]])
        potentials.append((first + cluster, nodes, values))
    if prepared.at_least_one:
        claimed[n + prepared.root], claimed[-1] = 0.0, least[prepared.root] * grid
    return Pricing(potentials, grid, claimed)
