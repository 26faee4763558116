import csv
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import gmst_opt
from tests.oracles import DATA, needs_data

QUICK = ["--runs", "2", "--iterations", "2"]
SAMPLES = ["sample-euclidean", "sample-random", "sample-towns"]
COMMAND = [sys.executable, "-m", "gmst_opt", "compare"]
JOURNAL = Path("out.json.runs.jsonl")


def costs(document):
    return [[run["cost"] for run in case["runs"]] for case in document["instances"]]


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def saved_runs():
    return JOURNAL.read_bytes().count(b"\n") if JOURNAL.exists() else 0


def test_with_no_arguments_it_runs_on_the_samples(cli):
    outcome = cli("compare", *QUICK)
    assert (outcome.status, outcome.out.count("\nsample-")) == (0, 6)


@needs_data
def test_published_figures_follow_the_content_and_not_the_name(cli):
    shutil.copy(DATA / "library/11eil51.clu.gz", "renamed.clu.gz")
    gmst_opt.write(gmst_opt.read("sample-random"), "11eil51.clu")
    real, impostor = cli("compare", "renamed.clu.gz", "11eil51.clu", "--json").json["rows"]
    assert (
        real["optimum"],
        real["published optimum"],
        real["edges"],
        real["grasp gap %"],
        real["grasp-pr hits"],
    ) == (132, 132, 1158, 0, 5)
    assert "published optimum" not in impostor


def test_a_cost_that_is_not_proved_is_marked(cli):
    outcome = cli(
        "compare", "sample-overlapping", *QUICK, "--exact-time-limit", 0, "--output", "out.json"
    )
    row = json.loads(Path("out.json").read_text())["rows"][0]
    assert (row["optimum"], row["gap to"]) == (None, "best")
    assert row["lower bound"] is None or row["lower bound"] < row["best"] <= row["grasp best"]
    assert f"{row['best']}*" in outcome.out


def test_formulations_are_compared_with_and_without_a_warm_start(cli):
    mcf, mtz = cli(
        "compare", "sample-towns", "--formulation", "mcf", "--formulation", "mtz", "--json"
    ).json["rows"]
    assert (
        mtz["cold root bound"]
        <= mcf["cold root bound"]
        <= mcf["warm cost"]
        == pytest.approx(mtz["cold cost"])
    )
    assert mcf["cold variables"] > mtz["cold variables"]


def test_names_stay_plain_text_in_every_format(cli):
    name = r"=1|<i>*a*_$x$\input{y}"
    gmst_opt.write(gmst_opt.read("sample-towns"), f"{name}.csv")
    for suffix in "csv", "md", "tex":
        assert cli("compare", f"{name}.csv", *QUICK, "--output", f"out.{suffix}").status == 0
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (row["instance"], row["seeds"]) == (f"'{name}", "0 1")
    assert r"| =1\|&lt;i&gt;\*a\*\_\$x\$\\input{y} |" in Path("out.md").read_text()
    assert r"\_\$x\$\textbackslash{}input\{y\} &" in Path("out.tex").read_text()


def test_one_failing_instance_does_not_stop_the_rest(cli):
    Path("folder").mkdir()
    Path("folder/broken.clu").write_text("1\nx\n")
    gmst_opt.write(gmst_opt.read("sample-towns"), "folder/good.csv")
    outcome = cli("compare", "folder", *QUICK, "--json")
    broken, good = outcome.json["rows"]
    assert (outcome.status, good["status"]) == (1, "optimal")
    assert "line 2" in broken["error"]


def test_runs_with_other_settings_or_a_changed_file_are_not_mixed_in(cli):
    def new_runs(*arguments):
        before = saved_runs()
        assert (
            cli(
                "compare",
                "a.clu",
                "--output",
                "out.json",
                "--algorithm",
                "grasp",
                "--runs",
                2,
                *arguments,
            ).status
            == 0
        )
        return saved_runs() - before

    gmst_opt.write(gmst_opt.generate("random", vertices=12, clusters=4), "a.clu")
    assert [new_runs("--iterations", count) for count in (2, 2, 3)] == [3, 0, 2]
    gmst_opt.write(gmst_opt.generate("random", vertices=12, clusters=4, seed=1), "a.clu")
    assert new_runs("--iterations", 2) == 3


def test_after_a_kill_no_run_is_lost_or_repeated(cli):
    arguments = [*SAMPLES, "--runs", "20", "--iterations", "3", "--output", "out.json"]
    with subprocess.Popen([*COMMAND, *arguments]) as process:
        wait_until(lambda: saved_runs() >= 5)
        process.kill()
    kept = JOURNAL.read_bytes()
    JOURNAL.write_bytes(kept + b'{"format_version": 1, "ke')
    assert cli("compare", *arguments).status == 0
    assert JOURNAL.read_bytes().startswith(kept)
    assert saved_runs() == 3 * 61 + 1  # and the torn line


@pytest.mark.slow
def test_processes_and_dask_with_a_killed_worker_give_the_same_costs(cli):
    arguments = [*SAMPLES, "--runs", "8", "--iterations", "2", "--json"]
    alone = costs(cli("compare", *arguments).json)
    assert costs(cli("compare", *arguments, "--workers", 2).json) == alone

    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    Path("elsewhere").mkdir()
    started = [
        subprocess.Popen(
            [*dask, "scheduler", "--port", "0", "--scheduler-file", "scheduler.json", *local]
        )
    ]
    try:
        wait_until(
            lambda: (
                Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}")
            )
        )
        address = json.loads(Path("scheduler.json").read_text())["address"]
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local]
        started.append(subprocess.Popen(worker, cwd="elsewhere"))
        started.append(
            subprocess.Popen(
                [*COMMAND, *arguments, "--scheduler", address, "--output", "out.json"],
                stdout=subprocess.DEVNULL,
            )
        )
        wait_until(lambda: saved_runs() >= 3)
        started[1].kill()
        assert saved_runs() < 3 * 25
        started.append(subprocess.Popen(worker, cwd="elsewhere"))
        assert started[2].wait(200) == 0
    finally:
        for process in started:
            process.kill()
            process.wait()
    assert costs(json.loads(Path("out.json").read_text())) == alone


@pytest.mark.parametrize("arguments", [QUICK, ["--formulation", "cutset", "--formulation", "mcf"]])
def test_the_printed_table_fits_a_terminal_and_ends_in_totals(cli, arguments):
    long = f"{'very-' * 30}long.csv"
    gmst_opt.write(gmst_opt.read("sample-towns"), long)
    lines = cli(
        "compare", long, "sample-towns", *arguments, "--output", "out.json"
    ).out.splitlines()
    assert max(map(len, lines)) <= 110
    rows, total = (
        json.loads(Path("out.json").read_text())["rows"],
        lines[lines.index("") - 1].split(),
    )
    key = "exact seconds" if arguments is QUICK else "warm seconds"
    assert total[:2] == ["total", f"{sum(row[key] for row in rows):.3f}"]
    assert "711.9044" in lines[2]


def test_certificates_are_kept_and_made_again_if_lost(cli):
    arguments = "compare", "sample-towns", *QUICK, "--certificates", "kept", "--output", "out.json"
    for workers in 2, 1:
        assert cli(*arguments, "--workers", workers).status == 0
        files = "kept/sample-towns.result.json", "--certificate", "kept/sample-towns.cert.gz"
        assert "proven optimal" in cli("check", "sample-towns", *files).out
        Path(files[2]).unlink()
