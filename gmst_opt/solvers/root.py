"""The root of a proof: reduce the graph, start a dual, and anneal it."""

import math
from dataclasses import replace

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.dual import PATH_COOLING, CutDual
from gmst_opt.bounds.flows.dual import FlowDual
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.reductions.bottleneck import needed_edges
from gmst_opt.bounds.relaxation import Dual
from gmst_opt.graph.digraph import Digraph, keep_arcs, leads_back
from gmst_opt.graph.problem import Problem, follows_paths
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team
from gmst_opt.solvers.finishing import try_subsets
from gmst_opt.solvers.primal import Primal

# The fractional solution changes little from one round to the next.
ROUND_EVERY = 6
# The dual is annealed again while a pass gains this share of the gap that it leaves.
WORTH_REPEATING = 0.3
# Keeps these random streams apart from those of the heuristic's iterations.
STREAMS = 2**32


def reduced_digraph(problem: Problem, run: Run) -> Digraph | None:
    """None if the run stopped first: a part of the edges proves nothing."""
    run.enter("reduction")
    with Team(run.options.threads) as team:
        ends, costs = needed_edges(problem.graph, problem.at_least_one, run.stop, team)
    if run.stopped:
        return None
    digraph = problem.digraph(ends, costs)
    if problem.follows_paths and not problem.certified:
        digraph = replace(digraph, arcs=keep_arcs(digraph.arcs, ~leads_back(digraph.arcs)))
    run.arcs = run.statistics["arcs_after_reduction"] = len(digraph.arcs.cost)
    return digraph


def report(run: Run, digraph: Digraph, bound: float) -> None:
    """Record a bound on the arcs of every tree that is better than the run's best."""
    run.raise_bound(digraph.proven(bound, run.best))


def first_dual(digraph: Digraph, run: Run, on_flows: bool, log: ProofLog | None) -> Dual:
    total = (run.cost - digraph.offset) / digraph.unit
    if on_flows and run.best is not None:
        flows = FlowDual.first(digraph.arcs, total, run.stop)
        flows.log = log
        return flows
    run.enter("dual ascent")
    dual = CutDual(digraph.arcs, ascend(digraph.arcs, run.stop), run.stop, log)
    report(run, digraph, dual.bound)
    if follows_paths(run.instance, run.options.variant == "at-least-one"):
        dual.cooling = PATH_COOLING
    if run.best is not None:
        # On paths of many short arcs, the scale is an arc's rather than a cluster's.
        dual.heat_for(total * run.instance.num_clusters / len(run.best.vertices))
    return dual


def solve_root(dual: Dual, digraph: Digraph, primal: Primal, run: Run) -> None:
    """Anneal until the bound proves the best tree, or has settled short of it."""
    with Team(run.options.threads) as team:
        while not run.stopped:
            before = dual.bound
            _anneal(dual, digraph, primal, run, team)
            cutoff = digraph.cutoff(run.best)
            if dual.bound > cutoff or dual.bound - before <= WORTH_REPEATING * (
                cutoff - dual.bound
            ):
                break
            # A large instance cools faster than its multipliers move, and does not recover cold.
            dual.temperature = dual.reheated(cutoff)
    run.statistics.update(root_bound=run.lower_bound, root_arcs=run.arcs, root_rounds=dual.rounds)


def _anneal(dual: Dual, digraph: Digraph, primal: Primal, run: Run, team: Team) -> None:
    settled = False
    while not run.stopped and not settled:
        primal.catch_up()
        run.enter("annealed dual")
        dual.step(digraph.cutoff(run.best), team)
        run.arcs = len(dual.arcs.cost)
        report(run, digraph, dual.bound)
        if dual.bound > digraph.cutoff(run.best):
            return
        settled = dual.has_settled(digraph.cutoff(run.best))
        if not run.stopped and (settled or dual.rounds % ROUND_EVERY == 0):
            rng = generator(run.options.seed, STREAMS + dual.rounds)
            primal.rounder(digraph, rng)(dual.arcs, dual.mass())()
            settled = dual.has_settled(digraph.cutoff(run.best))
        if record := try_subsets(dual, digraph, digraph.cutoff(run.best), primal, settled):
            record()
            dual.bound = math.inf
        report(run, digraph, dual.bound)
