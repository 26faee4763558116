"""GRASP into HiGHS: `python benchmarks/pipeline.py [tables library large]`."""

from common import cases, data, run, tsplib

import gmst_opt
from gmst_opt.api.pipeline import pipeline_for

NO_FLAGS = dict.fromkeys(["start", "certificate", "max_degree", "write_model"]) | {
    "variant": "exactly-one",
    "presolve": "auto",
}


def with_warm_start(instance):
    """As `gmst-opt exact --warm-start` solves it."""
    return gmst_opt.solve_exact(instance, **pipeline_for(instance, NO_FLAGS))


def report(name, solve):
    runs = [(solve(instance), optimum) for instance, optimum in cases(name)]
    for result, optimum in runs:
        if not result.lower_bound <= optimum <= result.cost:
            print(f"  {result.instance} contradicts its optimum {optimum}")
    proved = [result for result, _ in runs if result.statistics["proved_by_highs"]]
    others = [result.instance for result, _ in runs if not result.statistics["proved_by_highs"]]
    print(
        f"{name}: HiGHS proved {len(proved)} of {len(runs)} in "
        f"{sum(result.seconds for result in proved):.1f} s, "
        f"{max(result.seconds for result in proved):.1f} s at most; not {others}"
    )


def tables():
    for name in "table3", "table2":
        report(name, with_warm_start)


def library():
    arguments = {"formulation": "cutset", "presolve": "basic", "time_limit": 30}
    report("library", lambda instance: gmst_opt.solve_exact(instance, **arguments))


def large():
    for instance in (
        gmst_opt.read(data("places/towns-CH")),
        tsplib("pr2392", 479),
        gmst_opt.read(data("cities/toronto-25")),
    ):
        gmst_opt.solve_exact(instance, time_limit=1)  # loads the kernels
        plain, warm = gmst_opt.solve_exact(instance), with_warm_start(instance)
        print(
            f"{instance.name}: {plain.status} in {plain.seconds:.1f} s; with --warm-start "
            f"{warm.status} in {warm.seconds:.1f} s, by HiGHS: {warm.statistics['proved_by_highs']}"
        )


if __name__ == "__main__":
    run(tables, library, large)
