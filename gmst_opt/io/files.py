"""Write files so that nothing is lost: checked beforehand, and replaced atomically."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from gmst_opt.core.errors import InputError
from gmst_opt.project.options import StrPath
from gmst_opt.runtime.folders import probe

CERTIFICATE_SUFFIXES = (".gz",)
MODEL_SUFFIXES = (".lp", ".mps")
RESULT_SUFFIXES = (".json", ".csv", ".xlsx", ".geojson", ".gpkg", ".graphml")
EXPLANATION_SUFFIXES = (".json", ".csv", ".xlsx")
PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".html")


def require_writable(
    path: StrPath, suffixes: Sequence[str] = (), inputs: Iterable[StrPath | None] = ()
) -> Path:
    """Refuse an output that has an unknown suffix, is one of the inputs, or cannot be written."""
    path = Path(path)
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    try:
        if any(other is not None and _same_file(path, Path(other)) for other in inputs):
            raise InputError(
                f"{path}: this file is already in use by the command, and will not be overwritten"
            )
        if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
            raise InputError(f"{path}: cannot be written: it is read-only, or not a regular file")
        probe(path.resolve().parent)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """A scratch file of the same name, which takes the place of `path` once it is complete."""
    target = Path(path).resolve()
    # Not `mkdtemp`: on Windows, a file moved out of its private folder stays private.
    folder = target.parent / f".gmst-opt-{uuid.uuid4().hex}"
    try:
        folder.mkdir()
        scratch = folder / Path(path).name
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_text(path: StrPath, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()
