"""Options and awkward shapes: `python benchmarks/options.py [sweep plans tables huge ...]`.

Some need `places/`, `library/`, `scattered/` and `gis/` under GMST_OPT_DATA.
"""

import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
from common import data, data_table, peak_megabytes, run, write_lines
from scipy.spatial import KDTree

import gmst_opt
from gmst_opt import Instance

SWEEP_SECONDS = 10


def nearest_centre(xy, count):
    return KDTree(xy[:count]).query(xy)[1]


def shapes():
    """Each is a function of the sites' mean cost, as a share of a usual edge."""
    draw = np.random.default_rng(0)

    def own(count, edge):
        return np.random.default_rng(1).random(count) * 2 * edge

    def points(xy, clusters, edge):
        return lambda share: Instance.from_coordinates(
            xy, clusters, vertex_costs=own(len(xy), share * edge)
        )

    def listed(edges, clusters, edge):
        return lambda share: Instance.from_edges(
            edges,
            clusters,
            vertex_costs=own(len(clusters), share * edge).round() * np.not_equal(clusters, None),
            junctions=True,
        )

    xy = draw.random((6000, 2)) * 1000
    yield "compact", points(xy, nearest_centre(xy, 1200), 15)
    yield "large", points(xy, nearest_centre(xy, 20), 100)
    labels = np.arange(2000) % 50
    yield "overlapping", points(xy[labels] + draw.normal(0, 80, (2000, 2)), labels, 30)
    costs = np.triu(draw.integers(1, 1000, (500, 500)), 1)
    yield (
        "matrix",
        lambda share: Instance.from_matrix(
            costs + costs.T, np.arange(500) % 50, vertex_costs=own(500, share * 10).round()
        ),
    )
    lengths, near = KDTree(xy[:2000]).query(xy[:2000], 15)
    edges = {
        (min(u, v), max(u, v), round(length))
        for u in range(2000)
        for v, length in zip(near[u, 1:].tolist(), lengths[u, 1:], strict=True)
    }
    yield "sparse", listed(sorted(edges), nearest_centre(xy[:2000], 500).tolist(), 20)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(100, 100))
    corners = draw.choice(10_000, 300, replace=False)
    districts = nearest_centre(np.column_stack(np.divmod(corners, 100)), 30).tolist()
    streets = [(u, v, int(draw.integers(50, 151))) for u, v in grid.edges]
    spurs = [(int(corner), 10_000 + site, 10) for site, corner in enumerate(corners)]
    yield "roads", listed(streets + spurs, [None] * 10_000 + districts, 1000)


def options_for(instance):
    """A quick tree shows that each has a tree, but for the degrees."""
    tree = gmst_opt.solve_heuristic(instance, iterations=4)
    sites = [v for v in tree.vertices if instance.cluster_of[v] >= 0]
    return {
        "plain": {},
        "require": {"require": sites[:3]},
        "forbid": {
            "forbid": [
                v for v in sites if (instance.cluster_of == instance.cluster_of[v]).sum() > 1
            ][:3]
        },
        "existing": {"existing": list(zip(sites[:3], sites[-3:], strict=True))},
        "max-link": {"max_link": max(instance.cost(*edge) for edge in tree.edges)},
        "degree 3": {"max_degree": 3},
        "degree 2": {"max_degree": 2},
        "at least one": {"variant": "at-least-one"},
    }


def outcome(instance, **options):
    try:
        result = gmst_opt.solve_exact(instance, **options)
    except gmst_opt.InputError:
        return "refused"
    if result.cost is not None:
        gmst_opt.check(instance, result)
    if result.status == "feasible":
        return f"{result.gap:.2%}"
    prefix = {"optimal": "", "unknown": "no tree in ", "infeasible": "infeasible in "}
    return f"{prefix[result.status]}{result.seconds:.1f} s"


def sweep():
    """A time is that of a proof, and a share is the gap at the limit."""
    for number, (name, make) in enumerate(shapes()):
        instance = make(0)
        options = options_for(instance)
        if number == 0:
            print("| shape |", " | ".join(options), "| site costs |")
        cells = [outcome(instance, time_limit=SWEEP_SECONDS, **each) for each in options.values()]
        print(
            f"| {name} |", " | ".join([*cells, outcome(make(0.3), time_limit=SWEEP_SECONDS)]), "|"
        )


def plan_options(instance, folder):
    """Keywords of `read` and of the solver. A skip cost is what a cluster adds to a quick tree."""
    tree = gmst_opt.solve_heuristic(instance, iterations=4)
    sites = [v for v in tree.vertices if instance.cluster_of[v] >= 0]
    skips = {"source": sites[0], "skip_cost": tree.cost / instance.num_clusters}
    longest = np.quantile([instance.cost(*edge) for edge in tree.edges], 0.9)
    links = zip(sites[:5], sites[-5:], strict=True)
    (folder / "links.csv").write_text("from,to\n" + "".join(f"{u},{v}\n" for u, v in links))
    lines = write_lines(folder / "lines.geojson", [[(100, 100), (500, 300), (600, 900)]])
    options = {
        "source": ({"source": sites[0]}, {}),
        "skip": (skips, {}),
        "skip, max-link": (skips, {"max_link": longest}),
        "skip, degree 3": (skips, {"max_degree": 3}),
        "skip, at least one": (skips, {"variant": "at-least-one"}),
        "available links": ({"available": folder / "links.csv"}, {}),
        "grid": ({}, {"existing": lines}),
        "grid, skip": ({"skip_cost": skips["skip_cost"]}, {"existing": lines}),
        "available lines": ({"available": lines}, {}),
    }
    has_points = instance.edges is None  # lines mean nothing without
    return {
        name: each if has_points or not ("grid" in name or "lines" in name) else None
        for name, each in options.items()
    }


def plans():
    """As `sweep`, for a planner's options."""
    for number, (name, make) in enumerate(shapes()):
        with tempfile.TemporaryDirectory() as folder:
            gmst_opt.write(instance := make(0), path := Path(folder, "shape.json"))
            options = plan_options(instance, Path(folder))
            if number == 0:
                print("| shape |", " | ".join(options), "|")
            cells = [
                outcome(gmst_opt.read(path, **each[0]), time_limit=SWEEP_SECONDS, **each[1])
                if each
                else ""
                for each in options.values()
            ]
        print(f"| {name} |", " | ".join(cells), "|")


def tables():
    def links(instance):
        firsts = np.unique(instance.cluster_of, return_index=True)[1][:10]
        return [(instance.ids[u], instance.ids[v]) for u, v in firsts.reshape(-1, 2)]

    for name, options in {
        "places/towns-CH": [{"max_degree": 3}, {"max_degree": 2}, {"variant": "at-least-one"}],
        "places/towns-DE": [{"max_degree": 3}, {"max_link": 140}, {"variant": "at-least-one"}],
        "places/towns-PL": [{"max_link": 100}],
        "places/towns-US": [{"existing": links}],
        "library/89pcb442.clu": [{"max_degree": 3}],
    }.items():
        instance = gmst_opt.read(data(name))
        for each in {}, *options:
            given = {
                key: value(instance) if callable(value) else value for key, value in each.items()
            }
            print(name, *each, outcome(instance, time_limit=60, **given), f"{peak_megabytes()} MB")


def scattered():
    for row in data_table("scattered/best-known.csv"):
        instance, known = gmst_opt.read(data(f"scattered/{row['name']}")), float(row["best_tree"])
        found = [gmst_opt.solve_heuristic(instance, seed=seed) for seed in range(3)]
        worst, slowest = (max(getattr(r, key) for r in found) for key in ("cost", "seconds"))
        print(
            f"{row['name']}: heuristic {worst / known - 1:+.2%} in {slowest:.1f} s; exact",
            *(outcome(instance, time_limit=seconds) for seconds in (3, 40)),
        )


def huge():
    instance = gmst_opt.generate("euclidean", vertices=60_000, clusters=30)
    print(outcome(instance, time_limit=60), f"{peak_megabytes()} MB")


def access():
    toronto = {"roads": data("gis/toronto/roads.geojson")}
    for name, reading in ("places/towns-US", {}), ("gis/toronto/facilities.csv", toronto):
        for price in 0.1, 0.01, 0.001, None:
            started = time.perf_counter()
            instance = gmst_opt.read(data(name), access_price=price, **reading)
            read = f"read in {time.perf_counter() - started:.1f} s, {peak_megabytes()} MB"
            print(name, price, read, outcome(instance, time_limit=60))


if __name__ == "__main__":
    run(sweep, plans, tables, scattered, huge, access)
