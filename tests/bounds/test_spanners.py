"""Spanners against scipy's shortest paths, and their bounds against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import gmst_opt
from gmst_opt.bounds.reductions.spanner import spanner_of
from gmst_opt.graph.costs import graph_of
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.plan.routes import SPANNERS, plan_for
from tests import plans
from tests.oracles import case_of, problem_of, small_cases

STOP = np.zeros(1, np.bool_)


def assert_spans(instance, stretch, threads=1):
    with ThreadPool(threads) as workers:
        u, v = spanner_of(graph_of(problem_of(instance)), stretch, 10**5, workers, STOP).T
    costs, own = np.full((instance.num_vertices,) * 2, np.inf), instance.vertex_costs
    for first, second, cost in case_of(instance).edges:
        costs[first, second] = costs[second, first] = cost
    kept = np.full_like(costs, np.inf)
    kept[u, v] = kept[v, u] = costs[u, v]
    paths = shortest_path(csgraph_from_dense(kept + own, np.inf))
    assert (paths <= (stretch * costs + own) * (1 + 1e-12)).all()
    return len(u)


@given(case=small_cases("at-least-one"), stretch=st.sampled_from([1.0, 1.02, 1.5]))
def test_every_listed_edge_has_its_path(case, stretch):
    assert_spans(case.instance(), stretch)


@pytest.mark.parametrize("metric", ["euclidean", "nint", "great-circle"])
@pytest.mark.parametrize("dearest_site", [0, 1])
def test_every_pair_of_points_has_its_path_on_few_edges(metric, dearest_site):
    draw = np.random.default_rng(0)
    xy, own = draw.integers(0, 60, (200, 2)), draw.random(200) * dearest_site / 10
    instance = gmst_opt.Instance.from_coordinates(
        xy, np.arange(200) % 5, vertex_costs=own, metric=metric
    )
    assert assert_spans(instance, 1.05, threads=2) < 15 * 200


def test_too_many_edges_give_no_spanner():
    graph = graph_of(problem_of(gmst_opt.generate("euclidean", vertices=200, clusters=5)))
    assert spanner_of(graph, 1.001, 1000, ThreadPool(), STOP) is None


@pytest.mark.parametrize("stretch", [1.001, 1.3])
@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_and_loses_little_more_than_the_stretch(seed, stretch):
    draw = np.random.default_rng(seed)
    xy, own = draw.random((11, 2)) * 1000, draw.integers(0, 30, 11) * (seed % 3 == 0)
    instance = gmst_opt.Instance.from_coordinates(
        xy, np.arange(11) % 6, vertex_costs=own, metric=["euclidean", "nint"][seed % 2]
    )

    def for_child(*given):
        return replace(plan_for(*given), searches=False)

    plan = {
        "routes": (SPANNERS,),
        "stretches": (stretch,),
        "searches": False,
        "for_child": for_child,
    }
    result = plans.solve(instance, plan, variant="at-least-one", warm=False)
    optimum = case_of(instance).optimum("at-least-one")
    assert 0.93 * optimum / stretch < result.lower_bound <= optimum


@pytest.mark.slow
def test_large_clusters_are_proved_at_the_value_that_the_cuts_prove():
    instance = gmst_opt.generate("euclidean", vertices=400, clusters=12, seed=1)
    result = gmst_opt.solve_exact(instance, variant="at-least-one")
    assert (result.status, result.cost, result.statistics["route"]) == ("optimal", 1867, "spanners")
