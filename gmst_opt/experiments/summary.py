"""From runs to the rows of a table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean, median, stdev
from typing import Any

from gmst_opt.core.checks import require_choice
from gmst_opt.core.errors import InputError
from gmst_opt.experiments.best_known import is_same_cost, known_for
from gmst_opt.experiments.campaign import Case
from gmst_opt.experiments.jobs import EXACT, Record, Settings, versions
from gmst_opt.experiments.measures import (
    STARTS,
    Series,
    best_cost,
    is_proof,
    model_seconds,
    series_names,
    series_of,
)
from gmst_opt.experiments.significance import Test, tests_of
from gmst_opt.problem.solution import relative_gap

Row = dict[str, Any]
DEFAULT_COLUMNS = ("gap", "hits", "seconds")
COLUMNS = ("best", "mean", "median", "deviation", "gap", "hits", "seconds", "integral", "paper")
PUBLISHED = (
    "optimum",
    "best_known",
    "branch_and_cut_seconds",
    "grasp_cost",
    "grasp_seconds",
    "grasp_pr_cost",
    "grasp_pr_seconds",
)


@dataclass(frozen=True)
class Summary:
    settings: Settings
    cases: Sequence[Case]
    rows: list[Row]
    about: dict[str, Any]
    series: list[dict[str, Series]]  # of each case
    tests: list[Test]
    shown: tuple[str, ...] = DEFAULT_COLUMNS  # of each algorithm in the short tables

    @property
    def columns(self) -> list[str]:
        """Every key of the rows: our own first, then the published ones, then any error."""
        keys = dict.fromkeys(key for row in sorted(self.rows, key=len, reverse=True) for key in row)
        last = [*(f"published {key}" for key in PUBLISHED), "error"]
        return [key for key in keys if key not in last] + [key for key in last if key in keys]


def checked_columns(given: str | Iterable[str], settings: Settings) -> tuple[str, ...]:
    names = given.split(",") if isinstance(given, str) else given
    shown = tuple(dict.fromkeys(str(name).strip() for name in names))
    for name in shown or [""]:
        require_choice("column", name, COLUMNS)
    if "paper" in shown and len(shown) > 1:
        raise InputError("the columns paper are a whole layout, and go with no others")
    if settings.formulations and shown != DEFAULT_COLUMNS:
        raise InputError("columns can be chosen for algorithms, and not for formulations")
    return shown


def summarise(
    settings: Settings,
    reading: dict[str, Any],
    cases: Sequence[Case],
    best_known: Mapping[str, float] | None = None,
    shown: tuple[str, ...] = DEFAULT_COLUMNS,
) -> Summary:
    rows, series = [], []
    for case in cases:
        case.runs.sort(key=lambda run: (run["method"], run["arguments"]["seed"]))
        known = known_for(case.name, best_known or {})
        series.append(series_of(case, settings, _reference(case, known)))
        head: Row = {"instance": case.name, "edges": case.edges}
        error = {"error": "; ".join(case.errors)} if case.errors else {}
        if settings.formulations:
            for name in settings.formulations:
                label = {"formulation": settings.label_of(name)}
                rows.append(head | label | _formulation(case, name) | error)
        else:
            published = {f"published {key}": value for key, value in case.published.items()}
            given = _against_known(case, known) if best_known else {}
            rows.append(head | _algorithms(case, series[-1]) | given | published | error)
    about = {
        "versions": versions(),
        "hardware": sorted({run["hardware"] for case in cases for run in case.runs}),
        "seeds": [settings.seed]
        if settings.formulations
        else list(range(settings.seed, settings.seed + settings.runs)),
        "parameters": asdict(settings)
        | {key: value for key, value in reading.items() if value or isinstance(value, float)},
    }
    tests = []
    for measure in ["seconds"] if settings.formulations else ["gap", "seconds", "primal_integral"]:
        samples = {
            name: [getattr(each[name], measure) for each in series]
            for name in series_names(settings)
        }
        tests += tests_of(measure.replace("_", " "), samples)
    return Summary(settings, cases, rows, about, series, tests, shown)


def proof_of(case: Case) -> Record | None:
    """The one with the best bound."""
    proofs = [run for run in case.runs if run["method"] == EXACT]
    return max(
        proofs,
        key=lambda run: (
            run["status"] == "optimal",
            run["lower_bound"] is not None,
            run["lower_bound"] or 0,
        ),
        default=None,
    )


def _is_proved(case: Case) -> bool:
    return (proof := proof_of(case)) is not None and proof["status"] == "optimal"


def _reference(case: Case, known: float | None) -> float | None:
    """The optimum; or without a proof, the least of the known cost and those of the runs."""
    found = best_cost(case)
    if known is None or (found is not None and (_is_proved(case) or is_same_cost(found, known))):
        return found
    return known if found is None else min(found, known)


def _against_known(case: Case, known: float | None) -> Row:
    found = best_cost(case)
    differs = found is not None and known is not None and not is_same_cost(found, known)
    return {"best known": known, "new best": differs and (found or 0) < (known or 0)}


def _algorithms(case: Case, series: dict[str, Series]) -> Row:
    if not case.runs:
        return {}
    proof, is_proved = proof_of(case) or {}, _is_proved(case)
    row: Row = {
        "status": proof.get("status"),
        "optimum": proof["cost"] if is_proved else None,
        "exact cost": proof.get("cost"),
        "lower bound": proof.get("lower_bound"),
        "exact seconds": proof.get("seconds"),
        "gap to": "optimum" if is_proved else "best",
        "best": next(iter(series.values())).reference,
    }
    for name, each in series.items():
        row |= {f"{name} {key}": value for key, value in _algorithm(each).items()}
    return row


def _algorithm(series: Series) -> Row:
    runs, hits = series.runs, series.times
    costs = [run["cost"] for run in runs if run["cost"] is not None]
    # A mean over only the runs that found a tree would flatter the algorithm.
    is_complete = bool(costs) and len(costs) == len(runs)
    mean = fmean(costs) if is_complete else None
    gap = 0.0 if series.gap == 0 else relative_gap(mean, series.reference)
    row = {
        "mean": mean,
        "best": min(costs, default=None),
        "gap %": None if gap is None else 100 * gap,
        "hits": len(hits) if series.has_goal else None,
        "runs": len(runs),
        "seconds to target": fmean(hits) if hits else None,
        "median": median(costs) if is_complete else None,
        "deviation": stdev(costs) if is_complete and len(costs) > 1 else None,
        "seconds": series.seconds,
        "primal integral": series.primal_integral,
    }
    if failures := sum("error" in run for run in runs):
        row["failures"] = failures
    return row


def _formulation(case: Case, name: str) -> Row:
    row: Row = {}
    runs = [run for run in case.runs if run["arguments"]["formulation"] == name]
    for start, is_warm in STARTS.items():
        for run in (run for run in runs if run["arguments"]["warm_start"] == is_warm):
            row |= {f"{start} {key}": value for key, value in _model_run(run).items()}
    proof = proof_of(case)
    optimum = proof["cost"] if proof and proof["status"] == "optimal" else None
    relaxed = next(
        (each for each in case.relaxations if each["arguments"]["formulation"] == name), {}
    )
    gap = relative_gap(optimum, relaxed.get("value"))
    faults = sorted({run["statistics"].get("formulation_fault") for run in runs} - {None})
    return row | {
        "optimum": optimum,
        "relaxation": relaxed.get("value"),
        "relaxation gap %": None if gap is None else 100 * gap,
        "variables": relaxed.get("variables"),
        "constraints": relaxed.get("constraints"),
        "fault": " and ".join(faults) or None,
    }


def _model_run(run: Record) -> Row:
    statistics = run["statistics"]
    return {
        "variables": statistics.get("variables"),
        "constraints": statistics.get("constraints"),
        "root bound": statistics.get("root_bound"),
        "status": run["status"],
        "cost": run["cost"],
        "lower bound": run["lower_bound"],
        "seconds": model_seconds(run),
        "nodes": statistics.get(
            "nodes" if run["arguments"]["formulation"] == "auto" else "highs_nodes"
        ),
        "proved": is_proof(run),
    }
