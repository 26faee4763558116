"""Round the fractional solution by degrees. This finds trees; it proves nothing."""

import math

import numpy as np

from gmst_opt.bounds.dual import CutDual
from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.graph.arborescence import heaviest_nodes

# The share of the open groups that a step fixes: a dive then takes a few dozen steps.
FIXED_A_STEP = 0.08
# Just enough for the multipliers to react; the first restriction is the largest.
ROUNDS_A_STEP = 2
FIRST_ROUNDS = 4
# A node with more mass than this is as good as chosen, and one with less than that never is.
DECIDED = 0.97
HOPELESS = 1e-3
# Relative noise on the mass, so that dives differ.
NOISE = 0.15


def dive(root: CutDual, allowed: Flags, cutoff: float, draw: np.random.Generator) -> Ints | None:
    """One node a group: fix the surest groups, let the multipliers react, and repeat."""
    group_of, fixed = root.arcs.group_of, np.zeros(len(root.arcs.is_terminal) + 1, np.bool_)
    dual, chosen, rounds = root, None, FIRST_ROUNDS
    while not root.stop[0]:
        dual = dual.restricted(allowed[dual.arcs.head])
        for _ in range(rounds):
            dual.temperature = root.temperature
            dual.step(cutoff)
            if dual.bound > cutoff:
                return chosen
        mass = dual.mass()
        noisy = mass * (1 + NOISE * draw.standard_normal(len(mass)))
        chosen = heaviest_nodes(dual.arcs, noisy)
        fixed[:-1] |= mass[chosen] > DECIDED
        still_open = np.flatnonzero(~fixed[:-1])
        if len(still_open) <= 1:
            break
        surest = np.argsort(-noisy[chosen[still_open]], kind="stable")
        fixed[still_open[surest[: math.ceil(FIXED_A_STEP * len(still_open))]]] = True
        allowed = ~fixed[group_of] & (mass > HOPELESS)
        allowed[chosen], rounds = True, ROUNDS_A_STEP
    return chosen
