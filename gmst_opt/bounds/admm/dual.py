"""The dual of one subproblem: ADMM, repair, price, fix, shrink."""

from __future__ import annotations

import math
from collections.abc import Callable
from copy import copy
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.admm.columns import own_columns, parted, regional_columns
from gmst_opt.bounds.admm.pricing import Prices, affordable, priced
from gmst_opt.bounds.admm.remnant import Remnant
from gmst_opt.bounds.admm.repair import repair
from gmst_opt.bounds.admm.skeleton import Skeleton, skeleton_of
from gmst_opt.bounds.admm.state import Mean, State
from gmst_opt.bounds.admm.transfer import transfer
from gmst_opt.bounds.proof_log import WORTH_FIXING, Pricing, ProofLog
from gmst_opt.bounds.relaxation import ExactScale
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.instance import are_among, are_single, floors_of, is_integral, listed_edges
from gmst_opt.core.tree import Tree
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.runtime.lanes import WIDE
from gmst_opt.runtime.workers import Team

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
# Soft rows let the potentials climb fast, and stiff ones leave less noise.
FIRST_STIFFNESS, STIFFENING, MOST_STIFFNESS = 0.6, 1.5, 10
# On a smaller graph they start at most this stiff, and in new regions at most this.
CARRIED_STIFFNESS, FRESH_STIFFNESS = 3.0, 1.0
# A pass has settled once this many rounds gain less than this share of the gap.
TREND, SETTLED = 3, 1 / 12
# A vertex is worth branching on by its doubt, times this; and by its branches or its being a site.
PLAIN_SCORE, SITE_SCORE = 0.2, 0.5


class Widths(NamedTuple):
    """Clusters share the `least` columns, or as many as make this much `work` with the edges."""

    least: int
    work: int


class AdmmDual:
    """Counts in steps of a grid, above each cluster's cheapest site."""

    def __init__(
        self,
        remnant: Remnant,
        root: int,
        tree: Tree,
        widths: Widths,
        stop: Flags,
        log: ProofLog | None = None,
        describe: Callable[..., Pricing] | None = None,
    ) -> None:
        """`tree` sets the scale. `describe` turns heights into an entry for the log."""
        whole = remnant.whole
        self._floors = floors_of(whole)[1] * (not remnant.at_least_one)
        offset = sum(map(Fraction, self._floors), Fraction(0))
        above = max(float(Fraction(tree.cost) - offset), 1e-250)
        is_exact = is_integral(whole) or log is not None
        grid = 2.0 ** (math.frexp(above)[1] - (TREE_BITS if is_exact else REAL_TREE_BITS))
        self.scale = ExactScale(offset, grid, is_integral(whole), ignores_ties=True)
        self.root, self.stop, self.log, self._describe = root, stop, log, describe
        self.bound, self.rounds, self._widths = -math.inf, 0, widths
        self._bounds: tuple[float, ...] = ()  # the best of this pass, after each round
        self.remnant, skeleton = remnant, self._skeleton(remnant)
        spurs = np.minimum.reduceat(skeleton.spur, skeleton.site_start[:-1]).sum()
        self.unit = max(above / grid - spurs, 1.0) / whole.num_clusters
        # The fractional solution, on the remnant's edges and vertices.
        self.x, self.mass = np.zeros(remnant.edge_count), np.zeros(len(remnant.origin))
        self._claim, self._effort = -math.inf, 1  # the bound that the last potentials would claim
        self.state = State(skeleton, *self._columns(skeleton, None), self.unit)
        self.state.stiffen(FIRST_STIFFNESS)

    @property
    def shares_columns(self) -> bool:
        return len(self.state.columns.owner) < len(self.state.columns.of) - 1

    def step(self, cutoff: float, team: Team) -> None:
        if self.bound > cutoff:
            return
        state = self.state
        mean = state.iterate(ITERATIONS, team, self.stop)
        self._read(mean)
        skeleton, entering, heights = state.skeleton, state.entering, state.heights(mean.p)
        prices, usable = priced(skeleton, entering, state.columns, heights, team), None
        claim = float(prices.least.sum())
        for share in SHARES:
            repair(skeleton, entering, state.columns, heights, prices.slack, share, team, self.stop)
            prices = priced(skeleton, entering, state.columns, heights, team)
            self.bound = max(self.bound, prices.bound)
            usable = self._fixed(usable, heights, prices, cutoff)
        self.rounds += 1
        self._bounds += (max((prices.bound, *self._bounds[-1:])),)
        # While the potentials lose more to their noise than they still climb, stiffer rows pay.
        is_noisy = claim - prices.bound > max(claim - self._claim, 0) or self._claim == -math.inf
        state.stiffen(min(state.stiffness * (STIFFENING if is_noisy else 1), MOST_STIFFNESS))
        self._claim = claim
        if usable is not None and self.bound <= cutoff and not self.stop[0]:
            self._keep(*usable)

    def has_settled(self, cutoff: float) -> bool:
        if len(self._bounds) <= TREND:
            return False
        return self._bounds[-1] - self._bounds[-1 - TREND] <= SETTLED * (cutoff - self.bound)

    def reheat(self, effort: int) -> None:
        """More effort buys more columns."""
        self._effort, self._bounds = effort, ()
        if self._width(self.state.skeleton) > len(self.state.columns.owner):
            self._move_to(self.remnant)

    def most_undecided(self) -> int | None:
        """A vertex of the remnant that may be in the tree or not, if there is any."""
        instance = self.remnant.instance
        ends, cluster_of, mass = listed_edges(instance)[0], instance.cluster_of, self.mass
        degree = np.bincount(ends.ravel(), np.repeat(self.x, 2), len(mass)) / (mass + 1e-9)
        merit = np.where(cluster_of < 0, np.maximum(degree - 2, 0), SITE_SCORE) + PLAIN_SCORE
        score = merit * np.maximum(np.minimum(mass, 1 - mass), 0)
        is_open = ~are_single(instance)
        return int(np.where(is_open, np.nan_to_num(score), -1).argmax()) if is_open.any() else None

    def decided(self, vertex: int, is_held: bool) -> AdmmDual:
        """The subproblem in which a junction is in the tree, or a site stands for its cluster; or
        the one in which that is not so."""
        instance, child = self.remnant.instance, copy(self)
        cluster, is_vertex = instance.cluster_of[vertex], np.arange(instance.num_vertices) == vertex
        edges, sites = np.ones(self.remnant.edge_count, np.bool_), ~is_vertex
        if cluster >= 0 and is_held:
            sites = is_vertex | (instance.cluster_of != cluster)
        elif cluster < 0 and not is_held:
            edges = ~is_vertex[listed_edges(instance)[0]].any(axis=1)
        child.rounds, child._bounds = 0, ()
        child._move_to(
            self.remnant.keeping(edges, sites, vertex if cluster < 0 and is_held else None)
        )
        return child

    def span(self) -> None:
        """With every vertex decided, keep only the edges of their best tree."""
        instance = self.remnant.instance
        tree = spanning_tree(instance, graph_of(instance), np.arange(instance.num_vertices))
        kept = are_among(listed_edges(instance)[0], np.sort(tree.edges)) & (tree.cost < math.inf)
        self.remnant = self.remnant.keeping(kept, np.ones(instance.num_vertices, np.bool_))
        self.x, self.mass = np.ones(self.remnant.edge_count), np.ones(len(self.remnant.origin))

    def shrink(self) -> int:
        return self.state.retire() + self.remnant.edge_of.nbytes

    def _skeleton(self, remnant: Remnant) -> Skeleton:
        floors = np.pad(
            self._floors[:-1], (0, remnant.instance.num_clusters + 2 - len(self._floors))
        )
        skeleton = skeleton_of(remnant.instance, floors, self.root, self.scale.unit, remnant.merges)
        if remnant.at_least_one and not remnant.merges:  # a certificate has the root's cost later
            return skeleton._replace(spur=np.zeros(len(skeleton.spur)))
        return skeleton

    def _width(self, skeleton: Skeleton) -> int:
        """The columns that a skeleton can afford."""
        within_work = int(self._widths.work / max(len(skeleton.ends), 1)) // WIDE * WIDE
        most = self._effort * max(self._widths.least, within_work)
        clusters = len(skeleton.site_start) - 2
        return clusters if clusters <= most * 4 // 3 else most

    def _columns(self, skeleton: Skeleton, forks: Ints | None) -> tuple[Ints, Ints]:
        """`forks` are the skeleton's in the last state. Its regions stay unless they can double."""
        width = self._width(skeleton)
        if width == len(skeleton.site_start) - 2 or (forks is not None and not self.shares_columns):
            return own_columns(skeleton)
        if forks is None or width >= 2 * len(self.state.columns.owner):
            return regional_columns(skeleton, width, self.stop)
        of, owner, *_ = self.state.columns
        if len(of) < len(skeleton.site_start) - 1:  # a held junction gets a column of its own
            owner = np.vstack([owner, np.full_like(owner[0], len(of))])
            of = np.append(of, len(owner) - 1)
        return of, parted(skeleton, of, owner[:, forks])

    def _fixed(
        self, usable: tuple[Flags, Flags] | None, heights: Floats, prices: Prices, cutoff: float
    ) -> tuple[Flags, Flags] | None:
        """The skeleton's edges and sites that are still of use; None if too few are not."""
        state, log = self.state, self.log
        edges, sites = affordable(state.skeleton, state.entering, prices, cutoff, log is None)
        if usable is not None:
            edges, sites = edges & usable[0], sites & usable[1]
        is_worth = not len(edges) or edges.mean() <= (
            WORTH_SHRINKING if log is None else WORTH_FIXING
        )
        if log is not None and self._describe is not None:
            vertex, grid = self.remnant.origin[state.skeleton.vertex], self.scale.unit
            pricing = partial(
                self._describe, vertex, state.columns, heights.copy(), prices.least, grid
            )
            if is_worth and usable is None:
                log.note(pricing())
            log.note_if_best(prices.bound, lambda: pricing)
            return usable or ((edges, sites) if is_worth else None)
        return edges, sites

    def _keep(self, edges: Flags, sites: Flags) -> None:
        remnant, skeleton = self.remnant, self.state.skeleton
        if not np.maximum.reduceat(sites, skeleton.site_start[:-1]).all():
            self.bound = math.inf
        elif edges.sum() + sites.sum() <= WORTH_SHRINKING * (len(edges) + len(sites)) or self.log:
            kept = np.ones(remnant.edge_count, np.bool_)
            is_site = np.zeros(len(remnant.origin), np.bool_)
            kept[skeleton.edge], is_site[skeleton.site] = edges, sites
            self._move_to(remnant.keeping(kept, is_site))

    def _move_to(self, remnant: Remnant) -> None:
        """Go on with a part of the remnant, from the same potentials and flows."""
        old, skeleton = self.remnant, self._skeleton(remnant)
        before = np.zeros(remnant.edge_count, np.int64)  # an edge that each was made from
        before[remnant.edge_of[remnant.edge_of >= 0]] = old.edge_of[remnant.edge_of >= 0]
        vertex = np.zeros(old.whole.num_vertices, np.int64)
        vertex[old.origin] = np.arange(len(old.origin))
        vertex = vertex[remnant.origin]
        forks = self.state.forks_of(len(old.origin))[vertex[skeleton.vertex]]
        state = State(skeleton, *self._columns(skeleton, forks), self.unit)
        is_same = len(state.columns.owner) <= len(self.state.columns.owner) + 1
        state.stiffen(min(self.state.stiffness, CARRIED_STIFFNESS if is_same else FRESH_STIFFNESS))
        transfer(self.state, state, vertex, before)
        self.remnant, self.state = remnant, state
        self.x, self.mass = self.x[before], self.mass[vertex]

    def _read(self, mean: Mean) -> None:
        skeleton, instance = self.state.skeleton, self.remnant.instance
        self.mass = np.zeros(instance.num_vertices)
        self.mass[skeleton.site] = mean.sites
        self.x = self.mass[listed_edges(instance)[0]].max(axis=1)
        self.x[skeleton.edge] = mean.arcs.sum(axis=1)
        forks = skeleton.ends[:, ::-1].ravel()
        entered = np.bincount(forks, mean.arcs.ravel(), len(skeleton.vertex))
        np.maximum.at(entered, skeleton.site_fork, mean.sites)
        self.mass[skeleton.vertex] = entered
