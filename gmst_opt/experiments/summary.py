"""From runs to the rows of a table."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import fmean, median, stdev
from typing import Any

from gmst_opt.experiments.campaign import Case
from gmst_opt.experiments.jobs import EXACT, Record, Settings, versions
from gmst_opt.experiments.measures import (
    STARTS,
    Series,
    is_proof,
    model_seconds,
    series_names,
    series_of,
)
from gmst_opt.experiments.significance import Test, tests_of
from gmst_opt.problem.solution import relative_gap

Row = dict[str, Any]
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

    @property
    def columns(self) -> list[str]:
        """Every key of the rows: our own first, then the published ones, then any error."""
        keys = dict.fromkeys(key for row in sorted(self.rows, key=len, reverse=True) for key in row)
        last = [*(f"published {key}" for key in PUBLISHED), "error"]
        return [key for key in keys if key not in last] + [key for key in last if key in keys]


def summarise(settings: Settings, reading: dict[str, Any], cases: Sequence[Case]) -> Summary:
    rows, series = [], []
    for case in cases:
        case.runs.sort(key=lambda run: (run["method"], run["arguments"]["seed"]))
        series.append(series_of(case, settings))
        head: Row = {"instance": case.name, "edges": case.edges}
        error = {"error": "; ".join(case.errors)} if case.errors else {}
        if settings.formulations:
            rows += [head | _formulation(case, name) | error for name in settings.formulations]
        else:
            published = {f"published {key}": value for key, value in case.published.items()}
            rows.append(head | _algorithms(case, series[-1]) | published | error)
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
    return Summary(settings, cases, rows, about, series, tests)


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


def _algorithms(case: Case, series: dict[str, Series]) -> Row:
    proof = proof_of(case)
    if proof is None:
        return {}
    is_proved = proof["status"] == "optimal"
    row: Row = {
        "status": proof["status"],
        "optimum": proof["cost"] if is_proved else None,
        "exact cost": proof["cost"],
        "lower bound": proof["lower_bound"],
        "exact seconds": proof["seconds"],
        "gap to": "optimum" if is_proved else "bound",
    }
    for name, each in series.items():
        row |= {f"{name} {key}": value for key, value in _algorithm(each, proof).items()}
    return row


def _algorithm(series: Series, proof: Record) -> Row:
    runs, hits = series.runs, series.times
    costs = [run["cost"] for run in runs if run["cost"] is not None]
    # A mean over only the runs that found a tree would flatter the algorithm.
    is_complete = bool(costs) and len(costs) == len(runs)
    mean, is_proved = fmean(costs) if is_complete else None, proof["status"] == "optimal"
    gap = 0.0 if is_proved and series.gap == 0 else relative_gap(mean, proof["lower_bound"])
    row = {
        "mean": mean,
        "best": min(costs, default=None),
        "gap %": None if gap is None else 100 * gap,
        "hits": len(hits) if is_proved and runs else None,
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
    row: Row = {"formulation": name}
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
