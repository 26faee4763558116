"""Each Steiner reduction alone and all together, against enumeration and a flow model."""

import functools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import gmst_opt
from gmst_opt.bounds.steiner.bottlenecks import spanning_of
from gmst_opt.bounds.steiner.changes import contracted, replaced, shortened
from gmst_opt.bounds.steiner.distances import walks_of
from gmst_opt.bounds.steiner.extended import Extension
from gmst_opt.bounds.steiner.extended import tested_stars as stars_after_tests
from gmst_opt.bounds.steiner.graph import steiner_graph
from gmst_opt.bounds.steiner.implied_profits import implied_profits, no_profits
from gmst_opt.bounds.steiner.leaves import leaves_of, with_copies
from gmst_opt.bounds.steiner.lookup import lookups_of
from gmst_opt.bounds.steiner.nearest_special_vertex import needed_edges
from gmst_opt.bounds.steiner.node_replacement import replacements
from gmst_opt.bounds.steiner.presolve import Presolve
from gmst_opt.bounds.steiner.special_distance import long_edges
from gmst_opt.core.choices import VARIANTS
from gmst_opt.problem.tree import priced_tree
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool
from gmst_opt.solvers.plan.routes import EFFORTS
from tests.bounds.test_admm import assert_proves, town
from tests.oracles import DATA, needs_data, problem_of, seeds, table
from tests.steiner_oracle import enumerated_optimum, seeded_case

ALL_SEEDS = 2000
SEEDS = seeds(ALL_SEEDS)
STOP = np.zeros(1, np.bool_)


def no_edges(graph):
    return np.zeros(len(graph.length), np.bool_)


def degrees(instance, graph, profits):
    return shortened(instance)


def free_edges(instance, graph, profits):
    return contracted(instance, no_edges(graph), no_edges(graph))


def leaves(instance, graph, profits):
    return with_copies(instance, leaves_of(graph))


def special_distance(instance, graph, profits):
    return with_implied_profits(instance, graph, no_profits(graph))


def with_implied_profits(instance, graph, profits):
    deleted = long_edges(graph, profits, walks_of(graph, profits))
    return replaced(instance, deleted, np.arange(0), np.empty((0, 2), int))


def nearest_special_vertex(instance, graph, profits):
    fixed = needed_edges(graph, spanning_of(graph), walks_of(graph, no_profits(graph)).near)
    return contracted(instance, no_edges(graph), fixed)


def extended(instance, graph, profits, depth=12):
    effort = Extension(depth, steps=1000, close=8)
    lookups = lookups_of(graph, profits, effort.close, ONE_THREAD)
    stars = stars_after_tests(graph, spanning_of(graph), lookups, effort, ONE_THREAD, STOP)
    return replaced(instance, *replacements(graph, stars, no_edges(graph)))


def node_replacement(instance, graph, profits):
    return extended(instance, graph, profits, depth=1)


BY_DISTANCES = [
    special_distance,
    with_implied_profits,
    nearest_special_vertex,
    node_replacement,
    extended,
]


@functools.cache
def solved(seed):
    """An instance, whether it is under at-least-one, and its optimum."""
    instance, at_least_one = problem_of(seeded_case(seed).instance()), seed % 7 < 2
    return instance, at_least_one, enumerated_optimum(instance, at_least_one)


def outcomes(rule, spoil=lambda graph, profits: (graph, profits), count=ALL_SEEDS):
    """For each seed: whether the optimum stays, and the instance before and after."""
    for seed in range(count):
        instance, at_least_one, optimum = solved(seed)
        if rule is leaves and at_least_one:
            continue
        graph = steiner_graph(replace(instance, at_least_one=at_least_one))
        left = rule(instance, *spoil(graph, implied_profits(graph, spanning_of(graph)))).problem
        if left.num_vertices - left.num_clusters <= 18:
            yield enumerated_optimum(left, at_least_one) == optimum, instance, left


@pytest.mark.parametrize("rule", [degrees, free_edges, leaves, *BY_DISTANCES])
@pytest.mark.slow
def test_each_reduction_keeps_the_optimum(rule):
    kept, before, after = zip(*outcomes(rule, count=SEEDS), strict=True)
    assert all(kept)
    sizes = [(left.num_vertices, len(left.edges)) for left in after]
    shorts = [each if rule is degrees else shortened(each).problem for each in before]
    changed = sum(
        size != (short.num_vertices, len(short.edges))
        for size, short in zip(sizes, shorts, strict=True)
    )
    assert changed > SEEDS / 40


@pytest.mark.parametrize("rule", BY_DISTANCES)
@pytest.mark.slow
def test_a_rule_that_is_five_percent_too_eager_is_caught(rule):
    spoilt = outcomes(rule, lambda graph, profits: (graph._replace(safely=1.05), profits))
    assert not all(kept for kept, *_ in spoilt)


@pytest.mark.parametrize("rule", BY_DISTANCES)
@pytest.mark.slow
def test_a_rule_whose_paths_pass_any_vertex_for_nothing_is_caught(rule):
    spoilt = outcomes(
        rule, lambda graph, profits: (graph._replace(passing=np.zeros(len(graph.passing))), profits)
    )
    assert not all(kept for kept, *_ in spoilt)


@pytest.mark.parametrize("rule", [with_implied_profits, extended])
@pytest.mark.slow
def test_profits_that_are_a_fifth_too_high_are_caught(rule):
    spoilt = outcomes(
        rule, lambda graph, profits: (graph, profits._replace(gain=1.2 * profits.gain))
    )
    assert not all(kept for kept, *_ in spoilt)


@pytest.mark.parametrize(
    ("weaker", "stronger"), [(special_distance, with_implied_profits), (node_replacement, extended)]
)
def test_profits_and_growth_remove_more(weaker, stronger):
    fewer, more = (
        sum(len(left.edges) for *_, left in outcomes(rule, count=100))
        for rule in (stronger, weaker)
    )
    assert fewer < more


def fully_presolved(instance, at_least_one, workers=ONE_THREAD):
    presolve = Presolve(replace(instance, at_least_one=at_least_one))
    presolve.copy_leaves()
    presolve.basic_tests()
    presolve.extended_tests(EFFORTS, workers, STOP)
    return presolve


@pytest.mark.slow
def test_all_reductions_together_keep_the_optimum():
    for seed in range(SEEDS):
        instance, at_least_one, optimum = solved(seed)
        left = fully_presolved(instance, at_least_one).problem
        if left.num_vertices - left.num_clusters <= 18:
            assert enumerated_optimum(left, at_least_one) == optimum, seed


def test_any_tree_that_is_left_restores_to_a_tree_that_is_no_dearer():
    """Also one whose edges share a junction that was replaced."""
    cheaper = 0
    for seed in range(300):
        instance, _, optimum = solved(seed)
        instance = replace(instance, at_least_one=True)
        graph, presolve = steiner_graph(instance), Presolve(instance)
        presolve.apply(node_replacement(instance, graph, no_profits(graph)))
        left = presolve.problem
        network = nx.Graph(np.random.default_rng(seed).permutation(left.edges).tolist())
        if math.isinf(optimum) or len(network) < left.num_vertices or not nx.is_connected(network):
            continue
        tree = priced_tree(
            left, np.arange(left.num_vertices), np.array(list(nx.dfs_edges(network)))
        )
        vertices, edges = presolve.backward(tree.vertices, tree.edges)
        restored = nx.Graph(edges.tolist())
        restored.add_nodes_from(vertices.tolist())
        assert nx.is_tree(restored)
        assert len(restored) == len(vertices) == len(edges) + 1
        assert set(instance.cluster_of[vertices]) >= set(range(instance.num_clusters))
        cost = priced_tree(instance, vertices, edges).cost
        assert cost <= tree.cost
        cheaper += cost < tree.cost
    assert cheaper > 50


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(seeds(15)))
@pytest.mark.slow
def test_a_start_just_above_the_optimum_is_beaten_with_the_searches_off(seed, variant):
    assert_proves(*town(seed, 8, 20, variant), {"searches": False}, warm=False)


@needs_data
@pytest.mark.parametrize("name", ["toronto-3000", "toronto-10000", "toronto-30000"])
@pytest.mark.slow
def test_houses_have_the_optima_that_scip_jack_proved(name):
    row = next(row for row in table("houses/best-known.csv") if row["name"] == name)
    instance = gmst_opt.read(DATA / f"houses/{name}.stp.gz")
    result = gmst_opt.solve_exact(instance)
    assert (result.status, result.cost) == ("optimal", int(row["lower"]))
    gmst_opt.check(instance, result)


@needs_data
@pytest.mark.slow
def test_the_reductions_repeat_on_two_threads_and_leave_little():
    instance = problem_of(gmst_opt.read(DATA / "houses/toronto-10000.stp.gz"))
    with ThreadPool(2) as workers:
        first, second = (fully_presolved(instance, False, workers).problem for _ in range(2))
    assert np.array_equal(first.edges, second.edges)
    assert first.num_vertices < 3000


@needs_data
@pytest.mark.slow
def test_a_stop_during_the_reductions_keeps_a_true_tree():
    instance = gmst_opt.read(DATA / "houses/toronto-1000.stp.gz")
    result = gmst_opt.solve_exact(instance, callback=lambda moment: moment.phase == "reduction")
    assert result.stopped_by == "callback"
    assert result.lower_bound <= 647822 <= result.cost
    gmst_opt.check(instance, result)
