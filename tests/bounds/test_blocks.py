"""The split into blocks, against independent optima."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.bounds.steiner.blocks import blocks_of
from gmst_opt.core.choices import VARIANTS
from tests.oracles import (
    Small,
    problem_of,
    street_cases,
)


def small(instance):
    clusters = [None if each < 0 else each for each in instance.cluster_of.tolist()]
    edges = zip(instance.edges.tolist(), instance.edge_costs.tolist(), strict=True)
    return Small(clusters, [(*ends, cost) for ends, cost in edges], instance.vertex_costs.tolist())


@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=3 * settings.default.max_examples)
@given(data=st.data())
def test_the_optima_of_blocks_add_up(variant, data):
    case = data.draw(street_cases(variant))
    optima = [
        small(block.problem).optimum(variant) for block in blocks_of(problem_of(case.instance()))
    ]
    assert (None if None in optima else sum(optima)) == case.optimum(variant)


def test_a_graph_splits_only_between_whole_clusters():
    rings = [(at + u, at + v, 1) for at in (0, 2, 4) for u, v in ((0, 1), (1, 2), (0, 2))]

    def edge_counts(*clusters):
        instance = gmst_opt.Instance.from_edges(rings, clusters, junctions=True)
        return [len(block.problem.edges) for block in blocks_of(problem_of(instance))]

    assert edge_counts([0], [6]) == [0, 3, 3, 3]
    assert edge_counts([0, 3], [6]) == [3, 6]
    assert edge_counts([0, 1], [3]) == [3, 3]
