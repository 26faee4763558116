"""A tree that the user gives a solver to begin from."""

import math
from collections.abc import Collection, Hashable, Mapping

import numpy as np

from gmst_opt.api.result import Result
from gmst_opt.core.choices import ALGORITHMS
from gmst_opt.core.constraints import Constraints
from gmst_opt.core.editing import Contradiction, edited
from gmst_opt.core.errors import InputError, InvalidTreeError, StartError
from gmst_opt.core.instance import InstanceData
from gmst_opt.core.tree import Tree, positions_in, priced_tree, verify_structure
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.io.recorded import tree_on

Start = Result | Collection[Hashable]


def is_switch(warm_start: object) -> bool:
    """Whether it only says if the heuristic runs, and is no tree."""
    return warm_start is None or isinstance(warm_start, int | np.bool_)


def starting_tree(
    instance: InstanceData, start: Start, variant: str, constraints: Constraints
) -> Tree | None:
    """None for a result without a tree."""
    try:
        if isinstance(start, Result):
            tree = None if start.cost is None else tree_on(instance, start, variant)
        else:
            tree = _spanned(instance, start, variant, constraints)
        if tree is not None:
            verify_structure(instance, tree.vertices, tree.edges, variant, constraints)
    except InvalidTreeError as fault:
        raise StartError(f"the start is not a tree of this instance: {fault}") from None
    return tree


def _spanned(
    instance: InstanceData, labels: Start, variant: str, constraints: Constraints
) -> Tree | None:
    """The cheapest tree on these vertices. None if the constraints contradict each other."""
    if isinstance(labels, str | bytes | Mapping) or not isinstance(labels, Collection):
        hint = "; name a heuristic as algorithm=" if str(labels) in ALGORITHMS else ""
        raise InputError(f"a start must be a Result or a list of vertices, not {labels!r}{hint}")
    if len(labels) == 0:
        raise InvalidTreeError("it has no vertices")
    vertices = positions_in(instance, list(labels))
    try:
        edit = edited(instance, constraints, variant == "at-least-one")
    except Contradiction:
        return None
    plain = spanning_tree(instance, graph_of(instance), np.unique(vertices))
    position, edges = edit.vertices_of(plain).astype(np.int32), plain.edges
    # Vertices that break a constraint are left to the caller, who will name it.
    if position[0] >= 0 and np.isin(constraints.links, vertices).all():
        tree = spanning_tree(edit.instance, graph_of(edit.instance), position)
        if tree.cost == math.inf:
            raise InvalidTreeError("the edges that are allowed do not join its vertices")
        edges = edit.original(tree.vertices, tree.edges)[1]
    return priced_tree(instance, vertices, edges, constraints)
