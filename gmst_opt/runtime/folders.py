"""Where the package keeps files between runs."""

import contextlib
import functools
import os
import uuid
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("GMST_OPT_CACHE") or user_cache_path("gmst-opt"))


def fetched_folder() -> Path:
    return cache_folder() / "instances"


def bundled_folder() -> Path:
    """`instances/`: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "instances"


def is_writable(folder: Path) -> bool:
    try:
        probe(folder)
    except OSError:
        return False
    return True


def probe(folder: Path) -> None:
    """Make and remove one file. In a forbidden folder on Windows, `tempfile` retries for hours."""
    path = folder / f".gmst-opt-{uuid.uuid4().hex}"
    path.open("xb").close()
    path.unlink()


@functools.cache
def kernel_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or cache_folder() / "kernels")


@functools.cache
def writable_kernel_folder() -> Path | None:
    with contextlib.suppress(OSError):
        kernel_folder().mkdir(parents=True, exist_ok=True)
    return kernel_folder() if is_writable(kernel_folder()) else None
