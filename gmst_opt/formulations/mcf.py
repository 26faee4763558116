"""Multi-commodity flow: the source sends one unit of its own to each cluster."""

import pyomo.environ as pyo

from gmst_opt.formulations import mtz
from gmst_opt.formulations.base import ArcLists, Model, stoppable, total


def size(network: ArcLists) -> int:
    return len(network.terminals) * len(network.arcs)


def connect(model: Model, network: ArcLists) -> None:
    def conserved(m: Model, terminal: int, node: int) -> Model:
        arriving = total(m.flow, ((terminal, arc) for arc in network.entering[node]))
        departing = total(m.flow, ((terminal, arc) for arc in network.leaving[node]))
        return arriving - departing == (m.y[node] if network.group_of[node] == terminal else 0)

    def capacity(m: Model, terminal: int, arc: int) -> Model:
        return m.flow[terminal, arc] <= m.x[arc]

    terminals = network.terminals
    model.flow = pyo.Var(terminals, network.arcs, domain=pyo.NonNegativeReals, dense=False)
    linked = [node for node in network.nodes if network.entering[node] or network.leaving[node]]
    model.conserved = pyo.Constraint(terminals, linked, rule=stoppable(network, conserved))
    model.capacity = pyo.Constraint(terminals, network.arcs, rule=stoppable(network, capacity))
    if len(terminals) < len(network.groups):
        mtz.connect(model, network)  # junctions have no commodity, and could form a stray cycle


def assign(model: Model, network: ArcLists, taken: list[int]) -> None:
    arc_into = {network.groups_of(arc)[1]: arc for arc in taken}
    for terminal in network.terminals:
        group = terminal
        while group != network.source_group:
            model.flow[terminal, arc_into[group]].value = 1
            group = network.groups_of(arc_into[group])[0]
    if len(network.terminals) < len(network.groups):
        mtz.assign(model, network, taken)
