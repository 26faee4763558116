"""The routes that a proof takes. In each table, the first row that fits the shape counts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from gmst_opt.bounds.admm.columns import Widths
from gmst_opt.bounds.steiner.extended import Extension
from gmst_opt.runtime.switches import is_on
from gmst_opt.solvers.plan import budgets
from gmst_opt.solvers.plan.shape import (
    LEAST_FORKS,
    MANY_VERTICES,
    MOST_CELL_VERTICES,
    MOST_CUT_VERTICES,
    MOST_FLOW_CLUSTERS,
    Shape,
    can_aggregate,
    has_boxes,
    needs_boxes,
    outgrows_matrix,
    suits_admm,
    suits_ascent,
    suits_boxes,
    suits_cells,
    suits_flows,
    suits_regions,
    suits_spanners,
)
from gmst_opt.solvers.plan.stages import (
    INTERMIXED,
    STAGES,
    WITH_DEGREES,
    Stage,
    unfinished,
)

ADMM_WIDTHS = Widths(first=48, most=192)
# Deep subtrees with few steps remove most for their time. The second runs on what is left.
EFFORTS = (Extension(depth=12, steps=40, close=32), Extension(depth=20, steps=300, close=64))
# Spanners stretch an edge by these shares. With few vertices times columns, the first is skipped.
SLACKS, SMALL_SPANNER_WORK, MOST_SPANNER_EDGES = (0.02, 0.005, 0.001, 0.0002), 60_000, 1_000_000
# A spanner is left once its own gap is this share of what its stretch loses.
FINE_ENOUGH = 0.2
TREE_NODES = 16  # that a plan explores if it only seeks a tree
# A proof on cuts is not quick with more clusters than this, so there the search comes first.
SEARCH_FIRST_CLUSTERS = 1000


class Route(NamedTuple):
    """Each stage refines the one before. If the last gives up, the next route starts afresh."""

    stages: tuple[str, ...]
    is_fallback: bool = False  # it runs only if the route before it could not start
    is_prelude: bool = False  # it only gives a first bound


Table = tuple[tuple[Callable[[Shape], bool], tuple[Route, ...]], ...]
FALLBACK_CUTS = Route(("cuts",), is_fallback=True)
# What the Steiner reductions leave is proved in a child run, by a plan of its own.
REDUCTIONS = Route(("reductions",))
ASCENT = Route(("ascent",), is_prelude=True)
# These two bound the problem by an easier one, likewise.
SPANNERS = Route(("spanners",), is_prelude=True)
UNRESTRICTED = Route(("unrestricted",), is_prelude=True)

# All but cuts and cells take their scale from a tree. Where none is found, the cuts step in.
DIRECT: Table = (
    (
        lambda shape: suits_admm(shape) and shape.is_certified,
        (Route(("admm", "cuts")), FALLBACK_CUTS),
    ),
    (suits_admm, (Route(("admm",)), FALLBACK_CUTS)),
    (suits_cells, (Route(("cells", "flows")), FALLBACK_CUTS)),
    (suits_flows, (Route(("flows",)), FALLBACK_CUTS)),
    (lambda _: True, (Route(("cuts",)),)),
)
# Where regions suit, these come before the direct routes.
REGIONAL: Table = (
    (needs_boxes, (Route(("boxes",)),)),
    (suits_boxes, (Route(("boxes", "regions")),)),
    (has_boxes, (Route(("regions",)), Route(("boxes",), is_fallback=True))),
    (lambda _: True, (Route(("regions",)),)),
)
# The reduction does not hold here, and only cells price every edge without listing it.
RESTRICTED: Table = (
    (lambda shape: not (shape.has_degrees and is_on("degree multipliers")), (UNRESTRICTED,)),
    (outgrows_matrix, (UNRESTRICTED, Route(("boxes",)))),
    (can_aggregate, (UNRESTRICTED, Route(("cells",)))),
    (lambda _: True, (UNRESTRICTED,)),
)


class Restarts(NamedTuple):
    """When what is left of a graph on paths is solved afresh, block by block."""

    # It is tried when the dual tails off. Before that, it is tried
    fixed: float = 0.9  # whenever fixing has left only this share of the edges,
    rounds: int = 4  # but not in fewer rounds than this, within which most proofs end
    work: float = 0.35  # it pays if the largest block has under this share of edges times clusters,
    forks: int = LEAST_FORKS  # or fewer vertices than this


class Rens(NamedTuple):
    """When the undecided rest of a fractional solution is solved as an instance of its own."""

    share: float = 0.1  # of the edges, at most, so that it takes less time than a round
    at_last: float = 0.5  # the same, once the dual has tailed off
    slack: float = 0.05  # the share of the gap that its own may keep
    few_clusters: int = 100  # with more, the search rounds too badly to be worth a try beside it


class Ascents(NamedTuple):
    """How often dual ascent runs, where sites may be left out."""

    fixed: float = 0.1  # once this share of the graph is fixed, the rest is solved afresh
    gain: float = 0.1  # an ascent fails unless it closes this share of the gap,
    failures: int = 2  # and so many failures leave the problem to the next route
    iterations: int = 0  # of the search, before the next route
    support: float = 1.0  # its arcs are searched if they are at most this share of the edges


# Before the extended reductions, it goes on only where the tree is a small part of the graph.
FIRST_ASCENTS = Ascents(fixed=0.3, failures=1, support=0.1)


# A `bound` leaves the tree to others, a `model` needs only the root's surviving arcs, a `tree` only
# a few nodes, and a `spanner` only a bound by ADMM.
Purpose = Literal["proof", "bound", "model", "tree", "spanner"]
Planner = Callable[[Shape, Purpose], "Plan"]


@dataclass(frozen=True)
class Plan:
    purpose: Purpose
    routes: tuple[Route, ...]
    stages: Mapping[str, Stage] = field(default_factory=lambda: STAGES)
    for_child: Planner = field(default_factory=lambda: plan_for)

    warm_iterations: int = budgets.WARM_ITERATIONS
    warms_sites_only: bool = False  # the search among optional vertices is left for later
    searches: bool = True  # for trees, while the bound rises
    searches_beside: bool = False  # on threads of their own, in place of a warm start
    rounds_well: bool = False  # far better than any search, so the heuristic runs this plan too
    # Under a time limit, a proof that is still open after this share of it needs a good tree.
    catch_up_after: float = 0.5

    most_rounds: float = math.inf  # of one pass
    branches: bool = False
    most_nodes: float = math.inf
    model_arcs: int = 0  # a root that leaves no more is not branched on, but goes to a model
    stalls: int = 2  # one poor split is common; two in a row suggest that a finisher should try
    most_open_bytes: int = 300 * 2**20  # beyond which branching turns depth-first

    stretches: tuple[float, ...] = ()  # of the spanners
    efforts: tuple[Extension, ...] = EFFORTS  # of the extended reductions
    widths: Widths = ADMM_WIDTHS
    rens: Rens = field(default_factory=Rens)
    ascents: Ascents = field(default_factory=Ascents)
    restarts: Restarts = field(default_factory=Restarts)


def plan_for(shape: Shape, purpose: Purpose = "proof") -> Plan:
    if purpose == "spanner":
        return Plan(
            purpose, (Route(("admm",)),), {"admm": unfinished(STAGES["admm"])}, rounds_well=True
        )
    if shape.is_restricted:
        routes = _look_up(RESTRICTED, shape)
        return Plan(purpose, routes, WITH_DEGREES, warm_iterations=budgets.RESTRICTED_ITERATIONS)
    plan = _direct_plan(shape, purpose)
    # Where all columns fit, subsets close the root, which leaves a model far less.
    if suits_regions(shape) and (purpose != "model" or shape.clusters > MOST_FLOW_CLUSTERS):
        plan = _with_regions(plan, shape)
    if suits_spanners(shape) and purpose != "model":
        plan = replace(plan, routes=(SPANNERS, *plan.routes), stretches=_stretches(shape))
    if shape.is_prize_collecting:
        plan = _with_prizes(plan, shape)
    if shape.can_reduce and purpose in ("proof", "bound"):
        plan = _with_reductions(plan, shape)
    return replace(plan, most_nodes=TREE_NODES) if purpose == "tree" else plan


def _look_up(table: Table, shape: Shape) -> tuple[Route, ...]:
    return next(routes for fits, routes in table if fits(shape))


def _direct_plan(shape: Shape, purpose: Purpose) -> Plan:
    routes = _look_up(DIRECT, shape)
    plan = Plan(
        purpose, routes, branches=purpose in ("proof", "tree"), rounds_well=suits_admm(shape)
    )
    # These two search much between their rounds, so their warm start stays short.
    if suits_admm(shape) and purpose != "model":
        return replace(plan, catch_up_after=math.inf)
    if shape.is_intermixed and purpose != "model":
        return replace(plan, stages=INTERMIXED)
    plan = replace(plan, warm_iterations=budgets.warm_iterations(shape, purpose == "model"))
    return replace(plan, catch_up_after=0.0) if shape.clusters > SEARCH_FIRST_CLUSTERS else plan


def _with_regions(plan: Plan, shape: Shape) -> Plan:
    suits_matrix = shape.affords_all_columns and shape.vertices <= MOST_CELL_VERTICES
    is_prelude = has_boxes(shape) and suits_matrix and shape.vertices > MANY_VERTICES
    regional = [route._replace(is_prelude=is_prelude) for route in _look_up(REGIONAL, shape)]
    direct, *fallbacks = plan.routes
    direct = direct._replace(is_fallback=shape.vertices > MOST_CUT_VERTICES and not is_prelude)
    is_proof = plan.purpose == "proof"
    return replace(
        plan,
        routes=(*regional, direct, *fallbacks),
        warms_sites_only=is_proof and not shape.has_optional_clusters,
        searches=plan.purpose != "bound",
        searches_beside=is_proof and not (shape.is_local or shape.is_intermixed),
        catch_up_after=math.inf,
    )


def _with_prizes(plan: Plan, shape: Shape) -> Plan:
    # ADMM needs many rounds to find its regions again, so a restart must save much.
    plan = replace(plan, restarts=Restarts(work=0.08))
    if not suits_ascent(shape) or plan.purpose == "model":
        return plan
    # Where the graph is not flat, the ascent's gap is wide, and annealing finds better trees.
    if plan.purpose == "proof" and not suits_admm(shape) and shape.clusters <= MOST_FLOW_CLUSTERS:
        plan = replace(plan, ascents=Ascents(iterations=6))
    return replace(
        plan,
        routes=(ASCENT, *plan.routes),
        rounds_well=True,
        warm_iterations=0,
        catch_up_after=math.inf,
    )


def _with_reductions(plan: Plan, shape: Shape) -> Plan:
    """One quick tree must do until the child's warm start."""
    # Points may leave too many edges to list.
    routes = (REDUCTIONS, *plan.routes) if shape.costs == "points" else (REDUCTIONS,)
    if suits_ascent(shape):  # one ascent takes far less time than the extended tests
        plan, routes = replace(plan, ascents=FIRST_ASCENTS), (ASCENT, *routes)
    rounds_well = plan.rounds_well or shape.is_prize_collecting
    iterations = 0 if rounds_well else 1
    return replace(plan, routes=routes, rounds_well=rounds_well, warm_iterations=iterations)


def _stretches(shape: Shape) -> tuple[float, ...]:
    """Each has about twice the edges of the last."""
    work = shape.vertices * min(shape.clusters, ADMM_WIDTHS.first)
    slacks = SLACKS[1:] if work < SMALL_SPANNER_WORK else SLACKS
    return tuple(1 + slack for slack in slacks)
