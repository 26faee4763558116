"""The decorators that compile kernels with numba."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.ma  # numba and our searches would load these two later, on the solver's clock
import numpy.random
from numba.extending import intrinsic

import gmst_opt.runtime.compiling  # noqa: F401 (it listens to numba)

try:
    from gmst_opt.runtime.shortcuts import KERNEL_OPTIONS, PART_OPTIONS, keep_on_disk
except ImportError:
    KERNEL_OPTIONS = PART_OPTIONS = {}

    def keep_on_disk(dispatcher: Any) -> None:
        with contextlib.suppress(RuntimeError):  # no folder is writable
            dispatcher.enable_caching()


Function = TypeVar("Function", bound=Callable[..., Any])

# Casts inside kernels, which to a type checker yield plain integers. `wide` keeps a callee to one
# compiled signature, and an `unsigned` index skips numba's test for negative ones.
wide = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)


def kernel(function: Function) -> Function:
    """A compiled function that releases the GIL. Its caller passes every work array in."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", **KERNEL_OPTIONS)(function)
    keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """A function that only kernels may call. It is compiled as a part of each caller."""
    return _part(function)


def inlined(function: Function) -> Function:
    """A subroutine that LLVM always copies into its callers."""
    return _part(function, forceinline=True)


def _part(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(error_model="numpy", **PART_OPTIONS, **options)(function))


@intrinsic
def _leading_zeros(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctlz(arguments[0], context.get_constant(numba.boolean, False))

    return number(number), generate


@inlined
def highest_bit(number: int) -> int:
    """`number.bit_length() - 1`, which numba lacks."""
    return 63 - wide(_leading_zeros(wide(number)))
