"""What is measured of the runs on one instance, and how a miss counts."""

from dataclasses import dataclass
from statistics import fmean

from gmst_opt.experiments.campaign import Case
from gmst_opt.experiments.jobs import EXACT, Record, Settings, target_for

STARTS = {"warm": True, "cold": False}


@dataclass(frozen=True)
class Series:
    """The runs of one algorithm on one instance, or those of a formulation from one start."""

    runs: list[Record]
    horizon: float  # the time limit; without one, the longest run on this instance
    reference: float | None  # the optimum; without a proof, the best tree that is known
    target: float | None = None  # the most that a heuristic's hit may cost

    @property
    def times(self) -> list[float]:
        """The seconds at which runs reached their goal, in order."""
        times = (goal_seconds(run, self.target) for run in self.runs)
        return sorted(seconds for seconds in times if seconds is not None)

    @property
    def has_goal(self) -> bool:
        """Heuristics have none where no tree is known."""
        return any(run["method"] == EXACT or self.target is not None for run in self.runs)

    @property
    def seconds(self) -> float | None:
        """The mean time to the goal. A miss counts as the horizon, lest giving up look fast."""
        if not self.has_goal:
            return None
        return fmean(self.times + [self.horizon] * (len(self.runs) - len(self.times)))

    @property
    def gap(self) -> float | None:
        """The mean primal gap at the end."""
        if not self.runs or self.reference is None:
            return None
        return fmean(primal_gap(run["cost"], self.reference) for run in self.runs)

    @property
    def primal_integral(self) -> float | None:
        if not self.runs or self.reference is None:
            return None
        return fmean(
            primal_integral(run["gains"], self.reference, self.horizon) for run in self.runs
        )


def series_names(settings: Settings) -> list[str]:
    models = [
        f"{settings.label_of(name)}, {start}" for name in settings.formulations for start in STARTS
    ]
    return models or list(map(settings.label_of, settings.algorithms))


def best_cost(case: Case) -> float | None:
    """Of all its runs."""
    return min((run["cost"] for run in case.runs if run["cost"] is not None), default=None)


def series_of(case: Case, settings: Settings, best: float | None) -> dict[str, Series]:
    runs = {
        name: [run for run in case.runs if series_name(run, settings) == name]
        for name in series_names(settings)
    }
    limit = settings.exact_time_limit if settings.formulations else settings.time_limit
    longest = max((run["seconds"] for each in runs.values() for run in each), default=0.0)
    horizon = longest if limit is None else limit
    target = None if best is None else target_for(best, settings)
    return {name: Series(each, horizon, best, target) for name, each in runs.items()}


def series_name(run: Record, settings: Settings) -> str:
    if not settings.formulations:
        return settings.label_of(run["method"])
    start = "warm" if run["arguments"]["warm_start"] else "cold"
    return f"{settings.label_of(run['arguments']['formulation'])}, {start}"


def goal_seconds(run: Record, target: float | None) -> float | None:
    """When a heuristic first met the target, or a formulation gave its proof."""
    if run["method"] == EXACT:
        return model_seconds(run) if is_proof(run) else None
    if target is None or run["cost"] is None or run["cost"] > target:
        return None
    return float(next(seconds for seconds, cost in run["gains"] if cost <= target))


def is_proof(run: Record) -> bool:
    """A user's formulation must have given it itself, and be right."""
    statistics = run["statistics"]
    is_right = statistics.get("model_finished", True) and not statistics.get("formulation_fault")
    return bool(run["status"] in ("optimal", "infeasible") and is_right)


def model_seconds(run: Record) -> float:
    """Without the time that we took to verify a user's formulation."""
    return float(run["statistics"].get("model_seconds", run["seconds"]))


def primal_gap(cost: float | None, reference: float) -> float:
    """Berthold's, from 0 to 1. It is 1 without a tree, and where the two differ in sign."""
    if cost is None or cost * reference < 0:
        return 1.0
    difference, size = abs(cost - reference), max(abs(cost), abs(reference))
    is_rounding = not isinstance(cost, int) and difference <= 1e-9 * size
    return 0.0 if is_rounding or not difference else difference / size


def primal_integral(gains: list[list[float]], reference: float, horizon: float) -> float:
    """The primal gap summed over time, in seconds. The last tree counts up to the horizon."""
    total, since, gap = 0.0, 0.0, 1.0
    for seconds, cost in gains:
        until = min(seconds, horizon)
        total += gap * (until - since)
        since, gap = until, primal_gap(cost, reference)
    return total + gap * (horizon - since)
