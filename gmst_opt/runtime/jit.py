"""Compile kernels with numba, and cache them safely."""

import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from gmst_opt.runtime.clock import CLOCK
from gmst_opt.runtime.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGE = Path(__file__).parents[1]
KERNEL_IMPORT = re.compile(
    rb"^from gmst_opt\.((?:runtime|graph|heuristics|bounds)[\w.]*) import", re.M
)

# Casts inside kernels, which to a type checker yield plain integers. `wide` keeps a callee to one
# compiled signature, and an `unsigned` index skips numba's test for negative ones.
wide = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)


def kernel(function: Function) -> Function:
    """A compiled function that releases the GIL."""
    return _compiled(function, _nrt=True)


def inner_loop(function: Function) -> Function:
    """A kernel without numba's runtime: it cannot allocate, and counts no references."""
    return _compiled(function, _nrt=False)


def inlined(function: Function) -> Function:
    """An inner loop that only kernels call, and that LLVM always copies into them."""
    options: dict[str, Any] = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def _compiled(function: Function, **options: Any) -> Function:
    root = _writable_cache()
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    if root is not None:
        config.CACHE_DIR = str(root / _fingerprint(Path(function.__code__.co_filename)))
    try:
        decorate = numba.njit(cache=root is not None, nogil=True, error_model="numpy", **options)
        return cast(Function, decorate(function))
    finally:
        config.CACHE_DIR = users_folder


@functools.cache
def _fingerprint(module: Path) -> str:
    """Changes with the module and every kernel module under it; numba's own stamp misses those."""
    source = module.read_bytes()
    digest = hashlib.sha256(source)
    for name in KERNEL_IMPORT.findall(source):
        imported = PACKAGE.joinpath(*name.decode().split(".")).with_suffix(".py")
        if imported.is_file():
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]


@functools.cache
def _writable_cache() -> Path | None:
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


class _StopTheClock(event.Listener):
    def on_start(self, event: object) -> None:
        CLOCK.pause()

    def on_end(self, event: object) -> None:
        CLOCK.resume()


class _AnnounceOnce(event.Listener):
    announced = False

    def on_start(self, event: object) -> None:
        if not self.announced:
            self.announced = True
            kept = "for later runs" if _writable_cache() else "(no cache folder is writable)"
            logging.getLogger(__name__).info("Compiling kernels %s; this takes a moment.", kept)

    def on_end(self, event: object) -> None:
        """Only the start is announced."""


event.register("numba:compiler_lock", _StopTheClock())
event.register("numba:compile", _AnnounceOnce())
