"""Forests among a few edges, in plain Python.

Every command verifies a tree here, and loading scipy's graphs would add 0.2 s to its start.
"""

import numpy as np

from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.problem.problem import are_among


def forest_among(edges: Ints) -> tuple[Flags, dict[int, int]]:
    """The edges that close no cycle with those before them, and for each of their ends the lowest
    vertex of its piece."""
    leader = {vertex: vertex for vertex in np.unique(edges).tolist()}

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    joins = []
    for u, v in edges.tolist():
        first, second = find(u), find(v)
        if first < second:
            leader[second] = first
        else:
            leader[first] = second
        joins.append(first != second)
    return np.array(joins, np.bool_), {vertex: find(vertex) for vertex in leader}


def with_links(edges: Ints, links: Ints) -> Ints:
    """A tree with some links put in, for those of its last edges that then close a cycle."""
    if are_among(edges, links).sum() == len(links):
        return edges
    edges = np.vstack([links, edges])
    return np.asarray(edges[forest_among(edges)[0]])
