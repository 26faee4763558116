"""Tests over the instances: Wilcoxon's between pairs, with Holm's correction, and Friedman's."""

import itertools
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
    lead = float(ranks @ np.sign(differences))
    better = None if lead == 0 else list(pair)[lead > 0]
    return test | {"statistic": float(found.statistic), "p": float(found.pvalue), "better": better}


def _friedman(values: dict[str, Any]) -> Test:
    from scipy import stats

    table = _rounded(_complete(values))
    test = _blank("friedman", values, table.shape[1])
    if table.shape[1] < LEAST_INSTANCES:
        return test | {"note": "too few instances"}
    if (table == table[0]).all():
        return test | {"note": "all tied"}
    found, ranks = stats.friedmanchisquare(*table), stats.rankdata(table, axis=0).mean(axis=1)
    return test | {
        "statistic": float(found.statistic),
        "p": float(found.pvalue),
        "mean_ranks": dict(zip(values, ranks.tolist(), strict=True)),
    }


def _blank(kind: str, values: dict[str, Any], count: int) -> Test:
    empty = dict.fromkeys(("statistic", "p", "p_holm", "better", "mean_ranks", "note"))
    return {"test": kind, "between": list(values), "instances": count} | empty


def _complete(values: dict[str, Any]) -> Any:
    """A row for each series, on the instances that all have a value for."""
    table = np.array(list(values.values()))
    return table[:, ~np.isnan(table).any(axis=0)]


def _rounded(values: Any) -> Any:
    return np.array([float(f"{each:.{DIGITS}g}") for each in values.ravel()]).reshape(values.shape)
