"""A project's roads: their lines, how they were mended, and where."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.checks import require_number
from gmst_opt.core.errors import InputError

# The version of the rules by which a file becomes roads. Since 2, OpenStreetMap's tags say which
# lines are roads and where they can be joined, and a site may have several spurs to choose from.
RULES = 2
# Where a road can be joined from the side. Of two that coincide, the lower counts.
ANYWHERE, AT_ENDS, NOWHERE = range(3)


@dataclass(frozen=True)
class Mending:
    """All that decides which graph a file of roads becomes. Results record it."""

    snap: float | None = None  # in metres, or on a plane in its own units; None mends nothing
    join_crossings: bool = False
    rings: bool = True  # whether the outlines of polygons are roads
    cuts: tuple[tuple[float, ...], ...] = ()  # more junctions, where built lines end
    rules: int = 1

    @staticmethod
    def of(record: Mapping[str, Any]) -> Mending:
        snap, cuts = record.get("snap"), record.get("cuts", [])
        switches = record.get("join_crossings", False), record.get("rings", True)
        if snap is not None:
            require_number("snap", snap, 0)
        if not all(isinstance(switch, bool) for switch in switches):
            raise InputError("join_crossings and rings must be true or false")
        if not isinstance(cuts, list) or any(not isinstance(c, list) or len(c) != 2 for c in cuts):
            raise InputError("cuts must be a list of pairs")
        for value in (value for cut in cuts for value in cut):
            require_number("a cut", value, -1e15, 1e15)
        require_number("rules", rules := record.get("rules", 1), 1, whole=True)
        if rules > RULES:
            raise InputError(f"the rules {rules} for roads need a newer gmst-opt")
        return Mending(snap, *switches, tuple(map(tuple, cuts)), rules)

    def record(self) -> dict[str, Any]:
        record = vars(self) | {"cuts": [list(cut) for cut in self.cuts]}
        return {key: value for key, value in record.items() if (key, value) != ("rules", 1)}

    def describe(self) -> str:
        snap = "none" if self.snap is None else f"{self.snap:g}"
        return f"--snap {snap} --join-crossings" if self.join_crossings else f"--snap {snap}"

    @property
    def ties_spurs(self) -> bool:
        """Whether a site gets a spur to each road that is nearest, of which a tree takes one."""
        return self.rules > 1


# What a result on roads means if it records no mending.
UNMENDED = Mending(rings=False)


class Meaning(NamedTuple):
    state: str
    counted: str  # after a number


MARKS = {
    "touch": Meaning("mended", "line(s) joined to the road that they end on"),
    "gap": Meaning("mended", "dead end(s) joined across a gap"),
    "crossing": Meaning("mended", "crossing(s) joined"),
    "stub": Meaning("mended", "site(s) led past an isolated stub to the connected roads"),
    "dead end": Meaning(
        "doubtful", "dead end(s) close to a road that is a long way round (--snap joins them)"
    ),
    "bridge": Meaning(
        "doubtful", "crossing(s) without a shared point (--join-crossings joins them)"
    ),
}


class Mark(NamedTuple):
    """A place that was mended, or is doubtful."""

    kind: str  # one of `MARKS`
    x: float
    y: float
    gap: float  # in the unit of `Mending.snap`

    @property
    def state(self) -> str:
        return MARKS[self.kind].state


class Streets(NamedTuple):
    """Straight pieces of road, as the file had them."""

    ends: Floats  # two points for each
    label: Ints  # of each, among `labels`
    labels: Sequence[tuple[str, str]]  # a class and a name
    rates: Floats  # of each; where two coincide, the cheaper counts


class Lines(NamedTuple):
    xy: Floats  # the points of all lines, one after the other
    line: Ints  # of each point
    rates: Floats  # of each line: what a unit of it costs
    joins: Ints  # of each line: where it can be joined from the side
    labels: Sequence[tuple[str, str]] = ()  # of each line: its class and its name

    @property
    def is_end(self) -> Flags:
        return np.asarray((np.diff(self.line, prepend=-1) | np.diff(self.line, append=-1)) != 0)

    def streets(self) -> Streets | None:
        """None if no line has a class or a name."""
        numbers = {label: at for at, label in enumerate(dict.fromkeys(self.labels))}
        if not any(map(any, numbers)):
            return None
        first = np.flatnonzero(np.diff(self.line) == 0)
        label = np.array([numbers[each] for each in self.labels])[self.line[first]]
        ends = np.stack([self.xy[first], self.xy[first + 1]], axis=1)
        return Streets(ends, label, list(numbers), self.rates[self.line[first]])


@dataclass(frozen=True)
class Roads:
    mending: Mending = UNMENDED
    marks: tuple[Mark, ...] = ()
    streets: Streets | None = None  # where the file has classes or names
    lines: Lines | None = None  # from which another mending can be made; `convert` drops them
    metre: float | None = None  # in the units of a plane, where those are known

    def record(self) -> dict[str, Any]:
        """As a result holds it."""
        return self.mending.record() | {"counts": dict(Counter(mark.kind for mark in self.marks))}
