"""Cells, the flow dual and subsets, each alone and with no heuristic, against a plain program."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.api.instance import project_of
from gmst_opt.bounds.flow import subsets
from gmst_opt.bounds.flow.arcs.listed import ListedArcs
from gmst_opt.bounds.flow.dual import FlowDual
from gmst_opt.bounds.flow.pricing import flow_prices, rounded
from gmst_opt.bounds.flow.stages import dual_on_matrix, flows_from_cells
from gmst_opt.bounds.reduced_costs import surviving_arcs
from gmst_opt.bounds.reductions.bottleneck import all_edges
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.project.verifying import tree_in
from gmst_opt.runtime.workers import ThreadPool
from gmst_opt.solvers.preparing import prepared_from
from gmst_opt.solvers.prove import REFINEMENTS
from tests import plans
from tests.bounds.test_rules import solved
from tests.oracles import (
    DATA,
    assert_optimal,
    case_of,
    needs_data,
    problem_of,
    small_cases,
    subset_optimum,
)

STOP = np.zeros(1, np.bool_)
KINDS = ["real", "sphere", "ties", "identical", "prizes", "missing", "overlapping", "island"]
each_case = pytest.mark.parametrize(("kind", "seed"), [(kind, s) for kind in KINDS for s in (0, 1)])


def instance_of(kind, seed):
    """Nine clusters of 14 vertices, on squares side by side."""
    draw, clusters = np.random.default_rng(seed), np.repeat(np.arange(9), 14)
    xy = draw.random((126, 2)) + np.column_stack(np.divmod(clusters, 3)) * (kind != "overlapping")
    build = functools.partial(gmst_opt.Instance.from_coordinates, clusters=clusters)
    if kind == "missing":
        edges = [e for e in case_of(build(300 * xy, metric="nint")).edges if draw.random() < 0.3]
        return gmst_opt.Instance.from_edges(edges, clusters, vertex_costs=draw.integers(0, 9, 126))
    return {
        "sphere": lambda: build(20 * xy, metric="great-circle"),
        "ties": lambda: build(8 * xy, metric="ceil"),
        "identical": lambda: build(np.floor(3 * xy), vertex_costs=draw.integers(0, 2, 126) / 7),
        "prizes": lambda: build(100 * xy, metric="nint", vertex_costs=-draw.integers(0, 50, 126)),
        "island": lambda: build(xy + 1e5 * (clusters == 8)[:, None]),
    }.get(kind, lambda: build(xy))()


@functools.cache
def case(kind, seed):
    """The instance, its optimum, an optimal tree, and the best dearer one that a swap gives."""
    instance = instance_of(kind, seed)
    optimum, best, graph = (
        subset_optimum(instance),
        gmst_opt.solve_exact(instance),
        graph_of(problem_of(instance)),
    )
    assert best.cost == pytest.approx(float(optimum), rel=1e-9)
    chosen = np.array([project_of(instance).positions[v] for v in best.vertices])
    swaps = [np.where(chosen // 14 == v // 14, v, chosen) for v in range(126)]
    trees = [spanning_tree(problem_of(instance), graph, vertices) for vertices in swaps]
    near = min(
        (t for t in trees if t.cost > best.cost + 1e-7 * abs(best.cost)), key=lambda t: t.cost
    )
    start = replace(
        best, vertices=near.vertices.tolist(), edges=near.edges.tolist(), cost=near.cost
    )
    return instance, float(optimum), best, start


def halve_cells(patch, times):
    """As if the edges did not fit, the first few times."""
    calls = iter(range(10**6))

    def late(cells, run, workers, has_tailed_off):
        is_due = has_tailed_off and next(calls) >= times
        return flows_from_cells(cells, run, workers, True) if is_due else None

    patch.setitem(REFINEMENTS, ("cells", "flows"), late)


def dual_on(digraph, total):
    return FlowDual.from_zero(ListedArcs(digraph, digraph.arcs), total, STOP)


@each_case
@pytest.mark.parametrize("route", ["cells", "halved cells", "flows", "cells and subsets"])
def test_each_route_finds_and_proves_the_optimum_from_just_above(kind, seed, route, monkeypatch):
    instance, optimum, _, start = case(kind, seed)
    routes = plans.routes("flows" if route == "flows" else "cells, flows")
    if route == "halved cells":
        halve_cells(monkeypatch, 2)
    plan = {"routes": routes, "searches": False, "finishes": "subsets" in route}
    result = plans.solve(instance, plan, start, threads=1 + seed)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
    assert result.statistics["route"].startswith(routes[0].stages[0])
    assert max(moment.lower_bound or -math.inf for moment in result.history) <= result.cost


@each_case
def test_cells_never_pass_the_optimum_and_keep_its_edges(kind, seed, monkeypatch):
    instance, optimum, best, start = case(kind, seed)
    for module in "ascent", "arcs.matrix_edges", "arcs.matrix_pricing":
        monkeypatch.setattr(f"gmst_opt.bounds.flow.{module}.LEAST_SHARED_WORK", 10)
    with ThreadPool(1 + 2 * seed) as workers:
        dual = dual_on_matrix(graph_of(problem_of(instance)), 4 * seed, start.cost, workers, STOP)
        for step in range(60):
            dual.step(dual.source.scale.in_units(start.cost), workers)
            assert dual.source.scale.as_cost(dual.bound) <= optimum
            if step % 29 == 0:
                cutoff = dual.source.scale.in_units(best.cost + 1e-12 * abs(best.cost))
                ends = dual.source.surviving_edges(dual.variables, cutoff, 10**6, workers)
                edges = [(u, v, instance.cost(u, v)) for u, v in ends.tolist()]
                left = gmst_opt.Instance.from_edges(
                    edges, instance.cluster_of, vertex_costs=instance.vertex_costs
                )
                assert subset_optimum(left) == pytest.approx(optimum, rel=1e-12)
    assert len(ends) < instance.num_edges / 2 or kind == "island"


@each_case
@pytest.mark.parametrize("rounds", [0, 10, 60])
def test_subsets_find_the_optimum_under_any_potentials_and_nothing_below_it(kind, seed, rounds):
    instance, optimum, _, start = case(kind, seed)
    problem = prepared_from(problem_of(instance), np.arange(0))
    digraph = problem.digraph(*all_edges(problem.graph, False))
    cutoff = digraph.cutoff(tree_in(project_of(instance), start))
    dual = dual_on(digraph, cutoff + 1)
    for _ in range(rounds):
        dual.step(cutoff)
    outcome = subsets.solve_by_subsets(
        dual.source.arcs, dual.variables.rounded(), cutoff, 1e10, STOP
    )
    tree = spanning_tree(problem_of(instance), problem.graph, digraph.vertex[outcome.nodes])
    assert tree.cost == pytest.approx(optimum, rel=1e-12)
    below = subsets.solve_by_subsets(
        dual.source.arcs, dual.variables.rounded(), digraph.cutoff(tree), 1e10, STOP
    )
    assert (below.finished, below.nodes) == (True, None)
    assert not subsets.solve_by_subsets(
        dual.source.arcs, dual.variables.rounded(), cutoff, 30, STOP
    ).finished


def test_subsets_of_more_clusters_than_a_word_has_bits():
    instance = gmst_opt.generate("euclidean", vertices=560, clusters=140, seed=4)
    on_flows = plans.solve(instance, {"routes": plans.routes("flows"), "searches": False})
    assert (
        on_flows.cost
        == gmst_opt.solve_exact(instance).cost
        < on_flows.statistics["warm_start_cost"]
    )
    assert on_flows.statistics["subset_labels"] > 0


@given(data=st.data(), size=st.sampled_from([0, 1e-3, 1, 1e20, math.inf]))
def test_any_potentials_give_a_valid_bound_and_fixing_keeps_every_optimum(data, size):
    digraph, trees = solved(data, "exactly-one")
    dual, optimum = dual_on(digraph, trees[0][0]), trees[0][0]
    for _ in range(5):
        dual.step(math.inf)
    value = dual.variables.potentials.value
    value += np.float32(size) * np.random.default_rng(0).standard_normal(value.shape, np.float32)
    prices = flow_prices(
        digraph.arcs, rounded(value, dual.variables.unit, len(digraph.arcs.is_terminal))
    )
    assert all(prices.bound + prices.excess[taken].sum() <= total for total, taken in trees)
    kept = surviving_arcs(digraph.arcs, prices, optimum * (1 + 1e-15))
    assert all(kept[taken].all() for total, taken in trees if total == optimum)


@given(data=st.data(), on_cells=st.booleans(), with_subsets=st.booleans())
def test_flows_equal_brute_force_on_every_kind_of_cost(data, on_cells, with_subsets):
    small = data.draw(small_cases())
    assume(len(set(small.clusters)) > 1)
    routes = plans.routes("cells, flows" if on_cells else "flows")
    plan = {"routes": routes, "searches": False, "finishes": with_subsets}
    result = plans.solve(small.instance(), plan, warm=False)
    assert_optimal(small, small.instance(), result)


@needs_data
def test_a_real_table_is_proved(cli):
    path = DATA / "places/towns-CH.csv.gz"
    proof = cli("exact", path, "--warm-start", "--json").json
    assert (proof["status"], round(proof["cost"], 3)) == ("optimal", 478.301)
    assert proof["statistics"]["route"] == "cells, flows"
