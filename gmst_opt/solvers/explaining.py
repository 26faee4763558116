"""`explain`: solve again without each hub of a result."""

import math
import threading
from collections.abc import Callable, Generator, Hashable, Iterable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.api.explanation import FIELDS, Explanation
from gmst_opt.api.instance import Instance
from gmst_opt.api.result import Result
from gmst_opt.core.constraints import Constraints
from gmst_opt.core.errors import InputError
from gmst_opt.core.infrastructure import are_sites
from gmst_opt.core.instance import InstanceData, require_instance
from gmst_opt.core.labels import cluster_label, name_of
from gmst_opt.core.options import Options, thread_count
from gmst_opt.core.result import relative_gap, require_result
from gmst_opt.core.skips import are_terminals
from gmst_opt.core.tree import positions_in, recorded_constraints, verified_tree
from gmst_opt.io.recorded import as_shown
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.solvers.exact import solve_by
from gmst_opt.solvers.method import Method
from gmst_opt.solvers.preparing import require_supported
from gmst_opt.solvers.supervision import TICK_SECONDS

Row = dict[str, Any]
# In less time, a solver hardly gets beyond setting up. Some hubs then get none.
LEAST_SECONDS = 0.05
# Each proof needs memory of its own, so fewer run at once on a large instance.
MOST_VERTICES_AT_ONCE = 50_000
UNPROVED = ("feasible", "unknown")


def explain(
    instance: Instance,
    result: Result,
    *,
    hubs: Iterable[Hashable] | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    callback: Callable[[Explanation], bool | None] | None = None,
) -> Explanation:
    """For each hub, find the best tree without it: who takes its place, and at what extra cost.

    The other hubs may change too. The result's variant and constraints hold throughout.

    Args:
        instance: the one that was solved.
        result: whose hubs to explain. If it is not optimal, an extra cost can be negative.
        hubs: only these, by id or by an unambiguous name.
        time_limit: seconds for all hubs together. One that is not proved by then has its gap.
        seed: of the random numbers.
        threads: by default the number of cores, up to 4, or more on a large instance.
        callback: gets the explanation so far at the start, and after each hub; return True to stop.

    Returns:
        A row for each hub. Those that it did not get to have the status `unknown`.

    Raises:
        InputError: an argument is wrong.
        InvalidTreeError: the result is not a tree of the instance at its stated cost.

    Examples:
        >>> import gmst_opt
        >>> instance = Instance.from_coordinates([(0, 0), (3, 4), (6, 8)], ["a", "b", "b"])
        >>> rows = explain(instance, gmst_opt.solve_exact(instance)).hubs
        >>> [(row["id"], row["runner_up"], row["extra_cost"], row["status"]) for row in rows]
        [(0, None, None, 'infeasible'), (1, 2, 5.0, 'optimal')]
    """
    require_instance(instance)
    require_result(result)
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function of an Explanation, not {callback!r}")
    threads = thread_count(threads, instance.num_vertices)
    options = Options(variant=result.variant, time_limit=time_limit, seed=seed, threads=threads)
    deadline = CLOCK.now() + (time_limit or math.inf)
    solver = HubSolver(*as_shown(instance, result), options)
    rows = solver.first_rows(hubs)
    explanation = Explanation(result.instance, solver.tree.cost, list(rows.values()))
    if callback is not None and callback(explanation):
        return explanation
    # Each hub gets an even share of the time. What the quick ones leave goes to a second round.
    for _ in range(1 if time_limit is None else 2):
        spent = {hub: row["seconds"] for hub, row in rows.items() if row["status"] in UNPROVED}
        with closing(solver.solve_without_each(spent, deadline)) as outcomes:
            for hub, found in outcomes:
                solver.record(rows[hub], hub, found)
                if callback is not None and callback(explanation):
                    return explanation
    return explanation


class HubSolver:
    def __init__(self, instance: InstanceData, result: Result, options: Options) -> None:
        require_supported(instance, result.variant)
        self.instance, self.options = instance, options
        self.tree = verified_tree(instance, result, result.variant)
        self.constraints = recorded_constraints(instance, result)

    def first_rows(self, wanted: Iterable[Hashable] | None) -> dict[int, Row]:
        """By vertex. It takes no solver to see that a terminal or a required site cannot go."""
        instance, constraints = self.instance, self.constraints
        hubs = self.tree.vertices[are_sites(instance)[self.tree.vertices]].tolist()
        if wanted is not None:
            try:
                named = Constraints.of(instance, {"require": wanted}).require
            except InputError as fault:
                raise InputError(str(fault).replace("require", "hubs", 1)) from None
            for vertex in set(named) - set(hubs):
                raise InputError(f"{instance.ids[vertex]!r} is not a hub of the result")
            hubs = list(named)
        is_fixed = are_terminals(instance)
        is_fixed[[*constraints.require, *constraints.links.ravel().tolist()]] = True
        return {
            hub: dict.fromkeys(FIELDS)
            | {
                "id": instance.ids[hub],
                "name": name_of(instance, hub),
                "cluster": cluster_label(instance, hub),
                "status": "infeasible" if is_fixed[hub] else "unknown",
                "seconds": 0.0,
            }
            for hub in hubs
        }

    def solve_without_each(
        self, spent: dict[int, float], deadline: float
    ) -> Generator[tuple[int, Result], None, None]:
        """Yield each hub with its result, as they finish.

        Several are solved at once, which gains more than several threads in one proof. A hub is
        passed over if it would get no more seconds than it has `spent` already.
        """
        fitting = MOST_VERTICES_AT_ONCE // self.instance.num_vertices
        at_once = max(min(self.options.threads, len(spent), fitting), 1)
        stop = threading.Event()

        def attempt(hub: int, hubs_left: int) -> Result | None:
            left = deadline - CLOCK.now()
            seconds = min(max(left / math.ceil(hubs_left / at_once), LEAST_SECONDS), left)
            if seconds <= spent[hub]:
                return None
            return self.solve_without(hub, seconds, self.options.threads // at_once, stop)

        pool = ThreadPoolExecutor(at_once)
        try:
            hubs = {pool.submit(attempt, hub, len(spent) - at): hub for at, hub in enumerate(spent)}
            while hubs:
                # Without a timeout, Windows would not hear Ctrl-C.
                for future in wait(hubs, TICK_SECONDS, FIRST_COMPLETED).done:
                    hub, found = hubs.pop(future), future.result()
                    if found is not None:
                        yield hub, found
        finally:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)

    def solve_without(
        self, hub: int, seconds: float, threads: int, stop: threading.Event
    ) -> Result:
        forbid = tuple(sorted({*self.constraints.forbid, hub}))
        time_limit = None if seconds == math.inf else seconds
        return solve_by(
            self.instance,
            replace(self.constraints, forbid=forbid),
            replace(self.options, time_limit=time_limit, threads=threads),
            Method(start=self.tree._replace(cost=math.inf)),
            callback=lambda _: stop.is_set(),
        )

    def record(self, row: Row, hub: int, found: Result) -> None:
        """Keep in the hub's row the better tree and the better bound."""
        cost = self.tree.cost
        changes: Row = {"seconds": row["seconds"] + found.seconds}
        extra, least = row["extra_cost"], row["least_extra_cost"]
        if found.cost is not None and (extra is None or found.cost - cost <= extra):
            extra = found.cost - cost
            changes |= self._runner_up(hub, found)
        if found.lower_bound is not None:
            least = (
                found.lower_bound - cost if least is None else max(least, found.lower_bound - cost)
            )
        if found.status == "optimal":
            least = extra
        status = "feasible" if found.status == "unknown" and extra is not None else found.status
        gap = None if None in (extra, least) else relative_gap(cost + extra, cost + least)
        row.update(changes, extra_cost=extra, least_extra_cost=least, gap=gap, status=status)

    def _runner_up(self, hub: int, found: Result) -> Row:
        """Under at-least-one, a site that is new to the tree goes first."""
        instance, vertices = self.instance, positions_in(self.instance, found.vertices)
        sites = vertices[instance.cluster_of[vertices] == instance.cluster_of[hub]]
        if not len(sites):
            return {"runner_up": None, "runner_up_name": None}
        site = int(sites[np.isin(sites, self.tree.vertices).argmin()])
        return {"runner_up": instance.ids[site], "runner_up_name": name_of(instance, site)}
