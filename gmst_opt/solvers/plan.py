"""What a proof will run, from the shape of the instance. Every such choice is made here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from gmst_opt.bounds.admm.dual import Widths
from gmst_opt.core import limits
from gmst_opt.core.instance import has_exact_sums, has_junctions, is_integral, listed_edges
from gmst_opt.graph.costs import LISTS, MATRIX
from gmst_opt.graph.digraph import TINY
from gmst_opt.graph.problem import Problem

# A round on flows costs arcs times clusters, and one on cuts grows faster with the arcs. On the
# standard library, flows win from this many vertices a cluster, or up to this many clusters.
LEAST_FLOW_SIZE, FEW_CLUSTERS = 3.8, 60
# With smaller clusters, most cells end as single vertices, and the reduction leaves few arcs.
LEAST_CELL_SIZE = 16
# Regions win from the first figure if clusters are small and compact, and always from the second.
MANY_CLUSTERS, MOST_FLOW_CLUSTERS = 100, 400
# A matrix of cells takes time in the square of the vertices. Above the first figure boxes give a
# bound before it, and above the second in its place.
MANY_VERTICES, MOST_CELL_VERTICES = 25_000, 100_000
# Up to here, another dual takes over where regions lack the precision for a proof, or give up.
MOST_CUT_VERTICES = 5000
# Of compact clusters, the reduction leaves about this many arcs for each pair of vertices in one.
ARCS_A_PAIR = 4
# With fewer vertices, cuts prove intermixed clusters.
LEAST_INTERMIXED = 600
# Boxes come first where a vertex's cluster holds this many on average.
LEAST_BOX_SIZE = 24
# Cuts and gradient steps move information one arc a round, so ADMM wins from this many forks.
LEAST_FORKS = 50
# ADMM's factor stays sparse if the square of a graph's breadth is at most this times its vertices.
FLAT_BREADTH = 60
# It lets paths pass any site, so at most this share of the vertices may forbid that.
MOST_BLOCKING = 0.1
ADMM_WIDTHS = Widths(least=48, work=500_000)
# Under at-least-one, the cuts prove large clusters quickly only on fewer vertices than this.
LEAST_SPANNED = 400
# Spanners stretch an edge by these shares. With few vertices times columns, the first is skipped.
SLACKS, SMALL_SPANNER_WORK, MOST_SPANNER_EDGES = (0.02, 0.005, 0.001, 0.0002), 60_000, 1_000_000
# A spanner is left once its own gap is this share of what its stretch loses.
FINE_ENOUGH = 0.2
# Rounding the dual soon finds better trees than more iterations would, but a model does not. The
# first iterations of the Steiner search are very short.
WARM_ITERATIONS, MODEL_ITERATIONS, STEINER_ITERATIONS = 2, 20, 16
HUGE_ITERATIONS = 40  # on huge clusters, these take less than a few rounds
TREE_ROUNDS, DEGREE_ITERATIONS = 6, 8
# Under a largest degree, the plain problem is left once its gap is this share of what the limit
# seems to cost; or after that share of the time, if the limit costs more than the gap. Without a
# bound, a search takes its gap to be the last figure.
PLAIN_GAP, PLAIN_TIME, SEARCH_GAP = 0.1, 0.3, 0.01
# One of its trees is repaired once it is this share cheaper than the last one that was.
WORTH_REPAIRING = 0.002
# A proof on cuts is not quick with more clusters than this, so there the search comes first.
SEARCH_FIRST_CLUSTERS = 1000


class ModelSize(NamedTuple):
    """The most that HiGHS proves in a few seconds."""

    vertices: int
    pairs: int  # of vertices in one cluster, to which the reduced arcs are proportional
    branched_arcs: int  # that its relaxation leaves
    left_arcs: int  # that our bound leaves


# By formulation. Without compact clusters the relaxation is weaker, so the cutset model has two.
QUICK_MODELS = {
    "cutset": ModelSize(500, 4500, 2000, 1000),
    "mcf": ModelSize(50, 300, 0, 300),
    "scf": ModelSize(30, 160, 0, 200),
    "mtz": ModelSize(30, 160, 0, 200),
    "local-global": ModelSize(30, 160, 0, 200),
}
QUICK_CUTSET_IF_NOT_LOCAL = ModelSize(150, 1500, 300, 300)
# As a warm start, the paper's GRASP trains, and then relinks for as long. An iteration takes about
# 50 ns for each vertex times cluster and each pair in a cluster, so large instances get fewer.
PAPER_ITERATIONS, PAPER_WORK = 40, 16_000_000


class Shape(NamedTuple):
    vertices: int
    clusters: int
    pairs: int = 0  # of vertices in one cluster
    costs: str = "points"  # or matrix, or lists
    is_local: bool = True  # a cluster's edges lead to a few others, as under geometry
    at_least_one: bool = False
    has_junctions: bool = False
    follows_paths: bool = False
    is_certified: bool = False
    has_degrees: bool = False
    breadth: int = 0  # on paths: the most vertices that are equally many edges from one
    blocking: int = 0  # and the sites that a path may pass only if they are chosen
    can_merge: bool = True  # and whether ADMM can add up chains: not if vast and whole, or tiny


@dataclass(frozen=True)
class Stage:
    """How one kind of relaxation is driven. Gaps count in usual edges."""

    search_every: int = 6  # rounds; the fractional solution changes little in fewer
    roundings: int = 1  # at a time
    loose_gap: float = math.inf  # while this share of the bound stays open after so many rounds,
    loose_iterations: int = 0  # as many iterations of the heuristic join the roundings
    searches_widely: bool = False  # or else on every thread, and more in each pass
    support_rounds: tuple[int, ...] = ()  # after which the support is solved as an instance
    worth_repeating: float = 0.3  # a pass is repeated if it gains this share of the gap it leaves,
    narrow_gap: float = 0.0  # and that gap is wider than this
    most_effort: int = 1  # each pass takes twice the steps and searches, up to this factor
    persists: bool = False  # until then, whatever a pass gains
    widest_gap: float = math.inf  # on which branching has a chance
    gives_up: bool = True  # on a wider one, once passes gain no more; or else it branches anyway
    most_branched_arcs: float = math.inf  # with more, only a narrow gap is branched on
    widest_range: float = math.inf  # of the edges; beyond it, a later route is more precise
    children_in_turn: bool = False  # a half needs all threads, and follows the route like the root
    headway: float = 0.05  # a split stalls unless it closes this share of the gap
    finished_arcs: int = 1000  # on more, HiGHS is much slower than splitting again,
    finished_arcs_a_group: int = 0  # unless they are mostly ties, which only cuts can close


IN_REGIONS = Stage(
    search_every=8,  # which takes about a third of the time
    searches_widely=True,
    worth_repeating=1 / 9,
    narrow_gap=0.1,
    most_effort=8,
    widest_gap=2.0,
    most_branched_arcs=300_000,  # each open subproblem keeps a copy of its arcs
    widest_range=2**9,  # potentials are as high as the longest edge, and in single precision
    headway=0.2,  # one more annealing alone often gains a tenth
    finished_arcs_a_group=3,
)
STAGES = {
    "cuts": Stage(),
    "flows": Stage(),
    "cells": Stage(worth_repeating=math.inf, children_in_turn=True),
    "regions": IN_REGIONS,
    "boxes": IN_REGIONS,
    "admm": Stage(
        search_every=1,
        roundings=2,
        loose_gap=0.02,
        loose_iterations=4,
        support_rounds=tuple(4 * 2**power for power in range(10)),
        most_effort=4,
        narrow_gap=0.5,
        most_branched_arcs=5000,
        gives_up=False,
        finished_arcs=0,
    ),
}
# Flows then go a long way, and the first pass cools before they have arrived.
INTERMIXED = Stage(
    search_every=10,
    searches_widely=True,
    worth_repeating=0.02,
    most_effort=8,
    persists=True,
    children_in_turn=True,
)
WITH_TOLLS = dict.fromkeys(
    ("cells", "boxes"), Stage(roundings=2, worth_repeating=1 / 9, most_effort=4)
)


class Route(NamedTuple):
    """Each stage refines the one before. If the last gives up, the next route starts afresh."""

    stages: tuple[str, ...]
    is_spare: bool = False  # it runs only if the route before it could not start
    is_prelude: bool = False  # it only gives a first bound


class Restarts(NamedTuple):
    """When what is left of a graph on paths is solved afresh, block by block."""

    few_edges: int = 300  # it is tried on so few, once the dual has tailed off,
    every: int = 4  # and at the root every so many rounds
    work: float = 0.64  # it pays if the largest block has under this share of edges times clusters,
    forks: int = LEAST_FORKS  # or fewer vertices than this


@dataclass(frozen=True)
class Plan:
    routes: tuple[Route, ...]
    stages: Mapping[str, Stage] = field(default_factory=lambda: STAGES)
    stretches: tuple[float, ...] = ()  # of the spanners that give bounds before any route
    most_spanner_edges: int = MOST_SPANNER_EDGES
    warm_iterations: int = WARM_ITERATIONS
    warms_sites_only: bool = False  # the search among optional vertices is left for later
    searches: bool = True  # for trees, while the bound rises
    searches_beside: bool = False  # on threads of their own, in place of a warm start
    # Under a time limit, a proof that is still open after this share of it needs a good tree.
    catch_up_after: float = 0.5
    rounds_well: bool = False  # far better than any search, so the heuristic runs this plan too
    branches: bool = True
    model_arcs: int = 0  # a root that leaves no more is not branched on, but goes to a model
    finishes: bool = True  # a subproblem at once, by subsets or as an instance of its own
    most_rounds: float = math.inf  # of one pass
    stalls: int = 2  # one poor split is common; two in a row suggest that HiGHS should try
    most_open_bytes: int = 300 * 2**20  # beyond which branching turns depth-first
    widths: Widths = ADMM_WIDTHS
    restarts: Restarts = field(default_factory=Restarts)
    support: float = 0.1  # the vertices of which the fractional solution has this much
    for_part: "Planner" = field(default_factory=lambda: plan_for)


Purpose = Literal["proof", "bound", "model", "tree", "spanner"]
Planner = Callable[[Shape, Purpose], Plan]
CUTS, SPARE_CUTS = Route(("cuts",)), Route(("cuts",), is_spare=True)


def shape_of(problem: Problem) -> Shape:
    graph = problem.graph
    return Shape(
        len(graph.members),
        graph.clusters,
        int((np.diff(graph.member_start).astype(np.int64) ** 2).sum()),
        {MATRIX: "matrix", LISTS: "lists"}.get(graph.storage, "points"),
        problem.follows_paths or problem.neighbours.are_local,
        problem.at_least_one,
        has_junctions(problem.instance),
        problem.follows_paths,
        problem.certified,
        problem.degrees is not None,
        *(
            (problem.breadth, problem.blocking, _can_merge(problem))
            if problem.follows_paths
            else ()
        ),
    )


def _can_merge(problem: Problem) -> bool:
    instance = problem.instance
    if is_integral(instance):
        return has_exact_sums(instance)
    return bool(listed_edges(instance)[1].max(initial=0.0) > TINY)


def plan_for(shape: Shape, purpose: Purpose = "proof") -> Plan:
    """A `bound` leaves the tree to others, a `model` needs only the root's surviving arcs, and a
    `tree` only a few roundings."""
    if purpose == "spanner":
        return Plan((Route(("admm",)),), rounds_well=True, branches=False, finishes=False)
    if shape.has_degrees:
        return Plan(
            _degree_routes(shape), WITH_TOLLS, warm_iterations=DEGREE_ITERATIONS, branches=False
        )
    plan = Plan(_direct_routes(shape), warm_iterations=_warm_iterations(shape, purpose))
    if _suits_admm(shape) and purpose != "model":
        plan = Plan(plan.routes, catch_up_after=math.inf, rounds_well=True)
    elif _is_intermixed(shape) and purpose != "model":
        plan = Plan(plan.routes, STAGES | {"cells": INTERMIXED})
    elif shape.clusters > SEARCH_FIRST_CLUSTERS:
        plan = replace(plan, catch_up_after=0.0)
    if _suits_regions(shape, purpose):
        regional, (direct, *spares) = _regional_routes(shape), plan.routes
        is_spare = shape.vertices > MOST_CUT_VERTICES and not regional[0].is_prelude
        plan = replace(
            plan,
            routes=(*regional, direct._replace(is_spare=is_spare), *spares),
            warms_sites_only=purpose == "proof",
            searches=purpose != "bound",
            searches_beside=purpose == "proof" and not (shape.is_local or _is_intermixed(shape)),
            catch_up_after=math.inf,
        )
    if _suits_spanners(shape) and purpose != "model":
        plan = replace(plan, stretches=_stretches(shape))
    if purpose == "tree":
        once = {name: replace(stage, worth_repeating=math.inf) for name, stage in STAGES.items()}
        plan = replace(plan, stages=once, finishes=False, most_rounds=TREE_ROUNDS)
    return replace(plan, branches=purpose == "proof")


def quick_model(shape: Shape, formulation: str) -> ModelSize:
    is_weak = formulation == "cutset" and not shape.is_local
    return QUICK_CUTSET_IF_NOT_LOCAL if is_weak else QUICK_MODELS[formulation]


def highs_is_quick(shape: Shape, formulation: str) -> bool:
    """Whether it should prove this formulation on all edges that pass the reduction."""
    quick = quick_model(shape, formulation)
    return shape.vertices <= quick.vertices and (shape.follows_paths or shape.pairs <= quick.pairs)


def paper_iterations(shape: Shape) -> int:
    """Of the paper's GRASP as a warm start."""
    affordable = PAPER_WORK // (shape.vertices * shape.clusters + shape.pairs)
    return max(WARM_ITERATIONS, min(affordable, PAPER_ITERATIONS))


def _direct_routes(shape: Shape) -> tuple[Route, ...]:
    """Flows take their scale from a tree, so a graph in which none is found goes to the cuts."""
    if _suits_admm(shape):
        return Route(("admm", "cuts") if shape.is_certified else ("admm",)), SPARE_CUTS
    is_large = shape.vertices >= LEAST_CELL_SIZE * shape.clusters
    if _suits_flows(shape) and (is_large or _is_intermixed(shape)) and shape.costs != "lists":
        return Route(("cells", "flows")), SPARE_CUTS
    # Without geometry the gap stays wide, and cuts are the quicker at the many branches.
    if _suits_flows(shape) and (is_large or shape.is_local):
        return Route(("flows",)), SPARE_CUTS
    return (CUTS,)


def _degree_routes(shape: Shape) -> tuple[Route, ...]:
    """The reduction does not hold here, and only cells price every edge without listing it."""
    if shape.at_least_one or shape.has_junctions or shape.costs == "lists" or shape.clusters == 1:
        return ()
    is_many = shape.clusters > MOST_FLOW_CLUSTERS
    is_huge = shape.vertices > (MOST_CUT_VERTICES if is_many else MOST_CELL_VERTICES)
    return (Route(("boxes" if is_huge and shape.costs == "points" else "cells",)),)


def _regional_routes(shape: Shape) -> tuple[Route, ...]:
    if shape.costs != "points" or shape.at_least_one:
        return (Route(("regions",)),)
    is_prelude = _suits_flows(shape) and MANY_VERTICES < shape.vertices <= MOST_CELL_VERTICES
    if not shape.is_local or ARCS_A_PAIR * shape.pairs > limits.ARCS:
        return (Route(("boxes",), False, is_prelude),)
    if shape.pairs >= LEAST_BOX_SIZE * shape.vertices:
        return (Route(("boxes", "regions"), False, is_prelude),)
    return Route(("regions",), False, is_prelude), Route(("boxes",), True, is_prelude)


def _is_intermixed(shape: Shape) -> bool:
    is_plain = not (shape.at_least_one or shape.has_junctions)
    is_large = shape.vertices >= LEAST_INTERMIXED
    return shape.costs == "points" and not shape.is_local and is_plain and is_large


def _suits_admm(shape: Shape) -> bool:
    is_flat = shape.breadth**2 <= FLAT_BREADTH * shape.vertices
    is_open = shape.blocking <= MOST_BLOCKING * shape.vertices
    is_large = shape.vertices >= LEAST_FORKS and shape.clusters > 1
    return shape.follows_paths and is_large and is_flat and is_open and shape.can_merge


def _suits_spanners(shape: Shape) -> bool:
    is_large = shape.vertices >= max(LEAST_SPANNED, LEAST_CELL_SIZE * shape.clusters)
    is_flat = shape.costs == "points" or shape.is_local
    is_dense = shape.at_least_one and not shape.follows_paths
    return is_dense and is_large and is_flat and shape.clusters > 1 and not shape.is_certified


def _stretches(shape: Shape) -> tuple[float, ...]:
    """Each has about twice the edges of the last."""
    work = shape.vertices * min(shape.clusters, ADMM_WIDTHS.least)
    slacks = SLACKS[1:] if work < SMALL_SPANNER_WORK else SLACKS
    return tuple(1 + slack for slack in slacks)


def _suits_flows(shape: Shape) -> bool:
    is_large = shape.vertices >= LEAST_FLOW_SIZE * shape.clusters or shape.clusters <= FEW_CLUSTERS
    is_plain = not (shape.at_least_one or shape.has_junctions)
    return is_large and is_plain and 1 < shape.clusters <= MOST_FLOW_CLUSTERS


def _suits_regions(shape: Shape, purpose: Purpose) -> bool:
    """Along paths, cuts rise faster. A certificate has no words for regions. And where other
    flows can serve, subsets close their root, which leaves a model far less."""
    if shape.has_junctions or shape.follows_paths or shape.is_certified or shape.clusters == 1:
        return False
    if shape.clusters > MOST_FLOW_CLUSTERS or purpose == "model":
        return shape.clusters > MOST_FLOW_CLUSTERS
    is_small = shape.is_local and shape.vertices < LEAST_CELL_SIZE * shape.clusters
    return shape.vertices > MANY_VERTICES or (shape.clusters > MANY_CLUSTERS and is_small)


def _warm_iterations(shape: Shape, purpose: Purpose) -> int:
    least = MODEL_ITERATIONS if purpose == "model" else WARM_ITERATIONS
    if shape.follows_paths:
        return max(least, STEINER_ITERATIONS)
    if shape.is_local:
        is_huge = shape.vertices > MANY_VERTICES and shape.clusters <= MOST_FLOW_CLUSTERS
        return HUGE_ITERATIONS if is_huge else least
    return max(least, min(4 + (shape.vertices // 120) ** 2, 60))  # rounding needs geometry
