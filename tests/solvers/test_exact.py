from dataclasses import replace

import highspy
import numpy as np
import pytest

import gmst_opt
from gmst_opt.core.choices import FORMULATIONS, KINDS
from gmst_opt.io.catalogue import entries
from tests.oracles import DATA, needs_data, table


@needs_data
@pytest.mark.parametrize(
    ("name", "variant"),
    [("table3.csv", "exactly-one"), ("table2.csv", "exactly-one"), ("table3.csv", "at-least-one")],
)
@pytest.mark.slow
def test_the_papers_tables_are_proved(name, variant):
    for row in table(name):
        instance = gmst_opt.read(DATA / row["file"])
        result = gmst_opt.solve_exact(instance, variant=variant)
        gmst_opt.check(instance, result)
        assert (result.status, result.cost) == ("optimal", int(row["optimum"])), row["instance"]


@needs_data
def test_the_variants_differ_on_9st70():
    instance = gmst_opt.read(DATA / "library/9st70.gr10.gz")
    assert gmst_opt.solve_exact(instance).cost == 147
    assert gmst_opt.solve_exact(instance, variant="at-least-one").cost == 146
    assert gmst_opt.solve_heuristic(instance, variant="at-least-one", iterations=40).cost == 146


@needs_data
def test_the_proven_prize_collecting_values():
    rows = [row for row in table("prize-collecting/best-known.csv") if row["proven"] == "yes"]
    results = [
        gmst_opt.solve_exact(gmst_opt.read(DATA / "prize-collecting" / row["file"])) for row in rows
    ]
    assert [(r.status, r.cost) for r in results] == [
        ("optimal", int(row["best_known"])) for row in rows
    ]
    assert len(rows) == 21


@needs_data
def test_the_catalogue_agrees_with_the_shared_values():
    known = {entry.name: entry for entry in entries()}
    for row in table("values.csv"):
        entry = known[row["file"].split("/")[1].removesuffix(".gz")]
        assert int(row["lower"]) <= entry.lower <= entry.upper <= int(row["upper"])


@pytest.mark.parametrize("kind", KINDS)
def test_the_dual_and_highs_agree_beyond_brute_force(kind):
    instance = gmst_opt.generate(kind, vertices=48, clusters=12, seed=2)
    results = [
        gmst_opt.solve_exact(instance, formulation=name, warm_start=False, presolve="basic")
        for name in ("auto", "cutset")
    ]
    assert {(result.status, result.cost) for result in results} == {("optimal", results[0].cost)}
    assert all(result.statistics["warm_start_cost"] is None for result in results)


@pytest.mark.parametrize("formulation", ["auto", "cutset"])
@pytest.mark.parametrize(
    ("scale", "shift"), [(1e-6, 0), (10**12, 0), (1, 10**12), (np.pi * 1e11, 0), (1, -500)]
)
def test_the_size_of_the_costs_does_not_matter(formulation, scale, shift):
    instance = gmst_opt.read("sample-sparse")
    expected = gmst_opt.solve_exact(instance).cost * scale + shift * (instance.num_clusters - 1)
    scaled = gmst_opt.Instance.from_matrix(
        instance.cost_matrix() * scale + shift, instance.cluster_of
    )
    result = gmst_opt.solve_exact(scaled, formulation=formulation)
    assert result.status == "optimal"
    assert result.cost == (
        expected if isinstance(scale, int) else pytest.approx(expected, rel=1e-9)
    )


def test_real_costs_with_many_ties_are_proved():
    xy = [(x, y) for x in range(9) for y in range(8)]
    instance = gmst_opt.Instance.from_coordinates(xy, [(x // 2, y // 2) for x, y in xy])
    assert gmst_opt.solve_exact(instance).cost == pytest.approx(
        gmst_opt.solve_exact(instance, formulation="cutset").cost, rel=1e-9
    )


@pytest.mark.parametrize("formulation", ["auto", "mtz"])
@pytest.mark.parametrize("limit", [{"time_limit": 0.3}, {"gap": 0.3}])
def test_a_limit_returns_a_tree_and_a_valid_bound(formulation, limit):
    instance = gmst_opt.generate("sparse", vertices=600, clusters=120, seed=1)
    result = gmst_opt.solve_exact(instance, formulation=formulation, presolve="basic", **limit)
    gmst_opt.check(instance, result)
    assert (result.status, result.stopped_by) == ("feasible", *limit)
    assert result.lower_bound < result.cost
    assert result.gap <= limit.get("gap", 1)


def test_the_history_shows_the_cost_falling_and_the_bound_rising():
    history = gmst_opt.solve_exact(gmst_opt.read("sample-overlapping")).history
    costs, bounds = (
        [value for m in history if (value := getattr(m, key)) is not None]
        for key in ("cost", "lower_bound")
    )
    assert costs == sorted(costs, reverse=True)
    assert bounds == sorted(bounds)
    assert {"warm start", "annealed dual"} <= {moment.phase for moment in history}


@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
def test_highs_accepts_a_poor_start_and_improves_on_it(formulation):
    instance = gmst_opt.read("sample-towns")
    firsts = [instance.ids[v] for v in np.unique(instance.cluster_of, return_index=True)[1]]
    best = gmst_opt.solve_exact(instance)
    star = replace(best, vertices=firsts, edges=[(firsts[0], v) for v in firsts[1:]])
    result = gmst_opt.solve_exact(instance, start=star, formulation=formulation, presolve="basic")
    assert result.statistics["warm_start_accepted"]
    assert result.statistics["warm_start_cost"] > result.cost == pytest.approx(best.cost)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_written_model_has_the_same_optimum_on_its_own(formulation, suffix):
    result = gmst_opt.solve_exact(
        gmst_opt.read("sample-towns"), formulation=formulation, write_model=f"model{suffix}"
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(f"model{suffix}")
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(result.cost)


def test_a_model_too_large_is_refused_with_its_size_and_an_alternative():
    with pytest.raises(
        gmst_opt.InputError, match=r"[\d,]{9} variables of the mcf model.*auto or cutset"
    ):
        gmst_opt.solve_exact(
            gmst_opt.generate("euclidean", vertices=1000, clusters=200),
            formulation="mcf",
            presolve="basic",
            warm_start=False,
        )


def test_infeasibility_names_the_clusters_that_cannot_be_joined():
    instance = gmst_opt.Instance.from_edges(
        [(0, 1, 1), (1, 2, 1)], ["north", "south", "east", "island"]
    )
    result = gmst_opt.solve_exact(instance)
    assert result.status == "infeasible"
    assert "cluster 'island' to clusters 'north'" in result.message


def test_at_least_one_refuses_negative_costs():
    with pytest.raises(gmst_opt.InputError, match="negative edge costs"):
        gmst_opt.solve_exact(
            gmst_opt.Instance.from_edges([(0, 1, -1)], [0, 1]), variant="at-least-one"
        )


def test_a_warm_start_survives_the_fixing_of_other_root_vertices():
    pairs = [
        "02",
        "04",
        "08",
        "14",
        "15",
        "17",
        "18",
        "23",
        "25",
        "27",
        "34",
        "36",
        "45",
        "46",
        "47",
        "78",
    ]
    edges = [(int(u), int(v), 1) for u, v in pairs] + [(1, 3, 84)]
    instance = gmst_opt.Instance.from_edges(
        edges, [3, 1, 1, 1, 2, 0, 0, 2, 2], vertex_costs=[1] * 9
    )
    result = gmst_opt.solve_exact(instance, formulation="mcf", variant="at-least-one", threads=1)
    assert result.statistics["warm_start_accepted"]
