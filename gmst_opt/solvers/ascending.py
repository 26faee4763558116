"""Where sites may be left out: dual ascent, trees on its cuts, and fixing, while that gains.

The arcs without reduced cost and the best tree form an instance of their own, whose solution
decides who is served. Once much has gone, the rest is solved afresh, block by block.
"""

import itertools

import numpy as np

from gmst_opt.bounds.steiner.ascent import PrizeDual, dual_ascent
from gmst_opt.bounds.steiner.changes import with_terminals
from gmst_opt.bounds.steiner.presolve import Presolve
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.graph.pruning import pruned_tree
from gmst_opt.heuristics.driver import Budget, iterate
from gmst_opt.heuristics.steiner.growing import grown_vertices
from gmst_opt.problem.problem import Problem, are_among
from gmst_opt.problem.tree import Tree
from gmst_opt.solvers.parts import Parts
from gmst_opt.solvers.proof import Proof

# A tree on the cuts pays each arc's reduced cost this many times more, and at least this share of
# its cost, whatever the prize at its head.
REDUCED_WEIGHT, LEAST_SHARE = 3.0, 0.1


def prove_by_ascent(proof: Proof) -> None:
    """It leaves to the next route a problem of which it can fix too little."""
    primal, run, limits = proof.primal, proof.primal.run, proof.primal.plan.ascents
    root, duals, failures = _root(run.problem), list[PrizeDual](), 0
    if run.to_beat is None:
        return
    run.enter("dual ascent")
    run.statistics.route = "ascent"
    for turn in itertools.count():
        gap, rng = run.to_beat.cost - run.bound, primal.stream("rounding", turn) if turn else None
        duals.append(dual := dual_ascent(run.problem, root, run.to_beat, run.stop, rng))
        run.raise_bound(dual.scale.proven(dual.bound, run.to_beat))
        has_searched = primal.plan.searches and not run.stopped and _round(proof, dual)
        best = run.to_beat
        run.raise_bound(max(each.scale.proven(each.bound, best) for each in duals))
        run.checkpoint()
        if run.stopped:
            return
        deleted = np.logical_or.reduce([each.needless_edges(best) for each in duals])
        served = np.unique(np.concatenate([each.needed_sites(best) for each in duals]))
        if deleted.mean() + len(served) / run.problem.num_vertices > limits.fixed:
            _solve_rest(proof, served, deleted, best)
            return
        if gap - (best.cost - run.bound) <= limits.gain * gap:
            failures += 1
        if failures == limits.failures or not has_searched:
            break
    if primal.plan.searches and limits.iterations:
        iterate(primal.search, run, Budget(limits.iterations))


def _root(problem: Problem) -> int:
    """The terminal with the most edges."""
    terminals = np.flatnonzero(problem.are_terminals())
    degrees = np.bincount(problem.listed_edges()[0].ravel(), minlength=problem.num_vertices)
    return int(terminals[degrees[terminals].argmax()])


def _solve_rest(proof: Proof, served: Ints, deleted: Flags, best: Tree) -> None:
    run = proof.primal.run
    presolve = Presolve(run.problem)
    presolve.apply(with_terminals(run.problem, served, deleted))
    finish = Parts(proof, (), presolve, best, run.params.threads).solve(reports=True)
    run.statistics.count(finish.work)
    if finish.tree is not None:
        run.offer(finish.tree)
    if finish.is_closed:
        run.raise_bound(min(run.cost, best.cost))
    run.finish("convergence")


def _round(proof: Proof, dual: PrizeDual) -> bool:
    """Grow a tree along the arcs without reduced cost. Then seek the best on those arcs, that tree
    and the run's, which decides anew who is served. Returns whether they were few enough."""
    primal, run, problem = proof.primal, proof.primal.run, dual.problem
    is_reached = dual.distances_from_root() == 0
    tree = pruned_tree(problem, primal.prepared.graph, _grown(dual, is_reached))
    run.offer(tree)
    if run.stopped or run.best is None or primal.plan.purpose == "tree":
        return False
    ends, lists = problem.listed_edges()[0], dual.lists
    is_kept = are_among(ends, np.sort(np.vstack([tree.edges, run.best.edges])))
    is_kept[lists.edge[(dual.reduced == 0) & is_reached[lists.end]]] = True
    if is_kept.mean() > primal.plan.ascents.support:
        return False
    presolve = Presolve(problem)
    presolve.apply(with_terminals(problem, np.arange(0), ~is_kept))
    parts = Parts(proof, (), presolve, run.to_beat, run.params.threads)
    if presolve.edge_count > primal.plan.rens.at_last * len(ends):
        return False
    found = parts.search(primal.plan.rens.slack * (run.cost - run.bound))
    if found is not None:
        run.offer(found)
    return True


def _grown(dual: PrizeDual, is_reached: Flags) -> Ints:
    """It serves the sites that the root reaches, and that have some of their prize left."""
    problem, (start, edge, end, twin) = dual.problem, dual.lists
    costs = problem.listed_edges()[1][edge]
    is_served = (is_reached & (dual.prize > 0)) | problem.are_terminals()
    prizes = np.append(problem.skip_costs, 0.0)[problem.cluster_of] - problem.vertex_costs
    lengths = np.maximum(costs - np.where(is_served, 0.0, prizes)[end], LEAST_SHARE * costs)
    lengths += REDUCED_WEIGHT * dual.scale.unit * dual.reduced[twin]
    return grown_vertices(start, end, lengths, is_served, dual.root)
