"""Prices turn lengths into costs. A project that has them keeps the parts of each cost."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.checks import require_number


@dataclass(frozen=True, eq=False)
class Tariff:
    """What the user gave."""

    link: float = 1.0
    access: float | None = None
    demands: Floats | None = None  # of the first vertices; without them, each site counts 1
    attribute: str | None = None  # of the roads, which names their classes
    classes: Mapping[str, float | None] = field(default_factory=dict)  # None closes one
    spur: float | None = None  # along roads; by default that of a link
    available: float = 0.0  # of the links that are there to be used

    def __post_init__(self) -> None:
        require_number("the link price", self.link, 0)
        require_number("the price of available links", self.available, 0)
        if self.access is not None:
            require_number("the access price", self.access, 0)
        if self.spur is not None:
            require_number("the spur price", self.spur, 0)


@dataclass(frozen=True, eq=False)
class Prices:
    """A vertex costs `site` plus `access`. Junctions that are added later have neither."""

    tariff: Tariff
    site: Floats
    access: Floats
    lengths: Floats | None  # of the listed edges
    barred: Ints  # the sites that cannot reach their cluster's demand, and so cannot be its hub


def at_vertices(values: Floats, vertices: Ints) -> Floats:
    return np.append(values, 0.0)[np.minimum(vertices, len(values))]
