"""What a solver reports on its way, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gmst_opt.problem.tree import Tree


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A solver's state at one moment.

    Attributes:
        seconds: since the solver began.
        phase: what it is doing, in a word or two for people.
        cost: of the best tree so far, or None.
        lower_bound: the best so far, or None.
        gap: (cost - lower_bound) / |cost|, or None.
        arcs: those that a proof has yet to rule out, or None.
        iterations: of the searches so far.
    """

    seconds: float
    phase: str
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    arcs: int | None = None
    iterations: int = 0


Callback = Callable[[Progress], bool | None]
"""It stops the solver by returning True."""


class Work(NamedTuple):
    """What it took to settle some subproblems."""

    nodes: int = 0
    highs_nodes: int = 0
    subset_labels: int = 0

    def plus(self, other: Work) -> Work:
        return Work(*(own + more for own, more in zip(self, other, strict=True)))


class Statistics:
    """Figures of one run. Only those that the run has set are reported."""

    # The searches.
    algorithm: str | None = None
    iterations: int = 0
    best_construction: str | None = None
    best_alpha: float | None = None
    construction_runs: Mapping[str, int] | None = None
    trained_constructions: Sequence[str] | None = None
    trained_alpha: float | None = None
    diversifications: int = 0
    relinkings: int = 0
    relinking_gain: float = 0.0
    junctions: int | None = None  # in the best tree
    warm_start_algorithm: str | None = None
    warm_start_cost: float | None = None
    warm_start_seconds: float | None = None

    # Our bounds.
    route: str = ""
    stretch: float | None = None  # of the last spanner
    arcs_after_reduction: int | None = None
    root_arcs: int | None = None
    root_rounds: int | None = None
    root_bound: float | None = None
    cells: int | None = None
    nodes: int | None = None  # None unless it branched
    subset_labels: int = 0

    # Models.
    formulation: str | None = None
    presolve: str | None = None  # basic, full or none
    model_arcs: int | None = None  # that it left
    branched_arcs: int | None = None
    cores: int = 0  # the restricted models that HiGHS solved
    variables: int | None = None
    constraints: int | None = None
    lp_bound: float | None = None  # of the model as it was built, unrounded
    highs_nodes: int = 0
    warm_start_accepted: bool | None = None
    closed_before_model: bool = False  # by our own bound
    proved_by_highs: bool = False

    # A user's formulation.
    formulation_fault: str | None = None  # what is wrong with it
    model_bound: float | None = None  # HiGHS's
    model_infeasible: bool = False
    model_finished: bool | None = None
    model_seconds: float | None = None

    def as_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def take_over(self, other: Statistics) -> None:
        """All figures that another run has set."""
        vars(self).update(vars(other))

    def count(self, work: Work) -> None:
        if work.nodes:
            self.nodes = (self.nodes or 0) + work.nodes
        if work.nodes or work.highs_nodes:
            self.highs_nodes += work.highs_nodes
        if work.subset_labels:
            self.subset_labels += work.subset_labels


@dataclass(frozen=True, kw_only=True)
class Solution:
    """`gmst_opt.Result` describes the fields. The last of `history` is the final state."""

    status: str
    tree: Tree | None
    stopped_by: str
    seconds_to_best: float | None = None
    statistics: Statistics = field(default_factory=Statistics)
    history: list[Progress]

    @property
    def lower_bound(self) -> float | None:
        return self.history[-1].lower_bound

    @property
    def seconds(self) -> float:
        return self.history[-1].seconds

    def without_bound(self) -> Solution:
        """For a problem that lacks some of the trees that count."""
        return replace(
            self,
            status="unknown" if self.tree is None else "feasible",
            stopped_by="convergence" if self.stopped_by in ("proof", "gap") else self.stopped_by,
            history=[replace(moment, lower_bound=None, gap=None) for moment in self.history],
        )

    def with_bound_of(self, relaxed: Solution) -> Solution:
        """With the bound of a relaxation, which was solved after this."""
        status, stopped_by, bound = self.status, self.stopped_by, relaxed.lower_bound
        last, tree = self.history[-1], self.tree
        if tree is None and relaxed.status == "infeasible":
            status, stopped_by = "infeasible", "proof"
        elif tree is not None and bound is not None and bound >= tree.cost - tree.tolerance:
            status, stopped_by, bound = "optimal", "proof", tree.cost
        if relaxed.stopped_by in ("interrupt", "callback"):
            stopped_by = relaxed.stopped_by
        gap, seconds = relative_gap(last.cost, bound), self.seconds + relaxed.seconds
        history = [*self.history, replace(last, seconds=seconds, lower_bound=bound, gap=gap)]
        return replace(self, status=status, stopped_by=stopped_by, history=history)

    def with_tree(self, tree: Tree) -> Solution:
        """With its tree as a postsolve has restored it, where a real cost can differ in its last
        digits. A tree that came back dearer than that would not be optimal."""
        assert self.tree is not None
        found, history = self.tree, []
        is_optimal = self.status == "optimal" and tree.cost - found.cost <= tree.tolerance
        for moment in self.history:
            cost = tree.cost if moment.cost == found.cost else moment.cost
            bound = moment.lower_bound
            if bound is not None and (bound > tree.cost or (is_optimal and bound == found.cost)):
                bound = tree.cost
            gap = relative_gap(cost, bound)
            history.append(replace(moment, cost=cost, lower_bound=bound, gap=gap))
        status = "optimal" if is_optimal or history[-1].gap == 0 else "feasible"
        return replace(self, status=status, tree=tree, history=history)


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    if cost == bound:
        return 0.0
    return (cost - bound) / abs(cost) if cost else None
