"""All reductions of a graph with junctions, for as long as they gain."""

import numpy as np

from gmst_opt.bounds.reductions.presolve import Presolved, can_presolve, presolved
from gmst_opt.bounds.reductions.terminals import contracted
from gmst_opt.core.arrays import Ints
from gmst_opt.core.instance import InstanceData, are_single, listed_edges

# Another round follows one that removes this share of the edges.
WORTH_REPEATING = 0.01
NO_EDGES = np.empty((0, 2), np.int32)


def reductions(
    instance: InstanceData, at_least_one: bool, kept: Ints | None = None
) -> tuple[list[Presolved], Ints]:
    """Each applies to what the one before leaves. Also returns what is left of the vertices of a
    tree with the edges `kept`; terminals are then not merged, which could spoil that tree."""
    first, held = presolved(instance, at_least_one, NO_EDGES if kept is None else kept)
    steps, before = [first], np.inf
    while kept is None and can_presolve(left := steps[-1].instance) and are_single(left).sum() > 1:
        if (count := len(listed_edges(left)[1])) > (1 - WORTH_REPEATING) * before:
            break
        steps.append(contracted(left, at_least_one))
        if can_presolve(left := steps[-1].instance) and len(listed_edges(left)[1]) < count:
            steps.append(presolved(left, at_least_one, NO_EDGES)[0])
        before = count
    return steps, held
