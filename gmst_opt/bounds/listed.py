"""What the relaxations on listed arcs share."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.reductions.bottleneck import needed_edges
from gmst_opt.bounds.relaxation import Best, ChildMaker, Relaxation
from gmst_opt.bounds.splitting import ArcDual, Splitter
from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.graph.digraph import Digraph, keep_arcs, leads_back
from gmst_opt.graph.problem import Problem
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import Team


def reduced_digraph(problem: Problem, run: Run, log: ProofLog | None = None) -> Digraph | None:
    """None if the run stopped first: a part of the edges proves nothing."""
    run.enter("reduction")
    with Team(run.options.threads) as team:
        ends, costs = needed_edges(problem.graph, problem.at_least_one, run.stop, team)
    if run.stopped:
        return None
    digraph = problem.digraph(ends, costs)
    if problem.follows_paths and not problem.certified:
        digraph = replace(digraph, arcs=keep_arcs(digraph.arcs, ~leads_back(digraph.arcs)))
    if log is not None:
        log.restate(problem, digraph)
    run.arcs = run.statistics["arcs_after_reduction"] = len(digraph.arcs.cost)
    return digraph


class Listed(Relaxation):
    scale: Digraph
    dual: ArcDual

    def __init__(self, problem: Problem, digraph: Digraph, dual: ArcDual) -> None:
        self.problem, self.scale, self.dual = problem, digraph, dual
        self.groups = len(digraph.arcs.is_terminal)

    @property
    def size(self) -> int:
        return len(self.dual.arcs.cost)

    def step(self, best: Best, team: Team) -> None:
        self.dual.step(self.scale.cutoff(best), team)

    def reheat(self, best: Best, effort: int) -> None:
        self.dual.temperature = self.dual.reheated(self.scale.cutoff(best))

    def weights(self) -> Floats:
        arcs, weights = self.dual.arcs, np.full(self.problem.instance.num_vertices + 1, -1.0)
        weights[self.scale.vertex] = np.where(np.diff(arcs.in_start), arcs.mass(self.dual.x), -1)
        return weights[:-1]

    def pairs(self, best: Best) -> Ints:
        pairs = self.scale.vertex[np.column_stack([self.dual.arcs.tail, self.dual.arcs.head])]
        return pairs[pairs.min(axis=1) >= 0]

    def children(self, best: Best) -> list[ChildMaker]:
        splitter = Splitter(self.problem.instance, self.scale, self.dual)
        log = self.dual.log
        arcs = self.dual.arcs
        if not splitter.is_open.any():
            if log is not None:
                log.end("span")
            return []
        side = self._side(splitter, best)
        on_side = np.isin(arcs.head, side)
        kept = ~on_side, on_side | (arcs.group_of[arcs.head] != arcs.group_of[side[0]])
        logs = (None, None) if log is None else log.split(np.unique(side))
        return [partial(self._restricted, *child) for child in zip(kept, logs, strict=True)]

    def shrink(self) -> int:
        return self.dual.shrink()

    def _side(self, splitter: Splitter, best: Best) -> Ints:
        return splitter.side_of(splitter.most_important())

    def _restricted(self, kept: Flags, log: ProofLog | None, best: Best) -> Self:
        child = type(self)(self.problem, self.scale, self.dual.restricted(kept, log))
        child.dual.temperature = self.dual.reheated(self.scale.cutoff(best))
        return child
