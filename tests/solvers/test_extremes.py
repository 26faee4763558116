"""Awkward magnitudes, and runs that stop at any moment, against a plain dynamic program."""

import json
import os
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import gmst_opt
from gmst_opt import Instance
from tests import plans
from tests.oracles import ROOT, subset_optimum

CASES = int(os.environ.get("GMST_OPT_STRESS", "42"))
MAGNITUDES = ["plain", "big M", "huge prizes", "unusable prize", "noise", "negative", "tiny"]


def mirrored(matrix):
    return np.triu(matrix, 1) + np.triu(matrix, 1).T


def awkward_instance(seed):
    draw, kind = np.random.default_rng(seed), MAGNITUDES[seed % len(MAGNITUDES)]
    clusters = int(draw.choice(np.arange(8, 15), p=[0.2, 0.2, 0.2, 0.2, 0.1, 0.05, 0.05]))
    labels = np.append(np.arange(clusters), draw.integers(0, clusters, draw.integers(10, 30)))
    n, is_real = len(labels), kind in ("noise", "tiny") or draw.random() < 0.5
    matrix, costs = draw.integers(1, 100, (n, n)) / (7 if is_real else 1), np.zeros(n)
    if kind == "big M":
        matrix[draw.random((n, n)) < 0.88] = draw.choice([1e9, 1e12, 2.0**53 - 1])
    elif draw.random() < 0.4:
        matrix[draw.random((n, n)) < 0.7] = np.inf
    if kind == "huge prizes":
        costs = -(10.0 ** draw.integers(9, 15)) * (draw.random(n) < 0.3)
    elif kind == "unusable prize":
        costs[-1], matrix[:, -1] = -1e12, np.inf
        matrix[0, -1] = 1e13 if draw.random() < 0.5 else np.inf
    elif kind == "noise":
        matrix = np.where(matrix < np.inf, draw.choice([0.3, 0.1 + 0.2, 0.7], (n, n)), np.inf)
        costs = draw.choice([0.3, 0.1 + 0.2], n)
    elif kind == "negative":
        matrix, costs = matrix - 5, draw.integers(-9, 9, n)
    elif kind == "tiny":
        matrix *= draw.choice([1e-30, 1e-305])
    return kind, Instance.from_matrix(mirrored(matrix), labels, vertex_costs=costs)


def assert_true_claims(instance, result, optimum):
    if result.cost is not None:
        gmst_opt.check(instance, result)
    if optimum is None:
        assert result.status in ("infeasible", "unknown")
        return
    assert result.status != "infeasible"
    size = sum(abs(instance.cost(*edge)) for edge in result.edges)
    size += np.abs(instance.vertex_costs[result.vertices]).sum()
    tolerance = 0 if isinstance(result.cost, int) else Fraction(size) / 10**9
    bounds = [moment.lower_bound for moment in result.history if moment.lower_bound is not None]
    assert all(bound <= optimum + tolerance for bound in bounds)


@pytest.mark.parametrize("seed", range(CASES))
def test_no_claim_is_false_at_any_magnitude_or_moment(seed):
    (kind, instance), draw = awkward_instance(seed), np.random.default_rng(seed)
    optimum, settings, plan = subset_optimum(instance), {"seed": seed, "warm": bool(seed % 3)}, {}
    if seed % 2:
        plan["routes"] = plans.routes(*["regions"] * (seed % 4 == 3), "cuts")
    result = plans.solve(instance, plan, time_limit=3, **settings)
    assert_true_claims(instance, result, optimum)
    if kind not in ("big M", "unusable prize", "huge prizes"):
        assert result.status in ("optimal", "infeasible") or result.stopped_by == "time_limit"
    for formulation in "auto", "cutset":
        calls = iter(range(draw.integers(1, 12), -(10**6), -1))
        stopped = plans.solve(
            instance,
            plan,
            formulation=formulation,
            callback=lambda _, calls=calls: next(calls) <= 0,
            **settings,
        )
        assert_true_claims(instance, stopped, optimum)


def test_noise_in_vertex_costs_does_not_hide_the_only_edge():
    instance = Instance.from_edges([(1, 2, 100)], [[0, 1], [2]], vertex_costs=[0.3, 0.1 + 0.2, 0.3])
    result = gmst_opt.solve_exact(instance)
    assert (result.status, result.cost) == ("optimal", pytest.approx(100.6))


@pytest.mark.parametrize(("edge", "status"), [(np.inf, "optimal"), (2e9, "feasible")])
def test_a_prize_that_no_good_tree_collects_does_not_widen_the_tolerance(edge, status):
    matrix = np.random.default_rng(9).integers(1, 100, (21, 21)) / 100
    matrix[:, 20] = edge
    clusters, costs = [v // 4 for v in range(20)] + [0], [0] * 20 + [-1e9]
    result = gmst_opt.solve_exact(
        Instance.from_matrix(mirrored(matrix), clusters, vertex_costs=costs)
    )
    assert result.cost == pytest.approx(0.11)
    assert result.status in ("optimal", status)
    assert result.lower_bound <= 0.11 + 1e-12


def test_an_integer_proof_stays_exact_above_two_to_the_53():
    rng = np.random.default_rng(4)
    matrix = np.where(rng.random((24, 24)) < 0.08, rng.integers(1, 100, (24, 24)), 2.0**53 - 1)
    result = gmst_opt.solve_exact(
        Instance.from_matrix(mirrored(matrix), [v // 4 for v in range(24)])
    )
    assert (result.status, result.cost) == ("optimal", 9007199254741057)


def test_tiny_costs_go_through_a_model():
    matrix = np.random.default_rng(0).integers(1, 100, (24, 24)) * 1e-310
    instance = Instance.from_matrix(mirrored(matrix), [v // 4 for v in range(24)])
    result = gmst_opt.solve_exact(instance, formulation="mtz")
    assert (result.status, result.cost) == ("optimal", pytest.approx(12e-310, rel=1e-9, abs=0))


def test_a_bound_from_highs_cut_short_is_not_rounded_up():
    data = json.loads((ROOT / "tests/solvers/stopped-early.json").read_text())
    result = gmst_opt.solve_exact(
        Instance.from_matrix(data["matrix"], data["clusters"]),
        formulation="cutset",
        presolve="basic",
        warm_start=False,
        threads=1,
        callback=lambda now: (now.lower_bound or 0) >= data["optimum"],
    )
    assert result.lower_bound <= data["optimum"]


def test_a_seed_gives_one_tree_whatever_instructions_numpy_uses():
    script = (
        "import gmst_opt; xy = [(x, y) for x in range(24) for y in range(24)];"
        "print([gmst_opt.solve_heuristic(gmst_opt.Instance.from_coordinates("
        "xy, [(x // 2, y // 3) for x, y in xy], metric=metric), iterations=2, threads=1).edges "
        "for metric in ('euclidean', 'great-circle')])"
    )
    features = " ".join(np.show_config("dicts")["SIMD Extensions"].get("found", []))
    trees = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"NPY_DISABLE_CPU_FEATURES": off}
        )
        for off in ("", features)
    }
    assert len(trees) == 1
