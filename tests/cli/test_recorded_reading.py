"""A result knows how its instance was read."""

import json
from pathlib import Path

import pytest

import gmst_opt
from tests.io.test_lines import beside_grid

PRICED = "sample-towns", "--link-price", 0.5, "--access-price", 0.01
VILLAGE = "sample-village", "--roads", "sample-roads.geojson"


def title_of(name):
    return Path(name).read_text().partition("<h1>")[2].partition("<div")[0]


def test_plot_shows_the_cost_that_was_solved_for(cli):
    cli("exact", *PRICED, "--output", "r.json")
    assert cli("plot", "sample-towns", "r.json", "--output", "a.html").status == 0
    assert "977.17" in title_of("a.html")
    assert "optimal" in title_of("a.html")
    assert "cost 977.17" in cli("check", "sample-towns", "r.json").out


def test_the_record_has_the_options_and_no_path(cli):
    Path("secret").mkdir()
    Path("secret/p.csv").write_text("highway,price\nprimary,90\ntrack,\n")
    flags = "--road-prices", "secret/p.csv", "--link-price", 25, "--snap", "none", "--all-sites"
    found = cli("exact", *VILLAGE, *flags, "--json", "--output", "r.json").json
    assert found["reading"] | {"fingerprint": 0} == {
        "snap": "none",
        "all_sites": True,
        "link_price": 25,
        "road_prices": {"highway": {"primary": 90, "track": None}},
        "files": ["roads"],
        "fingerprint": 0,
    }
    assert cli("check", VILLAGE[0], "r.json", *VILLAGE[1:]).status == 0
    assert "solved with --roads FILE; give" in cli("check", VILLAGE[0], "r.json").err


def test_other_prices_are_named_and_no_cost_is_drawn(cli):
    cli("exact", *PRICED, "--output", "r.json")
    words = "other link costs (read then with --link-price 0.5, now with --link-price 2)"
    assert words in cli("check", "sample-towns", "r.json", "--link-price", 2).out
    assert (
        words in cli("plot", "sample-towns", "r.json", "--link-price", 2, "--output", "a.png").err
    )
    assert not Path("a.png").exists()
    plain, result = gmst_opt.read("sample-towns"), gmst_opt.Result.load("r.json")
    for refused in gmst_opt.plot, lambda *_: result.save("a.csv", plain):
        with pytest.raises(gmst_opt.InvalidTreeError, match="other link costs, site costs"):
            refused(plain, result)


def test_a_tree_that_still_fits_a_changed_file_loses_its_status(cli):
    """The site that moves is not in the tree, but now would be."""
    Path("s.csv").write_text("id,cluster,x,y\na,1,0,0\nb,2,500,0\nc,2,900,0\n")
    cli("exact", "s.csv", "--output", "r.json")
    Path("s.csv").write_text("id,cluster,x,y\na,1,0,0\nb,2,500,0\nc,2,300,0\n")
    checked = cli("check", "s.csv", "r.json")
    assert (checked.status, "other positions or links" in checked.err) == (0, True)
    assert "not shown" in cli("plot", "s.csv", "r.json", "--output", "a.html").err
    assert "optimal" not in title_of("a.html")


def test_a_converted_instance_is_the_same_one(cli):
    cli("exact", *PRICED, "--output", "r.json")
    cli("convert", PRICED[0], "priced.json", *PRICED[1:])
    assert cli("check", "priced.json", "r.json")[::2] == (0, "")


def test_a_result_of_an_earlier_release_is_drawn_only_at_its_cost(cli):
    found = cli("exact", *PRICED, "--json").json
    Path("r.json").write_text(json.dumps({key: found[key] for key in found if key != "reading"}))
    refused = cli("plot", "sample-towns", "r.json", "--output", "a.html")
    assert (refused.status, "other prices?" in refused.err) == (2, True)
    assert cli("plot", PRICED[0], "r.json", *PRICED[1:], "--output", "a.html").status == 0


@pytest.mark.parametrize(
    "reading",
    [
        [],
        {"columns": 3},
        {"files": 1},
        {"fingerprint": []},
        {"sheet": {"a": 1}},
        {"link_price": "x"},
        {"source": {}},
        {"fingerprint": {"sites": "x"}},
        {"columns": {"cluster": {}}},
        {"files": [[]]},
        {"roads": "/etc/passwd"},
        {"fingerprint": {"version": 2, "sites": [[]]}},
    ],
)
def test_a_damaged_record_gives_no_traceback(cli, reading):
    found = cli("exact", "sample-towns", "--json").json
    Path("r.json").write_text(json.dumps(found | {"reading": reading}))
    checked = cli("check", "sample-towns", "r.json")
    assert checked.out.startswith("valid") or checked.err.startswith("Error")


@pytest.mark.parametrize(
    ("kind", "roads"),
    [
        *((kind, None) for kind in ("forbid", "require", "existing", "max_link", "max_degree")),
        *((kind, "sample-roads.geojson") for kind in ("forbid", "require", "existing")),
    ],
)
def test_a_start_that_breaks_a_new_constraint_is_mended(kind, roads):
    instance = gmst_opt.generate("euclidean", vertices=50, clusters=12)
    instance = gmst_opt.read("sample-village", roads=roads) if roads else instance
    start = gmst_opt.solve_exact(instance)
    hub = start.vertices[0]
    unused = next(v for v in instance.clusters[instance.cluster_ids[-1]] if v not in start.vertices)
    given = {
        "forbid": [hub],
        "require": [unused],
        "existing": [(hub, unused)],
        "max_link": 0.99 * max(instance.cost(*edge) for edge in start.edges),
        "max_degree": 2,
    }
    fresh = gmst_opt.solve_exact(instance, **{kind: given[kind]})
    mended = gmst_opt.solve_exact(instance, start=start, **{kind: given[kind]})
    assert (mended.status, mended.cost) == ("optimal", pytest.approx(fresh.cost))
    assert mended.statistics["warm_start_cost"] <= 1.2 * fresh.cost


def test_a_start_may_lack_a_grid_or_clusters_or_have_them():
    beside_grid(0, 6)
    ways = [{}, {"existing": "grid.geojson"}, {"skip_cost": 150}]
    instances = [gmst_opt.read("sites.csv", source="s0", **way) for way in ways]
    results = [gmst_opt.solve_exact(instance) for instance in instances]
    assert results[2].skipped
    for instance, fresh in zip(instances, results, strict=True):
        for start in results:
            assert gmst_opt.solve_exact(instance, start=start).cost == pytest.approx(fresh.cost)
