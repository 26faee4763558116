"""Bound large clusters on cells, until so few edges are left that they can be listed."""

import math
from collections.abc import Iterator

import numpy as np

from gmst_opt.bounds.cells.annealing import CellAnnealing
from gmst_opt.bounds.cells.dual import CellDual
from gmst_opt.bounds.flows.dual import FlowDual
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.core import limits
from gmst_opt.core.arrays import Ints
from gmst_opt.core.instance import costs_of, is_integral
from gmst_opt.graph.digraph import Digraph, keep_nodes
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.root import ROUND_EVERY, STREAMS

# Edges are listed once a round on them costs no more than one on the cells: pricing a listed edge
# takes as long as passing this many pairs of cells.
PAIRS_AN_EDGE = 40
# Listing is not even tried while the gap is wider than this many mean edges.
WIDEST_GAP = 0.5


def listed_subproblems(
    problem: Problem, primal: Primal, run: Run, log: ProofLog | None
) -> Iterator[tuple[Digraph, FlowDual]]:
    """Parts that hold every tree better than the run's best. Solve each before asking for more.

    There is one part, unless a settled dual leaves more edges than fit in memory.
    """
    run.enter("cells")
    with Team(run.options.threads) as team:
        waiting = [CellDual(problem.graph, problem.root, run.cost, team, run.stop, log)]
        while waiting and not run.stopped:
            dual = waiting.pop()
            run.set_aside = min((proven_by(other, run) for other in waiting), default=math.inf)
            edges = _anneal(dual, primal, run)
            if run.stopped:
                return
            if edges is None:
                waiting += _halves(dual, run)
            elif len(edges):
                yield _on_edges(dual, edges, problem, run)
            else:
                run.raise_bound(run.cost)


def _halves(dual: CellDual, run: Run) -> list[CellDual]:
    halves, cells = dual.halves(), dual.cells
    side = cells.vertices[np.repeat(~halves[0], np.diff(cells.start))]
    logs = (None, None) if dual.log is None else dual.log.split(side)
    return [
        dual.restricted(kept, cutoff_of(dual, run), log)
        for kept, log in zip(halves, logs, strict=True)
    ]


def cutoff_of(dual: CellAnnealing, run: Run) -> float:
    return dual.in_units(run.cost - is_integral(run.instance))


def proven_by(dual: CellAnnealing, run: Run) -> float:
    if dual.bound > cutoff_of(dual, run):
        return run.cost
    if dual.bound == -math.inf:
        return -math.inf
    bound = dual.as_cost(dual.bound)
    return (
        math.ceil(bound) if is_integral(run.instance) else math.nextafter(float(bound), -math.inf)
    )


def _anneal(dual: CellDual, primal: Primal, run: Run) -> Ints | None:
    """The edges that a better tree can use; None if they are too many."""
    while not run.stopped:
        primal.catch_up()
        run.enter("cells")
        dual.step(cutoff_of(dual, run))
        run.arcs, run.statistics["cells"] = dual.core_size, len(dual.mass)
        run.raise_bound(proven_by(dual, run))
        if dual.bound > cutoff_of(dual, run):
            return np.empty((0, 2), np.int32)
        rounds, settled = len(dual.schedule.bounds), dual.has_settled(cutoff_of(dual, run))
        if run.stopped or (rounds % ROUND_EVERY and not settled):
            continue
        vertices = dual.heaviest_vertices()
        primal.polisher(vertices, generator(run.options.seed, 3 * STREAMS + rounds))()()
        cutoff = cutoff_of(dual, run)
        if dual.has_settled(cutoff):
            return dual.affordable_edges(cutoff, limits.ARCS // 2)
        if cutoff - dual.bound < WIDEST_GAP * cutoff / len(vertices):
            edges = dual.affordable_edges(cutoff, len(dual.mass) ** 2 // PAIRS_AN_EDGE)
            if edges is not None:
                return edges
    return None


def _on_edges(dual: CellDual, edges: Ints, problem: Problem, run: Run) -> tuple[Digraph, FlowDual]:
    count = problem.instance.num_vertices
    keys = np.unique(edges.min(axis=1).astype(np.int64) * count + edges.max(axis=1))
    ends = np.column_stack(np.divmod(keys, count))
    digraph = problem.digraph(ends, costs_of(problem.instance, ends))
    kept = np.isin(digraph.vertex, ends) | (digraph.vertex < 0)
    kept[digraph.arcs.group_of == problem.root] = True
    kept[digraph.arcs.node_start[:-1]] = True  # a group that has lost its arcs still needs a node
    digraph = keep_nodes(digraph, kept)
    run.statistics["arcs_after_reduction"] = len(digraph.arcs.cost)
    potentials, unit = dual.potentials_of(digraph.vertex[:-1]), dual.unit / digraph.unit
    listed = FlowDual.rescaled(
        digraph.arcs, potentials, unit, dual.schedule.temperature * unit, run.stop
    )
    listed.work, listed.log = dual.work, dual.log
    return digraph, listed
