"""Seeded random instances."""

import numpy as np

from gmst_opt.api.instance import Instance
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.checks import require_choice, require_number
from gmst_opt.core.choices import KINDS
from gmst_opt.graph.clustering import centre_clusters
from gmst_opt.project.assembly import assemble, with_numbered_clusters

DEAREST_EDGE = 1000
SPARSE_DEGREE = 16


def generate(kind: str, *, vertices: int, clusters: int, seed: int = 0) -> Instance:
    """A random instance with integer costs, which always has a tree.

    Args:
        kind: `euclidean` has uniform points in a square, clustered around centres. `overlapping`
            deals the same points to the clusters regardless of where they lie. `random` is a
            complete graph with costs uniform from 1 to 1000. `sparse` has such costs on about 16
            random edges a vertex, among them one feasible tree.
        vertices: their number.
        clusters: their number.
        seed: the same one gives the same instance.

    Returns:
        The instance.

    Examples:
        >>> generate("euclidean", vertices=50, clusters=10).num_clusters
        10
    """
    require_choice("kind", kind, KINDS)
    require_number("vertices", vertices, 1, limits.VERTICES, whole=True)
    require_number("clusters", clusters, 1, vertices, whole=True)
    require_number("seed", seed, 0, whole=True)
    draw, name = np.random.default_rng(seed), f"{kind}-{vertices}-{clusters}-{seed}"
    labels = np.arange(vertices) % clusters + 1
    if kind in ("euclidean", "overlapping"):
        xy = draw.integers(0, max(1000, 50 * int(vertices**0.5)), (vertices, 2))
        project = assemble(name, range(1, vertices + 1), labels, None, xy.astype(float), "nint")
        if kind == "euclidean":
            project = with_numbered_clusters(project, centre_clusters(project.graph, clusters))
        return Instance(project)
    if kind == "random":
        limits.require_at_most(vertices, limits.MATRIX_VERTICES, "vertices with random costs")
        ends: Ints = np.column_stack(np.triu_indices(vertices, 1))
    else:
        ends = _sparse_edges(vertices, clusters, draw)
    ends = ends[labels[ends[:, 0]] != labels[ends[:, 1]]]
    costs = draw.integers(1, DEAREST_EDGE + 1, len(ends)).astype(np.float64)
    return Instance(assemble(name, range(vertices), labels, edges=(ends, costs)))


def _sparse_edges(vertices: int, clusters: int, draw: np.random.Generator) -> Ints:
    sizes = np.bincount(np.arange(vertices) % clusters)
    planted = draw.permutation(np.arange(clusters) + clusters * draw.integers(sizes))
    tree = np.column_stack([planted[1:], planted[draw.integers(np.arange(1, clusters))]])
    ends = np.concatenate([tree, draw.integers(0, vertices, (vertices * SPARSE_DEGREE // 2, 2))])
    return np.column_stack(
        np.divmod(np.unique(ends.min(axis=1) * vertices + ends.max(axis=1)), vertices)
    )
