"""The indexed bottleneck test, against one that tries every chain for every pair."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.bounds.reductions import bottleneck, indexed
from gmst_opt.bounds.reductions.indexed import indexed_edges
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.metrics import distances
from gmst_opt.graph.costs import graph_of
from gmst_opt.graph.dendrogram import dendrogram_of
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool
from tests.oracles import Small, case_of, problem_of

STOP = np.zeros(1, np.bool_)
KINDS = ["plane", "distant", "identical", "one point", "sphere", "geo", "ties", "uneven", "mixed"]


def scattered(kind, seed, count=360, clusters=80):
    draw = np.random.default_rng(seed)
    xy, metric = draw.random((count, 2)), "euclidean"
    if kind == "distant":
        xy += draw.choice([0, 30, 1e6], (count, 2), p=[0.7, 0.27, 0.03])
    elif kind in ("identical", "one point"):
        xy = np.floor(xy * (9 if kind == "identical" else 1))
    elif kind in ("sphere", "geo"):  # both poles and the date line are crowded
        xy = np.sin(np.pi * (xy - 0.5)) * ([179.5, 89.5] if kind == "sphere" else [89.5, 179.5])
        metric = "great-circle" if kind == "sphere" else "geo"
    elif kind == "ties":
        xy, metric = 25 * xy, ["nint", "ceil", "att"][seed % 3]
    elif kind == "uneven":
        xy **= 5
    centres = draw.random((clusters, 2)) if kind == "uneven" else xy[:clusters]
    nearest = ((xy[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    nearest[:clusters] = nearest[:clusters] if kind == "uneven" else np.arange(clusters)
    strays = draw.random(count) < (0.1 if kind in ("mixed", "identical", "one point") else 0)
    labels = np.where(strays, draw.integers(clusters, size=count), nearest)
    return gmst_opt.Instance.from_coordinates(xy, labels, metric=metric)


def kept_by_every_chain(instance, inside):
    points, cluster = problem_of(instance).points, instance.cluster_of
    edge = distances(points[:, None], points, instance.metric)
    members = [cluster == c for c in range(instance.num_clusters)]
    link = np.column_stack([edge[:, inner].max(axis=1) for inner in members])
    chain = np.array([link[inner].max(axis=0) for inner in members])
    np.fill_diagonal(chain, -np.inf)
    for via in range(len(chain)):
        chain = np.minimum(chain, np.maximum(chain[:, [via]], chain[via]))
    if not inside:
        link[np.arange(len(cluster)), cluster] = -np.inf
    reach = np.maximum(link[:, :, None], chain).min(axis=1)
    kept = np.maximum(reach[:, None], link).min(axis=2) >= edge
    return pairs(np.argwhere(np.triu(kept & (inside | (cluster[:, None] != cluster)), 1)))


def pairs(ends):
    return set(map(tuple, ends.tolist()))


@pytest.mark.parametrize("inside", [False, True])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_it_keeps_every_edge_that_the_full_test_keeps_and_few_more(kind, seed, inside, monkeypatch):
    monkeypatch.setattr(indexed, "LEAST_SHARED_VERTICES", 10)
    instance = scattered(kind, seed)
    with ThreadPool(1 + seed) as workers:
        ends, costs = indexed_edges(graph_of(problem_of(instance)), inside, 10**6, workers, STOP)
    full = pairs(bottleneck.needed_edges(graph_of(problem_of(instance)), inside, STOP)[0])
    assert instance.num_vertices <= bottleneck.FEW_POINTS
    assert kept_by_every_chain(instance, inside) <= full <= pairs(ends)
    assert len(pairs(ends)) == len(ends) <= 2 * len(full)
    points = problem_of(instance).points
    assert np.allclose(costs, distances(points[ends[:, 0]], points[ends[:, 1]], instance.metric))


@pytest.mark.parametrize("variant", VARIANTS)
@given(kind=st.sampled_from(KINDS), seed=st.integers(0, 10**6), clusters=st.integers(1, 6))
def test_it_keeps_a_best_tree_on_every_selection(variant, kind, seed, clusters):
    instance = scattered(kind, seed, 8, clusters)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(indexed, "LEAF_SIZE", 2)
        ends, _ = indexed_edges(
            graph_of(problem_of(instance)), variant == "at-least-one", 99, ONE_THREAD, STOP
        )
    case = case_of(instance)
    edges = [edge for edge in case.edges if edge[:2] in pairs(ends)]
    trees = Small(case.clusters, edges, case.vertex_costs).trees(variant)
    assert [tree[:2] for tree in trees] == [tree[:2] for tree in case.trees(variant)]


def test_too_many_edges_are_never_cut_short():
    graph = graph_of(problem_of(scattered("plane", 0)))
    count = len(indexed_edges(graph, False, 10**6, ONE_THREAD, STOP)[1])
    assert len(indexed_edges(graph, False, count, ONE_THREAD, STOP)[1]) == count
    assert indexed_edges(graph, False, count - 1, ONE_THREAD, STOP) is None


def test_a_dendrogram_lists_each_component_behind_its_leader():
    ends, costs = np.array([[0, 1], [2, 3], [3, 4], [1, 2], [0, 4]]), np.array([5.0, 1, 2, 7, 9])
    order, place, size, level = dendrogram_of(ends, costs, 5, root=0)
    led = {item: set(order[place[item] : place[item] + size[item]].tolist()) for item in range(5)}
    assert led == {0: {0, 1, 2, 3, 4}, 1: {1}, 2: {2}, 3: {2, 3, 4}, 4: {4}}
    assert level[1:].tolist() == [5, 1, 7, 2]
