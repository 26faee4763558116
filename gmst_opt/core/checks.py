"""Checks of single arguments, which raise `InputError`."""

import math
import reprlib
from collections.abc import Hashable, Sequence
from numbers import Integral, Real
from typing import Any

from gmst_opt.core.errors import InputError


class ItemError(InputError):
    """A fault in the `index`-th item of an argument; a reader turns the index into a line."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def require_type(name: str, value: object, kind: type, expected: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {expected}, not {reprlib.repr(value)}")


def require_number(
    name: str, value: float, least: float = -math.inf, most: float = math.inf, whole: bool = False
) -> None:
    kind: type = Integral if whole else Real
    if not isinstance(value, kind) or not least <= value <= most or abs(value) == math.inf:
        span = f" from {least} to {most}" if most < math.inf else f" of at least {least}"
        raise InputError(
            f"{name} must be a {'whole' if whole else 'finite'} number"
            f"{span if least > -math.inf else ''}, not {value!r}"
        )


def label_of(value: Any) -> Hashable:
    """JSON writes a tuple as a list."""
    if isinstance(value, list):
        return tuple(map(label_of, value))
    if isinstance(value, dict | bool) or value is None:
        raise InputError(f"{str(value)[:40]} is not a label")
    return value
