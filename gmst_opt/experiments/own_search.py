"""One run of a user's heuristic, on the same clock and with the same target as ours."""

import inspect
import math
import sys
from collections.abc import Hashable, Iterable
from typing import Any

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.core.arrays import plain
from gmst_opt.core.errors import InvalidTreeError
from gmst_opt.experiments.own_methods import OwnMethod, blaming
from gmst_opt.experiments.processes import CallFailed
from gmst_opt.project.result import ResultData
from gmst_opt.project.verifying import positions_of_tree, verified_tree
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.plugins import Function


class Reports:
    """The trees of one run. The clock stands while one is verified."""

    def __init__(self, instance: Instance, variant: str, seconds: float, target: float | None):
        self.project, self.limit = project_of(instance).with_variant(variant), seconds
        self.target = -math.inf if target is None else target
        self.gains: list[list[float]] = []  # the seconds and the cost of each better tree
        self.fault: str | None = None
        self._started = CLOCK.now()

    @property
    def seconds(self) -> float:
        return CLOCK.now() - self._started

    @property
    def cost(self) -> float:
        return self.gains[-1][1] if self.gains else math.inf

    def report(self, vertices: Any) -> bool:
        """What the user's function calls. True once it should stop."""
        self.take(vertices, "it reported")
        return self.fault is not None or self.cost <= self.target or self.seconds >= self.limit

    def take(self, found: Any, verb: str) -> None:
        if not isinstance(found, ResultData):
            if isinstance(found, str) or not isinstance(found, Iterable):
                self._fail(f"{verb} {found!r:.40}, not the ids of vertices or a Result")
                return
            found = list(found)  # a generator does its work now
        with CLOCK.paused():
            try:
                cost = self._price(found)
            except InvalidTreeError as fault:
                self._fail(f"its tree is invalid: {fault}")
                return
            if cost < self.cost:
                self.gains.append([self.seconds, cost])

    def _fail(self, fault: str) -> None:
        self.fault = self.fault or fault

    def _price(self, found: ResultData | list[Hashable]) -> float:
        from gmst_opt.api.starts import verified_span

        if isinstance(found, ResultData):
            return verified_tree(self.project, *positions_of_tree(self.project, found)).cost
        return verified_span(self.project, [*map(plain, found)]).cost


def search(own_method: OwnMethod, instance: Instance, arguments: dict[str, Any]) -> dict[str, Any]:
    """In the user's process. Returns the fields of the run's record."""
    with blaming(own_method.plugin):
        with CLOCK.paused():
            function = own_method.function()
            if "numba" in sys.modules:
                import gmst_opt.runtime.compiling  # noqa: F401 (it stops the clock for numba)
            taken = _named_parameters(function)
        seconds, target = arguments["time_limit"], arguments["target"]
        reports = Reports(instance, arguments["variant"], seconds, target)
        offered = {"target": target, "report": reports.report}
        more = {key: value for key, value in offered.items() if key in taken}
        found = function(instance, seed=arguments["seed"], time_limit=seconds, **more)
        if found is not None or not reports.gains:
            reports.take(found, "it returned")
    if reports.fault is not None:
        raise CallFailed(reports.fault)
    is_told = reports.cost <= reports.target and more
    return {
        "status": "feasible",
        "cost": reports.cost,
        "seconds": reports.seconds,
        "seconds_to_best": reports.gains[-1][0],
        "stopped_by": "target" if is_told else "convergence",
        "gains": reports.gains,
    }


def _named_parameters(function: Function) -> set[str]:
    """`**keywords` does not count: such a function may pass them on to one that takes neither."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return set()
    return {each.name for each in parameters if each.kind is not each.VAR_KEYWORD}
