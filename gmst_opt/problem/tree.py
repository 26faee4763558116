"""A tree, its exact cost, and how close two real costs must be to count as a tie."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.problem.problem import Problem

# With real costs, two trees count as equally cheap within this share of the size of their terms.
COST_TOLERANCE = 1e-9
# A term counts as at most this many small ones, so a huge cost that trees share widens nothing.
WIDEST_TERM = 1e5
# Sums of doubles cannot be told apart within this share of their terms.
PRECISION = 1e-13


class Tree(NamedTuple):
    """Vertex positions, the pairs of positions that are joined, and the total cost.

    `size` is the sum of the terms without their signs, which prizes cannot cancel. A tree that is
    cheaper by no more than `tolerance` counts as a tie.
    """

    vertices: Ints
    edges: Ints
    cost: float
    size: float = 0.0
    tolerance: float = 0.0


def priced_tree(
    problem: Problem, vertices: Ints, edges: Ints, edge_costs: Floats | None = None
) -> Tree:
    """The tree at its exact cost, which is infinite if it uses a missing edge.

    `edge_costs` take the place of the problem's own.
    """
    links = problem.costs(edges) if edge_costs is None else edge_costs
    sites, clusters = _cluster_terms(problem, vertices, problem.skipped_clusters(vertices))
    terms = np.concatenate([links, sites]).tolist()
    cost, size = math.fsum(terms), math.fsum(map(abs, terms))
    if not math.isfinite(cost):
        return Tree(vertices, edges, cost, size)
    if problem.is_integral:
        return Tree(vertices, edges, int(cost) if abs(cost) < 2**53 else sum(map(int, terms)), size)
    cheapest_edge, cheapest_site = problem.floors
    above = np.append(links - cheapest_edge, sites - cheapest_site[clusters])
    sizes = np.abs(terms)
    small = min(_small(values, PRECISION * size) for values in (sizes, above, np.abs([cost])))
    small = min(small, problem.small_term)
    counted = float(np.minimum(sizes, WIDEST_TERM * small).sum())
    return Tree(vertices, edges, cost, size, max(COST_TOLERANCE * counted, PRECISION * size))


def _cluster_terms(problem: Problem, vertices: Ints, skipped: Ints) -> tuple[Floats, Ints]:
    """The costs of some vertices and of leaving out some clusters, and the cluster of each."""
    costs = np.append(problem.vertex_costs[vertices], problem.skip_costs[skipped])
    return costs, np.append(problem.cluster_of[vertices], skipped)


def keeping_tolerance(derived: Problem, problem: Problem) -> Problem:
    """`derived`, such that it and all that is made from it keep within the problem's tolerance.

    Merged edges would count as fewer and larger terms, and free ones would lower the cheapest edge.
    Both widen it. So the derived problem gets a value that the small terms of any tree of the
    original must reach.
    """
    if problem.is_integral:
        return derived
    # Edges between coordinates are not merged, and their cheapest counts as 0 anyway.
    links = np.zeros(0) if problem.edge_costs is None else problem.edge_costs
    optional = problem.optional_clusters()
    sites, clusters = _cluster_terms(problem, np.arange(problem.num_vertices), optional)
    fewest_edges = max(problem.num_clusters - len(optional) - 1, 0)
    if len(problem.shared):  # one site may serve them all
        fewest_edges = 0
    cheapest_edge, cheapest_site = problem.floors
    # No tree is smaller than its cheapest edges, or than any of its terms. So none counts a value
    # under this.
    least_size = np.sort(np.abs(links))[:fewest_edges].sum()
    noise = PRECISION * np.maximum(np.abs(np.append(links, sites)), least_size)
    small = problem.small_term
    for of_links, of_sites in (
        (np.abs(links), np.abs(sites)),
        (links - cheapest_edge, sites - cheapest_site[clusters]),
    ):
        values = np.append(of_links, of_sites)
        values = np.sort(values[values > noise])
        counted = fewest_edges - int((of_links <= PRECISION * np.abs(links).sum()).sum())
        if len(values):
            small = min(small, float(values[min(max(counted - 1, 0) // 4, len(values) - 1)]))
    return replace(derived, small_term=small)


def _small(values: Floats, noise: float) -> float:
    """The lower quartile of those above the noise."""
    values = np.sort(values[values > noise])
    return float(values[(len(values) - 1) // 4]) if len(values) else math.inf


def cheapest(*trees: Tree | None) -> Tree | None:
    return min(filter(None, trees), key=lambda tree: tree.cost, default=None)


def ignorable(tree: Tree) -> float:
    """How much cheaper a tree with real costs may be that a proof passes over. It is a part of the
    tolerance, since that of the best tree may yet fall."""
    return tree.tolerance / 4
