"""Heuristics: `python benchmarks/heuristic.py [tables fresh library kinds threads]`."""

import subprocess
import sys
from pathlib import Path

from common import cases, run, table, tsplib

import gmst_opt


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


if __name__ == "__main__":
    run(tables, fresh, library, kinds, threads)
