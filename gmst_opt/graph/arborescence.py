"""Translate between trees of the instance and solutions of the directed problem."""

from collections import defaultdict

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Arcs, Digraph
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.tree import Tree, priced_tree


def arcs_of_tree(digraph: Digraph, tree: Tree) -> Ints:
    """The tree as one arc a group, listed outwards from the source."""
    arcs, vertex = digraph.arcs, digraph.vertex
    in_tree, is_auxiliary = np.isin(vertex, tree.vertices), vertex < 0
    usable = in_tree | (is_auxiliary & ~np.isin(arcs.group_of, arcs.group_of[in_tree]))
    # A node that picks the root vertex is of use only while its arc into the tree is there.
    is_start = is_auxiliary & ~np.isin(arcs.group_of, arcs.group_of[~is_auxiliary])
    is_start[:-1] &= ~arcs.is_terminal[arcs.group_of[:-1]]
    usable[is_start] = False
    usable[arcs.tail[is_start[arcs.tail] & in_tree[arcs.head]]] = True
    usable[digraph.source] = True
    base = len(vertex)
    keys = np.concatenate([tree.edges @ np.array([base, 1]), tree.edges @ np.array([1, base])])
    is_edge = np.isin(vertex[arcs.tail].astype(np.int64) * base + vertex[arcs.head], keys)
    is_edge |= is_auxiliary[arcs.tail] | is_auxiliary[arcs.head]
    # Under at-least-one, the source feeds a cluster's terminal only if no vertex of the tree does.
    is_served = np.zeros(len(vertex), np.bool_)
    is_served[arcs.head[in_tree[arcs.tail] & is_auxiliary[arcs.head]]] = True
    is_edge &= ~(is_served[arcs.head] & (arcs.tail == digraph.source))
    return outwards(arcs, is_edge & usable[arcs.tail] & usable[arcs.head])


def outwards(arcs: Arcs, allowed: Flags) -> Ints:
    """Breadth-first from the source along allowed arcs, entering each group at most once."""
    leaving = defaultdict(list)
    for arc in np.flatnonzero(allowed).tolist():
        leaving[int(arcs.tail[arc])].append(arc)
    nodes, entered, taken = [len(arcs.group_of) - 1], set(), []
    for node in nodes:
        for arc in leaving[node]:
            if (group := int(arcs.group_of[arcs.head[arc]])) not in entered:
                entered.add(group)
                taken.append(arc)
                nodes.append(int(arcs.head[arc]))
    return np.array(taken, np.int64)


def tree_of_arcs(problem: Problem, digraph: Digraph, x: Floats) -> Tree | None:
    """The tree that a whole-numbered x describes; None if it does not reach every group."""
    taken = outwards(digraph.arcs, x > 0.5)
    if len(taken) < len(digraph.arcs.is_terminal):
        return None
    ends = digraph.vertex[np.column_stack([digraph.arcs.tail[taken], digraph.arcs.head[taken]])]
    return priced_tree(problem, ends[ends[:, 1] >= 0, 1], ends[ends.min(axis=1) >= 0])
