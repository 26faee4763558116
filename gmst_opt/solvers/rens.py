"""Rounding as in RENS (Berthold): keep what the fractional solution has decided; solve the rest.

The rest is a problem of its own, which the reductions mostly solve by themselves.
"""

import numpy as np

from gmst_opt.bounds.admm.reduced_graph import ReducedGraph
from gmst_opt.bounds.admm.relaxation import AdmmRelaxation
from gmst_opt.bounds.steiner.changes import contracted
from gmst_opt.bounds.steiner.presolve import Presolve, can_presolve
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.connectivity import forest_of
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.problem.tree import Tree
from gmst_opt.solvers.parts import Parts
from gmst_opt.solvers.proof import Proof

# A vertex with less mass is left out, and an edge or a site with more is in the tree.
UNUSED, DECIDED = 0.03, 0.9


def round_by_rens(proof: Proof, admm: AdmmRelaxation, has_tailed_off: bool) -> bool:
    """Whether the searches need not round this solution too."""
    primal, problem = proof.primal, proof.primal.run.problem
    has_few = problem.num_clusters <= primal.plan.rens.few_clusters
    # Among single sites, only this rounding decides well who is served.
    searches_may_gain = has_few or (
        not problem.is_prize_collecting
        and (has_tailed_off or problem.has_optional_clusters or primal.has_loose_gap(admm))
    )
    return _solve_rest(proof, admm, has_tailed_off) or not searches_may_gain


def _solve_rest(proof: Proof, admm: AdmmRelaxation, has_tailed_off: bool) -> bool:
    """Whether it gave the run a better tree. It waits while too much is undecided."""
    run, prepared, dual = proof.primal.run, proof.primal.prepared, admm.dual
    limits = proof.primal.plan.rens
    if run.best is None:
        return False
    weights = admm.weights()
    kept = _kept_vertices(prepared.problem, weights, run.best)
    support = ReducedGraph.of(prepared.problem, kept, merges=True)
    is_served = support.problem.are_optional_sites() & (weights[support.origin] > DECIDED)
    if is_served.any():
        edges, sites = np.ones(support.edge_count, np.bool_), np.ones(len(is_served), np.bool_)
        support = support.keeping(edges, sites, np.flatnonzero(is_served))
    presolve = Presolve(support.problem)
    if can_presolve(support.problem):
        fixed = _decided_edges(support, np.append(dual.x, 0.0)[dual.reduced.edge_of])
        presolve.apply(contracted(support.problem, np.zeros_like(fixed), fixed))
        presolve.prize_tests()
    share = limits.at_last if has_tailed_off else limits.share
    if presolve.edge_count > share * dual.reduced.edge_count:
        return False
    tree = Parts(proof, (support,), presolve, run.best, run.params.threads).search(
        limits.slack * admm.gap(run.best)
    )
    return tree is not None and run.offer(tree)


def _kept_vertices(problem: Problem, weights: Floats, best: Tree) -> Ints:
    """The best tree's keep them connected. A site that is decided has no rivals."""
    is_kept, cluster_of = weights > UNUSED, problem.cluster_of
    is_kept[best.vertices] = True
    is_chosen = (weights > DECIDED) & (cluster_of != JUNCTION)
    has_choice = np.bincount(cluster_of[is_chosen], minlength=problem.num_clusters + 1) > 0
    return np.flatnonzero(is_chosen | (is_kept & ~has_choice[cluster_of]))


def _decided_edges(support: ReducedGraph, x: Floats) -> Flags:
    """`x` is on the edges of the whole. Those of most weight go first, and none closes a cycle."""
    problem, ends = support.problem, support.problem.listed_edges()[0]
    least = np.ones(len(ends) + 1)
    np.minimum.at(least, support.edge_of, x)
    is_plain = problem.are_terminals() | (problem.cluster_of == JUNCTION)
    is_decided = (least[:-1] > DECIDED) & is_plain[ends].all(axis=1)
    order = np.flatnonzero(is_decided)
    order = order[np.argsort(-least[order], kind="stable")]
    is_decided[order] = forest_of(problem.num_vertices, ends[order])
    return np.asarray(is_decided)
