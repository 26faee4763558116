"""`max_distance`, against the enumeration of every plan."""

import itertools
import math
import random
from dataclasses import dataclass, replace
from pathlib import Path

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest

import gmst_opt
from gmst_opt import InputError, InvalidTreeError, models
from tests import plans
from tests.io.test_lines import write_lines
from tests.oracles import Small, seeds
from tests.solvers.test_supply import Town


@dataclass
class Case:
    small: Small
    sources: list
    existing: list
    variant: str
    max_degree: int | None
    xy: list | None

    def instance(self):
        small = self.small
        instance = replace(small, skips={}).instance()
        if self.xy is not None:
            instance = gmst_opt.Instance.from_coordinates(
                self.xy, small.clusters, vertex_costs=small.vertex_costs
            )
        gmst_opt.write(instance.with_skip_costs(small.skips), "case.json")
        return gmst_opt.read("case.json", source=self.sources)

    def options(self):
        return {"variant": self.variant, "existing": self.existing, "max_degree": self.max_degree}

    def plans(self):
        """The cost of each, and its longest way to a hub."""
        small = self.small.passing(self.variant, self.existing)
        lengths = {(u, v): length for u, v, length in small.edges}
        joins = [(self.sources[0], other) for other in self.sources[1:]]
        for cost, chosen, edges in small.every_tree(self.variant, [*self.existing, *joins]):
            if not {*self.existing, *joins} <= set(edges):
                continue
            tree = nx.Graph()
            tree.add_nodes_from(chosen)
            tree.add_weighted_edges_from((*e, lengths[e]) for e in edges if e not in joins)
            sites = [v for v in chosen if self.small.clusters[v] is not None]
            if max(tree.degree[v] for v in sites) <= (self.max_degree or math.inf):
                ways = nx.multi_source_dijkstra_path_length(tree, set(self.sources))
                yield float(cost), max(ways[v] for v in chosen if small.clusters[v] is not None)


def case_of(seed):
    rng = random.Random(seed)
    count, sources = rng.randint(5, 7), list(range(rng.choice([1, 1, 2])))
    pairs, xy = list(itertools.combinations(range(count), 2)), None
    labels = [*"abcde"[: rng.choice([2, 3, 5])]]
    if rng.random() < 0.35:
        xy = [(rng.uniform(0, 9), rng.uniform(0, 9)) for _ in range(count)]
        edges = [(u, v, math.dist(xy[u], xy[v])) for u, v in pairs]
    else:
        labels += [None] * rng.choice([0, 2])
        least = rng.choice([0, 1])
        edges = [(u, v, rng.randint(least, 9)) for u, v in pairs if rng.random() < 0.7]
    clusters = [f"s{v}" if v in sources else rng.choice(labels) for v in range(count)]
    skips = {c: rng.randint(0, 12) for c in "abcde" if c in clusters and rng.random() < 0.3}
    costs = [rng.choice([0, 0, 2]) for _ in range(count)]
    links = [(u, v) for u, v, _ in edges if u >= len(sources) or u == 0 < len(sources) <= v]
    existing = rng.sample(links, min(rng.choice([0, 0, 1, 2]), len(links)))
    variant = rng.choice(["exactly-one", "exactly-one", "at-least-one"])
    small = Small(clusters, edges, costs, skips)
    return Case(small, sources, existing, variant, rng.choice([None, None, 2, 3]), xy), rng


def limits_of(trees, rng):
    """One that binds if any can, one just short of a plan's reach, and that reach itself."""
    reaches = sorted({reach for _, reach in trees})
    free = min(trees)[1]
    reach = rng.choice([each for each in reaches if each < free] or reaches)
    return reach, max(free * (1 - 1e-8), 0), max(reaches[0] - 0.5, 0)


@pytest.mark.parametrize("seed", range(seeds(150)))
def test_the_optimum_within_a_limit_is_that_of_enumeration(seed):
    case, rng = case_of(seed)
    instance, trees = case.instance(), list(case.plans())
    for limit in limits_of(trees, rng) if trees else [5]:
        optimum = min((cost for cost, way in trees if way <= limit + 1e-12), default=None)
        options = case.options() | {"max_distance": limit}
        with_search = gmst_opt.solve_exact(instance, **options)
        without = plans.solve(instance, {"searches": False}, warm=False, **options)
        quick = gmst_opt.solve_heuristic(instance, iterations=20, **options)
        for result in with_search, without:
            assert result.status == ("infeasible" if optimum is None else "optimal")
            assert result.cost == pytest.approx(optimum)
        for result in with_search, without, quick:
            if result.cost is not None:
                gmst_opt.check(instance, result)
                assert result.cost >= optimum - 1e-9


@pytest.mark.slow
def test_highs_alone_finds_the_optimum(monkeypatch):
    from gmst_opt.heuristics.reach.search import ReachSearch

    monkeypatch.setattr(ReachSearch, "absorb", lambda self, outcome: False)
    binding = 0
    for seed in range(2000, 2040):
        case, rng = case_of(seed)
        if trees := list(case.plans()):
            limit = limits_of(trees, rng)[seed % 2]
            optimum = min((cost for cost, way in trees if way <= limit + 1e-12), default=None)
            result = gmst_opt.solve_exact(case.instance(), max_distance=limit, **case.options())
            assert result.status in ("optimal", "infeasible")
            assert result.cost == pytest.approx(optimum)
            binding += optimum is not None and optimum > min(trees)[0] + 1e-9
    assert binding >= 8


@pytest.mark.slow
def test_the_search_alone_mostly_finds_the_optimum():
    hits = []
    for seed in range(3000, 3000 + seeds(150)):
        case, rng = case_of(seed)
        if trees := list(case.plans()):
            limit = limits_of(trees, rng)[0]
            optimum = min(cost for cost, way in trees if way <= limit + 1e-12)
            options = case.options() | {"max_distance": limit, "iterations": 40}
            cost = gmst_opt.solve_heuristic(case.instance(), **options).cost
            hits.append(cost == pytest.approx(optimum))
    assert np.mean(hits) >= 0.9


def town_on_roads(seed):
    rng = random.Random(seed)
    xy = [(rng.uniform(0, 300), rng.uniform(0, 300)) for _ in range(5)] + [(150, 150)]
    sources = [[0], [0, 1]][seed % 2]
    return Town(xy, [0, 1, 2, 3, 3, 4], sources, [], [], [], [None, 150][seed % 3 == 2], True)


def cheapest_along_roads(instance, sources, limit):
    """Each hub takes one path from a source, and the union of those must be a forest."""
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*instance.edges.T.tolist(), instance.edge_costs, strict=True))
    is_site = instance.cluster_of >= 0

    def paths(path, way):
        if is_site[path[-1]] and len(path) > 1:
            yield path
            return
        for other, edge in graph[path[-1]].items():
            if other not in path and way + edge["weight"] <= limit:
                yield from paths([*path, other], way + edge["weight"])

    found = [path for source in sources for path in paths([source], 0)]
    best = math.inf

    def extend(clusters, parent, cost):
        nonlocal best
        if cost >= best or not clusters:
            best = min(best, cost)
            return
        cluster, *rest = clusters
        for path in found:
            steps = dict(zip(path[1:], path, strict=False))
            fits = all(parent.get(v, u) == u for v, u in steps.items())
            if fits and instance.cluster_of[path[-1]] == cluster:
                new = sum(graph[u][v]["weight"] for v, u in steps.items() if v not in parent)
                extend(rest, parent | steps, cost + new)
        skip = instance.skip_costs.get(instance.cluster_ids[cluster], math.inf)
        extend(rest, parent, cost + skip)

    extend(sorted(set(range(instance.num_clusters)) - set(instance.cluster_of[sources])), {}, 0)
    return best


@pytest.mark.parametrize("seed", range(seeds(30)))
def test_along_roads_it_is_that_of_all_paths(seed):
    town = town_on_roads(seed)
    instance = town.read()
    free = gmst_opt.solve_exact(instance)
    limit = 0.85 * free.to_dataframes(instance)["sites"]["from_source"].max()
    optimum = cheapest_along_roads(instance, town.sources, limit)
    result = gmst_opt.solve_exact(instance, max_distance=limit)
    assert result.status in ("optimal", "infeasible")
    assert (math.inf if result.cost is None else result.cost) == pytest.approx(optimum)


def square(**options):
    Path("a.csv").write_text("name,x,y\nplant,0,0\nnear,300,0\nfar,300,400\nnext,0,410")
    return gmst_opt.read("a.csv", all_sites=True, **options)


def test_it_is_a_length_whatever_the_prices():
    instance = square(source="plant", link_price=7)
    assert gmst_opt.solve_exact(instance, max_distance=1001).cost == pytest.approx(7 * 1000.1666)
    assert gmst_opt.solve_exact(instance, max_distance=700).cost == pytest.approx(7 * 1110)


def test_a_site_beyond_reach_is_named_or_left_out():
    result = gmst_opt.solve_exact(square(source="plant"), max_distance=450)
    assert result.status == "infeasible"
    assert result.message == "'far' is at least 500 from the supply, more than 450"
    result = gmst_opt.solve_exact(square(source="plant", skip_cost=5000), max_distance=450)
    assert (result.status, result.skipped) == ("optimal", ["far"])


def test_check_verifies_it_and_a_start_keeps_it(cli):
    instance = square(source="plant")
    free = gmst_opt.solve_exact(instance)
    with pytest.raises(InvalidTreeError, match=r"'next' is 1000.1\d+ from its supply"):
        gmst_opt.check(instance, replace(free, constraints={"max_distance": 900}))
    free.save("free.json")
    cli("exact", "a.csv", "--start", "free.json", "--max-distance", 700, "--output", "b.json")
    again = cli("exact", "a.csv", "--start", "b.json", "--json").json
    assert (again["cost"], again["constraints"]) == (1110, {"max_distance": 700})
    assert cli("check", "a.csv", "b.json").status == 0


def test_a_ring_of_existing_links_is_open_where_the_ways_are_shortest():
    ring = [("plant", "near"), ("near", "far"), ("far", "next"), ("next", "plant")]
    result = gmst_opt.solve_exact(square(source="plant"), existing=ring, max_distance=700)
    assert (result.status, result.cost) == ("optimal", 0)
    with pytest.raises(InputError, match="closes a ring"):
        gmst_opt.solve_exact(
            square(source="plant"), existing=[*ring[1:3], ("near", "next")], max_distance=2000
        )


def test_a_grid_supplies_at_its_nearest_point():
    write_lines("grid.geojson", [[(-50, -100), (900, -100)]])
    result = gmst_opt.solve_exact(square(existing="grid.geojson"), max_distance=510)
    assert (result.status, result.cost) == ("optimal", pytest.approx(1010))


def test_built_roads_count_with_their_length():
    detour = [[(0, 0), (0, 200), (100, 200), (100, 0)]]
    town = Town([(-5, 0), (105, 0)], [0, 1], [0], [], detour, [], None, True)
    costs = [gmst_opt.solve_exact(town.read(), max_distance=most).cost for most in (600, 300)]
    assert costs == pytest.approx([10, 110])


def linked_off_the_roads(xy, links):
    town = Town(xy, range(len(xy)), [0], [], [], [], None, True)
    Path("links.csv").write_text("\n".join(["from,to", *links]))
    return town.read(existing="links.csv")


def test_in_a_model_an_existing_link_off_the_roads_counts_as_straight():
    model = models.build(linked_off_the_roads([(-5, 0), (-5, 300), (305, 0)], ["s0,s1", "s1,s2"]))
    way = models.distance(model, "s2")
    assert models.solve(model).cost == 0
    assert pyo.value(way) == pytest.approx(300 + math.hypot(310, 300))


def test_a_ring_off_the_roads_opens_where_the_straight_ways_are_shortest():
    xy = [(-5, 0), (-5, 10), (-5, 20), (-5, 30), (305, 300)]
    instance = linked_off_the_roads(xy, ["s0,s1", "s1,s2", "s2,s3", "s3,s4", "s4,s0"])
    sites = gmst_opt.solve_exact(instance).to_dataframes(instance)["sites"].set_index("id")
    assert sites["from_source"]["s3"] == pytest.approx(30)


def test_it_needs_supply_and_lines_that_it_can_measure():
    with pytest.raises(InputError, match="name a --source"):
        gmst_opt.solve_exact(square(), max_distance=700)
    write_lines("duct.geojson", [[(10, 10), (290, 390)]])
    with pytest.raises(InputError, match="cannot count the way"):
        gmst_opt.solve_exact(square(source="plant", available="duct.geojson"), max_distance=700)


@pytest.mark.parametrize("options", [{}, {"max_degree": 3}, {"max_link": 120}])
def test_a_large_tree_keeps_the_limit_for_little_more(options):
    xy = np.vstack([[0, 0], 1000 * np.random.default_rng(0).random((700, 2))])
    gmst_opt.write(gmst_opt.Instance.from_coordinates(xy, range(701)), "a.json")
    instance = gmst_opt.read("a.json", source=0)
    result = gmst_opt.solve_heuristic(instance, iterations=6, max_distance=1700, **options)
    assert result.to_dataframes(instance)["sites"]["from_source"].max() <= 1700
    assert 1 < result.cost / gmst_opt.solve_exact(instance).cost < 1.03


def test_the_bound_leaves_out_what_is_beyond_reach():
    gmst_opt.write(
        gmst_opt.Instance.from_coordinates([(x, 0) for x in range(700)], range(700)), "a.json"
    )
    result = gmst_opt.solve_exact(gmst_opt.read("a.json", source=0, skip_cost=3), max_distance=400)
    assert (result.status, result.cost) == ("optimal", 400 + 3 * 299)
