"""Junctions in files, SteinLib, and sites along roads."""

import csv
import itertools
import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from tests.oracles import DATA, needs_data

STEINER = Path(__file__).parent / "cases" / "steiner.stp"
STAR = "from,to,cost\na,b,5\nb,c,5\na,x,3\nb,x,3\nc,x,3\n"
MATRIX = ",a,b,c,x\na,,5,,3\nb,5,,5,3\nc,,5,,3\nx,3,3,3,\n"


def save(name, text):
    Path(name).write_text(text)
    return name


def roads(*lines):
    shapes = [{"type": "LineString", "coordinates": line} for line in lines]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    return save("roads.geojson", json.dumps({"type": "FeatureCollection", "features": features}))


def sites(points, axes="x,y"):
    rows = [f"s{at},{at},{x},{y}" for at, (x, y) in enumerate(points)]
    return save("sites.csv", "\n".join([f"name,cluster,{axes}", *rows]))


@pytest.mark.parametrize("links", [STAR, MATRIX])
@pytest.mark.parametrize("more", ["", "x,\n"])
def test_junctions_must_be_asked_for(links, more):
    save("sites.csv", "id,cluster\na,1\nb,2\nc,3\n" + more)
    instance = gmst_opt.read("sites.csv", edges=save("links.csv", links), junctions=True)
    result = gmst_opt.solve_exact(instance)
    assert (result.cost, result.vertices) == (9, ["a", "b", "c", "x"])
    with pytest.raises(gmst_opt.InputError):
        gmst_opt.read("sites.csv", edges="links.csv")


def test_an_stp_file_is_solved_stored_and_drawn(cli):
    instance = gmst_opt.read(STEINER)
    result = gmst_opt.solve_exact(instance)
    assert (result.cost, result.vertices) == (9, [1, 2, 3, 4])
    for name in "a.json", "a.stp":
        gmst_opt.write(instance, name)
        assert gmst_opt.solve_exact(gmst_opt.read(name)).edges == result.edges
    gmst_opt.write(instance, "a.csv", edges="b.csv")
    outcome = cli("exact", "a.csv", "--edges", "b.csv", "--junctions", "--json", "--plot", "a.png")
    assert json.loads(outcome.out)["cost"] == 9
    assert Path("a.png").stat().st_size > 1000
    with pytest.raises(gmst_opt.InputError, match="junctions can be written only as"):
        gmst_opt.write(instance, "a.clu", allow_loss=True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("E 1 2 5", "A 1 2 5", "line 5: 'A' is not supported"),
        ("E 1 2 5", "E 1 2", "line 5: expected 'E u v cost'"),
        ("E 1 2 5", "E", "line 5: expected 'E u v cost'"),
        ("E 1 2 5", "E 1 9 5", "line 5: unknown vertex 9"),
        ("E 1 2 5\n", "", "line 4: it states 6 edges, but lists 5"),
        ("T 3", "TF 3 7", "'TF' is not supported"),
        ("T 3\nEND\nEOF", "T 3", "truncated"),
        ("Nodes 4\n", "", "needs one line 'Nodes n'"),
        ("EOF", "SECTION MaximumDegrees\nEND", "'MaximumDegrees' is not supported"),
    ],
)
def test_faults_in_an_stp_file_are_named(old, new, cause):
    with pytest.raises(gmst_opt.InputError, match=cause):
        gmst_opt.read(save("a.stp", STEINER.read_text().replace(old, new)))


def test_a_shared_street_is_paid_once_and_routes_follow_it(cli):
    lines = roads([[0, 0], [50, 0], [50, 40], [100, 40]], [[50, 40], [50, 90]])
    table = sites([(10, 1), (90, 42), (53, 80)])
    outcome = cli("exact", table, "--roads", lines, "--json", "--output", "plan.geojson")
    result = json.loads(outcome.out)
    assert result["cost"] == pytest.approx(166)
    assert result["statistics"]["road_length"] == pytest.approx(160)
    assert result["statistics"]["spur_length"] == pytest.approx(6)
    features = json.loads(Path("plan.geojson").read_text())["features"]
    kinds = [each["properties"].get("kind", "site") for each in features]
    assert sorted(kinds) == ["road"] * 3 + ["site"] * 3 + ["spur"] * 3
    for each in features[3:]:
        length = shapely.geometry.shape(each["geometry"]).length
        assert each["properties"]["cost"] == pytest.approx(length)


@given(
    points=st.lists(st.tuples(st.integers(-5, 45), st.integers(-5, 45)), min_size=1, max_size=8),
    line=st.lists(
        st.tuples(st.integers(0, 40), st.integers(0, 40)), min_size=2, max_size=5, unique=True
    ),
)
def test_spurs_are_shortest_and_roads_keep_their_length(points, line):
    instance, road = gmst_opt.read(sites(points), roads=roads(line)), shapely.LineString(line)
    count = len(points)
    assert instance.edge_costs[:count] == pytest.approx(
        road.distance(shapely.points(points)), abs=1e-4
    )
    # A stretch that the line runs along twice may count once.
    length = instance.edge_costs[count:].sum()
    assert shapely.unary_union(road).length * (1 - 1e-6) <= length <= road.length * (1 + 1e-6)


@pytest.mark.parametrize(("west", "north"), [(10, 60), (179.995, -17), (0, 0)])
def test_lengths_on_the_globe(west, north):
    def place(east, up):
        return [(west + east + 180) % 360 - 180, north + up]

    lines = roads([place(0, 0), place(0.01, 0)], [place(0.01, 4e-7), place(0.01, 0.01)])
    table = sites([place(0.002, 0.001), place(0.011, 0.005)], "lon,lat")
    result = gmst_opt.solve_exact(gmst_opt.read(table, roads=lines))
    across = math.cos(math.radians(north))
    assert result.cost == pytest.approx(111.195 * (0.006 + 0.009 * across), rel=1e-3)


def test_far_and_cut_off_sites_are_named(caplog):
    lines = roads([[0, 0], [100, 0]], [[50, -9], [50, 9]])  # they cross, but share no point
    instance = gmst_opt.read(sites([(0, 1), (90, 30), (51, 9)]), roads=lines)
    assert "1 of 3 sites lie over 5 from any road (up to 30): 's1'" in caplog.text
    assert "cut off from the rest: 's2'" in caplog.text
    assert gmst_opt.solve_exact(instance).status == "infeasible"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2", "roads must be GeoJSON"),
        ('{"type": "FeatureCollection", "features": []}', "holds no lines"),
        ('{"features": [{"geometry": {"type": "LineString"}}]}', "feature 1: its geometry"),
        (
            '{"features": [{"geometry": {"type": "LineString", "coordinates": [[0,0], [9,99]]}}]}',
            "latitude 99",
        ),
    ],
)
def test_faults_in_roads_are_named(text, cause):
    with pytest.raises(gmst_opt.InputError, match=cause):
        gmst_opt.read(sites([(0, 0)], "lon,lat"), roads=save("roads.json", text))


def test_a_missing_file_of_roads_is_not_blamed_on_the_sites():
    with pytest.raises(gmst_opt.InputError, match=r"^nothing\.geojson: no such file"):
        gmst_opt.read("sample-village", roads="nothing.geojson")


def test_the_sample_in_every_output_and_from_a_projected_geopackage(cli):
    import geopandas

    from gmst_opt.io.catalogue import locate

    instance = gmst_opt.read("sample-village", roads="sample-roads.geojson")
    result = gmst_opt.solve_exact(instance, certificate="proof.gz")
    gmst_opt.write(instance, "stored.json")
    stored = gmst_opt.read("stored.json")
    assert gmst_opt.check(stored, result, certificate="proof.gz") == result.cost
    for suffix in "csv", "xlsx", "gpkg", "graphml":
        result.save(f"plan.{suffix}", stored)
    links = list(csv.DictReader(Path("plan.csv").read_text("utf-8-sig").splitlines()))
    assert sum(float(link["cost"]) for link in links) == pytest.approx(result.cost)
    assert {link["unit"] for link in links} == {"km"}
    assert nx.is_tree(nx.Graph((link["from"], link["to"]) for link in links))
    geopandas.read_file(locate("sample-roads.geojson")).to_crs(3763).to_file("roads.gpkg")
    again = gmst_opt.solve_exact(gmst_opt.read("sample-village", roads="roads.gpkg"))
    assert again.cost == pytest.approx(result.cost, rel=1e-6)
    assert "do not apply along roads" in cli("exact", "stored.json", "--max-link", "1").err


@needs_data
def test_two_sites_in_an_osmnx_file_are_joined_by_its_shortest_path():
    path = DATA / "roads" / "streets.graphml.gz"
    graph = nx.read_graphml(path).to_undirected()
    for *_, attributes in graph.edges(data=True):
        attributes["length"] = float(attributes["length"])
    for ends in itertools.pairwise(np.random.default_rng(0).choice(list(graph), 3)):
        table = sites([(graph.nodes[end]["x"], graph.nodes[end]["y"]) for end in ends], "lon,lat")
        metres = nx.shortest_path_length(graph, *ends, weight="length")
        result = gmst_opt.solve_exact(gmst_opt.read(table, roads=path))
        assert result.cost == pytest.approx(metres / 1000, rel=1e-5)
