"""Wong's dual ascent with prizes, and the tests on its reduced costs.

Both are as Leitner, Ljubić, Luipersbeck and Sinnl state them. A tree enters each set of vertices
that holds a site and lacks the root, or else it pays that site's prize. So each site may raise such
cuts for as long as its prize and the costs of their arcs last.

All numbers are whole multiples of a grid, rounded down, so every sum is exact.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gmst_opt.bounds.relaxation import ExactScale
from gmst_opt.bounds.steiner.graph import Lists, lists_of
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.heap import pop, push
from gmst_opt.graph.network import distances_from
from gmst_opt.problem.problem import Problem
from gmst_opt.problem.tree import Tree
from gmst_opt.runtime.jit import inlined, kernel, subroutine, wide

NO_ROOT = -1
GRID_BITS = 50
# Small cuts go first. A site's turn ends once its cut has grown by this factor.
GROWTH = 1.3
# In another order, the size of each site's cuts counts by a factor from this range.
WEIGHTS = 0.5, 1.7
# The ascent ends, with a weaker bound, once it has scanned each arc this many times.
SWEEPS = 300
# What `Ascent.leader` says of a site that waits for no other.
ACTIVE, SPENT, CONNECTED = -1, -2, -3


class Ascent(NamedTuple):
    reduced: Floats  # by entry of the lists: of the arc that enters that list's vertex
    prize: Floats  # what is left of each, with those of its pool; once it is pooled, as it was then
    before: Floats  # what was left of the pool that each one joined
    covered: Floats  # the sum of the cuts that hold each vertex
    leader: Ints  # a site in each one's cut, for which it waits
    pool: Ints  # the site that spends each one's prize
    pooled: Ints  # the sites in the order in which they joined a pool, and last their count
    first: Ints  # of the sites that wait for each one, ...
    following: Ints  # ... and the next of those


class Search(NamedTuple):
    distance: Floats
    labelled: Ints
    keys: Floats
    items: Ints


class PrizeDual(NamedTuple):
    problem: Problem
    root: int
    lists: Lists
    scale: ExactScale
    bound: float
    reduced: Floats
    prize: Floats  # what a tree without each vertex costs beyond the bound
    covered: Floats

    def bounds_by_vertex(self) -> Floats:
        """Of the trees that hold each vertex. It is their root, so the cuts around it drop out."""
        return self.bound - self.covered

    def distances_from_root(self) -> Floats:
        """By reduced costs."""
        start, _, end, twin = self.lists
        return distances_from(start, end, self.reduced[twin], np.array([self.root]), np.zeros(1))

    def needless_edges(self, best: Tree) -> Flags:
        """A better tree has a path from the root to each of its arcs, and on to a site."""
        start, edge, tail, twin = self.lists
        is_site = self.problem.cluster_of >= 0
        is_site[self.root] = False
        sites = np.flatnonzero(is_site)
        after = distances_from(start, tail, self.reduced, sites, np.zeros(len(sites)))
        through = self.distances_from_root()[tail] + self.reduced + after[tail[twin]]
        is_usable = (through <= self.scale.cutoff(best) - self.bound) & (tail[twin] != self.root)
        is_needless = np.ones(len(edge) // 2, np.bool_)
        is_needless[edge[is_usable]] = False
        return is_needless

    def needed_sites(self, best: Tree) -> Ints:
        """The optional ones that every better tree holds."""
        is_dear = self.prize > self.scale.cutoff(best) - self.bound
        return np.flatnonzero(is_dear & self.problem.are_optional_sites())


def dual_ascent(
    problem: Problem, root: int, best: Tree, stop: Flags, rng: Ints | None = None
) -> PrizeDual:
    """`root` is a terminal, or `NO_ROOT`. Only clusters of one site raise cuts.

    With `rng`, the sites take their turns in another order.
    """
    (ends, costs), n, cluster_of = problem.listed_edges(), problem.num_vertices, problem.cluster_of
    floors = problem.floors[1]
    offset = sum(map(Fraction, floors[floors != 0].tolist()), Fraction(0))
    # No prize and no arc needs to count for more than ends the proof.
    most = 2 * max(float(Fraction(best.cost) - offset), 1e-250)
    skips = np.append(problem.skip_costs, 0.0)[cluster_of]
    prizes = np.minimum(skips - floors[cluster_of], most) * problem.are_single()
    total = 4 * most + (prizes.sum() if root == NO_ROOT else 0.0)
    grid = 2.0 ** (math.frexp(total)[1] - GRID_BITS)
    safely = 1.0 if problem.is_integral else 1 - 2.0**-50

    def on_grid(values: Floats) -> Floats:
        return np.floor(np.minimum(values, most) * safely / grid)

    lists = lists_of(ends, n)
    entering = np.repeat(on_grid(problem.vertex_costs - floors[cluster_of]), np.diff(lists.start))
    prizes = on_grid(prizes)
    leader = np.where(prizes > 0, ACTIVE, SPENT)
    if root != NO_ROOT:
        leader[root], prizes[root] = CONNECTED, 0.0
    ascent = Ascent(
        reduced=on_grid(costs)[lists.edge] + entering,
        prize=prizes,
        before=np.zeros(n),
        covered=np.zeros(n),
        leader=leader,
        pool=np.full(n, -1),
        pooled=np.zeros(n + 1, np.int64),
        first=np.full(n, -1),
        following=np.full(n, -1),
    )
    room = len(lists.end) + 1
    search = Search(
        np.full(n, np.inf), np.empty(n, np.int64), np.empty(room), np.empty(room, np.int64)
    )
    enough = math.inf if root == NO_ROOT else most / grid * 0.75
    turns = np.empty(n), np.empty(n, np.int64)
    weights = np.ones(n) if rng is None else np.random.default_rng(rng).uniform(*WEIGHTS, n)
    bound = _ascend(lists, ascent, search, weights, *turns, enough, 2 * total / grid, stop)
    scale = ExactScale(offset, grid, problem.is_integral, ignores_ties=True)
    return PrizeDual(problem, root, lists, scale, bound, ascent.reduced, prizes, ascent.covered)


@kernel
def _ascend(
    lists: Lists,
    ascent: Ascent,
    search: Search,
    weights: Floats,
    sizes: Floats,
    sites: Ints,
    enough: float,
    deepest: float,
    stop: Flags,
) -> float:
    """`sizes` and `sites` are a heap of the active sites, by the arcs of their last turn."""
    active, bound, work = wide(0), 0.0, SWEEPS * len(lists.end)
    for site in range(len(ascent.prize)):
        if ascent.leader[site] == ACTIVE:
            degree = lists.start[site + 1] - lists.start[site]
            active = push(sizes, sites, active, degree * weights[site], site)
    while active and work >= 0 and bound < enough and not stop[0]:
        size, site, active = pop(sizes, sites, active)
        radius, count, scanned = _grow(
            lists, ascent, search, site, GROWTH * size / weights[site], deepest
        )
        _raise_cuts(lists, ascent, search, radius, count)
        bound, work = bound + radius, work - scanned - 1
        ascent.prize[site] -= radius
        if ascent.leader[site] == ACTIVE:
            active = push(sizes, sites, active, scanned * weights[site], site)
        elif ascent.leader[site] == SPENT:
            waiting = ascent.first[site]
            while waiting >= 0:
                if ascent.pool[waiting] < 0:
                    ascent.leader[waiting] = ACTIVE
                    active = push(sizes, sites, active, scanned * weights[waiting], waiting)
                waiting = ascent.following[waiting]
    _split_pools(ascent)
    return bound


@subroutine
def _split_pools(ascent: Ascent) -> None:
    """Leave each site the most that can remain of its own prize.

    A pool's cuts may be charged to any one of its sites last. That site then keeps the least that
    it had itself, or that its pool had at any later time.
    """
    for at in range(ascent.pooled[-1] - 1, -1, -1):
        site = ascent.pooled[at]
        owner = ascent.pool[site]
        ascent.prize[site] = min(ascent.prize[site], ascent.prize[owner])
        ascent.prize[owner] = min(ascent.before[site], ascent.prize[owner])


@inlined
def _last_leader(ascent: Ascent, site: int) -> int:
    while ascent.leader[site] >= 0:
        site = ascent.leader[site]
    return site


@subroutine
def _grow(
    lists: Lists, ascent: Ascent, search: Search, site: int, work: float, deepest: float
) -> tuple[float, int, int]:
    """Dijkstra's method towards a site, until its cut is large enough, its prize is spent, or it
    meets the root or another active site. Returns the radius, and the counts of the vertices that
    it labelled and of the arcs that it scanned."""
    distance, keys, items = search.distance, search.keys, search.items
    distance[site], search.labelled[0] = 0.0, site
    waiting, count, scanned = push(keys, items, wide(0), 0.0, site), wide(1), wide(0)
    while waiting:
        reached, head, waiting = pop(keys, items, waiting)
        if reached > distance[head]:
            continue
        if reached > ascent.prize[site]:
            break
        last = _last_leader(ascent, head)
        if last != site and ascent.leader[last] != SPENT:
            ascent.leader[site] = CONNECTED
            if ascent.leader[last] == ACTIVE:
                ascent.leader[site] = last
                ascent.following[site], ascent.first[last] = ascent.first[last], site
            return reached, count, scanned
        if last == site and head != site and ascent.pool[head] < 0:
            # It waits for this site and lies in its cut, so the two have the same cuts from now on.
            ascent.pool[head] = ascent.leader[head] = site
            ascent.before[head] = ascent.prize[site] - reached
            ascent.pooled[ascent.pooled[-1]] = head
            ascent.pooled[-1] += 1
            ascent.prize[site] = min(ascent.prize[site] + ascent.prize[head], deepest)
        if reached > 0 and scanned > work:
            return reached, count, scanned
        scanned += wide(lists.start[head + 1] - lists.start[head])
        for entry in range(lists.start[head], lists.start[head + 1]):
            tail, offer = wide(lists.end[entry]), reached + ascent.reduced[entry]
            if offer < distance[tail]:
                if distance[tail] == np.inf:
                    search.labelled[count], count = tail, count + 1
                distance[tail] = offer
                waiting = push(keys, items, waiting, offer, tail)
    ascent.leader[site] = SPENT
    return ascent.prize[site], count, scanned


@subroutine
def _raise_cuts(lists: Lists, ascent: Ascent, search: Search, radius: float, count: int) -> None:
    """Each ball around the site, up to the radius, is one cut."""
    distance = search.distance
    for head in search.labelled[:count]:
        if distance[head] < radius:
            ascent.covered[head] += radius - distance[head]
            for entry in range(lists.start[head], lists.start[head + 1]):
                rise = min(distance[lists.end[entry]], radius) - distance[head]
                ascent.reduced[entry] -= max(rise, 0.0)
    for vertex in search.labelled[:count]:
        distance[vertex] = np.inf
