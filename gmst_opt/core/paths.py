"""Shortest paths by scipy, for code that needs only a few and so would not gain by compiling."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints


class Paths(NamedTuple):
    length: Floats  # infinite where no path leads
    parent: Ints  # negative there, and at a source
    source: Ints  # the nearest one

    def edges_to(self, ends: Ints) -> Ints:
        """Each vertex on the paths to some ends, in order, and its parent."""
        parent, is_held = self.parent.tolist(), [False] * len(self.parent)
        for vertex in ends.tolist():
            while parent[vertex] >= 0 and not is_held[vertex]:
                is_held[vertex], vertex = True, parent[vertex]
        below = np.flatnonzero(is_held)
        return np.column_stack([below, self.parent[below]])


def shortest_paths(
    count: int, edges: Ints, lengths: Floats, sources: Ints, directed: bool = False
) -> Paths:
    """From the nearest source to each vertex. The edges are distinct. A negative length is 0."""
    from scipy.sparse import csgraph, csr_array  # slow to import

    ends = tuple(edges.T.astype(np.int32))
    graph = csr_array((np.maximum(lengths, 0.0), ends), shape=(count, count))
    return Paths(*csgraph.dijkstra(graph, directed, sources, True, min_only=True))
