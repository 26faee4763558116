"""The two duals in regions, each tied to a run, so that one loop can anneal either."""

from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from gmst_opt.bounds.regions.box_dual import BoxDual
from gmst_opt.bounds.regions.dual import RegionalDual
from gmst_opt.bounds.schedule import Schedule
from gmst_opt.graph.digraph import Digraph
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team
from gmst_opt.solvers.cells import cutoff_of, proven_by
from gmst_opt.solvers.escort import Planner
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.root import report


class Stage(Protocol):
    def step(self) -> bool:
        """One round, whose bound goes to the run. True once the dual has settled."""

    def reheat(self, steps: int) -> None:
        """Begin another pass, with this many steps a round."""

    def rounder(self, primal: Primal, with_junctions: bool) -> Planner:
        """Of the present fractional solution."""

    def is_closed(self) -> bool:
        """Whether the bound rules out every better tree. It goes to the run again, since a
        search on another thread may have found one."""


@dataclass
class Listed:
    digraph: Digraph
    dual: RegionalDual
    run: Run
    team: Team

    def step(self) -> bool:
        run, dual = self.run, self.dual
        run.enter("annealed dual")
        dual.step(cutoff := self.digraph.cutoff(run.best), self.team)
        run.arcs = len(dual.arcs.cost)
        report(run, self.digraph, dual.bound)
        run.statistics.update(
            root_bound=run.lower_bound, root_arcs=run.arcs, root_rounds=dual.rounds
        )
        return dual.has_settled(cutoff)

    def reheat(self, steps: int) -> None:
        dual = self.dual
        dual.temperature, dual.steps = dual.reheated(self.digraph.cutoff(self.run.best)), steps
        dual.seek_cuts()

    def rounder(self, primal: Primal, with_junctions: bool) -> Planner:
        arcs, mass = self.dual.arcs, self.dual.mass()
        if with_junctions:
            return lambda rng: partial(primal.rounder(self.digraph, rng), arcs, mass)
        graph, weight = primal.problem.graph, np.zeros(len(primal.problem.graph.members) + 1)
        weight[self.digraph.vertex] = mass
        heaviest = np.lexsort((-weight[:-1], graph.cluster_of))[graph.member_start[:-1]]
        return partial(primal.polisher, heaviest.astype(np.int32))

    def is_closed(self) -> bool:
        is_closed = self.dual.bound > self.digraph.cutoff(self.run.best)
        report(self.run, self.digraph, self.dual.bound)
        return is_closed


@dataclass
class Boxed:
    dual: BoxDual
    run: Run

    def step(self) -> bool:
        run, dual = self.run, self.dual
        run.enter("cells")
        dual.step(cutoff := cutoff_of(dual, run))
        run.arcs, run.statistics["cells"] = dual.core_size, len(dual.mass)
        run.raise_bound(proven_by(dual, run))
        return dual.has_settled(cutoff)

    def reheat(self, steps: int) -> None:
        dual = self.dual
        dual.schedule = Schedule(dual.schedule.reheated(cutoff_of(dual, self.run) - dual.bound))
        dual.steps = steps

    def rounder(self, primal: Primal, with_junctions: bool) -> Planner:
        return partial(primal.polisher, self.dual.heaviest_vertices())

    def is_closed(self) -> bool:
        is_closed = self.dual.bound > cutoff_of(self.dual, self.run)
        self.run.raise_bound(proven_by(self.dual, self.run))
        return is_closed
