"""The constraints of a project."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Flags, Ints
from gmst_opt.core.notes import listed
from gmst_opt.problem.problem import are_among

KINDS = ("require", "forbid", "existing", "max_link", "max_degree", "max_distance")
# Sums of lengths differ by their order, so a way may exceed the limit by this share.
DISTANCE_TOLERANCE = 1e-11
MOST_DESCRIBED = 50


class Contradiction(Exception):
    """No tree keeps the constraints, for a reason that can be named."""


@dataclass(frozen=True)
class Constraints:
    """Vertices go by position, and a link has its lower end first."""

    require: tuple[int, ...] = ()
    forbid: tuple[int, ...] = ()
    existing: tuple[tuple[int, int], ...] = ()
    max_link: float | None = None
    max_degree: int | None = None
    max_distance: float | None = None

    @property
    def restricts(self) -> bool:
        """Whether the engine must know of some, since no change of the graph expresses them."""
        return self.max_degree is not None or self.max_distance is not None

    @property
    def longest_way(self) -> float:
        if self.max_distance is None:
            return math.inf
        return self.max_distance * (1 + DISTANCE_TOLERANCE)

    def record(self, ids: Sequence[Hashable]) -> dict[str, Any]:
        """Those that are set, by id, as a result holds them."""
        values = (
            [ids[v] for v in self.require],
            [ids[v] for v in self.forbid],
            [(ids[u], ids[v]) for u, v in self.existing],
            self.max_link,
            self.max_degree,
            self.max_distance,
        )
        return {
            kind: value
            for kind, value in zip(KINDS, values, strict=True)
            if value not in (None, [])
        }

    @cached_property
    def links(self) -> Ints:
        """The existing ones."""
        return np.array(self.existing, np.int32).reshape(-1, 2)

    def are_existing(self, edges: Ints) -> Flags:
        return are_among(edges, self.links)


def described(record: Mapping[str, Any]) -> str:
    """A record of constraints, for people."""
    return "; ".join(f"{kind.replace('_', '-')} {_words(value)}" for kind, value in record.items())


def _words(value: Any) -> str:
    if isinstance(value, list):
        return listed(map(_words, value), MOST_DESCRIBED)
    return " - ".join(map(repr, value)) if isinstance(value, tuple) else repr(value)
