"""Inputs on which a proof was once wrong, accepted wrongly, or without end."""

import itertools
import json
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

import gmst_opt

CASES = Path(__file__).parent / "cases"


def lines(name, *paths):
    geometries = [{"type": "LineString", "coordinates": path} for path in paths]
    Path(name).write_text(json.dumps({"type": "GeometryCollection", "geometries": geometries}))
    return name


@pytest.mark.parametrize("end", [[8.009, 47.001], [8.01, 47.0]])
@pytest.mark.parametrize("constraints", [None, {}])
def test_check_holds_a_result_to_the_built_lines_of_the_instance(end, constraints):
    a, b, c = [8.0, 47.0], [8.01, 47.0], [8.005, 47.005]
    roads = lines("roads.geojson", [a, b], [a, c, b])
    Path("sites.csv").write_text("name,district,lon,lat\nA,west,8.0,47.0\nB,east,8.01,47.0\n")
    built = gmst_opt.read("sites.csv", roads=roads, existing=lines("built.geojson", [a, c, end]))
    other = gmst_opt.solve_exact(gmst_opt.read("sites.csv", roads=roads), certificate="other.gz")
    with pytest.raises(gmst_opt.InvalidTreeError, match="differ from the grid or the built lines"):
        gmst_opt.check(built, other, certificate="other.gz", constraints=constraints)
    own = gmst_opt.solve_exact(built, certificate="own.gz")
    assert gmst_opt.check(built, own, certificate="own.gz", constraints=constraints) == own.cost


def chain(u, v, links, cost):
    path = [u, *(f"{u}{v}{at}" for at in range(links - 1)), v]
    return [(a, b, cost) for a, b in itertools.pairwise(path)]


def test_merged_chains_keep_the_tolerance_of_the_original_tree():
    """The star around X is cheaper by 1.5, and the tolerance is 0.0016."""
    edges = chain("A", "D", 1, 1e9 + 0.25)
    for hub, extra in ("X", 0.05), ("Y", 0.15):
        for site, links in ("A", 4), ("B", 5), ("C", 6):
            edges += chain(site, hub, links, 1e9 + extra)
    instance = gmst_opt.Instance.from_edges(edges, {site: site for site in "ABCD"}, junctions=True)
    start = replace(gmst_opt.solve_exact(instance, forbid=["X"]), constraints={})
    result = gmst_opt.solve_exact(instance, start=start)
    assert (result.status, result.cost) == ("optimal", pytest.approx(16_000_000_001, abs=0.002))


@pytest.mark.parametrize("cheaper", "xy")
def test_vast_whole_costs_are_not_merged_in_double_precision(cheaper):
    edges = []
    for road in "xy":
        path = ["A", *(f"{road}{at}" for at in range(51)), "B"]
        edges += [
            (u, v, 2**52 - (u == "A" and road == cheaper)) for u, v in itertools.pairwise(path)
        ]
    result = gmst_opt.solve_exact(
        gmst_opt.Instance.from_edges(edges, {"A": 0, "B": 1}, junctions=True)
    )
    assert (result.status, result.cost) == ("optimal", 52 * 2**52 - 1)


def test_free_roads_are_proved_and_used_sparingly():
    prices = CASES / "zero-price.csv"
    village = gmst_opt.read("sample-village", roads="sample-roads.geojson", road_prices=prices)
    result = gmst_opt.solve_exact(village, time_limit=60)
    gmst_opt.check(village, result)
    assert result.status == "optimal"
    # At a tiny price, the optimum is the shortest of these trees.
    Path("tiny.csv").write_text("highway,price\nresidential,1e-6\n")
    tiny = gmst_opt.read("sample-village", roads="sample-roads.geojson", road_prices="tiny.csv")
    shortest = gmst_opt.solve_exact(tiny).statistics["length"]
    assert shortest <= result.statistics["length"] <= 1.07 * shortest
    degree = Counter(itertools.chain(*result.edges))
    assert sum(links == 1 for links in degree.values()) <= village.num_clusters


def test_a_tiny_price_only_scales_the_optimum():
    plain, tiny = (
        gmst_opt.solve_exact(
            gmst_opt.read("sample-village", roads="sample-roads.geojson", link_price=price),
            time_limit=60,
        )
        for price in (1, 1e-300)
    )
    assert tiny.status == "optimal"
    assert math.isclose(tiny.cost, 1e-300 * plain.cost, rel_tol=1e-9)


def test_real_costs_that_tie_on_a_grid_of_streets_are_proved():
    corners = list(itertools.product(range(30), repeat=2))
    edges = [
        ((x, y), to, 0.1) for x, y in corners for to in ((x + 1, y), (x, y + 1)) if max(to) < 30
    ]
    sites = {(0, 0): 0, (20, 10): 1, (5, 25): 2}
    result = gmst_opt.solve_exact(
        gmst_opt.Instance.from_edges(edges, sites, junctions=True), time_limit=60
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(0.1 * (20 + 25)))


@pytest.mark.slow
def test_prices_that_made_the_laplacian_singular():
    folder = CASES / "singular"
    instance = gmst_opt.read(
        folder / "sites.csv", roads=folder / "roads.geojson", road_prices=folder / "prices.csv"
    )
    result = gmst_opt.solve_exact(instance, certificate="proof.gz")
    assert gmst_opt.check(instance, result, certificate="proof.gz") == pytest.approx(
        108_867.3, abs=0.05
    )


def test_sites_at_one_place_cost_nothing():
    instance = gmst_opt.read(CASES / "same-place.csv")
    result = gmst_opt.solve_exact(instance, certificate="proof.gz")
    assert (result.status, result.cost, result.lower_bound) == ("optimal", 0, 0)
    assert gmst_opt.check(instance, result, certificate="proof.gz") == 0


@pytest.mark.long
@pytest.mark.slow
def test_a_search_under_a_degree_does_not_end_with_its_first_tree():
    instance = gmst_opt.generate("euclidean", vertices=50_000, clusters=10_000)
    costs = set()
    result = gmst_opt.solve_heuristic(
        instance,
        max_degree=2,
        time_limit=120,
        callback=lambda moment: costs.add(moment.cost) or len(costs - {None}) > 3,
    )
    gmst_opt.check(instance, result)
    assert result.stopped_by == "callback"
