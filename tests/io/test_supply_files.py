"""Grids, plants and built lines as people save them."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

import gmst_opt
from tests.io.test_lines import write_lines, write_sites

CASES = Path(__file__).parent / "cases" / "supply"
GRID = CASES / "grid"


def solved(folder, sites="sites.csv", **reading):
    for key in reading.keys() & {"existing", "roads", "available"}:
        reading[key] = CASES / folder / reading[key]
    instance = gmst_opt.read(CASES / folder / sites, all_sites=True, **reading)
    result = gmst_opt.solve_exact(instance)
    assert result.status == "optimal"
    gmst_opt.check(instance, result)
    return instance, result


@pytest.mark.parametrize(
    "name",
    [
        "power.osm",
        "power-and-roads.osm",
        "with-track.geojson",
        "construction.geojson",
        "planned.geojson",
        "outline.geojson",
        "with-roads.gpkg",
        "wkt.csv",
    ],
)
def test_only_the_built_lines_of_a_grid_are_live(cli, name):
    found = cli(
        "exact", GRID / "sites.csv", "--all-sites", "--existing", GRID / name, "--json"
    ).json
    assert (found["status"], found["cost"]) == ("optimal", pytest.approx(37.9643, abs=1e-4))
    notes = [note for note in found["statistics"]["input_notes"] if note.startswith(name)]
    assert ("left out" in notes[0]) == (name not in ("power.osm", "with-roads.gpkg", "wkt.csv"))


@pytest.mark.parametrize("flag", ["--existing", "--source"])
def test_layers_are_chosen_and_all_files_count(cli, flag):
    command = "exact", GRID / "sites.csv", "--all-sites", "--json"
    layers = flag, GRID / "two-layers.gpkg"
    assert f"{flag}-layer" in cli(*command, *layers).err
    assert cli(*command, *layers, f"{flag}-layer", "hv_lines").json["cost"] == pytest.approx(
        37.9643, abs=1e-4
    )
    both = cli(*command, flag, GRID / "mv.geojson", flag, GRID / "hv.geojson")
    assert both.json["cost"] == pytest.approx(12.2315, abs=1e-4)


def test_an_unknown_status_names_the_flag_that_settles_it(cli):
    write_sites([(0, 100)], [0])
    lines = [shapely.LineString([(-50, y), (50, y)]) for y in (0, 90)]
    Path("grid.geojson").write_text(
        gpd.GeoDataFrame({"status": ["A", "B"]}, geometry=lines).to_json()
    )
    command = "exact", "sites.csv", "--existing", "grid.geojson"
    assert "--existing-where" in cli(*command).err
    assert cli(*command, "--existing-where", "status=A", "--json").json["cost"] == 100
    both = "--existing-where", "status=A", "--existing-where", "status=B"
    assert cli(*command, *both, "--json").json["cost"] == 10


def test_each_source_supplies_its_own_part():
    instance, result = solved("two-sources", source=["West", "East"])
    assert result.cost == 2000
    tables = result.to_dataframes(instance)
    assert sorted(tables["links"].supplied_by) == ["East", "West"]
    for name in "sites", "served":
        assert sorted(tables[name].supplied_by) == ["East", "East", "West", "West"]


def test_points_of_a_file_supply(cli):
    write_sites([(0, 100), (1000, 100)], [0, 1])
    points = gpd.GeoDataFrame(
        {"name": ["North", "South"]}, geometry=shapely.points([(0, 0), (1000, 130)])
    )
    Path("plants.geojson").write_text(points.to_json())
    flags = "sites.csv", "--source", "plants.geojson"
    found = cli("exact", *flags, "--output", "r.json", "--json").json
    assert (found["cost"], sorted(found["edges"])) == (130, [["s0", "North"], ["s1", "South"]])
    assert cli("check", *flags, "r.json").status == 0
    assert cli("convert", *flags, "a.json").status == 0
    assert cli("exact", "a.json", "--json").json["cost"] == 130


@pytest.mark.parametrize(("roads", "cost"), [({}, 44_534), ({"roads": "road.geojson"}, 46_702)])
def test_each_village_joins_its_own_feeder(roads, cost):
    instance, result = solved("feeders", link_price=10000, existing="feeders.geojson", **roads)
    assert result.cost == pytest.approx(cost, abs=0.5)
    assert list(result.to_dataframes(instance)["sites"].supplied_by) == ["grid 1", "grid 2"]
    result.save("plan.gpkg", instance)
    result.save("plan.geojson", instance)
    assert len(gpd.read_file("plan.gpkg", layer="existing")) == 2
    feeders = gpd.read_file(CASES / "feeders/feeders.geojson").geometry
    assert all(gpd.read_file("plan.geojson").covers(feeder).any() for feeder in feeders)


def test_a_road_joins_the_line_that_it_crosses():
    """From 30.05 to 30.43 degrees along the equator, and two spurs of 0.001."""
    _, result = solved("feeders", existing="crossing.geojson", roads="road.geojson")
    assert result.cost == pytest.approx(0.382 * 111.195, abs=1e-3)


PIPES = {"source": "Plant", "roads": "streets.geojson", "existing": "pipes.geojson"}


@pytest.mark.parametrize(
    ("folder", "cost"), [("built-spurs-charged", 0.42), ("built-off-road", 0.48)]
)
def test_built_pipes_are_free_wherever_they_lie(folder, cost):
    assert solved(folder, "houses.geojson", **PIPES)[1].cost == pytest.approx(cost, rel=0.003)


def test_a_house_that_is_connected_is_never_left_out():
    instance, result = solved("built-spurs-charged", "houses.geojson", skip_cost=0, **PIPES)
    assert result.cost == 0
    assert len(result.skipped) < len(instance.clusters) - 1


def test_supply_takes_the_short_way_round_a_ring():
    instance, result = solved("built-ring-long-way", "houses.geojson", **PIPES)
    ways = result.to_dataframes(instance)["sites"].set_index("name").from_source
    assert (ways["B"], ways["C"]) == pytest.approx((0.83, 1.23), rel=0.003)


@pytest.mark.parametrize("name", ["two.geojson", "two-plus-30-far.geojson"])
def test_far_lines_change_nothing(name):
    assert solved("far-lines", available=name)[1].cost == pytest.approx(0.111, abs=1e-3)


@pytest.mark.parametrize(
    ("sites", "ducts", "cost"),
    [
        ([(0, 0), (0, 1000)], [[(0, 0), (10000, 0)], [(0, 1000), (5000, 5), (10000, 1000)]], 5),
        ([(0, 0), (0, 1000)], [[(0, 0), (10000, 1000)], [(0, 1000), (10000, 0)]], 0),
    ],
)
def test_free_lines_join_where_they_cross_or_pass(sites, ducts, cost):
    write_sites(sites, [0, 1])
    write_lines("ducts.geojson", ducts)
    result = gmst_opt.solve_exact(
        gmst_opt.read("sites.csv", available="ducts.geojson"), max_link=100
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))


def test_a_tree_does_not_wander_along_free_roads_beside_a_built_line():
    draw = np.random.default_rng(0)
    corners = 1000 + 100 * (
        np.indices((9, 9)).transpose(1, 2, 0) + draw.uniform(-0.2, 0.2, (9, 9, 2))
    )
    write_lines("roads.geojson", [*corners, *corners.transpose(1, 0, 2)])
    write_lines("built.geojson", [corners[0, :2]])
    write_sites(draw.uniform(1000, 1800, (8, 2)), range(8))
    files = {"roads": "roads.geojson", "available": "roads.geojson", "existing": "built.geojson"}
    free, cheap = (
        gmst_opt.solve_exact(gmst_opt.read("sites.csv", available_price=price, **files))
        for price in (0, 1e-4)
    )
    assert free.statistics["road_length"] < 1.05 * cheap.statistics["road_length"]


@pytest.mark.parametrize(
    ("ring", "line"),
    [
        ("Braga,Porto\nPorto,Viseu\nViseu,Braga", "Braga,Porto\nPorto,Viseu"),
        ("Braga,Guimarães\nGuimarães,Porto\nPorto,Braga", "Braga,Guimarães\nGuimarães,Porto"),
    ],
)
def test_a_table_may_hold_a_ring_and_pass_two_towns_of_a_district(cli, ring, line):
    costs = []
    for links in ring, line:
        Path("built.csv").write_text(f"from,to\n{links}\n")
        flags = "--existing", "built.csv", "--output", "r.json", "--certificate", "c.gz"
        costs.append(cli("exact", "sample-towns", *flags, "--json").json["cost"])
        assert (
            "proven optimal" in cli("check", "sample-towns", "r.json", "--certificate", "c.gz").out
        )
    assert costs[0] == costs[1]


def test_the_answer_names_the_district_whose_hub_is_the_source(cli):
    assert "Estremadura (source)" in cli("exact", "sample-towns", "--source", "Lisboa").out
