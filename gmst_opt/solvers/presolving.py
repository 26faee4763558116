"""What is removed before a named formulation is built."""

from dataclasses import replace

import numpy as np

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.pool import Cuts, cuts_on, no_cuts
from gmst_opt.bounds.cuts.pricing import price
from gmst_opt.bounds.listed import reduced_digraph
from gmst_opt.bounds.pricing import affordable
from gmst_opt.bounds.reductions.bottleneck import all_edges
from gmst_opt.core.arrays import Ints
from gmst_opt.core.instance import costs_of
from gmst_opt.graph.arborescence import arcs_of_tree
from gmst_opt.graph.digraph import Digraph, keep_arcs
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.prove import prove


def presolved(level: str, primal: Primal) -> tuple[Digraph, Cuts] | None:
    """Arcs that hold the run's best tree and every better one, and first cuts; None if stopped."""
    problem, run = primal.problem, primal.run
    if level == "none":
        return problem.digraph(*all_edges(problem.graph, problem.at_least_one)), no_cuts()
    root = prove(primal) if level == "full" else None
    if run.stopped:
        return None
    if root is not None and run.best is not None:
        left = np.empty((0, 2), np.int32) if root.is_closed(run.best) else root.pairs(run.best)
        if left is not None:
            return _with_best_tree(left, problem, run), no_cuts()
    digraph = reduced_digraph(problem, run)
    return None if digraph is None else _fixed_by_ascent(digraph, run)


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


def _fixed_by_ascent(digraph: Digraph, run: Run) -> tuple[Digraph, Cuts]:
    """Drop the arcs that dual ascent rules out, except the best tree's: it must stay a start."""
    cuts = ascend(digraph.arcs, run.stop)
    kept = np.ones(len(digraph.arcs.cost), np.bool_)
    if run.best is not None:
        kept = affordable(digraph.arcs, price(digraph.arcs, cuts), digraph.cutoff(run.best))
        kept[arcs_of_tree(digraph, run.best)] = True
    return replace(digraph, arcs=keep_arcs(digraph.arcs, kept)), cuts_on(cuts, kept)
