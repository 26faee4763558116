"""Where every cluster may be left out, each in turn is the root of the trees that hold it.

Those trees are then done with, so the cluster goes. With it go the vertices from which a tree could
add it at a gain, and those that a bound rules out. Mostly nothing is left after a root or two.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.steiner.ascent import NO_ROOT, dual_ascent
from gmst_opt.bounds.steiner.graph import steiner_graph
from gmst_opt.bounds.steiner.implications import implying_vertices, most_implied
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.problem.postsolve import Postsolve
from gmst_opt.problem.problem import JUNCTION, Problem
from gmst_opt.problem.tree import Tree, ignorable, priced_tree
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.parts import proof_within
from gmst_opt.solvers.plan.shape import MOST_LISTED_POINTS
from gmst_opt.solvers.preparing import quickly_presolved
from gmst_opt.solvers.reducing import with_listed_edges

# Among so many vertices, looking at every pair still takes under a second.
MOST_PAIRED_VERTICES = 5000
# A root's bound is within this share of the gap from the least.
PROMISING = 0.1


class Rest(NamedTuple):
    """The vertices of the trees that are still to be looked at."""

    problem: Problem
    origin: Ints  # of each vertex
    paid: float = 0  # for the clusters that have gone

    def without(self, is_gone: Flags) -> "Rest":
        """Of a cluster, all sites go or none."""
        kept = np.flatnonzero(~is_gone)
        skipped = self.problem.skipped_clusters(kept)
        paid = math.fsum([self.paid, *self.problem.skip_costs[skipped].tolist()])
        return Rest(self.problem.induced(kept), self.origin[kept], paid)

    def least_of(self, bounds: Floats) -> float:
        """A tree without a site is no better than none, so the junctions' bounds do not count."""
        return float(bounds[self.problem.cluster_of != JUNCTION].min(initial=math.inf))

    def cutoff(self, best: Tree) -> Tree:
        return best._replace(cost=best.cost - self.paid)


def from_each_root(
    run: Run, solve: Callable[[Run], None], gives_bound: bool = True, most_roots: float = math.inf
) -> None:
    """`solve` gets a run on each rooted problem."""
    problem, nothing = run.problem, np.arange(0)
    run.offer(priced_tree(problem, nothing, nothing.reshape(0, 2)))
    is_plain = problem.is_prize_collecting and problem.restrictions is None
    if is_plain and problem.num_vertices <= MOST_LISTED_POINTS:
        problem = with_listed_edges(run) or problem
    rest, roots, unproved = Rest(problem, np.arange(problem.num_vertices)), 0, math.inf
    bounds = _bounds(rest, run)
    while rest.problem.num_clusters and roots < most_roots and not run.stopped:
        root = _most_promising(rest.problem, bounds, _best(run))
        others = rest.without(_implying(rest.problem, root))
        bounds = _bounds(others, run)
        elsewhere = min(unproved, others.least_of(bounds)) if gives_bound else -math.inf
        rooted = _rooted(rest.problem, root)
        postsolve = Postsolve(rooted)
        if problem.restrictions is None and rooted.edges is not None:
            postsolve = Postsolve(rooted, (quickly_presolved(rooted),))
        relay = RootRelay(run, rest, postsolve, elsewhere)
        with run.derive(
            postsolve.problem, proof_within(0.0), relay, rest.cutoff(_best(run))
        ) as child:
            solve(child)
        unproved, roots = min(unproved, relay.bound_of(child)), roots + 1
        is_dear = bounds >= _best(run).cost - ignorable(_best(run)) * (not problem.is_integral)
        rest, bounds = others.without(is_dear), bounds[~is_dear]
    if gives_bound:
        run.raise_bound(min(unproved, rest.least_of(bounds), run.cost))


def _best(run: Run) -> Tree:
    assert run.best is not None
    return run.best


def _has_paths(problem: Problem) -> bool:
    """Whether the tests of the prize-collecting Steiner problem hold."""
    is_listed = problem.edges is not None and problem.restrictions is None
    return is_listed and problem.is_prize_collecting and problem.has_exact_sums()


def _bounds(rest: Rest, run: Run) -> Floats:
    """On the cost of the trees that hold each vertex."""
    problem, margin = rest.problem, 0.0 if run.problem.is_integral else 2.0**-50 * _best(run).size
    if not problem.num_clusters:
        return np.full(problem.num_vertices, np.inf)
    if _has_paths(problem):
        dual = dual_ascent(problem, NO_ROOT, rest.cutoff(_best(run)), run.stop)
        bounds = dual.bounds_by_vertex() * dual.scale.unit
        bounds = np.ceil(bounds) if problem.is_integral else bounds
        return bounds + (float(dual.scale.offset) + rest.paid - margin)
    cheapest_edge, cheapest_sites = problem.floors
    edges = min(cheapest_edge, problem.overlay.costs.min(initial=0.0)) * problem.num_vertices
    return np.full(problem.num_vertices, math.fsum([*cheapest_sites, edges, rest.paid]) - margin)


def _most_promising(problem: Problem, bounds: Floats, best: Tree) -> int:
    """Among the sites of a low bound, one that is likely to take many others with it."""
    sites = np.flatnonzero(problem.cluster_of != JUNCTION)
    least = bounds[sites].min()
    sites = sites[bounds[sites] <= least + PROMISING * max(best.cost - least, 0)]
    if _has_paths(problem):
        return most_implied(steiner_graph(problem), sites)
    prizes = problem.skip_costs[problem.cluster_of[sites]] - problem.vertex_costs[sites]
    return int(sites[prizes.argmax()])


def _rooted(problem: Problem, site: int) -> Problem:
    skips = problem.skip_costs.copy()
    skips[problem.cluster_of[site]] = np.inf
    return replace(problem, skip_costs=skips)


def _implying(problem: Problem, site: int) -> Flags:
    """The vertices from which any tree can add the site's cluster at no cost."""
    if _has_paths(problem):
        return implying_vertices(steiner_graph(problem), site)
    cluster_of, n = problem.cluster_of, problem.num_vertices
    is_gone = cluster_of == cluster_of[site]
    if problem.restrictions is not None or n > MOST_PAIRED_VERTICES:
        return np.asarray(is_gone)
    is_near, waiting = is_gone.copy(), np.flatnonzero(is_gone).tolist()
    while waiting:
        vertex, far = waiting.pop(), np.flatnonzero(~is_near)
        costs = problem.costs(np.column_stack([far, np.full(len(far), vertex)]))
        prize = problem.skip_costs[cluster_of[vertex]] - problem.vertex_costs[vertex]
        is_near[far[costs <= prize]] = True
        is_new = ~is_gone & (cluster_of != JUNCTION) & ~np.isin(cluster_of, cluster_of[~is_near])
        is_gone |= is_new
        waiting += np.flatnonzero(is_new).tolist()
    return np.asarray(is_gone)


class RootRelay:
    """Passes on the trees of one root, and their bound as far as it holds for the other trees."""

    def __init__(self, run: Run, rest: Rest, postsolve: Postsolve, elsewhere: float) -> None:
        self.run, self.rest, self.postsolve, self.elsewhere = run, rest, postsolve, elsewhere
        self._passed = math.inf

    def bound_of(self, child: Run) -> float:
        if proof_within(0.0)(child) is not None:
            return math.inf
        return child.bound + self.rest.paid

    def take_in(self, child: Run) -> None:
        run, origin, best = self.run, self.rest.origin, child.best
        run.arcs, run.iterations = child.arcs, child.iterations
        if best is not None and best.cost < self._passed:
            self._passed = best.cost
            vertices, edges = self.postsolve.backward(best.vertices, best.edges)
            run.offer(priced_tree(run.problem, origin[vertices], origin[edges]))
        if self._passed + self.rest.paid <= run.cost + _best(run).tolerance:
            run.statistics.take_over(child.statistics)
        run.raise_bound(min(self.bound_of(child), self.elsewhere, run.cost))
        if child.history:
            run.enter(child.phase)
