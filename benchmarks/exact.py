"""Proofs: `python benchmarks/exact.py [tables library prizes kinds large cutset warm_start]`."""

from common import DATA, peak_megabytes, rows, run, table, tsplib

import gmst_opt
from gmst_opt.core.choices import FORMULATIONS


def prove_table(name, **options):
    seconds, proved, cases = 0.0, 0, table(name)
    for instance, optimum in cases:
        result = gmst_opt.solve_exact(instance, time_limit=120, **options)
        seconds += result.seconds
        proved += (result.status, result.cost) == ("optimal", optimum)
    print(f"{name} {options}: {proved} of {len(cases)} proved in {seconds:.2f} s")


def tables():
    prove_table("table3")
    prove_table("table2")
    prove_table("table3", variant="at-least-one")


def cutset():
    prove_table("table3", formulation="cutset")


def prove_all(cases, limit):
    """Each case is a path, and the published lower and upper bounds."""
    times = []
    for path, lower, upper in cases:
        instance = gmst_opt.read(path)
        result = gmst_opt.solve_exact(instance, time_limit=limit)
        gmst_opt.check(instance, result)
        if (lower is not None and result.cost < lower) or result.lower_bound > upper:
            raise SystemExit(f"{result} contradicts the known range {lower} to {upper}")
        if result.status == "optimal":
            times.append((round(result.seconds, 1), result.seconds, instance.name))
        if result.status != "optimal" or result.cost != upper or lower not in (None, upper):
            print(
                f"  {instance.name}: was {lower} to {upper}, now {result.lower_bound} to "
                f"{result.cost}"
            )
    total, slowest = sum(time[1] for time in times), [time[::2] for time in sorted(times)[-3:]]
    print(
        f"{len(times)} of {len(cases)} proved in {total:.0f} s; slowest {slowest}; peak "
        f"{peak_megabytes()} MB"
    )


def library():
    values = [row for row in rows("values.csv") if row["file"].startswith("library")]
    prove_all([(DATA / row["file"], int(row["lower"]), int(row["upper"])) for row in values], 120)


def prizes():
    values = rows("prize-collecting/best-known.csv")
    prove_all(
        [(DATA / "prize-collecting" / row["file"], None, int(row["best_known"])) for row in values],
        120,
    )


def kinds():
    for kind, vertices, clusters in (
        ("random", 250, 50),
        ("overlapping", 288, 36),
        ("sparse", 250, 50),
    ):
        instances = [
            gmst_opt.generate(kind, vertices=vertices, clusters=clusters, seed=seed)
            for seed in range(8)
        ]
        results = [gmst_opt.solve_exact(instance, time_limit=60) for instance in instances]
        print(
            kind,
            {result.status for result in results},
            sorted(round(result.seconds, 2) for result in results),
        )


def large():
    print(gmst_opt.solve_exact(tsplib("pr2392", 479), time_limit=60))


def warm_start():
    instance = gmst_opt.read(DATA / "library/15spain47.clu.gz")
    for formulation in FORMULATIONS:
        for warm in True, False:
            result = gmst_opt.solve_exact(
                instance, formulation=formulation, warm_start=warm, time_limit=20
            )
            size, bound = (result.statistics.get(key) for key in ("variables", "root_bound"))
            print(
                f"{formulation}, warm {warm}: {size} variables, root bound {bound}, "
                f"{result.status} {result.cost} in {result.seconds:.3f} s"
            )


if __name__ == "__main__":
    run(tables, library, prizes, kinds, large, cutset, warm_start)
