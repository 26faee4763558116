"""The order of building, the summary, and what a client reads off a plan."""

import itertools
import random
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gmst_opt
from gmst_opt.api.instance import project_of
from gmst_opt.plotting.words import about_sites
from gmst_opt.report.order import building_order
from gmst_opt.report.writers import report_of
from tests.solvers.test_supply import town_of

SITES = """id,name,x,y,demand,cost
1,Plant,0,0,0,0
2,Mill,100,0,1,5
3,Town,200,0,50,5
4,Farm,0,150,10,5
5,Hut,0,9000,4,5
"""
FLAGS = "s.csv", "--all-sites", "--source", "Plant", "--skip-cost", 900, "--link-price", 2


def waiting(order, costs, demands):
    order = list(order)
    return np.cumsum(costs[order]) @ demands[order]


@pytest.mark.parametrize("seed", range(60))
def test_no_order_serves_demand_sooner(seed):
    rng, count = random.Random(seed), 1 + seed % 6
    before = np.array([rng.randrange(-1, job) for job in range(count)])
    costs, demands = (np.array([float(rng.randrange(5)) for _ in before]) for _ in range(2))
    allowed = [
        order
        for order in itertools.permutations(range(count))
        if all(before[job] in (-1, *order[:at]) for at, job in enumerate(order))
    ]
    found = tuple(building_order(before, costs, demands).tolist())
    assert found in allowed
    assert waiting(found, costs, demands) == min(waiting(o, costs, demands) for o in allowed)


@pytest.mark.parametrize("on_roads", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_each_link_is_built_from_what_has_supply_by_then(seed, on_roads):
    instance = town_of(seed, on_roads=on_roads).read()
    result = gmst_opt.solve_exact(instance)
    report = report_of(result, project_of(instance))
    links = pd.DataFrame(report.links)
    assert ("order" in links) == bool(report.tree.suppliers)
    if "order" in links and len(links):
        links = links.sort_values("order")
        reached = {report.project.ids[point] for point in report.tree.suppliers}
        for start, end in zip(links["from"], links["to"], strict=True):
            assert start in reached
            reached.add(end)
        served = pd.DataFrame(report.served).query("role != 'left out'")
        paid = result.cost - result.statistics.get("skip_cost", 0)
        assert links.cumulative_cost.iloc[-1] == pytest.approx(paid)
        assert links.cumulative_demand.iloc[-1] == served.demand.sum()


def test_the_workbook_opens_on_a_summary_and_charts_the_order(cli):
    Path("s.csv").write_text(SITES)
    printed = cli("exact", *FLAGS, "--output", "p.xlsx").out
    assert "Hut" in printed.split("left out")[-1]
    sheets = pd.read_excel("p.xlsx", None, engine="openpyxl")
    assert openpyxl.load_workbook("p.xlsx").active.title == "summary"
    summary = dict(sheets["summary"].to_numpy().tolist())
    assert (summary["status"], summary["gap, %"], summary["cost"]) == ("optimal", 0, 1615)
    assert [summary[f"cost of {key}"] for key in ("links", "sites", "clusters left out")] == [
        700,
        15,
        900,
    ]
    assert summary["demand served, %"] == pytest.approx(100 * 61 / 65)
    assert sheets["order"].to_numpy().tolist() == [
        [1, "Plant", "Mill", 205, 1],
        [2, "Mill", "Town", 410, 51],
        [3, "Plant", "Farm", 715, 61],
    ]
    assert b"scatterChart" in zipfile.ZipFile("p.xlsx").read("xl/charts/chart1.xml")
    assert list(sheets["quantities"].unit_price) == [2, 15 / 4, 900]
    assert list(sheets["skipped"].name) == ["Hut"]


def test_the_summary_shows_its_figures_rounded_and_keeps_their_digits(cli):
    flags = "--source", "Lisboa", "--link-price", "1e6", "--json", "--output", "p.xlsx"
    found = cli("exact", "sample-towns", *flags).json
    sheet = openpyxl.load_workbook("p.xlsx").active
    assert sheet.column_dimensions["B"].width > len(f"{found['cost']:,.2f}") + 1
    cells = {name.value: value for name, value in sheet}
    assert cells["cost"].value == pytest.approx(found["cost"], rel=1e-14)
    shown = {
        "cost": "#,##0.00",
        "demand": "#,##0",
        "farthest hub from its supply, km": "#,##0.00",
        "status": "General",
    }
    assert {name: cells[name].number_format for name in shown} == shown


def test_a_site_that_is_left_out_shows_its_skip_cost():
    Path("s.csv").write_text(SITES)
    instance = gmst_opt.read("s.csv", all_sites=True, source="Plant", skip_cost=900)
    report = report_of(gmst_opt.solve_exact(instance), project_of(instance))
    assert about_sites(report.project, report, [4]) == [
        ["Hut", "id 5", "left out, at a cost of 900"]
    ]


def test_access_has_its_length():
    Path("s.csv").write_text("cluster,x,y,demand\na,0,0,9\na,0,30,2\nb,500,0,9\nb,540,0,1")
    instance = gmst_opt.read("s.csv", access_price=3)
    rows = gmst_opt.solve_exact(instance).to_dataframes(instance)["quantities"].set_index("kind")
    assert rows.loc["access", ["length", "cost"]].tolist() == [70, 300]


def test_the_printed_length_of_links_is_that_of_the_heading(cli):
    Path("s.csv").write_text(SITES)
    Path("built.csv").write_text("from,to\n1,2")
    lines = [
        line.split() for line in cli("exact", *FLAGS, "--existing", "built.csv").out.splitlines()
    ]
    assert ["length", "250"] in lines
    assert ["total", "250", "500"] in lines


def test_a_dearest_link_that_buys_too_little_says_so():
    instance = gmst_opt.read("sample-towns", link_price=1000)
    result = gmst_opt.solve_exact(instance, max_link=300)
    assert result.status == "infeasible"
    assert result.message.endswith("300 buys a length of 0.3 km")


def test_a_map_draws_loads_as_widths_and_names_all_that_it_draws():
    Path("s.csv").write_text(SITES)
    instance = gmst_opt.read("s.csv", all_sites=True, source="Plant", skip_cost=900)
    figure = gmst_opt.plot(instance, gmst_opt.solve_exact(instance))
    light, heavy = "new links, load 10", "new links, load 50 to 51"
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == [light, heavy, "left out", "hubs", "source"]
    widths = {each.get_label(): each.get_linewidth() for each in figure.axes[0].collections}
    assert widths[heavy][0] > 2 * widths[light][0]


def test_each_name_is_plainly_that_of_its_own_hub():
    xy = {"Sololo": (480, 900), "Moyale": (520, 900), "Lamu": (1000, 0), "Busia": (0, 400)}
    Path("s.csv").write_text("\n".join(["name,x,y", *(f"{n},{x},{y}" for n, (x, y) in xy.items())]))
    instance = gmst_opt.read("s.csv", all_sites=True)
    axes = gmst_opt.plot(instance, gmst_opt.solve_exact(instance)).axes[0]
    places = {text.get_text(): text.get_position() for text in axes.texts if text.get_text() in xy}
    assert len(places) == 4
    for name, place in places.items():
        assert min(xy, key=lambda hub: np.hypot(*np.subtract(xy[hub], place))) == name
