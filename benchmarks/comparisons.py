"""Equal terms in `compare`: `python benchmarks/comparisons.py [plug_in reports whole]`."""

import tempfile
import time

import numpy as np
from common import data, process, run

import gmst_opt


def wrapped(instance, *, seed, time_limit, target):
    return gmst_opt.solve_heuristic(
        instance, algorithm="grasp-pr", seed=seed, time_limit=time_limit, target=target, threads=1
    )


def plug_in():
    """Our `grasp-pr` beside itself as a user's function, on Table 3."""
    rows = gmst_opt.compare("table3", ["grasp-pr", wrapped]).rows
    same = sum(row["grasp-pr mean"] == row["wrapped mean"] for row in rows)
    times = [(row["grasp-pr seconds"], row["wrapped seconds"]) for row in rows]
    close = sum(abs(theirs - ours) <= max(0.2 * ours, 0.005) for ours, theirs in times)
    totals = " against ".join(f"{sum(each):.3f} s" for each in zip(*times, strict=True))
    print(
        f"{same} of {len(rows)} have the same costs, and {close} are within 20% or 5 ms; {totals}"
    )


def at_random(instance, *, seed, time_limit, report):
    """It reports every tree, and says what share of its time that took."""
    draw, members = np.random.default_rng(seed), list(instance.clusters.values())
    end, reporting, count = time.time() + time_limit, 0.0, 0
    while time.time() < end:
        tree = [each[draw.integers(len(each))] for each in members]
        started = time.perf_counter()
        report(tree)
        reporting, count = reporting + time.perf_counter() - started, count + 1
    print(f"{count} trees, and {reporting / time_limit:.1%} of the time in report")


def reports():
    gmst_opt.compare(data("library/89pcb442.clu"), at_random, runs=1, time_limit=5)


def whole():
    with tempfile.TemporaryDirectory() as folder:
        seconds, *_ = process(
            "compare", "--set", "table3", "--quiet", "--output", f"{folder}/a.json"
        )
    print(f"compare --set table3: {seconds:.1f} s")


if __name__ == "__main__":
    run(plug_in, reports, whole)
