"""Raise the Lagrangian bound, smoothed: each group takes a soft minimum at a temperature."""

import math

import numpy as np

from gmst_opt.bounds.cuts.pool import Cuts, demand_of, supply_of
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Arcs, arcs_into
from gmst_opt.runtime.jit import kernel

# Steps are in units of the temperature.
LARGEST_STEP = 1.0
# A smaller step is not worth the second pass over the cut.
SMALLEST_STEP = 2e-3
# Cuts overlap, so plain Newton steps on one at a time fall short.
OVER_RELAXATION = 1.5
# Added to the curvature: a share of both sides, and a constant for cuts that carry nothing.
DAMPING = 0.02
BACKGROUND = 1e-6


@kernel
def soft_choice(arcs: Arcs, excess: Floats, temperature: float, x: Floats) -> None:
    """The fractional solution: each group's arcs in proportion to exp(-excess / temperature)."""
    for group in range(len(arcs.is_terminal)):
        total = 0.0
        for arc in arcs_into(arcs, group):
            x[arc] = math.exp(-excess[arc] / temperature) if excess[arc] < 60 * temperature else 0.0
            total += x[arc]
        for arc in arcs_into(arcs, group):
            x[arc] /= total


@kernel
def balance(
    cuts: Cuts,
    weight: Floats,
    group: Ints,
    total: Floats,
    temperature: float,
    sweeps: int,
    stop: Flags,
) -> None:
    """Coordinate ascent: move each multiplier until its cut's supply meets its demand.

    An arc's x is its `weight` over its group's `total`. The step is Newton's, with the variance of
    both sides as curvature, which matters most where x is nearly whole. O(entries) a sweep.
    """
    for _ in range(sweeps):
        if stop[0]:
            return
        for index in range(len(total)):
            total[index] = 0.0
        for arc in range(len(weight)):
            total[group[arc]] += weight[arc]
        for cut in range(cuts.size[0]):
            demand = supply = squares = run = 0.0
            last = target = np.uint32(0)
            for entry in demand_of(cuts, cut):
                demand += weight[cuts.arcs[entry]]
                target = group[cuts.arcs[entry]]
            demand /= total[target]
            for entry in supply_of(cuts, cut):
                arc = cuts.arcs[entry]
                share = weight[arc] / total[group[arc]]
                run *= group[arc] == last
                squares += share * (2 * run + share)
                supply, run, last = supply + share, run + share, group[arc]
            if demand <= supply and cuts.multiplier[cut] == 0:
                continue
            variance = (
                supply - squares + demand * (1 - demand) + DAMPING * (supply + demand) + BACKGROUND
            )
            step = min(
                max(OVER_RELAXATION * (demand - supply) / variance, -LARGEST_STEP), LARGEST_STEP
            )
            if abs(step) < SMALLEST_STEP:
                continue
            if step * temperature <= -cuts.multiplier[cut]:
                step, cuts.multiplier[cut] = -cuts.multiplier[cut] / temperature, 0.0
            else:
                cuts.multiplier[cut] += step * temperature
            factor = math.exp(step)
            for entry in supply_of(cuts, cut):
                arc = cuts.arcs[entry]
                total[group[arc]] += weight[arc] * (factor - 1)
                weight[arc] *= factor
            total[target] *= 1 + demand * (1 / factor - 1)
            for entry in demand_of(cuts, cut):
                weight[cuts.arcs[entry]] /= factor
