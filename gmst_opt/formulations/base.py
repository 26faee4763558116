"""What all formulations share: x picks one arc into each group, and y is the node it enters."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.graph.digraph import Digraph
from gmst_opt.runtime.run import NEVER, raise_if_stopped

Model = Any  # Pyomo adds components as attributes, which no static type describes


class ArcLists:
    """A digraph in plain lists, for Pyomo's rules. The source forms the last group."""

    def __init__(self, digraph: Digraph, stop: Flags = NEVER) -> None:
        arcs = digraph.arcs
        self.digraph, self.stop = digraph, stop
        self.tail: list[int] = arcs.tail.tolist()
        self.head: list[int] = arcs.head.tolist()
        self.group_of: list[int] = arcs.group_of.tolist()
        self.arcs = range(len(self.tail))
        self.nodes = range(digraph.source)
        self.groups = range(len(arcs.is_terminal))
        self.source, self.source_group = digraph.source, len(self.groups)
        self.terminals = [group for group in self.groups if arcs.is_terminal[group]]
        self.members = [range(*arcs.node_start[group : group + 2]) for group in self.groups]
        self.entering = [range(*arcs.in_start[node : node + 2]) for node in self.nodes]

    @cached_property
    def leaving(self) -> list[list[int]]:
        leaving: list[list[int]] = [[] for _ in self.group_of]
        for arc in self.arcs:
            leaving[self.tail[arc]].append(arc)
        return leaving

    @cached_property
    def between(self) -> dict[tuple[int, int], list[int]]:
        """The arcs from one group to another."""
        between = defaultdict(list)
        for arc in self.arcs:
            between[self.groups_of(arc)].append(arc)
        return dict(between)

    def groups_of(self, arc: int) -> tuple[int, int]:
        return self.group_of[self.tail[arc]], self.group_of[self.head[arc]]


def total(variables: Any, indices: Iterable[Any]) -> Any:
    """The sum of some of a Var's members. Even an empty one is an expression, not a number."""
    return LinearExpression([variables[index] for index in indices])


def stoppable(network: ArcLists, rule: Callable[..., Any]) -> Callable[..., Any]:
    """The rule of a constraint with many rows, which gives up once the run has stopped."""

    def checked(model: Model, *index: int) -> Any:
        raise_if_stopped(network.stop)
        return rule(model, *index)

    return checked


def base_model(network: ArcLists) -> Model:
    digraph = network.digraph
    model = pyo.ConcreteModel("gmst")
    model.x = pyo.Var(network.arcs, domain=pyo.Binary)
    model.y = pyo.Var(network.nodes, domain=pyo.Binary)
    costs = (digraph.unit * digraph.arcs.cost).tolist()
    x = list(model.x.values())  # a list is several times as quick to index
    terms = LinearExpression(constant=digraph.offset, linear_coefs=costs, linear_vars=x)
    model.cost = pyo.Objective(expr=terms)
    model.one_node = pyo.Constraint(
        network.groups, rule=lambda m, group: total(m.y, network.members[group]) == 1
    )

    def one_arc(m: Model, node: int) -> Any:
        return total(x, network.entering[node]) == m.y[node]

    model.one_arc = pyo.Constraint(network.nodes, rule=stoppable(network, one_arc))

    # A node has at most one arc to or from any other group, and none unless it is chosen.
    touching, sends = defaultdict(list), {}
    for arc in network.arcs:
        if network.tail[arc] != network.source:
            from_group, to_group = network.groups_of(arc)
            sends[network.tail[arc], to_group] = True
            touching[network.tail[arc], to_group].append(arc)
            touching[network.head[arc], from_group].append(arc)

    def chosen_ends(m: Model, node: int, group: int) -> Any:
        return total(x, touching[node, group]) <= m.y[node]

    model.chosen_ends = pyo.Constraint(list(sends), rule=stoppable(network, chosen_ends))
    return model


def has_objective(model: Model, expression: Any) -> bool:
    """Whether the model still minimises this, and nothing else."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        return False
    return objectives[0].expr is expression and bool(objectives[0].is_minimizing())


def add_rows(model: Model, rows: Any, limits: Floats) -> None:
    """`rows @ x <= limits`, from a sparse matrix compressed by rows."""
    x, model.added = list(model.x.values()), pyo.ConstraintList()
    for first, end, limit in zip(rows.indptr[:-1], rows.indptr[1:], limits.tolist(), strict=True):
        terms = [x[arc] for arc in rows.indices[first:end]]
        model.added.add(
            LinearExpression(linear_coefs=rows.data[first:end].tolist(), linear_vars=terms) <= limit
        )


def assign_base(model: Model, network: ArcLists, taken: list[int]) -> None:
    for arc in taken:
        model.x[arc].value = model.y[network.head[arc]].value = 1
