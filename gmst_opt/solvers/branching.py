"""Branch and bound on the annealed dual. HiGHS takes the subproblems where that stalls."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.dual import CutDual
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.bounds.regions.dual import RegionalDual
from gmst_opt.bounds.relaxation import Dual
from gmst_opt.bounds.splitting import split
from gmst_opt.core.arrays import Flags
from gmst_opt.core.instance import JUNCTION
from gmst_opt.graph.arborescence import heaviest_nodes
from gmst_opt.graph.digraph import Digraph
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import Run
from gmst_opt.runtime.workers import in_order
from gmst_opt.solvers.finishing import try_subsets
from gmst_opt.solvers.mip.formulation import finish_with_highs
from gmst_opt.solvers.primal import Primal, Record
from gmst_opt.solvers.root import STREAMS, report

# Beyond this much memory in open subproblems, the search turns from best-first to depth-first.
MOST_OPEN_BYTES = 300 * 2**20
# A split makes headway if it closes this share of the gap. In regions, one more annealing alone
# often gains a tenth.
HEADWAY, REGIONAL_HEADWAY = 0.05, 0.2
# One poor split is common; two in a row suggest a gap that HiGHS's own cuts may close.
STALLS_BEFORE_HIGHS = 2
# On more arcs, HiGHS is much slower than splitting again.
MOST_HIGHS_ARCS = 1000
# With many groups, this few arcs each are mostly ties, which flows cannot close but cuts can.
FEW_ARCS_A_GROUP = 3
# One task in this many is an iteration of the heuristic.
HEURISTIC_EVERY = 8


@dataclass(order=True)
class Node:
    """The subproblem that keeps some of its parent's arcs. Nodes sort by their parent's bound."""

    bound: float
    number: int
    parent: Dual = field(compare=False)
    kept: Flags = field(compare=False)
    stalls: int = field(compare=False)
    bytes: int = field(compare=False)
    log: ProofLog | None = field(compare=False)


def _has_stalled(dual: Dual, before: float, cutoff: float) -> bool:
    """A dual that settles in one round is frozen, whatever share of its tiny gap it gains."""
    headway = REGIONAL_HEADWAY if isinstance(dual, RegionalDual) else HEADWAY
    return dual.bound - before <= headway * (cutoff - before) or dual.rounds == 1


class BranchAndBound:
    def __init__(self, digraph: Digraph, primal: Primal, run: Run) -> None:
        self.digraph = digraph
        self.primal = primal
        self.run = run
        self._waiting: list[Node] = []
        self._running: dict[int, float] = {}
        self._numbers = itertools.count()
        self._tasks = 0
        self._bytes = 0

    def solve(self, root: Dual) -> None:
        run = self.run
        run.enter("branching")
        for count in "nodes", "highs_nodes":
            run.statistics.setdefault(count, 0)
        self._divide(root, self.digraph.cutoff(run.best), stalls=0)()
        for record in in_order(self._next_task, run.options.threads, run.stop):
            record()
            self._report()
            self.primal.catch_up()
            run.enter("branching")
        self._report()

    def _report(self) -> None:
        """A node stays among the running ones until it is closed or its halves are waiting."""
        bounds = [*self._running.values(), *(node.bound for node in self._waiting[:1])]
        report(self.run, self.digraph, min(bounds, default=math.inf))

    def _next_task(self) -> Callable[[], Record] | None:
        cutoff = self.digraph.cutoff(self.run.best)
        while self._waiting and not self.run.stopped:
            self._tasks += 1
            rng = generator(self.run.options.seed, 2 * STREAMS + self._tasks)
            if self._tasks % HEURISTIC_EVERY == 0:
                return self.primal.iteration(rng)
            node = self._pop()
            if node.bound <= cutoff:
                self._running[node.number] = node.bound
                return partial(self._explore, node, cutoff, self.primal.rounder(self.digraph, rng))
        return None

    def _pop(self) -> Node:
        if self._bytes > MOST_OPEN_BYTES:
            node = max(self._waiting, key=lambda node: node.number)
            self._waiting.remove(node)
            heapq.heapify(self._waiting)
        else:
            node = heapq.heappop(self._waiting)
        self._bytes -= node.bytes
        self.run.arcs = len(node.kept)
        return node

    def _explore(self, node: Node, cutoff: float, rounder: Callable[..., Record]) -> Record:
        """Runs on any thread, and changes nothing until its record is called."""
        dual = node.parent.restricted(node.kept, node.log)
        dual.temperature = node.parent.reheated(cutoff)
        while dual.bound <= cutoff and not self.run.stopped:
            dual.step(cutoff)
            if dual.has_settled(cutoff):
                break
        if dual.log is not None and dual.bound > cutoff:
            dual.log.seal()
        records: list[Record] = []
        if dual.bound <= cutoff:
            if self.run.stopped:
                return lambda: None
            records.append(rounder(dual.arcs, dual.mass()))
            stalls = node.stalls + 1 if _has_stalled(dual, node.bound, cutoff) else 0
            if closed := try_subsets(dual, self.digraph, cutoff, self.primal, settled=True):
                records.append(closed)
            elif stalls >= STALLS_BEFORE_HIGHS:
                records.append(self._finish(dual, cutoff))
            else:
                records.append(self._divide(dual, cutoff, stalls))

        def record() -> None:
            for step in records:
                step()
            del self._running[node.number]
            self.run.statistics["nodes"] += 1

        return record

    def _finish(self, dual: Dual, cutoff: float) -> Record:
        """Ask HiGHS for the subproblem's optimum. If it cannot prove one, branching goes on."""
        most = MOST_HIGHS_ARCS
        if isinstance(dual, RegionalDual):
            most = max(most, FEW_ARCS_A_GROUP * len(dual.arcs.is_terminal))
        if len(dual.x) > most or (dual.log is not None and isinstance(dual, CutDual)):
            return self._divide(dual, cutoff, STALLS_BEFORE_HIGHS)
        if not isinstance(dual, CutDual):  # cuts work in double precision, and HiGHS needs them
            on_cuts = CutDual(dual.arcs, ascend(dual.arcs, self.run.stop), self.run.stop, dual.log)
            on_cuts.step(cutoff)
            on_cuts.bound = max(on_cuts.bound, dual.bound)
            return (lambda: None) if on_cuts.bound > cutoff else self._divide(on_cuts, cutoff, 0)
        tree, bound = finish_with_highs(
            self.run, replace(self.digraph, arcs=dual.arcs), dual.cuts, cutoff
        )

        def record() -> None:
            self.run.statistics["highs_nodes"] += 1
            if tree is not None:
                self.run.offer(self.primal.spanned(tree.vertices))
            if bound <= self.digraph.cutoff(self.run.best):
                self._divide(dual, cutoff, stalls=0)()

        return record

    def _divide(self, dual: Dual, cutoff: float, stalls: int) -> Record:
        halves = split(self.run.instance, self.digraph, dual, cutoff)
        if halves is None:  # every vertex is decided, so their spanning tree settles it
            if dual.log is not None:
                dual.log.end("span")
            vertices = self.digraph.vertex[heaviest_nodes(dual.arcs, dual.mass())]
            vertices, instance = vertices[vertices >= 0], self.run.instance
            if (
                len(set(instance.cluster_of[vertices].tolist()) - {JUNCTION})
                < instance.num_clusters
            ):
                return lambda: None  # under at-least-one, all of a cluster can be decided away
            return partial(self.run.offer, self.primal.spanned(vertices))
        size, side = dual.shrink() // 2, np.unique(dual.arcs.head[~halves[0]])
        logs = (None, None) if dual.log is None else dual.log.split(side)

        def record() -> None:
            for kept, log in zip(halves, logs, strict=True):
                heapq.heappush(
                    self._waiting,
                    Node(dual.bound, next(self._numbers), dual, kept, stalls, size, log),
                )
                self._bytes += size

        return record
