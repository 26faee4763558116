"""The test of a tree against the restrictions, and the shortest ways from the supply."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.costs import adjacency
from gmst_opt.graph.network import distances_from
from gmst_opt.problem.problem import Problem, Reach, Restrictions, are_among

# Among more points, listing every edge takes too long, and the straight way counts.
MOST_LISTED_POINTS = 500


class Ways(NamedTuple):
    least: Floats  # no tree reaches a vertex by a shorter way
    edges: Ints  # those along such ways


def keeps(restrictions: Restrictions, edges: Ints) -> bool:
    degree = np.bincount(edges.ravel(), minlength=len(restrictions.most_links))
    has_fixed = are_among(edges, restrictions.fixed).sum() == len(restrictions.fixed)
    if not has_fixed or (degree > restrictions.most_links).any():
        return False
    return restrictions.reach is None or not len(hubs_too_far(restrictions.reach, edges))


def hubs_too_far(reach: Reach, edges: Ints) -> Ints:
    ends = np.unique(edges)
    return np.asarray(ends[reach.is_hub[ends] & (reach_along(edges, reach)[ends] > reach.most)])


def shortest_ways(problem: Problem, reach: Reach) -> Ways:
    count = problem.num_vertices
    if problem.edges is None and count > MOST_LISTED_POINTS:
        return _straight_ways(problem, reach)
    edges = problem.listed_edges()[0]
    least, lengths = reach_along(edges, reach), reach.lengths.costs(edges)
    near, far = np.sort(least[edges]).T
    return Ways(least, edges[(near + lengths <= far) & (far < np.inf)])


def reach_along(edges: Ints, reach: Reach) -> Floats:
    """Each vertex's length from the supply along these edges."""
    lists = adjacency(len(reach.is_hub), edges, reach.lengths.costs(edges))
    return distances_from(*lists, reach.sources, np.zeros(len(reach.sources)))


def _straight_ways(problem: Problem, reach: Reach) -> Ways:
    every = np.arange(problem.num_vertices)
    least, nearest = np.full(len(every), np.inf), np.zeros_like(every)
    for source in reach.sources:
        lengths = reach.lengths.costs(np.column_stack([every, np.full_like(every, source)]))
        nearest[lengths < least] = source
        least = np.minimum(least, lengths)
    if problem.metric == "nint":  # rounded to the nearest, a detour can be the shorter way
        least[:] = 0.0
    return Ways(least, np.column_stack([nearest, every])[nearest != every])
