import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmst_opt
from gmst_opt.core.choices import ALGORITHMS, FORMULATIONS, PRESOLVES, VARIANTS
from tests import plans
from tests.oracles import Small, assert_brackets, assert_optimal, case_of, small_cases


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("formulation", FORMULATIONS)
@given(data=st.data(), warm=st.booleans(), presolve=st.sampled_from(PRESOLVES))
@pytest.mark.slow
def test_every_formulation_equals_brute_force(formulation, variant, data, warm, presolve):
    case = data.draw(small_cases(variant))
    instance = case.instance()
    result = gmst_opt.solve_exact(
        instance, formulation=formulation, variant=variant, warm_start=warm, presolve=presolve
    )
    assert_optimal(case, instance, result)
    if formulation != "auto" and result.statistics.get("warm_start_cost") is not None:
        assert result.statistics["warm_start_accepted"]
    costs = [abs(edge[2]) for edge in case.edges] + case.vertex_costs
    if formulation != "auto" and isinstance(result.cost, int) and max(costs) < 1000:
        is_closed_by_us = result.statistics["presolve"] == "full"
        assert result.statistics["proved_by_highs"] or is_closed_by_us
        assert not (
            result.statistics["proved_by_highs"] and result.statistics["closed_before_model"]
        )


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("stalls_before_highs", [0, 10**6])
@given(data=st.data(), threads=st.integers(1, 2))
def test_branching_alone_finds_and_proves_the_optimum(variant, stalls_before_highs, data, threads):
    open_bytes = data.draw(st.sampled_from([0, 10**9]))
    branch_alone(data.draw(small_cases(variant)), variant, stalls_before_highs, open_bytes, threads)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("clusters", "edges"),
    [
        ([0, 0, 1], [(0, 1, 0), (0, 2, 1), (1, 2, 0)]),
        ([1, 1, 0, 1], [(0, 2, 0), (0, 3, 0), (1, 2, 1)]),
    ],
)
def test_a_bound_equal_to_the_cutoff_keeps_its_subproblem_open(variant, clusters, edges):
    branch_alone(Small(clusters, edges, [0] * len(clusters)), variant, 10**6, 0, 1)


def branch_alone(case, variant, stalls_before_highs, open_bytes, threads):
    """With no heuristic and a dual that gives up at once, only the tree search can succeed."""
    instance = case.instance()
    plan = plans.IMPATIENT | {"routes": plans.routes("cuts"), "searches": False}
    plan |= {"stalls": stalls_before_highs, "most_open_bytes": open_bytes}
    result = plans.solve(instance, plan, variant=variant, warm=False, threads=threads)
    assert_optimal(case, instance, result)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@given(data=st.data())
@pytest.mark.slow
def test_heuristics_return_true_trees_and_true_bounds(algorithm, variant, data):
    case = data.draw(small_cases(variant))
    instance, optimum = case.instance(), case.optimum(variant)
    result = plans.heuristic_with_bound(
        instance, algorithm=algorithm, variant=variant, iterations=25
    )
    slack = 2e-9 * abs(result.cost) if isinstance(result.cost, float) else 0
    assert_brackets(instance, result, optimum, slack)


@pytest.mark.parametrize("variant", VARIANTS)
@given(
    points=st.lists(
        st.tuples(st.integers(0, 20), st.integers(0, 20), st.integers(0, 3), st.integers(0, 4)),
        min_size=1,
        max_size=8,
    ),
    metric=st.sampled_from(["euclidean", "nint", "ceil", "att", "geo", "great-circle"]),
)
def test_coordinate_instances_equal_brute_force(variant, points, metric):
    x, y, clusters, costs = zip(*points, strict=True)
    instance = gmst_opt.Instance.from_coordinates(
        list(zip(x, y, strict=True)), clusters, metric=metric, vertex_costs=costs
    )
    assert_optimal(case_of(instance), instance, gmst_opt.solve_exact(instance, variant=variant))
