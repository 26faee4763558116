"""Roads as planners have them: what is mended, what is doubted, and what results record."""

import gzip
import itertools
import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.core import limits
from tests.io.test_streets import roads, sites
from tests.oracles import DATA, needs_data

CASES = Path(__file__).parent / "cases" / "roads"
STORED = Path(__file__).parents[1] / "stored"
UTM = ["--crs", "EPSG:32632"]


def files(case, name=None):
    folder = CASES / case
    table = next(path for path in folder.glob("sites.*") if path.suffix in ENDS)
    lines = (path for path in sorted(folder.glob(name or "[rm]*")) if path.suffix in ENDS)
    return table, "--roads", next(lines)


ENDS = (".csv", ".shp", ".geojson", ".zip", ".gpkg", ".kml", ".osm", ".pbf")


def on_earth(*points):
    """From metres."""
    return [[9 + x / 111_195.08, y / 111_195.08] for x, y in points]


def town(places, *lines, **reading):
    table = sites(on_earth(*places), "lon,lat")
    return gmst_opt.read(table, roads=roads(*(on_earth(*line) for line in lines)), **reading)


def metres(instance, **arguments):
    result = gmst_opt.solve_exact(instance, **arguments)
    return result.cost and 1000 * result.cost


@pytest.mark.parametrize(
    ("case", "flags", "cost", "note"),
    [
        ("tee-silent-detour", [], 0.220, "mended: 1 line(s)"),
        ("tee-infeasible", [], 0.220, "mended: 1 line(s)"),
        ("near-miss", [], 0.220, "mended: 1 dead end(s)"),
        ("plane-1mm-gap", [], 220, "mended: 1 dead end(s)"),
        ("island", [], 0.220, "1 site(s) led past an isolated stub"),
        ("roundabout-polygon", [], 0.2483, ""),
        ("zip-folder", [], 0.220, ""),
        ("two-line-layers", ["--roads-layer", "roads"], 0.220, ""),
        ("two-line-layers", [], 0.220, ""),
        ("kml-roads", [], 0.220, ""),
        ("osm-roads/*.osm", [], 0.220, ""),
        ("osm-roads/*.pbf", [], 0.220, ""),
        ("polygon-sites", [], 0.220, ""),
        ("no-cluster", ["--all-sites"], 0.220, ""),
        ("id-all-zero", ["--all-sites"], 0.220, ""),
        ("existing-lines", ["--existing", CASES / "existing-lines/built.geojson"], 0.120, ""),
        ("no-prj-degrees", ["--crs", "EPSG:4326"], 0.220, ""),
        ("no-prj-roads-utm", UTM, 0.220, ""),
        ("no-prj-sites-utm", UTM, 0.220, ""),
        ("output-crs", [], 220, ""),
        ("output-crs", UTM, 0.220, ""),
    ],
)
def test_each_case_has_its_length_and_its_result_passes(cli, case, flags, cost, note):
    given = [*files(*case.split("/")), *flags]
    outcome = cli("exact", *given, "--json", "--output", "a.json")
    assert outcome.json["status"] == "optimal"
    assert outcome.json["cost"] == pytest.approx(cost, rel=3e-3)
    assert note in outcome.err if note else outcome.err == ""
    reading = given[:3] if "--existing" in flags else given
    assert cli("check", reading[0], "a.json", *reading[1:]).status == 0


@pytest.mark.parametrize(
    ("case", "flags", "words"),
    [
        ("no-cluster", [], ["--all-sites"]),
        ("no-prj-degrees", [], ["sites.shp", "--crs EPSG:4326"]),
        ("no-prj-roads-utm", [], ["roads.shp: ", ".prj", "--crs"]),
        ("no-prj-sites-utm", [], ["sites.shp: ", ".prj", "--crs"]),
        ("two-line-layers", ["--roads-layer", "paths"], ["'roads', 'waterways'", "--roads-layer"]),
        ("island", ["--crs", "EPSG:1"], ["--crs 'EPSG:1'"]),
        ("island", ["--snap", "-1"], ["snap distance"]),
        ("island", ["--snap", "far"], ["neither a number of metres nor none"]),
    ],
)
def test_what_cannot_be_read_is_named(cli, case, flags, words):
    outcome = cli("exact", *files(case), *flags)
    assert outcome.status == 2
    assert all(word in outcome.err for word in words), outcome.err


@pytest.mark.parametrize("name", ["tree.gpkg", "tree.geojson"])
def test_saved_files_keep_a_planes_system(cli, name):
    cli("exact", *files("output-crs"), "--output", name)
    saved = gpd.read_file(name, layer="links" if "gpkg" in name else None)
    assert (saved.crs, saved.length.sum()) == ("EPSG:32632", pytest.approx(220))


def test_a_geopackage_is_saved_in_the_projection_of_the_sites(cli):
    table, *others = files("no-prj-roads-utm")
    cli("convert", table, "a.json", *others, *UTM)
    cli("exact", "a.json", "--output", "tree.gpkg")
    saved, given = gpd.read_file("tree.gpkg", layer="sites"), gpd.read_file(table)
    assert saved.crs == given.crs
    assert saved.distance(given).max() < 1e-3


def test_lines_that_only_cross_stay_apart_even_at_a_point_of_one(caplog):
    ends, street = [(0, 0), (50, 50)], [(0, 0), (100, 0)]
    for bridge in [(50, -50), (50, 50)], [(50, -50), (50, 0), (50, 50)]:
        assert metres(town(ends, street, bridge)) is None
        assert "--join-crossings" in caplog.text
        assert metres(town(ends, street, bridge, join_crossings=True)) == pytest.approx(100)
    assert metres(town(ends, street, [(20, 50), (50, 0), (50, 50)])) == pytest.approx(100)


def test_a_street_that_is_cut_where_it_crosses_is_doubted(caplog):
    lines = [(0, 0), (100, 0)], [(50, -50), (50, 0)], [(50, 0), (50, 50)]
    assert metres(town([(0, 0), (50, 50)], *lines)) is None
    assert "doubtful: 1 crossing(s)" in caplog.text


def test_a_drawing_without_junctions_is_doubted(caplog):
    lines = [[(-9, at), (209, at)] for at in (0, 100, 200)]
    lines += [[point[::-1] for point in line] for line in lines]
    town([(0, 0), (200, 200)], *lines)
    assert "9 crossing(s) without a shared point" in caplog.text
    assert metres(town([(0, 0), (200, 200)], *lines, join_crossings=True)) == pytest.approx(400)


def test_a_gap_beyond_the_snap_is_doubted_and_shown(cli, caplog):
    ring = [(0, 0), (500, 0), (500, 100), (50, 100), (50, 4)]
    given = (
        [(0, 0), (50, 100)],
        ring,
        [(200, 100), (200, 150), (200, 199)],
        [(150, 199.5), (250, 199.5)],
    )
    instance = town(*given)
    (warning,) = caplog.messages
    assert "mended: 1 line(s)" in warning
    assert "doubtful: 1 dead end(s)" in warning
    result = gmst_opt.solve_exact(instance)
    assert result.cost == pytest.approx(1.05)
    assert metres(town(*given, snap=5)) == pytest.approx(150)
    for name, layer in ("a.gpkg", "mending"), ("a.geojson", None):
        result.save(name, instance)
        doubtful = gpd.read_file(name, layer=layer).query("kind == 'doubtful'")
        assert doubtful.gap.tolist() == pytest.approx([4])
        assert np.allclose(doubtful.get_coordinates(), on_earth((50, 4)), rtol=0, atol=1e-9)
    for name in "a.svg", "a.html":
        gmst_opt.plot(instance, result, output=name)
        assert "doubtful roads" in Path(name).read_text()


def test_the_snap_is_in_metres_on_a_plane_in_feet():
    lines = [shapely.LineString(each) for each in ([(0, 0), (300, 0)], [(150, 3), (150, 300)])]
    gpd.GeoSeries(lines, crs="EPSG:2263").to_file("feet.gpkg")
    table = sites([(0, 0), (150, 300)])
    assert gmst_opt.solve_exact(gmst_opt.read(table, roads="feet.gpkg")).cost == pytest.approx(450)
    assert gmst_opt.solve_exact(gmst_opt.read(table, roads="feet.gpkg", snap=0.9)).cost is None


def test_a_site_leaves_a_stub_but_not_a_town_of_its_own():
    street, stub = [(0, 0), (1000, 0)], [(500, 90), (520, 90)]
    assert metres(town([(0, 0), (500, 100)], street, stub)) == pytest.approx(600)
    assert metres(town([(0, 0), (500, 100)], street, stub, snap="none")) is None
    assert metres(town([(500, 90), (520, 90)], street, stub)) == pytest.approx(20)
    assert metres(town([(0, 0), (500, 100)], street, [(100, 90), (900, 90)])) is None
    assert metres(town([(0, 0), (500, 900)], street, [(500, 890), (520, 890)])) is None


@given(rng=st.randoms(use_true_random=True))
def test_the_optimum_survives_any_way_of_drawing_the_streets(rng):
    grid = nx.grid_2d_graph(4, 4)
    nx.set_edge_attributes(grid, {edge: rng.random() for edge in grid.edges}, "weight")
    plan = nx.minimum_spanning_tree(grid)
    plan.add_edges_from(rng.sample(sorted(grid.edges), 5))
    corners = rng.sample(sorted(plan), 3)
    ways = [nx.shortest_path_length(plan, corner) for corner in corners]
    optimum = 100 * min(sum(way[fork] for way in ways) for fork in plan)

    lines = [[(100 * x, 100 * y) for x, y in edge] for edge in plan.edges]
    for _ in range(25):  # merge; a straight line loses the point at which others end on it
        first, second = (line[:: rng.choice([1, -1])] for line in rng.sample(lines, 2))
        if first[-1] == second[0]:
            lines = [each for each in lines if {*each} not in ({*first}, {*second})]
            lines.append(first + second[1:])
    ends = [line[at] for line in lines for at in (0, -1)]
    passes = [point for line in lines for point in line[1:-1]]
    for line in lines:
        for before, point, after in list(zip(line, line[1:], line[2:], strict=False)):
            is_straight = before[0] == after[0] or before[1] == after[1]
            if is_straight and ends.count(point) == 1 and passes.count(point) == 1:
                line.remove(point)
    lines += [list(line) for line in rng.sample(lines, 3)]
    for line in rng.sample(lines, 4):
        at, share = rng.randrange(1, len(line)), rng.choice([0.15, 0.3, 0.45])
        cut = tuple(a + share * (b - a) for a, b in zip(line[at - 1], line[at], strict=True))
        lines.append([cut, *line[at:]])
        line[at:] = [cut]
    for line, at in itertools.product(lines, (0, -1)):
        if rng.random() < 0.7:
            line[at] = tuple(value + rng.uniform(-0.3, 0.3) for value in line[at])
    lines = [line[:: rng.choice([1, -1])] for line in rng.sample(lines, len(lines))]
    instance = town([(100 * x, 100 * y) for x, y in corners], *lines)
    assert metres(instance) == pytest.approx(optimum, abs=2 + optimum / 100)


def test_a_result_from_before_roads_were_mended_passes_and_serves_as_a_start(cli):
    table, _, lines = given = files("tee-silent-detour")
    saved = STORED / "result-on-roads-1.json"
    proof = STORED / "certificate-on-roads-1.cert.gz"
    outcome = cli("check", table, saved, *given[1:], "--certificate", proof)
    assert (outcome.status, outcome.err) == (0, "")
    assert "--snap none" in outcome.out
    assert cli("plot", table, saved, *given[1:], "--output", "a.png").status == 0
    instance, old = gmst_opt.read(table, roads=lines), gmst_opt.Result.load(saved)
    gmst_opt.check(instance, old)
    old.save("a.csv", instance)
    assert old.to_networkx(instance).size("weight") == pytest.approx(1.42, rel=1e-3)
    assert metres(instance, start=old) == pytest.approx(220, rel=1e-3)
    unmended = gmst_opt.solve_exact(gmst_opt.read(table, roads=lines, snap="none"))
    assert (unmended.cost, unmended.edges) == (old.cost, old.edges)


def test_a_result_is_checked_under_its_own_mending_unless_another_is_asked_for():
    given = [(0, 0), (50, 100)], [(0, 0), (100, 0)], [(50, 4), (50, 100)]
    result = gmst_opt.solve_exact(town(*given, snap=5))
    assert result.mending.items() >= {"snap": 5, "counts": {"gap": 1}}.items()
    gmst_opt.check(town(*given), result)
    with pytest.raises(gmst_opt.InvalidTreeError, match="--snap 5, not --snap 2"):
        gmst_opt.check(town(*given, snap=2), result)
    for mending in {"snap": 1}, {"snap": "x"}, {"snap": 5, "cuts": [1]}:
        with pytest.raises(gmst_opt.InvalidTreeError):
            gmst_opt.check(town(*given), replace(result, mending=mending))


def test_built_lines_may_end_within_a_road_and_form_a_ring():
    block = [(100, 0), (100, 100), (200, 100), (200, 0), (100, 0)]
    given = [(0, 0), (300, 0)], [(0, 0), (100, 0)], block, [(200, 0), (300, 0)]
    built = [[(30, 0.5), (100, 0)], block, [(0, 300), (100, 300)]]
    shutil.move(roads(*(on_earth(*line) for line in built)), "built.geojson")
    instance = town(*given)
    result = gmst_opt.solve_exact(instance, existing="built.geojson", certificate="proof.gz")
    assert result.cost == pytest.approx(0.130)
    result.save("a.json")
    assert gmst_opt.check(instance, gmst_opt.Result.load("a.json"), certificate="proof.gz")
    gmst_opt.write(town(*given, existing="built.geojson"), "stored.json")
    assert gmst_opt.solve_heuristic(gmst_opt.read("stored.json")).cost == pytest.approx(0.130)
    apart = gmst_opt.solve_exact(instance, existing=roads(on_earth(*built[2])))
    assert apart.status == "infeasible"  # its only supply meets no road


@pytest.mark.parametrize("case", ["kml-roads/*.kml", "osm-roads/*.osm"])
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_xml_roads_in_other_encodings(case, encoding):
    table, _, lines = files(*case.split("/"))
    Path("a.xml").write_bytes(f"{lines.read_text()}<!-- é -->".encode(encoding))
    assert metres(gmst_opt.read(table, roads="a.xml")) == pytest.approx(220, rel=1e-3)


def test_buildings_among_highways_are_no_roads():
    ring = shapely.Polygon(on_earth((0, 0), (100, 100), (0, 30)))
    street = shapely.LineString(on_earth((0, 0), (100, 0), (100, 100)))
    gpd.GeoDataFrame({"highway": [None, "path"]}, geometry=[ring, street], crs=4326).to_file(
        "a.gpkg"
    )
    table = sites(on_earth((0, 0), (100, 100)), "lon,lat")
    assert metres(gmst_opt.read(table, roads="a.gpkg")) == pytest.approx(200)


@pytest.mark.parametrize("limit", ["VERTICES", "ROAD_POINTS"])
def test_too_many_points_are_blamed_on_the_roads(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(gmst_opt.InputError, match=r"^roads\.geojson: .*limit of 20"):
        town([(0, 0)], [(at, math.sin(at)) for at in range(30)])


@needs_data
@pytest.mark.parametrize(
    ("table", "lines", "km"),
    [
        ("soho/SohoWater.shp", "soho/Soho_Network.shp", 2.409),
        ("cea/zone.shp", "cea/streets.shp", 2.067),
        ("osm/sites.csv", "osm/test.osm.pbf", 3.343),
    ],
)
def test_real_files_give_the_lengths_of_a_separate_program(table, lines, km):
    instance = gmst_opt.read(DATA / "gis" / table, roads=DATA / "gis" / lines, all_sites=True)
    assert gmst_opt.solve_exact(instance).cost == pytest.approx(km, rel=0.01)


@needs_data
@pytest.mark.slow
def test_every_site_of_ankara_is_joined(caplog):
    archive = DATA / "gis" / "ankara" / "ankara.osm.shp.zip"
    instance = gmst_opt.read(archive, sheet="points", roads=archive, all_sites=True)
    assert "site(s) led past an isolated stub" in caplog.text
    assert instance.num_clusters == 1130
    assert nx.node_connected_component(nx.Graph(instance.edges.tolist()), 0) >= set(range(1130))


@needs_data
@pytest.mark.slow
def test_toronto_keeps_the_length_of_its_roads():
    folder = DATA / "gis" / "toronto"
    instance = gmst_opt.read(folder / "facilities.csv", roads=folder / "roads.geojson.gz")
    features = json.loads(gzip.decompress((folder / "roads.geojson.gz").read_bytes()))["features"]
    lines = shapely.linestrings([each["geometry"]["coordinates"] for each in features])
    km = gpd.GeoSeries(lines, crs=4326).to_crs(32617).length.sum() / 1000
    is_road = (instance.cluster_of[instance.edges] < 0).all(axis=1)
    assert instance.edge_costs[is_road].sum() == pytest.approx(km, rel=0.005)
