"""Every building joined: `python benchmarks/houses.py [proofs trees reductions]`.

`peers.py houses` runs SCIP-Jack beside it.
"""

import time

import numpy as np
from common import data, data_table, peak_megabytes, run

import gmst_opt
from gmst_opt.api.instance import project_of
from gmst_opt.bounds.steiner.presolve import Presolve
from gmst_opt.runtime.workers import ONE_THREAD
from gmst_opt.solvers.plan.routes import EFFORTS


def cases():
    for row in data_table("houses/best-known.csv"):
        instance = gmst_opt.read(data(f"houses/{row['name']}.stp.gz"))
        yield instance, int(row["lower"]), int(row["upper"])


def along_roads():
    roads = data("gis/toronto/roads.geojson.gz")
    return gmst_opt.read(data("houses/toronto-10000.csv.gz"), all_sites=True, roads=roads)


def proofs():
    for instance, lower, upper in [*cases(), (along_roads(), 0, np.inf)]:
        result = gmst_opt.solve_exact(instance, time_limit=60)
        assert max(result.lower_bound, lower) <= min(result.cost, upper), instance.name
        print(
            f"{instance.name}: {result.status}, {result.cost:.10g} in {result.seconds:.1f} s, "
            f"{peak_megabytes()} MB so far"
        )


def trees():
    for instance, *_ in cases():
        best = gmst_opt.solve_exact(instance, time_limit=60).cost
        results = [gmst_opt.solve_heuristic(instance, seed=seed) for seed in range(3)]
        cost, seconds = max(each.cost for each in results), max(each.seconds for each in results)
        print(f"{instance.name}: at worst {cost} ({cost / best - 1:+.4%}), {seconds:.1f} s")


def reductions():
    """The vertices that are left, on one thread."""
    for instance, *_ in cases():
        presolve, started = Presolve(project_of(instance).graph), time.perf_counter()
        presolve.basic_tests()
        basic = presolve.problem.num_vertices
        presolve.extended_tests(EFFORTS, ONE_THREAD, np.zeros(1, np.bool_))
        print(
            f"{instance.name}: {instance.num_vertices}, then {basic}, then "
            f"{presolve.problem.num_vertices}, in {time.perf_counter() - started:.1f} s"
        )


if __name__ == "__main__":
    gmst_opt.solve_exact(gmst_opt.read(data("pace/track2-037.gr.gz")))  # loads the kernels
    run(proofs, trees, reductions)
