"""A degree bound or a limit on distance only removes trees. So the problem without it goes first,
and often suffices. Then a search keeps within it, and HiGHS proves what is small enough."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, cast

from gmst_opt.bounds.relaxation import Relaxation
from gmst_opt.core import limits
from gmst_opt.core.errors import TooLargeError
from gmst_opt.graph.restrictions import keeps
from gmst_opt.heuristics.driver import RepairingSearch
from gmst_opt.problem.problem import Restrictions
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.random import generator
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.plan.budgets import (
    PATIENCE,
    PLAIN_GAP,
    PLAIN_TIME,
    SEARCH_GAP,
    WORTH_REPAIRING,
)
from gmst_opt.solvers.primal import Primal
from gmst_opt.solvers.proof import Proof

log = logging.getLogger(__name__)


class RestrictionRelay:
    """Passes on the plain problem's bounds, and its trees once they keep the restrictions.

    Where the best of those is dearer than the plain tree, the child ends once it `is_enough`.
    """

    def __init__(
        self,
        run: Run,
        restrictions: Restrictions,
        search: RepairingSearch[Any] | None,
        is_enough: Callable[[Run], bool],
    ) -> None:
        self.run, self.restrictions = run, restrictions
        self.search, self.is_enough = search, is_enough
        self._seen = self._repaired = math.inf

    @contextmanager
    def plain_run(self) -> Iterator[Run]:
        with self.run.derive(
            replace(self.run.problem, restrictions=None), self.stop_rule, self
        ) as plain:
            try:
                yield plain
            finally:
                self.run.statistics.take_over(plain.statistics)
                _restate_warm_start(self.run)
        self._pass_on(plain, is_last=True)

    def stop_rule(self, plain: Run) -> str | None:
        if plain.bound >= plain.cost:
            return "proof"
        is_dearer = self._repaired <= plain.cost < self.run.cost
        return "convergence" if is_dearer and self.is_enough(plain) else None

    def take_in(self, child: Run) -> None:
        run = self.run
        run.arcs, run.iterations = child.arcs, child.iterations
        run.enter(child.phase)
        self._pass_on(child, is_last=self.is_enough(child))
        run.raise_bound(min(child.bound, child.cost))

    def _pass_on(self, plain: Run, is_last: bool) -> None:
        tree, run = plain.best, self.run
        if tree is None or tree.cost >= min(self._repaired, run.cost):
            return
        if tree.cost < self._seen and keeps(self.restrictions, tree.edges):
            run.offer(tree)
        elif is_last or self._repaired - tree.cost >= WORTH_REPAIRING * abs(tree.cost):
            if self.search is not None:
                rng = generator(run.params.seed, 0)
                self.search.absorb(self.search.repaired(tree, rng))
            self._repaired = tree.cost
        self._seen = tree.cost


def prove_unrestricted(proof: Proof) -> None:
    """And then give the search that knows the restrictions its warm start."""
    primal = proof.primal
    run, prepared = primal.run, primal.prepared
    assert prepared.restrictions is not None
    late = PLAIN_TIME * (run.params.time_limit or math.inf)

    def is_enough(plain: Run) -> bool:
        gap, price = plain.cost - plain.bound, run.cost - plain.cost
        return gap <= PLAIN_GAP * price < math.inf or (run.seconds >= late and gap <= price)

    start = run.best
    search = cast(RepairingSearch[Any], primal.search) if primal.plan.searches else None
    with RestrictionRelay(run, prepared.restrictions, search, is_enough).plain_run() as child:
        plain = proof.derive(
            replace(prepared, problem=child.problem), primal.plan.purpose, child, primal.is_main
        )
        plain.primal.begin(start)
        plain.prove()
    if primal.is_main and run.params.warm_start and not run.stopped:
        primal.warm_start()


def close_restricted(primal: Primal, root: Relaxation | None, formulation: str) -> None:
    """HiGHS gets the edges that `root` leaves. It finds few trees, so a search goes first."""
    run = primal.run
    is_close = run.cost - run.bound <= SEARCH_GAP * abs(run.bound)
    primal.take_share(primal.plan.warm_iterations if is_close else PATIENCE)
    if run.stopped:
        return
    pairs = None if root is None else root.pairs(run.best)
    try:
        if (2 * run.problem.num_edges if pairs is None else len(pairs)) > limits.ARCS:
            raise TooLargeError("too many edges are left")
        with CLOCK.paused():
            from gmst_opt.solvers.mip.restrictions import solve_restricted
        solve_restricted(primal.prepared, pairs, formulation, run)
    except TooLargeError as error:
        log.warning("%s for a proof; a time limit keeps the search going", error)
        primal.search_alone()


def _restate_warm_start(run: Run) -> None:
    """As the best tree by then that keeps the restrictions."""
    if (seconds := run.statistics.warm_start_seconds) is not None:
        costs = [moment.cost for moment in run.history if moment.seconds <= seconds]
        run.statistics.warm_start_cost = costs[-1] if costs else None
