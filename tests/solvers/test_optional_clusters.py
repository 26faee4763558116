"""Clusters that may be left out, against enumeration and mostly with every search switched off."""

import functools
import itertools
import math
import random
from dataclasses import replace
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial import distance_matrix

import gmst_opt
from gmst_opt import Instance, models
from gmst_opt.bounds.admm.columns import Widths
from gmst_opt.bounds.reductions.bottleneck import needed_edges
from gmst_opt.core.choices import FORMULATIONS, PRESOLVES, VARIANTS
from gmst_opt.graph.costs import graph_of
from gmst_opt.heuristics import prize_collecting
from gmst_opt.solvers.plan.routes import UNRESTRICTED, Restarts, Route, plan_for
from tests import plans
from tests.bounds.test_admm import ONE_THREAD, as_start, assert_proves
from tests.bounds.test_steiner import fully_presolved
from tests.oracles import (
    Small,
    assert_brackets,
    assert_optimal,
    case_of,
    flow_optimum,
    problem_of,
    seeds,
    small_cases,
    street_cases,
    tiny_cases,
    town_case,
    with_skips,
)
from tests.steiner_oracle import enumerated_optimum, seeded_case

ROUTES = ["cuts", "flows", "cells, flows", "regions", "boxes, regions"]


def optional(cases):
    return st.builds(with_skips, cases, st.randoms(use_true_random=True))


def any_cases(variant):
    return optional(st.one_of(small_cases(variant), street_cases(variant)))


def second_best(case, instance, variant):
    trees = sorted(case.trees(variant))
    assume(trees and case.skips)
    _, *second = next((tree for tree in trees if tree[0] > trees[0][0]), trees[0])
    return as_start(instance, variant, *second)


def is_small(case):
    return max(map(abs, [0, *(cost for *_, cost in case.edges), *case.vertex_costs])) < 10**9


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), certifies=st.booleans())
def test_proofs_equal_brute_force(variant, data, certifies):
    case = data.draw(any_cases(variant))
    instance, path = case.instance(), "a.gz" if certifies and is_small(case) else None
    result = gmst_opt.solve_exact(instance, variant=variant, certificate=path)
    assert_optimal(case, instance, result)
    if result.cost is not None:
        served = {case.clusters[v] for v in result.vertices}
        assert set(result.skipped) == set(case.skips) - served
        paid = math.fsum(case.skips[label] for label in result.skipped)
        assert result.statistics.get("skip_cost", 0) == paid
        assert path is None or gmst_opt.check(instance, result, certificate=path) == result.cost


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), most_work=st.sampled_from([0, prize_collecting.MOST_INSERTION_WORK]))
def test_the_heuristic_returns_true_trees_and_true_bounds(variant, data, most_work):
    case = data.draw(any_cases(variant))
    instance, optimum = case.instance(), case.optimum(variant)
    with mock.patch.object(prize_collecting, "MOST_INSERTION_WORK", most_work):
        result = plans.heuristic_with_bound(instance, variant=variant, iterations=5)
    assert_brackets(instance, result, optimum, 1e-9 * abs(optimum or 0))


@pytest.mark.parametrize(
    ("variant", "route"),
    [*(("exactly-one", each) for each in ROUTES[:4]), ("at-least-one", "cuts")],
)
@given(data=st.data(), branches=st.booleans(), certifies=st.booleans())
def test_each_route_beats_the_second_best_tree(variant, route, data, branches, certifies):
    case = data.draw(any_cases(variant) if route == "cuts" else optional(small_cases(variant)))
    instance = case.instance()
    plan = {"routes": plans.routes(route, "cuts"), "searches": False}
    plan |= plans.IMPATIENT if branches else {}
    path = "a.gz" if certifies and is_small(case) and route != "regions" else None
    result = plans.solve(
        instance, plan, second_best(case, instance, variant), path, variant=variant
    )
    assert_optimal(case, instance, result)
    assert path is None or gmst_opt.check(instance, result, certificate=path) == result.cost


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), branches=st.booleans(), certifies=st.booleans())
def test_admm_beats_the_second_best_tree(variant, data, branches, certifies):
    case = data.draw(optional(street_cases(variant)))
    assume(None in case.clusters)
    instance, plan, path = case.instance(), ONE_THREAD | (plans.IMPATIENT if branches else {}), None
    if certifies and is_small(case):
        plan, path = plan | {"routes": plans.routes("admm, cuts")}, "a.gz"
    result = plans.solve(
        instance, plan, second_best(case, instance, variant), path, variant=variant
    )
    assert_optimal(case, instance, result)
    assert path is None or gmst_opt.check(instance, result, certificate=path) == result.cost


@functools.cache
def town(seed, side, clusters, variant):
    """Its optimum by a flow model, and the best tree without one of that optimum's vertices."""
    case, draw = town_case(seed, side, clusters), np.random.default_rng(seed)
    source = case.clusters.index(0)
    labels = [None if c == 0 and v != source else c for v, c in enumerate(case.clusters)]
    usual = 3 * np.mean([cost for *_, cost in case.edges])
    skips = {c: int(draw.uniform(0, usual)) for c in range(1, clusters) if seed % 2 or c % 5}
    case = replace(case, clusters=labels, skips=skips)
    instance, (optimum, vertices) = case.instance(), flow_optimum(case, variant)
    others = flow_optimum(case, variant, [v for v in vertices if v != source][:1])[1]
    graph = nx.Graph((u, v, {"weight": cost}) for u, v, cost in case.edges).subgraph(
        others or vertices
    )
    tree = nx.minimum_spanning_tree(graph.subgraph(nx.node_connected_component(graph, source)))
    return instance, optimum, as_start(instance, variant, tree.nodes, tree.edges)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(seeds(6)))
@pytest.mark.slow
def test_towns_have_the_optimum_of_a_flow_model(seed, variant):
    def for_child(shape, purpose):
        changes = restarting if shape.vertices >= 10 and shape.clusters > 1 else {"searches": False}
        return plans.changed(plan_for(shape, purpose), changes)

    case, narrow = town(seed, 9, 24, variant), ONE_THREAD | {"widths": Widths(first=16, most=20)}
    restarting = ONE_THREAD | {
        "finishes": True,
        "restarts": Restarts(forks=10),
        "for_child": for_child,
    }
    for plan in narrow, ONE_THREAD | plans.IMPATIENT, restarting, {}:
        assert_proves(*case, plan)
    assert_proves(*case, narrow | {"routes": plans.routes("admm, cuts")}, certificate="a.gz")
    assert gmst_opt.solve_heuristic(case[0], variant=variant, iterations=50).cost <= 1.02 * case[1]


@pytest.mark.slow
def test_the_steiner_reductions_keep_the_optimum():
    smaller = 0
    for seed in range(seeds(1000)):
        case, at_least_one = with_skips(seeded_case(seed), random.Random(seed)), seed % 7 < 2
        if (
            sum(c is None or c in case.skips or case.clusters.count(c) > 1 for c in case.clusters)
            > 16
        ):
            continue
        instance = problem_of(case.instance())
        left = fully_presolved(instance, at_least_one).problem
        assert enumerated_optimum(left, at_least_one) == enumerated_optimum(instance, at_least_one)
        smaller += left.num_clusters < instance.num_clusters
    assert smaller > seeds(1000) / 10


def points(seed, clusters=5, size=3):
    draw = np.random.default_rng(seed)
    cluster = np.arange(clusters * size) % clusters
    xy = 100 * draw.random((clusters, 2))[cluster] + draw.normal(
        0, [3, 15][seed % 2], (len(cluster), 2)
    )
    own = draw.integers(0, 10, len(xy)) * (seed % 3 == 0)
    metric = ["euclidean", "nint"][seed // 2 % 2]
    instance = Instance.from_coordinates(xy, cluster, vertex_costs=own, metric=metric)
    return instance.with_skip_costs({c: int(draw.integers(0, 50)) for c in range(1, clusters)})


@pytest.mark.parametrize("variant", VARIANTS)
def test_no_edge_with_a_detour_is_needed(variant):
    """Not even to give a tree as cheap on a worse choice of vertices than the optimum's."""
    removed = 0
    for seed in range(40):
        instance = points(seed, *([(8, 1), (4, 2)][seed % 2]))
        case, stop = case_of(instance), np.zeros(1, np.bool_)
        ends = needed_edges(graph_of(problem_of(instance)), variant == "at-least-one", stop)[
            0
        ].tolist()
        left = replace(case, edges=[edge for edge in case.edges if list(edge[:2]) in ends])
        assert left.optimum(variant) == case.optimum(variant)
        removed += len(case.edges) - len(left.edges)
    assert removed > 300


def test_a_detour_counts_only_if_the_skip_cost_repays_it():
    """By way of the middle site, the ends are 10 apart in place of 8."""
    instance = Instance.from_coordinates([(0, 0), (4, 3), (8, 0)], range(3))
    for skip, has_edge in (1.9, True), (2, True), (2.1, False):
        graph = graph_of(problem_of(instance.with_skip_costs({1: skip})))
        assert ([0, 2] in needed_edges(graph, False, np.zeros(1, np.bool_))[0].tolist()) == has_edge


def constrained_optimum(
    instance, require=(), forbid=(), existing=(), max_link=np.inf, max_degree=9
):
    """For each tree on each set of clusters, the best sites from its leaves up."""
    cluster, own, k = instance.cluster_of, instance.vertex_costs.copy(), instance.num_clusters
    lengths = distance_matrix(instance.coordinates, instance.coordinates)
    lengths = lengths if instance.metric == "euclidean" else np.floor(lengths + 0.5)
    costs, held = np.where(lengths <= max_link, lengths, np.inf), [*require, *np.ravel(existing)]
    for u, v in existing:
        costs[u, v] = costs[v, u] = 0
    for vertex in held:
        own[(cluster == cluster[vertex]) & (np.arange(len(own)) != vertex)] = np.inf
    own[list(forbid)], best = np.inf, np.inf
    subsets = (each for size in range(k) for each in itertools.combinations(range(1, k), size))
    for served in ((0, *each) for each in subsets if set(cluster[held]) <= {0, *each}):
        paid = sum(cost for c, cost in instance.skip_costs.items() if c not in served)
        for parents in itertools.product(served, repeat=len(served) - 1):
            tree = nx.Graph(zip(served[1:], parents, strict=True))
            tree.add_node(0)
            is_built = all(tree.has_edge(cluster[u], cluster[v]) for u, v in existing)
            if is_built and nx.is_tree(tree) and max(d for _, d in tree.degree) <= max_degree:
                below = own.copy()
                for parent, child in reversed(list(nx.bfs_edges(tree, 0))):
                    above, under = slice(parent, None, k), slice(child, None, k)
                    below[above] += (costs[above, under] + below[under]).min(axis=1)
                best = min(best, below[::k].min() + paid)
    return best


CONSTRAINTS = {
    "none": {},
    "sites": {"require": [7], "forbid": [0, 3]},
    "a whole cluster": {"forbid": range(1, 40, 5)},
    "existing": {"existing": [(1, 3)]},
    "max_link": {"max_link": 25},
    "path": {"max_degree": 2},
    "one link": {"max_degree": 1},
    "all": {"max_degree": 2, "existing": [(1, 3)], "max_link": 70, "forbid": range(2, 40, 5)},
}


@pytest.mark.parametrize("kind", CONSTRAINTS)
@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in (1, 2, 3))])
def test_each_route_keeps_each_constraint(seed, kind):
    instance, constraints = points(seed, 5, 8), CONSTRAINTS[kind]
    optimum = constrained_optimum(instance, **constraints)

    def under_degrees(route):
        def planner(shape, purpose):
            plan = replace(plan_for(shape, purpose), searches=False, for_child=planner)
            return replace(plan, routes=(UNRESTRICTED, route)) if shape.is_restricted else plan

        return planner

    every = [{"routes": plans.routes(route, "cuts"), "searches": False} for route in ROUTES]
    if "max_degree" in constraints:
        every = [under_degrees(Route((stage,))) for stage in ("cells", "boxes")]
    results = [plans.solve(instance, plan, warm=False, constraints=constraints) for plan in every]
    for result in [*results, gmst_opt.solve_exact(instance, **constraints)]:
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
        assert max(moment.lower_bound or 0 for moment in result.history) <= result.cost
        gmst_opt.check(instance, result)
    found = gmst_opt.solve_heuristic(instance, iterations=30, **constraints)
    gmst_opt.check(instance, found)
    assert found.cost <= 1.05 * optimum or kind == "one link"  # that search adds no cluster
    if "max_degree" not in constraints:
        result = gmst_opt.solve_exact(instance, certificate="a.gz", **constraints)
        assert gmst_opt.check(instance, result, certificate="a.gz") == pytest.approx(optimum)


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), most=st.sampled_from([None, 1, 2]))
def test_constraints_on_listed_links_equal_every_tree(variant, data, most):
    case = data.draw(optional(tiny_cases(variant)))
    vertices = st.lists(st.integers(0, len(case.clusters) - 1), max_size=2, unique=True)
    require, forbid, link = (
        data.draw(vertices)[:1],
        data.draw(vertices),
        sorted(data.draw(vertices)),
    )
    existing = [tuple(link)] * (len(link) == 2)
    trees = case.passing(variant, existing, require).every_tree(variant, existing)
    costs = [
        cost
        for cost, chosen, edges in trees
        if set(require) <= set(chosen) and not set(forbid) & set(chosen)
        if set(existing) <= set(edges)
        if all(
            sum(v in e for e in edges) <= (most or 9)
            for v in chosen
            if case.clusters[v] is not None
        )
    ]
    given = {"require": require, "forbid": forbid, "existing": existing, "max_degree": most}
    result = gmst_opt.solve_exact(case.instance(), variant=variant, **given)
    expected = ("optimal", pytest.approx(float(min(costs)))) if costs else ("infeasible", None)
    assert (result.status, result.cost) == expected


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(4))
def test_a_forbidden_cluster_of_points_is_paid_for(seed, variant):
    instance = points(seed, 4, 2)
    costs = [cost for cost, chosen, _ in case_of(instance).trees(variant) if not {1, 5} & {*chosen}]
    result = gmst_opt.solve_exact(instance, variant=variant, forbid=[1, 5])
    assert (result.cost, 1 in result.skipped) == (pytest.approx(float(min(costs))), True)


@pytest.mark.parametrize("variant", VARIANTS)
@given(
    data=st.data(),
    formulation=st.sampled_from(FORMULATIONS[1:]),
    presolve=st.sampled_from(PRESOLVES),
)
@pytest.mark.slow
def test_models_equal_brute_force(variant, data, formulation, presolve):
    case = data.draw(optional(tiny_cases(variant)))
    instance = case.instance()
    method = {"formulation": formulation, "presolve": presolve}
    result = gmst_opt.solve_exact(instance, variant=variant, **method)
    assert_optimal(case, instance, result)
    if result.cost is not None:
        assert result.statistics.get("warm_start_accepted", True)
        model = models.build(instance, formulation, variant=variant)
        models.set_start(model, result)
        assert model.cost() == pytest.approx(result.cost)
        assert_optimal(case, instance, models.solve(model, warm_start=False))


def test_negative_costs_do_not_mislead_shortest_paths():
    case = Small([0, 1, 2], [(0, 1, 4), (0, 2, -2), (1, 2, 29)], [-4, 0, 4], {0: 4, 2: 4})
    instance = case.instance()
    for seed in range(10):
        assert gmst_opt.solve_heuristic(instance, seed=seed).cost == 2
    assert_optimal(case, instance, gmst_opt.solve_exact(instance, formulation="cutset"))


def test_a_cluster_that_cannot_be_reached_is_left_out():
    instance = Instance.from_edges([("a", "b", 2), ("c", "d", 1)], [["a"], ["b"], ["c"], ["d"]])
    assert gmst_opt.solve_exact(instance.with_skip_costs({2: 7})).status == "infeasible"
    for solve in gmst_opt.solve_exact, gmst_opt.solve_heuristic:
        result = solve(instance.with_skip_costs({1: 5, 2: 7, 3: 9}))
        assert (result.cost, result.skipped) == (18, [2, 3])


def test_the_papers_algorithms_refuse_optional_clusters():
    with pytest.raises(gmst_opt.InputError, match="grasp-pr cannot leave a cluster out"):
        gmst_opt.solve_heuristic(points(0), algorithm="grasp-pr")


def test_a_certificate_does_not_hold_for_lower_skip_costs():
    instance = Instance.from_coordinates([(0, 0), (3, 4), (6, 8)], range(3))
    result = gmst_opt.solve_exact(instance.with_skip_costs({1: 9, 2: 9}), certificate="a.gz")
    with pytest.raises(gmst_opt.InvalidTreeError, match="certificate proves"):
        gmst_opt.check(instance.with_skip_costs({1: 9, 2: 4}), result, certificate="a.gz")


@pytest.mark.parametrize("cost", [-1, math.nan, "5", True])
def test_a_wrong_skip_cost_names_its_cluster(cost):
    with pytest.raises(gmst_opt.InputError, match="skip cost of cluster 2 must be a number"):
        points(0).with_skip_costs({2: cost})
