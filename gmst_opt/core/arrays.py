"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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
