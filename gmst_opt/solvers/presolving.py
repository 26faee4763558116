"""What is removed before a named formulation is built.

Each function gives arcs that hold the run's best tree and every better one.
"""

from dataclasses import replace

import numpy as np

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.pool import Cuts, cuts_on
from gmst_opt.bounds.cuts.pricing import price
from gmst_opt.bounds.reduced_costs import surviving_arcs
from gmst_opt.bounds.reductions.bottleneck import all_edges
from gmst_opt.bounds.reductions.digraph import reduced_digraph
from gmst_opt.core.arrays import Ints
from gmst_opt.core.instance import costs_of
from gmst_opt.graph.arborescence import arcs_of_tree
from gmst_opt.graph.digraph import Digraph, keep_arcs
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.stopping import Stopped, raise_if_stopped
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.prove import Prover


def without_bound(level: str, problem: Problem, run: Run) -> Digraph:
    """Every edge under `none`; otherwise the best tree's, and those that pass the reduction."""
    if level == "none":
        return problem.digraph(*all_edges(problem.graph, problem.at_least_one))
    if (digraph := reduced_digraph(problem, run)) is None:
        raise Stopped
    if run.best is None or len(arcs_of_tree(digraph, run.best)) == len(digraph.floors):
        return digraph
    # The reduction keeps an optimal tree, which a start need not be.
    return _with_best_tree(digraph.pairs_of(digraph.arcs), problem, run)


def left_by_bound(primal: Primal) -> Digraph | None:
    """What the plan's routes leave open. None if they branched or gave up, and left a gap."""
    problem, run = primal.problem, primal.run
    root = Prover(primal).prove()
    raise_if_stopped(run.stop)
    if run.best is not None and run.bound >= run.cost:
        return _with_best_tree(np.empty((0, 2), np.int32), problem, run)
    if primal.plan.branches and (root is None or "nodes" in run.statistics):
        return None
    if root is not None and run.best is not None:
        left = np.empty((0, 2), np.int32) if root.is_closed(run.best) else root.pairs(run.best)
        if left is not None:
            return _with_best_tree(left, problem, run)
    return left_by_ascent(problem, run)[0]


def left_by_ascent(problem: Problem, run: Run) -> tuple[Digraph, Cuts]:
    """The arcs that dual ascent does not rule out, and its cuts."""
    digraph = without_bound("basic", problem, run)
    cuts = ascend(digraph.arcs, run.stop)
    kept = np.ones(len(digraph.arcs.cost), np.bool_)
    if run.best is not None:
        kept = surviving_arcs(digraph.arcs, price(digraph.arcs, cuts), digraph.cutoff(run.best))
        kept[arcs_of_tree(digraph, run.best)] = True
    return replace(digraph, arcs=keep_arcs(digraph.arcs, kept)), cuts_on(cuts, kept)


def _with_best_tree(pairs: Ints, problem: Problem, run: Run) -> Digraph:
    assert run.best is not None
    ends = np.unique(np.sort(np.vstack([pairs, run.best.edges])), axis=0)
    digraph = problem.digraph(ends, costs_of(problem.instance, ends))
    tail, head = digraph.vertex[digraph.arcs.tail], digraph.vertex[digraph.arcs.head]
    key = np.array([problem.instance.num_vertices, 1])
    kept = np.isin(np.column_stack([tail, head]) @ key, pairs @ key) | (tail < 0) | (head < 0)
    kept &= (head < 0) | np.isin(head, np.append(ends, run.best.vertices))
    kept[arcs_of_tree(digraph, run.best)] = True
    return replace(digraph, arcs=keep_arcs(digraph.arcs, kept))
