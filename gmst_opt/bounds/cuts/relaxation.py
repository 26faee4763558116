"""Cuts as a stage of a proof."""

from dataclasses import replace

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.dual import CutDual
from gmst_opt.bounds.cuts.pool import Cuts
from gmst_opt.bounds.listed import Listed, reduced_digraph
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.graph.digraph import Digraph
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team


class OnCuts(Listed):
    name = "cuts"
    dual: CutDual

    def model(self) -> tuple[Digraph, Cuts] | None:
        if self.dual.log is not None:  # a certificate has no words for HiGHS
            return None
        return replace(self.scale, arcs=self.dual.arcs), self.dual.cuts


def on_cuts(problem: Problem, run: Run, team: Team, log: ProofLog | None) -> OnCuts | None:
    if (digraph := reduced_digraph(problem, run, log)) is None:
        return None
    return cuts_on_digraph(problem, run, digraph, log)


def cuts_on_digraph(problem: Problem, run: Run, digraph: Digraph, log: ProofLog | None) -> OnCuts:
    run.enter("dual ascent")
    dual = CutDual(digraph.arcs, ascend(digraph.arcs, run.stop), run.stop, log)
    if run.best is not None:
        # On paths of many short arcs, the scale is an arc's rather than a cluster's.
        total = (run.cost - digraph.offset) / digraph.unit
        dual.heat_for(total * run.instance.num_clusters / len(run.best.vertices))
    return OnCuts(problem, digraph, dual)
