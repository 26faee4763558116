"""What the benchmarks share. GMST_OPT_DATA names the folder with the public files."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

import gmst_opt

DATA = Path(os.environ["GMST_OPT_DATA"])


def rows(name):
    with (DATA / name).open() as file:
        return list(csv.DictReader(file))


def table(name):
    """The instances of one of the paper's tables, with their optima."""
    return [(gmst_opt.read(DATA / row["file"]), int(row["optimum"])) for row in rows(f"{name}.csv")]


def tsplib(name, clusters):
    return gmst_opt.read(DATA / f"tsplib/{name}.tsp.gz", clusters=clusters)


def cost_at(result, seconds):
    return [moment.cost for moment in result.history if moment.seconds <= seconds][-1]


def peak_megabytes():
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) // 1024


def process(*arguments, environment=None):
    """Wall seconds, peak megabytes and output of one whole command."""
    script = (
        "import sys; from gmst_opt.cli.main import run; status = run();"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]); sys.exit(status)"
    )
    started = time.perf_counter()
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | (environment or {}), stdout=subprocess.PIPE, text=True, check=True
    )
    output, _, peak = done.stdout.rstrip().rpartition("\n")
    return time.perf_counter() - started, int(peak) // 1024, output


def run(*benchmarks):
    """Run the benchmarks named on the command line, or all."""
    sys.stdout.reconfigure(line_buffering=True)
    by_name = {benchmark.__name__: benchmark for benchmark in benchmarks}
    for kind in "euclidean", "sparse":  # load the kernels before anything is timed
        gmst_opt.solve_exact(gmst_opt.generate(kind, vertices=200, clusters=40))
    for name in sys.argv[1:] or by_name:
        print(f"== {name}")
        by_name[name]()
