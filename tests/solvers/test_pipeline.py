"""The paper's GRASP into Pyomo and HiGHS."""

import shutil
import subprocess
from pathlib import Path

import highspy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt import models
from gmst_opt.bounds.cuts import dual, suggestion
from gmst_opt.bounds.cuts.pool import no_cuts
from gmst_opt.core.choices import VARIANTS
from gmst_opt.solvers import primal
from gmst_opt.solvers.mip import cutset
from gmst_opt.solvers.plan import budgets
from tests import plans
from tests.oracles import DATA, assert_optimal, case_of, needs_data, small_cases, table

# Its relaxation leaves a gap, so HiGHS must fix arcs and branch.
GAPPED = gmst_opt.generate("overlapping", vertices=60, clusters=12)
TOWNS = gmst_opt.read("sample-towns")


def firsts(instance):
    return [instance.ids[v] for v in np.unique(instance.cluster_of, return_index=True)[1]]


def test_a_typed_warm_start_runs_the_papers_pipeline(cli):
    result = cli("exact", "sample-euclidean", "--warm-start", "--json").json
    plain = cli("exact", "sample-euclidean", "--json").json
    assert (result["status"], result["cost"]) == ("optimal", plain["cost"])
    wanted = {"warm_start_algorithm": "grasp-pr", "formulation": "cutset", "presolve": "basic"}
    assert result["statistics"].items() >= (wanted | {"proved_by_highs": True}).items()
    assert result["statistics"]["model_arcs"] == result["statistics"]["arcs_after_reduction"]
    assert "route" not in result["statistics"]
    fast = {"warm_start_algorithm": "grasp-plus", "formulation": "auto", "proved_by_highs": False}
    assert plain["statistics"].items() >= fast.items()
    printed = cli("exact", "sample-euclidean", "--warm-start").out
    assert "by grasp-pr" in printed
    assert "proved by    HiGHS, on every edge that passes the reduction" in printed


@pytest.mark.parametrize(
    ("flags", "algorithm", "formulation"),
    [
        (["--algorithm", "grasp-plus"], "grasp-plus", "cutset"),
        (["--formulation", "auto", "--alpha", 0.3], "grasp-pr", "auto"),
        (["--formulation", "mcf"], "grasp-pr", "mcf"),
        (["--certificate", "proof.gz"], "grasp-pr", "auto"),
        (["--max-degree", 2], "grasp-pr", "auto"),
        (["--start", "start.json"], None, "cutset"),
        (["--write-model", "model.lp"], "grasp-pr", "cutset"),
        (["--presolve", "none"], "grasp-pr", "cutset"),
        (["--variant", "at-least-one"], "grasp-pr", "cutset"),
        (["--variant", "at-least-one", "--require", "Lisboa"], "grasp-pr", "cutset"),
        (["--require", "Lisboa", "--forbid", "Beja", "--max-link", 150], "grasp-pr", "cutset"),
    ],
)
def test_it_yields_to_the_other_flags(cli, flags, algorithm, formulation):
    cli("heuristic", "sample-towns", "--iterations", 1, "--output", "start.json")
    result = cli("exact", "sample-towns", "--warm-start", *flags, "--json").json
    plain = cli("exact", "sample-towns", *[] if "--alpha" in flags else flags, "--json").json
    assert (result["status"], result["cost"]) == ("optimal", pytest.approx(plain["cost"]))
    assert result["statistics"]["warm_start_algorithm"] == algorithm
    assert result["statistics"]["formulation"] == formulation


def test_along_roads_the_warm_start_is_the_search_that_knows_junctions(cli):
    command = "exact", "sample-village", "--roads", "sample-roads.geojson", "--json"
    result, plain = cli(*command, "--warm-start").json, cli(*command).json
    assert (result["status"], result["cost"]) == ("optimal", pytest.approx(plain["cost"]))
    assert result["statistics"]["warm_start_algorithm"] == "grasp-plus"


def test_where_highs_would_be_slow_our_bound_goes_first():
    instance = gmst_opt.generate("euclidean", vertices=700, clusters=140, seed=1)
    result = gmst_opt.solve_exact(instance, formulation="cutset", algorithm="grasp-pr")
    assert (result.status, result.cost) == ("optimal", gmst_opt.solve_exact(instance).cost)
    assert result.statistics["presolve"] == "full"
    assert result.statistics["proved_by_highs"] != result.statistics["closed_before_model"]


def test_a_root_that_leaves_few_arcs_goes_to_highs(monkeypatch):
    monkeypatch.setitem(budgets.QUICK_MODELS, "cutset", budgets.ModelSize(0, 0, 0, 10**6))
    result = plans.solve(GAPPED, {"finishes": False}, formulation="cutset")
    assert (result.status, result.cost) == ("optimal", gmst_opt.solve_exact(GAPPED).cost)
    assert result.statistics["proved_by_highs"]
    assert result.statistics["model_arcs"] < result.statistics["arcs_after_reduction"]


def test_our_bound_takes_over_where_the_relaxation_leaves_too_much(monkeypatch):
    monkeypatch.setitem(budgets.QUICK_MODELS, "cutset", budgets.ModelSize(10**6, 10**6, 0, 0))
    result = gmst_opt.solve_exact(GAPPED, formulation="cutset")
    assert (result.status, result.cost) == ("optimal", gmst_opt.solve_exact(GAPPED).cost)
    assert not result.statistics["proved_by_highs"]


@pytest.mark.parametrize("formulation", ["cutset", "mcf"])
def test_a_fault_in_our_bound_does_not_reach_the_proof_of_highs(monkeypatch, formulation):
    instance = GAPPED if formulation == "cutset" else TOWNS
    optimum, price = gmst_opt.solve_exact(instance).cost, dual.price

    def too_high(arcs, cuts):
        prices = price(arcs, cuts)
        return prices._replace(bound=10 * prices.bound + 1e6, excess=prices.excess[::-1].copy())

    for module in dual, suggestion:
        monkeypatch.setattr(module, "price", too_high)
    monkeypatch.setattr(dual, "surviving_arcs", lambda arcs, *_: np.zeros(len(arcs.cost), np.bool_))
    monkeypatch.setattr(primal, "nearest_neighbour_bound", lambda *_: 1e9)
    poor = gmst_opt.solve_exact(instance, start=firsts(instance))
    assert (poor.status, poor.cost > optimum) == ("optimal", True), "the fault must bite"
    changes, chosen = {"searches": False}, {"formulation": formulation, "presolve": "basic"}
    result = plans.solve(instance, changes, start=poor, **chosen)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
    assert result.statistics["proved_by_highs"]


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), warm=st.booleans())
def test_sifting_from_no_suggestion_equals_brute_force(variant, data, warm):
    case = data.draw(small_cases(variant))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            cutset,
            "suggestion_for",
            lambda digraph, _: suggestion.Suggestion(no_cuts(), digraph.arcs.cost == 0),
        )
        chosen = {"formulation": "cutset", "presolve": "basic", "warm": warm, "variant": variant}
        result = plans.solve(case.instance(), {"searches": False}, **chosen)
    assert_optimal(case, case.instance(), result)


@pytest.mark.parametrize("seed", range(12))
def test_reduced_cost_fixing_keeps_an_optimum_just_below_the_start(seed):
    instance = gmst_opt.generate("random", vertices=21, clusters=7, seed=seed)
    costs = {}
    for cost, chosen, _ in sorted(case_of(instance).trees("exactly-one"), key=lambda tree: tree[0]):
        costs.setdefault(cost, chosen)
    optimum, second = list(costs)[:2]
    start = gmst_opt.solve_exact(instance, start=list(costs[second]), time_limit=0)
    assert start.cost == second
    chosen = {"formulation": "cutset", "presolve": "basic"}
    assert plans.solve(instance, {"searches": False}, start=start, **chosen).cost == optimum


@pytest.mark.parametrize("formulation", ["cutset", "mcf", "mtz"])
def test_the_lp_bound_is_the_relaxation_of_the_written_model(formulation):
    instance = GAPPED if formulation == "cutset" else TOWNS
    result = gmst_opt.solve_exact(
        instance, formulation=formulation, presolve="basic", write_model="model.lp"
    )
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("model.lp")
    highs.setOptionValue("solve_relaxation", True)
    highs.run()
    assert result.statistics["lp_bound"] == pytest.approx(highs.getInfo().objective_function_value)


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
@pytest.mark.parametrize(("name", "flag"), [("model.mps", "--freemps"), ("model.lp", "--lp")])
def test_another_solver_finds_the_same_optimum(cli, name, flag):
    result = cli("exact", "sample-euclidean", "--warm-start", "--write-model", name, "--json").json
    subprocess.run(["glpsol", flag, name, "-o", "answer.txt"], check=True, capture_output=True)
    answer = Path("answer.txt").read_text()
    assert "INTEGER OPTIMAL" in answer
    assert float(answer.split("cost = ")[1].split()[0]) == pytest.approx(result["cost"])


@needs_data
@pytest.mark.slow
def test_highs_proves_table_3(cli):
    for row in table("table3.csv"):
        result = cli("exact", DATA / row["file"], "--warm-start", "--json").json
        assert (result["status"], result["cost"]) == ("optimal", int(row["optimum"]))
        assert result["statistics"]["proved_by_highs"], row["instance"]


@pytest.mark.parametrize("keyword", ["warm_start", "start"])
@pytest.mark.parametrize("kind", [list, tuple, set, np.array])
def test_a_list_of_vertices_is_a_start(keyword, kind):
    vertices = firsts(GAPPED)
    spanned = gmst_opt.Instance.from_matrix(
        [[GAPPED.cost(u, v) for v in vertices] for u in vertices], range(len(vertices))
    )
    result = gmst_opt.solve_exact(GAPPED, time_limit=0, **{keyword: kind(vertices)})
    assert result.statistics["warm_start_cost"] == gmst_opt.solve_exact(spanned).cost


def test_a_list_of_vertices_is_spanned_under_the_constraints():
    line = gmst_opt.Instance.from_coordinates([(0, 0), (1, 0), (5, 0), (9, 9)], [0, 1, 2, 2])
    result = gmst_opt.solve_exact(line, start=[0, 1, 2], existing=[(0, 2)])
    assert result.statistics["warm_start_cost"] == 1
    with pytest.raises(gmst_opt.InputError, match="forbid"):
        gmst_opt.solve_exact(line, start=[0, 1, 2], forbid=[2])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gmst_opt.solve_exact(TOWNS, warm_start=["no", "such"]), "no vertex 'no'"),
        (lambda: gmst_opt.solve_exact(TOWNS, warm_start="grasp-pr"), "algorithm="),
        (lambda: gmst_opt.solve_exact(TOWNS, start=firsts(TOWNS)[1:]), "has 0 vertices"),
        (lambda: gmst_opt.solve_exact(TOWNS, start=[]), "no vertices"),
        (lambda: gmst_opt.solve_exact(TOWNS, start=3), "a Result or a list"),
        (lambda: gmst_opt.solve_exact(TOWNS, algorithm="grasp", warm_start=False), "warm start"),
        (lambda: models.solve(models.build(TOWNS), warm_start="yes"), "a Result or a list"),
        (lambda: gmst_opt.solve_exact("sample-towns"), "must be an Instance"),
        (lambda: gmst_opt.solve_heuristic("sample-towns"), "must be an Instance"),
        (lambda: gmst_opt.write("sample-towns", "towns.json"), "must be an Instance"),
        (lambda: gmst_opt.plot(TOWNS, [], output="towns.png"), "must be a Result"),
        (lambda: gmst_opt.check(TOWNS, []), "must be a Result"),
        (lambda: gmst_opt.solve_exact(TOWNS, algorithm="grasp", parameters={}), "GraspParameters"),
        (lambda: gmst_opt.solve_heuristic(TOWNS, parameters={}), "GraspParameters"),
        (lambda: gmst_opt.solve_heuristic(TOWNS, callback=1), "must be a function"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, cause):
    with pytest.raises(gmst_opt.InputError, match=cause):
        call()
