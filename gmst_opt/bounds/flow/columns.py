"""Regions: with many clusters, a commodity has potentials only around its own, and 0 elsewhere.

Commodities that lie far apart then share a column of the potentials. A path to a cluster enters
its region for a last time, and only what it climbs from there is counted. So any regions give a
valid bound. Kernels take None for the case in which every commodity has a column to itself.
"""

from typing import Any, NamedTuple

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.runtime.jit import inlined, unsigned
from gmst_opt.runtime.lanes import load_block, where_same


class Regions(NamedTuple):
    """`owner[g, c]` is the cluster whose commodity has column c at group g, or -1.

    Each cluster owns its column at itself. The last row is the source's, which is in no region.
    """

    owner: Ints
    column: Ints  # of each cluster's commodity; -1 for the root, which needs none
    group_of: Ints  # of each node
    order: Ints  # the groups, with neighbours close together
    scale: Floats  # each group's temperature, as a multiple of the mean


@inlined
def shared(regions: Regions | None, tail: int, head: int, block: int, lanes: Any) -> Any:
    """`lanes` in the columns where two nodes lie in one region, and 0 in the others."""
    if regions is None:
        return lanes
    owner, width = regions.owner, regions.owner.shape[1]
    here = load_block(owner, regions.group_of[head] * width + block)
    return where_same(here, load_block(owner, regions.group_of[tail] * width + block), lanes)


@inlined
def is_inside(regions: Regions | None, node: int, cluster: int) -> bool:
    """Whether a node lies in a cluster's region."""
    if regions is None:
        return True
    return bool(regions.owner[regions.group_of[node], unsigned(regions.column[cluster])] == cluster)


@inlined
def scale_of(regions: Regions | None, group: int) -> float:
    if regions is None:
        return 1.0
    return float(regions.scale[group])


@inlined
def scale_at(regions: Regions | None, node: int) -> float:
    if regions is None:
        return 1.0
    return float(regions.scale[regions.group_of[node]])
