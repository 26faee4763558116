"""Large clusters: `python benchmarks/places.py [proofs heuristic squares]`.

The first two need the tables of `places/` under GMST_OPT_DATA.
"""

import csv
import json

import numpy as np
from common import data, process, run

import gmst_opt


def tables():
    with data("places/best-known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["name"] != "towns-world"]
    return [(row["name"], data(f"places/{row['name']}.csv"), float(row["best_km"])) for row in rows]


def proofs():
    for name, path, known in tables():
        _, megabytes, output = process("exact", path, "--time-limit", 120, "--json")
        result = json.loads(output)
        if result["lower_bound"] > known + 5e-4:
            raise SystemExit(
                f"{name}: the bound {result['lower_bound']} is above the known {known}"
            )
        print(
            f"{name}: {result['status']} {result['cost']:.3f} (known {known}), gap "
            f"{result['gap']:.2%}, {result['seconds']:.1f} s, {megabytes} MB"
        )


def heuristic():
    for name, path, known in tables():
        instance = gmst_opt.read(path)
        results = [gmst_opt.solve_heuristic(instance, seed=seed) for seed in range(5)]
        worst, slowest = (max(getattr(r, key) for r in results) for key in ("cost", "seconds"))
        print(f"{name}: at most {worst / known - 1:.4%} above the known cost, in {slowest:.1f} s")


def squares():
    """64 square clusters of 20 uniform points, side by side."""
    clusters = np.repeat(np.arange(64), 20)
    for seed in range(5):
        xy = np.random.default_rng(seed).random((1280, 2)) + np.column_stack(np.divmod(clusters, 8))
        result = gmst_opt.solve_exact(
            gmst_opt.Instance.from_coordinates(xy, clusters), time_limit=30
        )
        print(f"seed {seed}: {result.status} {result.cost:.4f} in {result.seconds:.1f} s")


if __name__ == "__main__":
    run(proofs, heuristic, squares)
