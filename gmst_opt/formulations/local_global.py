"""Pop's local-global model: a global spanning tree over the groups, realised by local arcs.

The global tree is described by Martin's polytope: for every choice of root, its edges can be
directed so that each other group has exactly one parent.
"""

from collections import defaultdict

import pyomo.environ as pyo

from gmst_opt.formulations.base import ArcLists, Model, stoppable, total


def size(network: ArcLists) -> int:
    return len(_pairs(network)) * (2 * len(network.groups) + 3)


def connect(model: Model, network: ArcLists) -> None:
    pairs, groups = _pairs(network), range(network.source_group + 1)
    neighbours = _neighbours(pairs)

    def local(m: Model, a: int, b: int) -> Model:
        return m.joined[a, b] == total(
            m.x, network.between.get((a, b), []) + network.between.get((b, a), [])
        )

    def one_parent(m: Model, root: int, group: int) -> Model:
        if not neighbours[group]:
            return pyo.Constraint.Skip  # no arc enters it, so the base model is infeasible
        return total(m.parent, ((root, group, other) for other in neighbours[group])) == int(
            group != root
        )

    def directed(m: Model, root: int, a: int, b: int) -> Model:
        return m.parent[root, a, b] + m.parent[root, b, a] == m.joined[a, b]

    both_ways = pairs + [(b, a) for a, b in pairs]
    model.joined = pyo.Var(pairs, domain=pyo.Binary)
    model.parent = pyo.Var(groups, both_ways, domain=pyo.NonNegativeReals, dense=False)
    model.local = pyo.Constraint(pairs, rule=stoppable(network, local))
    model.directed = pyo.Constraint(groups, pairs, rule=stoppable(network, directed))
    model.one_parent = pyo.Constraint(groups, groups, rule=stoppable(network, one_parent))


def assign(model: Model, network: ArcLists, taken: list[int]) -> None:
    parent_of = {child: parent for parent, child in map(network.groups_of, taken)}
    for child, parent in parent_of.items():
        model.joined[min(child, parent), max(child, parent)].value = 1
    for root in range(network.source_group + 1):
        on_path, group = set(), root
        while group in parent_of:
            on_path.add(group)
            group = parent_of[group]
        for child, parent in parent_of.items():
            upwards = (parent, child) if child in on_path else (child, parent)
            model.parent[root, *upwards].value = 1


def _pairs(network: ArcLists) -> list[tuple[int, int]]:
    return sorted({(min(pair), max(pair)) for pair in network.between})


def _neighbours(pairs: list[tuple[int, int]]) -> dict[int, list[int]]:
    neighbours = defaultdict(list)
    for a, b in pairs:
        neighbours[a].append(b)
        neighbours[b].append(a)
    return neighbours
