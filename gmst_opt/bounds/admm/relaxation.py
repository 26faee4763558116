"""ADMM as a stage of a proof: iterate, repair, fix, and shrink the graph to what is left."""

from __future__ import annotations

import math
from functools import partial

from gmst_opt.bounds.admm.certifying import pricing_of, terms_of
from gmst_opt.bounds.admm.columns import Widths
from gmst_opt.bounds.admm.dual import AdmmDual
from gmst_opt.bounds.admm.reduced_graph import ReducedGraph
from gmst_opt.bounds.cuts.relaxation import CutRelaxation, cuts_on_digraph
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.relaxation import Best, ChildMaker, Relaxation
from gmst_opt.core.arrays import Floats
from gmst_opt.graph.prepared import Prepared
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import ThreadPool


class AdmmRelaxation(Relaxation):
    name = "admm"
    dual: AdmmDual

    def __init__(self, prepared: Prepared, dual: AdmmDual, is_root: bool = True) -> None:
        self.prepared, self.dual, self.is_root = prepared, dual, is_root
        self.scale = dual.scale
        self.edge = dual.unit * dual.scale.unit
        self.last_tried = math.inf  # the usable edges when it was last split into blocks
        self.first_edges = dual.reduced.edge_count

    @property
    def size(self) -> int:
        return 2 * self.dual.reduced.edge_count

    @property
    def can_branch(self) -> bool:
        """While cuts are violated, larger regions gain more than branching."""
        return not self.dual.has_long_cuts

    def step(self, best: Best, workers: ThreadPool) -> None:
        self.dual.step(self.scale.cutoff(best), workers)

    def reheat(self, best: Best, effort: int) -> None:
        self.dual.begin_pass()

    def weights(self) -> Floats:
        return self.dual.reduced.weights(self.dual.x, self.dual.mass)

    def children(self, best: Best, probes: bool) -> list[ChildMaker]:
        """The vertex that is most in doubt is in the tree, or it is not."""
        vertex = self.dual.most_undecided()
        if vertex is None:
            self.dual.span()
            return []
        return [partial(self._child, vertex, is_held) for is_held in (False, True)]

    def shrink(self) -> int:
        return self.dual.shrink()

    def _child(self, vertex: int, is_held: bool, best: Best) -> AdmmRelaxation:
        return AdmmRelaxation(self.prepared, self.dual.decided(vertex, is_held), is_root=False)


def cuts_from_admm(
    admm: AdmmRelaxation, run: Run, workers: ThreadPool, has_tailed_off: bool
) -> CutRelaxation | None:
    """Only for a certificate, which must speak of the instance's own edges."""
    prepared, log = admm.prepared, admm.dual.log
    if log is None or not has_tailed_off:
        return None
    ends, costs = prepared.problem.listed_edges()
    kept = admm.dual.reduced.edge_of >= 0
    digraph = prepared.digraph(ends[kept], costs[kept])
    log.restate(prepared, digraph)
    return cuts_on_digraph(prepared, run, digraph, log)


def by_admm(
    widths: Widths, prepared: Prepared, run: Run, workers: ThreadPool, log: ProofLog | None
) -> AdmmRelaxation | None:
    """None without a tree, from which the dual takes its scale."""
    if run.best is None:
        return None
    run.enter("reduction")
    if log is not None:
        log.rename(terms_of(prepared))
    reduced = ReducedGraph.of(prepared.problem, prepared.reachable, log is None)
    describe = None if log is None else partial(pricing_of, prepared)
    dual = AdmmDual(reduced, prepared.root, run.best, widths, run.stop, log, describe)
    run.statistics.arcs_after_reduction = 2 * reduced.edge_count
    return AdmmRelaxation(prepared, dual)
