"""What a proof needs of a dual, whether its multipliers stand on cuts or on flows."""

from typing import Protocol, Self

from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.core.arrays import Flags, Floats
from gmst_opt.graph.digraph import Arcs
from gmst_opt.runtime.workers import Team


class Dual(Protocol):
    """The relaxation of one subproblem.

    `bound` holds for the solutions that are no dearer than any cutoff passed to `step`, and
    `arcs` still holds all of them. `x` is a fractional solution on those arcs.
    """

    arcs: Arcs
    x: Floats
    bound: float
    temperature: float
    rounds: int
    log: ProofLog | None  # where it notes its steps for a certificate

    def step(self, cutoff: float, team: Team = ...) -> None:
        """One round: raise the bound, fix arcs, and cool."""

    def has_settled(self, cutoff: float) -> bool:
        """Whether more rounds would leave most of the gap open."""

    def reheated(self, cutoff: float) -> float:
        """The temperature at which the multipliers can move far enough to close the gap."""

    def mass(self) -> Floats:
        """y: the share of x that enters each node."""

    def load(self) -> Floats:
        """How much of the bound each group accounts for."""

    def restricted(self, kept: Flags, log: ProofLog | None = None) -> Self:
        """The subproblem on some of the arcs. It changes no array of this one."""

    def shrink(self) -> int:
        """Keep only what `restricted` and `reheated` need, and return the bytes that remain."""
