"""Comparisons where nobody knows the optimum, and the cases of a researcher's trial."""

import contextlib
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest
from scipy import stats

import gmst_opt
from gmst_opt.experiments import significance


def p_of(samples, kind):
    return next(each["p"] for each in significance.tests_of("gap", samples) if each["test"] == kind)


def test_significance_is_exact_on_few_instances():
    table = {"a": [1, 1, 1, 1, 1, 2], "b": [2, 2, 2, 2, 3, 3], "c": [3, 3, 3, 3, 2, 1]}
    assert p_of(table, "friedman") == pytest.approx(0.0521, abs=5e-5)
    pair = {"a": [0] * 11 + [1] * 3, "b": [1] * 11 + [0] * 3}
    assert p_of(pair, "wilcoxon") == pytest.approx(stats.binomtest(3, 14).pvalue)


def test_friedmans_test_with_ties_equals_enumeration():
    table = np.array([[1, 1, 2, 1, 1, 3], [2, 1, 2, 3, 2, 1], [3, 2, 1, 3, 2, 3]])
    ranks = stats.rankdata(table, axis=0)
    orders = itertools.product(*map(itertools.permutations, ranks.T.tolist()))
    spreads = (np.array(list(orders)).sum(axis=1) ** 2).sum(axis=1)
    share = (spreads >= (ranks.sum(axis=1) ** 2).sum()).mean()
    assert p_of(dict(zip("abc", table.tolist(), strict=True)), "friedman") == pytest.approx(share)


def firsts(instance, *, seed, time_limit):
    return [members[0] for members in instance.clusters.values()]


OPTIMUM = 3544  # of sample-euclidean


def test_without_a_proof_the_best_run_is_the_reference():
    methods = {"Ours": "grasp-plus", "First": firsts}
    found = gmst_opt.compare("sample-euclidean", methods, proof=False, runs=2, iterations=30)
    (row,), instance = found.rows, gmst_opt.read("sample-euclidean")
    dear = gmst_opt.Result.from_vertices(instance, firsts(instance, seed=0, time_limit=0)).cost
    assert {run["method"] for run in found.runs} == {"grasp-plus", "firsts"}
    assert (row["best"], row["Ours hits"], row["First hits"]) == (OPTIMUM, 2, 0)
    assert row["First gap %"] == pytest.approx(100 * (dear - OPTIMUM) / dear)
    assert "performance-profile" in found.figures()
    assert "Ours is grasp-plus." in str(found)


@pytest.mark.parametrize(
    ("change", "hits", "is_new"), [(-5, 0, False), (0, 2, False), (5, 2, True)]
)
def test_best_known_costs_count_and_a_new_best_is_marked(cli, change, hits, is_new):
    Path("known.csv").write_text(f"instance;cost\nother;1\nsample-euclidean;{OPTIMUM + change}\n")
    flags = "--no-proof", "--best-known", "known.csv", "--runs", 2, "--iterations", 30
    outputs = "--output", "a.json", "--output", "a.md", "--columns", "best,deviation"
    text = cli("compare", "sample-euclidean", "--algorithm", "G=grasp-plus", *flags, *outputs).out
    (row,) = json.loads(Path("a.json").read_text())["rows"]
    assert (row["best"], row["G hits"], row["new best"]) == (OPTIMUM + min(change, 0), hits, is_new)
    assert (f"{OPTIMUM}+" in text, "deviation" in text, "gap %" in text) == (is_new, True, False)
    assert "G mean" in Path("a.md").read_text()


def test_a_known_cost_counts_to_its_printed_digits():
    cost = gmst_opt.solve_exact(gmst_opt.read("sample-towns")).cost
    for known in round(cost, 2), round(cost, 1):
        given = {"proof": False, "best_known": {"sample-towns.csv": known}, "iterations": 50}
        (row,) = gmst_opt.compare("sample-towns", "grasp-plus", runs=1, **given).rows
        assert (row["best known"], row["grasp-plus hits"], row["new best"]) == (known, 1, False)


def test_constraints_hold_for_the_proof_and_for_every_run(cli):
    instance = gmst_opt.read("sample-towns")
    hub = gmst_opt.solve_exact(instance).vertices[0]
    cost = gmst_opt.solve_exact(instance, forbid=[hub], max_degree=2).cost
    flags = "--forbid", hub, "--max-degree", 2, "--algorithm", "grasp-plus", "--runs", 1, "--json"
    (row,) = cli("compare", "sample-towns", *flags).json["rows"]
    assert row["optimum"] == pytest.approx(cost) == row["grasp-plus best"]


def test_totals_cover_the_same_instances_for_every_method():
    def fragile(instance, *, seed, time_limit):
        assert instance.name == "sample-euclidean"
        return firsts(instance, seed=seed, time_limit=time_limit)

    found = gmst_opt.compare(["sample-euclidean", "sample-towns"], [firsts, fragile], runs=1)
    total = next(line for line in str(found).splitlines() if line.startswith("total")).split()
    assert total[2] == total[5] == f"{found.rows[0]['firsts gap %']:.2f}"
    assert "They cover the 1 instance(s)" in " ".join(str(found).split())


@pytest.mark.slow
def test_a_function_that_compiles_and_ends_by_the_wall_clock_gets_its_whole_time():
    Path("mine.py").write_text("""
import time, numba

@numba.njit
def work(count):
    return sum([at * at for at in range(count)])

def search(instance, *, seed, time_limit, report):
    end = time.time() + time_limit
    work(10)
    while time.time() < end:
        assert report.seconds_left <= time_limit
        report([members[0] for members in instance.clusters.values()])
""")
    found = gmst_opt.compare("sample-towns", "mine:search", runs=1, time_limit=0.2, proof=False)
    assert "error" not in found.runs[0]
    assert found.runs[0]["seconds"] >= 0.2


def test_reports_that_wait_are_verified_after_the_run():
    instance = gmst_opt.read("sample-euclidean")
    best, first = gmst_opt.solve_exact(instance).vertices, firsts(instance, seed=0, time_limit=0)

    def busy(instance, *, seed, time_limit, report):
        for tree in [first] * 3000 + [best if seed else first[1:]] + [first] * 10:
            report(tree)

    bad, good = gmst_opt.compare(instance, busy, runs=2, proof=False).runs
    assert "its tree is invalid" in bad["error"]
    assert (len(good["gains"]), good["cost"]) == (2, OPTIMUM)


def test_an_edit_of_an_imported_module_gives_new_runs():
    Path("mine.py").write_text(
        "def search(instance, *, seed, time_limit):\n    import helper\n"
        "    return [members[helper.RANK] for members in instance.clusters.values()]\n"
    )
    costs = []
    for rank in "0", "-1":
        Path("helper.py").write_text(f"RANK = {rank}\n")
        found = gmst_opt.compare("sample-towns", "mine:search", runs=1, proof=False, journal="j")
        costs.append(found.runs[0]["cost"])
    assert costs[0] != costs[1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["SIGHUP", "SIGKILL"])
def test_a_function_that_holds_the_gil_ends_with_the_comparison(name):
    Path("mine.py").write_text(
        "import os, pathlib\ndef search(instance, *, seed, time_limit):\n"
        "    pathlib.Path('pid').write_text(str(os.getpid()))\n    sum(range(10**13))\n"
    )
    flags = "--algorithm", "mine:search", "--no-proof", "--time-limit", "600"
    with subprocess.Popen([sys.executable, "-m", "gmst_opt", "compare", *flags]) as command:
        while not (Path("pid").exists() and Path("pid").read_text()):
            assert command.poll() is None
            time.sleep(0.05)
        worker = psutil.Process(int(Path("pid").read_text()))
        os.kill(command.pid, getattr(signal, name))
    with contextlib.suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.05)
        worker.kill()
        pytest.fail("it runs on")


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
def test_latex_sets_any_name_and_breaks_across_pages():
    names = [
        "\u03b1=0.5",
        "\u041c\u043e\u0441\u043a\u0432\u0430",
        "Łódź 東京",
        *map(str, range(127)),
    ]
    instances = [
        gmst_opt.Instance.from_coordinates([(0, 0), (3, 4)], [0, 1], name=n) for n in names
    ]
    gmst_opt.compare(instances, "grasp", runs=1, iterations=1, proof=False).save("t.tex")
    Path("a.tex").write_text(r"\documentclass{article}\begin{document}\input{t}\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], capture_output=True, check=True)
    assert b"Overfull" not in done.stdout
    assert b"3 pages" in done.stdout
    assert "Moskva" in Path("t.tex").read_text()


def test_an_arc_without_its_opposite_is_refused():
    graph = nx.DiGraph()
    arcs = [("r", "a", 10), ("r", "b", 10), ("a", "b", 1), ("r", "c", 10), ("c", "b", 1)]
    graph.add_weighted_edges_from(arcs)
    with pytest.raises(gmst_opt.InputError, match="merge_links"):
        gmst_opt.Instance.from_networkx(graph, range(4))
    ignoring = gmst_opt.Instance.from_networkx(graph, range(4), merge_links="min")
    nx.set_edge_attributes(graph, True, "oneway")
    for instance in ignoring, gmst_opt.Instance.from_networkx(graph, range(4)):
        assert gmst_opt.solve_exact(instance).cost == 12
