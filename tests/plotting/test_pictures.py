import json
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely
from playwright.sync_api import expect, sync_playwright
from scipy.spatial import procrustes

import gmst_opt
from gmst_opt.api.instance import project_of
from gmst_opt.plotting.layout import layout_of
from gmst_opt.plotting.scene import scene_of
from gmst_opt.plotting.words import amount
from gmst_opt.report.tables import Report
from tests.io.test_lines import write_lines, write_sites
from tests.oracles import problem_of

MARKUP = '<img src=x onerror="window.ran=1"><b>$\\frac{$'
ODD = gmst_opt.Instance.from_coordinates(
    [(0, 0), (4, 1), (9, 3), (5, 5)], ["a", "b", "c", "c"], ids=[MARKUP, "B", "C", "D"], name=MARKUP
)


@pytest.fixture
def browse():
    """Opens a file in Chromium; the page must then stay offline and raise no error."""
    chromium = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    faults = []
    with sync_playwright() as playwright:
        page = (
            playwright.chromium.launch(executable_path=chromium)
            .new_context(offline=True)
            .new_page()
        )
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "request", lambda request: request.url.startswith("http") and faults.append(request.url)
        )
        yield lambda name: page.goto(Path(name).resolve().as_uri()) and page
        assert page.evaluate("window.ran") is None
    assert faults == []


@pytest.mark.parametrize(
    ("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_labels_that_look_like_mathematics_are_drawn(suffix, magic):
    gmst_opt.plot(ODD, gmst_opt.solve_exact(ODD), output=f"a.{suffix}")
    assert Path(f"a.{suffix}").read_bytes().startswith(magic)


@pytest.mark.parametrize("text", ["1\n", "1\n2\n3\n\n0 1 -5\n"])
def test_a_lone_vertex_and_a_broken_graph_are_drawn(cli, text):
    Path("a.clu").write_text(text)
    cli("exact", "a.clu", "--plot", "a.png")
    assert Path("a.png").stat().st_size > 1000


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
@pytest.mark.parametrize(("width", "height"), [(4, 0.2), (4, 2.6), (0.2, 4)])
@pytest.mark.parametrize("title", ["A plan", "A backbone for the whole of the north, " * 4])
def test_a_figure_holds_all_its_text_and_all_sites_at_one_scale(metric, width, height, title):
    places = [(0, 0), (width, 0), (width, height), (0, height)]
    instance = gmst_opt.Instance.from_coordinates(places, range(4), metric=metric)
    instance = instance.with_prices(link_price=2).with_skip_costs({1: 0})  # and so a legend
    figure = gmst_opt.plot(instance, gmst_opt.solve_exact(instance), title=title)
    (axes,), drawn = figure.axes, figure.get_tightbbox()
    assert (drawn.min > 0.05).all()
    assert (drawn.max < figure.get_size_inches() - 0.05).all()
    assert axes.viewLim.count_contains(layout_of(project_of(instance)).xy) == 4
    across, up = axes.bbox.size / axes.viewLim.size
    assert across == pytest.approx(up)


def scene_with(instance, result):
    return scene_of(project_of(instance), Report(result, project_of(instance)))


def test_the_computed_layout_recovers_the_plane():
    instance = gmst_opt.read("sample-euclidean")
    ends, costs = problem_of(instance).listed_edges()
    layout = layout_of(
        project_of(instance).with_graph(coordinates=None, edges=ends, edge_costs=costs)
    )
    assert procrustes(instance.coordinates, layout.xy)[2] < 0.02


def test_sites_around_the_date_line_stay_together():
    instance = gmst_opt.Instance.from_coordinates(
        [(179, 0), (-179, 1)], [0, 1], metric="great-circle"
    )
    assert np.ptp(layout_of(project_of(instance)).xy[:, 0]) == pytest.approx(222.4, abs=0.1)


def test_the_page_hovers_and_zooms_offline(browse):
    gmst_opt.plot(ODD, gmst_opt.solve_exact(ODD), output="map.html")
    page = browse("map.html")
    expect(page.locator("h1")).to_contain_text(MARKUP)
    page.locator(".scatterlayer .trace").last.locator(".point").first.hover(force=True)
    expect(page.locator(".hovertext")).to_contain_text(MARKUP)
    width = "(([a, b]) => b - a)(document.getElementById('map')._fullLayout.xaxis.range)"
    before = page.evaluate(width)
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"{width} < {before}")


def test_the_report_shows_its_table_and_charts(cli, browse):
    gmst_opt.write(ODD, "odd.json")
    assert (
        cli("compare", "odd.json", "sample-random", "--runs", 2, "--report", "report.html").status
        == 0
    )
    page = browse("report.html")
    assert page.locator("td").first.inner_text() == MARKUP
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 6


def test_a_map_has_land_under_the_towns_and_sea_west_of_them():
    scene = scene_of(project_of(gmst_opt.read("sample-towns")))
    land = shapely.union_all([shapely.Polygon(ring).buffer(0) for ring in scene.backdrop.land])
    assert shapely.dwithin(land, shapely.points(scene.layout.xy), 3).all()
    assert not shapely.contains_xy(land, *(scene.layout.xy - (400, 0)).T).any()


@pytest.mark.parametrize(
    "places",
    [
        [(0, 90)],
        [(0, -89), (170, -80)],
        [(179, 50), (-70, 20)],
        [(0, 0), (180, 0)],
        [(9, 9), (9.001, 9)],
        [(x, 0) for x in range(-170, 180, 20)],
    ],
)
def test_any_part_of_the_globe_is_drawn(places):
    instance = gmst_opt.Instance.from_coordinates(places, range(len(places)), metric="great-circle")
    scene = scene_with(instance, gmst_opt.solve_exact(instance))
    shapes = [
        scene.layout.xy,
        *scene.links,
        *([scene.backdrop.sea, *scene.backdrop.land] if scene.backdrop else []),
    ]
    assert all(np.isfinite(shape).all() for shape in shapes)


def test_names_on_the_page_do_not_overlap_and_come_back_on_zooming(browse):
    xy = [(0, 0), *((50 + step / 100, 50) for step in range(12))]
    instance = gmst_opt.Instance.from_coordinates(
        xy, range(13), ids=[f"Long name {n}" for n in range(13)]
    )
    gmst_opt.plot(instance, gmst_opt.solve_exact(instance), output="map.html")
    page = browse("map.html")
    page.wait_for_selector(".annotation")
    expect(page.locator(".annotation")).to_have_count(1)  # any other could be that of twelve hubs
    page.evaluate(
        "Plotly.relayout('map', {'xaxis.range': [49.99, 50.12], 'yaxis.range': [49.97, 50.03]})"
    )
    expect(page.locator(".annotation")).to_have_count(12)
    boxes = [name.bounding_box() for name in page.locator(".annotation .bg").all()]
    boxes = [shapely.box(b["x"], b["y"], b["x"] + b["width"], b["y"] + b["height"]) for b in boxes]
    assert shapely.union_all(boxes).area == pytest.approx(shapely.area(boxes).sum())


@pytest.mark.parametrize(
    "places",
    [
        [(-74, 40.7), (151, -33.8), (18, -34), (139, 35.6), (-70, -33)],
        [(longitude, 10) for longitude in range(-180, 180, 30)],
        [(-60, 60), (30, 60)],
    ],
)
def test_every_link_is_whole_and_in_the_frame(places):
    instance = gmst_opt.Instance.from_coordinates(places, range(len(places)), metric="great-circle")
    result = gmst_opt.solve_exact(instance)
    scene = scene_with(instance, result)
    drawn = np.vstack(scene.links)
    assert ((drawn > scene.window[0]) & (drawn < scene.window[1])).all()
    sphere, project = pyproj.Geod(a=6371.0088, b=6371.0088), scene.layout.globe._project
    lengths = [sphere.line_length(*project(*line.T, inverse=True)) for line in scene.links]
    assert sum(lengths) == pytest.approx(result.cost, rel=1e-3)
    assert len(scene.links) == len(result.edges)


def test_names_in_chinese_get_a_font_that_has_them(caplog):
    instance = gmst_opt.Instance.from_coordinates([(0, 0), (1, 1)], "ab", ids=["北京", "上海"])
    gmst_opt.plot(instance, gmst_opt.solve_exact(instance), output="a.png")
    if "no installed font" in caplog.text:
        pytest.skip("no font for Chinese is installed")
    assert not caplog.text


def scale_and_width(page):
    """What the scale bar says, and the length that it spans on the map."""
    axis = "document.getElementById('map')._fullLayout.xaxis._m"
    return page.inner_text("#scale"), page.locator("#scale").bounding_box()[
        "width"
    ] / page.evaluate(axis)


def hover_at(page, x, y):
    pixel = page.evaluate(
        """([x, y]) => {
          const map = document.getElementById("map"), {xaxis, yaxis} = map._fullLayout;
          const box = map.getBoundingClientRect();
          return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
        }""",
        [x, y],
    )
    page.mouse.move(*pixel)


def test_links_answer_to_hover_and_the_scale_follows_the_zoom(browse):
    instance = gmst_opt.Instance.from_coordinates([(0, 0), (3000, 4000)], "ab", ids=["A", "B"])
    priced = instance.with_prices(link_price=1234.5)
    gmst_opt.plot(priced, gmst_opt.solve_exact(priced), output="map.html", title="Plan 7")
    page = browse("map.html")
    expect(page.locator("h1")).to_have_text("Plan 7")
    hover_at(page, 900, 1200)
    expect(page.locator(".hovertext")).to_contain_text("A to Blink: 5,000cost 6,172,500")
    for end in 4000, 40:
        view = {"xaxis.range": [0, end], "yaxis.range": [0, end / 9]}
        page.evaluate("view => void Plotly.relayout('map', view)", view)
        text, width = scale_and_width(page)
        assert float(text.replace(",", "")) == pytest.approx(width, rel=0.01)
        assert end / 20 < width <= end / 5


def test_a_large_layer_is_painted_where_its_sites_are_and_answers_to_hover(browse):
    xy = [(500_000 + 10 * (at % 80), 5_000_000 + 10 * (at // 80)) for at in range(5600)]
    instance = gmst_opt.Instance.from_coordinates(
        xy, range(5600), ids=[f"{MARKUP}</script>{n}" for n in range(5600)]
    )
    gmst_opt.plot(instance, gmst_opt.solve_exact(instance), output="map.html")
    page = browse("map.html")
    expect(page.locator(".scatterlayer image")).to_have_count(2)
    before = page.locator(".scatterlayer image").last.get_attribute("href")
    view = {"xaxis.range": [500_000, 500_060], "yaxis.range": [5_000_000, 5_000_030]}
    page.evaluate("view => void Plotly.relayout('map', view)", view)
    assert page.locator(".scatterlayer image").last.get_attribute("href") != before
    hover_at(page, 500_020, 5_000_010)
    expect(page.locator("#tip")).to_contain_text(f"{MARKUP}</script>82")
    page.locator(".legend .traces", has_text="hubs").click()
    expect(page.locator(".scatterlayer image")).to_have_count(1)


def test_a_map_opens_on_a_small_tree_and_keeps_far_marks_back():
    roads = [[(0, 0), (100, 0)], [(100.5, 0), (9000, 0)], [(9000.5, 0), (9100, 0)]]
    write_lines("roads.geojson", roads)
    write_sites([(10, 9), (200, 9), (9090, 9)], [0, 1, 1])
    instance = gmst_opt.read("sites.csv", roads="roads.geojson", snap=1)
    scene = scene_with(instance, gmst_opt.solve_exact(instance))
    assert scene.window[0, 0] < 10 < 200 < scene.window[1, 0] < 300
    marks = scene.marks["mended"]
    assert list(marks.is_near) == list(marks.xy[:, 0] < 200) != [True] * len(marks.xy)


def test_the_outlines_of_districts_are_the_users_own():
    write_sites([(1000, 1000), (3000, 1000)], [0, 1])
    boxes = [shapely.box(0, 0, 2000, 2500), shapely.box(2000, 0, 4500, 2500)]
    features = [
        {"type": "Feature", "properties": {}, "geometry": box.__geo_interface__} for box in boxes
    ]
    Path("areas.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    gmst_opt.write(gmst_opt.read("sites.csv", districts="areas.geojson"), "converted.json")
    scene = scene_of(project_of(gmst_opt.read("converted.json")))
    assert all(shapely.equals(list(map(shapely.Polygon, scene.districts)), boxes))
    for suffix in "html", "pdf":
        gmst_opt.plot(gmst_opt.read("converted.json"), output=f"a.{suffix}")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (977.1712, "977.17"),
        (1234567.8, "1,234,568"),
        (1e12, "1,000,000,000,000"),
        (0.012345, "0.0123"),
        (-5, "-5"),
    ],
)
def test_numbers_read_as_people_write_them(value, text):
    assert amount(value) == text
