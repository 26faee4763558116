"""Each rule for sites that may be left out, alone and against enumeration."""

import functools
import math
from dataclasses import replace
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import distance_matrix

import gmst_opt
from gmst_opt.bounds.reductions.shadows import edges_among_points
from gmst_opt.bounds.steiner import optional_leaves as leaves_module
from gmst_opt.bounds.steiner.ascent import NO_ROOT, dual_ascent
from gmst_opt.bounds.steiner.blocks import blocks_of
from gmst_opt.bounds.steiner.bottlenecks import spanning_of
from gmst_opt.bounds.steiner.changes import contracted, with_terminals
from gmst_opt.bounds.steiner.graph import steiner_graph
from gmst_opt.bounds.steiner.implications import implied_edges, implied_terminals, implying_vertices
from gmst_opt.bounds.steiner.implied_profits import implied_profits, prizes_alone
from gmst_opt.bounds.steiner.optional_leaves import without_optional_leaves
from gmst_opt.bounds.steiner.presolve import Presolve
from gmst_opt.bounds.steiner.special_distance import tied_edges
from gmst_opt.problem.tree import Tree, priced_tree
from tests.bounds import test_steiner as steiner
from tests.bounds.test_steiner import STOP, no_edges
from tests.oracles import problem_of, seeds
from tests.steiner_oracle import enumerated_optimum, seeded_prizes

ALL_SEEDS = 3000
SEEDS = seeds(ALL_SEEDS)


@functools.cache
def solved(seed, has_root=True):
    problem = problem_of(seeded_prizes(seed, has_root).instance())
    problem = replace(problem, at_least_one=seed % 7 < 2)
    return problem, optimum_of(problem)


def optimum_of(problem):
    return enumerated_optimum(problem, problem.at_least_one)


def cases(count=SEEDS):
    """Those with a terminal and a tree."""
    for seed in range(count):
        problem, optimum = solved(seed)
        if problem.are_terminals().any() and optimum < math.inf:
            yield problem, optimum


def with_prizes(problem, factor):
    return replace(problem, skip_costs=factor * problem.skip_costs)


# With a `zeal` above 1, each rule thinks too well of the prizes.
def degrees(problem, zeal):
    return without_optional_leaves(problem)


def implied_sites(problem, zeal):
    return with_terminals(problem, implied_terminals(steiner_graph(with_prizes(problem, zeal))))


def repaid_edges(problem, zeal):
    nothing = np.zeros(len(problem.edges), np.bool_)
    return contracted(problem, nothing, nothing, implied_edges(with_prizes(problem, zeal)))


def ties(problem, zeal):
    graph = steiner_graph(problem)
    at_terminal = graph.is_terminal[problem.edges].any(axis=1)
    graph = graph._replace(length=problem.edge_costs * np.where(at_terminal, 1, zeal))
    return contracted(problem, tied_edges(graph), no_edges(graph))


def prize_constrained_distance(problem, zeal):
    graph = steiner_graph(problem)
    profits = prizes_alone(graph._replace(prize=zeal * graph.prize))
    return steiner.with_implied_profits(problem, graph, profits)


def by_distances(rule):
    @functools.wraps(rule)
    def with_zeal(problem, zeal):
        graph = steiner_graph(problem)._replace(safely=zeal * steiner_graph(problem).safely)
        return rule(problem, graph, implied_profits(graph, spanning_of(graph)))

    return with_zeal


EAGER_RULES = [
    implied_sites,
    repaid_edges,
    ties,
    prize_constrained_distance,
    *map(by_distances, [steiner.with_implied_profits, steiner.node_replacement, steiner.extended]),
]


def signature(problem):
    return problem.num_vertices, len(problem.edges), len(problem.optional_clusters())


@pytest.mark.parametrize(
    "rule", [degrees, by_distances(steiner.nearest_special_vertex), *EAGER_RULES]
)
@pytest.mark.slow
def test_each_rule_keeps_the_optimum(rule):
    changed = 0
    for problem, optimum in cases():
        left = rule(problem, 1).problem
        assert optimum_of(left) == optimum
        changed += signature(left) != signature(with_terminals(problem, np.arange(0)).problem)
    assert changed > SEEDS / 25


@pytest.mark.parametrize("rule", EAGER_RULES)
@pytest.mark.slow
def test_a_rule_that_is_a_tenth_too_eager_is_caught(rule):
    assert any(optimum_of(rule(each, 1.1).problem) != optimum for each, optimum in cases(ALL_SEEDS))


@pytest.mark.slow
def test_a_site_that_joins_a_chain_although_it_may_be_a_leaf_is_caught():
    def eager(prize, shortest):
        return prize <= 1.1 * shortest

    with mock.patch.object(leaves_module, "_is_never_a_leaf", eager):
        outcomes = (optimum_of(degrees(each, 1).problem) == best for each, best in cases(ALL_SEEDS))
        assert not all(outcomes)


@pytest.mark.slow
def test_all_rules_together_keep_the_optimum_and_restore_its_tree():
    for problem, optimum in cases():
        presolve = steiner.fully_presolved(problem, problem.at_least_one)
        left = presolve.problem
        assert optimum_of(left) == optimum
        if left.num_vertices == 1:
            vertices, edges = presolve.backward(np.arange(1), np.empty((0, 2), int))
            assert priced_tree(problem, vertices, edges).cost == optimum
            tree = nx.Graph(edges.tolist())
            tree.add_nodes_from(vertices.tolist())
            assert nx.is_tree(tree)


@pytest.mark.slow
def test_the_optima_of_blocks_add_up():
    splits = 0
    for problem, optimum in cases():
        blocks = blocks_of(problem)
        assert sum(optimum_of(block.problem) for block in blocks) == optimum
        splits += len(blocks) > 1
    assert splits > SEEDS / 10


def tree_above(optimum):
    """The dearest cutoff that must leave only optimal trees is tested, as the strongest."""
    return Tree(np.arange(0), np.empty((0, 2), int), optimum + 1 / 8 + 7 / 8 * (optimum % 1 == 0))


def fixed_by_ascent(seed, problem, optimum, zeal=1):
    best, rng = tree_above(optimum), np.array([seed]) if seed % 2 else None
    dual = dual_ascent(problem, int(problem.are_terminals().argmax()), best, STOP, rng)
    bound = dual.scale.as_cost(dual.bound)
    dual = dual._replace(reduced=zeal * dual.reduced, prize=zeal * dual.prize)
    return bound, dual.needed_sites(best), dual.needless_edges(best)


@pytest.mark.slow
def test_dual_ascent_bounds_and_fixes_truly():
    tight = served = 0
    for seed, (problem, optimum) in enumerate(cases()):
        bound, sites, edges = fixed_by_ascent(seed, problem, optimum)
        assert bound <= optimum
        assert optimum_of(with_terminals(problem, sites, edges).problem) == optimum
        tight, served = tight + (bound > optimum - 1e-9), served + len(sites)
    assert min(tight, served) > SEEDS / 4


@pytest.mark.slow
def test_a_tree_without_a_site_pays_what_is_left_of_its_prize():
    """Sites that share their cuts pool their prizes, but a tree may hold only some of them."""
    left = 0
    for seed, (problem, optimum) in enumerate(cases()):
        root, rng = int(problem.are_terminals().argmax()), np.array([seed]) if seed % 2 else None
        dual = dual_ascent(problem, root, tree_above(2 * optimum), STOP, rng)
        for site in np.flatnonzero(problem.are_optional_sites() & (dual.prize > 0)):
            without = with_terminals(problem, np.arange(0), (problem.edges == site).any(axis=1))
            assert dual.scale.as_cost(dual.bound + dual.prize[site]) <= optimum_of(without.problem)
            left += 1
    assert left > SEEDS


@pytest.mark.parametrize("part", ["sites", "edges"])
@pytest.mark.slow
def test_reduced_costs_that_are_half_too_high_are_caught(part):
    def is_kept(seed, problem, optimum):
        _, sites, edges = fixed_by_ascent(seed, problem, optimum, 1.5)
        fixed = (sites, None) if part == "sites" else (sites[:0], edges)
        return optimum_of(with_terminals(problem, *fixed).problem) == optimum

    assert not all(is_kept(seed, *case) for seed, case in enumerate(cases(ALL_SEEDS)))


def holding(problem, vertex):
    return optimum_of(with_terminals(problem, np.array([vertex])).problem)


def rootless(count):
    for seed in range(count):
        problem, optimum = solved(seed, has_root=False)
        if problem.is_prize_collecting:
            yield problem, optimum, seed % problem.num_vertices


@pytest.mark.slow
def test_without_a_root_each_vertex_has_a_true_bound():
    above = 0
    for problem, optimum, vertex in rootless(SEEDS):
        dual = dual_ascent(problem, NO_ROOT, tree_above(optimum), STOP)
        bound = dual.scale.as_cost(dual.bounds_by_vertex()[vertex])
        assert bound <= holding(problem, vertex)
        above += bound > optimum
    assert above > SEEDS / 20


def implications_hold(zeal, count):
    for problem, _, vertex in rootless(count):
        graph = steiner_graph(with_prizes(problem, zeal))
        site = int(graph.prize.argmax())
        if vertex != site and implying_vertices(graph, site)[vertex]:
            both = with_terminals(problem, np.array([vertex, site])).problem
            yield optimum_of(both) == holding(problem, vertex)


@pytest.mark.slow
def test_a_tree_with_a_vertex_that_implies_a_site_loses_nothing_by_it():
    outcomes = list(implications_hold(1, SEEDS))
    assert all(outcomes)
    assert len(outcomes) > SEEDS / 20
    assert not all(implications_hold(1.1, ALL_SEEDS))


@pytest.mark.parametrize("metric", ["euclidean", "nint", "ceil", "great-circle"])
def test_each_edge_that_goes_among_points_has_a_detour(metric):
    """By the costs themselves, where the rule has only the straight lines."""
    draw = np.random.default_rng(3)
    points = np.round(draw.random((150, 2)) * 60, 0 if metric == "nint" else 3)
    instance = gmst_opt.Instance.from_coordinates(points, range(150), metric=metric)
    costs = problem_of(instance).costs(np.indices((150, 150)).reshape(2, -1).T).reshape(150, 150)
    if metric == "euclidean":
        assert costs == pytest.approx(distance_matrix(points, points))
    prizes = draw.random(150) * np.median(costs) / 5

    def all_have_detours(zeal):
        problem = replace(problem_of(instance), skip_costs=zeal * prizes)
        is_kept = np.eye(150, dtype=np.bool_)
        is_kept[tuple(edges_among_points(problem, 10**6, STOP).T)] = True
        assert is_kept.sum() < 150 * 12
        first, second, edge = costs[:, None, :], costs[None, :, :], costs[:, :, None]
        is_detour = (np.maximum(first, second) < edge) & (first + second - prizes < edge)
        return (is_kept | is_kept.T | is_detour.any(axis=2)).all()

    assert all_have_detours(1)
    assert not all_have_detours(2)


def test_a_village_that_repays_a_long_line_becomes_compulsory():
    """No house repays the line of 25 alone."""
    edges = [(0, 1, 25), (1, 2, 1), (2, 3, 1), (1, 3, 1), (0, 3, 26)]
    instance = gmst_opt.Instance.from_edges(edges, range(4)).with_skip_costs({1: 10, 2: 10, 3: 10})
    presolve = Presolve(problem_of(instance))
    presolve.basic_tests()
    assert presolve.problem.vertex_costs.tolist() == [27]
