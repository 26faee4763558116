"""Houses that may be left out: `python benchmarks/prizes.py [proofs trees]`.

`peers.py dimacs prizes` runs dapcstp and SCIP-Jack beside it, and `planning.py` has the towns.
"""

import gzip
import re

from common import data, peak_megabytes, run

import gmst_opt

# The houses, and the skip cost of each.
CASES = (10_000, 800), (30_000, 400), (30_000, 120), (3000, 400), (10_000, 190), (10_000, 400)


def houses_at(count, skip_cost):
    """The first terminal that the file lists is the source."""
    path = data(f"houses/toronto-{count}.stp.gz")
    source = int(re.search(rb"\nT (\d+)", gzip.decompress(path.read_bytes()))[1])
    return gmst_opt.read(path, source=source, skip_cost=skip_cost)


def proofs():
    for case in CASES:
        result = gmst_opt.solve_exact(houses_at(*case), time_limit=60)
        print(
            f"{case}: {result.status}, {result.cost} in {result.seconds:.1f} s, "
            f"{len(result.skipped)} left out, {peak_megabytes()} MB so far"
        )


def trees():
    for case in CASES:
        results = [gmst_opt.solve_heuristic(houses_at(*case), seed=seed) for seed in range(2)]
        cost, seconds = max(each.cost for each in results), max(each.seconds for each in results)
        print(f"{case}: at worst {cost}, {seconds:.1f} s")


if __name__ == "__main__":
    gmst_opt.solve_exact(gmst_opt.read(data("dimacs/i640-302.stp")))  # loads the kernels
    run(proofs, trees)
