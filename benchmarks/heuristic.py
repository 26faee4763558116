"""Heuristics: `python benchmarks/heuristic.py [tables fresh library kinds threads ablation]`."""

import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from unittest import mock

from common import cases, run, table, tsplib

import gmst_opt
from gmst_opt.heuristics.plus import improver, search


def tables():
    for name, algorithm in (
        ("table3", "grasp-plus"),
        ("table2", "grasp-plus"),
        ("table3", "grasp-pr"),
        ("table3", "grasp"),
    ):
        pairs, totals, hits = table(name), [], 0
        for seed in range(5):
            results = [
                gmst_opt.solve_heuristic(
                    instance, algorithm=algorithm, target=optimum, time_limit=10, seed=seed
                )
                for instance, optimum in pairs
            ]
            hits += sum(result.stopped_by == "target" for result in results)
            totals.append(round(sum(result.seconds for result in results), 2))
        print(f"{name} {algorithm}: {hits} of {5 * len(pairs)} runs hit; seconds a seed {totals}")


def fresh():
    """Table 3 as a user's script meets it: in a new process, with nothing run before."""
    script = (
        "import sys, common, gmst_opt; print(sum(gmst_opt.solve_heuristic(instance, target=value, "
        "seed=int(sys.argv[1])).seconds for instance, value in common.table('table3')))"
    )
    commands = [[sys.executable, "-c", script, str(seed)] for seed in range(5)]
    totals = [subprocess.check_output(command, cwd=Path(__file__).parent) for command in commands]
    print("seconds a seed", [round(float(total), 2) for total in totals])


def library():
    results = [
        gmst_opt.solve_heuristic(instance, target=optimum, time_limit=10)
        for instance, optimum in cases("library")
    ]
    hits = sum(result.stopped_by == "target" for result in results)
    slowest = max(result.seconds for result in results)
    print(
        f"{hits} of {len(results)} reached; {sum(result.seconds for result in results):.1f} s "
        f"in all, {slowest:.1f} s at most"
    )


def kinds():
    for kind, size in ("random", 5), ("sparse", 5), ("overlapping", 8):
        for vertices in 250, 500, 1000:
            instance = gmst_opt.generate(
                kind, vertices=vertices, clusters=vertices // size, seed=11
            )
            best = gmst_opt.solve_exact(instance, time_limit=12, seed=9)
            quick = [
                gmst_opt.solve_heuristic(instance, time_limit=2, seed=seed, target=best.cost).cost
                for seed in range(3)
            ]
            print(
                f"{kind} {vertices}: exact {best.cost} ({best.status}); % above it "
                f"{[round(100 * (cost / best.cost - 1), 2) for cost in quick]}"
            )


def threads():
    for instance in (
        gmst_opt.read("40kroa200.clu"),
        gmst_opt.read("157rat783.clu"),
        tsplib("pr2392", 479),
    ):
        one, two = (
            gmst_opt.solve_heuristic(instance, time_limit=2, threads=count) for count in (1, 2)
        )
        rates = [result.statistics["iterations"] / result.seconds for result in (one, two)]
        print(
            f"{instance.name}: {rates[0]:.0f} and {rates[1]:.0f} iterations a second, ratio "
            f"{rates[1] / rates[0]:.2f}"
        )


def without(*names):
    """Take constructions out of grasp-plus."""
    kept = [each for each in search.CONSTRUCTIONS if each.name not in names]
    if "melt" in names or "random" in names:
        kept = [
            replace(each, applies=lambda _: True) if each is search.INCUMBENT else each
            for each in kept
        ]
    return mock.patch.object(search, "CONSTRUCTIONS", kept)


def search_without_kicks(
    self, solution, rng, effort=improver.SEARCH, search=improver.Improver.search
):
    return search(self, solution, rng, effort._replace(perturbations=0))


def ablation():
    """Mean cost over two seeds after a fixed time, as a percentage above that of the whole."""
    runs = [
        (tsplib("pr2392", 479), 0.5),
        (tsplib("usa13509", 2702), 2),
        (gmst_opt.generate("sparse", vertices=1000, clusters=200, seed=11), 1),
        (gmst_opt.generate("overlapping", vertices=600, clusters=75, seed=11), 1),
    ]
    variants = {
        "whole": nullcontext(),
        "no kicks": mock.patch.object(improver.Improver, "search", search_without_kicks),
        "no relinking": mock.patch.object(
            improver.Improver, "relink", lambda _, solution, *__: solution
        ),
        "elite of one": mock.patch.object(search, "ELITE_SIZE", 1),
        "no restarts": without("random", "C1", "C2", "C3", "C4"),
        "no greedy constructions": without("C1", "C2", "C3", "C4"),
        "no refining of the incumbent": without("incumbent"),
        "no melting": without("melt", "reheat"),
    }
    whole = None
    for name, patch in variants.items():
        with patch:
            costs = [
                fmean(
                    gmst_opt.solve_heuristic(instance, time_limit=seconds, seed=seed).cost
                    for seed in range(2)
                )
                for instance, seconds in runs
            ]
        whole = whole or costs
        print(
            name,
            [f"{100 * (cost / base - 1):+.2f}" for cost, base in zip(costs, whole, strict=True)],
        )


if __name__ == "__main__":
    run(tables, fresh, library, kinds, threads, ablation)
