"""Files that were once misread in silence, and what is said about how each was understood."""

import bz2
import json
import lzma
import math
import shutil
import zipfile
from pathlib import Path

import geopandas as gpd
import openpyxl
import osmium
import pyproj
import pytest
import shapely

import gmst_opt
from gmst_opt import models
from tests.oracles import DATA, needs_data

CASES = Path(__file__).parent / "cases" / "reading"
TABLES = Path(__file__).parent / "cases" / "tables"
STORED = Path(__file__).parents[1] / "stored"
VILLAGE = "sample-village", "--roads", "sample-roads.geojson", "--link-price", 25
ROUND, ACROSS = 2.9385, 0.7147


def on_roads(name):
    return (CASES / name).parent / "sites.csv", "--roads", CASES / name


def solved(cli, *arguments):
    """The cost, and the warnings, which --quiet must not hide."""
    outcome = cli("exact", *arguments, "--json", "--quiet")
    assert outcome.status == 0, outcome.err
    assert outcome.json["status"] == "optimal"
    return outcome.json["cost"], outcome.err


def about(value):
    return pytest.approx(value, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "cost", "warning"),
    [
        *((f"osm-not-roads/{path.name}", ROUND, "") for path in CASES.glob("osm-not-roads/*.osm")),
        ("osm-export-rivers/map.geojson", ROUND, "left out 1 line without a highway"),
        ("osm-export-rivers/map.gpkg", ROUND, "left out 1 line without a highway"),
        ("osm-overpass-order/turbo-default.osm", ROUND, ""),
        ("osm-overpass-order/with-relation.osm", ROUND, ""),
        ("overpass-geom/roads.osm", 1.220, ""),
        ("osm-truncated/timeout.osm", ROUND, 'Query timed out in "print" at line 4'),
        *(
            (f"osm-closed-way/{path.name}", 0.7233, "")
            for path in CASES.glob("osm-closed-way/*.osm")
        ),
        ("osm-tunnel-spur/roads.osm", 2.94, ""),
        ("osm-bridge-touch/roads.osm", 1.183, ""),
        ("gpkg-wal/roads.gpkg", ROUND, ""),
        ("kml-folders/nested.kml", ACROSS, ""),
        ("tie/roads.geojson", 130, ""),
        (
            "web-mercator-plane/roads.gpkg",
            2226,
            "stretches lengths 2 times here; for true lengths, give --crs EPSG:3857",
        ),
    ],
)
def test_roads(cli, name, cost, warning):
    found, warnings = solved(cli, *on_roads(name))
    assert found == about(cost)
    assert warning in warnings if warning else not warnings


@pytest.mark.parametrize(
    ("name", "flags", "cost", "warning"),
    [
        ("kml-site-folders/sites.kmz", [], 0.700, ""),
        ("kml-site-folders/sites.kmz", ["--cluster-column", "folder"], 0.700, ""),
        ("kml-site-folders/sites.kmz", ["--all-sites"], 2.500, ""),
        (
            "kml-site-folders/sites.kmz",
            ["--all-sites", "--sheet", "North", "--sheet", "South"],
            1.6,
            "",
        ),
        (
            "same-name-table/sites.csv",
            ["--cluster-column", "district"],
            1,
            "'Newton' lies in 'Eastland', 'Westland'",
        ),
        (
            "same-name-table/sites.csv",
            ["--cluster-column", "state", "--cluster-column", "district"],
            50,
            "",
        ),
        ("same-name-table/sites.csv", ["--cluster-column", "state"], 49, ""),
        ("wkt-csv/nodes.csv", [], 0.220, ""),
        ("wkt-csv/nodes.csv", ["--geometry-column", "location"], 0.220, ""),
        ("antimeridian-footprint/sites.geojson", [], 1.064, ""),
        (
            "crs-ignored-latlon/sites.csv",
            ["--roads", "roads.gpkg", "--crs", "EPSG:4230"],
            ACROSS,
            "",
        ),
        (
            "web-mercator-plane/sites.csv",
            ["--roads", "roads.gpkg", "--crs", "EPSG:3857"],
            1.112,
            "",
        ),
        ("districts-long-edges/sites.gpkg", ["--districts", "districts.gpkg"], 50.2, ""),
        (
            "blank-district/sites.csv",
            ["--districts", "districts.geojson", "--skip-incomplete"],
            50,
            "1 feature without a label",
        ),
    ],
)
def test_sites(cli, monkeypatch, name, flags, cost, warning):
    monkeypatch.chdir((CASES / name).parent)
    found, warnings = solved(cli, CASES / name, *flags)
    assert found == about(cost)
    assert warning in warnings if warning else not warnings


def test_the_answer_says_how_the_files_were_understood(cli):
    Path("sites.csv").write_text(
        "My plan\nName,Zone,Latitude (deg),lon,Note\nA,a,50,10,x\nB,b,50,10.01,y\n"
    )
    outcome = cli("exact", "sites.csv", "--roads", CASES / "osm-not-roads/proposed.osm", "--quiet")
    said = " ".join(outcome.out.split())
    for part in (
        "sites.csv: 2 sites in 2 clusters",
        "left out 1 row above the header",
        "columns name, 'Zone' as cluster, 'Latitude (deg)' as lat, lon; not used: 'Note'",
        "WGS 84, in degrees; lengths in km",
        "proposed.osm: left out 1 line that are no roads: proposed (1); highways residential (1)",
    ):
        assert part in said
    assert "'Zone' as cluster" in gmst_opt.read("sites.csv").notes[0]
    assert (
        "not used: 'Note'"
        in cli("exact", "sites.csv", "--json").json["statistics"]["input_notes"][0]
    )


def test_links_that_are_dropped_or_merged_are_counted():
    Path("sites.csv").write_text("id,cluster\na,1\nb,2\nc,\n")
    Path("links.csv").write_text("from,to,cost\na,b,1\nb,a,3\na,a,1\na,c,1\n")
    instance = gmst_opt.read(
        "sites.csv", edges="links.csv", skip_incomplete=True, merge_links="mean"
    )
    for part in (
        "1 link to sites that are left out",
        "1 link from a vertex to itself",
        "1 repeat of a link, at the mean",
    ):
        assert part in instance.notes[1]


def test_a_matrix_may_stand_among_other_columns(cli):
    Path("sites.csv").write_text("id,cluster\na,1\nb,2\nc,3\n")
    Path("links.csv").write_text("c,note,b,site,a\n9,x,1,a,\n2,y,,b,1\n,z,2,c,9\n")
    cost, warnings = solved(cli, "sites.csv", "--edges", "links.csv")
    assert (cost, "1 column headed by no site: 'note'" in warnings) == (3, True)


def test_all_folders_are_read_and_named(cli):
    outcome = cli("exact", *on_roads("kml-folders/broadband.kml"))
    assert "folders 'Network' (1), 'Broadband wish list' (1)" in " ".join(outcome.out.split())
    assert solved(cli, *on_roads("kml-folders/broadband.kml"), "--roads-layer", "Network")[
        0
    ] == about(ROUND)
    assert solved(cli, *on_roads("kml-folders/nested.kml"), "--roads-layer", "Roads")[0] == about(
        ACROSS
    )


def test_folders_of_one_name_stay_apart():
    def folder(name, inside):
        return f"<Folder><name>{name}</name>{inside}</Folder>"

    point = '<Placemark xsi:type="x"><Point><coordinates> {}, 48 </coordinates></Point></Placemark>'
    folders = (folder(name, folder("Sites", point.format(x))) for name, x in (("A", 11), ("B", 12)))
    Path("a.kml").write_text(f"<kml><Document>{''.join(folders)}</Document></kml>")
    assert gmst_opt.read("a.kml", cluster_column="folder").cluster_ids == ("A/Sites", "B/Sites")


def test_a_way_is_cut_at_its_missing_nodes(cli):
    outcome = cli("exact", *on_roads("osm-missing-nodes/clipped.osm"), "--quiet")
    assert (outcome.status, "lacks nodes of 1 way" in outcome.err) == (2, True)
    whole = (CASES / "osm-not-roads/proposed.osm").read_text()
    short_cut = '<nd ref="1"/><nd ref="77"/><nd ref="4"/><tag k="highway" v="service"/>'
    Path("a.osm").write_text(
        whole.replace('<nd ref="1"/><nd ref="4"/><tag k="highway" v="proposed"/>', short_cut)
    )
    cost, warnings = solved(cli, CASES / "osm-not-roads/sites.csv", "--roads", "a.osm")
    assert (cost, "lacks nodes of 1 way" in warnings) == (about(ROUND), True)


@pytest.mark.parametrize("label", ["proposed", "Proposed"])
def test_a_price_opens_a_class_that_is_left_out(cli, label):
    Path("prices.csv").write_text(f"highway,price\n{label},2\nresidential,1\n")
    cost, _ = solved(cli, *on_roads("osm-not-roads/proposed.osm"), "--road-prices", "prices.csv")
    assert cost == about(2 * ACROSS)


def test_a_column_that_is_only_called_highway_drops_nothing(cli):
    text = (CASES / "osm-export-rivers/map.geojson").read_text()
    Path("a.geojson").write_text(text.replace("residential", "A 7"))
    assert solved(cli, CASES / "osm-export-rivers/sites.csv", "--roads", "a.geojson")[0] == about(
        ACROSS
    )


def as_pbf(text):
    Path("plain.osm").write_bytes(text)
    with osmium.SimpleWriter("packed.osm.pbf") as writer:
        for each in osmium.FileProcessor("plain.osm"):
            writer.add(each)
    return Path("packed.osm.pbf").read_bytes()


def as_zip(text):
    with zipfile.ZipFile("packed.zip", "w") as archive:
        archive.writestr("maps/town.osm", text)
    return Path("packed.zip").read_bytes()


def as_draft(text):
    return text.replace(b' id="', b' id="-').replace(b'ref="', b'ref="-')


def with_square(text):
    """The short cut is the untagged outline of a square, as Overpass prints it with geometry."""
    member = b'<member type="way" ref="101" role="outer"><nd lat="50" lon="10"/></member>'
    tags = b'<tag k="type" v="multipolygon"/><tag k="highway" v="pedestrian"/>'
    text = text.replace(b'<tag k="highway" v="proposed"/>', b'<center lat="50" lon="10"/>')
    return text.replace(b"</osm>", b'<relation id="1">' + member + tags + b"</relation></osm>")


@pytest.mark.parametrize(
    ("pack", "cost"),
    [
        *((pack, ROUND) for pack in (bz2.compress, lzma.compress, as_pbf, as_zip, as_draft)),
        (with_square, ACROSS),
    ],
)
def test_openstreetmap_as_it_comes(cli, pack, cost):
    Path("roads").write_bytes(pack((CASES / "osm-not-roads/proposed.osm").read_bytes()))
    assert solved(cli, CASES / "osm-not-roads/sites.csv", "--roads", "roads") == (about(cost), "")


@pytest.mark.parametrize("has_geometry", [False, True])
def test_overpass_json(cli, has_geometry):
    corners = [
        {"lon": x, "lat": y} for x, y in ((10, 50), (10, 50.01), (10.01, 50.01), (10.01, 50))
    ]
    nodes = [{"type": "node", "id": at} | corner for at, corner in enumerate(corners)]
    ways = [
        {"type": "way", "id": len(refs), "nodes": refs, "tags": {"highway": kind}}
        | ({"geometry": [corners[ref] for ref in refs]} if has_geometry else {})
        for refs, kind in (([0, 1, 2, 3], "service"), ([0, 3], "razed"))
    ]
    elements = ways + nodes * (not has_geometry)
    Path("a.json").write_text(json.dumps({"version": 0.6, "elements": elements, "remark": "late"}))
    cost, warnings = solved(cli, CASES / "osm-not-roads/sites.csv", "--roads", "a.json")
    assert (cost, "remarks: late" in warnings) == (about(ROUND), True)


def test_crossings_are_not_joined_to_a_bridge(cli):
    lines = [
        shapely.LineString(xy)
        for xy in (
            [(10, 50), (10.01, 50)],
            [(10.005, 49.999), (10.005, 50.001), (10.01, 50.001), (10.01, 50)],
        )
    ]
    Path("sites.csv").write_text("district,lon,lat\na,10,50\nb,10.005,49.999\n")
    costs = []
    for bridge in "no", "yes":
        tags = {"highway": ["primary", "service"], "bridge": [bridge, None]}
        gpd.GeoDataFrame(tags, geometry=lines, crs=4326).to_file(f"{bridge}.gpkg")
        costs.append(solved(cli, "sites.csv", "--roads", f"{bridge}.gpkg", "--join-crossings")[0])
    assert costs == [about(0.4686), about(1.4057)]


@pytest.mark.parametrize("part", [".shp", ".shx", ".dbf"])
def test_a_shapefile_that_is_cut_off_is_refused(cli, part):
    assert "cut off" in cli("exact", *on_roads("shp-truncated/cut.shp")).err
    gpd.read_file(CASES / "osm-export-rivers/map.geojson").to_file("a.shp")
    Path(f"a{part}").write_bytes(Path(f"a{part}").read_bytes()[:-5])
    outcome = cli("exact", CASES / "osm-export-rivers/sites.csv", "--roads", "a.shp")
    assert (outcome.status, f"a{part} is damaged or cut off" in outcome.err) == (2, True)


def test_reading_leaves_a_geopackage_and_its_journal_as_they_are(cli):
    shutil.copytree(CASES / "gpkg-wal", "copy")
    before = {path: path.read_bytes() for path in Path("copy").iterdir()}
    shutil.make_archive("packed", "zip", "copy")
    for roads in "copy/roads.gpkg", "packed.zip":
        assert solved(cli, "copy/sites.csv", "--roads", roads)[0] == about(ROUND)
    assert {path: path.read_bytes() for path in Path("copy").iterdir()} == before


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.fgb", "FlatGeobuf"),
        ("a.gdb", "OpenFileGDB"),
        ("a.tab", "MapInfo File"),
        ("a.mif", "MapInfo File"),
        ("a.gml", "GML"),
        ("a.sqlite", "SQLite"),
    ],
)
def test_other_formats_of_gdal(cli, name, driver):
    Path("folder").mkdir()
    roads = gpd.read_file(CASES / "osm-export-rivers/map.geojson").to_crs(32632)
    roads.to_file(f"folder/{name}", driver=driver)
    shutil.make_archive("packed", "zip", "folder")
    for path in f"folder/{name}", "packed.zip":
        assert solved(cli, CASES / "osm-export-rivers/sites.csv", "--roads", path)[0] == about(
            ROUND
        )


def test_waypoints_are_sites(cli):
    points = "".join(f'<wpt lat="50" lon="{x}"><name>{x}</name></wpt>' for x in (10, 10.01))
    Path("a.gpx").write_text(f'<?xml version="1.0"?><gpx version="1.1" creator="x">{points}</gpx>')
    assert solved(cli, "a.gpx", "--all-sites")[0] == about(ACROSS)


def test_several_layers_and_sheets_are_read_as_one(cli):
    west, east = (
        shapely.LineString([(10, 50), (10.005, 50)]),
        shapely.LineString([(10.005, 50), (10.01, 50)]),
    )
    gpd.GeoSeries([west], crs=4326).to_file("a.gpkg", layer="old")
    gpd.GeoSeries([east], crs=4326).to_crs(32632).to_file("a.gpkg", layer="new")
    book = openpyxl.Workbook()
    for title, rows in (
        ("A", [("district", "lon", "lat"), ("a", 10, 50)]),
        ("B", [("lat", "lon", "district"), (50, 10.01, "b")]),
    ):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("a.xlsx")
    flags = "--sheet", "A", "--sheet", "B", "--roads-layer", "old", "--roads-layer", "new"
    assert solved(cli, "a.xlsx", "--roads", "a.gpkg", *flags) == (about(ACROSS), "")
    book["B"]["A2"] = "north"
    book.save("a.xlsx")
    assert "row 2 of 'B'" in cli("exact", "a.xlsx", *flags[:4]).err


def test_polygons_of_one_name_in_two_states(cli):
    text = (CASES / "blank-district/districts.geojson").read_text().replace("Ashby", "Newton")
    Path("a.geojson").write_text(text)
    arguments = CASES / "blank-district/sites.csv", "--districts", "a.geojson", "--skip-incomplete"
    assert "--cluster-column state --cluster-column district" in cli("exact", *arguments).err
    assert solved(cli, *arguments, "--cluster-column", "state", "--cluster-column", "district")[
        0
    ] == about(50)
    Path("a.geojson").write_text(text.replace('"state"', '"owner"'))
    assert "'Newton' lie far apart" in solved(cli, *arguments)[1]


@pytest.mark.parametrize("system", [3460, 4326])
def test_districts_across_the_antimeridian(system):
    folder = CASES / "antimeridian-districts"
    gpd.read_file(folder / "districts.gpkg").to_crs(system).to_file("a.gpkg")
    instance = gmst_opt.read(folder / "sites.csv", districts="a.gpkg")
    labels = [instance.cluster_ids[cluster] for cluster in instance.cluster_of]
    assert labels == ["East", "East", "West", "Middle"]


def test_a_long_road_is_straight_in_its_own_system(cli):
    """On the globe, the straight line between its ends passes 1.1 km north of the site."""
    gpd.GeoSeries([shapely.LineString([(9, 60), (13, 60)])], crs=4326).to_crs(3857).to_file(
        "a.gpkg"
    )
    Path("sites.csv").write_text("district,lon,lat\na,9,60\nb,11,60\n")
    result = cli("exact", "sites.csv", "--roads", "a.gpkg", "--json").json
    assert result["statistics"]["spur_length"] < 0.001


def test_crs_applies_to_geojson_in_degrees_too():
    Path("a.geojson").write_text(gpd.GeoSeries([shapely.Point(10, 50)]).to_json())
    moved = pyproj.Transformer.from_crs(4230, 4326, always_xy=True).transform(10, 50)
    read = gmst_opt.read("a.geojson", all_sites=True, crs=4230)
    assert read.coordinates[0].tolist() == pytest.approx(moved, abs=1e-9)
    assert gmst_opt.read("a.geojson", all_sites=True, crs=32632).coordinates.tolist() == [[10, 50]]


@pytest.mark.parametrize(
    ("cells", "cost"),
    [
        (
            (
                "POINT Z (500000 0 3)",
                '"POLYGON ((500299 399, 500301 399, 500301 401, 500299 401, 500299 399))"',
            ),
            500,
        ),
        (("SRID=32632;POINT(500000 0)", "SRID=32632;POINT(500300 400)"), 0.5018),
    ],
)
def test_wkt_on_a_plane_or_with_its_system(cli, cells, cost):
    Path("a.csv").write_text("district,WKT\na,{}\nb,{}\n".format(*cells))
    assert solved(cli, "a.csv")[0] == about(cost)
    Path("a.csv").write_text("district,WKT\na,{}\nb,POINT (1\n".format(*cells))
    assert "line 3: 'POINT (1' is not the WKT" in cli("exact", "a.csv").err


@pytest.mark.parametrize("variant", ["exactly-one", "at-least-one"])
@pytest.mark.parametrize("flip", [1, -1])
def test_a_site_joins_either_of_two_streets_but_is_no_way_between_them(variant, flip):
    """Through B, A and C would be 160 apart. Round the block they are 2,060, and B costs 20."""
    street = shapely.LineString([(0, 0), (1000, 0), (1000, 40 * flip), (0, 40 * flip)])
    Path("roads.geojson").write_text(gpd.GeoSeries([street]).to_json())
    rows = f"A,a,0,{50 * flip}\nB,b,100,{20 * flip}\n"
    for more, optimum in ("", 130), (f"C,c,0,{-10 * flip}\n", 2080):
        Path("sites.csv").write_text(f"name,district,x,y\n{rows}{more}")
        instance = gmst_opt.read("sites.csv", roads="roads.geojson")
        best = gmst_opt.solve_exact(instance, variant=variant, certificate="proof.gz")
        assert gmst_opt.check(instance, best, certificate="proof.gz") == optimum
        for start in best, best.vertices:
            again = gmst_opt.solve_exact(instance, variant=variant, start=start, require=["B"])
            assert again.statistics["warm_start_cost"] == again.cost == optimum
        assert gmst_opt.solve_heuristic(instance, variant=variant, iterations=5).cost == optimum
        assert gmst_opt.solve_exact(instance, variant=variant, formulation="cutset").cost == optimum
        assert models.solve(models.build(instance, variant=variant)).cost == optimum
        gmst_opt.write(instance, "saved.json")
        assert gmst_opt.solve_exact(gmst_opt.read("saved.json"), variant=variant).cost == optimum


@pytest.mark.parametrize("heading", ["Demand (kW)", "Population 2021", "pop", "POP_EST"])
def test_the_headings_of_demands(cli, heading):
    Path("a.csv").write_text(
        (TABLES / "demand-heading.csv").read_text().replace("Demand (kW)", heading)
    )
    cost, warnings = solved(cli, "a.csv", "--access-price", 1)
    assert cost == pytest.approx(44_496.74, abs=0.01)
    assert not warnings


def test_no_column_of_demands_is_a_warning(cli):
    Path("a.csv").write_text((TABLES / "demand-heading.csv").read_text().replace("Demand", "Heat"))
    assert "each site counts 1" in solved(cli, "a.csv", "--access-price", 1)[1]


def test_one_decimal_mark_holds_for_demands_too(cli):
    cost, warnings = solved(cli, TABLES / "demand-dot-thousands.csv", "--access-price", 1)
    assert cost == pytest.approx(44_496.74, abs=0.01)
    assert not warnings


def test_road_prices_are_a_table_like_any_other(cli):
    dotted = "--road-prices", TABLES / "prices-dot.csv"
    assert "--decimal" in cli("exact", *VILLAGE, *dotted).err
    assert solved(cli, *VILLAGE, *dotted, "--decimal", ",")[0] == pytest.approx(
        240_254.88, abs=0.01
    )
    Path("plain.csv").write_text("highway,price\nprimary,90\n")
    plain = solved(cli, *VILLAGE, "--road-prices", "plain.csv")[0]
    for name in "prices-note.csv", "prices-unit.csv":
        assert solved(cli, *VILLAGE, "--road-prices", TABLES / name)[0] == plain


@pytest.mark.parametrize(
    "path", sorted(STORED.glob("first-rules/*.json")), ids=lambda path: path.stem
)
def test_a_result_of_the_first_rules_passes_under_those(cli, path):
    arguments = on_roads(path.stem.replace("--", "/"))
    outcome = cli("check", arguments[0], path, *arguments[1:])
    assert outcome.status == 0, outcome
    old = gmst_opt.Result.load(path)
    assert "rules" not in old.mending
    assert not math.isclose(solved(cli, *arguments, "--start", path)[0], old.cost, rel_tol=0.01)


@needs_data
@pytest.mark.slow
def test_indias_districts_and_ghanas_folders(cli, caplog):
    india = DATA / "gis/india/india_district.zip"
    instance = gmst_opt.read(india, skip_incomplete=True, cluster_column=["st_nm", "district"])
    assert instance.num_clusters == 643
    assert gmst_opt.solve_exact(instance).cost == pytest.approx(37_519.8, abs=0.05)
    assert "keeps them apart" not in caplog.text
    with pytest.raises(gmst_opt.InputError, match="7 more labels; give --cluster-column st_nm"):
        gmst_opt.read(india, skip_incomplete=True)
    ghana = gmst_opt.read(DATA / "gis/ghana/MTN-Ghana-FOB-export.kml.gz", all_sites=True)
    assert ghana.num_vertices == 120
    assert gmst_opt.solve_exact(ghana).cost == pytest.approx(2287.8, abs=0.05)
