import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import gmst_opt
from gmst_opt.runtime.folders import bundled_folder
from tests.oracles import DATA, needs_data

COMMAND = [sys.executable, "-m", "gmst_opt"]


@needs_data
def test_both_commands_solve_40kroa200_by_name(cli, monkeypatch):
    monkeypatch.setenv("GMST_OPT_DATA", str(DATA))
    quick, proof = (
        cli("heuristic", "40kroa200.clu", "--json").json,
        cli("exact", "40kroa200", "--warm-start", "--json").json,
    )
    assert (quick["cost"], quick["status"], quick["lower_bound"]) == (11634, "feasible", None)
    assert (proof["cost"], proof["status"], proof["gap"], proof["stopped_by"]) == (
        11634,
        "optimal",
        0,
        "proof",
    )
    assert "16eil76.clu or 16eil76.gr5" in cli("exact", "16eil76").err


def test_a_saved_result_is_checked_and_restarted_from(cli):
    printed = cli(
        "heuristic", "sample-random", "--iterations", 1, "--output", "quick.json", "--json"
    ).json
    assert printed == json.loads(Path("quick.json").read_text())
    assert isinstance(printed["cost"], int)
    assert cli("check", "sample-random", "quick.json").status == 0
    assert cli("check", "sample-sparse", "quick.json").status == 1
    assert (
        cli("exact", "sample-random", "--start", "quick.json", "--json").json["statistics"][
            "warm_start_cost"
        ]
        == printed["cost"]
    )
    assert cli("exact", "sample-sparse", "--start", "quick.json").status == 2


def test_check_holds_a_result_to_the_variant_asked_for(cli):
    cli("exact", "sample-sparse", "--variant", "at-least-one", "--output", "more.json")
    assert cli("check", "sample-sparse", "more.json").status == 0
    assert cli("check", "sample-sparse", "more.json", "--variant", "exactly-one").status == 1


@pytest.mark.parametrize("command", ["heuristic", "exact"])
def test_no_tree_exits_1(cli, command):
    Path("apart.clu").write_text("1\n2\n3\n\n0 1 5\n")
    outcome = cli(command, "apart.clu", "--json")
    assert (outcome.status, outcome.json["status"], outcome.json["cost"]) == (1, "infeasible", None)
    assert "cluster 3" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--output", "missing/a.json"], "cannot be written"),
        (["--output", "a.txt"], "must end in"),
        (["--output", "sites.csv"], "will not be overwritten"),
        (["--output", "link.csv"], "will not be overwritten"),
        (["--plot", "a.gif"], "must end in"),
        (["--clusters", "3"], "has clusters already"),
        (["--id-column", "town"], "no column 'town'. The headings are 'name'"),
    ],
)
def test_faults_are_found_before_solving(cli, monkeypatch, arguments, cause):
    shutil.copy(bundled_folder() / "sample-towns.csv", "sites.csv")
    Path("link.csv").symlink_to("sites.csv")
    monkeypatch.setattr(
        "gmst_opt.api.solving.solve_exact", lambda *_, **__: pytest.fail("it solved")
    )
    outcome = cli("exact", "sites.csv", *arguments)
    assert outcome.status == 2
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("kind", "name"),
    [("euclidean", "a.gtsp"), ("overlapping", "a.csv"), ("random", "a.clu"), ("sparse", "a.json")],
)
def test_generate_is_seeded(cli, kind, name):
    contents = []
    for seed in 1, 2, 1:
        assert (
            cli(
                "generate", name, "--kind", kind, "--vertices", 30, "--clusters", 7, "--seed", seed
            ).status
            == 0
        )
        contents.append(Path(name).read_bytes())
    assert contents[0] == contents[2] != contents[1]
    assert gmst_opt.read(name).num_clusters == 7


def test_help_loads_no_heavy_library():
    script = "import sys, gmst_opt.cli.main as m; m.run(['exact', '--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "numba", "pyomo", "matplotlib", "rich"} & set(loaded)


@pytest.mark.slow
def test_it_runs_and_says_that_it_compiles_where_no_cache_is_writable():
    Path("file").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": "file/below", "GMST_OPT_CACHE": "file/below"}
    done = subprocess.run(
        [*COMMAND, "heuristic", "sample-towns", "--json", "--time-limit", "0.5"],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Compiling" in done.stderr
    assert json.loads(done.stdout)["statistics"]["iterations"] > 0


@pytest.mark.parametrize(
    ("arguments", "phase", "kind"),
    [
        (["heuristic", "--iterations", "1000000000"], b"search  cost", signal.SIGINT),
        (["exact"], b"annealed dual", signal.SIGTERM),
        (["exact", "--formulation", "mtz", "--presolve", "basic"], b"HiGHS", signal.SIGINT),
    ],
)
def test_a_signal_prints_and_saves_the_best_tree(arguments, phase, kind):
    """The phase is read off the live display, on a pseudo-terminal."""
    instance = gmst_opt.generate("overlapping", vertices=500, clusters=50)
    if phase == b"HiGHS":
        instance = gmst_opt.generate("euclidean", vertices=200, clusters=40)
    gmst_opt.write(instance, "hard.json")
    screen, terminal = os.openpty()
    command = [*COMMAND, *arguments, "hard.json", "--json", "--output", "best.json"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        while phase not in shown:
            shown = shown[-200:] + os.read(screen, 4096)
        process.send_signal(kind)
        printed = json.loads(process.communicate(timeout=60)[0])
    os.close(screen)
    assert (process.returncode, printed["stopped_by"]) == (130, "interrupt")
    saved = gmst_opt.Result.load("best.json")
    gmst_opt.check(instance, saved)
    assert saved.cost == printed["cost"]


def test_help_groups_the_options(cli):
    text = cli("exact", "--help").out
    sections = dict(re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.M))
    assert list(sections)[:2] == ["Method", "Stopping"]
    assert "--gap" in sections["Stopping"]
    assert "--lat-column" in sections["Columns of a table"]
    assert sections["Other"].count("--") == 1


@pytest.mark.parametrize("name", ["towns.lp", "constant.mps"])
def test_writing_a_model_leaves_standard_output_to_the_result(name):
    Path("constant.clu").write_text("1\n2\n\n0 1 5\n")
    instance = "sample-towns" if name == "towns.lp" else "constant.clu"
    output = subprocess.check_output([*COMMAND, "exact", instance, "--write-model", name, "--json"])
    assert json.loads(output)["status"] == "optimal"


def account(outcome):
    return {line[:12].strip(): line[13:] for line in outcome.out.split("\n\n")[0].splitlines()}


def test_exact_tells_of_its_warm_start_and_what_closed_the_proof(cli):
    cli(
        "exact",
        "sample-towns",
        "--forbid",
        "Braga",
        "--forbid",
        "Guimarães",
        "--output",
        "poor.json",
    )
    poor, best = (
        gmst_opt.Result.load("poor.json").cost,
        cli("exact", "sample-towns", "--json").json["cost"],
    )
    lines = account(cli("exact", "sample-towns", "--start", "poor.json", "--tree-only"))
    assert lines["warm start"].startswith(f"{poor:.10g} in ")
    assert lines["warm start"].endswith(f"{100 * (poor / best - 1):.3g}% above the final tree")
    assert lines["proved by"].startswith("our bound (flows)")
    assert account(cli("exact", "sample-towns", "--no-warm-start"))["warm start"] == "none"
    assert "warm start" in account(cli("exact", "sample-towns", "--max-degree", 2))


def test_exact_says_whether_highs_proved_the_tree_or_only_confirmed_it(cli):
    flags = "exact", "sample-towns", "--formulation", "mcf"
    statistics = cli(*flags, "--presolve", "full", "--json").json["statistics"]
    assert not statistics["proved_by_highs"]
    size = statistics["variables"]
    full, basic = account(cli(*flags, "--presolve", "full")), account(cli(*flags))
    assert full["model"].startswith(f"mcf, {size:,} variables")
    assert full["HiGHS"].startswith("took the warm start")
    assert "HiGHS only confirmed" in full["proved by"]
    assert basic["proved by"] == "HiGHS, on every edge that passes the reduction"
    cold = account(cli(*flags, "--presolve", "basic", "--no-warm-start"))
    assert cold["HiGHS"].startswith("began without a start")
