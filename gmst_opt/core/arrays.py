"""The array types used throughout, and a few operations and checks on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmst_opt.core import limits
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Flags = NDArray[np.bool_]


def heaviest(group_of: Ints, weights: Floats, firsts: Ints) -> Ints:
    """The item of most weight in each group. `firsts` are the groups' `starts_of`."""
    return np.lexsort((-weights, group_of))[firsts]


def starts_of(keys: Ints, count: int) -> Ints:
    """Where each key's run begins once `keys` is sorted, with the total at the end."""
    starts = np.zeros(count + 1, np.int32)
    np.cumsum(np.bincount(keys, minlength=count), out=starts[1:])
    return starts


def plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) else label


def as_floats(values: Any, what: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be real numbers in a regular array: {error}") from None


def require_finite(values: Floats, what: str) -> None:
    wrong = ~(np.abs(values) <= limits.MAGNITUDE)
    if wrong.any():
        where = tuple(np.argwhere(wrong)[0])
        raise ItemError(
            f"{what} {values[where]:g} is not a finite number below 2^53 in size", int(where[0])
        )


def first_true(flags: Flags) -> int | None:
    return int(flags.argmax()) if flags.any() else None
