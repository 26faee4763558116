"""A rooted tree over the clusters, whose edges change in constant time."""

from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.runtime.jit import inlined


class Rooted(NamedTuple):
    """Children form doubly linked lists; -1 stands for none."""

    vertex: Ints
    parent: Ints
    first_child: Ints
    next_sibling: Ints
    previous_sibling: Ints


def new_rooted(clusters: int) -> Rooted:
    return Rooted(*np.zeros((5, clusters), np.int32))


@inlined
def plant(tree: Rooted, vertices: Ints, parent: Ints) -> None:
    for cluster in range(len(parent)):
        tree.vertex[cluster] = vertices[cluster]
        tree.parent[cluster] = tree.first_child[cluster] = -1
    for cluster in range(len(parent)):
        link(tree, cluster, parent[cluster])


@inlined
def link(tree: Rooted, child: int, parent: int) -> None:
    if parent >= 0:
        following = tree.first_child[parent]
        tree.parent[child], tree.first_child[parent] = parent, child
        tree.previous_sibling[child], tree.next_sibling[child] = -1, following
        if following >= 0:
            tree.previous_sibling[following] = child


@inlined
def cut(tree: Rooted, child: int) -> None:
    if tree.parent[child] >= 0:
        previous, following = tree.previous_sibling[child], tree.next_sibling[child]
        if previous >= 0:
            tree.next_sibling[previous] = following
        else:
            tree.first_child[tree.parent[child]] = following
        if following >= 0:
            tree.previous_sibling[following] = previous
        tree.parent[child] = -1


@inlined
def hang(tree: Rooted, cluster: int, parent: int) -> None:
    """Make `cluster` the top of its piece, and hang it under `parent`. O(its depth)."""
    while cluster >= 0:
        above = tree.parent[cluster]
        cut(tree, cluster)
        link(tree, cluster, parent)
        cluster, parent = above, cluster


@inlined
def first_adjacent(tree: Rooted, cluster: int) -> int:
    """With `next_adjacent`, walks a cluster's parent and then its children; -1 ends the walk."""
    return int(tree.parent[cluster] if tree.parent[cluster] >= 0 else tree.first_child[cluster])


@inlined
def next_adjacent(tree: Rooted, cluster: int, last: int) -> int:
    return int(
        tree.first_child[cluster] if last == tree.parent[cluster] else tree.next_sibling[last]
    )
