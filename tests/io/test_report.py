"""The tables of a plan, against networkx and against what other libraries read back."""

import itertools
import json
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest

import gmst_opt
from gmst_opt.core.choices import VARIANTS
from tests.io.test_lines import GRID, write_lines, write_sites

SITES = """id,name,district,x,y,population,postcode,note,hub,fid
p,Plant,,0,0,,007,=1+1,yes,1
a,Ash,A,0,300,10,1000,1.10,no,1
b,Birch,A,-40,330,20,1001,<&>,no,2
c,Cedar,B,400,300,5,1002,,no,3
d,Dale,C,9000,0,1,1003,far,no,4
"""
FLAGS = "s.csv", "--source", "p", "--skip-cost", 5000, "--link-price", 2


def sheets_of(name):
    return pd.read_excel(
        name, sheet_name=None, engine="openpyxl", dtype=object, keep_default_na=False
    )


def streets(seed):
    """A grid of named streets of two classes, 100 apart, with sites beside them."""
    draw, features = np.random.default_rng(seed), []
    for at, axis in itertools.product(range(5), (0, 1)):
        points = [[100 * step, 100 * at][:: 1 - 2 * axis] for step in range(5)]
        tags = {
            "name": f"{['Street', 'Avenue'][axis]} {at}",
            "highway": ["primary", "residential"][at % 2],
        }
        shape = {"type": "LineString", "coordinates": points}
        features.append({"type": "Feature", "properties": tags, "geometry": shape})
    Path("roads.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    rows = (
        f"s{at},{at % 5},{x},{y},{at + 1}" for at, (x, y) in enumerate(400 * draw.random((16, 2)))
    )
    Path("s.csv").write_text("\n".join(["id,cluster,x,y,demand", *rows]))
    prices = {"highway": {"primary": 3, "residential": 2}}
    return {"roads": "roads.geojson", "road_prices": prices, "link_price": 5, "source": "s0"}


def lengths_graph(instance):
    """Of all edges, by their straight lengths."""
    xy, graph = instance.coordinates, nx.Graph()
    pairs = itertools.combinations(range(len(xy)), 2) if instance.edges is None else instance.edges
    for u, v in pairs:
        graph.add_edge(instance.ids[u], instance.ids[v], weight=np.hypot(*(xy[u] - xy[v])))
    return graph


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("on_roads", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_distances_and_loads_agree_with_networkx(seed, on_roads, variant):
    reading = streets(seed) if on_roads else {"source": streets(seed)["source"]}
    instance = gmst_opt.read("s.csv", **reading, skip_cost=[None, 60 + 200 * on_roads][seed % 2])
    result = gmst_opt.solve_exact(
        instance, variant=variant, require=["s1", "s6"] if variant != VARIANTS[0] else []
    )
    tables, graph = result.to_dataframes(instance), lengths_graph(instance)
    tree, served = graph.edge_subgraph(result.edges), tables["served"].set_index("id")
    tree = nx.compose(tree, nx.empty_graph(["s0"]))
    along = nx.single_source_dijkstra_path_length(tree, "s0")
    assert len(served) == 16
    for label, sites in instance.clusters.items():
        hubs = set(sites) & set(result.vertices)
        if label == "0" and not hubs:
            hubs = {"s0"}  # the source serves its own district
        for site in sites:
            row, ways = served.loc[site], nx.single_source_dijkstra_path_length(graph, site)
            assert (row.role == "left out") == (label in result.skipped) == (not hubs)
            assert row.demand == int(site[1:]) + 1
            if hubs:
                assert (
                    row["distance"]
                    == pytest.approx(min(ways[hub] for hub in hubs))
                    == ways[row.hub]
                )
                assert row.from_source == pytest.approx(along[row.hub] + row["distance"])
    assert list(tables["sites"].from_source) == pytest.approx(
        [along[v] for v in tables["sites"].id]
    )
    for link in tables["links"].to_dict("records"):
        near, far = sorted([link["from"], link["to"]], key=along.get)
        beyond = {far, *nx.descendants(nx.bfs_tree(tree, "s0"), far)}
        assert link["load"] == served.demand[served.hub.isin(beyond)].sum()
        assert link["length"] == pytest.approx(along[far] - along[near]) == link["geometry"].length


@pytest.mark.parametrize("seed", range(4))
def test_quantities_by_class_agree_with_the_streets_and_sum_to_the_totals(seed):
    instance = gmst_opt.read(
        "s.csv", **streets(seed), access_price=0.05, skip_cost=[None, 400][seed % 2]
    )
    result = gmst_opt.solve_exact(instance)
    gmst_opt.write(instance, "converted.json")
    for same in instance, gmst_opt.read("converted.json"):
        tables = result.to_dataframes(same)
        quantities, links, served = tables["quantities"], tables["links"], tables["served"]
        assert quantities.cost.sum() == pytest.approx(result.cost)
        lengths = quantities.length[quantities.kind != "access"]
        assert lengths.sum() == pytest.approx(result.statistics["length"])
        assert 0.05 * (served.demand * served["distance"]).sum() == pytest.approx(
            result.statistics["access_cost"]
        )
        expected = {"primary": 0, "residential": 0}
        for link in links[links.kind == "road"].to_dict("records"):
            west, south, east, north = link["geometry"].bounds
            word, at = (
                ("Street", round(south / 100)) if south == north else ("Avenue", round(west / 100))
            )
            assert south == north or west == east
            assert (link["street"], link["class"]) == (f"{word} {at}", [*expected][at % 2])
            assert link["street"] in link["from_name"]
            expected[link["class"]] += link["geometry"].length
        for row in quantities[quantities.kind == "road"].to_dict("records"):
            price = {"primary": 3, "residential": 2}[row["class"]]
            assert (row["length"], row["cost"]) == pytest.approx(
                (expected[row["class"]], price * expected[row["class"]])
            )
        assert list(served.demand) == list(range(1, 17))


def test_the_workbook_has_every_site_and_keeps_text_as_text(cli):
    Path("s.csv").write_text(SITES)
    cli("exact", *FLAGS, "--output", "r.json")
    assert cli("export", "s.csv", "r.json", "plan.xlsx").status == 0
    sheets = sheets_of("plan.xlsx")
    assert list(sheets) == [
        "summary",
        "sites",
        "links",
        "totals",
        "served",
        "skipped",
        "quantities",
        "assumptions",
        "order",
    ]
    served = sheets["served"]
    assert list(served.role) == ["hub", "hub", "served", "hub", "left out"]
    assert list(served.hub) == ["p", "a", "a", "c", ""]
    assert list(served["distance"]) == [0, 0, 50, 0, ""]
    assert list(served.postcode) == ["007", "1000", "1001", "1002", "1003"]
    assert list(served.note) == ["=1+1", "1.10", "<&>", "", "far"]
    assert list(served.population) == ["", 10, 20, 5, 1]
    assert list(served["hub (input)"]) == ["yes", "no", "no", "no", "no"]
    assert list(sheets["links"].load) == [35, 5]
    assert sheets["skipped"].to_numpy().tolist() == [["C", 5000, 1, 1, "C"]]
    assert sheets["quantities"].to_numpy().tolist() == [
        ["link", "", 2, 700, 1400, 2],
        ["skipped", "", 1, 0, 5000, 5000],
    ]
    assumed = dict(sheets["assumptions"].to_numpy())
    assert (
        assumed.items()
        >= {
            "status": "optimal",
            "gap": 0,
            "link price": 2,
            "skip cost": 5000,
            "source": "Plant",
        }.items()
    )
    for sheet in openpyxl.load_workbook("plan.xlsx"):
        assert (sheet.freeze_panes, sheet["A1"].font.b) == ("A2", True)
        assert not any(cell.data_type == "f" for row in sheet for cell in row)
        assert (sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight) == (
            1,
            0,
        )
        for heading in sheet[1]:
            assert sheet.column_dimensions[heading.column_letter].width > len(heading.value)
    quantities = openpyxl.load_workbook("plan.xlsx")["quantities"]
    assert quantities["E2"].number_format == "#,##0"
    assert quantities["A2"].alignment.horizontal == "left"


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp", "graphml", "xlsx"])
def test_a_typed_file_keeps_its_text_and_its_numbers(suffix):
    own = {"postcode": ["1000", "2000"], "grade": ["1.5", "2.5"], "year": [1999, 2024]}
    frame, path = pd.DataFrame({"district": ["A", "B"], **own}), f"s.{suffix}"
    if suffix == "xlsx":
        frame.assign(x=[0, 300], y=0).to_excel(path, index=False)
    elif suffix == "graphml":
        graph = nx.Graph()
        graph.add_nodes_from(enumerate(frame.assign(x=[0, 300], y=0).to_dict("records")))
        nx.write_graphml(graph, path)
    else:
        points = geopandas.points_from_xy([8, 9], [47, 47], crs=4326)
        geopandas.GeoDataFrame(frame, geometry=points).to_file(path)
    instance = gmst_opt.read(path)
    gmst_opt.write(instance, "converted.json")
    for same in instance, gmst_opt.read("converted.json"):
        gmst_opt.solve_exact(same).save("p.xlsx", same)
        assert sheets_of("p.xlsx")["served"][list(own)].to_dict("list") == own


def test_the_numbers_of_a_kml_file_are_numbers():
    Path("s.kml").write_text(
        "<kml><Document>"
        + "".join(
            f'<Placemark><ExtendedData><Data name="year"><value>{2000 + at}</value></Data>'
            f"</ExtendedData><Point><coordinates>{at},47</coordinates></Point></Placemark>"
            for at in (8, 9)
        )
        + "</Document></kml>"
    )
    instance = gmst_opt.read("s.kml", all_sites=True)
    served = gmst_opt.solve_exact(instance).to_dataframes(instance)["served"]
    assert list(served.year) == [2008, 2009]


def test_a_text_that_is_too_long_for_a_cell_is_cut_with_a_warning(cli):
    Path("s.csv").write_text(SITES.replace("far", "<" * 40_000).replace("1.10", "x" * 32_767))
    warning = cli("exact", *FLAGS, "--output", "p.xlsx", "--quiet").err
    sheet = openpyxl.load_workbook("p.xlsx")["served"]
    notes = next(column for column in sheet.columns if column[0].value == "note")
    assert (notes[2].value, notes[5].value) == ("x" * 32_767, "<" * 32_767)
    assert "on the sheet 'served' the text of 'note' in row 6 is cut" in warning


def test_every_format_shows_what_is_left_out(cli):
    Path("s.csv").write_text(SITES)
    answer = cli("exact", *FLAGS, "--output", "r.json").out
    assert "left out   5000, for 1 cluster" in answer
    assert answer.splitlines()[-2].split() == ["C", "1", "5,000"]
    names = "p.gpkg", "p.geojson", "p.csv", "p.graphml", "p.json", "p.html", "p.svg"
    assert cli("export", "s.csv", "r.json", *names, "--title", "Our <grid>").status == 0
    assert {*pyogrio.list_layers("p.gpkg")[:, 0]} >= {"sites", "links", "assumptions"}
    assert list(pyogrio.read_dataframe("p.gpkg", layer="skipped").cluster) == ["C"]
    assert pyogrio.read_dataframe("p.gpkg", layer="quantities").cost.sum() == 6400
    served = geopandas.read_file("p.gpkg", layer="served")
    assert (served.postcode[0], served.geometry[4].x, list(served["fid (input)"])) == (
        "007",
        9000,
        [1, 1, 2, 3, 4],
    )
    document = json.loads(Path("p.geojson").read_text())
    assert document["gmst"]["skipped"] == [
        {"cluster": "C", "cost": 5000, "sites": 1, "demand": 1, "name": "C"}
    ]
    assert document["features"][-1]["properties"].items() >= {"id": "d", "role": "left out"}.items()
    assert list(pd.read_csv("p.csv").total_skip_cost) == [5000, 5000]
    graph = nx.read_graphml("p.graphml")
    assert (
        graph.graph["skipped"],
        graph.edges["p", "a"]["load"],
        graph.nodes["c"]["from_source"],
    ) == ("C", 35, 700)
    assert Path("p.json").read_text() == Path("r.json").read_text()
    assert "Our &lt;grid&gt;" in Path("p.html").read_text()
    assert "left out 5,000" in Path("p.svg").read_text()


def test_export_checks_all_names_first_and_overwrites_no_input(cli):
    Path("s.csv").write_text(SITES)
    cli("exact", *FLAGS, "--output", "r.json")
    for wrong in "r.json", "s.csv", "a.doc":
        assert cli("export", "s.csv", "r.json", "a.xlsx", wrong).status == 2
    assert "other link costs" in cli("export", "s.csv", "r.json", "a.xlsx", "--link-price", 3).err
    assert (Path("a.xlsx").exists(), Path("s.csv").read_text()) == (False, SITES)


def test_an_existing_link_has_its_true_length_and_costs_nothing():
    Path("s.csv").write_text(SITES)
    instance = gmst_opt.read("s.csv", source="p", skip_cost=5000, link_price=2)
    result = gmst_opt.solve_exact(instance, existing=[("p", "c")])
    tables = result.to_dataframes(instance)
    built = tables["links"].set_index("kind").loc["existing"]
    assert (built["length"], built["cost"]) == (500, 0)
    quantities = tables["quantities"].set_index("kind")
    assert quantities.length["link"] == pytest.approx(result.statistics["length"])


def test_a_link_to_a_grid_ends_at_its_tap_and_the_grid_is_no_site(cli):
    assert (
        cli("exact", *GRID, "--output", "p.gpkg", "--plot", "p.png", "--plot", "p.html").status == 0
    )
    links = geopandas.read_file("p.gpkg", layer="links").set_index("from")
    assert links.geometry["grid"].bounds == pytest.approx((11, 48, 11, 48.002698), abs=1e-7)
    assert list(links.load) == [1, 2]
    assert list(geopandas.read_file("p.gpkg", layer="sites").from_source) == pytest.approx(
        [0.3, 0.7], abs=1e-3
    )


def test_available_lines_are_a_kind_of_their_own(cli):
    write_sites([(100, 100), (900, 100), (900, 500)], [0, 1, 2])
    write_lines("grid.geojson", [[(0, 0), (2000, 0)]])
    offer = "--available", "grid.geojson", "--available-price", 0.01
    result = cli(
        "exact", "sites.csv", *offer, "--output", "p.xlsx", "--plot", "p.png", "--json"
    ).json
    quantities = sheets_of("p.xlsx")["quantities"].set_index("kind")
    assert quantities.cost["available"] == pytest.approx(0.01 * quantities.length["available"])
    assert quantities.cost.sum() == pytest.approx(result["cost"])
    assert len(sheets_of("p.xlsx")["sites"]) == 3


def test_tables_without_positions_or_a_tree():
    instance = gmst_opt.Instance.from_edges([("a", "b", 2), ("b", "c", 3)], [["a"], ["b", "c"]])
    tables = gmst_opt.solve_exact(instance).to_dataframes(instance)
    assert (type(tables["served"]), list(tables["served"].distance)) == (pd.DataFrame, [0, 0, 3])
    lost = gmst_opt.solve_exact(instance, forbid=["b"])
    lost.save("p.xlsx", instance)
    assert dict(sheets_of("p.xlsx")["assumptions"].to_numpy())["status"] == "infeasible"
