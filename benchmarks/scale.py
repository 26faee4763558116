"""Processes and large inputs: `python benchmarks/scale.py [startup reading growth]`."""

import json
import tempfile
import time

import numpy as np
from common import process, run

import gmst_opt


def startup():
    for command in ["exact", "sample-towns"], ["heuristic", "40kroa200.clu", "--target", 11634]:
        with tempfile.TemporaryDirectory() as cache:
            environment = {"NUMBA_CACHE_DIR": cache}
            first, *later = (
                process(*command, "--quiet", environment=environment) for _ in range(6)
            )
        seconds, megabytes, _ = sorted(later)[2]
        print(*command, f"first {first[0]:.1f} s; then a median of {seconds:.2f} s, {megabytes} MB")
    print("--help {:.2f} s".format(*process("--help")))


def reading():
    xy = np.random.default_rng(0).random((100_000, 2)).round(6) * 50
    instance = gmst_opt.Instance.from_coordinates(
        xy, np.arange(100_000) // 5, metric="great-circle"
    )
    with tempfile.TemporaryDirectory() as folder:
        for suffix in "csv", "xlsx", "geojson":
            gmst_opt.write(instance, f"{folder}/sites.{suffix}")
            started = time.perf_counter()
            gmst_opt.read(f"{folder}/sites.{suffix}")
            print(f"100,000 sites as {suffix}: {time.perf_counter() - started:.1f} s")


def growth():
    with tempfile.TemporaryDirectory() as folder:
        for vertices in 10_000, 100_000:
            gmst_opt.write(
                gmst_opt.generate("euclidean", vertices=vertices, clusters=vertices // 5),
                f"{folder}/a.gtsp",
            )
            _, megabytes, output = process(
                "heuristic", f"{folder}/a.gtsp", "--iterations", 4, "--json"
            )
            print(
                f"{vertices} vertices, 4 iterations: {json.loads(output)['seconds']:.2f} s, "
                f"{megabytes} MB"
            )


if __name__ == "__main__":
    run(startup, reading, growth)
