"""Cuts as a stage of a proof."""

from __future__ import annotations

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.dual import CutDual
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.reductions.digraph import reduced_digraph
from gmst_opt.bounds.relaxation import Best, ChildMaker, Relaxation
from gmst_opt.bounds.splitting import Splitter, children_of
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.prepared import Prepared
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import ThreadPool


class CutRelaxation(Relaxation):
    name = "cuts"
    scale: Digraph
    dual: CutDual

    def __init__(self, prepared: Prepared, digraph: Digraph, dual: CutDual) -> None:
        self.prepared, self.scale, self.dual = prepared, digraph, dual
        self.groups = len(digraph.arcs.is_terminal)

    @property
    def size(self) -> int:
        return len(self.dual.arcs.cost)

    def step(self, best: Best, workers: ThreadPool) -> None:
        self.dual.step(self.scale.cutoff(best), workers)

    def reheat(self, best: Best, effort: int) -> None:
        self.dual.temperature = self.dual.reheated(self.scale.cutoff(best))

    def weights(self) -> Floats:
        vertices = self.prepared.problem.num_vertices
        return self.scale.weights_of(self.dual.arcs, self.dual.x, vertices)

    def pairs(self, best: Best) -> Ints:
        return self.scale.pairs_of(self.dual.arcs)

    def children(self, best: Best, probes: bool) -> list[ChildMaker]:
        splitter = Splitter(self.prepared.problem, self.scale, self.dual.arcs, self.dual.x)
        split = None
        if splitter.is_open.any():
            group = splitter.most_important(self.dual.load())
            split = splitter.split(splitter.side_of(group))
        return children_of(split, self.dual.log, self._child)

    def shrink(self) -> int:
        return self.dual.shrink()

    def _child(self, kept: Flags, log: ProofLog | None, best: Best) -> CutRelaxation:
        dual = self.dual.restricted(kept, log)
        dual.temperature = self.dual.reheated(self.scale.cutoff(best))
        return CutRelaxation(self.prepared, self.scale, dual)


def on_cuts(
    prepared: Prepared, run: Run, workers: ThreadPool, log: ProofLog | None
) -> CutRelaxation | None:
    if (digraph := reduced_digraph(prepared, run, log)) is None:
        return None
    return cuts_on_digraph(prepared, run, digraph, log)


def cuts_on_digraph(
    prepared: Prepared, run: Run, digraph: Digraph, log: ProofLog | None
) -> CutRelaxation:
    run.enter("dual ascent")
    dual = CutDual(digraph.arcs, ascend(digraph.arcs, run.stop), run.stop, log)
    if run.best is not None:
        # On paths of many short arcs, the scale is an arc's rather than a cluster's.
        total = (run.cost - digraph.offset) / digraph.unit
        dual.heat_for(total * run.problem.num_clusters / len(run.best.vertices))
    return CutRelaxation(prepared, digraph, dual)
