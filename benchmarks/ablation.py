"""What each part gains: `python benchmarks/ablation.py [routes proofs long_proofs searches]`.

Each seed runs with all parts, and then without one. A line has the mean change in percent, and its
standard error: of the seconds of a proof, or of the cost that a search reaches in a fixed time.
"""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean, stdev

from common import data, run, tsplib

import gmst_opt
from gmst_opt.runtime.switches import switched_off

SEEDS = range(10)
ON_STREETS = ["admm", "reductions", "rens", "blocks", "long cuts of admm"]


def compare(parts, instance, measure):
    with switched_off(*parts):
        measure(instance, 0)  # compiles whatever takes their place
    changes = {part: [] for part in parts}
    for seed in SEEDS:
        whole = measure(instance, seed)
        for part in parts:
            with switched_off(part):
                changes[part].append(100 * (measure(instance, seed) / whole - 1))
    for part, values in changes.items():
        error = stdev(values) / math.sqrt(len(values))
        print(f"without {part}, {instance.name}: {fmean(values):+.2f} ± {error:.2f}")


def proof_seconds(instance, seed, **options):
    return gmst_opt.solve_exact(instance, seed=seed, time_limit=10, **options).seconds


def cost_after(seconds, instance, seed, **options):
    return gmst_opt.solve_heuristic(instance, time_limit=seconds, seed=seed, **options).cost


def read(name):
    return gmst_opt.read(data(name))


def generated(kind, vertices, clusters):
    return gmst_opt.generate(kind, vertices=vertices, clusters=clusters, seed=11)


def proofs():
    for name in "library/89pcb442.clu", "places/towns-CH":
        compare(["subsets"], gmst_opt.read(data(name)), proof_seconds)
    for instance in tsplib("pr2392", 479), gmst_opt.read(data("library/157rat783.clu")):
        compare(["probing", "long cuts"], instance, proof_seconds)
    for name in "library/40kroa200.clu", "library/89pcb442.clu":
        compare(["flows"], read(name), proof_seconds)
    at_least_one = partial(proof_seconds, variant="at-least-one")
    compare(["insertion"], gmst_opt.read(data("library/40kroa200.clu")), at_least_one)


def routes():
    """Seconds and gap of a proof on one thread within 15 s, each the mean of three seeds."""
    at_least_one, degree_2 = {"variant": "at-least-one"}, {"max_degree": 2}
    cases = [
        (["cells"], partial(read, "places/towns-TR"), {}),
        (["regions"], partial(tsplib, "pr2392", 479), {}),
        (["boxes"], partial(generated, "euclidean", 26_000, 450), {}),
        (["spanners"], partial(read, "places/towns-CH"), at_least_one),
        (["degree multipliers"], partial(read, "places/towns-CH"), degree_2),
        (ON_STREETS, partial(read, "houses/toronto-3000.stp"), {}),
        (ON_STREETS[1:], partial(read, "houses/toronto-10000.stp"), {}),
        (ON_STREETS[2:], partial(read, "cities/toronto-140"), {}),
        (["blocks"], partial(read, "pace/track2-097.gr"), {}),
    ]
    for parts, load, options in cases:
        instance = load()
        for off in [[], *([part] for part in parts)]:
            with switched_off(*off):
                solve = partial(gmst_opt.solve_exact, instance, threads=1, **options)
                solve(time_limit=2)  # compiles
                results = [solve(seed=seed, time_limit=15) for seed in range(3)]
            seconds = ", ".join(f"{result.seconds:.1f}" for result in results)
            gap = fmean(result.gap for result in results)
            print(f"{instance.name} without {off}: {seconds} s, a gap of {gap:.3%}")


def gaps_without(parts):
    instance = tsplib("rl5915", 1183)
    with switched_off(*parts):
        results = [
            gmst_opt.solve_exact(instance, seed=seed + 1, time_limit=130, threads=1)
            for seed in SEEDS
        ]
    return [result.cost - result.lower_bound for result in results]


def long_proofs():
    """Both run at the same time, on a core each, and so meet the same changes of speed."""
    cases = [], ["long cuts"]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for parts, gaps in zip(cases, pool.map(gaps_without, cases), strict=True):
            print(f"without {parts}: {gaps.count(0)} proved, a mean gap of {fmean(gaps):.1f}")


def searches():
    briefly = partial(cost_after, 0.5)
    compare(["perturbations", "relinking"], tsplib("pr2392", 479), briefly)
    compare(["heat bath"], generated("sparse", 1000, 200), briefly)
    intermixed = generated("overlapping", 600, 75), read("scattered/blobs-100x10")
    for instance in *intermixed, read("scattered/blobs-50x100"):
        compare(["heat bath"], instance, partial(cost_after, 2.0, threads=1))
    for instance in tsplib("pr2392", 479), generated("random", 500, 100):
        compare(["insertion"], instance, partial(briefly, variant="at-least-one"))


if __name__ == "__main__":
    run(routes, proofs, long_proofs, searches)
