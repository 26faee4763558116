"""A source: a site that every tree holds, with a cluster or without. Optima are by enumeration."""

import itertools
import math
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import gmst_opt
from tests.oracles import Small

XY = [(0, 0), (30, 5), (200, 0), (260, 40), (20, 300), (500, 500)]
NAMES = ["Aa", "Bb", "Cc", "Dd", "Ee", "Plant"]


def optimum(clusters, served=""):
    edges = [(u, v, math.dist(XY[u], XY[v])) for u, v in itertools.combinations(range(6), 2)]
    return pytest.approx(float(Small(clusters, edges, [0] * 6, {served: 0}).optimum()))


def save(districts, name="sites.csv"):
    table = pd.DataFrame({"name": NAMES, "district": districts, "demand": [1] * 5 + [""]})
    table[["x", "y"]] = XY
    table.to_excel(name, index=False) if name.endswith("xlsx") else table.to_csv(name, index=False)
    return name


@pytest.mark.parametrize("name", ["sites.csv", "sites.xlsx"])
@pytest.mark.parametrize("district", ["", 2])
@pytest.mark.parametrize("more", [{}, {"skip_incomplete": True}, {"access_price": 0}])
def test_it_stands_apart_with_a_district_or_without(name, district, more):
    instance = gmst_opt.read(save([1, 1, 2, 2, 3, district], name), source="plant", **more)
    assert list(instance.clusters.values()) == [["Aa", "Bb"], ["Cc", "Dd"], ["Ee"], ["Plant"]]
    # In a district, the plant may be its hub.
    assert gmst_opt.solve_exact(instance).cost == optimum([1, 1, 2, 2, 3, 4], district)


def test_it_may_lie_outside_the_polygons():
    boxes = [shapely.box(-10, -10, 100, 400), shapely.box(100, -10, 300, 400)]
    gpd.GeoDataFrame({"district": ["w", "e"]}, geometry=boxes, crs=32632).to_file("districts.gpkg")
    reading = {"districts": "districts.gpkg", "crs": 32632, "metric": "euclidean"}
    instance = gmst_opt.read(save([""] * 6), source="Plant", **reading)
    assert gmst_opt.solve_exact(instance).cost == optimum([1, 1, 2, 2, 1, 3])


def test_along_roads_it_is_kept_by_check_and_convert(cli):
    plain = gmst_opt.read("sample-village", roads="sample-roads.geojson")
    members = max(plain.clusters.values(), key=len)
    flags = "sample-village", "--roads", "sample-roads.geojson", "--source", members[0]
    found = cli("exact", *flags, "--output", "r.json", "--json").json
    assert members[0] in found["vertices"]
    assert set(members) & set(found["vertices"]) == {members[0]}
    assert cli("check", *flags, "r.json").status == 0
    assert cli("check", *flags[:3], "r.json").status == 0
    assert cli("convert", *flags, "a.json").status == 0
    assert cli("exact", "a.json", "--json").json["cost"] == pytest.approx(found["cost"])


@pytest.mark.parametrize(
    ("districts", "source", "cause"),
    [
        ([1, 1, 2, 2, 3, 3], "Mill", "the source names the unknown vertex 'Mill'"),
        ([1, 1, 2, 2, "", ""], "Plant", "line 6"),
        ([1, 1, 2, 2, 3, ""], "Aa", "line 7"),
    ],
)
def test_no_other_row_may_lack_its_district(districts, source, cause):
    with pytest.raises(gmst_opt.InputError, match=cause):
        gmst_opt.read(save(districts), source=source)


def test_a_name_that_two_sites_have_is_refused():
    Path("a.csv").write_text("id,name,district,x,y\n1,Mill,a,0,0\n2,Mill,b,5,5\n3,Farm,b,9,9\n")
    with pytest.raises(gmst_opt.InputError, match="which 2 sites are called"):
        gmst_opt.read("a.csv", source="Mill")
