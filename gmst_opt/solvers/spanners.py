"""Under at-least-one, bound a dense graph by ever finer spanners, on which ADMM is quick."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from gmst_opt.bounds.reductions.spanner import spanner_of
from gmst_opt.problem.tree import ignorable
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.plan.routes import FINE_ENOUGH, MOST_SPANNER_EDGES
from gmst_opt.solvers.preparing import prepare
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.proof import Proof


def bound_on_spanners(proof: Proof) -> None:
    primal = proof.primal
    run, whole = primal.run, primal.run.problem
    for stretch in primal.plan.stretches:
        run.enter("reduction")
        with ThreadPool(run.params.threads) as workers:
            ends = spanner_of(primal.prepared.graph, stretch, MOST_SPANNER_EDGES, workers, run.stop)
        if ends is None or run.stopped:
            return
        spanner = replace(whole, edges=ends, edge_costs=whole.costs(ends))
        relay = SpannerRelay(primal, stretch)
        with run.derive(spanner, relay.stop_rule, relay) as child:
            if (prepared := prepare(child)) is None:
                return
            hints = np.zeros(whole.num_vertices, np.bool_)
            if run.best is not None:
                hints[run.best.vertices] = True
            run.statistics.route = "spanners"
            run.statistics.stretch = stretch
            on_spanner = proof.derive(replace(prepared, follows_paths=True), "spanner", child)
            on_spanner.primal.round_near(hints)
            on_spanner.prove()


class SpannerRelay:
    """A spanner's trees are searched again on all edges, and its bounds divided by the stretch."""

    def __init__(self, primal: Primal, stretch: float) -> None:
        self.primal, self.stretch = primal, stretch
        self._searched = math.inf

    def stop_rule(self, child: Run) -> str | None:
        is_fine = child.cost - child.bound <= FINE_ENOUGH * (self.stretch - 1) * child.cost
        return "gap" if child.best is not None and is_fine else None

    def take_in(self, child: Run) -> None:
        run, best = self.primal.run, child.best
        if best is None:
            return
        if best.cost < self._searched and self.primal.plan.searches:
            self._searched = best.cost
            weights = np.zeros(run.problem.num_vertices)
            weights[best.vertices] = 1.0
            self.primal.round(weights)
        if child.bound > 0:
            run.arcs = child.arcs
            run.enter(child.phase)
            bound = Fraction(min(child.bound, best.cost - ignorable(best))) / Fraction(self.stretch)
            is_whole = run.problem.is_integral
            run.raise_bound(math.ceil(bound) if is_whole else math.nextafter(bound, -math.inf))
