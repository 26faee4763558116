"""The recipes of docs/variants.md, and sites in several clusters, against enumeration."""

import functools
import itertools
import math
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest

import gmst_opt
from gmst_opt import Instance, models
from gmst_opt.core.choices import VARIANTS
from tests.oracles import DATA, ROOT, case_of, needs_data, seeds

CLUSTERS = [0, 1, 1, 2, 2, 3, 4, 4]


@functools.cache
def recipes():
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/variants.md").read_text(), re.S)[1], names)
    return names


def village(seed, **options):
    """The source is the first row. Also returns each cluster's demand."""
    draw = np.random.default_rng(seed)
    rows = zip(CLUSTERS, draw.integers(0, 999, (8, 2)), draw.integers(1, 9, 8), strict=True)
    rows = [(at, cluster, *xy, demand * (at > 0)) for at, (cluster, xy, demand) in enumerate(rows)]
    lines = ["id,cluster,x,y,demand", *(",".join(map(str, row)) for row in rows)]
    Path("a.csv").write_text("\n".join(lines))
    instance = gmst_opt.read("a.csv", source="0", metric="nint", **options)
    return instance, np.bincount(CLUSTERS, [row[-1] for row in rows])


def trees(instance, demands, skip=math.inf):
    """Each tree's cost, cost of links, most hops, greatest load, load times length, and reach."""
    costs = instance.cost_matrix()
    groups = [
        [v for v in range(8) if CLUSTERS[v] == c] + [None] * (skip < math.inf) for c in range(1, 5)
    ]
    for choice in itertools.product(*groups):
        hubs = [v for v in choice if v is not None]
        for parents in itertools.product([0, *hubs], repeat=len(hubs)):
            tree = nx.DiGraph(list(zip(parents, hubs, strict=True)))
            tree.add_node(0)
            if not nx.is_arborescence(tree):
                continue
            ways = nx.shortest_path(tree, 0).values()
            loads = {
                (u, v): sum(demands[CLUSTERS[way[-1]]] for way in ways if v in way)
                for u, v in tree.edges
            }
            links = sum(costs[edge] for edge in loads)
            yield (
                links + sum(skip for v in choice if v is None),
                links,
                max(map(len, ways)) - 1,
                max(loads.values(), default=0),
                sum(costs[edge] * load for edge, load in loads.items()),
                max(sum(costs[edge] for edge in itertools.pairwise(way)) for way in ways),
            )


@pytest.mark.parametrize("seed", range(seeds(10)))
@pytest.mark.slow
def test_each_recipe_equals_enumeration(seed):
    instance, demands = village(seed)
    cost, _, hops, load, carried, reach = np.array(list(trees(instance, demands))).T
    for most in 1, 2:
        assert recipes()["hop_limit"](instance, most).cost == cost[hops <= most].min()
    most = demands.max() + 1
    assert recipes()["capacity"](instance, most).cost == cost[load <= most].min()
    totals = cost + 0.2 * carried
    assert recipes()["price_on_load"](instance, 0.2).cost in cost[totals < totals.min() + 1e-6]
    assert [each.cost for each in recipes()["best_trees"](instance, 4)] == sorted(cost)[:4]

    model, most = models.build(instance), np.quantile(reach, 0.03)
    model.reach = pyo.Constraint(instance.ids, rule=lambda m, v: models.distance(m, v) <= most)
    assert models.solve(model).cost == cost[reach <= most].min()

    instance, _ = village(seed, skip_cost=900)
    cost, links, *_ = np.array(list(trees(instance, demands, 900))).T
    most = links[cost.argmin()] / 2
    assert recipes()["budget"](instance, most).cost == cost[links <= most].min()


@pytest.mark.parametrize("variant", VARIANTS)
def test_loads_and_distances_are_those_of_the_tables(variant):
    instance, _ = village(1, link_price=3)
    model = models.build(instance, "scf", variant=variant)
    models.load(model, "0", "1"), models.distance(model, "0")
    result = models.solve(model)
    tree = nx.Graph((u, v, {"weight": instance.cost(u, v) / 3}) for u, v in result.edges)
    for vertex, way in nx.shortest_path_length(tree, "0", weight="weight").items():
        assert pyo.value(models.distance(model, vertex)) == pytest.approx(way, abs=1e-3)
    assert all(pyo.value(models.uses_arc(model, u, v)) == 1 for u, v in nx.bfs_edges(tree, "0"))
    leaving = sum(pyo.value(models.load(model, v, "0")) for v in tree["0"])
    assert leaving == pytest.approx(village(1)[1].sum())


def test_directions_need_a_source():
    model = models.build(Instance.from_coordinates([(0, 0), (3, 4)], [0, 1]))
    with pytest.raises(gmst_opt.InputError, match="source"):
        models.uses_arc(model, 0, 1)


def relaxed(model):
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model)
    return model.cost()


@needs_data
def test_the_cutset_model_has_the_cutset_bound_for_any_solver():
    instance = gmst_opt.read(next(DATA.glob("library/15spain47.clu*")))
    assert relaxed(models.build(instance, "cutset")) == pytest.approx(2393)


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_cutset_model_has_the_bound_of_the_flows(variant):
    instance = gmst_opt.generate("random", vertices=18, clusters=6, seed=2)
    cutset, flows = (relaxed(models.build(instance, n, variant=variant)) for n in ("cutset", "mcf"))
    assert cutset == pytest.approx(flows, rel=1e-4)


def test_a_formulation_of_ones_own_is_built():
    names = {}
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/comparing.md").read_text(), re.S)[1], names
    )
    instance = gmst_opt.generate("euclidean", vertices=14, clusters=5, seed=2)
    model = models.build(instance, names["flow"])
    assert models.solve(model).cost == case_of(instance).optimum()
    assert model.component("flow") is not None


@pytest.mark.parametrize("seed", range(seeds(200)))
def test_sites_in_several_clusters_equal_enumeration(seed):
    draw = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(8, 13, seed)
    nx.set_edge_attributes(graph, {edge: draw.integers(0, 9) for edge in graph.edges}, "weight")
    groups = [
        draw.permutation(6)[: draw.integers(1, 4)].tolist() for _ in range(draw.integers(2, 9))
    ]
    groups[1] = sorted({*groups[1], groups[0][0]})
    own = draw.integers(0, 4, 8) * (seed % 2)
    skips = {c: int(draw.integers(9)) for c in range(len(groups)) if draw.random() < seed % 3 / 2}
    forbid, require = ([7, 0], [5]) if seed % 5 == 0 else ([], [])
    optimum = math.inf
    for size in range(9):
        for held in map(set, itertools.combinations(graph, size)):
            if held >= {*require} and not held & {*forbid}:
                tree = nx.minimum_spanning_tree(graph.subgraph(held))
                paid = sum(
                    skips.get(c, math.inf) for c, its in enumerate(groups) if not held & {*its}
                )
                if not held or nx.is_tree(tree):
                    optimum = min(optimum, tree.size("weight") + own[list(held)].sum() + paid)

    nx.set_node_attributes(graph, dict(enumerate(own)), "cost")
    gmst_opt.write(
        Instance.from_networkx(graph, groups, junctions=True).with_skip_costs(skips), "a.json"
    )
    instance = gmst_opt.read("a.json")
    assert instance.clusters == {c: sorted(its) for c, its in enumerate(groups)}
    given = {"variant": "at-least-one", "forbid": forbid, "require": require}
    path = "c.gz" if seed % 4 == 0 else None
    result = gmst_opt.solve_exact(instance, certificate=path, **given)
    assert result.cost == (None if optimum == math.inf else optimum)
    if result.cost is not None:
        gmst_opt.check(instance, result, certificate=path)
        assert gmst_opt.solve_exact(instance, start=result, **given).cost == optimum
        assert gmst_opt.solve_exact(instance, start=result.vertices, **given).cost == optimum
        assert gmst_opt.solve_heuristic(instance, iterations=5, **given).cost >= optimum


def test_files_with_a_site_in_several_clusters(cli):
    rows = "a,N,0,0\nb,N,100,0\nb,S,100,0\nc,S,900,0\nc,E,900,0\nd,E,130,40\nd,W,130,40\n"
    Path("a.csv").write_text(f"id,cluster,x,y\n{rows}")
    Path("a.gtsp").write_text(
        "TYPE: GTSP\nDIMENSION: 4\nGTSP_SETS: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        "1 0 0\n2 100 0\n3 900 0\n4 130 40\nGTSP_SET_SECTION\n"
        "1 1 2 -1\n2 2 3 -1\n3 3 4 -1\n4 4 -1\n"
    )
    for name in "a.csv", "a.gtsp":
        assert "at-least-one" in cli("exact", name).err
        saving = "--output", "r.json", "--output", "r.xlsx", "--plot", "r.png", "--plot", "r.html"
        assert cli("exact", name, "--variant", "at-least-one", *saving).status == 0
        assert gmst_opt.Result.load("r.json").cost == 50
        assert cli("check", name, "r.json").status == cli("explain", name, "r.json").status == 0
        assert cli("convert", name, "b.clu").status == 2
