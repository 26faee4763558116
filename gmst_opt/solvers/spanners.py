"""Under at-least-one, bound a dense graph by ever finer spanners, on which ADMM is quick."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gmst_opt.bounds.reductions.spanner import spanner_of
from gmst_opt.core.instance import costs_of, is_integral
from gmst_opt.core.tree import ignorable
from gmst_opt.graph.problem import prepare
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team
from gmst_opt.solvers.parts import UNHINTED, Prover
from gmst_opt.solvers.plan import FINE_ENOUGH, shape_of
from gmst_opt.solvers.primal import Primal


def bound_on_spanners(prove: Prover, primal: Primal) -> None:
    run, whole = primal.run, primal.run.instance
    for stretch in primal.plan.stretches:
        run.enter("reduction")
        with Team(run.options.threads) as team:
            ends = spanner_of(
                primal.problem.graph, stretch, primal.plan.most_spanner_edges, team, run.stop
            )
        if ends is None or run.stopped:
            return
        spanner = replace(whole, edges=ends, edge_costs=costs_of(whole, ends))
        with run.nested(spanner, _Relay(primal, stretch)) as inner:
            if (problem := prepare(inner)) is None:
                return
            problem = replace(problem, is_spanner=True)
            hints = np.full(whole.num_vertices, UNHINTED)
            hints[[] if run.best is None else run.best.vertices] = 1.0
            run.statistics.update(route="spanners", stretch=stretch)
            part = Primal(problem, primal.plan.for_part(shape_of(problem), "spanner"), inner)
            part.round(hints)
            prove(part)


class _Relay:
    """The goal of a spanner's run, which passes on its trees and bounds."""

    def __init__(self, primal: Primal, stretch: float) -> None:
        self.primal, self.stretch, self.seen = primal, stretch, math.inf

    def __call__(self, inner: Run) -> str | None:
        run, best = self.primal.run, inner.best
        if best is None:
            return None
        if best.cost < self.seen and self.primal.plan.searches:
            self.seen, weights = best.cost, np.zeros(run.instance.num_vertices)
            weights[best.vertices] = 1.0
            self.primal.round(weights)
        if inner.bound > 0:
            run.arcs = inner.arcs
            run.enter(inner.phase)
            bound = Fraction(min(inner.bound, best.cost - ignorable(best))) / Fraction(self.stretch)
            is_whole = is_integral(run.instance)
            run.raise_bound(math.ceil(bound) if is_whole else math.nextafter(bound, -math.inf))
        is_fine = best.cost - inner.bound <= FINE_ENOUGH * (self.stretch - 1) * best.cost
        return "gap" if is_fine else None
