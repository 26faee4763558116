"""Many clusters: `python benchmarks/bounds.py [proofs gaps world quick growth]`.

Each run is a whole command. TSPLIB files get a centre cluster for every five vertices.
"""

import math
import re
import tempfile

from common import data, process, run

import gmst_opt


def solved(*command):
    with tempfile.TemporaryDirectory() as folder:
        _, megabytes, _ = process(*command, "--quiet", "--output", f"{folder}/result.json")
        return gmst_opt.Result.load(f"{folder}/result.json"), megabytes


def clustered(name):
    return data(f"tsplib/{name}.tsp"), "--clusters", math.ceil(int(re.sub(r"\D", "", name)) / 5)


def seconds_to(result, gap):
    reached = (m.seconds for m in result.history if m.gap is not None and m.gap <= gap)
    return next(reached, math.inf)


def show(name, result, megabytes):
    print(
        f"{name}: {result.status} {result.cost}, bound {result.lower_bound}, gap "
        f"{100 * result.gap:.3f}% after {result.seconds:.1f} s, {megabytes} MB; seconds to",
        ", ".join(f"{gap}%: {seconds_to(result, gap / 100):.1f}" for gap in (10, 2, 0.6, 0.3)),
    )


def proofs():
    for name in "pr2392", "pcb3038", "rl5915":
        show(name, *solved("exact", *clustered(name), "--time-limit", 600))


def gaps():
    for name, limit in ("fnl4461", 60), ("usa13509", 60), ("pla33810", 60), ("pla85900", 120):
        show(name, *solved("exact", *clustered(name), "--time-limit", limit))


def world():
    show("towns-world", *solved("exact", data("places/towns-world"), "--time-limit", 180))


def quick():
    for name in "usa13509", "pla85900":
        show(name, *solved("heuristic", *clustered(name), "--bound"))


def growth():
    with tempfile.TemporaryDirectory() as folder:
        for vertices in 10_000, 100_000:
            instance = gmst_opt.generate("euclidean", vertices=vertices, clusters=vertices // 5)
            gmst_opt.write(instance, f"{folder}/a.gtsp")
            show(f"{vertices} vertices", *solved("exact", f"{folder}/a.gtsp", "--gap", 0.02))


if __name__ == "__main__":
    run(proofs, gaps, world, quick, growth)
