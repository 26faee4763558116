"""A limit on distance (Gouveia's flows): the source sends a unit of its own to each cluster, and
the length of that flow is limited. It takes only the arcs that lie on some way within the limit.

The digraph's root is the supply.
"""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.errors import TooLargeError
from gmst_opt.core.paths import shortest_paths
from gmst_opt.formulations.base import Model, total
from gmst_opt.formulations.matrix import quiet_pyomo
from gmst_opt.graph.digraph import Digraph
from gmst_opt.problem.problem import Reach
from gmst_opt.runtime.run import raise_if_stopped

# With more, HiGHS hardly gets through the relaxation.
MOST_FLOWS = 100_000
# A share of the limit that HiGHS would take for nothing. Leaving such a length out only relaxes.
NEGLIGIBLE = 1e-6


def require_few_flows(count: int) -> None:
    if count > MOST_FLOWS:
        raise TooLargeError("too many ways from the supply are left")


def short_arcs(digraph: Digraph, reach: Reach) -> Flags:
    """Those by which no hub is reached too late."""
    arcs, lengths = digraph.arcs, _lengths(digraph, reach)
    ways = _distances(digraph, lengths, np.array([digraph.source]))
    is_hub = np.append(reach.is_hub, False)[digraph.vertex[arcs.head]]
    return np.asarray(~is_hub | (ways[arcs.tail] + lengths <= reach.most))


def add_flows(model: Model, digraph: Digraph, reach: Reach, stop: Flags) -> None:
    arcs, lengths = digraph.arcs, _lengths(digraph, reach)
    ways = _distances(digraph, lengths, np.array([digraph.source]))[arcs.tail] + lengths
    is_spare = _are_spare(digraph, reach)
    usable = {}
    for group in np.flatnonzero(arcs.is_terminal).tolist():
        sinks = np.flatnonzero((arcs.group_of == group) & ~is_spare)
        if len(sinks):
            rest = _distances(digraph, lengths, sinks, backwards=True)[arcs.head]
            is_short = (ways + rest <= reach.most) & (arcs.group_of[arcs.tail] != group)
            usable[group] = sinks.tolist(), np.flatnonzero(is_short).tolist()
    require_few_flows(sum(len(each) for _, each in usable.values()))
    shares = lengths / (reach.most or 1.0)
    shares = np.where(shares > NEGLIGIBLE, shares, 0.0).tolist()
    tail, head = arcs.tail.tolist(), arcs.head.tolist()
    with quiet_pyomo():
        pairs = [(group, arc) for group, (_, each) in usable.items() for arc in each]
        model.way = pyo.Var(pairs, bounds=(0, 1))
        model.way_rows = rows = pyo.ConstraintList()
        for group, (ends, each) in usable.items():
            raise_if_stopped(stop)
            flows = [model.way[group, arc] for arc in each]
            balance = defaultdict(list, {node: [-model.y[node]] for node in ends})
            for arc, flow in zip(each, flows, strict=True):
                rows.add(flow <= model.x[arc])
                balance[head[arc]].append(flow)
                balance[tail[arc]].append(-flow)
            for node, terms in balance.items():
                if node != digraph.source:
                    rows.add(LinearExpression(terms) == 0)
            length = LinearExpression(linear_coefs=[shares[arc] for arc in each], linear_vars=flows)
            rows.add(length <= total(model.y, ends))


def assign_flows(model: Model, digraph: Digraph, taken: Ints) -> None:
    """Their values for a tree, as far as that keeps the limit."""
    arcs = digraph.arcs
    arc_into = dict(zip(arcs.head[taken].tolist(), taken.tolist(), strict=True))
    for end in arc_into:
        group, node = int(arcs.group_of[end]), end
        while node != digraph.source and (group, arc_into[node]) in model.way:
            model.way[group, arc_into[node]].value = 1
            node = int(arcs.tail[arc_into[node]])


def _are_spare(digraph: Digraph, reach: Reach) -> Flags:
    """The nodes that neither are a hub, nor are entered from one in its cluster's name."""
    arcs, is_hub = digraph.arcs, np.append(reach.is_hub, False)[digraph.vertex]
    is_sink = np.zeros(len(is_hub), np.bool_)
    is_sink[arcs.head[is_hub[arcs.tail] & (digraph.vertex[arcs.head] < 0)]] = True
    return np.asarray(~is_hub & ~is_sink)


def _lengths(digraph: Digraph, reach: Reach) -> Floats:
    ends = digraph.vertex[np.column_stack([digraph.arcs.tail, digraph.arcs.head])]
    is_edge, lengths = (ends >= 0).all(axis=1), np.zeros(len(ends))
    lengths[is_edge] = reach.lengths.costs(ends[is_edge])
    return lengths


def _distances(digraph: Digraph, lengths: Floats, nodes: Ints, backwards: bool = False) -> Floats:
    """From the nearest of some nodes, or to it. They are a little short, since sums in another
    order decide whether a tree keeps the limit."""
    arcs = np.column_stack([digraph.arcs.tail, digraph.arcs.head])
    if backwards:
        arcs = arcs[:, ::-1]
    paths = shortest_paths(len(digraph.vertex), arcs, lengths, nodes, directed=True)
    return paths.length * (1 - 1e-12)
