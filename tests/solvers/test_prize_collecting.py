"""Single sites that may be left out, and problems in which no cluster is compulsory."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt import Instance
from gmst_opt.core.choices import FORMULATIONS, VARIANTS
from gmst_opt.runtime.switches import switched_off
from tests import plans
from tests.oracles import (
    DATA,
    assert_optimal,
    case_of,
    flow_optimum,
    needs_data,
    seeds,
    small_cases,
    street_cases,
    table,
    town_case,
)
from tests.steiner_oracle import enumerated_optimum, seeded_prizes


@pytest.mark.parametrize("has_root", [True, False])
@pytest.mark.parametrize("searches", [True, False])
@pytest.mark.slow
def test_proofs_equal_enumeration(has_root, searches):
    for seed in range(seeds(1000)):
        instance, variant = seeded_prizes(seed, has_root).instance(), VARIANTS[seed % 7 < 2]
        result = plans.solve(instance, {"searches": searches}, variant=variant, threads=1)
        optimum = enumerated_optimum(instance, variant == "at-least-one")
        if optimum < math.inf:
            assert (result.status, result.cost) == ("optimal", optimum), seed


@pytest.mark.parametrize("has_root", [True, False])
@pytest.mark.parametrize("seed", range(seeds(10)))
@pytest.mark.slow
def test_towns_have_the_optimum_of_a_flow_model(seed, has_root):
    """They are too large for the reductions alone. The model needs a root, and gets ours."""
    case, draw = town_case(seed, 9, 2), np.random.default_rng(seed)
    usual = np.mean([cost for *_, cost in case.edges])
    sites = draw.permutation(len(case.clusters))[:25].tolist()
    clusters = [sites.index(v) if v in sites else None for v in range(len(case.clusters))]
    skips = {c: round(usual * draw.uniform(0.5, 4)) for c in range(has_root, 25)}
    case = replace(case, clusters=clusters, skips=skips)
    result = plans.solve(case.instance(), {"searches": seed % 2 == 0})
    root = next(c for c, site in enumerate(sites) if site in result.vertices)
    label = {root: 0, 0: root}  # the model begins at cluster 0
    rooted = replace(
        case,
        clusters=[label.get(c, c) for c in clusters],
        skips={label.get(c, c): cost for c, cost in skips.items() if c != root},
    )
    assert (result.status, result.cost) == ("optimal", flow_optimum(rooted, "exactly-one")[0])


def all_optional(case, rng):
    usual = [abs(cost) for *_, cost in case.edges] or [1]
    labels = set(case.clusters) - {None}
    return replace(
        case, skips={c: rng.choice(usual) * rng.choice([0, 1, 2]) for c in sorted(labels)}
    )


def rootless_cases(variant):
    cases = st.one_of(small_cases(variant), street_cases(variant))
    return st.builds(all_optional, cases, st.randoms(use_true_random=True))


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), how=st.sampled_from(["auto", "auto", "certificate", *FORMULATIONS[1:3]]))
def test_without_a_compulsory_cluster_proofs_equal_brute_force(variant, data, how):
    case = data.draw(rootless_cases(variant))
    instance = case.instance()
    is_small = max(map(abs, [0, *(cost for *_, cost in case.edges), *case.vertex_costs])) < 10**9
    path = "a.gz" if how == "certificate" and is_small else None
    formulation = "auto" if how == "certificate" else how
    result = gmst_opt.solve_exact(
        instance, variant=variant, certificate=path, formulation=formulation
    )
    assert_optimal(case, instance, result)
    assert path is None or gmst_opt.check(instance, result, certificate=path) == result.cost
    found = plans.heuristic_with_bound(instance, variant=variant, iterations=3)
    gmst_opt.check(instance, found)
    slack = 1e-9 * abs(result.cost)
    assert found.lower_bound - slack <= result.cost <= found.cost + slack


@pytest.mark.parametrize("has_root", [True, False])
@pytest.mark.parametrize("metric", ["euclidean", "nint"])
def test_points_equal_enumeration(metric, has_root):
    for seed in range(seeds(100)):
        draw = np.random.default_rng(seed)
        instance = Instance.from_coordinates(
            draw.integers(0, 20, (11, 2)), range(11), metric=metric
        )
        skips = dict(enumerate(draw.integers(0, 9, 11 - has_root).tolist()))
        instance = instance.with_skip_costs(skips)
        listed = replace(case_of(instance), skips=skips).instance()
        result = gmst_opt.solve_exact(instance)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(enumerated_optimum(listed, False), rel=1e-9)


def test_junctions_that_outlast_all_sites_leave_no_gap():
    instance = seeded_prizes(307, has_root=False).instance()
    result = gmst_opt.solve_exact(instance)
    assert (result.status, result.cost) == ("optimal", enumerated_optimum(instance, False))


def test_a_degree_bound_without_a_compulsory_cluster():
    star = [(0, 1, 1), (0, 2, 1), (0, 3, 1), (1, 2, 5)]
    instance = Instance.from_edges(star, range(4)).with_skip_costs(dict.fromkeys(range(4), 10))
    costs = [gmst_opt.solve_exact(instance, max_degree=most).cost for most in (3, 2, 1)]
    assert costs == [3, 7, 21]


def test_the_empty_tree_is_a_result_like_any_other(cli):
    Path("a.csv").write_text("id,group,lat,lon,cost\na,1,50,10,9\nb,2,51,10,9\nc,2,51,11,9\n")
    for command in "heuristic", "exact":
        found = cli(command, "a.csv", "--skip-cost", 4, "--json", "--output", "r.json").json
        assert (found["cost"], found["vertices"], found["edges"]) == (8, [], [])
    assert (found["status"], found["skipped"]) == ("optimal", ["1", "2"])
    assert cli("exact", "a.csv", "--skip-cost", 4).status == 0
    assert cli("check", "a.csv", "r.json").status == 0
    for name in "p.csv", "p.xlsx", "p.geojson", "p.gpkg", "p.graphml":
        assert cli("export", "a.csv", "r.json", name).status == 0
    for name in "p.png", "p.html":
        assert cli("plot", "a.csv", "r.json", "--output", name).status == 0
    assert cli("explain", "a.csv", "r.json").status == 0
    again = cli("exact", "a.csv", "--start", "r.json", "--skip-cost", 500, "--json").json
    assert len(again["vertices"]) == 2


def test_a_file_with_prizes_is_written_and_read_again():
    head = "SECTION Graph\nNodes 4\nEdges 3\nE 1 2 2\nE 2 3 2\nE 3 4 9\nEND\nSECTION Terminals\n"
    for root, cost in ("", 4 + 1.5), ("RootP 4\n", 13):
        prizes = "TP 1 10\nTP 3 7.25\n" + ("" if root else "TP 4 1.5\n")
        Path("a.stp").write_text(f"{head}Terminals 3\n{root}{prizes}END\nEOF\n")
        gmst_opt.write(gmst_opt.read("a.stp"), "b.stp")
        assert gmst_opt.solve_exact(gmst_opt.read("b.stp")).cost == cost
    for wrong, cause in ("TP 1 -1\nTP 3 1", "line 10: .*skip cost"), ("TP 1 1\nTP 1 2", "two"):
        Path("a.stp").write_text(f"{head}Terminals 2\n{wrong}\nEND\nEOF\n")
        with pytest.raises(gmst_opt.InputError, match=cause):
            gmst_opt.read("a.stp")


@needs_data
@pytest.mark.slow
def test_dimacs_has_its_published_optima():
    """All that dapcstp proves in half a second, and three that it does not."""
    others = "handsd06", "a4000RandGraph.1.5", "drosophila001"
    for row in table("dimacs/optima.csv"):
        if float(row["dapcstp_seconds"]) < 0.5 or row["name"] in others:
            instance = gmst_opt.read(DATA / f"dimacs/{row['name']}.stp.gz")
            result = gmst_opt.solve_exact(instance)
            assert result.status == "optimal", row
            assert result.cost == pytest.approx(float(row["optimum"]), abs=2e-6), row


@needs_data
@pytest.mark.parametrize("part", ["ascent", "reductions"])
@pytest.mark.slow
def test_a_published_optimum_is_found_without_a_part(part):
    with switched_off(part):
        result = gmst_opt.solve_exact(gmst_opt.read(DATA / "dimacs/K400.10.stp.gz"))
    assert (result.status, result.cost) == ("optimal", 394191)


@needs_data
@pytest.mark.parametrize("phase", ["reduction", "dual ascent"])
@pytest.mark.slow
def test_a_stop_keeps_a_true_tree_and_bound_and_a_start_goes_on(phase):
    instance = gmst_opt.read(DATA / "dimacs/a2000RandGraph.1.5.stp.gz")
    result = gmst_opt.solve_exact(instance, callback=lambda moment: moment.phase == phase)
    assert (result.lower_bound or 0) - 1e-6 <= 1330.773629 <= result.cost + 1e-6
    gmst_opt.check(instance, result)
    assert gmst_opt.solve_exact(instance, start=result).cost == pytest.approx(1330.773629)
