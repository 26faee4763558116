"""The paper's randomized greedy constructions C1 to C4, where they take less than the search."""

from collections.abc import Callable
from functools import partial

from gmst_opt.heuristics.elite import Solution, solution_of
from gmst_opt.heuristics.plus.constructions.base import Construction, Moment, Setting
from gmst_opt.heuristics.plus.improver import SEARCH

# C1 sorts a few edges a vertex. The others first look at every pair of vertices.
MOST_SORTED_VERTICES, MOST_PAIRED_VERTICES = 25_000, 2500
# C4 tries every pair of vertices of two clusters for each of its swaps.
LARGEST_PATH_CLUSTER = 16


def _can_sort(setting: Setting) -> bool:
    return setting.is_local and int(setting.sizes.sum()) <= MOST_SORTED_VERTICES


def _can_pair(setting: Setting) -> bool:
    return setting.is_local and int(setting.sizes.sum()) <= MOST_PAIRED_VERTICES


def _can_swap(setting: Setting) -> bool:
    sizes = setting.sizes
    return _can_pair(setting) and int(sizes @ sizes) <= LARGEST_PATH_CLUSTER * int(sizes.sum())


def _build(name: str, setting: Setting, moment: Moment) -> Solution:
    vertices = setting.paper.by_name[name](moment.alpha, moment.rng)
    return solution_of(setting.improver.graph, vertices)


def _construction(name: str, applies: Callable[[Setting], bool]) -> Construction:
    return Construction(name, applies, partial(_build, name), (SEARCH, SEARCH), takes_alpha=True)


C1 = _construction("C1", _can_sort)
C2 = _construction("C2", _can_pair)
C3 = _construction("C3", _can_pair)
C4 = _construction("C4", _can_swap)
