"""`explain`: solve again without each hub of a result, or with another site as a hub."""

import math
import threading
from collections.abc import Callable, Generator, Hashable, Iterable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gmst_opt.api.explanation import FIELDS, Explanation
from gmst_opt.api.instance import Instance, project_of
from gmst_opt.api.result import Result
from gmst_opt.api.solving import solution_for
from gmst_opt.api.swaps import Swaps
from gmst_opt.core.arrays import Ints
from gmst_opt.core.errors import InputError
from gmst_opt.io.fitting import as_shown
from gmst_opt.problem.params import Params, thread_count
from gmst_opt.problem.solution import Progress, Solution, relative_gap
from gmst_opt.problem.tree import Tree, cheapest
from gmst_opt.project.constraining import constrained, vertices_named
from gmst_opt.project.project import Project
from gmst_opt.project.result import require_result
from gmst_opt.project.verifying import tree_in
from gmst_opt.runtime.clock import CLOCK
from gmst_opt.solvers.exact import prove
from gmst_opt.solvers.preparing import require_supported
from gmst_opt.solvers.supervision import TICK_SECONDS

Row = dict[str, Any]
# In less time, a solver hardly gets beyond setting up. Some hubs then get none.
LEAST_SECONDS = 0.05
# Each proof needs memory of its own, so fewer run at once on a large instance.
MOST_VERTICES_AT_ONCE = 50_000
# However short the time limit, simple swaps are sought for this long.
SWAP_SECONDS = 1.0
UNPROVED = ("feasible", "unknown")
NOT_SOLVED = Solution(
    status="unknown",
    tree=None,
    stopped_by="time_limit",
    history=[Progress(seconds=0.0, phase="preparing")],
)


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

    For a site that is no hub, find the best tree with it. The other hubs may change too. No figure
    is above that of a simple swap. The result's variant and constraints hold throughout.

    Args:
        instance: the one that was solved.
        result: whose hubs to explain. If it is not optimal, an extra cost can be negative.
        hubs: only these sites, by id or by an unambiguous name. They need not be hubs.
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
    project = project_of(instance)
    require_result(result)
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function of an Explanation, not {callback!r}")
    threads = thread_count(threads, instance.num_vertices)
    params = Params(time_limit=time_limit, seed=seed, threads=threads)
    deadline = CLOCK.now() + (time_limit or math.inf)
    solver = HubSolver(*as_shown(project, result), params)
    rows = solver.first_rows(hubs)
    explanation = Explanation(result.instance, solver.tree.cost, list(rows.values()))
    if callback is not None and callback(explanation):
        return explanation
    if time_limit is not None:
        solver.record_swaps(rows, max(deadline, CLOCK.now() + SWAP_SECONDS))
    # Each hub gets an even share of the time. What the quick ones leave goes to a second round.
    rounds = 1 if time_limit is None else 2
    for _ in range(rounds):
        spent = {hub: row["seconds"] for hub, row in rows.items() if row["status"] in UNPROVED}
        with closing(solver.solve_each(spent, deadline)) as outcomes:
            for hub, found in outcomes:
                solver.record(rows[hub], hub, found)
                if callback is not None and callback(explanation):
                    return explanation
    return explanation


class HubSolver:
    def __init__(self, project: Project, result: Result, params: Params) -> None:
        require_supported(project.graph)
        self.project, self.params, self.tree = project, params, tree_in(project, result)
        self.hubs = set(project.hubs_among(self.tree.vertices).tolist())
        self._swaps, self._swapped = Swaps(project, self.tree), dict[int, Tree | None]()

    def changed(self, site: int) -> Project:
        kind = "forbid" if site in self.hubs else "require"
        return constrained(self.project, {kind: [self.project.ids[site]]})

    def swapped(self, site: int) -> Tree | None:
        if site not in self._swapped:
            self._swapped[site] = self._swaps.best(self.changed(site), site)
        return self._swapped[site]

    def record_swaps(self, rows: dict[int, Row], deadline: float) -> None:
        for site, row in rows.items():
            if row["status"] in UNPROVED and CLOCK.now() < deadline:
                self.record(row, site, NOT_SOLVED)

    def first_rows(self, wanted: Iterable[Hashable] | None) -> dict[int, Row]:
        """By vertex. It takes no solver to see that a terminal or a required site cannot go."""
        project, constraints = self.project, self.project.constraints
        hubs = project.hubs_among(self.tree.vertices).tolist()
        if wanted is not None:
            named = sorted(set(vertices_named(project, "hubs", wanted)))
            if strangers := [vertex for vertex in named if not project.are_sites()[vertex]]:
                raise InputError(f"{project.ids[strangers[0]]!r} is a junction, and so no hub")
            hubs = named
        is_fixed = project.effective.are_terminals()
        is_fixed[[*constraints.require, *constraints.links.ravel().tolist()]] = True
        return {
            hub: dict.fromkeys(FIELDS)
            | {
                "id": project.ids[hub],
                "name": project.name_of(hub),
                "cluster": project.cluster_label(hub),
                "is_hub": hub in self.hubs,
                "status": "infeasible" if is_fixed[hub] and hub in self.hubs else "unknown",
                "seconds": 0.0,
            }
            for hub in hubs
        }

    def solve_each(
        self, spent: dict[int, float], deadline: float
    ) -> Generator[tuple[int, Solution], None, None]:
        """Yield each hub with its result, as they finish.

        Several are solved at once, which gains more than several threads in one proof. A hub is
        passed over if it would get no more seconds than it has `spent` already.
        """
        fitting = MOST_VERTICES_AT_ONCE // self.project.graph.num_vertices
        at_once = max(min(self.params.threads, len(spent), fitting), 1)
        stop = threading.Event()

        def attempt(hub: int, hubs_left: int) -> Solution | None:
            left = deadline - CLOCK.now()
            seconds = min(max(left / math.ceil(hubs_left / at_once), LEAST_SECONDS), left)
            if seconds <= spent[hub]:
                return None
            return self.solve(hub, seconds, self.params.threads // at_once, stop)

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

    def solve(self, hub: int, seconds: float, threads: int, stop: threading.Event) -> Solution:
        time_limit = None if seconds == math.inf else seconds
        return solution_for(
            self.changed(hub),
            replace(self.params, time_limit=time_limit, threads=threads),
            partial(prove, callback=lambda _: stop.is_set()),
            self.swapped(hub) or self.tree._replace(cost=math.inf),
        )[0]

    def record(self, row: Row, hub: int, found: Solution) -> None:
        """Keep in the hub's row the better tree and the better bound."""
        cost = self.tree.cost
        changes: Row = {"seconds": row["seconds"] + found.seconds}
        extra, least = row["extra_cost"], row["least_extra_cost"]
        tree = cheapest(found.tree, self.swapped(hub))
        if tree is not None and (extra is None or tree.cost - cost <= extra):
            extra = tree.cost - cost
            changes |= self._runner_up(
                hub, tree.vertices if hub in self.hubs else self.tree.vertices
            )
        if found.lower_bound is not None:
            least = (
                found.lower_bound - cost if least is None else max(least, found.lower_bound - cost)
            )
        if found.status == "optimal":
            least = extra
        status = "feasible" if found.status == "unknown" and extra is not None else found.status
        gap = None if None in (extra, least) else relative_gap(cost + extra, cost + least)
        row.update(changes, extra_cost=extra, least_extra_cost=least, gap=gap, status=status)

    def _runner_up(self, hub: int, vertices: Ints) -> Row:
        """Under at-least-one, a site that is new to the tree goes first."""
        project, vertices = self.project, np.sort(vertices)
        sites = vertices[project.graph.cluster_of[vertices] == project.graph.cluster_of[hub]]
        hosts = project.hosts_of(vertices)
        sites = np.append(sites, hosts.sources[hosts.clusters == project.graph.cluster_of[hub]])
        if not len(sites):
            return {"runner_up": None, "runner_up_name": None}
        site = int(sites[np.isin(sites, self.tree.vertices).argmin()])
        return {"runner_up": project.ids[site], "runner_up_name": project.name_of(site)}
