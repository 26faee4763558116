"""Runners-up and extra costs, against enumeration."""

import queue
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

import gmst_opt
from gmst_opt.api.explaining import HubSolver
from gmst_opt.core.choices import VARIANTS
from tests.oracles import DATA, needs_data, tiny_cases, with_skips


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=settings.default.max_examples // 2)
@given(data=st.data(), skips=st.booleans(), most=st.sampled_from([None, None, 2]))
def test_runners_up_equal_enumeration(variant, data, skips, most):
    case = data.draw(tiny_cases(variant))
    case = with_skips(case, data.draw(st.randoms(use_true_random=True))) if skips else case
    instance, sites = case.instance(), [v for v, c in enumerate(case.clusters) if c is not None]
    result = gmst_opt.solve_exact(instance, variant=variant, max_degree=most)
    assume(result.cost is not None)
    trees = [
        (float(cost) - result.cost, chosen)
        for cost, chosen, edges in case.every_tree(variant)
        if all(sum(v in edge for edge in edges) <= (most or 9) for v in sites)
    ]
    rows = gmst_opt.explain(instance, result).hubs
    assert [row["id"] for row in rows] == [v for v in result.vertices if v in sites]
    for row in rows:
        others = [tree for tree in trees if row["id"] not in tree[1]]
        if not others:
            assert (row["status"], row["extra_cost"]) == ("infeasible", None)
            continue
        extra = pytest.approx(min(others)[0], abs=1e-9)
        assert (row["status"], row["extra_cost"], row["least_extra_cost"]) == (
            "optimal",
            extra,
            extra,
        )
        in_cluster = [
            [v for v in chosen if case.clusters[v] == row["cluster"]] or [None]
            for cost, chosen in others
            if cost == extra
        ]
        assert any(row["runner_up"] in each for each in in_cluster)


def test_the_command_needs_only_the_files_and_saves_its_table(cli):
    village = "sample-village", "--roads", "sample-roads.geojson"
    best = cli("exact", *village, "--link-price", 25, "--json", "--output", "r.json").json
    outputs = "--output", "e.csv", "--output", "e.xlsx", "--output", "e.json"
    run = cli("explain", village[0], "r.json", *village[1:], "--json", *outputs)
    hub = run.json["hubs"][0]
    other = cli("exact", *village, "--link-price", 25, "--json", "--forbid", hub["id"]).json
    assert hub["extra_cost"] == pytest.approx(other["cost"] - best["cost"])
    assert Path("e.json").read_text() == run.out
    for table in pd.read_csv("e.csv"), pd.read_excel("e.xlsx", engine="openpyxl"):
        assert list(table.runner_up) == [row["runner_up"] for row in run.json["hubs"]]
    text = cli("explain", village[0], "r.json", *village[1:], "--hub", hub["id"]).out
    assert (hub["runner_up_name"] in text, text.count("proved")) == (True, 1)


def test_at_the_time_limit_no_hub_claims_too_much():
    instance = gmst_opt.generate("random", vertices=500, clusters=100)
    result = gmst_opt.solve_heuristic(instance, iterations=3)
    rows = gmst_opt.explain(instance, result, time_limit=0.5).hubs
    assert {row["status"] for row in rows} == {"feasible"}
    for row in (row for row in rows if row["gap"] is not None):
        assert row["least_extra_cost"] < row["extra_cost"]
        assert row["gap"] > 0


@pytest.mark.parametrize(("least", "shown"), [(4.0, "gap 5%; at least 4"), (-500.0, "gap 5%")])
def test_an_open_hub_shows_its_gap_and_only_a_bound_that_tells_something(
    cli, monkeypatch, least, shown
):
    def left_open(self, row, hub, found):
        row.update(status="feasible", extra_cost=9.0, least_extra_cost=least, gap=0.05)

    monkeypatch.setattr(HubSolver, "record", left_open)
    cli("exact", "sample-euclidean", "--output", "r.json")
    assert f" {shown}\n" in cli("explain", "sample-euclidean", "r.json").out


def test_a_callback_stops_it_and_ctrl_c_keeps_the_rows(cli, monkeypatch):
    instance = gmst_opt.generate("euclidean", vertices=80, clusters=8)
    gmst_opt.write(instance, "a.json")
    (result := gmst_opt.solve_exact(instance)).save("r.json")
    table = gmst_opt.explain(
        instance, result, callback=lambda so_far: any(row["seconds"] for row in so_far.hubs)
    ).to_dataframe()
    assert sorted(table.status) == ["optimal"] + ["unknown"] * 7
    record, recorded = HubSolver.record, []

    def interrupted(self, row, hub, found):
        if recorded:
            raise KeyboardInterrupt
        recorded.append(record(self, row, hub, found))

    monkeypatch.setattr(HubSolver, "record", interrupted)
    assert cli("explain", "a.json", "r.json", "--output", "e.csv").status == 130
    assert sorted(pd.read_csv("e.csv").status) == ["optimal"] + ["unknown"] * 7


def test_hubs_are_solved_at_once_and_a_stop_reaches_those_that_still_run(monkeypatch):
    instance = gmst_opt.generate("random", vertices=500, clusters=100)  # too hard to prove
    result = gmst_opt.solve_heuristic(instance, iterations=3)
    quick, slow = result.vertices[:2]
    solve_without, both, ends = HubSolver.solve, threading.Barrier(2), queue.Queue()

    def watched(self, hub, seconds, threads, stop):
        both.wait(60)
        found = solve_without(self, hub, 0.1 if hub == quick else 60, threads, stop)
        ends.put((hub, threads, found.stopped_by))
        return found

    monkeypatch.setattr(HubSolver, "solve", watched)
    gmst_opt.explain(
        instance,
        result,
        hubs=[quick, slow],
        threads=2,
        callback=lambda so_far: so_far.hubs[0]["seconds"] > 0,
    )
    assert [ends.get(timeout=120) for _ in "ab"] == [
        (quick, 1, "time_limit"),
        (slow, 1, "callback"),
    ]


def swapping_costs(xy, labels, hubs, hub):
    """Of the trees in which another site of its cluster takes its place."""
    for site in np.flatnonzero(labels == labels[hub]):
        chosen = [site if each == hub else each for each in hubs]
        if site != hub:
            yield minimum_spanning_tree(distance_matrix(xy[chosen], xy[chosen])).sum()


@pytest.mark.parametrize("skip", [None, 14.0])
def test_however_short_the_time_no_figure_is_above_a_swap(skip):
    xy = 100 * np.random.default_rng(1).random((600, 2))
    labels = (xy // 20).astype(int) @ (5, 1)
    instance = gmst_opt.Instance.from_coordinates(xy, labels)
    instance = instance.with_skip_costs(dict.fromkeys(range(1, 25), skip))
    result = gmst_opt.solve_exact(instance)
    skipped = len(result.skipped) * (skip or 0)
    rows = gmst_opt.explain(instance, result, time_limit=1e-6).hubs
    assert len(rows) > 5
    for row in rows:
        swap = min(swapping_costs(xy, labels, result.vertices, row["id"])) + skipped - result.cost
        assert -1e-9 <= row["extra_cost"] <= swap + 1e-9


def test_along_roads_a_swap_takes_a_new_path():
    instance = gmst_opt.read("sample-village", roads="sample-roads.geojson")
    result = gmst_opt.solve_exact(instance)
    quick, proved = (gmst_opt.explain(instance, result, time_limit=t).hubs for t in (1e-6, None))
    pairs = [(a["extra_cost"], b["extra_cost"]) for a, b in zip(quick, proved, strict=True)]
    assert all(swap >= best - 1e-9 for swap, best in pairs if best is not None)
    assert any(swap == pytest.approx(best) for swap, best in pairs if best is not None)


def test_a_site_that_is_no_hub_costs_what_requiring_it_does(cli):
    Path("a.csv").write_text(
        "name,cluster,x,y\nplant,p,0,0\nnear,a,300,0\nfar,a,0,400\nout,b,900,0"
    )
    cli("exact", "a.csv", "--source", "plant", "--skip-cost", 500, "--output", "a.json")
    arguments = "explain", "a.csv", "a.json", "--hub", "far", "--hub", "out", "--hub", "near"
    rows = cli(*arguments, "--json").json["hubs"]
    assert [(r["id"], r["is_hub"], r["runner_up"], r["extra_cost"]) for r in rows] == [
        ("near", True, "far", 100),
        ("far", False, "near", 100),
        ("out", False, None, 100),
    ]
    assert "in place of" in cli(*arguments).out


@needs_data
def test_the_hubs_of_turkey_are_no_dearer_than_their_swaps():
    instance = gmst_opt.read(DATA / "places/towns-TR.csv.gz")
    result = gmst_opt.solve_exact(instance)
    swaps = {"Sürgü": 6.227, "Elmal\u0131": 0.410, "Marmara": 6.516}
    hubs = [each for each in result.vertices if instance.names[instance.ids.index(each)] in swaps]
    rows = gmst_opt.explain(instance, result, hubs=hubs, time_limit=1e-6).hubs
    assert [row["extra_cost"] <= swaps[row["name"]] + 5e-4 for row in rows] == [True] * 3
