import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from scipy.spatial import procrustes

import gmst_opt
from gmst_opt.io.benchmarks.library import listed_edges
from gmst_opt.plotting.layout import layout_of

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


def test_the_computed_layout_recovers_the_plane():
    instance = gmst_opt.read("sample-euclidean")
    ends, costs = listed_edges(instance)
    layout = layout_of(replace(instance, coordinates=None, edges=ends, edge_costs=costs))
    assert procrustes(instance.coordinates, layout.xy)[2] < 0.02


def test_sites_around_the_date_line_stay_together():
    instance = gmst_opt.Instance.from_coordinates(
        [(179, 0), (-179, 1)], [0, 1], metric="great-circle"
    )
    assert np.ptp(layout_of(instance).xy[:, 0]) == 2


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
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
