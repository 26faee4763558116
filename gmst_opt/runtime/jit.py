"""The decorators that compile kernels with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.ma  # numba and our searches would load these two later, on the solver's clock
import numpy.random
from numba.cpython.unsafe.numbers import leading_zeros

from gmst_opt.runtime import compiling
from gmst_opt.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts inside kernels, which to a type checker yield plain integers. `wide` keeps a callee to one
# compiled signature, and an `unsigned` index skips numba's test for negative ones.
wide = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)
# Without numba's runtime, a kernel cannot allocate, and counts no references.
COMMON: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A compiled function that releases the GIL. Its caller passes every work array in."""
    dispatcher = numba.njit(nogil=True, pipeline_class=compiling.KernelCompiler, **COMMON)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """A function that only kernels may call. It is compiled as a part of each caller."""
    return _part(function)


def inlined(function: Function) -> Function:
    """A subroutine that LLVM always copies into its callers."""
    return _part(function, forceinline=True)


def _part(function: Function, **options: Any) -> Function:
    decorate = numba.njit(
        no_cpython_wrapper=True, pipeline_class=compiling.PartCompiler, **COMMON, **options
    )
    return cast(Function, decorate(function))


@inlined
def highest_bit(number: int) -> int:
    """`number.bit_length() - 1`, which numba lacks."""
    return 63 - wide(leading_zeros(wide(number)))
