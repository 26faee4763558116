"""A live grid, and available links and lines, against shapely, scipy and enumeration."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import gmst_opt
from gmst_opt import models
from gmst_opt.core.choices import VARIANTS
from tests import plans
from tests.oracles import DATA, Small, needs_data

CASES = Path(__file__).parent / "cases" / "plans"
GRID = CASES / "grid-lines/sites.csv", "--existing", CASES / "grid-lines/grid.geojson"
STREET = CASES / "idle-duct/s.csv", "--roads", CASES / "idle-duct/road.geojson"
DUCT = CASES / "idle-duct/duct.geojson"
ROUTES = ["cuts", "flows", "cells, flows", "regions", "boxes, regions"]


def write_sites(xy, clusters):
    rows = (f"s{at},c{c},{x},{y}" for at, (c, (x, y)) in enumerate(zip(clusters, xy, strict=True)))
    Path("sites.csv").write_text("\n".join(["id,cluster,x,y", *rows]))


def write_lines(name, lines):
    shapes = ({"type": "LineString", "coordinates": np.array(line).tolist()} for line in lines)
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def beside_grid(seed, clusters=4, size=3, lines=2):
    """Writes the files. Returns each site's cluster, and all lengths with the grid last."""
    draw, cluster = np.random.default_rng(seed), np.arange(clusters * size) % clusters
    xy = 1000 * draw.random((clusters, 2))[cluster] + draw.normal(0, 90, (len(cluster), 2))
    grid = 1000 * draw.random((lines, 1, 2)) + draw.normal(0, 150, (lines, 3, 2))
    write_sites(xy, cluster)
    write_lines("grid.geojson", grid)
    lengths = np.pad(distance_matrix(xy, xy), (0, 1))
    reach = shapely.distance(shapely.points(xy), shapely.multilinestrings(grid))
    lengths[-1, :-1] = lengths[:-1, -1] = reach
    return cluster.tolist(), lengths


def case_on(clusters, costs, skip=None):
    pairs = itertools.combinations(range(len(clusters)), 2)
    skips = {} if skip is None else {c: skip for c in clusters if c != clusters[-1]}
    return Small(clusters, [(u, v, costs[u, v]) for u, v in pairs], [0] * len(clusters), skips)


def test_a_grid_is_joined_anywhere_along_its_lines(cli):
    found = cli("exact", *GRID, "--json", "--output", "r.json", "--certificate", "c.gz").json
    assert (found["status"], found["cost"]) == ("optimal", pytest.approx(0.700, abs=5e-4))
    assert found["edges"] == [["A", "B"], ["A", "grid"]]
    assert "proven optimal" in cli("check", GRID[0], "r.json", "--certificate", "c.gz").out
    assert cli("check", GRID[0], "r.json", *GRID[1:]).status == 0
    assert "grid" in cli("check", GRID[0], "r.json", "--no-constraints").out
    assert "grid" in cli("check", GRID[0], "r.json", "--existing", DUCT).out
    assert cli("exact", *GRID, "--start", "r.json", "--json").json["cost"] == found["cost"]


@needs_data
def test_leona_needs_132_km_of_new_line():
    sites, grid = (DATA / "gis/leona" / name for name in ("demographicsXY.zip", "networksXY.zip"))
    result = gmst_opt.solve_exact(gmst_opt.read(sites, all_sites=True), existing=grid)
    assert (result.status, result.cost) == ("optimal", pytest.approx(132.1, rel=0.005))


@pytest.mark.parametrize("skip", [None, 150])
@pytest.mark.parametrize("seed", range(3))
def test_each_route_beside_a_grid_equals_enumeration(seed, skip):
    clusters, lengths = beside_grid(seed, size=5)
    optimum = float(case_on([*clusters, 9], 2 * lengths, skip).optimum())
    instance = gmst_opt.read("sites.csv", existing="grid.geojson", link_price=2, skip_cost=skip)
    for route in ROUTES:
        plan = {"routes": plans.routes(route, "cuts"), "searches": False}
        result = plans.solve(instance, plan, warm=False)
        assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))
        gmst_opt.check(instance, result)
    assert models.solve(models.build(instance)).cost == pytest.approx(optimum)
    assert gmst_opt.solve_heuristic(instance, iterations=20).cost == pytest.approx(optimum)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(4))
def test_constraints_beside_a_grid_equal_every_tree(seed, variant):
    """The grid itself takes any number of links."""
    clusters, lengths = beside_grid(seed, 3, 2)
    instance, longest = gmst_opt.read("sites.csv"), np.quantile(lengths, 0.7)
    costs = [
        cost
        for cost, chosen, edges in case_on([*clusters, 9], lengths).every_tree(variant)
        if 0 not in chosen and all(lengths[edge] <= longest for edge in edges)
        if all(sum(v in edge for edge in edges) <= 1 + seed % 2 for v in chosen if v != 6)
    ]
    given = {"forbid": ["s0"], "max_link": longest, "max_degree": 1 + seed % 2}
    result = gmst_opt.solve_exact(instance, variant=variant, existing="grid.geojson", **given)
    assert result.cost == (pytest.approx(float(min(costs))) if costs else None)


def test_many_sites_beside_a_grid_form_a_spanning_tree():
    _, lengths = beside_grid(0, 1500, 1, 30)
    result = gmst_opt.solve_exact(gmst_opt.read("sites.csv"), existing="grid.geojson")
    optimum = minimum_spanning_tree(lengths).sum()
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))


def test_an_available_duct_is_used_only_where_it_helps(cli):
    assert cli("exact", *STREET, "--available", DUCT, "--json").json["cost"] == pytest.approx(
        1.134, abs=1e-3
    )
    built = cli("exact", *STREET, "--existing", DUCT, "--source", "A", "--json")
    assert built.json["cost"] == pytest.approx(1.134, abs=1e-3)


def test_available_and_built_lines_share_a_road(cli):
    """Of 1.112 km of road, the first half is available at a tenth, and its first fifth is built."""
    write_lines("duct.geojson", [[(30, 0), (30.005, 0)]])
    write_lines("built.geojson", [[(30, 0), (30.002, 0)]])
    offer = "--available", "duct.geojson", "--available-price", 0.1
    run = cli(
        "exact", *STREET, *offer, "--existing", "built.geojson", "--json", "--output", "r.json"
    )
    assert run.json["cost"] == pytest.approx(0.02224 + 1.11195 * (0.5 + 0.03), abs=1e-4)
    assert "serve no site" not in run.err
    assert cli("check", STREET[0], "r.json", *STREET[1:], *offer).status == 0
    other = gmst_opt.read(STREET[0], roads=STREET[2], snap=3, available="duct.geojson")
    usual = gmst_opt.read(STREET[0], roads=STREET[2], available="duct.geojson")
    gmst_opt.check(usual, gmst_opt.solve_exact(other))


@pytest.mark.parametrize("price", [0, 0.3, 2])
@pytest.mark.parametrize("seed", range(3))
def test_available_links_equal_enumeration_on_each_route(seed, price):
    clusters, lengths = beside_grid(seed, 5, 4)
    costs, links = lengths[:-1, :-1], [(0, 1), (6, 13), (2, 19), (3, 8), (4, 12)]
    Path("links.csv").write_text("from,to\n" + "".join(f"s{v},s{u}\n" for u, v in links))
    for link in links:
        costs[link] *= min(price, 1)
    optimum = float(case_on(clusters, costs).optimum())
    instance = gmst_opt.read("sites.csv", available="links.csv", available_price=price)
    for route in ROUTES:
        plan = {"routes": plans.routes(route, "cuts"), "searches": False}
        assert plans.solve(instance, plan, warm=False).cost == pytest.approx(optimum)
    result = gmst_opt.solve_exact(instance, certificate="c.gz")
    assert gmst_opt.check(instance, result, certificate="c.gz") == pytest.approx(optimum)


def test_available_links_among_listed_ones():
    Path("sites.csv").write_text("id,cluster\na,1\nb,2\nc,3\n")
    Path("edges.csv").write_text("from,to,cost\na,b,10\nb,c,4\n")
    Path("old.csv").write_text("from,to\nb,a\n")
    Path("new.csv").write_text("from,to\nc,a\n")

    def cost(name, price):
        instance = gmst_opt.read(
            "sites.csv", edges="edges.csv", available=name, available_price=price
        )
        return gmst_opt.solve_exact(instance).cost

    assert [cost("old.csv", 0.5), cost("old.csv", 3), cost("new.csv", 0)] == [9, 14, 4]
    with pytest.raises(gmst_opt.InputError, match="no link between 'a' and 'c'"):
        cost("new.csv", 0.5)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(("price", "cost"), [(0, 200), (0.5, 400 + 100 * 3**0.5), (0.9, 800)])
def test_an_available_line_without_roads_is_joined_at_the_best_points(variant, price, cost):
    """The sites are 800 apart, and 100 from a line that is drawn in two pieces."""
    write_sites([(100, 100), (900, 100), (900, 500)], [0, 1, 1])
    write_lines("line.geojson", [[(0, 0), (600, 0)], [(600, 0), (2000, 0)], [(0, 900), (5, 900)]])
    instance = gmst_opt.read("sites.csv", available="line.geojson", available_price=price)
    result = gmst_opt.solve_exact(instance, variant=variant, certificate="c.gz")
    assert (result.cost, result.skipped) == (pytest.approx(cost), [])
    assert result.status == ("feasible" if price else "optimal")
    bound = gmst_opt.check(instance, result, certificate="c.gz")
    assert bound == pytest.approx(result.lower_bound) == pytest.approx(200)
    assert gmst_opt.solve_heuristic(instance, variant=variant, iterations=30).cost == pytest.approx(
        cost
    )
    assert models.solve(models.build(instance, variant=variant)).cost == pytest.approx(cost)


def test_convert_keeps_a_grid_available_lines_a_source_and_skip_costs():
    beside_grid(1)
    write_lines("line.geojson", [[(0, 500), (1000, 500)]])
    more = {"available": "line.geojson", "available_price": 0.2, "source": "s0", "skip_cost": 300}
    instance = gmst_opt.read("sites.csv", existing="grid.geojson", link_price=3, **more)
    gmst_opt.write(instance, "again.json")
    again, result = gmst_opt.read("again.json"), gmst_opt.solve_exact(instance)
    assert np.array_equal(again.cost_matrix(), instance.cost_matrix())
    assert again.skip_costs == instance.skip_costs == dict.fromkeys(["c0", "c1", "c2", "c3"], 300)
    assert gmst_opt.solve_exact(again).statistics["length"] == result.statistics["length"]
    gmst_opt.check(again, result)
    with pytest.raises(gmst_opt.InputError, match=r"would lose .*the grid.*the skip costs"):
        gmst_opt.write(gmst_opt.read("sites.csv", existing="grid.geojson", skip_cost=1), "a.csv")


@pytest.mark.parametrize("files", [GRID, (*STREET, "--existing", DUCT)], ids=["grid", "roads"])
def test_the_command_convert_keeps_what_is_built(cli, files):
    assert cli("convert", files[0], "whole.json", *files[1:]).status == 0
    cost = cli("exact", *files, "--json").json["cost"]
    assert cli("exact", "whole.json", "--json").json["cost"] == pytest.approx(cost)
    assert cli("exact", *files[:-2], "--json").json["cost"] != pytest.approx(cost)


@pytest.mark.parametrize("grid", ["x", [[]], [[[0, "a"], [1, 1]]], [[[0, 0], [0, 0]]]])
def test_a_result_with_a_broken_grid_is_invalid(grid):
    beside_grid(0)
    instance = gmst_opt.read("sites.csv")
    result = gmst_opt.solve_exact(instance, existing="grid.geojson")
    with pytest.raises(gmst_opt.InvalidTreeError, match="its grid does not fit"):
        gmst_opt.check(instance, replace(result, grid=grid))


@pytest.mark.parametrize(
    ("flags", "values"),
    [
        (["--source", "s0", "--skip-cost"], [1, 1000]),
        (["--available", "links.csv", "--available-price"], [0, 0.5]),
    ],
)
def test_a_comparison_does_not_resume_from_runs_at_other_costs(cli, flags, values):
    write_sites([(0, 0), (30, 40), (60, 80)], range(3))
    Path("links.csv").write_text("from,to\ns0,s1")
    optima = []
    for value in values:
        arguments = "sites.csv", *flags, value, "--json"
        rows = cli(
            "compare", *arguments, "--runs", 1, "--algorithm", "grasp-plus", "--output", "c.json"
        )
        optima.append(cli("exact", *arguments).json["cost"])
        assert {run["cost"] for run in rows.json["instances"][0]["runs"]} == {optima[-1]}
    assert optima[0] != optima[1]
