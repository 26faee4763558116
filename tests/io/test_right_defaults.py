"""Ordinary files give the right answer without any flag, and nothing of the user's is lost."""

import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

import gmst_opt

CASES = Path(__file__).parent / "cases" / "files"
SAVING = "exact", "sample-towns", "--output", "plan.gpkg"


def test_a_plan_replaces_an_earlier_plan(cli):
    assert cli(*SAVING, "--source", "Lisboa", "--skip-cost", 90).status == 0
    assert cli(*SAVING).status == 0
    assert "skipped" not in set(gpd.list_layers("plan.gpkg").name)


@pytest.mark.parametrize("has_plan", [False, True])
@pytest.mark.parametrize("layer", ["parcels", "mending notes"])
def test_a_geopackage_with_other_layers_is_left_whole(cli, has_plan, layer):
    if has_plan:
        cli(*SAVING)
    gpd.GeoDataFrame(geometry=gpd.points_from_xy([1], [2]), crs=4326).to_file(
        "plan.gpkg", layer=layer
    )
    before, outcome = Path("plan.gpkg").read_bytes(), cli(*SAVING)
    assert (outcome.status, repr(layer) in outcome.err) == (2, True)
    instance = gmst_opt.read("sample-towns")
    with pytest.raises(gmst_opt.InputError, match=layer):
        gmst_opt.solve_exact(instance).save("plan.gpkg", instance)
    assert Path("plan.gpkg").read_bytes() == before


def test_a_geopackage_that_another_program_has_open_is_left_whole(cli):
    cli(*SAVING)
    with closing(sqlite3.connect("plan.gpkg")) as other:
        other.executescript("PRAGMA journal_mode=WAL; CREATE TABLE mine AS SELECT 7")
        outcome = cli(*SAVING)
        assert (outcome.status, "another program" in outcome.err) == (2, True)
    assert "'mine'" in cli(*SAVING).err
    with closing(sqlite3.connect("plan.gpkg")) as other:
        assert other.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert other.execute("SELECT * FROM mine").fetchall() == [(7,)]


def test_capital_x_and_y_go_into_a_geopackage(cli):
    assert cli("exact", CASES / "gpkg-capital-xy/sites.csv", "--output", "plan.gpkg").status == 0
    assert list(gpd.read_file("plan.gpkg", layer="served").geometry.x) == [1000, 1500, 4000, 3000]


def test_headings_that_say_degrees_count(cli):
    path = CASES / "degrees-as-plane/sites.csv"
    found = cli("exact", path, "--all-sites", "--output", "r.json", "--json").json
    assert found["cost"] == pytest.approx(26.8448, abs=1e-4)
    assert cli("check", path, "r.json").status == 0
    frame = gmst_opt.Instance.from_dataframe(pd.read_csv(path).assign(cluster=[1, 2, 3]))
    assert gmst_opt.solve_exact(frame).cost == pytest.approx(found["cost"])


def test_plain_x_and_y_that_look_like_degrees_need_a_map_or_a_metric(cli):
    Path("a.csv").write_text("id,x,y\n1,30.1,0.1\n2,30.2,0.1\n3,30.3,0.2\n")
    command = "exact", "a.csv", "--all-sites", "--json", "--output", "r.json"
    assert "--metric" in cli(*command).err
    assert cli(*command, "--metric", "euclidean").json["cost"] == pytest.approx(0.2414, abs=1e-4)
    # So an earlier release saved it, which took them for a plane.
    result = json.loads(Path("r.json").read_text())
    del result["supply"], result["reading"]["metric"], result["reading"]["fingerprint"]
    Path("old.json").write_text(json.dumps(result))
    assert cli("check", "a.csv", "old.json").status == 0
    Path("grid.geojson").write_text('{"type": "LineString", "coordinates": [[30.1, 0.1], [30, 0]]}')
    assert cli(*command, "--existing", "grid.geojson").json["cost"] == pytest.approx(
        26.8448, abs=1e-4
    )
    assert cli("check", "a.csv", "r.json").status == 0


@pytest.mark.parametrize("heading", ["population", "POP"])
@pytest.mark.parametrize("own", ["", "-5000", "n/a"])
def test_loads_are_sums_of_demands(cli, heading, own):
    text = (CASES / "loads-become-counts/sites.csv").read_text()
    Path("a.csv").write_text(text.replace("population", heading).replace("30.0,", f"30.0,{own}"))
    outcome = cli("exact", "a.csv", "--all-sites", "--source", "Plant", "--output", "plan.csv")
    assert list(pd.read_csv("plan.csv")["load"]) == [4400, 3200, 2400]
    assert "not used" not in outcome.out


@pytest.mark.parametrize("cell", ["n/a", "<50", "-3", "1.200"])
def test_a_demand_in_doubt_is_named_where_loads_need_it(cli, cell):
    text = (CASES / "loads-become-counts/sites.csv").read_text()
    Path("a.csv").write_text(text.replace('"1,200"', cell).replace('"2,400"', "2400"))
    outcome = cli("exact", "a.csv", "--all-sites", "--source", "Plant")
    assert (outcome.status, "line 3" in outcome.err, cell in outcome.err) == (2, True, True)
    assert cli("exact", "a.csv", "--all-sites").status == 0


@pytest.mark.parametrize(
    ("heading", "price"),
    [
        ("price per m", 40),
        ("Price (EUR/m)", 40),
        ("cost_per_km", 40_000),
        ("price per 100 m", 4000),
        ("price per mile", 64_373.76),
    ],
)
def test_a_price_counts_for_the_length_that_its_heading_names(cli, heading, price):
    Path("prices.csv").write_text(f"highway,{heading}\nresidential,{price}\n")
    files = CASES / "price-per-metre/sites.csv", "--roads", CASES / "price-per-metre/plain.osm"
    found = cli("exact", *files, "--road-prices", "prices.csv", "--json", "--output", "r.json").json
    assert found["cost"] == pytest.approx(186_871, abs=0.5)
    assert cli("check", *files, "r.json").status == 0


@pytest.mark.parametrize("name", ["plain", "josm", "digits", "stamp"])
def test_files_of_openstreetmap_editors(name):
    folder = CASES / "osm-editors"
    instance = gmst_opt.read(folder / "sites.csv", roads=folder / f"{name}.osm")
    assert gmst_opt.solve_exact(instance).cost == pytest.approx(4.672, abs=1e-3)


def test_osmium_gives_its_reason():
    folder = CASES / "osm-editors"
    Path("a.osm").write_text((folder / "plain.osm").read_text().replace("50.02", "north"))
    with pytest.raises(gmst_opt.InputError, match="north"):
        gmst_opt.read(folder / "sites.csv", roads="a.osm")


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.gpkg", "sites.json"])
def test_hidden_columns_stay_out_of_what_a_client_gets(cli, name):
    path = CASES / "hidden-columns/sites.xlsx"
    answer = " ".join(
        cli("exact", path, "--output", "plan.xlsx", "--output", "plan.gpkg").out.split()
    )
    assert "hidden, and not exported: 'our margin', 'owner phone'; with 1 hidden row" in answer
    cli("convert", path, "sites.json")
    text = Path(name).read_bytes().decode(errors="ignore")
    if name.endswith("xlsx"):
        text = pd.read_excel(name, sheet_name="served", engine="openpyxl").to_csv()
    assert "rejected site" in text
    assert "555-0101" not in text


def test_one_broken_character_leaves_the_other_names_intact():
    instance = gmst_opt.read(CASES / "shapefile-broken-character/sites.shp", all_sites=True)
    assert "Mühle" in instance.ids
    assert gmst_opt.solve_exact(instance).cost == pytest.approx(26.8448, abs=1e-4)


def test_many_unused_costs_get_one_warning(cli):
    outcome = cli("exact", CASES / "many-cost-warnings/sites.csv", "--all-sites")
    assert (outcome.status, outcome.err.count("Warning")) == (0, 1)


def test_a_rare_delimiter_is_named():
    with pytest.raises(gmst_opt.InputError, match="its delimiter is '#'"):
        gmst_opt.read(CASES / "hash-delimiter/sites.csv", all_sites=True)


def test_a_workbook_keeps_to_the_limits_of_excel(cli):
    Path("a.csv").write_text(f"name,x,y,note\na,0,0,{'😀' * 20_000}\nb,3,4,\n", encoding="utf-8")
    assert "is cut" in cli("exact", "a.csv", "--all-sites", "--output", "plan.xlsx").err
    assert pd.read_excel("plan.xlsx", "served", engine="openpyxl").note[0] == "😀" * 16_383
    headings = ",".join(f"c{at}" for at in range(16_384))
    Path("a.csv").write_text(f"name,x,y,{headings}\na,0,0\nb,3,4\n")
    assert "columns of a sheet" in cli("exact", "a.csv", "--all-sites", "--output", "wide.xlsx").err
    assert not Path("wide.xlsx").exists()


HANGING_UP = """
import os, signal, sys
from gmst_opt.cli.main import main
from gmst_opt.report import writers

write = writers.WRITERS[".csv"]
writers.WRITERS[".csv"] = lambda *given: (write(*given), os.kill(os.getpid(), signal.SIGHUP))
sys.argv[1:] = "export", "sample-towns", "r.json", "plan.csv"
main()
"""


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no SIGHUP")
def test_a_closed_terminal_leaves_no_scratch_folder(cli):
    cli("exact", "sample-towns", "--output", "r.json")
    ended = subprocess.run([sys.executable, "-c", HANGING_UP], capture_output=True, check=False)
    assert ended.returncode in (0, 130)
    assert list(Path().glob(".gmst-opt-*")) == []


def test_a_slip_in_typing_a_district_adds_no_cluster(cli):
    Path("a.csv").write_text("name,district,x,y\na,New Town,0,0\nb,East,3,4\nc,new  town,900,0\n")
    assert gmst_opt.read("a.csv").clusters == {"New Town": ["a", "c"], "East": ["b"]}
    assert gmst_opt.Instance.from_dataframe(pd.read_csv("a.csv")).cluster_ids == (
        "New Town",
        "East",
    )
    Path("a.csv").write_text("name,district,x,y\na,A1,0,0\nb,a1,3,4\n")
    assert "'A1' and 'a1' look alike" in cli("exact", "a.csv").err


def test_a_hidden_column_is_not_taken_for_the_loads(cli):
    book = openpyxl.Workbook()
    for row in ["name", "x", "y", "households"], ["a", 0, 0, 77], ["b", 3, 4, 88]:
        book.active.append(row)
    book.active.column_dimensions["D"].hidden = True
    book.save("a.xlsx")
    command = "exact", "a.xlsx", "--all-sites", "--source", "a", "--output", "plan.csv"
    for flags, load in ((), 1), (("--demand-column", "households"), 88):
        assert cli(*command, *flags).status == 0
        assert list(pd.read_csv("plan.csv")["load"]) == [load]


DOUBTS = [
    ("id,group,x,y,cost\na,1,0,0,5\nb,2,3,4,\n", "line 3: its cost is empty", None),
    ("id,group,x,y,cost\na,1,0,0,800\nb,2,3,4,12.500\n", "ambiguous", ["--decimal", "."]),
    ("id;group;x;y;cost\na;1;0.5;0;1\nb;2;300;4;1,250\n", "ambiguous", ["--decimal", "."]),
    ("id,group,x,y,cost (k€)\na,1,0,0,1\nb,2,3,4,2\n", "unit", ["--cost-column", "cost (k€)"]),
    ("id,group,wkt\na,1,POINT (0 0)\nb,2,POINT (3 4)\n", "degrees", ["--metric", "euclidean"]),
    (
        "id,state,district,x,y\na,A,N,0,0\nb,B,N,3,4\nc,B,M,9,4\nd,B,L,9,9\n",
        "'N' lies in 'A', 'B'",
        ["--cluster-column", "district"],
    ),
]


@pytest.mark.parametrize(("text", "cause", "flags"), DOUBTS)
def test_a_guess_that_could_change_the_tree_is_refused_until_a_flag_settles_it(
    cli, text, cause, flags
):
    Path("a.csv").write_text(text, encoding="utf-8")
    refused = cli("exact", "a.csv")
    assert refused.status == 2
    assert cause in refused.err
    if flags is not None:
        assert flags[0] in refused.err
        assert cli("exact", "a.csv", *flags).status == 0


def test_a_result_from_a_table_that_is_now_refused_still_passes(cli):
    text = "id,group,x,y,cost\na,1,0,0,5\nb,2,3,4,{}\n"
    Path("a.csv").write_text(text.format(0))
    assert cli("exact", "a.csv", "--output", "plan.json").status == 0
    saved = json.loads(Path("plan.json").read_text())
    del saved["supply"]  # which no release up to d70319c wrote
    Path("plan.json").write_text(json.dumps(saved))
    Path("a.csv").write_text(text.format(""))
    assert cli("check", "a.csv", "plan.json").status == 0


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_short_table_with_a_euro_sign_in_each_encoding(encoding):
    Path("a.csv").write_text("id;group;x;y;cost\nKöln;1;0;0;€1,5\n", encoding=encoding)
    instance = gmst_opt.read("a.csv")
    assert (instance.ids[0], instance.vertex_costs[0]) == ("Köln", 1.5)


@pytest.mark.parametrize("label", ["Residential", "residential."])
def test_a_class_of_road_in_another_spelling_has_its_price(cli, label):
    Path("prices.csv").write_text(f"highway,price\n{label},40000\n")
    files = CASES / "price-per-metre/sites.csv", "--roads", CASES / "price-per-metre/plain.osm"
    found = cli("exact", *files, "--road-prices", "prices.csv", "--json", "--output", "r.json").json
    assert found["cost"] == pytest.approx(186_871, abs=0.5)
    assert cli("check", *files, "r.json").status == 0


def test_several_sources_are_named_as_they_would_be_typed(cli):
    cli("exact", "sample-towns", "--source", "Lisboa", "--source", "Porto", "--output", "a.json")
    outcome = cli("check", "sample-towns", "a.json", "--source", "Lisboa")
    assert "then with --source Lisboa --source Porto, now with --source Lisboa" in outcome.out


def test_a_hidden_column_that_the_plan_needs_is_named_as_such(cli):
    book = openpyxl.Workbook()
    for row in ["name", "x", "y", "cost", "phone"], ["a", 0, 0, 7, "1-1"], ["b", 3, 4, 8, "2-2"]:
        book.active.append(row)
    for letter in "DE":
        book.active.column_dimensions[letter].hidden = True
    book.save("a.xlsx")
    answer = " ".join(cli("exact", "a.xlsx", "--all-sites").out.split())
    assert "hidden, and not exported: 'phone'; hidden, but part of the plan: 'cost'" in answer


def test_geojson_may_quote_its_numbers():
    def sites(*positions):
        shapes = [{"type": "Point", "coordinates": each} for each in positions]
        features = [{"type": "Feature", "geometry": each} for each in shapes]
        Path("a.geojson").write_text(json.dumps({"features": features}))
        return gmst_opt.read("a.geojson", all_sites=True).cost_matrix().tolist()

    assert sites(["8.5", "47"], [9, "47.25"]) == sites([8.5, 47], [9, 47.25])
    for wrong in "12", ["8,5", "47"], ["nan", "47"], ["", ""]:
        with pytest.raises(gmst_opt.InputError, match="feature 2"):
            sites([8, 47], wrong)
