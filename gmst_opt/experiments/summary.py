"""From runs to the rows of a table."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any

from gmst_opt.core.result import relative_gap
from gmst_opt.experiments.campaign import Case
from gmst_opt.experiments.jobs import Record, Settings, versions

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
class Comparison:
    settings: Settings
    cases: Sequence[Case]
    rows: list[Row]
    about: dict[str, Any]

    @property
    def columns(self) -> list[str]:
        """Every key of the rows: our own first, then the published ones, then any error."""
        keys = dict.fromkeys(key for row in sorted(self.rows, key=len, reverse=True) for key in row)
        last = [*(f"published {key}" for key in PUBLISHED), "error"]
        return [key for key in keys if key not in last] + [key for key in last if key in keys]


def summarise(settings: Settings, reading: dict[str, Any], cases: Sequence[Case]) -> Comparison:
    rows = []
    for case in cases:
        case.runs.sort(key=lambda run: (run["method"], run["arguments"]["seed"]))
        head: Row = {"instance": case.name, "edges": case.edges}
        error = {"error": "; ".join(case.errors)} if case.errors else {}
        if settings.formulations:
            rows += [head | _formulation(case, name) | error for name in settings.formulations]
        else:
            published = {f"published {key}": value for key, value in case.published.items()}
            rows.append(head | _algorithms(case, settings) | published | error)
    about = {
        "versions": versions(),
        "hardware": sorted({run["hardware"] for case in cases for run in case.runs}),
        "seeds": [settings.seed]
        if settings.formulations
        else list(range(settings.seed, settings.seed + settings.runs)),
        "parameters": asdict(settings)
        | {key: value for key, value in reading.items() if value or isinstance(value, float)},
    }
    return Comparison(settings, cases, rows, about)


def proof_of(case: Case) -> Record | None:
    return next((run for run in case.runs if run["method"] == "exact"), None)


def is_hit(run: Record) -> bool:
    target = run["arguments"]["target"]
    return target is not None and run["cost"] is not None and run["cost"] <= target


def _algorithms(case: Case, settings: Settings) -> Row:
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
    for algorithm in settings.algorithms:
        runs = [run for run in case.runs if run["method"] == algorithm]
        costs = [run["cost"] for run in runs if run["cost"] is not None]
        hits = [run["seconds_to_best"] for run in runs if is_hit(run)]
        # A mean over only the runs that found a tree would flatter the algorithm.
        mean = fmean(costs) if costs and len(costs) == len(runs) else None
        gap = 0.0 if runs and len(hits) == len(runs) else relative_gap(mean, proof["lower_bound"])
        row |= {
            f"{algorithm} mean": mean,
            f"{algorithm} best": min(costs, default=None),
            f"{algorithm} gap %": None if gap is None else 100 * gap,
            f"{algorithm} hits": len(hits) if is_proved and runs else None,
            f"{algorithm} runs": len(runs),
            f"{algorithm} seconds to target": fmean(hits) if hits else None,
        }
        if failures := sum("error" in run for run in runs):
            row[f"{algorithm} failures"] = failures
    return row


def _formulation(case: Case, name: str) -> Row:
    row: Row = {"formulation": name}
    for start, warm in ("warm", True), ("cold", False):
        for run in case.runs:
            if (run["arguments"]["formulation"], run["arguments"]["warm_start"]) == (name, warm):
                row |= {
                    f"{start} {key.replace('_', ' ')}": run["statistics"].get(key)
                    for key in ("variables", "constraints", "root_bound")
                }
                row |= {
                    f"{start} {key.replace('_', ' ')}": run[key]
                    for key in ("status", "cost", "lower_bound", "seconds")
                }
    return row
