"""One run of a user's heuristic, on the same clock and with the same target as ours."""

import inspect
import math
import sys
import time
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.core.arrays import plain
from gmst_opt.core.errors import InvalidTreeError
from gmst_opt.experiments.own_methods import OwnMethod, blaming
from gmst_opt.experiments.processes import CallFailed
from gmst_opt.project.constraints import Constraints
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData
from gmst_opt.project.verifying import positions_in, positions_of_tree, verified_tree
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.plugins import Function

Found = ResultData | list[Hashable]
# To tell when the target is reached, reports are priced for this share of a run, and these seconds.
PRICING_SHARE, PRICING_SECONDS = 0.03, 0.02
# Beyond so many ids in the reports that wait, all are priced at once.
MOST_WAITING_IDS = 20_000_000
# A run in which the clock has stood for this long has compiled or loaded something.
LOADING_SECONDS = 0.01


class Pricer:
    """Where the project is plain, it verifies only the trees that seem better than the best."""

    def __init__(self, project: Project) -> None:
        from gmst_opt.api.starts import verified_span
        from gmst_opt.graph.costs import graph_of
        from gmst_opt.graph.spanning import span

        self.project, self._verified_span, self._span = project, verified_span, span
        graph = project.graph
        is_plain = project.constraints == Constraints() and project.effective is graph
        is_plain &= not (len(project.supply_links()) or len(project.barred) or project.on_roads)
        self._graph = graph_of(graph) if is_plain and not len(graph.shared) else None
        if self._graph is not None:
            span(self._graph, np.zeros(1, np.int32))  # loads the kernel

    def cost(self, found: Found, best: float) -> float:
        """Raises `InvalidTreeError`."""
        project = self.project
        if isinstance(found, ResultData):
            return verified_tree(project, *positions_of_tree(project, found)).cost
        if best <= (cost := self._estimate(found)):
            return cost
        return self._verified_span(project, [*map(plain, found)]).cost

    def _estimate(self, labels: list[Hashable]) -> float:
        """Minus infinity where it takes a full verification to tell."""
        problem, graph = self.project.graph, self._graph
        if graph is None or not labels:
            return -math.inf
        vertices = positions_in(self.project, labels)
        if len(set(labels)) < len(labels) or len(problem.miscounted_clusters(vertices)):
            return -math.inf
        cost = self._span(graph, vertices)[1]
        if cost - graph.vertex_cost[vertices].sum() >= graph.missing:
            return -math.inf
        return cost + float(problem.skip_costs[problem.skipped_clusters(vertices)].sum())


class Report:
    """What a user's heuristic calls with each tree. Most are verified only after its run."""

    def __init__(self, pricer: Pricer, seconds: float, target: float | None) -> None:
        self._pricer, self._limit = pricer, seconds
        self._target = -math.inf if target is None else target
        self._waiting: list[tuple[float, Found]] = []
        self._trees: list[tuple[float, float]] = []  # the seconds and costs of the priced ones
        self._cost, self._ids, self._pricing = math.inf, 0, 0.0
        self.fault: str | None = None
        self._started = CLOCK.now()

    def __call__(self, vertices: Any) -> bool:
        """True once it should stop."""
        self.take(vertices, "it reported")
        has_time = self._pricing < PRICING_SECONDS + PRICING_SHARE * self.seconds
        if self._waiting and has_time:
            started = time.perf_counter()
            self._price(*self._waiting.pop())
            self._pricing += time.perf_counter() - started
        if self._ids > MOST_WAITING_IDS:
            self.gains()
        return self.fault is not None or self._cost <= self._target or self.seconds_left == 0

    @property
    def seconds(self) -> float:
        return CLOCK.now() - self._started

    @property
    def seconds_left(self) -> float:
        """Of the run's time limit, by the clock that it is charged on."""
        return max(self._limit - self.seconds, 0.0)

    @property
    def is_empty(self) -> bool:
        return not (self._waiting or self._trees)

    def take(self, found: Any, verb: str) -> None:
        if not isinstance(found, ResultData):
            if isinstance(found, str) or not isinstance(found, Iterable):
                self._fail(f"{verb} {found!r:.40}, not the ids of vertices or a Result")
                return
            # A generator does its work now, and an array may change later.
            found = found.tolist() if isinstance(found, np.ndarray) else list(found)
            self._ids += len(found)
        self._waiting.append((self.seconds, found))

    def gains(self) -> list[list[float]]:
        """The seconds and the cost of each better tree. The clock stands while all are priced."""
        with CLOCK.paused():
            entries: list[tuple[float, float | Found]] = [*self._trees, *self._waiting]
            self._trees, self._cost = [], math.inf
            for seconds, found in sorted(entries, key=lambda entry: entry[0]):
                if isinstance(found, int | float):
                    self._note(seconds, found)
                elif self.fault is None:
                    self._price(seconds, found)
            self._waiting, self._ids = [], 0
        return [list(tree) for tree in self._trees]

    def _price(self, seconds: float, found: Found) -> None:
        try:
            self._note(seconds, self._pricer.cost(found, self._cost))
        except InvalidTreeError as fault:
            self._fail(f"its tree is invalid: {fault}")

    def _note(self, seconds: float, cost: float) -> None:
        if cost < self._cost:
            self._cost = cost
            self._trees.append((seconds, cost))

    def _fail(self, fault: str) -> None:
        self.fault = self.fault or fault


def search(
    own_method: OwnMethod, instance: Instance, arguments: dict[str, Any], may_warm_up: bool
) -> dict[str, Any] | None:
    """In the user's process. Returns the fields of the run's record.

    A function that ends by the wall clock loses the time in which it imports or compiles. So such
    a run counts as a warm-up if it may, and None is returned.
    """
    with blaming(own_method.plugin), CLOCK.paused():
        function = own_method.function()
        pricer = Pricer(project_of(instance).with_variant(arguments["variant"]))
        taken = _named_parameters(function)
    seconds, target = arguments["time_limit"], arguments["target"]
    modules, stood = len(sys.modules), CLOCK.stood

    def has_loaded() -> bool:
        return len(sys.modules) > modules or CLOCK.stood > stood + LOADING_SECONDS

    report = Report(pricer, seconds, target)
    more = {key: value for key, value in (("target", target), ("report", report)) if key in taken}
    try:
        with blaming(own_method.plugin):
            found = function(instance, seed=arguments["seed"], time_limit=seconds, **more)
            if found is not None or report.is_empty:
                report.take(found, "it returned")
    except CallFailed:
        if not (may_warm_up and has_loaded()):
            raise
    if may_warm_up and has_loaded():
        return None
    seconds, gains = report.seconds, report.gains()
    if report.fault is not None:
        raise CallFailed(report.fault)
    is_told = target is not None and gains[-1][1] <= target and more
    return {
        "status": "feasible",
        "cost": gains[-1][1],
        "seconds": seconds,
        "seconds_to_best": gains[-1][0],
        "stopped_by": "target" if is_told else "convergence",
        "gains": gains,
    }


def _named_parameters(function: Function) -> set[str]:
    """`**keywords` does not count: such a function may pass them on to one that takes neither."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return set()
    return {each.name for each in parameters if each.kind is not each.VAR_KEYWORD}
