"""The dual of one subproblem: ADMM, repair, price, fix, shrink."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.admm.columns import Columns, Widths, carried_columns, first_columns
from gmst_opt.bounds.admm.long_cuts import violated_cuts, widened
from gmst_opt.bounds.admm.pricing import Slacks, priced, surviving_edges
from gmst_opt.bounds.admm.reduced_graph import ReducedGraph
from gmst_opt.bounds.admm.repair import repair
from gmst_opt.bounds.admm.skeleton import Skeleton, skeleton_of
from gmst_opt.bounds.admm.state import Mean, State
from gmst_opt.bounds.admm.transfer import transfer
from gmst_opt.bounds.proof_log import WORTH_FIXING, Pricing, ProofLog
from gmst_opt.bounds.relaxation import ExactScale
from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.problem.problem import Problem, are_among
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.switches import is_on
from gmst_opt.runtime.workers import ThreadPool

# A tree is about this many steps of the grid, so all sums of heights are exact.
# Real costs are rounded down to it, and need a finer one to come within their tolerance.
TREE_BITS, REAL_TREE_BITS = 36, 42
# A repair takes about as long as half of these.
ITERATIONS = 100
# The share of the slack that a cluster takes in each pass of a repair. The first keeps most of it,
# which fixes more edges, and the last gives the best bound.
SHARES = 0.03, 1.0
# Setting up again is worth it once no more than this share of the edges is left.
WORTH_SHRINKING = 0.75
# ADMM's penalty: a low one lets the potentials climb fast, and a high one leaves less noise.
FIRST_PENALTY, PENALTY_GROWTH, MOST_PENALTY = 0.6, 1.5, 10
# On a smaller graph or in new regions, it starts at no more than this.
CARRIED_PENALTY = 3.0
# A pass has tailed off once this many rounds gain less than this share of the gap.
TREND, TAILING_OFF = 3, 1 / 12
# A vertex is worth branching on by its doubt, times this; and by its branches or its being a site.
PLAIN_SCORE, SITE_SCORE = 0.2, 0.5


class Usable(NamedTuple):
    """What a better tree can use of a reduced graph."""

    edges: Flags
    sites: Flags  # by vertex
    skips: Flags  # by cluster: whether it can leave that out


def _all_of(reduced: ReducedGraph) -> Usable:
    edges, sites = np.ones(reduced.edge_count, np.bool_), np.ones(len(reduced.origin), np.bool_)
    return Usable(edges, sites, reduced.problem.skip_costs < np.inf)


def _are_cut_off(problem: Problem) -> Flags:
    """The sites of optional clusters that have no edge, and so are in no tree."""
    degree = np.bincount(problem.listed_edges()[0].ravel(), minlength=problem.num_vertices)
    return np.asarray((degree == 0) & problem.are_optional_sites())


class AdmmDual:
    """Counts in steps of a grid, above each cluster's cheapest site."""

    def __init__(
        self,
        reduced: ReducedGraph,
        root: int,
        tree: Tree,
        widths: Widths,
        stop: Flags,
        log: ProofLog | None = None,
        describe: Callable[..., Pricing] | None = None,
    ) -> None:
        """`tree` sets the scale. `describe` turns heights into an entry for the log."""
        whole = reduced.whole
        self._floors = whole.floors[1] * (not reduced.problem.at_least_one)
        offset = sum(map(Fraction, self._floors), Fraction(0))
        above = max(float(Fraction(tree.cost) - offset), 1e-250)
        is_exact = whole.is_integral or log is not None
        grid = 2.0 ** (math.frexp(above)[1] - (TREE_BITS if is_exact else REAL_TREE_BITS))
        self.scale = ExactScale(offset, grid, whole.is_integral, ignores_ties=True)
        self.root, self.stop, self.log, self._describe = root, stop, log, describe
        self.bound, self.rounds, self._widths = -math.inf, 0, widths
        self._bounds: tuple[float, ...] = ()  # the best of this pass, after each round
        self.reduced, skeleton = reduced, self._skeleton(reduced)
        spurs = np.minimum.reduceat(skeleton.spur, skeleton.site_start[:-1])
        spurs = np.minimum(spurs, skeleton.skip).sum()
        self.unit = max(above / grid - spurs, 1.0) / whole.num_clusters
        # The fractional solution, on the reduced graph's edges and vertices.
        self.x, self.mass = np.zeros(reduced.edge_count), np.zeros(len(reduced.origin))
        self._claim = -math.inf  # the bound that the last potentials would claim
        self._usable = _all_of(reduced)
        self.state = State(skeleton, *first_columns(skeleton, widths, stop), self.unit)
        self.state.set_penalty(FIRST_PENALTY)
        self.has_long_cuts = self.state.columns.are_shared  # as far as is known

    @property
    def usable_edges(self) -> int:
        return int(self._usable.edges.sum())

    def usable_graph(self) -> ReducedGraph:
        """Without what has been fixed since the graph last shrank."""
        (edges, sites, skips), problem = self._usable, self.reduced.problem
        is_held = sites & problem.are_optional_sites() & ~np.append(skips, True)[problem.cluster_of]
        return self.reduced.keeping(edges, sites, np.flatnonzero(is_held))

    def step(self, cutoff: float, workers: ThreadPool) -> None:
        if self.bound > cutoff:
            return
        state = self.state
        mean = state.iterate(ITERATIONS, workers, self.stop)
        self._read(mean)
        skeleton, entering, heights = state.skeleton, state.entering, state.heights(mean.p)
        slacks, has_fixed = priced(skeleton, entering, state.columns, heights, workers), False
        claim = float(slacks.least.sum())
        for share in SHARES:
            repair(
                skeleton, entering, state.columns, heights, slacks.slack, share, workers, self.stop
            )
            slacks = priced(skeleton, entering, state.columns, heights, workers)
            self.bound = max(self.bound, slacks.bound)
            has_fixed |= self._fix(heights, slacks, cutoff, has_fixed)
        self.rounds += 1
        self._bounds += (max((slacks.bound, *self._bounds[-1:])),)
        # A higher penalty pays while the potentials lose more to noise than they still climb.
        is_noisy = claim - slacks.bound > max(claim - self._claim, 0) or self._claim == -math.inf
        state.set_penalty(min(state.penalty * (PENALTY_GROWTH if is_noisy else 1), MOST_PENALTY))
        self._claim = claim
        if has_fixed and self.bound <= cutoff and not self.stop[0]:
            self._shrink_if_worth_it()
        if self.state is state and self.rounds > 1 and self.bound <= cutoff and not self.stop[0]:
            self._cover_long_cuts(mean)

    def has_tailed_off(self, cutoff: float) -> bool:
        if len(self._bounds) <= TREND:
            return False
        return self._bounds[-1] - self._bounds[-1 - TREND] <= TAILING_OFF * (cutoff - self.bound)

    def begin_pass(self) -> None:
        self._bounds = ()

    def most_undecided(self) -> int | None:
        """A vertex of the reduced graph that may be in the tree or not, if there is any. First
        the graph sheds all that is fixed."""
        if not all(map(np.array_equal, self._usable, _all_of(self.reduced))):
            self._move_to(self.usable_graph())
        problem = self.reduced.problem
        ends, cluster_of, mass = problem.listed_edges()[0], problem.cluster_of, self.mass
        degree = np.bincount(ends.ravel(), np.repeat(self.x, 2), len(mass)) / (mass + 1e-9)
        merit = np.where(cluster_of < 0, np.maximum(degree - 2, 0), SITE_SCORE) + PLAIN_SCORE
        score = merit * np.maximum(np.minimum(mass, 1 - mass), 0)
        is_open = ~problem.are_terminals() & ~_are_cut_off(problem)
        return int(np.where(is_open, np.nan_to_num(score), -1).argmax()) if is_open.any() else None

    def decided(self, vertex: int, is_held: bool) -> AdmmDual:
        """The subproblem in which a junction is in the tree, or a site stands for its cluster; or
        the one in which that is not so."""
        problem, child = self.reduced.problem, copy(self)
        cluster, is_vertex = problem.cluster_of[vertex], np.arange(problem.num_vertices) == vertex
        edges, sites = np.ones(self.reduced.edge_count, np.bool_), ~is_vertex
        if cluster >= 0 and is_held:
            sites = is_vertex | (problem.cluster_of != cluster)
        elif cluster < 0 and not is_held:
            edges = ~is_vertex[problem.listed_edges()[0]].any(axis=1)
        child.rounds, child._bounds = 0, ()
        child._move_to(self.reduced.keeping(edges, sites, np.flatnonzero(is_vertex & is_held)))
        return child

    def span(self) -> None:
        """With every vertex decided, keep only the edges of their best tree."""
        problem = self.reduced.problem
        is_held = ~_are_cut_off(problem)
        tree = spanning_tree(problem, graph_of(problem), np.flatnonzero(is_held))
        kept = are_among(problem.listed_edges()[0], np.sort(tree.edges)) & (tree.cost < math.inf)
        self.reduced = self.reduced.keeping(kept, np.ones(problem.num_vertices, np.bool_))
        self._usable = _all_of(self.reduced)
        self.x = np.ones(self.reduced.edge_count)
        self.mass = np.where(_are_cut_off(self.reduced.problem), -1.0, 1.0)

    def shrink(self) -> int:
        return self.state.retire() + self.reduced.edge_of.nbytes

    def _skeleton(self, reduced: ReducedGraph) -> Skeleton:
        floors = np.pad(
            self._floors[:-1], (0, reduced.problem.num_clusters + 2 - len(self._floors))
        )
        skeleton = skeleton_of(reduced.problem, floors, self.root, self.scale.unit, reduced.merges)
        if (
            reduced.problem.at_least_one and not reduced.merges
        ):  # a certificate has the root's cost later
            return skeleton._replace(spur=np.zeros(len(skeleton.spur)))
        return skeleton

    def _fix(self, heights: Floats, slacks: Slacks, cutoff: float, has_fixed: bool) -> bool:
        """Reduced-cost fixing. A certificate takes one a round, and only if it removes much."""
        state, skeleton, log = self.state, self.state.skeleton, self.log
        edges, sites = surviving_edges(skeleton, state.entering, slacks, cutoff, log is None)
        if log is not None and self._describe is not None:
            # A checker would keep the edges of a site that may be passed, but not stand for it.
            sites |= self.reduced.problem.at_least_one & (
                skeleton.skip[skeleton.site_cluster] < np.inf
            )
            vertex, grid = self.reduced.origin[skeleton.vertex], self.scale.unit
            pricing = partial(
                self._describe, vertex, state.columns, heights.copy(), slacks.least, grid
            )
            is_noted = not has_fixed and edges.sum() <= WORTH_FIXING * len(edges)
            if is_noted:
                log.note(pricing())
            log.note_if_best(slacks.bound, lambda: pricing)
            if not is_noted:
                return False
        self._usable.edges[skeleton.edge[~edges]] = False
        self._usable.sites[skeleton.site[~sites]] = False
        self._usable.skips[skeleton.skip - slacks.least > cutoff - slacks.bound] = False
        return True

    def _shrink_if_worth_it(self) -> None:
        skeleton = self.state.skeleton
        edges, sites = self._usable.edges[skeleton.edge], self._usable.sites[skeleton.site]
        if not (np.maximum.reduceat(sites, skeleton.site_start[:-1]) | self._usable.skips).all():
            self.bound = math.inf
        elif edges.sum() + sites.sum() <= WORTH_SHRINKING * (len(edges) + len(sites)) or self.log:
            self._move_to(self.usable_graph())

    def _cover_long_cuts(self, mean: Mean) -> None:
        state, columns = self.state, None
        if state.columns.are_shared and is_on("long cuts of admm"):
            cuts = violated_cuts(state.skeleton, mean.arcs, mean.sites, self.stop)
            columns = widened(
                state.skeleton, state.entering, state.columns, cuts, self._widths.most, self.stop
            )
        self.has_long_cuts = columns is not None
        if columns is not None:
            usable, self._bounds = self._usable, self._bounds[-1:]
            self._move_to(self.reduced, columns)
            self._usable = usable

    def _move_to(self, reduced: ReducedGraph, columns: Columns | None = None) -> None:
        """Go on from the same potentials and flows, on a part of the graph or in new regions."""
        old, skeleton = self.reduced, self._skeleton(reduced)
        before = np.zeros(reduced.edge_count, np.int64)  # an edge that each was made from
        before[reduced.edge_of[reduced.edge_of >= 0]] = old.edge_of[reduced.edge_of >= 0]
        vertex = np.zeros(old.whole.num_vertices, np.int64)
        vertex[old.origin] = np.arange(len(old.origin))
        vertex = vertex[reduced.origin]
        forks = self.state.forks_of(len(old.origin))[vertex[skeleton.vertex]]
        of, owner = carried_columns(skeleton, columns or self.state.columns, forks)
        state = State(skeleton, of, owner, self.unit)
        state.set_penalty(min(self.state.penalty, CARRIED_PENALTY))
        transfer(self.state, state, vertex, before)
        self.reduced, self.state, self._usable = reduced, state, _all_of(reduced)
        self.x, self.mass = self.x[before], self.mass[vertex]

    def _read(self, mean: Mean) -> None:
        skeleton, problem = self.state.skeleton, self.reduced.problem
        self.mass = np.zeros(problem.num_vertices)
        self.mass[skeleton.site] = mean.sites
        self.x = self.mass[problem.listed_edges()[0]].max(axis=1)
        self.x[skeleton.edge] = mean.arcs.sum(axis=1)
        forks = skeleton.ends[:, ::-1].ravel()
        entered = np.bincount(forks, mean.arcs.ravel(), len(skeleton.vertex))
        np.maximum.at(entered, skeleton.site_fork, mean.sites)
        self.mass[skeleton.vertex] = entered
