"""Sources, grids, and built and free lines, against enumeration over shapely's distances."""

import itertools
import math
import random
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import shapely

import gmst_opt
from gmst_opt import models
from gmst_opt.core.choices import ALGORITHMS, VARIANTS
from tests.io.test_lines import write_lines
from tests.oracles import Small

STREETS = [[(100 * at, 0), (100 * at, 300)] for at in range(4)]
STREETS += [[(y, x) for x, y in street] for street in STREETS]
STREETS = [np.linspace(*street, 4).tolist() for street in STREETS]


@dataclass
class Town:
    xy: list
    clusters: list
    sources: list
    supplying: list
    existing: list
    available: list
    skip: float | None
    on_roads: bool = False

    def read(self, **more):
        rows = [f"s{v},c{self.clusters[v]},{x},{y}" for v, (x, y) in enumerate(self.xy)]
        Path("sites.csv").write_text("\n".join(["id,cluster,x,y", *rows]))
        files = {"roads": STREETS * self.on_roads, "supplying": self.supplying}
        files |= {"existing": self.existing, "available": self.available}
        for key, lines in files.items():
            write_lines(f"{key}.geojson", lines)
        options = {key: f"{key}.geojson" for key, lines in files.items() if lines}
        source = [f"s{v}" for v in self.sources]
        if self.supplying:
            source.append(options.pop("supplying"))
        return gmst_opt.read(
            "sites.csv", source=source or None, skip_cost=self.skip, **options | more
        )


def lines_of(rng, count):
    return [
        [(rng.uniform(0, 300), rng.uniform(0, 300)) for _ in range(rng.choice([2, 3]))]
        for _ in range(count)
    ]


def along_streets(rng, count):
    """Each begins and ends within a street."""
    lines = []
    for street in rng.sample(STREETS, count):
        line = shapely.LineString(street)
        lines.append([line.interpolate(rng.uniform(0, 300)).coords[0] for _ in range(2)])
    return lines


def town_of(seed, count=6, on_roads=False):
    rng = random.Random(seed)
    town = Town(
        xy=[(rng.uniform(0, 300), rng.uniform(0, 300)) for _ in range(count)],
        clusters=[rng.randrange(count - 2) for _ in range(count)],
        sources=rng.sample(range(count), rng.choice([0, 1, 2, 2, 3])),
        supplying=lines_of(rng, rng.choice([0, 0, 0, 1, 2])),
        existing=lines_of(rng, rng.choice([0, 1, 2])),
        available=(along_streets if on_roads else lines_of)(rng, rng.choice([0, 0, 1, 2])),
        skip=rng.choice([None, 30, 80]),
        on_roads=on_roads,
    )
    if not (town.sources or town.supplying or town.existing):
        town.sources = [0]
    return town


def optimum(town, variant, require=(), forbid=(), max_link=math.inf):
    """Each line is a junction, and all that supplies is joined by free links."""
    live, free = town.supplying, town.existing + town.available
    if not (live or town.sources):
        live, free = town.existing, town.available
    shapes = [*shapely.points(town.xy), *map(shapely.LineString, live + free)]
    count = len(town.xy)
    supply = {*town.sources, *range(count, count + len(live))}
    clusters = town.clusters + [None] * len(live + free)
    skips = {} if town.skip is None else dict.fromkeys(town.clusters, town.skip)
    for v in supply:
        if v < count:
            skips[town.clusters[v]] = 0
        clusters[v] = f"supply {v}"
    edges = [
        (u, v, 0 if {u, v} <= supply else shapes[u].distance(shapes[v]))
        for u, v in itertools.combinations(range(len(shapes)), 2)
    ]
    case = Small(
        clusters, [edge for edge in edges if edge[2] <= max_link], [0] * len(shapes), skips
    )
    costs = [
        float(cost)
        for cost, chosen, _ in case.trees(variant)
        if set(require) <= set(chosen) and not set(forbid) & set(chosen)
    ]
    return min(costs, default=None)


def assert_true_tables(instance, result):
    """The links add up to the cost, and each hub's way leads along them to what supplies it."""
    tables = result.to_dataframes(instance)
    links, sites = tables["links"], tables["sites"]
    assert links.cost.sum() + result.statistics.get("skip_cost", 0) == pytest.approx(
        result.cost, abs=1e-6
    )
    graph = nx.Graph()
    for link in links.itertuples():
        assert link.length == pytest.approx(link.geometry.length, abs=1e-6)
        for start, end in itertools.pairwise(np.round(link.geometry.coords, 5).tolist()):
            graph.add_edge(tuple(start), tuple(end), weight=math.dist(start, end))
    for site in sites.itertuples():
        if site.supplied_by in instance.ids and site.supplied_by not in (site.id, "grid"):
            ends = (
                instance.coordinates[instance.ids.index(v)] for v in (site.id, site.supplied_by)
            )
            way = nx.dijkstra_path_length(graph, *(tuple(xy.round(5)) for xy in ends))
            assert site.from_source == pytest.approx(way, abs=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_proofs_equal_enumeration(seed):
    town, rng, variant = town_of(seed), random.Random(-seed), VARIANTS[seed % 2]
    site = rng.choice([v for v in range(6) if v not in town.sources])
    given = rng.choice([{}, {"require": [site]}, {"forbid": [site]}, {"max_link": 90}])
    best = optimum(town, variant, **given)
    given = {key: value if key == "max_link" else [f"s{site}"] for key, value in given.items()}
    instance = town.read()
    result = gmst_opt.solve_exact(
        instance, variant=variant, warm_start=False, certificate="c.gz", **given
    )
    if best is None:
        assert result.status == "infeasible"
        return
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, abs=1e-6))
    assert gmst_opt.check(instance, result, certificate="c.gz") == result.cost
    assert_true_tables(instance, result)
    again = gmst_opt.solve_exact(instance, variant=variant, start=result, **given)
    assert again.cost == pytest.approx(best, abs=1e-6)
    assert gmst_opt.solve_exact(
        instance, variant=variant, warm_start=False, **given
    ).cost == pytest.approx(best, abs=1e-6)
    if not given:
        assert models.solve(models.build(instance, variant=variant)).cost == pytest.approx(
            best, abs=1e-6
        )


def optimum_along_streets(town, variant):
    """Dreyfus and Wagner's program on the noded lines, for each choice of hubs. Sites stand on the
    streets' corners, so that they have no spurs."""
    live, built = town.supplying, town.existing
    if not (live or town.sources):
        live, built = built, []
    graph = nx.Graph()
    free = shapely.union_all([*map(shapely.LineString, live + built + town.available)]).buffer(1e-6)
    supplying = shapely.union_all([*map(shapely.LineString, live)]).buffer(1e-6)
    every = map(shapely.LineString, STREETS + live + built + town.available)
    for line in shapely.union_all(list(every), grid_size=1e-7).geoms:
        for u, v in itertools.pairwise(line.coords):
            is_free = free.contains(shapely.LineString([u, v]))
            graph.add_edge(u, v, weight=0 if is_free else math.dist(u, v))
            if supplying.contains(shapely.LineString([u, v])):
                graph.add_edge("supply", u, weight=0)
    graph.add_edges_from((("supply", town.xy[v]) for v in town.sources), weight=0)
    nodes, ways = list(graph), nx.floyd_warshall_numpy(graph)
    labels = sorted(set(town.clusters) - {town.clusters[v] for v in town.sources})
    below = {(): np.zeros(len(nodes))}
    for size in range(1, len(labels) + 1):
        for served in itertools.combinations(labels, size):
            if size == 1:
                hubs = [
                    nodes.index(xy)
                    for xy, c in zip(town.xy, town.clusters, strict=True)
                    if c in served
                ]
                below[served] = ways[hubs].min(axis=0)
                continue
            parts = (part for k in range(1, size) for part in itertools.combinations(served, k))
            merged = np.min(
                [below[part] + below[tuple(c for c in served if c not in part)] for part in parts],
                axis=0,
            )
            below[served] = (ways + merged).min(axis=1)
    return min(
        costs[nodes.index("supply")] + (town.skip or 0) * (len(labels) - len(served))
        for served, costs in below.items()
        if town.skip is not None or len(served) == len(labels)
    )


@pytest.mark.parametrize("seed", range(24))
def test_proofs_along_roads_equal_enumeration(seed):
    town, variant = town_of(seed, on_roads=True), VARIANTS[seed % 2]
    town.xy = random.Random(seed).sample(
        sorted({tuple(xy) for street in STREETS for xy in street}), 6
    )
    for line in town.supplying + town.existing:
        line[0] = (line[0][0], 100.0)  # so that it meets a road
    instance, best = town.read(), optimum_along_streets(town, variant)
    result = gmst_opt.solve_exact(instance, variant=variant, warm_start=False, certificate="c.gz")
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, abs=1e-4))
    assert gmst_opt.check(instance, result, certificate="c.gz") == result.cost
    assert_true_tables(instance, result)
    assert gmst_opt.solve_exact(instance, variant=variant).cost == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_a_degree_counts_only_real_links_at_each_source(seed):
    town = replace(
        town_of(seed),
        sources=[0, 1],
        supplying=[],
        existing=[],
        available=[],
        clusters=[0, 1, 2, 3, 4, 4],
    )
    edges = [
        (u, v, math.dist(town.xy[u], town.xy[v])) for u, v in itertools.combinations(range(6), 2)
    ]
    skips = {} if town.skip is None else dict.fromkeys([2, 3, 4], town.skip)
    most, variant = 1 + seed % 3 % 2, VARIANTS[seed % 2]
    costs = [
        float(cost)
        for cost, _, links in Small(town.clusters, edges, [0] * 6, skips).every_tree(
            variant, [(0, 1)]
        )
        if (0, 1) in links
        if max(Counter(v for link in links if link != (0, 1) for v in link).values(), default=0)
        <= most
    ]
    result = gmst_opt.solve_exact(town.read(), variant=variant, max_degree=most)
    expected = ("optimal", pytest.approx(min(costs))) if costs else ("infeasible", None)
    assert (result.status, result.cost) == expected


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_heuristic_takes_a_source_that_lies_in_a_district(algorithm):
    town = replace(town_of(1), sources=[0], supplying=[], existing=[], available=[], skip=None)
    town.clusters = [0, 0, 1, 1, 2, 2]
    found = gmst_opt.solve_heuristic(town.read(), algorithm=algorithm, iterations=30)
    assert found.cost == pytest.approx(optimum(town, VARIANTS[0]))


def cost_of(town, **more):
    result = gmst_opt.solve_exact(town.read(**more))
    assert result.status == "optimal"
    return result.cost


def met_by_roads(town):
    for line in town.supplying + town.existing:
        line[0] = (line[0][0], 100.0)
    return town


@pytest.mark.parametrize("on_roads", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_a_further_line_or_source_never_raises_the_optimum(seed, on_roads):
    town, rng = met_by_roads(town_of(seed, 12, on_roads)), random.Random(-seed)
    town.sources = town.sources or [0]  # the first source would switch the existing lines off
    cost, line = cost_of(town), (along_streets if on_roads else lines_of)(rng, 1)
    assert cost_of(replace(town, available=town.available + line)) <= cost + 1e-6
    assert cost_of(replace(town, existing=town.existing + line)) <= cost + 1e-6
    assert cost_of(replace(town, supplying=town.supplying + line)) <= cost + 1e-6
    assert cost_of(replace(town, sources=[*town.sources, rng.randrange(12)])) <= cost + 1e-6


@pytest.mark.parametrize("on_roads", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_a_further_point_on_a_straight_line_changes_nothing(seed, on_roads):
    town, share = met_by_roads(town_of(seed, 12, on_roads)), random.Random(seed).random()
    finer = {
        key: [
            [a, np.add(a, share * np.subtract(b, a)), b, *rest]
            for a, b, *rest in getattr(town, key)
        ]
        for key in ("supplying", "existing", "available")
    }
    assert cost_of(replace(town, **finer)) == pytest.approx(cost_of(town), abs=1e-6)


@pytest.mark.parametrize("on_roads", [False, True])
@pytest.mark.parametrize("seed", [*range(10), 82])
def test_a_plan_that_is_fed_back_builds_nothing_more(seed, on_roads):
    town = replace(met_by_roads(town_of(seed, 12, on_roads)), skip=[None, 70, None][seed % 3])
    instance = town.read()
    first = gmst_opt.solve_exact(instance)
    name = ["plan.gpkg", "plan.geojson"][seed % 2]
    first.save(name, instance)
    second = gmst_opt.solve_exact(town.read(existing=name))
    assert second.status == "optimal"
    assert second.cost == pytest.approx(first.statistics.get("skip_cost", 0), abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_for_priced_lines_holds_for_any_joining_point(seed):
    """Points every 3 along the line give a plan that is at most a little dearer than the best."""
    town = replace(
        town_of(seed, 5),
        sources=[0],
        supplying=[],
        existing=[],
        skip=None,
        clusters=[0, 1, 2, 3, 4],
    )
    town.available, price = lines_of(random.Random(seed), 1), [0.1, 0.3, 0.6][seed % 3]
    points = shapely.get_coordinates(shapely.LineString(town.available[0]).segmentize(3)).tolist()
    xy = town.xy + points
    edges = [(u, v, math.dist(xy[u], xy[v])) for u in range(5) for v in range(u + 1, len(xy))]
    edges += [(v, v + 1, price * math.dist(xy[v], xy[v + 1])) for v in range(5, len(xy) - 1)]
    fine = gmst_opt.solve_exact(
        Small(town.clusters + [None] * len(points), edges, [0] * len(xy)).instance()
    )
    instance = town.read(available_price=price)
    result = gmst_opt.solve_exact(instance, certificate="c.gz")
    assert result.lower_bound <= result.cost <= fine.cost + 1e-6
    assert result.lower_bound == pytest.approx(optimum(town, VARIANTS[0]), abs=1e-6)
    assert gmst_opt.check(instance, result, certificate="c.gz") == pytest.approx(result.lower_bound)
    assert_true_tables(instance, result)
