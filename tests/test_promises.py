"""Stored files keep opening. Add to those in `stored`; never change or remove one."""

import json
from pathlib import Path

import pytest

import gmst_opt
from gmst_opt.experiments.journal import Journal

STORED = Path(__file__).parent / "stored"
PLANS = ["with-grid-1", "with-available-1", "with-available-on-roads-1"]


def stored_json(name):
    return json.loads((STORED / name).read_text())


@pytest.mark.parametrize("kind", ["1", "on-roads-1", "priced-1", "priced-on-roads-1", *PLANS])
def test_a_stored_instance_opens_whole(kind):
    gmst_opt.write(gmst_opt.read(STORED / f"instance-{kind}.json"), "again.json")
    again = json.loads(Path("again.json").read_text())
    assert again.items() >= stored_json(f"instance-{kind}.json").items()


@pytest.mark.parametrize("kind", ["1", "priced-1", "priced-on-roads-1"])
def test_a_stored_result_opens_whole_and_is_found_again(kind):
    instance = gmst_opt.read(STORED / f"instance-{kind}.json")
    result = gmst_opt.Result.load(STORED / f"result-{kind}.json")
    gmst_opt.check(instance, result)
    assert gmst_opt.solve_exact(instance).edges == result.edges
    assert result.to_dict().items() >= stored_json(f"result-{kind}.json").items()


@pytest.mark.parametrize("kind", PLANS)
def test_a_stored_plan_opens_whole_and_its_cost_is_found_again(kind):
    instance = gmst_opt.read(STORED / f"instance-{kind}.json")
    result = gmst_opt.Result.load(STORED / f"result-{kind}.json")
    gmst_opt.check(instance, result)
    assert gmst_opt.solve_exact(instance).cost == pytest.approx(result.cost)
    assert result.to_dict().items() >= stored_json(f"result-{kind}.json").items()


def test_a_stored_result_brings_its_options_and_its_grid(cli):
    """Links of 10, 30 and 3 to the grid at 2 each, and 25 for the cluster that is left out."""
    checked = cli("check", STORED / "sites-1.csv", STORED / "result-of-sites-1.json")
    assert checked.status == 0
    assert "111" in checked.out


def test_an_explanation_keeps_its_fields():
    instance = gmst_opt.read(STORED / "instance-with-grid-1.json")
    result = gmst_opt.Result.load(STORED / "result-with-grid-1.json")
    fresh, stored = gmst_opt.explain(instance, result).to_dict(), stored_json("explanation-1.json")
    assert fresh.keys() >= stored.keys()
    for now, then in zip(fresh["hubs"], stored["hubs"], strict=True):
        assert now.items() >= (then | {"seconds": now["seconds"]}).items()


def test_a_stored_priced_instance_keeps_its_totals():
    """Links of 150 at 2 each; hubs a and c cost 5 and 2, and serve 1 and 4 over 50 at 0.5."""
    found = gmst_opt.solve_exact(gmst_opt.read(STORED / "instance-priced-1.json")).statistics
    totals = {"length": 150, "link_cost": 300, "site_cost": 7, "access_cost": 125}
    assert found.items() >= totals.items()
    assert stored_json("result-priced-1.json")["statistics"].items() >= totals.items()


@pytest.mark.parametrize(
    ("name", "instance", "more"),
    [
        ("comparison-1.json", "instance-1.json", []),
        (
            "comparison-with-failures-1.json",
            "instance-priced-on-roads-1.json",
            ["--algorithm", "mine:failing"],
        ),
    ],
)
def test_a_comparison_keeps_its_fields_and_its_saved_runs_open(cli, name, instance, more):
    stored = stored_json(name)
    runs = stored["instances"][0]["runs"]
    assert Journal(STORED / f"{name}.runs.jsonl").records == {run["key"]: run for run in runs}
    Path("mine.py").write_text("def failing(instance, *, seed, time_limit):\n    raise ValueError")
    arguments = "--runs", 1, "--algorithm", "grasp", *more, "--json"
    fresh = cli("compare", STORED / instance, *arguments).json
    assert fresh.keys() >= stored.keys()
    assert fresh["rows"][0].keys() >= stored["rows"][0].keys()
    assert fresh["instances"][0].keys() >= stored["instances"][0].keys()
    for now, then in zip(fresh["instances"][0]["runs"], runs, strict=True):
        assert now.keys() >= then.keys()


@pytest.mark.parametrize("kind", ["1", "with-grid-1", "with-available-1"])
def test_a_stored_certificate_still_proves_its_result(kind):
    instance = gmst_opt.read(STORED / f"instance-{kind}.json")
    result = gmst_opt.Result.load(STORED / f"result-{kind}.json")
    certificate = STORED / f"certificate-{kind}.cert.gz"
    assert gmst_opt.check(instance, result, certificate=certificate) == result.cost


@pytest.mark.parametrize(
    "kind", ["source", "source-and-grid", "built-lines", "source-and-built-lines"]
)
def test_a_plan_from_before_supply_had_one_rule_is_checked_and_exported(cli, kind):
    folder = STORED / "first-supply" / kind
    result, proof = folder / "result.json", ("--certificate", folder / "proof.cert.gz")
    roads = ("--roads", folder / "roads.geojson") if "lines" in kind else ()
    for files in (folder / "sites.csv", result, *roads), (folder / "instance.json", result):
        assert "proven optimal" in cli("check", *files, *proof).out
        assert cli("export", *files, "again.json", "plan.gpkg").status == 0
        again, stored = (json.loads(Path(each).read_text()) for each in ("again.json", result))
        assert (again["status"], again["cost"]) == ("optimal", stored["cost"])
