"""Beside other programs, one thread each.

`python benchmarks/peers.py [scip_jack steiner pace houses prizes dimacs amma]`

SCIP_JACK is the path of `scipstp`, and PEER_SECONDS its limit for each instance. DAPCSTP is the
path of `dapcstp`. AMMA is the path of a program that runs AMMA once on the .GTP file that it is
given, and prints `cost seconds`.
"""

import gzip
import os
import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import data, data_table, run, table, tsplib, wire_routing
from prizes import houses_at

import gmst_opt

DECIMALS = 2e-6  # the published values have six
AMMA_FILES = (
    "53gil262.clu",
    "60pr299.clu",
    "89pcb442.clu",
    "115rat575.clu",
    "157rat783.clu",
    "285rat783.gr3",
)


def steiner_problem(instance):
    """The STP text, and what to subtract from its optimum.

    Adding M to every edge makes extra vertices too dear; a terminal a cluster hangs on at 4M.
    """
    n, k, big = instance.num_vertices, instance.num_clusters, int(instance.edge_costs.max()) + 1
    edges = [
        f"E {u + 1} {v + 1} {int(cost) + big}"
        for (u, v), cost in zip(instance.edges, instance.edge_costs, strict=True)
    ]
    edges += [
        f"E {v + 1} {n + 1 + cluster} {4 * big}" for v, cluster in enumerate(instance.cluster_of)
    ]
    lines = [
        "33D32945 STP File, STP Format Version 1.0",
        "SECTION Graph",
        f"Nodes {n + k}",
        f"Edges {len(edges)}",
        *edges,
        "END",
    ]
    lines += [
        "SECTION Terminals",
        f"Terminals {k}",
        *(f"T {n + 1 + cluster}" for cluster in range(k)),
        "END",
        "EOF",
        "",
    ]
    return "\n".join(lines), (k - 1) * big + 4 * big * k


def output_of(command, stp, limit):
    """What a program prints for the file `a.stp`, or None if it overruns its limit."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.stp").write_bytes(stp)
        try:
            return subprocess.run(
                command, cwd=folder, capture_output=True, text=True, timeout=limit + 3
            ).stdout
        except subprocess.TimeoutExpired:
            return None


def run_scip_jack(text, offset, optimum, limit):
    """Its solving time, at most the limit, and whether it proved the right optimum."""
    command = [os.environ["SCIP_JACK"], "-c", f"set limits time {limit} read a.stp optimize quit"]
    if (log := output_of(command, text.encode(), limit)) is None:
        return limit, False
    # Parts that it solves on their own print the same lines, before the whole.
    seconds = re.findall(r"Solving Time \(sec\) *: *(\S+)", log)
    values = re.findall(r"Primal Bound *: *(\S+)", log)
    if not seconds or not values:
        print("  SCIP-Jack gave no answer, and is charged no time")
        return 0.0, False
    is_proof = "optimal solution found" in log.rpartition("SCIP Status")[2]
    return min(float(seconds[-1]), limit), is_proof and round(float(values[-1])) - offset == optimum


def scip_jack():
    limit = float(os.environ.get("PEER_SECONDS", "120"))
    for name in "table3", "table2":
        cases = table(name)
        ours = [gmst_opt.solve_exact(instance, threads=1) for instance, _ in cases]
        theirs = [
            run_scip_jack(*steiner_problem(instance), optimum, limit) for instance, optimum in cases
        ]
        proved = sum(
            (result.status, result.cost) == ("optimal", optimum)
            for result, (_, optimum) in zip(ours, cases, strict=True)
        )
        our_time = sum(result.seconds for result in ours)
        their_time = sum(seconds for seconds, _ in theirs)
        print(
            f"{name}: gmst-opt {proved} in {our_time:.2f} s; SCIP-Jack "
            f"{sum(right for _, right in theirs)} in {their_time:.1f} s; ratio "
            f"{their_time / our_time:.0f}"
        )


def steiner():
    beside(list(wire_routing()))


def pace():
    """Where no optimum is known, a proof must find the best known tree."""
    rows = data_table("pace/values.csv")
    beside([(gmst_opt.read(data(f"pace/{row['name']}.gr.gz")), int(row["upper"])) for row in rows])


def houses():
    """Those that SCIP-Jack can prove."""
    rows = [row for row in data_table("houses/best-known.csv") if row["proved_by"]]
    beside(
        [(gmst_opt.read(data(f"houses/{row['name']}.stp.gz")), int(row["upper"])) for row in rows]
    )


def prizes():
    """Houses at a skip cost, which SCIP-Jack can prove."""
    beside([(houses_at(30_000, 120), 3052070)])


def beside(cases):
    limit = float(os.environ.get("PEER_SECONDS", "60"))
    gmst_opt.solve_exact(cases[0][0])

    def theirs(case):
        with tempfile.TemporaryDirectory() as folder:
            gmst_opt.write(case[0], f"{folder}/a.stp")
            return run_scip_jack(Path(folder, "a.stp").read_text(), 0, case[1], limit)

    def ours(case):
        result = gmst_opt.solve_exact(case[0], threads=1, time_limit=limit)
        return min(result.seconds, limit), (result.status, result.cost) == ("optimal", case[1])

    side_by_side(cases, "SCIP-Jack", theirs, ours)


def side_by_side(cases, peer, theirs, ours):
    """The two programs run at the same time, on a core each."""
    with ThreadPoolExecutor(1) as pool:
        outcomes = {peer: pool.map(theirs, cases), "gmst-opt": list(map(ours, cases))}
        for name, each in outcomes.items():
            seconds, proved = zip(*each, strict=True)
            print(f"{name}: {sum(proved)} of {len(cases)} proved, {sum(seconds):.1f} s in total")


def run_dapcstp(path, optimum, limit):
    """Its solving time, at most the limit, and whether it proved the right optimum."""
    command = [os.environ["DAPCSTP"], "a.stp", "--timelimit", str(limit)]
    log = output_of(command, gzip.decompress(path.read_bytes()), limit)
    if log is None or (line := re.search(r"STAT;.*", log)) is None:
        return limit, False
    bound, cost, seconds = map(float, line[0].split(";")[6:9])
    return min(seconds, limit), bound == cost and abs(cost - optimum) < DECIMALS


def dimacs():
    """The prize-collecting files, beside dapcstp."""
    limit, rows = float(os.environ.get("PEER_SECONDS", "10")), data_table("dimacs/optima.csv")
    cases = [(data(f"dimacs/{row['name']}.stp"), float(row["optimum"])) for row in rows]
    gmst_opt.solve_exact(gmst_opt.read(data("dimacs/i640-232.stp")))

    def ours(case):
        path, optimum = case
        result = gmst_opt.solve_exact(gmst_opt.read(path), threads=1, time_limit=limit)
        assert (result.lower_bound or 0) - DECIMALS < optimum < result.cost + DECIMALS, path
        return min(result.seconds, limit), result.status == "optimal"

    side_by_side(cases, "dapcstp", lambda case: run_dapcstp(*case, limit), ours)


def amma():
    for name in AMMA_FILES:
        instance = gmst_opt.read(name)
        points = tsplib(re.match(r"\d+(\w+)", name)[1], 1).coordinates
        same = gmst_opt.Instance.from_coordinates(points, instance.cluster_of, metric="nint")
        with tempfile.TemporaryDirectory() as folder:
            gmst_opt.write(same, f"{folder}/a.GTP")
            output = subprocess.run(
                [os.environ["AMMA"], f"{folder}/a.GTP"], capture_output=True, text=True, check=True
            ).stdout
        cost, seconds = map(float, output.split()[-2:])
        results = [
            gmst_opt.solve_heuristic(
                instance, target=cost, time_limit=seconds, threads=1, seed=seed
            )
            for seed in range(5)
        ]
        hits = sum(result.cost <= cost for result in results)
        slowest = max(result.seconds for result in results)
        print(
            f"{name}: AMMA {cost:.0f} in {seconds:.1f} s; {hits} of 5 seeds match it, the "
            f"slowest in {slowest:.3f} s; ratio {seconds / slowest:.0f}"
        )


if __name__ == "__main__":
    run(scip_jack, steiner, pace, houses, prizes, dimacs, amma)
