"""A proof takes whatever the heuristic takes, and its bound holds at any stop."""

import threading

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import gmst_opt
from gmst_opt.bounds.flow import layout
from gmst_opt.core import limits
from gmst_opt.graph import kdtree
from gmst_opt.problem.params import Params
from gmst_opt.runtime.run import Run, Stopped
from gmst_opt.runtime.switches import switched_off
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.heuristic import find_tree, with_bound
from gmst_opt.solvers.plan.routes import Route
from tests import plans
from tests.oracles import DATA, needs_data, problem_of

pytestmark = pytest.mark.slow


def test_the_bound_rises_and_the_search_goes_on_beside_it():
    instance = gmst_opt.generate("euclidean", vertices=21_000, clusters=4200)
    result = gmst_opt.solve_exact(instance, gap=0.02)
    gmst_opt.check(instance, result)
    assert (result.stopped_by, result.status) == ("gap", "feasible")
    assert result.lower_bound < result.cost < result.statistics["warm_start_cost"]
    assert len({moment.lower_bound for moment in result.history}) > 5


def test_the_heuristics_bound_is_tight_on_many_clusters():
    instance = gmst_opt.generate("euclidean", vertices=2400, clusters=480)
    found = find_tree(problem_of(instance), Params(iterations=40, threads=2))
    result = with_bound(Run(problem_of(instance), Params(threads=2)), found, None)
    assert result.tree is found.tree
    assert (result.statistics.route, result.history[-1].gap < 0.005) == ("regions", True)


def test_single_vertices_are_proved_at_scipys_spanning_tree():
    xy = np.random.default_rng(0).random((1200, 2))
    result = gmst_opt.solve_exact(gmst_opt.Instance.from_coordinates(xy, range(1200)))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(minimum_spanning_tree(distance_matrix(xy, xy)).sum())


@needs_data
def test_pr2392_is_proved_at_the_value_that_the_cuts_prove_and_probes_save_nodes():
    instance = gmst_opt.read(DATA / "tsplib/pr2392.tsp.gz", clusters=479)
    result = gmst_opt.solve_exact(instance, threads=2)
    with switched_off("probing"):
        unprobed = gmst_opt.solve_exact(instance, threads=2)
    assert (result.status, result.cost) == (unprobed.status, unprobed.cost) == ("optimal", 156580)
    assert result.statistics["nodes"] < unprobed.statistics["nodes"]
    assert result.statistics["root_bound"] > 0.999 * 156580


def test_a_hundred_thousand_identical_points_have_neighbours():
    near, distance = kdtree.nearest_points(np.ones((100_000, 3)), 4)
    assert not distance.any()
    assert (np.diff(np.sort(near)) > 0).all()


def test_where_the_edges_do_not_fit_boxes_give_the_bound(monkeypatch, caplog):
    instance = gmst_opt.generate("euclidean", vertices=1100, clusters=110)
    optimum = gmst_opt.solve_exact(instance).cost
    monkeypatch.setattr(limits, "ARCS", 100)
    routes = Route(("regions",)), Route(("boxes", "regions"), is_fallback=True)
    result = plans.solve(instance, {"routes": routes, "stages": plans.stages(most_effort=1)})
    assert result.statistics["route"] == "boxes"
    assert "arcs_after_reduction" not in result.statistics
    assert 0.98 * optimum < result.lower_bound <= optimum <= result.cost
    assert result.status == "optimal" or "too wide for a proof" in caplog.text


@pytest.mark.parametrize("vertices", [60, 1100])
def test_too_many_edges_under_at_least_one_leave_a_tree_and_a_weak_bound(
    vertices, monkeypatch, caplog
):
    instance = gmst_opt.generate("euclidean", vertices=vertices, clusters=6)
    monkeypatch.setattr(limits, "ARCS", 100)
    result = plans.solve(instance, {"stretches": ()}, variant="at-least-one")
    gmst_opt.check(instance, result)
    assert (result.status, result.stopped_by) == ("feasible", "convergence")
    assert result.lower_bound < result.cost
    assert "the bound stays weak" in caplog.text


@pytest.mark.parametrize("threads", [1, 2, 4])
@pytest.mark.parametrize("kind", ["random", "overlapping"])
def test_without_geometry_the_search_runs_apart_and_ends_with_the_proof(kind, threads):
    instance = gmst_opt.generate(kind, vertices=120, clusters=30)
    optimum, running = gmst_opt.solve_exact(instance).cost, threading.active_count()
    plan = {"routes": plans.routes("regions"), "stages": plans.stages(most_effort=2)}
    result = plans.solve(instance, plan | {"searches_beside": True}, threads=threads)
    assert 0.9 * optimum < result.lower_bound <= optimum <= result.cost
    assert result.cost < result.statistics["warm_start_cost"]
    assert threading.active_count() <= running + 1  # the solver's own may be on its way out


def test_boxes_come_before_the_matrix_of_cells_on_many_vertices():
    instance = gmst_opt.generate("euclidean", vertices=1500, clusters=12)
    optimum = gmst_opt.solve_exact(instance).cost
    routes = Route(("boxes",), is_prelude=True), Route(("cells", "flows"))
    result = plans.solve(instance, {"routes": routes, "searches": False})
    assert result.statistics["route"] == "boxes, cells, flows"
    assert (result.status, result.cost) == ("optimal", optimum)


def test_one_cluster_of_many_vertices_is_proved_without_a_warm_start():
    draw = np.random.default_rng(0)
    costs = draw.random(30_000)
    instance = gmst_opt.Instance.from_coordinates(
        draw.random((30_000, 2)), [0] * 30_000, vertex_costs=costs
    )
    result = gmst_opt.solve_exact(instance, warm_start=False)
    assert (result.status, result.cost) == ("optimal", costs.min())


def test_a_named_formulation_gets_the_arcs_that_regions_leave():
    instance = gmst_opt.generate("euclidean", vertices=100, clusters=25)
    optimum = gmst_opt.solve_exact(instance).cost
    plan = {"routes": plans.routes("regions")}
    result = plans.solve(instance, plan, formulation="cutset", presolve="full", warm=False)
    assert (result.status, result.cost) == ("optimal", optimum)
    assert result.statistics["variables"] < result.statistics["arcs_after_reduction"]


def test_a_stop_ends_the_layout_of_regions(monkeypatch):
    grow, placed = layout._grow, []

    def stopped_at_once(*arguments):
        arguments[-1][0] = True
        grow(*arguments)
        placed.append((arguments[5] >= 0).sum())

    monkeypatch.setattr(layout, "_grow", stopped_at_once)
    instance = gmst_opt.generate("euclidean", vertices=2400, clusters=480)
    result = gmst_opt.solve_exact(instance)
    assert placed == [0]
    assert (result.status, result.history[-1].phase) == ("feasible", "regions")
    assert result.lower_bound < result.cost


@pytest.mark.parametrize(
    ("cores", "vertices", "threads"), [(2, 3000, 2), (64, 1000, 4), (64, 3000, 6)]
)
def test_the_bound_of_a_large_instance_takes_more_cores(cores, vertices, threads, monkeypatch):
    sizes = []
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(cores), raising=False)
    monkeypatch.setattr(
        "gmst_opt.solvers.prove.ThreadPool", lambda size: sizes.append(size) or ThreadPool(size)
    )
    instance = gmst_opt.generate("euclidean", vertices=vertices, clusters=vertices // 5)
    assert gmst_opt.solve_exact(instance, gap=0.02).gap <= 0.02
    monkeypatch.setattr(Run, "seconds_left", 10.0)  # as if the search had been long
    bounded = gmst_opt.solve_heuristic(instance, iterations=8, bound=True)
    assert bounded.edges == gmst_opt.solve_heuristic(instance, iterations=8).edges
    assert sizes == [threads, threads]


@pytest.mark.parametrize(("most_arcs", "branches"), [(10**6, True), (0, False)])
def test_a_wide_gap_on_many_arcs_gets_more_passes_and_is_not_branched_on(most_arcs, branches):
    instance = gmst_opt.generate("random", vertices=160, clusters=32)
    optimum = gmst_opt.solve_exact(instance).cost
    stages = plans.stages(most_arcs=most_arcs, widest_gap=99, most_effort=1)
    result = plans.solve(instance, {"routes": plans.routes("regions"), "stages": stages}, threads=1)
    assert ("nodes" in result.statistics, result.status == "optimal") == (branches, branches)
    assert result.lower_bound <= optimum <= result.cost


@pytest.mark.parametrize("solver", [gmst_opt.solve_exact, gmst_opt.solve_heuristic])
def test_very_many_sites_have_a_tree_before_their_plan_is_chosen(solver, monkeypatch):
    def too_slow(graph):
        raise Stopped

    monkeypatch.setattr("gmst_opt.graph.prepared.cluster_neighbours", too_slow)
    instance = gmst_opt.generate("overlapping", vertices=26_000, clusters=50)
    assert len(solver(instance, time_limit=60).vertices) == 50
