"""How long the searches run, and how large a model HiGHS gets."""

from typing import NamedTuple

from gmst_opt.solvers.plan.shape import MANY_VERTICES, MOST_FLOW_CLUSTERS, Shape

# With no limit given, `solve_heuristic` ends after this many iterations without gain ...
ALGORITHM_PATIENCE = {"grasp-plus": 150, "grasp-pr": 2000, "grasp": 10_000}
JUNCTION_PATIENCE = RESTRICTED_PATIENCE = 60
# ... or after a second for every thousand vertices, within these limits.
DEFAULT_SECONDS = (2.5, 15.0)
# Intermixed clusters get this many times as long, within the same limit.
INTERMIXED_EFFORT = 2
# Effort follows the clusters, so large ones count as five vertices each beyond this many.
FEW_CLUSTERS = 4000
# Where a proof's roundings take its place, it ends this close to the bound, or after a second for
# so many edges, up to a limit.
CLOSE_ENOUGH, EDGES_A_SECOND, ROUNDING_SECONDS = 0.0001, 2000, 13.5
# Where no cluster is compulsory, it tries at most this many as the root.
ROOTS = 5
# Under at-least-one, the share of the time that the exactly-one search gets.
FIRST_SHARE = 0.5

# In a proof, the searches get this share of a time limit, and leave the rest to the bound.
WARM_SHARE = 0.25
# The reductions get at most this share of what is left.
REDUCTION_SHARE = 0.5
# They give the time back once they have gained nothing for this many iterations.
PATIENCE = 300
# A rounding is the better start. One search in this many is an iteration of the heuristic.
ITERATION_EVERY = 4
# While branching, one task in this many is.
HEURISTIC_EVERY = 8
# Rounding the dual soon finds better trees than more iterations would, but a model does not. The
# first iterations of the Steiner search are very short.
WARM_ITERATIONS, MODEL_ITERATIONS, STEINER_ITERATIONS = 2, 20, 16
HUGE_ITERATIONS = 40  # on huge clusters, these take less than a few rounds
RESTRICTED_ITERATIONS = 8
# Under restrictions, the plain problem is left once its gap is this share of what the limit
# seems to cost; or after that share of the time, if the limit costs more than the gap. Without a
# bound, a search takes its gap to be the last figure.
PLAIN_GAP, PLAIN_TIME, SEARCH_GAP = 0.1, 0.3, 0.01
# One of its trees is repaired once it is this share cheaper than the last one that was.
WORTH_REPAIRING = 0.002
# As a warm start, the paper's GRASP trains, and then relinks for as long. An iteration takes about
# 50 ns for each vertex times cluster and each pair in a cluster, so large instances get fewer.
PAPER_ITERATIONS, PAPER_WORK = 40, 16_000_000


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


def warm_iterations(shape: Shape, is_for_model: bool) -> int:
    least = MODEL_ITERATIONS if is_for_model else WARM_ITERATIONS
    if shape.follows_paths:
        return max(least, STEINER_ITERATIONS)
    if shape.is_local:
        is_huge = shape.vertices > MANY_VERTICES and shape.clusters <= MOST_FLOW_CLUSTERS
        return HUGE_ITERATIONS if is_huge else least
    return max(least, min(4 + (shape.vertices // 120) ** 2, 60))  # rounding needs geometry
