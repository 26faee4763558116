"""Arcs, loads and distances from the source, for the variants that limit or price them."""

from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from gmst_opt.bounds.reduced_costs import distances
from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.formulations.base import ArcLists, Model, total
from gmst_opt.models.origin import Origin, arcs_between, node_of, origin_of
from gmst_opt.problem.problem import are_among
from gmst_opt.report.tree import demands_of

# The rows that these functions add hold for every tree, and so are none of the user's.
OUR_ROWS = frozenset({"gmst_loads.rows", "gmst_distances.rows"})


def uses_arc(model: Model, u: Hashable, v: Hashable) -> Any:
    """For a constraint on the direction of an edge. The instance needs a source.

    Args:
        model: from `build`.
        u: the id of the end that is nearer to the source.
        v: the id of the other.

    Returns:
        An expression that is 1 if the tree's way from the source reaches v from u, and otherwise 0.
    """
    _supplied(model)
    return total(model.x, arcs_between(model, u, v))


def load(model: Model, u: Hashable, v: Hashable) -> Any:
    """For a constraint or a price on what a link carries. The instance needs a source.

    A hub draws the demand of its whole cluster. Without demands, each site counts 1. The first
    call adds a flow variable for each arc.

    Args:
        model: from `build`.
        u: the id of one end.
        v: the id of the other, in either order.

    Returns:
        An expression for the demand beyond the link; 0 if the tree does not hold it.
    """
    origin = _supplied(model)
    if model.component("gmst_loads") is None:
        _add_loads(model, origin)
    return total(model.gmst_loads.flow, arcs_between(model, u, v) + arcs_between(model, v, u))


def distance(model: Model, vertex: Hashable) -> Any:
    """For a constraint or a price on the way from the source. The instance needs a source.

    The first call adds a variable for each vertex.

    Args:
        model: from `build`.
        vertex: its id.

    Returns:
        A variable for the length along the tree, whatever the prices; 0 if it lacks the vertex.
    """
    origin = _supplied(model)
    if model.component("gmst_distances") is None:
        _add_distances(model, origin)
    return model.gmst_distances.way[node_of(model, vertex)]


def _supplied(model: Model) -> Origin:
    origin = origin_of(model)
    if not len(origin.merge.points):
        raise InputError("arcs, loads and distances run from a source; read the instance with one")
    return origin


def _add_loads(model: Model, origin: Origin) -> None:
    network, drawn = ArcLists(origin.digraph), _drawn(origin).tolist()
    most = float(demands_of(origin.project).sum())
    block = model.gmst_loads = pyo.Block(concrete=True)
    block.flow = pyo.Var(network.arcs, bounds=(0, most))
    block.rows = pyo.ConstraintList()
    for node in network.nodes:
        kept = total(block.flow, network.entering[node]) - total(block.flow, network.leaving[node])
        block.rows.add(kept == drawn[node] * model.y[node])
    for arc in network.arcs:
        block.rows.add(block.flow[arc] <= most * model.x[arc])


def _drawn(origin: Origin) -> Floats:
    """The demand of each node. Under at-least-one, a cluster's terminal draws it."""
    problem, vertex, arcs = origin.problem, origin.digraph.vertex, origin.digraph.arcs
    home = origin.project.graph.cluster_of
    demands = np.bincount(home + 1, demands_of(origin.project), problem.num_clusters + 1)[1:]
    drawn = np.zeros(len(vertex))
    if problem.at_least_one:
        drawn[arcs.node_start[:-1][arcs.is_terminal]] = demands
    else:
        drawn[vertex >= 0] = np.append(demands, 0.0)[problem.cluster_of[vertex[vertex >= 0]]]
    return drawn


def _add_distances(model: Model, origin: Origin) -> None:
    """A group is as much farther than its parent as the arc between them is long."""
    arcs, network = origin.digraph.arcs, ArcLists(origin.digraph)
    lengths = _lengths(origin)
    least = distances(arcs, lengths)[arcs.tail] + lengths
    longest = np.zeros(len(network.groups))
    np.maximum.at(longest, arcs.group_of[arcs.head], lengths)
    most, steps, leasts = float(longest.sum()), lengths.tolist(), np.nan_to_num(least, posinf=0)
    block = model.gmst_distances = pyo.Block(concrete=True)
    block.way = pyo.Var(network.nodes, bounds=(0, most))
    block.rows = pyo.ConstraintList()
    for node in network.nodes:
        block.rows.add(block.way[node] <= most * model.y[node])
        # It holds anyway, but makes the relaxation feel a limit.
        terms = [float(leasts[arc]) * model.x[arc] for arc in network.entering[node]]
        block.rows.add(block.way[node] >= sum(terms))
    ways = defaultdict(int, {g: total(block.way, network.members[g]) for g in network.groups})
    for (parent, child), between in network.between.items():
        step = sum(steps[arc] * model.x[arc] for arc in between)
        excess, freedom = ways[child] - ways[parent] - step, most * (1 - total(model.x, between))
        block.rows.add(excess <= freedom)
        block.rows.add(excess >= -freedom)


def _lengths(origin: Origin) -> Floats:
    """Of each arc. One that is no edge, or only joins two points of supply, has none."""
    arcs, vertex = origin.digraph.arcs, origin.digraph.vertex
    ends = vertex[np.column_stack([arcs.tail, arcs.head])]
    is_edge = (ends >= 0).all(axis=1) & ~are_among(ends, origin.merge.supply_links)
    lengths = np.zeros(len(ends))
    lengths[is_edge] = origin.project.true_lengths(ends[is_edge])
    if (lengths < 0).any():
        raise InputError("distances need links that are not shorter than nothing")
    return lengths
