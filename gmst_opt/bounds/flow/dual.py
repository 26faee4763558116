"""The flow dual: price the arcs, take gradient steps on the core, and lower the temperature."""

from __future__ import annotations

import math

import numpy as np

from gmst_opt.bounds.flow import schedule
from gmst_opt.bounds.flow.arcs.listed import ListedArcs
from gmst_opt.bounds.flow.arcs.source import ArcSource
from gmst_opt.bounds.flow.ascent import climb
from gmst_opt.bounds.flow.pricing import commodities_of
from gmst_opt.bounds.flow.variables import Variables
from gmst_opt.bounds.proof_log import ProofLog
from gmst_opt.core.arrays import Flags
from gmst_opt.runtime.workers import ONE_THREAD, ThreadPool


class FlowDual:
    """Its bound and temperature count in the costs of the source's arcs."""

    def __init__(
        self, source: ArcSource, variables: Variables, temperature: float, stop: Flags
    ) -> None:
        self.source = source
        self.variables = variables
        self.schedule = schedule.Schedule(temperature)
        self.stop = stop
        self.bound = -math.inf
        self.rounds = 0
        self.steps = schedule.STEPS  # a round
        self.work = 0.0  # in about nanoseconds
        self._level = np.full(len(variables.commodity), -np.inf)

    @staticmethod
    def from_zero(source: ListedArcs, total: float, stop: Flags) -> FlowDual:
        """For trees that cost about `total`."""
        arcs = source.arcs
        edge = max(total, 1e-250) / int(arcs.is_terminal.sum())
        variables = Variables.zero(arcs.group_of, commodities_of(arcs), schedule.unit_near(edge))
        return FlowDual(source, variables, schedule.FIRST_TEMPERATURE * edge, stop)

    @property
    def log(self) -> ProofLog | None:
        return self.source.log

    def step(self, cutoff: float, workers: ThreadPool = ONE_THREAD) -> None:
        """One round."""
        if self.bound > cutoff:
            return
        source, variables, temperature = self.source, self.variables, self.schedule.temperature
        priced = source.price(variables, temperature, self._level, cutoff, workers)
        if priced is None:
            return
        self.bound = max(self.bound, priced.bound)
        if self.bound > cutoff or self.bound == math.inf:
            return
        temperatures = variables.temperatures(temperature)
        x, self._level = climb(
            priced.core,
            variables.potentials,
            variables.regions,
            temperature / variables.unit,
            self.steps,
            workers,
            self.stop,
            on_step=variables.multipliers.stepper(priced, temperatures, variables.unit),
            momentum=source.momentum,
        )
        source.take(variables, priced, x, temperature, workers)
        self.schedule.record(priced.bound, float((x * priced.excess).sum()), cutoff)
        self.rounds += 1
        self.work += priced.work

    def has_tailed_off(self, cutoff: float) -> bool:
        return self.schedule.has_tailed_off(cutoff - self.bound, self.variables.highest())

    def is_within(self, gap: float) -> bool:
        """Whether more rounds would add less than about this."""
        return self.has_tailed_off(self.bound + gap / schedule.TAILING_OFF)

    def reheated(self, cutoff: float) -> float:
        """The temperature at which the variables can move far enough to close the gap."""
        return self.schedule.reheated(cutoff - self.bound)

    def restricted(self, kept: Flags, log: ProofLog | None, cutoff: float) -> FlowDual:
        """The dual of one side of a split, from the same potentials."""
        variables = self.variables.copy_at_rest()
        source = self.source.restricted(variables, kept, log)
        child = FlowDual(source, variables, self.reheated(cutoff), self.stop)
        child.bound = self.bound
        return child
