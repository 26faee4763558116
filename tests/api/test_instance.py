import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import gmst_opt
from gmst_opt import Instance

XY = [(0, 0), (3, 4), (6, 8)]


def test_clusters_come_as_labels_a_mapping_or_groups():
    forms = [["a", "b", "b"], {0: "a", 2: "b", 1: "b"}, [[0], [1, 2]]]
    assert [Instance.from_coordinates(XY, form).cluster_of.tolist() for form in forms] == [
        [0, 1, 1]
    ] * 3


def test_an_instance_neither_shares_nor_freezes_its_arguments():
    xy = np.array(XY, float)
    instance = Instance.from_coordinates(xy, [0, 1, 2])
    xy[1] = 99
    assert instance.cost(0, 1) == 5
    with pytest.raises(ValueError, match="read-only"):
        instance.coordinates[0] = 1


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Instance.from_coordinates([(0, math.nan)], [0]), "nan is not a finite"),
        (lambda: Instance.from_coordinates(XY, [0, 1]), "exactly one cluster"),
        (lambda: Instance.from_coordinates(XY, [0, None, 1]), "vertex 1 is in no cluster"),
        (lambda: Instance.from_coordinates(XY, [[0, 1, 1], [2]]), "vertex 1 is twice"),
        (lambda: Instance.from_coordinates(XY, [0, 1, 2], ids="aab"), "'a' is repeated"),
        (lambda: Instance.from_coordinates(np.empty((0, 2)), []), "no vertices"),
        (lambda: Instance.from_matrix([[0, 1], [2, 0]], [0, 1]), "asymmetric"),
        (lambda: Instance.from_matrix([[0, math.nan], [math.nan, 0]], [0, 1]), "NaN"),
        (lambda: Instance.from_edges([(0, 5, 1)], [0, 1]), "unknown vertex 5"),
        (lambda: Instance.from_edges([(0, 1, 1), (1, 0, 2)], [0, 1]), "two costs, 1 and 2"),
        (lambda: Instance.from_edges([(0, 1, 2**53 + 1)], [0, 1]), "2\\^53"),
        (lambda: Instance.from_networkx({}), "networkx graph"),
    ],
)
def test_wrong_arguments_name_their_cause(build, cause):
    with pytest.raises(gmst_opt.InputError, match=cause):
        build()


def test_great_circles_cross_the_date_line():
    instance = Instance.from_coordinates([(179.5, 0), (-179.5, 0)], [0, 1], metric="great-circle")
    assert instance.cost(0, 1) == pytest.approx(6371.0088 * math.pi / 180, rel=1e-12)


def test_networkx_labels_of_any_kind_come_back_and_survive_saving():
    graph = nx.Graph(
        [((0, 1), "b", {"weight": 2}), ("b", 7, {"weight": 3}), ((0, 1), 7, {"weight": 9})]
    )
    nx.set_node_attributes(graph, {(0, 1): "p", "b": "q", 7: "r"}, "cluster")
    graph.nodes[7]["cost"] = 10
    instance = Instance.from_networkx(graph)
    result = gmst_opt.solve_exact(instance)
    tree = result.to_networkx(instance)
    assert (set(tree), tree.size("weight"), result.cost) == (set(graph), 5, 15)
    result.save("result.json")
    assert gmst_opt.Result.load("result.json") == result


def test_data_frames_keep_their_labels():
    sites = pd.DataFrame(
        {"Region": ["n", "s", "s"], "x": [0, 3, 30], "y": [0, 4, 40]}, index=[10, 20, 30]
    )
    assert gmst_opt.solve_exact(Instance.from_dataframe(sites)).edges == [(10, 20)]
    links = pd.DataFrame({"from": [10], "to": [30], "cost": [1.5]})
    assert gmst_opt.solve_exact(Instance.from_dataframe(sites, links)).cost == 1.5
    with pytest.raises(gmst_opt.InputError, match=r"row 2.*'x' is empty"):
        Instance.from_dataframe(sites.assign(x=[0, None, 1]))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cost": 3}, "stated cost is 3"),
        ({"vertices": [0, 1, 2, 3, 4]}, "cluster 3 has 2 vertices"),
        ({"vertices": [0, 1, 2, 2]}, "listed 2 times"),
        ({"vertices": [0, 1, 2, 9]}, "no vertex 9"),
        ({"edges": [(0, 1), (1, 2)]}, "2 edges cannot"),
        ({"edges": [(0, 1), (1, 2), (0, 3)]}, "no edge between 0 and 3"),
        ({"edges": [(0, 1), (1, 2), (0, 2)]}, "closes a cycle"),
        ({"edges": [(0, 1), (1, 2), (2, 4)]}, "not a chosen vertex"),
        ({"lower_bound": 7}, "above the cost"),
        ({"lower_bound": None}, "no lower bound meets"),
    ],
)
def test_check_finds_each_kind_of_false_result(change, cause):
    instance = Instance.from_edges(
        [(0, 1, 1), (1, 2, 2), (0, 2, 5), (2, 3, 3), (2, 4, 8)], [0, 1, 2, 3, 3]
    )
    with pytest.raises(gmst_opt.InvalidTreeError, match=cause):
        gmst_opt.check(instance, replace(gmst_opt.solve_exact(instance), **change))
