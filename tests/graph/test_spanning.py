import networkx as nx
import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

import gmst_opt
from gmst_opt.core.instance import points_of
from gmst_opt.core.metrics import METRICS, distances
from gmst_opt.graph import costs, spanning
from gmst_opt.runtime import jit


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
    graph = costs.graph_of(instance)
    shifted = distances(points_of(instance)[:, None], points_of(instance), metric) + 1
    expected = minimum_spanning_tree(shifted).sum() - (len(vertices) - 1)
    assert spanning.span(graph, vertices)[1] == pytest.approx(expected)
    assert spanning.spanning_tree(instance, graph, vertices).cost == pytest.approx(expected)


def test_adjacency_lists_span_as_networkx_does():
    instance = gmst_opt.generate("sparse", vertices=2000, clusters=1000)
    graph, network = costs.graph_of(instance), nx.Graph()
    assert graph.storage == costs.LISTS
    network.add_weighted_edges_from(zip(*instance.edges.T, instance.edge_costs, strict=True))
    expected = nx.minimum_spanning_tree(network.subgraph(range(1500))).size("weight")
    assert spanning.span(graph, np.arange(1500, dtype=np.int32))[1] == expected


def test_a_kernel_is_recompiled_when_a_module_that_it_calls_changes(tmp_path, monkeypatch):
    (tmp_path / "graph").mkdir()
    caller, callee = tmp_path / "graph/caller.py", tmp_path / "graph/callee.py"
    caller.write_text("from gmst_opt.graph.callee import f\n")
    monkeypatch.setattr(jit, "PACKAGE", tmp_path)
    prints = set()
    for body in "f = 1", "f = 2":
        callee.write_text(body)
        jit._fingerprint.cache_clear()
        prints.add(jit._fingerprint(caller))
    assert len(prints) == 2
