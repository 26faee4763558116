"""Reductions of a graph with junctions, as for the Steiner tree problem.

A *terminal* is a cluster of one vertex. Every test speaks of one optimal tree: of those with the
fewest vertices, one whose edges come first in Kruskal's order. So whatever tests find on one graph
may be applied at once.

Walks pass only vertices that any tree may add, and pay their costs. The sites of larger clusters
are never replaced or contracted. With real costs, a test needs a margin that exceeds the rounding
of its sums.
"""
