"""The recipes of docs/variants.md: `python benchmarks/variants.py [recipes groups]`."""

import multiprocessing
import re
import tempfile
import time
from pathlib import Path

import numpy as np
from common import data, data_table, run

import gmst_opt

SECONDS = 60
CLUSTERS = 10, 15, 20, 30, 45, 70
PAGE = Path(__file__).parents[1] / "docs/variants.md"


def town(clusters, **options):
    """Random points, three for each cluster. The source is a site of its own."""
    whole = gmst_opt.generate("euclidean", vertices=3 * clusters, clusters=clusters, seed=1)
    with tempfile.TemporaryDirectory() as folder:
        gmst_opt.write(whole, f"{folder}/a.json")
        return gmst_opt.read(f"{folder}/a.json", source=whole.ids[0], **options)


def solve(name, clusters):
    recipes, instance = {}, town(clusters)
    exec(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.S)[1], recipes)
    cost = gmst_opt.solve_exact(instance).cost
    if name == "budget":  # half of what joining all costs
        instance = town(clusters, skip_cost=3 * cost // clusters)
    limits = {"hop_limit": 4, "capacity": clusters, "price_on_load": 0.02, "best_trees": 5}
    recipes[name](instance, limits.get(name, cost / 2))


def recipes():
    """Each grows until it takes over a minute, in a new process and with building the model."""
    for name in "hop_limit", "capacity", "price_on_load", "budget", "best_trees":
        for clusters in CLUSTERS:
            process = multiprocessing.get_context("spawn").Process(
                target=solve, args=(name, clusters)
            )
            started = time.perf_counter()
            process.start()
            process.join(SECONDS)
            has_ended, seconds = process.exitcode == 0, time.perf_counter() - started
            process.kill()
            print(f"{name}, {clusters} clusters:", f"{seconds:.0f} s" if has_ended else "no proof")
            if not has_ended:
                break


def as_groups(instance, big):
    """WRP3 without its artificial terminals."""
    is_terminal = instance.cluster_of >= 0
    is_spur = is_terminal[instance.edges].any(axis=1)
    assert (instance.edge_costs[is_spur] == big).all()
    spurs = instance.edges[is_spur]
    sites = [
        spurs[(spurs == each).any(axis=1)].sum(axis=1) - each
        for each in np.flatnonzero(is_terminal)
    ]
    edges = zip(*instance.edges[~is_spur].T.tolist(), instance.edge_costs[~is_spur], strict=True)
    return gmst_opt.Instance.from_edges(edges, sites, junctions=True)


def groups():
    seconds = np.zeros(2)
    for row in data_table("steiner/optima.csv"):
        instance = gmst_opt.read(data(f"steiner/{row['name']}.stp"))
        grouped = gmst_opt.solve_exact(
            as_groups(instance, int(row["big_m"])), variant="at-least-one"
        )
        assert (grouped.status, grouped.cost) == ("optimal", int(row["group_optimum"])), row
        seconds += grouped.seconds, gmst_opt.solve_exact(instance).seconds
    print(f"all proved as groups in {seconds[0]:.1f} s; the files take {seconds[1]:.1f} s")


if __name__ == "__main__":
    run(recipes, groups)
