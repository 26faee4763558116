"""Multipliers on cuts, restated as potentials that prove at least as much."""

import numpy as np

from gmst_opt.bounds.cuts import Cuts
from gmst_opt.bounds.pricing import distances
from gmst_opt.bounds.trail import Pricing
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.graph.digraph import Arcs


def cut_pricing(arcs: Arcs, cuts: Cuts, least: Floats) -> Pricing:
    """T's potential is the distance from the source, where an arc is as long as the multipliers of
    T's cuts that it supplies. So it rises by no more than that, and a path to an arc that those
    cuts demand must have crossed them all."""
    count = int(cuts.size[0])
    first, middle, end = (cuts.start[side : 2 * count + side : 2] for side in range(3))
    multiplier = cuts.multiplier[:count]
    useful = np.flatnonzero((multiplier > 0) & (multiplier < 1e200) & (middle < end))
    targets, entered = arcs.group_of[arcs.head[cuts.arcs[middle[useful]]]], arcs.group_of[arcs.head]
    potentials: list[tuple[int, Ints, Ints | Floats]] = []
    for target in np.unique(targets).tolist():
        mine = useful[targets == target]
        supply = np.concatenate([cuts.arcs[first[cut] : middle[cut]] for cut in mine])
        length = np.bincount(
            supply, np.repeat(multiplier[mine], (middle - first)[mine]), len(entered)
        )
        potential = np.minimum(
            distances(arcs, np.where(entered == target, np.inf, length)), multiplier[mine].sum()
        )
        nodes = np.flatnonzero(potential)
        potentials.append((target, nodes, potential[nodes]))
    return Pricing(potentials, 1.0, least)
