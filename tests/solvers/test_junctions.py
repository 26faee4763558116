"""Graphs with junctions, against brute force."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gmst_opt
from gmst_opt import models
from gmst_opt.certificates.directed import directed_problem
from gmst_opt.core.choices import FORMULATIONS, PRESOLVES, VARIANTS
from tests import plans
from tests.oracles import DATA, Small, assert_optimal, needs_data, problem_of, street_cases, table


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=3 * settings.default.max_examples)
@given(data=st.data(), warm=st.booleans(), branches=st.booleans())
def test_proofs_equal_brute_force(variant, data, warm, branches):
    case = data.draw(street_cases(variant))
    instance = case.instance()
    plan = {"searches": warm} | (plans.IMPATIENT if branches else {})
    result = plans.solve(instance, plan, variant=variant, warm=warm)
    assert_optimal(case, instance, result)


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), name=st.sampled_from(FORMULATIONS[1:]), presolve=st.sampled_from(PRESOLVES))
@pytest.mark.slow
def test_formulations_equal_brute_force(variant, data, name, presolve):
    case = data.draw(street_cases(variant))
    instance = case.instance()
    result = gmst_opt.solve_exact(instance, variant=variant, formulation=name, presolve=presolve)
    assert_optimal(case, instance, result)


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), warm=st.booleans())
def test_certificates_are_verified_and_true(variant, data, warm):
    case = data.draw(street_cases(variant))
    instance, optimum = case.instance(), case.optimum(variant)
    assume(optimum is not None and max([0, *(cost for *_, cost in case.edges)]) < 10**9)
    result = gmst_opt.solve_exact(instance, variant=variant, warm_start=warm, certificate="a.gz")
    assert result.cost == pytest.approx(float(optimum), rel=1e-9, abs=1e-20)
    assert gmst_opt.check(instance, result, certificate="a.gz") == result.cost


def test_the_checker_takes_no_junction_for_a_site_of_the_last_cluster():
    """Its chain test would then drop every edge between that cluster and the junction."""
    instance = Small(
        [0, 1, 2, None], [(0, 3, 5), (1, 3, 2), (2, 3, 2), (1, 2, 1), (0, 2, 20)], [0] * 4
    ).instance()
    problem, _ = directed_problem(problem_of(instance), root=0, scale=0, chains=True)
    assert [2, 3] in problem.ends.tolist()


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data())
def test_any_start_is_kept_or_improved(variant, data):
    case = data.draw(street_cases(variant))
    trees, instance = list(case.trees(variant)), case.instance()
    assume(trees)
    cost, vertices, edges = data.draw(st.sampled_from(trees))
    start = gmst_opt.solve_exact(instance, variant=variant)
    start = type(start)(**vars(start) | {"vertices": list(vertices), "edges": edges})
    result = gmst_opt.solve_exact(instance, variant=variant, start=start)
    assert_optimal(case, instance, result)
    assert result.statistics["warm_start_cost"] <= cost + 1e-12 * sum(
        map(abs, [cost, *case.vertex_costs])
    )


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data())
def test_the_search_returns_true_trees_and_bounds(variant, data):
    case = data.draw(street_cases(variant))
    instance, optimum = case.instance(), case.optimum(variant)
    result = gmst_opt.solve_heuristic(instance, variant=variant, iterations=8, bound=True)
    if result.cost is None:
        assert optimum is None or (result.status, variant) == ("unknown", "exactly-one")
    else:
        gmst_opt.check(instance, result)
        slack = 2e-9 * sum(map(abs, [result.cost, *case.vertex_costs]))
        assert result.lower_bound is None or result.lower_bound <= optimum + slack


def test_no_bound_in_the_history_exceeds_a_cost_summed_in_another_order():
    edges = [(0, 1, 1.1e-9), (0, 3, 1.1e-9), (1, 2, 3.08e-8), (2, 4, 1.1e-9)]
    case = Small([None, None, None, 0, 1], edges, [0] * 5)
    assert_optimal(case, case.instance(), gmst_opt.solve_exact(case.instance()))


def grid(side, clusters, size, seed):
    graph, draw = nx.grid_2d_graph(side, side), np.random.default_rng(seed)
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = int(draw.integers(1, 20))
    sites = draw.permutation(side**2)[: clusters * size].tolist()
    labels = {divmod(site, side): at % clusters for at, site in enumerate(sites)}
    return graph, labels, gmst_opt.Instance.from_networkx(graph, labels, junctions=True)


@pytest.mark.parametrize("seed", range(3))
def test_three_terminals_meet_at_the_best_junction(seed):
    graph, labels, instance = grid(25, 3, 1, seed)
    lengths = [nx.single_source_dijkstra_path_length(graph, site) for site in labels]
    optimum = min(sum(length[vertex] for length in lengths) for vertex in graph)
    assert gmst_opt.solve_heuristic(instance, iterations=20).cost == optimum
    assert gmst_opt.solve_exact(instance, warm_start=False).cost == optimum


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_search_repeats_and_reaches_the_optimum(variant):
    instance = grid(14, 8, 3, 0)[2]
    first, second = (
        gmst_opt.solve_heuristic(instance, variant=variant, iterations=30, threads=2) for _ in "ab"
    )
    assert first.edges == second.edges
    assert first.cost == gmst_opt.solve_exact(instance, variant=variant).cost


def test_a_model_can_forbid_a_junction():
    edges = [(0, 1, 5), (1, 2, 5), (0, 3, 3), (1, 3, 3), (2, 3, 3)]
    instance = gmst_opt.Instance.from_edges(edges, [[0], [1], [2]], junctions=True)
    model = models.build(instance)
    assert models.solve(model).cost == 9
    models.uses_vertex(model, 3).fix(0)
    assert models.solve(model).cost == 10


def test_what_cannot_work_with_junctions_is_refused():
    def star(cost):
        return gmst_opt.Instance.from_edges([(0, 2, cost), (1, 2, 1)], [[0], [1]], junctions=True)

    with pytest.raises(gmst_opt.InputError, match="negative edge costs"):
        gmst_opt.solve_exact(star(-1))
    with pytest.raises(gmst_opt.InputError, match="knows no junctions"):
        gmst_opt.solve_heuristic(star(1), algorithm="grasp")
    with pytest.raises(gmst_opt.InputError, match="unknown vertex 2"):
        gmst_opt.Instance.from_edges([(0, 2, 1)], [[0], [1]])


@needs_data
def test_the_small_wire_routing_instances_have_their_published_optima():
    for row in table("steiner/optima.csv")[:12]:
        result = gmst_opt.solve_exact(gmst_opt.read(DATA / f"steiner/{row['name']}.stp.gz"))
        assert (result.status, result.cost) == ("optimal", int(row["optimum"]))
