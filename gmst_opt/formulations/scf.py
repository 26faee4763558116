"""Single-commodity flow: the source sends one unit to every chosen node."""

import pyomo.environ as pyo

from gmst_opt.formulations.base import ArcLists, Model, stoppable, total


def size(network: ArcLists) -> int:
    return len(network.arcs)


def connect(model: Model, network: ArcLists) -> None:
    def conserved(m: Model, node: int) -> Model:
        return (
            total(m.flow, network.entering[node]) - total(m.flow, network.leaving[node])
            == m.y[node]
        )

    def capacity(m: Model, arc: int) -> Model:
        return m.flow[arc] <= len(network.groups) * m.x[arc]

    def least_flow(m: Model, arc: int) -> Model:
        return m.flow[arc] >= m.x[arc]

    model.flow = pyo.Var(network.arcs, domain=pyo.NonNegativeReals)
    model.conserved = pyo.Constraint(network.nodes, rule=stoppable(network, conserved))
    model.capacity = pyo.Constraint(network.arcs, rule=stoppable(network, capacity))
    model.least_flow = pyo.Constraint(network.arcs, rule=stoppable(network, least_flow))


def assign(model: Model, network: ArcLists, taken: list[int]) -> None:
    below = [0] * len(network.group_of)
    for arc in reversed(taken):
        model.flow[arc].value = below[network.head[arc]] + 1
        below[network.tail[arc]] += model.flow[arc].value
