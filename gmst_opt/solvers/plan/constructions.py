"""Which constructions `grasp-plus` draws from. Every row that fits the shape counts."""

from collections.abc import Callable

from gmst_opt.runtime.switches import is_on
from gmst_opt.solvers.plan.shape import Shape

# C1 sorts a few edges a vertex. The paper's others first look at every pair of vertices.
MOST_SORTED_VERTICES, MOST_PAIRED_VERTICES = 25_000, 2500
# C4 tries every pair of vertices of two clusters for each of its swaps.
LARGEST_PATH_CLUSTER = 16
# From so many clusters of points, or of any other costs, moves of constant time anneal better.
EXCHANGE_POINTS, EXCHANGE_OTHERS = 150, 600
# In the heat bath, each thread has a table of 4 bytes a cluster and vertex.
MOST_TABLE = 8_000_000


def _can_pair(shape: Shape) -> bool:
    return shape.is_local and shape.vertices <= MOST_PAIRED_VERTICES


def _can_swap(shape: Shape) -> bool:
    return _can_pair(shape) and shape.pairs <= LARGEST_PATH_CLUSTER * shape.vertices


def _suits_heat_bath(shape: Shape) -> bool:
    has_few = shape.clusters < (EXCHANGE_POINTS if shape.costs == "points" else EXCHANGE_OTHERS)
    has_room = shape.clusters * shape.vertices <= MOST_TABLE
    return not shape.is_local and has_few and has_room and is_on("heat bath")


# The first iterations take them in this order, so those that are quick to set up come first.
SUITS: dict[str, Callable[[Shape], bool]] = {
    "C2": _can_pair,
    "random": lambda shape: shape.is_local,
    "C4": _can_swap,
    "C1": lambda shape: shape.is_local and shape.vertices <= MOST_SORTED_VERTICES,
    "C3": _can_pair,
    "melt": _suits_heat_bath,
    "reheat": _suits_heat_bath,
    "rewire": lambda shape: not (shape.is_local or _suits_heat_bath(shape)),
}


def constructions_for(shape: Shape) -> list[str]:
    """For the sites alone, under exactly-one."""
    return [name for name, suits in SUITS.items() if suits(shape)]
