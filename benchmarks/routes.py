"""One instance or more for every route: `python benchmarks/routes.py`.

On one thread and without a time limit, all but the seconds are the same in every run. So a change
that should only move code can be held to this table.
"""

import tempfile
from functools import partial
from pathlib import Path

from common import data, run, tsplib

import gmst_opt

AT_LEAST_ONE = {"variant": "at-least-one"}
COUNTS = ("root_rounds", "nodes", "highs_nodes", "subset_labels", "cells", "model_arcs")


def file(name):
    return lambda: gmst_opt.read(data(name))


def generated(kind, vertices, clusters):
    return partial(gmst_opt.generate, kind, vertices=vertices, clusters=clusters, seed=1)


CASES = [
    (file("library/40kroa200.clu"), {}),
    (file("library/89pcb442.clu"), {}),
    (file("library/89pcb442.clu"), {"certificate": True}),
    (file("library/40kroa200.clu"), AT_LEAST_ONE),
    (file("library/40kroa200.clu"), {"formulation": "cutset"}),
    (file("library/40kroa200.clu"), {"max_degree": 2}),
    (file("library/157rat783.clu"), {}),
    (file("library/157rat783.clu"), {"certificate": True}),
    (file("library/157rat783.clu"), AT_LEAST_ONE | {"gap": 0.005}),
    (generated("random", 200, 40), {}),
    (generated("overlapping", 200, 25), {}),
    (generated("sparse", 250, 50), {"warm_start": False}),
    (file("places/towns-CH"), {}),
    (file("places/towns-PL"), {}),
    (file("places/towns-TR"), {}),
    (partial(tsplib, "pr2392", 479), {}),
    (partial(tsplib, "pr1002", 450), {"formulation": "cutset"}),
    (generated("euclidean", 14_000, 450), {"gap": 0.03}),
    (generated("euclidean", 26_000, 12), {"gap": 0.2}),
    (file("places/towns-CH"), AT_LEAST_ONE | {"gap": 0.01}),
    (generated("overlapping", 700, 14), {"gap": 0.02}),
    (generated("overlapping", 2100, 420), {"gap": 0.6}),
    (file("places/towns-CH"), {"max_degree": 2}),
    (generated("euclidean", 5200, 420), {"max_degree": 2, "gap": 0.07}),
    (file("cities/liege-50"), {"certificate": True}),
    (file("cities/douala-30"), {}),
    (file("steiner/wrp3-25.stp"), {}),
    (file("steiner/wrp3-42.stp"), {}),
]


def routes():
    for load, given in CASES:
        with tempfile.TemporaryDirectory() as folder:
            proof = {"certificate": Path(folder, "a.gz")} if "certificate" in given else {}
            result = gmst_opt.solve_exact(load(), threads=1, **given | proof)
        counts = {key: result.statistics[key] for key in COUNTS if key in result.statistics}
        bounds = result.lower_bound, result.statistics.get("root_bound", 0)
        print(
            f"{result.instance} {given}: {result.cost:.10g}, bound {bounds[0]:.10g},",
            f"root {bounds[1]:.10g}, {counts} | {result.seconds:.2f} s",
            result.statistics.get("route", ""),
        )


if __name__ == "__main__":
    run(routes)
