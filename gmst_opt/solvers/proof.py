"""What finishers and child runs ask of the proof that they serve."""

from __future__ import annotations

from typing import Any, Protocol

from gmst_opt.bounds.relaxation import Best, Finish, Relaxation
from gmst_opt.graph.prepared import Prepared
from gmst_opt.runtime.run import Run
from gmst_opt.solvers.plan.routes import Purpose
from gmst_opt.solvers.primal import Primal


class Proof(Protocol):
    primal: Primal

    def derive(
        self, prepared: Prepared, purpose: Purpose, run: Run, is_main: bool = False
    ) -> Proof:
        """The proof of another problem, in a child run and by a plan of its own."""

    def prove(self) -> Relaxation | None:
        """Raise the run's bound as far as the plan goes. Returns the last root."""


class Finisher(Protocol):
    def __call__(
        self, proof: Proof, relaxation: Any, best: Best, has_tailed_off: bool, /
    ) -> Finish | None:
        """Close a subproblem, replace its relaxation, or decline with None.

        It gets the relaxation of the stages that list it. Below the root, it runs on any thread.
        """
