"""In turn with another checkout: `python benchmarks/versions.py FOLDER [WORK ...]`.

For each seed, each checkout gets a new process, in which `exact` proves a set, and `heuristic`
runs to its optima. SEEDS sets their number. WORK is table3, table2 or library; towns or houses,
which are only proved; or process, the whole of `exact sample-towns`.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean, stdev

from common import data

SCRIPT = """
import sys, gmst_opt
from gmst_opt.io.catalogue import entries_of
seed, entries = int(sys.argv[2]), entries_of(sys.argv[1])
cases = [(gmst_opt.read(each.name), each.upper) for each in entries if each.clusters is not None]
gmst_opt.solve_heuristic(cases[0][0], iterations=50)
print(sum(gmst_opt.solve_exact(instance, seed=seed).seconds for instance, _ in cases))
print(sum(
    gmst_opt.solve_heuristic(instance, target=optimum, time_limit=10, seed=seed).seconds
    for instance, optimum in cases
))
"""
PROOFS = """
import sys, gmst_opt
seed, instances = int(sys.argv[1]), list(map(gmst_opt.read, sys.argv[2:]))
print(sum(gmst_opt.solve_exact(instance, seed=seed).seconds for instance in instances))
"""
FILES = {
    "towns": [f"places/towns-{country}" for country in ("CH", "DE", "KE", "PL", "PT", "TR")],
    "houses": [f"houses/toronto-{count}.stp" for count in (3000, 10_000, 30_000)],
}


def seconds(checkout, name, seed):
    environment = os.environ | {"PYTHONPATH": str(Path(checkout).resolve())}

    def output(*arguments):
        return subprocess.check_output(
            [sys.executable, "-P", *map(str, arguments)], env=environment
        )

    if name == "process":
        started = time.perf_counter()
        output("-m", "gmst_opt", "exact", "sample-towns", "--seed", seed)
        return [time.perf_counter() - started]
    if name in FILES:
        return [float(output("-c", PROOFS, seed, *map(data, FILES[name])))]
    return list(map(float, output("-c", SCRIPT, name, seed).split()))


def compare(other, name):
    this, seeds = Path(__file__).parent.parent, range(int(os.environ.get("SEEDS", 10)))
    runs = [(seconds(this, name, seed), seconds(other, name, seed)) for seed in seeds]
    for place, command in enumerate(["exact", "heuristic"][: len(runs[0][0])]):
        ours, theirs = ([run[side][place] for run in runs] for side in (0, 1))
        print(
            f"{name}, {command}: {fmean(ours):.3f} s (deviation {stdev(ours):.3f}) here, "
            f"{fmean(theirs):.3f} s ({stdev(theirs):.3f}) there",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[2:] or ["table3", "table2", "library"]:
        compare(sys.argv[1], name)
