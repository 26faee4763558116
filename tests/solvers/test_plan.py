"""The plan agrees with the table in docs/proofs.md."""

import pytest

import gmst_opt
from gmst_opt.solvers.plan.routes import plan_for
from gmst_opt.solvers.plan.shape import Shape
from gmst_opt.solvers.plan.stages import STAGES


def compact(vertices, clusters, **others):
    return Shape(vertices, clusters, vertices**2 // clusters, **others)


def streets(vertices, **others):
    return Shape(vertices, 20, costs="lists", has_junctions=True, follows_paths=True, **others)


@pytest.mark.parametrize(
    ("shape", "routes"),
    [
        (compact(200, 40), "flows"),
        (compact(200, 80), "cuts"),
        (compact(200, 40, is_local=False), "cuts"),
        (compact(200, 40, at_least_one=True), "cuts"),
        (streets(40_000), "admm"),
        (streets(40_000, is_certified=True), "admm cuts"),
        (streets(40), "cuts"),
        (streets(40_000, breadth=5000), "cuts"),
        (streets(40_000, blocking=5000), "cuts"),
        (compact(3000, 26), "cells flows"),
        (compact(3000, 26, costs="lists"), "flows"),
        (compact(800, 160), "regions; flows"),
        (compact(800, 160, is_certified=True), "flows"),
        (compact(2400, 480, costs="matrix"), "regions; cuts"),
        (compact(20_000, 4000), "regions"),
        (compact(20_000, 500), "boxes regions"),
        (compact(20_000, 500, is_local=False), "boxes"),
        (compact(60_000, 30), "boxes; cells flows"),
        (compact(200_000, 200), "boxes"),
        (compact(30_000, 1), "cuts"),
        (compact(1000, 100, is_local=False), "cells flows"),
        (compact(1000, 100, is_local=False, costs="matrix"), "cuts"),
    ],
)
def test_each_shape_has_its_routes(shape, routes):
    plan = plan_for(shape)
    assert (
        "; ".join(" ".join(each.stages) for each in plan.routes if not each.is_fallback) == routes
    )
    assert plan.routes[-1].stages == ("cuts",)
    assert all(STAGES.keys() >= {*each.stages} for each in plan.routes)


@pytest.mark.parametrize(
    ("shape", "stages"),
    [
        (compact(3000, 26), [("cells",)]),
        (compact(20_000, 4000), [("boxes",)]),
        (compact(3000, 26, costs="lists"), []),
        (compact(3000, 26, at_least_one=True), []),
    ],
)
def test_degrees_are_priced_on_cells_or_boxes(shape, stages):
    routes = plan_for(shape._replace(is_restricted=True, has_degrees=True)).routes
    assert [each.stages for each in routes] == [("unrestricted",), *stages]


def test_spanners_bound_large_clusters_under_at_least_one():
    shape = compact(3000, 26, at_least_one=True)
    assert plan_for(shape).routes[0].stages == ("spanners",)
    assert plan_for(shape).stretches == pytest.approx((1.02, 1.005, 1.001, 1.0002))
    for change in {"at_least_one": False}, {"clusters": 600}, {"is_certified": True}:
        assert plan_for(shape._replace(**change)).stretches == ()


def test_only_a_proof_branches():
    shape = compact(800, 160)
    assert [plan_for(shape, each).branches for each in ("proof", "bound", "model")] == [1, 0, 0]


def test_a_result_names_its_route():
    assert gmst_opt.solve_exact(gmst_opt.read("sample-euclidean")).statistics["route"] == "flows"
