"""Compiled kernels on disk. A fault of a file, its folder or numba costs time, and no more.

Numba's own cache misses changes in other modules, fails on a damaged file, and loads its whole
compiler, a third of a second, before it reads anything.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from gmst_opt.runtime.folders import kernel_folder, writable_kernel_folder

PACKAGE = Path(__file__).parents[1]
# Ruff forbids relative imports, and imports of several modules on one line.
IMPORT = re.compile(rb"^ *(?:from|import) gmst_opt\b([\w.]*)(?: import (\([^)]*|.*))?", re.M)
SEAL_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """One file for each kernel and signature, which begins with the checksum of its contents."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):
            data = self._path(signature, context.codegen()).read_bytes()
            if hashlib.sha256(data[SEAL_BYTES:]).digest() == data[:SEAL_BYTES]:
                return CompileResult._rebuild(context, *pickle.loads(data[SEAL_BYTES:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            if writable_kernel_folder() is None or compiled.library.has_dynamic_globals:
                return
            path = self._path(signature, compiled.codegen)
            data = serialize.dumps(compiled._reduce())
            scratch = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
            try:
                scratch.write_bytes(hashlib.sha256(data).digest() + data)
                scratch.replace(path)
            finally:
                scratch.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        function = self._function
        key = (
            fingerprint(Path(function.__code__.co_filename)),
            str(signature),
            codegen.magic_tuple(),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            (numba.config.BOUNDSCHECK, int(numba.config.OPT)),
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return kernel_folder() / f"{function.__name__}-{digest}.nbc"


@functools.cache
def fingerprint(module: Path) -> str:
    """Changes with every module from which this one could take a kernel, a tuple or a constant."""
    sources = (_read(each)[0] for each in sorted(imported_by(module)))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def imported_by(module: Path) -> set[Path]:
    """The module, and all of ours that it imports in any way, directly or not."""
    found, waiting = {module}, [module]
    while waiting:
        new = _read(waiting.pop())[1] - found
        found |= new
        waiting += new
    return found


@functools.cache
def _read(module: Path) -> tuple[bytes, set[Path]]:
    source, paths = module.read_bytes(), []
    for dotted, names in IMPORT.findall(source):
        path = PACKAGE.joinpath(*dotted.decode().split("."))
        members = re.findall(r"\w+", names.decode()) if path.is_dir() else []
        paths += [path, *(path / name for name in members)]
    files = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py") for path in paths)
    return source, set(filter(Path.is_file, files))
