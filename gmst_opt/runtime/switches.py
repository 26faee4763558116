"""Switch a part of the engine off by name, to test without it or to measure what it gains."""

from collections.abc import Iterator
from contextlib import contextmanager

PARTS = (
    # The routes of a proof. The cuts take over from any that is off.
    "flows",
    "cells",
    "regions",
    "boxes",
    "admm",
    "spanners",
    "reductions",
    "degree multipliers",
    # Its other parts.
    "ascent",
    "subsets",
    "blocks",
    "cuts",
    "highs",
    "rens",
    "probing",
    "long cuts",
    "long cuts of admm",
    # Of the searches.
    "perturbations",
    "relinking",
    "heat bath",
    "insertion",
)
_off: set[str] = set()


def is_on(part: str) -> bool:
    assert part in PARTS
    return part not in _off


@contextmanager
def switched_off(*parts: str) -> Iterator[None]:
    """For all threads of the process. No result is wrong without a part, only slower or dearer."""
    added = {part for part in parts if is_on(part)}
    _off.update(added)
    try:
        yield
    finally:
        _off.difference_update(added)
