"""The ADMM route against independent optima, mostly with every search switched off."""

import functools

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.bounds.admm import dual
from gmst_opt.bounds.admm.columns import Widths
from gmst_opt.core.choices import VARIANTS
from gmst_opt.runtime.switches import switched_off
from gmst_opt.solvers.plan.routes import Restarts, plan_for
from tests import plans
from tests.oracles import (
    DATA,
    Small,
    assert_optimal,
    flow_optimum,
    needs_data,
    seeds,
    street_cases,
    table,
    town_case,
)

ONE_THREAD = {"routes": plans.routes("admm"), "searches": False, "finishes": False}


def as_start(instance, variant, vertices, edges):
    found = gmst_opt.solve_heuristic(instance, variant=variant, iterations=1)
    return type(found)(**vars(found) | {"vertices": list(vertices), "edges": list(edges)})


@functools.cache
def town(seed, side, clusters, variant):
    """An instance, its optimum, and the best tree without one of that optimum's junctions."""
    case = town_case(seed, side, clusters)
    instance, (optimum, vertices) = case.instance(), flow_optimum(case, variant)
    graph = nx.Graph((u, v, {"weight": cost}) for u, v, cost in case.edges)
    junctions = [vertex for vertex in vertices if case.clusters[vertex] is None]
    for banned in junctions[:3]:
        cost, others = flow_optimum(case, variant, [banned])
        vertices = others or vertices
        if cost is not None and cost > optimum:
            break
    pieces = nx.connected_components(graph.subgraph(vertices))
    tree = nx.minimum_spanning_tree(graph.subgraph(max(pieces, key=len)))
    return instance, optimum, as_start(instance, variant, tree.nodes, tree.edges)


def assert_proves(instance, optimum, start, plan, **options):
    result = plans.solve(instance, plan, start, variant=start.variant, **options)
    assert (result.status, result.cost) == ("optimal", optimum)
    assert max(moment.lower_bound or 0 for moment in result.history) == optimum
    gmst_opt.check(instance, result, certificate=options.get("certificate"))
    return result


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=2 * settings.default.max_examples)
@given(data=st.data(), branches=st.booleans(), certifies=st.booleans())
def test_proofs_equal_brute_force(variant, data, branches, certifies):
    case = data.draw(street_cases(variant))
    trees, instance = sorted(case.trees(variant)), case.instance()
    assume(trees and instance.num_clusters > 1 and None in case.clusters)
    _, *second = next((tree for tree in trees if tree[0] > trees[0][0]), trees[0])
    plan, path = ONE_THREAD | (plans.IMPATIENT if branches else {}), None
    if certifies and max(cost for *_, cost in case.edges) < 10**9:
        plan, path = plan | {"routes": plans.routes("admm, cuts")}, "a.gz"
    start = as_start(instance, variant, *second)
    result = plans.solve(instance, plan, start, path, variant=variant)
    assert_optimal(case, instance, result)
    assert path is None or gmst_opt.check(instance, result, certificate=path) == result.cost


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_towns_have_the_optimum_of_a_flow_model(seed, variant):
    plan = ONE_THREAD | (plans.IMPATIENT if seed % 2 else {})
    assert assert_proves(*town(seed, 8, 6, variant), plan).statistics["route"] == "admm"


@pytest.mark.parametrize("seed", [4, 28, 694])
def test_free_edges_do_not_stall_the_dual(seed):
    """A quarter of these edges cost nothing."""
    instance, optimum, start = town(seed, 9, 14, "at-least-one")
    result = plans.solve(instance, ONE_THREAD | {"branches": False}, start, variant=start.variant)
    assert optimum - 1 <= result.lower_bound <= optimum


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_certificates_of_towns_are_verified(seed, variant):
    plan = ONE_THREAD | {"routes": plans.routes("admm, cuts")}
    assert_proves(*town(seed, 8, 6, variant), plan, certificate="a.gz")


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", [2, 3, 5][: seeds(5)])
@pytest.mark.slow
def test_clusters_that_share_columns_keep_the_optimum(seed, variant, monkeypatch):
    step, shared = dual.AdmmDual.step, []

    def checked(self, *arguments):
        """Pricing is only right if no edge joins two regions of one column."""
        u, v = self.state.columns.owner[:, self.state.skeleton.ends].T
        assert ((u == v) | (np.minimum(u, v) < 0)).all()
        shared.append(self.state.columns.are_shared)
        step(self, *arguments)

    monkeypatch.setattr(dual.AdmmDual, "step", checked)
    narrow = ONE_THREAD | {"widths": Widths(first=16, most=20)}
    assert_proves(*town(seed, 9, 24, variant), narrow)
    assert shared[0]
    plan = narrow | {"routes": plans.routes("admm, cuts")}
    assert_proves(*town(seed, 9, 24, variant), plan, certificate="a.gz")


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_restarts_on_what_is_left_keep_the_optimum(seed, variant):
    def for_child(shape, purpose):
        changes = restarting if shape.vertices >= 10 and shape.clusters > 1 else {"searches": False}
        return plans.changed(plan_for(shape, purpose), changes)

    restarting = ONE_THREAD | {
        "finishes": True,
        "restarts": Restarts(forks=10),
        "for_child": for_child,
    }
    assert_proves(*town(seed, 8, 6, variant), restarting)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(3))
def test_the_public_calls_take_the_route(seed, variant):
    instance, optimum, _ = town(seed, 16, 4, variant)
    with switched_off("ascent"):  # which goes first where each cluster is one site
        cold = gmst_opt.solve_exact(instance, variant=variant, warm_start=False)
    assert (cold.status, cold.cost, cold.statistics["route"]) == ("optimal", optimum, "admm")
    found = gmst_opt.solve_heuristic(instance, variant=variant, time_limit=60)
    assert (found.cost, found.lower_bound, found.stopped_by) == (optimum, None, "convergence")
    bounded = gmst_opt.solve_heuristic(instance, variant=variant, iterations=1, bound=True)
    assert bounded.lower_bound <= optimum


def test_constraints_hold_on_the_route():
    case = town_case(0, 16, 7)
    instance, (_, vertices) = case.instance(), flow_optimum(case, "exactly-one")
    site = next(v for v in vertices if 1 < case.clusters.count(case.clusters[v]) < 4)
    result = gmst_opt.solve_exact(instance, forbid=[site], max_link=90)
    short = Small(case.clusters, [edge for edge in case.edges if edge[2] <= 90], case.vertex_costs)
    assert result.cost == flow_optimum(short, "exactly-one", [site])[0]
    assert result.statistics["route"] == "admm"


@needs_data
@pytest.mark.parametrize("name", ["douala-30", "liege-50", "toronto-10", "toronto-all-30"])
@pytest.mark.slow
def test_cities_have_their_known_optima(name):
    row = next(row for row in table("cities/best-known.csv") if row["name"] == name)
    result = gmst_opt.solve_exact(gmst_opt.read(DATA / f"cities/{name}.json.gz"))
    assert (result.status, result.cost) == ("optimal", int(row["best_bound"]))


@needs_data
@pytest.mark.parametrize("solve", [gmst_opt.solve_exact, gmst_opt.solve_heuristic])
@pytest.mark.slow
def test_a_city_that_is_stopped_keeps_a_true_tree(solve):
    instance = gmst_opt.read(DATA / "cities/toronto-140.json.gz")
    costs = set()
    result = solve(instance, callback=lambda moment: costs.add(moment.cost) or len(costs) > 3)
    assert result.stopped_by == "callback"
    gmst_opt.check(instance, result)
    assert result.cost >= 198173 >= (result.lower_bound or 0)


def lattice(side):
    """A grid of streets with terminals on many of its corners."""
    draw, graph = np.random.default_rng(side), nx.grid_2d_graph(side, side)
    edges = [(u, v, int(draw.integers(20, 100))) for u, v in graph.edges]
    terminals = [[corner] for corner in graph if draw.random() < 0.4]
    return gmst_opt.Instance.from_edges(edges, terminals, junctions=True)


@pytest.mark.slow
def test_regions_grow_until_they_hold_the_long_cuts():
    instance = lattice(24)
    optimum = gmst_opt.solve_exact(instance).cost
    start = gmst_opt.solve_heuristic(instance, iterations=1)

    def shortfall(widths):
        plan = ONE_THREAD | {"branches": False, "widths": widths}
        return optimum - plans.solve(instance, plan, start).lower_bound

    assert 0 <= shortfall(Widths(first=10, most=200)) < shortfall(Widths(first=10, most=10)) / 5


@pytest.mark.slow
def test_rens_finds_a_better_tree_than_the_other_roundings():
    instance = lattice(40)
    plan = {
        "routes": plans.routes("admm"),
        "branches": False,
        "restarts": Restarts(work=0, forks=0),
    }
    found = plans.solve(instance, plan, warm=False)
    with switched_off("rens"):
        assert found.cost < plans.solve(instance, plan, warm=False).cost
    assert found.cost == gmst_opt.solve_exact(instance).cost
