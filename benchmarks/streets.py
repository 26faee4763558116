"""Graphs with junctions: `python benchmarks/streets.py [heuristic proofs roads grid cities ...]`.

PROOF_SECONDS is the limit for each instance in `proofs`.
"""

import itertools
import os
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
from common import cost_at, data, data_table, peak_megabytes, run, wire_routing

import gmst_opt


def heuristic():
    gaps = {}
    for instance, optimum, groups in wire_routing():
        result = gmst_opt.solve_heuristic(instance, time_limit=5, target=optimum)
        gaps[instance.name] = 100 * (result.cost - optimum) / groups
    print(
        f"{list(gaps.values()).count(0)} of {len(gaps)} optimal; mean gap "
        f"{np.mean(list(gaps.values())):.3f}%, largest {max(gaps.values()):.2f}%"
    )


def proofs():
    limit, seconds = float(os.environ.get("PROOF_SECONDS", "60")), []
    for instance, optimum, groups in wire_routing():
        result = gmst_opt.solve_exact(instance, time_limit=limit)
        assert result.lower_bound <= optimum <= result.cost, instance.name
        if result.status == "optimal":
            seconds.append(result.seconds)
        else:
            above, below = result.cost - optimum, optimum - result.lower_bound
            print(f"{instance.name}: tree +{above / groups:.2%}, bound -{below / groups:.2%}")
    print(f"{len(seconds)} proved in {limit:g} s each, {sum(seconds):.0f} s in total")


def districts(xy, count, draw):
    """For each of some random centres, ten of the points that are nearest to it."""
    centres = xy[draw.choice(len(xy), count, replace=False)]
    nearest = ((xy[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    return [draw.choice(np.flatnonzero(nearest == each), 10) for each in range(count)]


def roads():
    path = data("roads/streets.graphml")
    nodes = nx.read_graphml(path).nodes.values()
    xy = np.array([(node["x"], node["y"]) for node in nodes], float)
    for seed in range(5):
        draw, rows = np.random.default_rng(seed), ["lon,lat,district"]
        for district, corners in enumerate(districts(xy, 30, draw)):
            rows += [f"{x},{y},{district}" for x, y in xy[corners] + draw.normal(0, 2e-4, (10, 2))]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "sites.csv").write_text("\n".join(rows))
            instance = gmst_opt.read(Path(folder, "sites.csv"), roads=path)
        result = gmst_opt.solve_exact(instance, time_limit=60)
        print(f"seed {seed}: {result.status}, {result.cost:.3f} km in {result.seconds:.1f} s")


def grid():
    draw, graph = np.random.default_rng(0), nx.grid_2d_graph(300, 300)
    corners, lengths = list(graph), draw.integers(50, 151, len(graph.edges)).tolist()
    clusters = [{corners[at] for at in each} for each in districts(np.array(corners), 50, draw)]
    edges = [(*ends, length) for ends, length in zip(graph.edges, lengths, strict=True)]
    instance = gmst_opt.Instance.from_edges(edges, clusters, junctions=True)
    result = gmst_opt.solve_exact(instance, time_limit=60)
    first = next(moment.seconds for moment in result.history if moment.cost is not None)
    print(
        f"a tree in {first:.1f} s; {cost_at(result, 5)} after 5 s; {result.cost} and a gap of "
        f"{result.gap:.3%} after {result.seconds:.0f} s; {peak_megabytes()} MB"
    )


def city_cases():
    for row in data_table("cities/best-known.csv"):
        instance = gmst_opt.read(data(f"cities/{row['name']}.json.gz"))
        yield row["name"], instance, int(row["best_tree"]), int(row["best_bound"])


def cities():
    for name, instance, tree, bound in city_cases():
        result = gmst_opt.solve_exact(instance, time_limit=60)
        assert max(result.lower_bound, bound) <= min(result.cost, tree), name
        print(
            f"{name}: {result.cost} ({result.cost - tree:+}), bound {result.lower_bound}, gap "
            f"{result.gap:.3%}, {result.seconds:.1f} s, {peak_megabytes()} MB so far"
        )


def city_trees():
    for name, instance, tree, _ in city_cases():
        results = [gmst_opt.solve_heuristic(instance, seed=seed) for seed in range(3)]
        cost, seconds = max(each.cost for each in results), max(each.seconds for each in results)
        print(f"{name}: at worst {cost} ({cost / tree - 1:+.3%}), {seconds:.1f} s")


def city_certificates():
    for name, instance, *_ in itertools.islice(city_cases(), 2):
        with tempfile.TemporaryDirectory() as folder:
            path, started = Path(folder, "proof.cert.gz"), time.perf_counter()
            result = gmst_opt.solve_exact(instance, time_limit=60, certificate=path)
            assert gmst_opt.check(instance, result, certificate=path) == result.cost, name
            seconds, size = time.perf_counter() - started, path.stat().st_size / 1e6
        print(f"{name}: proved and verified in {seconds:.1f} s, {size:.1f} MB")


if __name__ == "__main__":
    gmst_opt.solve_exact(gmst_opt.read("sample-village", roads="sample-roads.geojson"))
    run(heuristic, proofs, roads, grid, cities, city_trees, city_certificates)
