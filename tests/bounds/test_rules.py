"""Each reduction, fixing rule and bound on its own, against every tree that brute force finds."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.dual import CutDual
from gmst_opt.bounds.cuts.pricing import price, strike_unsupplied
from gmst_opt.bounds.cuts.separation import separate
from gmst_opt.bounds.nearest import nearest_neighbour_bound
from gmst_opt.bounds.reduced_costs import surviving_arcs
from gmst_opt.bounds.reductions.bottleneck import all_edges, needed_edges
from gmst_opt.core.choices import VARIANTS
from gmst_opt.graph.arborescence import arcs_of_tree
from gmst_opt.graph.costs import graph_of
from gmst_opt.problem.tree import Tree
from gmst_opt.solvers.preparing import prepared_from
from tests.oracles import Small, problem_of, small_cases

STOP = np.zeros(1, np.bool_)
each_variant = pytest.mark.parametrize("variant", VARIANTS)


def digraph_of(instance, variant):
    prepared = prepared_from(problem_of(instance, variant), np.arange(0))
    return prepared.digraph(*all_edges(prepared.graph, prepared.at_least_one))


def solved(data, variant):
    """A feasible case's digraph, and its trees as (sum of arcs, arcs), cheapest first."""
    case = data.draw(small_cases(variant))
    digraph, trees = digraph_of(case.instance(), variant), []
    for cost, vertices, edges in sorted(case.trees(variant))[:40]:
        taken = arcs_of_tree(
            digraph, Tree(np.array(vertices), np.array(edges, int).reshape(-1, 2), cost)
        )
        assert len(taken) == len(digraph.arcs.is_terminal)
        total = math.fsum(digraph.arcs.cost[taken])
        assert digraph.offset + digraph.unit * total == pytest.approx(float(cost), rel=1e-12)
        trees.append((total, taken))
    assume(trees)
    return digraph, trees


def sides(cuts):
    for cut in range(cuts.size[0]):
        first, middle, end = cuts.start[2 * cut : 2 * cut + 3]
        yield cuts.arcs[first:middle], cuts.arcs[middle:end]


@each_variant
@given(data=st.data())
def test_the_bottleneck_test_keeps_a_best_tree_on_every_selection(variant, data):
    case = data.draw(small_cases(variant))
    ends, costs = needed_edges(
        graph_of(problem_of(case.instance())), variant == "at-least-one", STOP
    )
    edges = [(u, v, cost) for (u, v), cost in zip(ends.tolist(), costs.tolist(), strict=True)]
    reduced = Small(case.clusters, edges, case.vertex_costs)
    assert [tree[:2] for tree in reduced.trees(variant)] == [
        tree[:2] for tree in case.trees(variant)
    ]


def test_the_bottleneck_test_removes_most_edges_in_the_plane():
    instance = gmst_opt.read("sample-euclidean")
    assert (
        len(needed_edges(graph_of(problem_of(instance)), False, STOP)[1]) < instance.num_edges / 5
    )


@each_variant
@given(data=st.data())
def test_the_nearest_neighbour_bound_is_at_most_the_optimum(variant, data):
    case = data.draw(small_cases(variant))
    optimum, instance = case.optimum(variant), case.instance()
    assume(optimum is not None)
    assert nearest_neighbour_bound(problem_of(instance), graph_of(problem_of(instance))) <= optimum


@each_variant
@given(data=st.data(), scramble=st.booleans())
def test_any_multipliers_give_a_valid_bound_and_fixing_keeps_every_optimum(variant, data, scramble):
    digraph, trees = solved(data, variant)
    cuts, optimum = ascend(digraph.arcs, STOP), trees[0][0]
    if scramble:
        cuts.multiplier[:] *= np.random.default_rng(0).uniform(-0.5, 2, len(cuts.multiplier))
        cuts.multiplier[::3] = data.draw(st.sampled_from([0, math.nan, math.inf, 1e150]))
    prices = price(digraph.arcs, cuts)
    assert prices.bound <= optimum
    kept = surviving_arcs(digraph.arcs, prices, optimum * (1 + 1e-15))
    assert all(kept[taken].all() for total, taken in trees if total == optimum)


@each_variant
@given(data=st.data())
def test_striking_unsupplied_cuts_spares_every_tree_that_was_whole(variant, data):
    digraph, trees = solved(data, variant)
    kept = np.random.default_rng(0).random(len(digraph.arcs.cost)) < 0.3
    kept[trees[-1][1]] = True
    strike_unsupplied(ascend(digraph.arcs, STOP), kept)
    assert kept[trees[-1][1]].all()


@each_variant
@given(data=st.data())
def test_the_annealed_dual_stays_below_the_optimum_and_keeps_it(variant, data):
    digraph, trees = solved(data, variant)
    optimum, taken = trees[0]
    dual = CutDual(digraph.arcs, ascend(digraph.arcs, STOP), STOP)
    for _ in range(30):
        dual.step(optimum * (1 + 1e-15))
        assert dual.bound <= optimum
    left = set(zip(dual.arcs.tail, dual.arcs.head, strict=True))
    assert left >= set(zip(digraph.arcs.tail[taken], digraph.arcs.head[taken], strict=True))


@each_variant
@given(data=st.data())
def test_separation_finds_valid_violated_cuts_whenever_networkx_finds_a_short_flow(variant, data):
    digraph, trees = solved(data, variant)
    arcs = digraph.arcs
    x = np.random.default_rng(len(trees)).random(len(arcs.cost)) ** 6 + 1e-3
    groups = arcs.group_of[arcs.head]
    x /= np.bincount(groups, x)[groups]
    cuts = separate(arcs, x, 1e-6, STOP)
    for supply, demand in sides(cuts):
        assert x[supply].sum() < x[demand].sum()
        assert all(
            np.isin(supply, taken).sum() >= np.isin(demand, taken).sum() for _, taken in trees
        )
    for terminal in np.flatnonzero(arcs.is_terminal):
        network = nx.DiGraph()
        network.add_weighted_edges_from(zip(arcs.tail, arcs.head, x, strict=True), "capacity")
        for node in range(*arcs.node_start[terminal : terminal + 2]):
            network.add_edge(node, "sink", capacity=x[arcs.head == node].sum())
        assert cuts.size[0] > 0 or nx.maximum_flow_value(network, digraph.source, "sink") > 1 - 1e-4
