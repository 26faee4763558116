import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

import gmst_opt
from gmst_opt.core.metrics import METRICS, distances
from gmst_opt.graph import costs, kdtree, spanning
from tests.oracles import problem_of


def scattered(metric, count=1300):
    """Distant groups, with repeated points and ties."""
    draw = np.random.default_rng(0)
    xy = draw.integers(0, 30, (count, 2)) / 2 + draw.choice([-70, 0, 60], (count, 2))
    return gmst_opt.Instance.from_coordinates(xy, range(count), metric=metric)


@pytest.mark.parametrize("metric", METRICS)
def test_the_spatial_index_spans_as_scipy_does(metric):
    instance = scattered(metric)
    vertices = np.arange(instance.num_vertices, dtype=np.int32)
    assert len(vertices) > spanning.DENSE_VERTICES
    graph = costs.graph_of(problem_of(instance))
    shifted = (
        distances(problem_of(instance).points[:, None], problem_of(instance).points, metric) + 1
    )
    expected = minimum_spanning_tree(shifted).sum() - (len(vertices) - 1)
    assert spanning.span(graph, vertices)[1] == pytest.approx(expected)
    assert spanning.spanning_tree(problem_of(instance), graph, vertices).cost == pytest.approx(
        expected
    )


def test_adjacency_lists_span_as_networkx_does():
    instance = gmst_opt.generate("sparse", vertices=2000, clusters=1000)
    graph, network = costs.graph_of(problem_of(instance)), nx.Graph()
    assert graph.storage == costs.LISTS
    network.add_weighted_edges_from(zip(*instance.edges.T, instance.edge_costs, strict=True))
    expected = nx.minimum_spanning_tree(network.subgraph(range(1500))).size("weight")
    assert spanning.span(graph, np.arange(1500, dtype=np.int32))[1] == expected


@pytest.mark.parametrize("count", [40, 700])
@pytest.mark.parametrize("spread", [1, 4, 1000])
def test_nearest_points_are_as_near_as_scipys(count, spread):
    points = np.random.default_rng(0).integers(0, spread, (count, 3)).astype(float)
    near, distance = kdtree.nearest_points(points, 9)
    assert np.allclose(distance, KDTree(points).query(points, 9)[0])
    assert np.allclose(np.linalg.norm(points[near] - points[:, None], axis=2), distance)
    assert all(len(set(row)) == 9 for row in near)
