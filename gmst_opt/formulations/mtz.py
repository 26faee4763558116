"""Miller-Tucker-Zemlin: each group is deeper in the tree than its parent."""

import pyomo.environ as pyo

from gmst_opt.formulations.base import ArcLists, Model, stoppable, total


def size(network: ArcLists) -> int:
    return len(network.groups)


def connect(model: Model, network: ArcLists) -> None:
    deepest, between = len(network.groups) - 1, network.between
    model.depth = pyo.Var(network.groups, bounds=(0, deepest))

    def deeper(m: Model, parent: int, child: int) -> Model:
        down, up = total(m.x, between[parent, child]), total(m.x, between.get((child, parent), ()))
        # The term for the opposite arcs is the lifting of Desrochers and Laporte.
        return (
            m.depth[parent] - m.depth[child] + (deepest + 1) * down + (deepest - 1) * up <= deepest
        )

    pairs = [pair for pair in between if pair[0] != network.source_group]
    model.deeper = pyo.Constraint(pairs, rule=stoppable(network, deeper))


def assign(model: Model, network: ArcLists, taken: list[int]) -> None:
    for parent, child in map(network.groups_of, taken):
        if parent != network.source_group:
            model.depth[child].value = model.depth[parent].value + 1
