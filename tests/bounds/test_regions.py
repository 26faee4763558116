"""Flows in regions, on listed arcs and on boxes, with no heuristic."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.bounds.cuts.ascent import ascend
from gmst_opt.bounds.cuts.pool import no_cuts
from gmst_opt.bounds.flow.arcs import box_pricing
from gmst_opt.bounds.flow.arcs.cells import Cells
from gmst_opt.bounds.flow.ascent import Potentials
from gmst_opt.bounds.flow.columns import Regions
from gmst_opt.bounds.flow.layout import layout_of
from gmst_opt.bounds.flow.multipliers.cuts import LongCuts
from gmst_opt.bounds.flow.pricing import flow_prices, rounded_in_regions
from gmst_opt.bounds.flow.stages import dual_on_boxes
from gmst_opt.bounds.flow.variables import Variables
from gmst_opt.core.metrics import distances
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.neighbours import cluster_neighbours
from gmst_opt.graph.spanning import spanning_tree
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool
from gmst_opt.solvers.plan import shape
from gmst_opt.solvers.plan.stages import STAGES
from tests import plans
from tests.bounds.test_flows import case, dual_on, each_case
from tests.bounds.test_indexed_reduction import KINDS, scattered
from tests.bounds.test_rules import each_variant, solved
from tests.oracles import DATA, assert_optimal, needs_data, problem_of, small_cases

STOP = np.zeros(1, np.bool_)


def on_regions(boxes):
    routes = plans.routes("boxes, regions" if boxes else "regions")
    stages = STAGES | {"regions": plans.stages(widest_gap=math.inf)["regions"]}
    return {"routes": routes, "stages": stages, "searches": False, "searches_beside": False}


def layout_for(instance, root=0):
    graph = graph_of(problem_of(instance))
    tree = spanning_tree(problem_of(instance), graph, graph.members[graph.member_start[:-1]])
    ends, costs = graph.cluster_of[tree.edges], problem_of(instance).costs(tree.edges)
    return layout_of(cluster_neighbours(graph), ends, costs, root, 5, STOP), tree.cost


def random_regions(draw, group_of, columns):
    """Regions of any shape, in so few columns that clusters must share them."""
    clusters = int(group_of[-1])
    column = draw.integers(columns, size=clusters)
    owner = np.full((clusters + 1, 8), -1, np.int32)
    for c in range(columns):
        owner[:-1, c] = draw.choice([-1, *np.flatnonzero(column == c)], clusters)
    owner[np.arange(clusters), column] = np.arange(clusters)
    return Regions(owner, column, group_of, np.arange(clusters), np.ones(clusters + 1))


@given(data=st.data(), size=st.sampled_from([0, 1e-3, 1, 1e20]), seed=st.integers(0, 999))
def test_any_regions_potentials_and_cuts_give_a_valid_bound(data, size, seed):
    digraph, trees = solved(data, "exactly-one")
    arcs, draw = digraph.arcs, np.random.default_rng(seed)
    regions = random_regions(draw, arcs.group_of, 1 + seed % 3)
    own = regions.owner[arcs.group_of] == arcs.group_of[:, None]
    value = np.where(own, np.nan, 0).astype(np.float32)
    dual, found = dual_on(digraph, trees[0][0]), LongCuts(no_cuts(), STOP)
    potentials = Potentials(value, np.zeros_like(value))
    dual.variables = Variables(potentials, dual.variables.unit, regions.column, regions, found)
    for _ in range(8):
        dual.step(math.inf)
    assert dual.bound <= trees[0][0]
    value += np.float32(size) * draw.standard_normal(value.shape, np.float32)
    for cuts in found, LongCuts(ascend(arcs, STOP), STOP):
        costs = cuts.arc_costs(arcs)[0]
        prices = flow_prices(arcs._replace(cost=costs), dual.variables.rounded(), regions)
        assert all(prices.bound + prices.excess[taken].sum() <= total for total, taken in trees)


def test_the_sources_potentials_add_nothing_to_a_bound_in_regions():
    assert not rounded_in_regions(np.full((3, 8), -1, np.float32), 1.0).steps[-1].any()


@pytest.mark.parametrize("kind", KINDS)
def test_each_cluster_lies_in_its_own_region_and_has_no_other(kind):
    instance = scattered(kind, 0, 3000, 700)
    owner, column = layout_for(instance, root=3)[0].regions[:2]
    others = np.flatnonzero(np.arange(instance.num_clusters) != 3)
    assert (owner[others, column[others]] == others).all()
    assert ((owner < 0) | (column[owner] == np.arange(owner.shape[1]))).all()
    assert (column[3], owner[-1].max()) == (-1, -1)
    assert owner.shape[1] <= 48


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_the_index_finds_the_least_of_all_arcs_between_cells(kind, seed, monkeypatch):
    monkeypatch.setattr(box_pricing, "LEAST_SHARED_CELLS", 10)
    instance, draw = scattered(kind, seed), np.random.default_rng(seed)
    graph, (layout, cost) = graph_of(problem_of(instance)), layout_for(instance)
    cells = Cells.of_clusters(graph, keep_twins=False)
    for _ in range(2 * seed):
        cells = cells.split(draw.random(len(cells.cluster)) < 0.7)[0]
    group, unit = cells.cluster, 2.0 ** round(math.log2(cost / 80 or 1))
    regions = layout.regions._replace(group_of=np.append(group, graph.clusters).astype(np.uint32))
    value = layout.potentials(regions.group_of, unit).value
    value[:-1] += draw.normal(0.1, 0.1, value[:-1].shape) + 3 * draw.random(value.shape[1]) ** 9
    own, potentials = draw.random(len(group)), rounded_in_regions(value, 1.0)
    at_tail = draw.random(len(group)) * (seed % 2)
    boxes = box_pricing.boxes_of(
        cells, box_pricing.index_of(graph.points), own, at_tail, unit, potentials, regions
    )
    width, level = np.full(graph.clusters, 0.05), np.full(graph.clusters, -np.inf)
    skips, likely = np.full(len(level), np.inf), boxes.node_start[:-1]
    with ThreadPool(1 + seed) as workers:
        _, prices = box_pricing.cheap_arcs(boxes, skips, width, level, likely, workers, STOP)

    points, firsts = graph.points[cells.vertices], cells.start[:-1]
    low, high = np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)
    apart = np.maximum(np.maximum(low[:, None] - high, low - high[:, None]), 0)
    edge = distances(apart, np.zeros(3), instance.metric) / unit
    height, owner = np.maximum(potentials.steps[:-1], 0) * potentials.grid, regions.owner[group]
    climbed = np.maximum(height - height[:, None] * (owner[:, None] == owner), 0).sum(axis=2)
    reduced = (
        edge
        + at_tail[:, None]
        + own
        + height[np.arange(len(group)), regions.column[group]]
        - climbed
    )
    reduced[group[:, None] == group] = np.inf
    least = np.minimum.reduceat(reduced.min(axis=0), boxes.node_start[:-1])
    assert np.abs(least - prices.least)[1:].max() <= 3.01 * potentials.grid
    assert (prices.least <= least + 1e-12 * np.abs(least))[1:].all()


@each_case
def test_boxes_come_close_to_the_optimum_and_never_pass_it(kind, seed):
    instance, optimum, *_ = case(kind, seed)
    if kind == "missing":
        instance = scattered("distant", seed, 150, 12)
        optimum = gmst_opt.solve_exact(instance).cost
    layout, cost = layout_for(instance, 4 * seed)
    dual = dual_on_boxes(graph_of(problem_of(instance)), layout, abs(cost) / 9, ONE_THREAD, STOP)
    for _ in range(200):
        dual.step(dual.source.scale.in_units(optimum))
        assert dual.source.scale.as_cost(dual.bound) <= optimum
    assert dual.bound >= 0.9 * dual.source.scale.in_units(optimum) - 1e-9


@each_case
@pytest.mark.parametrize("boxes", [False, True])
def test_each_route_finds_and_proves_the_optimum_from_just_above(kind, seed, boxes):
    instance, optimum, _, start = case(kind, seed)
    result = plans.solve(instance, on_regions(boxes and kind != "missing"), start, threads=1 + seed)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
    assert ("cells" in result.statistics) == (boxes and kind != "missing")


@each_variant
@given(data=st.data())
def test_regions_equal_brute_force_on_every_kind_of_cost(variant, data):
    small = data.draw(small_cases(variant))
    assume(len(set(small.clusters)) > 1)
    with pytest.MonkeyPatch.context() as patch:  # so few edges would count as streets
        patch.setattr(shape, "PATH_DEGREE", -1)
        result = plans.solve(small.instance(), on_regions(False), warm=False, variant=variant)
    assert_optimal(small, small.instance(), result)


@needs_data
@pytest.mark.parametrize(("name", "optimum"), [("40kroa200.clu", 11634), ("53gil262.clu", 887)])
def test_shared_columns_prove_published_optima(name, optimum):
    instance = gmst_opt.read(next(DATA.glob(f"library/{name}*")))
    result = plans.solve(instance, on_regions(False))
    assert (result.status, result.cost) == ("optimal", optimum)


@pytest.mark.parametrize("kind", ["plane", "distant", "ties", "sphere"])
def test_at_least_one_in_shared_columns_agrees_with_the_cuts(kind):
    instance = scattered(kind, 1, 120, 40)
    optimum = gmst_opt.solve_exact(instance, variant="at-least-one").cost
    result = plans.solve(instance, on_regions(False), variant="at-least-one")
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-9))
    assert result.statistics["route"] == "regions"
