"""Each constraint on each route, with every search off, against every tree of the clusters."""

import functools
import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import gmst_opt
from gmst_opt.solvers.plan.routes import UNRESTRICTED, Route, plan_for
from tests import plans

CLUSTERS = 6
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]
TREES = [nx.from_prufer_sequence(each) for each in itertools.product(range(CLUSTERS), repeat=4)]


@functools.cache
def sites(seed):
    """Clusters around a central one. Seeds vary the metric, the overlap and the sites' costs."""
    draw, cluster = np.random.default_rng(seed), np.arange(12 * CLUSTERS) % CLUSTERS
    angle = 2 * np.pi * cluster / (CLUSTERS - 1)
    centres = 100 * np.column_stack([np.cos(angle), np.sin(angle)]) * (cluster > 0)[:, None]
    xy = centres + draw.normal(0, [8, 30][seed % 2], centres.shape)
    costs = draw.integers(0, 20, len(xy)) * (seed % 3 == 0)
    metric = ["euclidean", "nint"][seed // 2 % 2]
    instance = gmst_opt.Instance.from_coordinates(xy, cluster, vertex_costs=costs, metric=metric)
    lengths = distance_matrix(xy, xy)
    return instance, lengths if metric == "euclidean" else np.floor(lengths + 0.5)


def optimum_of(seed, require=(), forbid=(), existing=(), max_link=np.inf, max_degree=CLUSTERS):
    """The best sites for each tree of the clusters, from its leaves up."""
    instance, lengths = sites(seed)
    cluster, own = instance.cluster_of, instance.vertex_costs.copy()
    costs = np.where(lengths <= max_link, lengths, np.inf)
    for u, v in existing:
        costs[u, v] = costs[v, u] = 0
    for vertex in [*require, *np.ravel(existing).astype(int)]:
        own[(cluster == cluster[vertex]) & (np.arange(len(own)) != vertex)] = np.inf
    own[list(forbid)], best = np.inf, np.inf
    for tree in TREES:
        is_built = all(tree.has_edge(cluster[u], cluster[v]) for u, v in existing)
        if is_built and max(degree for _, degree in tree.degree) <= max_degree:
            below = own.copy()
            for parent, child in reversed(list(nx.bfs_edges(tree, 0))):
                above, under = slice(parent, None, CLUSTERS), slice(child, None, CLUSTERS)
                below[above] += (costs[above, under] + below[under]).min(axis=1)
            best = min(best, below[::CLUSTERS].min())
    return best


@functools.cache
def case(seed, kind):
    instance, lengths = sites(seed)
    best = gmst_opt.solve_exact(instance)
    longest = max(lengths[edge] for edge in best.edges)
    given = {
        "sites": {"require": [7], "forbid": [v for v in best.vertices if v != 7][:2]},
        "existing": {"existing": [(1, 3), (3, 10)]},
        "max_link": {"max_link": 0.97 * longest},
        "too short": {"max_link": 0.7 * longest},
        "both": {"existing": [(2, 5)], "max_link": 0.99 * longest},
        "path": {"max_degree": 2},
        "three": {"max_degree": 3},
        "built path": {"max_degree": 2, "existing": [(1, 3)], "max_link": 1.3 * longest},
    }[kind]
    return instance, given, optimum_of(seed, **given)


def assert_settled(instance, result, optimum):
    if optimum == np.inf:
        assert result.status == "infeasible"
        return
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
    assert max(moment.lower_bound or 0 for moment in result.history) <= result.cost
    gmst_opt.check(instance, result)


@pytest.mark.parametrize("route", ["cuts", "flows", "cells, flows", "regions", "boxes, regions"])
@pytest.mark.parametrize("kind", ["sites", "existing", "max_link", "too short", "both"])
@pytest.mark.parametrize("seed", SEEDS)
def test_each_route_keeps_each_constraint(seed, kind, route):
    instance, given, optimum = case(seed, kind)
    plan = {"routes": plans.routes(route, "cuts"), "searches": False}
    result = plans.solve(instance, plan, warm=False, constraints=given)
    assert_settled(instance, result, optimum)
    if kind in ("sites", "existing"):  # the others may begin with no tree, which some routes need
        assert result.statistics["route"].startswith(route.partition(",")[0])


@pytest.mark.parametrize("route", ["cells", "boxes", "all edges"])
@pytest.mark.parametrize("kind", ["path", "three", "built path"])
@pytest.mark.parametrize("seed", SEEDS)
def test_each_route_keeps_a_degree_from_a_tree_just_above(seed, kind, route):
    instance, given, optimum = case(seed, kind)
    best = gmst_opt.solve_exact(instance, **given)
    assert_settled(instance, best, optimum)
    spared = [vertex for vertex in best.vertices if vertex not in (1, 3)][:1]
    start = replace(
        gmst_opt.solve_exact(instance, forbid=spared, **given), constraints=best.constraints
    )

    def planner(shape, purpose):
        plan = replace(plan_for(shape, purpose), searches=False, for_child=planner)
        routes = () if route == "all edges" else (Route((route,)),)
        return replace(plan, routes=(UNRESTRICTED, *routes)) if shape.is_restricted else plan

    result = plans.solve(instance, planner, start.cost and start, warm=False, constraints=given)
    assert_settled(instance, result, optimum)
    if kind == "path" and route != "all edges":
        plain = gmst_opt.solve_exact(instance).cost
        assert result.statistics["route"].endswith(route)
        tolled = max(m.lower_bound or 0 for m in result.history if m.phase == "cells")
        assert tolled > plain + (optimum - plain) * (0.5 if route == "cells" else 0.1)


@pytest.mark.parametrize("kind", ["path", "three", "built path"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_heuristic_finds_the_best_tree_within_a_degree(seed, kind):
    instance, given, optimum = case(seed, kind)
    result = gmst_opt.solve_heuristic(instance, iterations=20, **given)
    assert (result.cost or np.inf) == pytest.approx(optimum)


def test_a_degree_needs_no_listed_edges():
    instance = gmst_opt.generate("euclidean", vertices=6000, clusters=1500)
    plain, path = (
        gmst_opt.solve_heuristic(instance, iterations=2, max_degree=most) for most in (None, 2)
    )
    assert max(degree for _, degree in nx.Graph(path.edges).degree) == 2
    assert plain.cost < path.cost < 1.25 * plain.cost


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"max_degree": 1}, "one link each"),
        ({"max_degree": 2, "existing": [(0, 1), (0, 2), (0, 3)]}, "0 has 3 existing links"),
    ],
)
def test_a_degree_that_no_tree_can_keep_is_named(given, cause):
    result = gmst_opt.solve_heuristic(sites(0)[0], **given)
    assert (result.status, cause in result.message) == ("infeasible", True)


def test_many_points_take_links_and_a_limit_without_listed_edges():
    """With clusters of one, the optimum is a spanning tree."""
    xy = np.random.default_rng(0).random((1200, 2))
    instance, lengths = gmst_opt.Instance.from_coordinates(xy, range(1200)), distance_matrix(xy, xy)
    links = [(0, 1), (1, 2), (5, 900)]
    lengths[tuple(np.transpose(links))] = 1e-7
    tree = minimum_spanning_tree(lengths)
    for solve in gmst_opt.solve_exact, functools.partial(gmst_opt.solve_heuristic, iterations=1):
        result = solve(instance, existing=links, max_link=1.001 * tree.max())
        assert result.cost == pytest.approx(tree.sum() - 3e-7, rel=1e-9)
        assert set(links) <= set(result.edges)
        assert solve(instance, existing=links, max_link=0.999 * tree.max()).status == "infeasible"


def test_a_table_beyond_a_matrix_takes_links_and_a_limit():
    instance = gmst_opt.generate("euclidean", vertices=6000, clusters=12)
    links = [[instance.ids[np.argmax(instance.cluster_of == cluster)] for cluster in (0, 5)]]
    result = gmst_opt.solve_exact(instance, existing=links, max_link=4000)
    assert (result.status, result.statistics["route"]) == ("optimal", "cells, flows")
    gmst_opt.check(instance, result)


def test_links_between_coincident_sites_stay_in_the_tree():
    instance = gmst_opt.Instance.from_coordinates([(0, 0)] * 4 + [(0, 3)], range(5))
    result = gmst_opt.solve_exact(instance, existing=[(1, 3), (2, 3)])
    assert (result.cost, {(1, 3), (2, 3)} <= set(result.edges)) == (3, True)


def test_under_at_least_one_a_limit_is_kept_by_way_of_other_sites():
    xy = [(x, 0) for x in range(30)]
    line = gmst_opt.Instance.from_coordinates(xy, [0] * 29 + [1], vertex_costs=[0] + [1] * 29)
    result = gmst_opt.solve_heuristic(line, variant="at-least-one", require=[0], max_link=2)
    assert (result.cost, len(result.vertices)) == (29 + 15, 16)
