"""Whatever fails to be written, the tree is not lost."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

import gmst_opt
from gmst_opt.cli import answer
from gmst_opt.core import limits
from gmst_opt.project.geometry import network

CAPPED = (
    "import resource, sys; from gmst_opt.cli.main import main;"
    "resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv.pop(1)),) * 2); main()"
)
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot cap the size of files")


def capped(size, *arguments):
    command = [sys.executable, "-B", "-c", CAPPED, str(size), *arguments]
    return subprocess.run(command, capture_output=True, text=True)


@posix
@pytest.mark.parametrize(
    "flags", [("--certificate", "c.gz"), ("--write-model", "m.lp"), ("--output", "o.gpkg")]
)
def test_a_file_that_cannot_be_written_costs_no_other(cli, flags):
    gmst_opt.write(gmst_opt.generate("euclidean", vertices=300, clusters=60), "a.json")
    optimum = cli("exact", "a.json", *flags, "--json").json["cost"]
    Path(flags[1]).unlink()
    done = capped(12_000, "exact", "a.json", *flags, "--output", "r.json")
    assert done.returncode == 2
    assert f"Error: {flags[1]}: cannot be written" in done.stderr
    assert "Traceback" not in done.stderr
    assert f"cost         {optimum}" in done.stdout
    assert gmst_opt.Result.load("r.json").cost == optimum
    assert not Path(flags[1]).exists()


@posix
def test_with_no_file_saved_the_whole_tree_is_printed(cli):
    gmst_opt.write(gmst_opt.generate("euclidean", vertices=300, clusters=100), "a.json")
    cli("heuristic", "a.json", "--iterations", 1)
    done = capped(100, "heuristic", "a.json", "--iterations", "1", "--output", "r.json")
    links = done.stdout.split("\nfrom")[1].split("\ntotal")[0].splitlines()[1:]
    assert (done.returncode, len(links)) == (2, 99)


def test_outputs_and_plots_may_be_repeated(cli):
    flags = "--output", "a.json", "--output", "b.xlsx", "--plot", "c.png", "--plot", "d.html"
    assert cli("exact", "sample-towns", *flags).status == 0
    assert (
        cli("plot", "sample-towns", "a.json", "--output", "e.svg", "--output", "f.pdf").status == 0
    )
    assert all(Path(name).stat().st_size for name in (*flags[1::2], "e.svg", "f.pdf"))
    twice = cli("exact", "sample-towns", "--write-model", "a.lp", "--write-model", "b.lp")
    assert "--write-model is given 2 times, and only the last counts" in twice.err


@pytest.fixture
def interrupted(monkeypatch):
    """Ctrl-C, just as a search on a hundred named sites ends."""
    solve = gmst_opt.solve_heuristic

    def solver(instance, **arguments):
        result = solve(instance, iterations=1)
        raise gmst_opt.Interrupted(replace(result, stopped_by="interrupt"))

    Path("a.csv").write_text(
        "name,district,x,y\n" + "".join(f"s{at},{at},{at},0\n" for at in range(100))
    )
    monkeypatch.setattr(gmst_opt, "solve_heuristic", solver, raising=False)


@pytest.mark.usefixtures("interrupted")
def test_the_tree_is_saved_before_it_is_printed(cli, monkeypatch):
    outcome = cli("heuristic", "a.csv", "--output", "q.json")
    assert (outcome.status, "and 40 more sites" in outcome.out) == (130, True)
    monkeypatch.setattr(answer, "answer", lambda *_: Path("first.json").read_text())
    assert len(json.loads(cli("heuristic", "a.csv", "--output", "first.json").out)["edges"]) == 99


@pytest.mark.usefixtures("interrupted")
def test_a_terminal_gets_short_tables_and_the_place_of_the_whole_tree(cli, monkeypatch):
    assert "more sites" not in cli("heuristic", "a.csv").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    outcome = cli("heuristic", "a.csv")
    assert "and 40 more sites" in outcome.out
    assert len(gmst_opt.Result.load(outcome.err.split("saved as ")[1].split("\n")[0]).edges) == 99


def test_too_many_crossings_are_refused_before_any_is_joined(cli, monkeypatch):
    across = [shapely.LineString([(-1, at), (200, at)]) for at in range(0, 200, 5)]
    along = [shapely.LineString([(at, -1), (at, 200)]) for at in range(0, 200, 5)]
    Path("roads.geojson").write_text(gpd.GeoSeries(across + along).to_json())
    Path("sites.csv").write_text("district,x,y\na,0,0\nb,100,100\n")
    command = "exact", "sites.csv", "--roads", "roads.geojson", "--join-crossings"
    assert cli(*command, "--json").json["cost"] == pytest.approx(200)
    monkeypatch.setattr(limits, "VERTICES", 1000)
    monkeypatch.setattr(network.RoadNetwork, "feet", None)
    assert "or more points and crossings exceed" in cli(*command).err
