"""Pyomo and HiGHS: `python benchmarks/models.py [formulations own own_large degrees]`."""

import time

import pyomo.environ as pyo
from common import run, table

import gmst_opt
from gmst_opt import models
from gmst_opt.core.choices import FORMULATIONS


def formulations():
    cases = table("table3")
    for name in FORMULATIONS[1:]:
        results = [
            gmst_opt.solve_exact(instance, formulation=name, presolve="full", time_limit=120)
            for instance, _ in cases
        ]
        proved = sum(
            (r.status, r.cost) == ("optimal", value)
            for r, (_, value) in zip(results, cases, strict=True)
        )
        closed = sum(result.statistics["closed_before_model"] for result in results)
        print(
            f"{name}: {proved} of 37 proved in {sum(r.seconds for r in results):.1f} s; "
            f"{closed} before the model"
        )


def forbid_two(model, best):
    """Two of the optimum's vertices that have a rival in their cluster."""
    instance = gmst_opt.Instance(model.gmst_origin.project)
    rivalled = [
        v for v in best.vertices if (instance.cluster_of == instance.cluster_of[v]).sum() > 1
    ]
    model.mine = pyo.Constraint(expr=sum(models.uses_vertex(model, v) for v in rivalled[:2]) == 0)


def cap_a_count(model, best):
    """Three fewer even-numbered vertices than the optimum has."""
    even = [v for v in gmst_opt.Instance(model.gmst_origin.project).ids if v % 2 == 0]
    most = len(set(even) & set(best.vertices)) - 3
    model.mine = pyo.Constraint(expr=sum(models.uses_vertex(model, v) for v in even) <= most)


def report(label, runs):
    """Each run is its seconds, its result, and the plain optimum."""
    seconds, result, _ = max(runs, key=lambda each: each[0])
    closed = sum(result.status in ("optimal", "infeasible") for _, result, _ in runs)
    bound = sum(result.cost != plain for _, result, plain in runs)
    print(
        f"{label}: {closed} of {len(runs)} proved, {bound} of them changed; "
        f"{sum(each[0] for each in runs):.0f} s in all, slowest {result.instance} {seconds:.1f} s"
    )


def constrained(instances, limit):
    for constrain in forbid_two, cap_a_count:
        runs = []
        for instance in instances:
            best, started = gmst_opt.solve_exact(instance), time.perf_counter()
            constrain(model := models.build(instance), best)
            result = models.solve(model, time_limit=limit)
            runs.append((time.perf_counter() - started, result, best.cost))
        report(constrain.__name__, runs)


def own():
    constrained([instance for instance, _ in table("table3")], 20)


def own_large():
    constrained([gmst_opt.read("89pcb442.clu")], 120)


def degrees():
    results = [
        (gmst_opt.solve_exact(each, max_degree=3, time_limit=20), value)
        for each, value in table("table3")
    ]
    report("degree 3", [(result.seconds, result, value) for result, value in results])
    path = gmst_opt.solve_exact(gmst_opt.read("40kroa200.clu"), max_degree=2, time_limit=60)
    print(
        f"40kroa200, degree 2: {path.status} {path.cost}, gap {path.gap:.2%}, {path.seconds:.1f} s"
    )


if __name__ == "__main__":
    run(formulations, own, own_large, degrees)
