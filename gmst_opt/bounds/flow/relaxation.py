"""The flow dual as a stage of a proof, on whichever arcs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

from gmst_opt.bounds.cuts.pool import no_cuts
from gmst_opt.bounds.flow import schedule
from gmst_opt.bounds.flow.dual import FlowDual
from gmst_opt.bounds.flow.multipliers.cuts import LongCuts
from gmst_opt.bounds.flow.probing import best_probed
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.relaxation import Best, ChildMaker, Relaxation, Scale
from gmst_opt.bounds.splitting import Splitter, children_of
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.prepared import Prepared
from gmst_opt.problem.solution import Statistics
from gmst_opt.runtime.workers import ThreadPool


@dataclass(eq=False)
class FlowRelaxation(Relaxation):
    name: str
    prepared: Prepared
    scale: Scale
    dual: FlowDual
    edge: float = 1.0
    edge_range: float = 1.0
    phase: str = Relaxation.phase
    pseudocosts: dict[int, float] = field(default_factory=dict)  # of the groups probed so far
    work_matched: float = 0.0  # how much of the dual's work subsets have had their share of

    def __post_init__(self) -> None:
        self.groups = len(self.dual.variables.commodity)

    @property
    def size(self) -> int:
        return self.dual.source.size

    @property
    def can_branch(self) -> bool:
        return self.dual.source.can_branch

    def step(self, best: Best, workers: ThreadPool) -> None:
        self.dual.step(self.scale.cutoff(best), workers)

    def reheat(self, best: Best, effort: int) -> None:
        self.dual.schedule = schedule.Schedule(self.dual.reheated(self.scale.cutoff(best)))
        self.dual.steps = effort * schedule.STEPS

    def weights(self) -> Floats:
        return self.dual.source.weights(self.prepared.problem.num_vertices)

    def pairs(self, best: Best) -> Ints | None:
        return self.dual.source.pairs(self.dual.variables, self.scale.cutoff(best))

    def children(self, best: Best, probes: bool) -> list[ChildMaker]:
        probe = partial(self._probe, best) if probes else lambda _: None
        split = self.dual.source.split(self.prepared.problem, probe)
        return children_of(split, self.dual.log, self._child)

    def shrink(self) -> int:
        return self.dual.source.shrink() + self.dual.variables.shrink()

    def report(self, statistics: Statistics) -> None:
        self.dual.source.report(statistics)

    def strengthen(self) -> None:
        """By long cuts, on listed arcs."""
        variables = self.dual.variables
        if not isinstance(variables.multipliers, LongCuts):
            variables.multipliers = LongCuts(no_cuts(), self.dual.stop)

    def _probe(self, best: Best, splitter: Splitter) -> Ints | None:
        return best_probed(self.dual, splitter, self.pseudocosts, self.scale.cutoff(best))

    def _child(self, kept: Flags, log: ProofLog | None, best: Best) -> FlowRelaxation:
        dual = self.dual.restricted(kept, log, self.scale.cutoff(best))
        return replace(self, dual=dual, pseudocosts=dict(self.pseudocosts), work_matched=0.0)
