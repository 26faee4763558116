"""`explain`: solve again without each hub of a result."""

import math
from collections.abc import Callable, Hashable, Iterable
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

Row = dict[str, Any]
# In less time, a solver hardly gets beyond setting up. Some hubs then get none.
LEAST_SECONDS = 0.05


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
        callback: gets the explanation so far before each hub, and at the end; return True to stop.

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
    # Each hub gets an even share of the time. What the quick ones leave goes to a second round.
    for _ in range(1 if time_limit is None else 2):
        waiting = [hub for hub, row in rows.items() if row["status"] in ("feasible", "unknown")]
        for done, hub in enumerate(waiting):
            left, row = deadline - CLOCK.now(), rows[hub]
            seconds = min(max(left / (len(waiting) - done), LEAST_SECONDS), left)
            if (callback is not None and callback(explanation)) or left <= 0:
                return explanation
            if seconds > row["seconds"]:
                solver.improve(row, hub, seconds)
    if callback is not None:
        callback(explanation)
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

    def improve(self, row: Row, hub: int, seconds: float) -> None:
        """Solve without the hub, and keep in its row the better tree and the better bound."""
        instance, cost = self.instance, self.tree.cost
        forbid = tuple(sorted({*self.constraints.forbid, hub}))
        options = replace(self.options, time_limit=None if seconds == math.inf else seconds)
        method = Method(start=self.tree._replace(cost=math.inf))
        found = solve_by(instance, replace(self.constraints, forbid=forbid), options, method)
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
