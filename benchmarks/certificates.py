"""Certificates: `python benchmarks/certificates.py [library prizes places]`."""

import tempfile
import time
from pathlib import Path
from statistics import median

from common import cases, peak_megabytes, run
from places import tables

import gmst_opt


def certify(instances):
    plain = writing = checking = proven = 0
    sizes = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.gz")
        for instance in instances:
            times = [time.perf_counter()]
            gmst_opt.solve_exact(instance, time_limit=120)
            times.append(time.perf_counter())
            result = gmst_opt.solve_exact(instance, time_limit=120, certificate=path)
            times.append(time.perf_counter())
            proven += gmst_opt.check(instance, result, certificate=path) == result.cost
            plain, writing = plain + times[1] - times[0], writing + times[2] - times[1]
            checking += time.perf_counter() - times[2]
            sizes.append(path.stat().st_size / 1e6)
    print(
        f"{proven} of {len(sizes)} verified; plain {plain:.0f} s, certified {writing:.0f} s, "
        f"checked {checking:.0f} s; {sum(sizes):.0f} MB in all, median {median(sizes):.2f}, "
        f"largest {max(sizes):.1f}; peak of solving and checking {peak_megabytes()} MB"
    )


def library():
    certify(instance for instance, _ in cases("library"))


def prizes():
    certify(instance for instance, _ in cases("prize-collecting"))


def places():
    instances = (gmst_opt.read(path) for _, path, _ in tables())
    certify(instance for instance in instances if instance.num_vertices <= 2200)


if __name__ == "__main__":
    run(library, prizes, places)
