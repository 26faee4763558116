"""The step of a proof that builds a model: which arcs it gets, and who solves it.

Those arcs hold the run's best tree and every better one.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.pool import Cuts, cuts_on, no_cuts
from gmst_opt.bounds.cuts.pricing import price
from gmst_opt.bounds.reduced_costs import surviving_arcs
from gmst_opt.bounds.reductions.bottleneck import all_edges
from gmst_opt.bounds.reductions.digraph import reduced_digraph
from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import SolverError
from gmst_opt.graph.arborescence import arcs_of_tree
from gmst_opt.graph.digraph import Digraph, keep_arcs
from gmst_opt.graph.prepared import Prepared
from gmst_opt.runtime.run import Run, Stopped, raise_if_stopped
from gmst_opt.solvers.mip.cutset import solve_cutset
from gmst_opt.solvers.mip.formulation import ModelRun, cutset_model, save, solve_compact
from gmst_opt.solvers.mip.own import solve_own
from gmst_opt.solvers.plan.budgets import quick_model
from gmst_opt.solvers.plan.shape import Shape
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.prove import Prover

log = logging.getLogger(__name__)


def solve_model(level: str, primal: Primal, shape: Shape) -> bool:
    """`level` is the presolve, with `auto` decided. False if our bound left nothing to model."""
    prepared, run, params = primal.prepared, primal.run, primal.run.params
    name = params.formulation
    digraph = left_by_bound(primal) if level == "full" else without_bound(level, prepared, run)
    if digraph is None:
        return False
    is_warm = params.warm_start or primal.has_start
    task = ModelRun(run, prepared.graph, digraph, is_warm, run.bound)
    task.begin()
    try:
        if params.connect is not None:
            solve_own(params.connect, task)
        elif name == "cutset":
            is_free = params.presolve == "auto" and level == "basic"
            most_arcs = quick_model(shape, name).branched_arcs if is_free else math.inf
            round_off = primal.round if primal.plan.searches else None
            solve_cutset(task, round_off, most_arcs)
        else:
            solve_compact(name, task)
    except SolverError as failure:
        log.warning("%s; going on without it", failure)
    return True


def write_model(primal: Primal) -> None:
    """Save a cutset model that is not solved here. With nothing but the optimum left in it, it
    would be of no use, so no more than dual ascent goes first."""
    prepared, run, params = primal.prepared, primal.run, primal.run.params
    if params.presolve in ("auto", "full"):
        digraph, cuts = left_by_ascent(prepared, run)
    else:
        digraph, cuts = without_bound(params.presolve, prepared, run), no_cuts()
    save(cutset_model(digraph, cuts, run.stop), run)


def without_bound(level: str, prepared: Prepared, run: Run) -> Digraph:
    """Every edge under `none`; otherwise the best tree's, and those that pass the reduction."""
    if level == "none":
        return prepared.digraph(*all_edges(prepared.graph, prepared.at_least_one))
    if (digraph := reduced_digraph(prepared, run)) is None:
        raise Stopped
    if run.best is None or len(arcs_of_tree(digraph, run.best)) == len(digraph.floors):
        return digraph
    # The reduction keeps an optimal tree, which a start need not be.
    return _with_best_tree(digraph.pairs_of(digraph.arcs), prepared, run)


def left_by_bound(primal: Primal) -> Digraph | None:
    """What the plan's routes leave open. None if they branched or gave up, and left a gap."""
    prepared, run = primal.prepared, primal.run
    root = Prover(primal).prove()
    raise_if_stopped(run.stop)
    if run.best is not None and run.bound >= run.cost:
        return _with_best_tree(np.empty((0, 2), np.int32), prepared, run)
    if primal.plan.branches and (root is None or run.statistics.nodes is not None):
        return None
    if root is not None and run.best is not None:
        left = np.empty((0, 2), np.int32) if root.is_closed(run.best) else root.pairs(run.best)
        if left is not None:
            return _with_best_tree(left, prepared, run)
    return left_by_ascent(prepared, run)[0]


def left_by_ascent(prepared: Prepared, run: Run) -> tuple[Digraph, Cuts]:
    """The arcs that dual ascent does not rule out, and its cuts."""
    digraph = without_bound("basic", prepared, run)
    cuts = ascend(digraph.arcs, run.stop)
    kept = np.ones(len(digraph.arcs.cost), np.bool_)
    if run.best is not None:
        kept = surviving_arcs(digraph.arcs, price(digraph.arcs, cuts), digraph.cutoff(run.best))
        kept[arcs_of_tree(digraph, run.best)] = True
    return replace(digraph, arcs=keep_arcs(digraph.arcs, kept)), cuts_on(cuts, kept)


def _with_best_tree(pairs: Ints, prepared: Prepared, run: Run) -> Digraph:
    assert run.best is not None
    ends = np.unique(np.sort(np.vstack([pairs, run.best.edges])), axis=0)
    digraph = prepared.digraph(ends, prepared.problem.costs(ends))
    tail, head = digraph.vertex[digraph.arcs.tail], digraph.vertex[digraph.arcs.head]
    key = np.array([prepared.problem.num_vertices, 1])
    kept = np.isin(np.column_stack([tail, head]) @ key, pairs @ key) | (tail < 0) | (head < 0)
    kept &= (head < 0) | np.isin(head, np.append(ends, run.best.vertices))
    kept[arcs_of_tree(digraph, run.best)] = True
    return replace(digraph, arcs=keep_arcs(digraph.arcs, kept))
