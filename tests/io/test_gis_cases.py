"""GIS files whose ids, text or geometry are easily misread."""

import gzip
import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import gmst_opt
from gmst_opt.core import limits
from tests.io.test_geo import assert_expected, frame
from tests.io.test_streets import save

CASES = Path(__file__).parent / "cases" / "gis"


def read(name, **reading):
    return gmst_opt.read(CASES / name, **reading)


def test_the_key_of_a_geopackage_gives_the_ids():
    instance = read("id-is-key.gpkg")
    assert instance.ids == ("1", "3", "4", "5")
    assert instance.coordinates[2].tolist() == [-8.61, 41.16]
    result = gmst_opt.solve_exact(instance, existing=CASES / "id-is-key-existing.csv")
    assert (result.edges, result.cost) == ([("1", "4")], 0)


@pytest.mark.parametrize(
    ("name", "reading"),
    [("utf8-no-cpg.zip", {}), ("utf8.gpkg", {"encoding": "cp1252"}), ("blank-id.shp", {})],
)
def test_text_is_not_garbled_and_names_stand_in_for_blank_ids(name, reading):
    assert read(name, **reading).ids == ("Évora", "São", "c", "d")


@pytest.mark.parametrize(
    ("encoding", "word", "given"), [("cp1252", "Café", None), ("gbk", "北京", "gbk")]
)
def test_a_shapefile_without_a_code_page(encoding, word, given):
    frame().assign(name=[word, "b", "c", "d"]).to_file("a.shp", encoding=encoding)
    assert gmst_opt.read("a.shp").ids[0] == word
    Path("a.cpg").unlink()
    instance = gmst_opt.read("a.shp", encoding=given)
    assert instance.ids[0] == word
    assert ("as Windows-1252" in str(instance.notes)) == (given is None)


def test_large_integers_beside_a_null_stay_distinct():
    assert read("int64-with-null.gpkg", skip_incomplete=True).num_clusters == 2


def test_a_frame_whose_columns_hide_its_geometry_is_refused(caplog):
    projected = frame("EPSG:3857")
    assert_expected(gmst_opt.Instance.from_dataframe(projected))
    assert not caplog.text
    both = projected.assign(x=projected.geometry.x, y=projected.geometry.y)
    with pytest.raises(gmst_opt.InputError, match="both a geometry and the columns x and y"):
        gmst_opt.Instance.from_dataframe(both)
    assert (
        gmst_opt.Instance.from_dataframe(both, columns={"x": "x", "y": "y"}).metric == "euclidean"
    )


def test_features_keep_their_ids_and_results_may_use_their_names():
    instance = read("feature-ids.geojson", edges=CASES / "feature-ids-links.csv")
    result = gmst_opt.solve_exact(instance)
    assert (result.cost, result.vertices, instance.cost("a", "c")) == (1, ["10", "30"], 1)
    by_name = replace(
        result, vertices=["a", "c"], edges=[("a", "c")], constraints={"require": ["a"]}
    )
    gmst_opt.check(instance, by_name)
    by_name.save("a.csv", instance)


def test_an_undefined_system_is_a_plane():
    assert (read("undefined-cartesian.gpkg").metric, read("undefined-cartesian.gpkg").crs) == (
        "euclidean",
        None,
    )


@pytest.mark.parametrize(
    ("name", "encoding", "km"),
    [
        ("with-styles.gpkg", None, 2.7864),
        ("bad-cpg.shp", None, 2.7864),
        ("one-feature.geojson", None, 2.7864),
        ("xyzm.geojson", None, 2.7864),
        ("mixed-z.geojson", None, 2.7864),
        ("nested-collections.geojson", None, 1.3919),
        ("gbk.geojson", "gbk", 156.42),
    ],
)
def test_roads_in_unusual_files(name, encoding, km):
    instance = read("sites.geojson", roads=CASES / f"roads-{name}", encoding=encoding)
    assert instance.edge_costs[4:].sum() == pytest.approx(km, rel=1e-3)


def test_a_bare_geometry_is_geojson():
    line = {"type": "MultiLineString", "coordinates": [[[-8.61, 41.15], [-8.61, 41.16]], []]}
    instance = read("sites.geojson", roads=save("a.json", json.dumps(line)))
    assert instance.edge_costs[4:].sum() == pytest.approx(1.11195)


def test_graphml_declares_its_encoding_and_takes_a_column_of_ids():
    assert read("declared-encoding.graphml").cluster_ids[0] == "Łódź"
    instance = read("id-column.graphml", columns={"id": "name"})
    assert (instance.ids, instance.cost("a", "c")) == (tuple("abcd"), 1.5)
    assert read("id-column.graphml", columns={"id": "id"}).cost("S0", "S2") == 1.5


def test_steiner_coordinates_of_any_dimension_do_not_matter():
    assert gmst_opt.solve_exact(read("dddd.stp")).cost == 3


def test_a_shapefile_gzipped_in_an_odd_folder_or_deep_in_a_zip():
    Path("a!b").mkdir()
    frame().to_file("a.shp")
    with zipfile.ZipFile("deep.zip", "w") as archive:
        archive.writestr("__MACOSX/x/y/._A.SHP", "notes")
        for part in Path().glob("a.*"):
            archive.write(part, f"x/y/{part.name.upper()}")
            shutil.move(part, "a!b")
    assert_expected(gmst_opt.read("deep.zip"))
    assert_expected(gmst_opt.read("a!b/a.shp"))
    Path("a!b/a.shp.gz").write_bytes(gzip.compress(Path("a!b/a.shp").read_bytes()))
    Path("a!b/a.shp").unlink()
    assert_expected(gmst_opt.read("a!b/a.shp.gz"))
    Path("a!b/a.shx").unlink()
    with pytest.raises(gmst_opt.InputError, match=r"a\.shx is missing"):
        gmst_opt.read("a!b/a.shp.gz")


def test_sites_in_kml_and_kmz():
    frame().to_file("doc.kml", driver="KML")
    with zipfile.ZipFile("a.kmz", "w") as archive:
        archive.write("doc.kml")
    for name in "doc.kml", "a.kmz":
        assert gmst_opt.read(name, all_sites=True).names == ("Porto", "Vila", "Vila", "Évora")


def test_sizes_past_a_limit_are_named(monkeypatch):
    frame().to_file("a.shp")
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("a.shp")
        archive.writestr("a.dbf", bytes(2**21))
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    with pytest.raises(gmst_opt.InputError, match=r"a\.shp exceeds the limit of 1 MB"):
        gmst_opt.read("a.zip")
    monkeypatch.setattr(limits, "VERTICES", 3)
    with pytest.raises(gmst_opt.InputError, match="4 nodes exceed the limit of 3"):
        read("id-column.graphml")


@pytest.mark.parametrize("name", ["gis/utf8.gpkg", "roads/osm-roads/roads.osm.pbf"])
def test_a_damaged_file_shows_none_of_gdals_words(name):
    Path("cut").write_bytes((CASES.parent / name).read_bytes()[:150])
    with pytest.raises(gmst_opt.InputError, match=r"^cut: it [\w :()]+$"):
        read("sites.geojson", roads="cut")


def write_districts(name, crs):
    boxes = [shapely.box(-9, 41, -8, 42), shapely.box(-10, 38, -9, 39), shapely.box(-8, 38, -7, 39)]
    columns = {"name": ["N", "W", "E"], "half": ["north", "south", "south"], "country": "PT"}
    gpd.GeoDataFrame(columns, geometry=boxes, crs=4326).to_crs(crs).to_file(name)


@pytest.mark.parametrize(("name", "crs"), [("d.geojson", 4326), ("d.gpkg", 3763), ("d.shp", 3857)])
def test_districts_give_the_clusters(name, crs):
    write_districts(name, crs)
    frame().to_file("a.gpkg")
    assert gmst_opt.read("a.gpkg", districts=name).cluster_ids == ("N", "W", "E")
    halves = gmst_opt.read("a.gpkg", districts=name, columns={"cluster": "half"})
    assert halves.cluster_ids == ("north", "south")
    assert_expected(halves)


def test_a_site_in_no_district_is_incomplete(caplog):
    write_districts("d.geojson", 4326)
    table = save("a.csv", "name,lon,lat,cost\na,-8.5,41.5,1\nb,0,0,2\nc,-9,38.5,3\n")
    with pytest.raises(gmst_opt.InputError, match=r"line 3: .*no district.*--skip-incomplete"):
        gmst_opt.read(table, districts="d.geojson")
    instance = gmst_opt.read(table, districts="d.geojson", skip_incomplete=True)
    assert (instance.ids, instance.vertex_costs.tolist()) == (("a", "c"), [1, 3])
    assert "1 district(s) hold no site" in caplog.text
    with pytest.raises(gmst_opt.InputError, match="give only one of"):
        gmst_opt.read(table, districts="d.geojson", all_sites=True)


def test_all_sites_overrides_the_clusters_of_any_format():
    for name in "sample-towns", "sample-euclidean":
        instance = gmst_opt.read(name, all_sites=True)
        assert instance.cluster_ids == tuple(instance.ids)
