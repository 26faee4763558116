"""ADMM as a stage of a proof: iterate, repair, fix, and shrink the graph to what is left."""

from __future__ import annotations

from functools import partial
from typing import Protocol

from gmst_opt.bounds.admm.certifying import pricing_of, terms_of
from gmst_opt.bounds.admm.dual import AdmmDual, Widths
from gmst_opt.bounds.admm.reduced_graph import ReducedGraph
from gmst_opt.bounds.cuts.relaxation import OnCuts, cuts_on_digraph
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.relaxation import Best, ChildMaker, Relaxation, Solved
from gmst_opt.core.arrays import Floats
from gmst_opt.core.instance import listed_edges
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team


class PartSolver(Protocol):
    """Solves a reduced graph afresh, up to the best tree."""

    def is_due(self, reduced: ReducedGraph, rounds: int, is_root: bool) -> bool: ...

    def solve(self, reduced: ReducedGraph, best: Best, is_root: bool) -> Solved | None:
        """None if that would not pay."""


class ByAdmm(Relaxation):
    name = "admm"
    dual: AdmmDual

    def __init__(
        self, problem: Problem, run: Run, parts: PartSolver, dual: AdmmDual, is_root: bool = True
    ) -> None:
        self.problem, self.run, self.parts, self.dual = problem, run, parts, dual
        self.scale, self.edge = dual.scale, dual.unit * dual.scale.unit
        self.is_root = is_root
        self._tried: ReducedGraph | None = None

    @property
    def size(self) -> int:
        return 2 * self.dual.reduced.edge_count

    @property
    def can_branch(self) -> bool:
        """While clusters share columns, more of those gain more than branching."""
        return not self.dual.shares_columns

    def step(self, best: Best, team: Team) -> None:
        self.dual.step(self.scale.cutoff(best), team)

    def reheat(self, best: Best, effort: int) -> None:
        self.dual.reheat(effort)

    def weights(self) -> Floats:
        return self.dual.reduced.weights(self.dual.x, self.dual.mass)

    def children(self, best: Best) -> list[ChildMaker]:
        """The vertex that is most in doubt is in the tree, or it is not."""
        vertex = self.dual.most_undecided()
        if vertex is None:
            self.dual.span()
            return []
        return [partial(self._child, vertex, is_held) for is_held in (False, True)]

    def shrink(self) -> int:
        return self.dual.shrink()

    def solved(self, best: Best, has_tailed_off: bool) -> Solved | None:
        reduced = self.dual.reduced
        if self.dual.log is not None or reduced is self._tried or self.is_closed(best):
            return None
        if not (has_tailed_off or self.parts.is_due(reduced, self.dual.rounds, self.is_root)):
            return None
        self._tried = reduced
        return self.parts.solve(reduced, best, self.is_root)

    def refined(self, best: Best, has_tailed_off: bool) -> OnCuts | None:
        """Only for a certificate, which must speak of the instance's own edges."""
        if self.dual.log is None or not has_tailed_off:
            return None
        (ends, costs), kept = listed_edges(self.problem.instance), self.dual.reduced.edge_of >= 0
        digraph = self.problem.digraph(ends[kept], costs[kept])
        self.dual.log.restate(self.problem, digraph)
        return cuts_on_digraph(self.problem, self.run, digraph, self.dual.log)

    def _child(self, vertex: int, is_held: bool, best: Best) -> ByAdmm:
        return ByAdmm(self.problem, self.run, self.parts, self.dual.decided(vertex, is_held), False)


def by_admm(
    parts: PartSolver, widths: Widths, problem: Problem, run: Run, team: Team, log: ProofLog | None
) -> ByAdmm | None:
    """None without a tree, from which the dual takes its scale."""
    if run.best is None:
        return None
    run.enter("reduction")
    if log is not None:
        log.rename(terms_of(problem))
    reduced = ReducedGraph.of(problem.instance, problem.at_least_one, problem.viable, log is None)
    describe = None if log is None else partial(pricing_of, problem)
    dual = AdmmDual(reduced, problem.root, run.best, widths, run.stop, log, describe)
    run.statistics["arcs_after_reduction"] = 2 * reduced.edge_count
    return ByAdmm(problem, run, parts, dual)
