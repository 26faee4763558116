"""Reductions around terminals, and the split into blocks, against independent optima."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.bounds.reductions import terminals
from gmst_opt.bounds.reductions.blocks import blocks_of
from gmst_opt.bounds.reductions.presolve import can_presolve
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.instance import are_single
from tests.oracles import (
    Small,
    flow_optimum,
    street_cases,
    town_case,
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
    optima = [small(block.instance).optimum(variant) for block in blocks_of(case.instance())]
    assert (None if None in optima else sum(optima)) == case.optimum(variant)


def test_a_graph_splits_only_between_whole_clusters():
    rings = [(at + u, at + v, 1) for at in (0, 2, 4) for u, v in ((0, 1), (1, 2), (0, 2))]

    def edge_counts(*clusters):
        instance = gmst_opt.Instance.from_edges(rings, clusters, junctions=True)
        return [len(block.instance.edges) for block in blocks_of(instance)]

    assert edge_counts([0], [6]) == [0, 3, 3, 3]
    assert edge_counts([0, 3], [6]) == [3, 6]
    assert edge_counts([0, 1], [3]) == [3, 3]


def contracted_by(rule, instance, variant):
    with pytest.MonkeyPatch.context() as patch:
        for other in {"_needed", "_bypassed"} - {rule}:
            patch.setattr(terminals, other, lambda ends, *_: np.zeros(len(ends), np.bool_))
        return small(terminals.contracted(instance, variant == "at-least-one").instance)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("rule", ["_needed", "_bypassed"])
@given(data=st.data())
def test_each_rule_on_terminals_keeps_the_optimum(rule, variant, data):
    case = data.draw(street_cases(variant))
    instance = case.instance()
    assume(can_presolve(instance) and are_single(instance).sum() > 1)
    assume(all(isinstance(cost, int) for cost in [*case.vertex_costs, case.edges[0][2]]))
    assert contracted_by(rule, instance, variant).optimum(variant) == case.optimum(variant)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("rule", ["_needed", "_bypassed"])
@pytest.mark.slow
def test_each_rule_on_terminals_shrinks_towns_and_keeps_their_optima(rule, variant):
    removed = 0
    for seed in range(10):
        case = town_case(seed, 6, 12)
        left = contracted_by(rule, case.instance(), variant)
        assert flow_optimum(left, variant)[0] == flow_optimum(case, variant)[0]
        removed += len(case.edges) - len(left.edges)
    assert removed > 10
