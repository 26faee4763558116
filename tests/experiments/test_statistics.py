"""Measures and tests of significance, against values that are worked out by hand."""

import math

import pytest

from gmst_opt.experiments.charts import profile_ratios
from gmst_opt.experiments.measures import Series, primal_gap, primal_integral
from gmst_opt.experiments.significance import holm
from gmst_opt.experiments.significance import tests_of as significance


def run(*gains):
    cost = gains[-1][1] if gains else None
    return {"method": "a", "cost": cost, "gains": list(gains)}


def test_the_primal_integral_is_the_area_under_the_gap():
    """1 for a second, a half for two, and a fifth for the other seven."""
    assert primal_integral([[1, 200], [3, 125]], 100, 10) == pytest.approx(1 + 1 + 1.4)
    assert primal_integral([], 100, 10) == primal_integral([[11, 100]], 100, 10) == 10
    assert [primal_gap(*pair) for pair in [(-80, -100), (5, -5), (0, 0), (1 + 1e-12, 1.0)]] == [
        0.2,
        1,
        0,
        0,
    ]


def test_a_miss_counts_as_the_limit_however_soon_it_gave_up():
    series = Series([run([1, 150], [2, 100]), run([0.1, 125]), run()], 10, 100, target=100)
    assert (series.times, series.seconds) == ([2], pytest.approx(22 / 3))
    assert series.gap == pytest.approx((0 + 0.2 + 1) / 3)


def test_the_time_to_a_wider_target_is_that_of_the_first_tree_within_it():
    assert Series([run([1, 104], [2, 100])], 10, 100, target=105).times == [1]


def test_a_profile_divides_by_the_fastest_and_has_no_ratio_for_a_miss():
    def series(*gains):
        return Series([run(*gains)], 10, 100, target=100)

    instances = [
        {"a": series([1, 100]), "b": series([4, 100])},
        {"a": series([1, 101]), "b": series([2, 100])},
    ]
    assert [profile_ratios(instances, name) for name in "ab"] == [[1, math.inf], [1, 4]]


def test_holms_correction():
    assert holm([0.04, 0.01, 0.03, 0.5]) == pytest.approx([0.09, 0.04, 0.09, 0.5])
    assert holm([0.6, 0.7]) == [1, 1]


def test_wilcoxons_exact_p_value():
    """Only the difference of rank 2 is against b. Three of 2^7 signings sum to at most 2."""
    (found,) = significance("gap", {"a": [11, 8, 13, 14, 15, 16, 17, 10], "b": [10] * 8})
    assert (found["statistic"], found["instances"], found["better"]) == (2, 7, "b")
    assert found["p"] == found["p_holm"] == pytest.approx(2 * 3 / 128)


def test_friedmans_p_value_and_the_correction_of_three_pairs():
    """Rank sums of 6, 12 and 18 give 12 / 72 * 504 - 72 = 12. Only 6 of 6^6 orders agree so."""
    steps = range(1, 7)
    samples = {"a": [0] * 6, "b": list(steps), "c": [3 * step for step in steps]}
    overall, *pairs = significance("seconds", samples)
    assert (overall["statistic"], overall["p"]) == pytest.approx((12, 6.0**-5))
    assert overall["mean_ranks"] == {"a": 1, "b": 2, "c": 3}
    assert [pair["p_holm"] for pair in pairs] == pytest.approx([3 * 2 / 64] * 3)
    assert [pair["better"] for pair in pairs] == ["a", "a", "b"]


@pytest.mark.parametrize(
    ("other", "note"),
    [
        ([1, 2, 3, 4, 5, None], "too few instances"),
        ([0, 0, 0, 1, 2, 3], "too few instances differ"),
        ([0] * 6, "all tied"),
    ],
)
def test_no_p_value_is_given_where_it_could_mean_nothing(other, note):
    (found,) = significance("gap", {"a": [0] * 6, "b": other, "left out": [None] * 6})
    assert (found["p"], found["note"]) == (None, note)
