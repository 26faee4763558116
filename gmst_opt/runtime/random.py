"""SplitMix64 for kernels. The state is an array that the caller owns; nothing is global."""

import math

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.runtime.jit import inlined


def generator(seed: int, stream: int) -> Ints:
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)


@inlined
def uniform(rng: Ints) -> float:
    """A number in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def below(rng: Ints, count: int) -> int:
    return int(uniform(rng) * count)


@inlined
def exponential(rng: Ints) -> float:
    return -math.log(1.0 - uniform(rng))


@inlined
def shuffle(rng: Ints, items: Ints) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = below(rng, last + 1)
        items[last], items[other] = items[other], items[last]
