"""The usual constraints, alone and together, against every spanning tree of every selection."""

import itertools
import json
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.core.choices import ALGORITHMS, FORMULATIONS, PRESOLVES, VARIANTS
from tests import plans
from tests.oracles import Small, assert_brackets, tiny_cases


@st.composite
def constraints(draw, count, with_degree):
    vertices, pairs = (
        st.integers(0, count - 1),
        st.sampled_from(list(itertools.combinations(range(count), 2))),
    )
    kinds = {
        "require": st.lists(vertices, max_size=2),
        "forbid": st.lists(vertices, max_size=2),
        "existing": st.lists(pairs, max_size=2, unique=True),
        "max_link": st.integers(3, 25),
    }
    chosen = {kind: draw(values) for kind, values in kinds.items() if draw(st.booleans())}
    return chosen | ({"max_degree": draw(st.sampled_from([2, 2, 2, 1, 3]))} if with_degree else {})


def optimum_under(case, variant, require=(), forbid=(), existing=(), max_link=1e9, max_degree=99):
    costs = {(u, v): cost for u, v, cost in case.edges}

    def keeps(chosen, edges):
        degrees = Counter(v for edge in edges for v in edge if case.clusters[v] is not None)
        return (
            set(require) <= set(chosen)
            and not set(forbid) & set(chosen)
            and set(existing) <= set(edges)
            and all(costs[edge] <= max_link for edge in set(edges) - set(existing))
            and max(degrees.values(), default=0) <= max_degree
        )

    trees = case.passing(variant, existing, require).every_tree(variant, existing)
    return min((cost for cost, *tree in trees if keeps(*tree)), default=None)


def assert_solved(instance, result, optimum):
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.cost) == ("optimal", pytest.approx(float(optimum)))
        gmst_opt.check(instance, result)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("with_degree", [False, True])
@given(
    data=st.data(),
    formulation=st.sampled_from(["auto"] * 4 + list(FORMULATIONS)),
    warm=st.booleans(),
)
def test_proofs_equal_brute_force(variant, with_degree, data, formulation, warm):
    case = data.draw(tiny_cases(variant))
    instance, given = case.instance(), data.draw(constraints(len(case.clusters), with_degree))
    is_certified = formulation == "auto" and not with_degree
    options = (
        {"certificate": "proof.gz"}
        if is_certified
        else {"presolve": data.draw(st.sampled_from(PRESOLVES))}
    )
    result = gmst_opt.solve_exact(
        instance, variant=variant, formulation=formulation, warm_start=warm, **options, **given
    )
    assert_solved(instance, result, optimum_under(case, variant, **given))
    result.save("result.json")
    assert gmst_opt.Result.load("result.json") == result
    if result.cost is not None:
        assert gmst_opt.solve_exact(
            instance, variant=variant, start=result, **given
        ).cost == pytest.approx(result.cost)
        assert (
            not is_certified
            or gmst_opt.check(instance, result, certificate="proof.gz") == result.cost
        )


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), algorithm=st.sampled_from(ALGORITHMS), with_degree=st.booleans())
def test_heuristics_keep_them(variant, data, algorithm, with_degree):
    case = data.draw(tiny_cases(variant))
    instance, given = case.instance(), data.draw(constraints(len(case.clusters), with_degree))
    algorithm = "grasp-plus" if None in case.clusters else algorithm
    result = plans.heuristic_with_bound(
        instance, variant=variant, algorithm=algorithm, iterations=8, **given
    )
    optimum = optimum_under(case, variant, **given)
    if result.status == "unknown" and optimum is not None:
        # Under a degree, the search tries only the junctions of its first trees.
        assert (with_degree, None in case.clusters) == (True, True)
        assert result.lower_bound <= optimum + 1e-9
    else:
        assert_brackets(instance, result, optimum, 1e-9)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "given",
    [
        {"require": [1, 4], "forbid": [2]},
        {"existing": [(0, 5)]},
        {"max_link": 8, "forbid": [6]},
        {"max_degree": 2},
    ],
)
def test_coordinates(variant, given):
    xy, clusters = [(0, 0), (9, 1), (5, 5), (5, 9), (1, 8), (9, 9), (5, 0)], [0, 1, 2, 2, 3, 3, 4]
    instance = gmst_opt.Instance.from_coordinates(xy, clusters)
    edges = [(u, v, instance.cost(u, v)) for u, v in itertools.combinations(range(7), 2)]
    optimum = optimum_under(Small(clusters, edges, [0] * 7), variant, **given)
    assert_solved(instance, gmst_opt.solve_exact(instance, variant=variant, **given), optimum)


@pytest.mark.parametrize("variant", VARIANTS)
@given(data=st.data(), with_degree=st.booleans(), warm=st.booleans())
def test_any_of_them_over_coordinates(variant, data, with_degree, warm):
    rng = data.draw(st.randoms(use_true_random=True))
    xy = [(rng.randrange(5) * 4, rng.randrange(5) * 4) for _ in range(6)]
    clusters, own = [rng.randrange(4) for _ in xy], [rng.choice([0, 0, 2]) for _ in xy]
    instance = gmst_opt.Instance.from_coordinates(xy, clusters, vertex_costs=own)
    edges = [(u, v, math.dist(xy[u], xy[v])) for u, v in itertools.combinations(range(6), 2)]
    given = data.draw(constraints(6, with_degree))
    optimum = optimum_under(Small(clusters, edges, own), variant, **given)
    result = gmst_opt.solve_exact(instance, variant=variant, warm_start=warm, **given)
    assert_solved(instance, result, optimum)
    found = plans.heuristic_with_bound(instance, variant=variant, iterations=2, **given)
    assert_brackets(instance, found, optimum, 1e-9)


def test_a_degree_can_need_an_edge_that_the_chain_test_removes():
    star = gmst_opt.Instance.from_coordinates(
        [(0, 0), (10, 0), (-5, 9), (-5, -9)], range(4), metric="nint"
    )
    assert (gmst_opt.solve_exact(star).cost, gmst_opt.solve_exact(star, max_degree=2).cost) == (
        30,
        37,
    )


@pytest.mark.parametrize(
    ("flags", "links", "cause"),
    [
        (["--require", "Braga", "--require", "guimarães"], "", "'Braga' and 'Guimarães' must both"),
        (["--require", "Braga", "--forbid", "Braga"], "", "'Braga' is forbidden"),
        (["--forbid", "Porto"], "Braga,Porto", "'Porto' is forbidden"),
        (["--max-link", "80"], "", "no edges join clusters"),
    ],
)
def test_a_contradiction_is_named(cli, flags, links, cause):
    Path("built.csv").write_text(f"from,to\n{links}\n")
    for command in "exact", "heuristic":
        outcome = cli(command, "sample-towns", "--existing", "built.csv", *flags)
        assert (outcome.status, "infeasible" in outcome.out, cause in outcome.out) == (
            1,
            True,
            True,
        )


def test_a_name_must_mean_one_site(cli):
    Path("a.csv").write_text("name,region,x,y\nNewton,n,0,0\nAshby,n,5,5\nNewton,s,0,1\n")
    assert cli("exact", "a.csv", "--require", "Ashby", "--json").json["constraints"] == {
        "require": ["2"]
    }
    assert "'1', '3'" in cli("exact", "a.csv", "--require", "Newton").err
    assert "unknown vertex 'Oldton'" in cli("heuristic", "a.csv", "--forbid", "Oldton").err
    assert 7 in cli("exact", "sample-random", "--require", 7, "--json").json["vertices"]


def test_check_and_start_verify_them_and_outputs_tell_existing_links(cli):
    Path("built.csv").write_text("from,to\nBraga,Faro\n")
    flags = "sample-towns", "--existing", "built.csv"
    assert "existing" in cli("exact", *flags, "--output", "best.json", "--plot", "map.svg").out
    assert "existing" in Path("map.svg").read_text()
    assert cli("check", "sample-towns", "best.json").status == 0
    assert (
        "forbidden vertex 'Braga'"
        in cli("exact", *flags, "--start", "best.json", "--forbid", "Braga").err
    )
    assert "will not be overwritten" in cli("exact", *flags, "--output", "built.csv").err
    best = gmst_opt.Result.load("best.json")
    best.save("links.geojson", gmst_opt.read("sample-towns"))
    links = [
        each["properties"] for each in json.loads(Path("links.geojson").read_text())["features"]
    ]
    assert [(link["to"], link["cost"]) for link in links if link.get("existing")] == [("Faro", 0)]
    for false in (
        {"require": ["Lagos"]},
        {"max_link": 9},
        {"max_degree": 1},
        {"existing": []},
        {"budget": 1},
    ):
        replace(best, constraints=best.constraints | false).save("false.json")
        assert cli("check", "sample-towns", "false.json").status == 1


@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
@pytest.mark.slow
def test_each_presolve_leaves_fewer_arcs(formulation):
    points = np.random.default_rng(1).integers(0, 1000, (24, 2))
    strips = gmst_opt.Instance.from_coordinates(points, points[:, 0] // 200)
    results = [
        gmst_opt.solve_exact(strips, formulation=formulation, presolve=level)
        for level in ("full", "basic", "none")
    ]
    arcs = [result.statistics["model_arcs"] for result in results]
    assert arcs[0] < arcs[1] < arcs[2]
    assert [result.statistics["closed_before_model"] for result in results] == [True, False, False]
    assert all(
        result.statistics["warm_start_accepted"] and result.status == "optimal"
        for result in results
    )
