"""Tests over the instances: Wilcoxon's between pairs, with Holm's correction, and Friedman's."""

import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Test = dict[str, Any]
Samples = Mapping[
    str, Sequence[float | None]
]  # each series' value on each instance; less is better
# With fewer, even a win on every instance is not significant at 5%.
LEAST_INSTANCES = 6
# Values that agree in this many digits are tied.
DIGITS = 10
# Wilcoxon's test is exact up to so many instances, and Friedman's up to so many steps.
MOST_EXACT, MOST_ORDERS = 200, 300_000


def tests_of(measure: str, samples: Samples) -> list[Test]:
    """A series with no value at all takes no part."""
    values = {
        name: np.array([np.nan if each is None else each for each in column], float)
        for name, column in samples.items()
        if any(each is not None for each in column)
    }
    pairs = [
        _wilcoxon({name: values[name] for name in pair})
        for pair in itertools.combinations(values, 2)
    ]
    tested = [test for test in pairs if test["p"] is not None]
    for test, adjusted in zip(tested, holm([test["p"] for test in tested]), strict=True):
        test["p_holm"] = adjusted
    overall = [_friedman(values)] if len(values) > 2 else []
    return [{"measure": measure} | test for test in overall + pairs]


def holm(p_values: Sequence[float]) -> list[float]:
    """The least is multiplied by their number, the next by one less; and none may fall."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1.0)
    return [float(each) for each in adjusted]


def _wilcoxon(pair: dict[str, Any]) -> Test:
    """Two-sided. Instances on which the two are tied are left out, as Wilcoxon did."""
    from scipy import stats

    first, second = _complete(pair)
    differences = _rounded(_rounded(first) - _rounded(second))
    differences = differences[differences != 0]
    test = _blank("wilcoxon", pair, len(differences))
    if len(differences) == 0 and len(first) >= LEAST_INSTANCES:
        return test | {"note": "all tied"}
    if len(differences) < LEAST_INSTANCES:
        has_enough = len(first) >= LEAST_INSTANCES
        return test | {"note": "too few instances differ" if has_enough else "too few instances"}
    found, ranks = stats.wilcoxon(differences), stats.rankdata(np.abs(differences))
    p = _signed_rank_p(ranks, found.statistic) if len(ranks) <= MOST_EXACT else found.pvalue
    lead = float(ranks @ np.sign(differences))
    better = None if lead == 0 else list(pair)[lead > 0]
    return test | {"statistic": float(found.statistic), "p": float(p), "better": better}


def _friedman(values: dict[str, Any]) -> Test:
    from scipy import stats

    table = _rounded(_complete(values))
    test = _blank("friedman", values, table.shape[1])
    if table.shape[1] < LEAST_INSTANCES:
        return test | {"note": "too few instances"}
    if (table == table[0]).all():
        return test | {"note": "all tied"}
    found, ranks = stats.friedmanchisquare(*table), stats.rankdata(table, axis=0)
    exact = _rank_sums_p(ranks)
    return test | {
        "statistic": float(found.statistic),
        "p": float(found.pvalue) if exact is None else exact,
        "mean_ranks": dict(zip(values, ranks.mean(axis=1).tolist(), strict=True)),
    }


def _signed_rank_p(ranks: Any, statistic: float) -> float:
    """Over all signs of the ranks. With ties, scipy approximates from 14 instances."""
    halves = np.rint(2 * ranks).astype(int)
    chance = np.zeros(halves.sum() + 1)  # of each sum of the positive ranks, in halves
    chance[0] = 1.0
    for rank in halves:
        chance = (chance + np.roll(chance, rank)) / 2
    return min(2 * float(chance[: round(2 * statistic) + 1].sum()), 1.0)


def _rank_sums_p(ranks: Any) -> float | None:
    """Over all orders of each instance's ranks. None if that is too much work."""
    if math.factorial(len(ranks)) > MOST_ORDERS:
        return None
    chances, work = {(0.0,) * len(ranks): 1.0}, 0
    for column in ranks.T.tolist():
        orders = set(itertools.permutations(column))
        if (work := work + len(chances) * len(orders)) > MOST_ORDERS:
            return None
        following: dict[tuple[float, ...], float] = defaultdict(float)
        for (sums, chance), order in itertools.product(chances.items(), orders):
            following[tuple(sorted(map(operator.add, sums, order)))] += chance / len(orders)
        chances = following
    observed = (ranks.sum(axis=1) ** 2).sum()
    return math.fsum(p for sums, p in chances.items() if sum(each**2 for each in sums) >= observed)


def _blank(kind: str, values: dict[str, Any], count: int) -> Test:
    empty = dict.fromkeys(("statistic", "p", "p_holm", "better", "mean_ranks", "note"))
    return {"test": kind, "between": list(values), "instances": count} | empty


def _complete(values: dict[str, Any]) -> Any:
    """A row for each series, on the instances that all have a value for."""
    table = np.array(list(values.values()))
    return table[:, ~np.isnan(table).any(axis=0)]


def _rounded(values: Any) -> Any:
    return np.array([float(f"{each:.{DIGITS}g}") for each in values.ravel()]).reshape(values.shape)
