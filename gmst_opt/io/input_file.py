"""The one place where bytes become text, and where errors get their file and line."""

import codecs
import importlib
import io
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints, first_true
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import Note, counted

# Left to guess among all code pages, the library garbles many Western tables.
UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
WESTERN = "as Windows-1252; --encoding names another code page"
# What each begins with, and the module that unpacks it.
COMPRESSIONS = {
    "gzip": (rb"\x1f\x8b", "gzip"),
    "bzip2": (rb"BZh[1-9]1AY", "bz2"),
    "xz": (rb"\xfd7zXZ", "lzma"),
}
MOST_LINES = limits.EDGES + limits.VERTICES
LINES_A_BATCH = 2000


class LocatedError(InputError):
    """An error whose message names its file already."""


class InputFile:
    """An input file, which may be compressed, and the notes on how it is understood.

    A reader says what it uses with `note`. It drops things through `leave_out`, and reports
    a fault of the data with `warn`. Where a guess could change the tree, it calls `doubt`.
    """

    def __init__(
        self,
        path: Path,
        encoding: str | None = None,
        fallback: str | None = None,
        notes: list[Note] | None = None,
        is_literal: bool = False,
    ) -> None:
        """`fallback` is an encoding that serves only if the text is not Unicode. The files of one
        project share their `notes`. One that `is_literal` is read for a result that exists, and
        so is not refused for a doubt."""
        self.path = path
        self.encoding, self.fallback = encoding, fallback
        self.notes = [] if notes is None else notes
        plain = Path(path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz") else path.name)
        self.name, self.stem, self.suffix = plain.name, plain.stem, plain.suffix.lower()
        self.unit, self.is_literal = "line", is_literal
        self.is_muted = False  # it is being read once more, in another way

    def error(self, line: int | None, cause: str) -> InputError:
        return LocatedError(f"{self.path}{f', {self.unit} {line}' if line else ''}: {cause}")

    def doubt(self, cause: str, line: int | None = None) -> None:
        """Refuse to make a guess that could change the tree. The cause names what settles it."""
        if not self.is_literal:
            raise self.error(line, cause)

    def note(self, text: str) -> None:
        self.notes.append(Note(self.path.name, text))

    def warn(self, message: str) -> None:
        note = Note(self.path.name, message, is_warning=True)
        if note not in self.notes and not self.is_muted:
            self.notes.append(note)
            logging.getLogger(__name__).warning("%s: %s", self.path, message)

    def leave_out(self, count: int, noun: str, why: str, is_doubtful: bool = False) -> None:
        """As in `leave_out(3, "row", "without a position")`. A count of zero says nothing."""
        if count:
            say = self.warn if is_doubtful else self.note
            say(f"left out {counted(int(count), noun)} {why}")

    @contextmanager
    def locating(self, line_of: Callable[[int], int] | None = None) -> Iterator[None]:
        """Add the file to errors from validation, and the line of the item at fault."""
        try:
            yield
        except LocatedError:
            raise
        except InputError as error:
            line = line_of(error.index) if line_of and isinstance(error, ItemError) else None
            raise self.error(line, str(error)) from None

    @cached_property
    def data(self) -> bytes:
        too_large = f"the file exceeds the limit of {limits.FILE_BYTES >> 20} MB"
        try:
            if self.path.stat().st_size > limits.FILE_BYTES:
                raise self.error(None, too_large)
            with self.path.open("rb") as stream:
                data = stream.read(limits.FILE_BYTES + 1)
        except OSError as error:
            advice = "; name a file in it" if self.path.is_dir() else ""
            raise self.error(None, f"cannot be read: {error.strerror}{advice}") from None
        for name, (mark, module) in COMPRESSIONS.items():
            if re.match(mark, data):
                data = self._unpacked(data, name, module)
        if len(data) > limits.FILE_BYTES:
            raise self.error(None, too_large)
        return data

    def _unpacked(self, data: bytes, name: str, module: str) -> bytes:
        try:
            with importlib.import_module(module).open(io.BytesIO(data)) as stream:
                return bytes(stream.read(limits.FILE_BYTES + 1))
        except Exception:  # each library has errors of its own
            raise self.error(None, f"the {name} data is truncated or damaged") from None

    @cached_property
    def text(self) -> str:
        """Decoded, with LF line ends, and without a byte-order mark or a DOS end-of-file mark."""
        text = self._decode().lstrip("\ufeff")
        if "\r" in text:
            text = re.sub(
                r"\r{1,3}\n?",
                lambda ends: "\n" if "\n" in ends[0] else "\n" * len(ends[0]),
                text.replace("\r\n", "\n"),
            )
        if "\x1a" in text[-16:]:
            text = text.rstrip("\x1a \n") + "\n"
        if "\0" in text:
            raise self.error(
                text.count("\n", 0, text.index("\0")) + 1, "this is binary data, not text"
            )
        if not text or text.isspace():
            raise self.error(1, "the file is empty")
        if text.count("\n") > MOST_LINES:
            raise self.error(None, f"the file exceeds the limit of {MOST_LINES:,} lines")
        return text

    @property
    def is_zip(self) -> bool:
        return self.data.startswith(b"PK\x03\x04")

    @property
    def head(self) -> str:
        """Enough of the text to tell its format."""
        return self.text[:4000].lstrip()

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def _decode(self) -> str:
        # Left to the library, a short table with a euro sign in UTF-8 is taken for Windows-1252.
        with suppress(UnicodeError):
            if b"\0" not in self.data:
                return self.data.decode()
        from charset_normalizer import from_bytes
        from charset_normalizer.utils import any_specified_encoding

        declared = any_specified_encoding(self.data[:60])
        named = self.encoding or (None if declared in UNICODE else declared) or self.fallback
        try:
            code_page = codecs.lookup(named or "cp1252").name
        except LookupError:
            raise self.error(None, f"unknown encoding {named!r}") from None
        best = from_bytes(self.data, cp_isolation=[*UNICODE, code_page]).best()
        if best is None:
            cause = (
                f"this is not text in Unicode or {code_page}; name its code page with --encoding"
            )
            raise self.error(None, cause)
        if named is None and best.encoding == code_page:
            self.note(WESTERN)
        return str(best)


class Numbers:
    """The whitespace-separated numbers on some lines of a file, which are counted from 0."""

    def __init__(self, file: InputFile, lines: Sequence[int]) -> None:
        self.file = file
        self.lines = lines
        batches = [
            self._parse(lines[at : at + LINES_A_BATCH])
            for at in range(0, len(lines), LINES_A_BATCH)
        ]
        self.values: Floats = np.concatenate([np.empty(0), *batches])
        if (wrong := first_true(~np.isfinite(self.values))) is not None:
            raise self.error(
                wrong, f"{self.values[wrong]} is not a finite number".replace("nan", "NaN")
            )

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def widths(self) -> Ints:
        return np.array([len(self.file.lines[line].split()) for line in self.lines], np.int64)

    def line_of(self, index: int) -> int:
        """The line, from 1, of a number; past the last number, that number's line."""
        if not len(self):
            return self.lines[0] if len(self.lines) else len(self.file.lines)
        return (
            self.lines[
                int(np.searchsorted(np.cumsum(self.widths), min(index, len(self) - 1), "right"))
            ]
            + 1
        )

    def error(self, index: int, cause: str) -> InputError:
        return self.file.error(self.line_of(index), cause)

    def rows(self, width: int, form: str) -> Floats:
        """The numbers as a table, if each line that is not blank has the given form."""
        if (wrong := first_true((self.widths != width) & (self.widths != 0))) is not None:
            line = self.lines[wrong]
            raise self.file.error(
                line + 1, f"expected '{form}', found {self.file.lines[line].strip()[:60]!r}"
            )
        return self.values.reshape(-1, width)

    def whole(self, indices: Ints, least: int, most: int, what: str) -> Ints:
        """The numbers at `indices`, which must be whole and within a range."""
        if indices.size and indices.max() >= len(self):
            raise self.error(len(self), f"the file is truncated: it ends before the {what}")
        values = self.values[indices]
        if (
            wrong := first_true(((values < least) | (values > most) | (values % 1 != 0)).ravel())
        ) is not None:
            cause = (
                f"{what} {values.flat[wrong]:.15g}: expected a whole number from {least} to "
                f"{most:,}"
            )
            raise self.error(
                int(indices.flat[wrong]), f"{'unknown' if what == 'vertex' else 'invalid'} {cause}"
            )
        return values.astype(np.int64)

    def _parse(self, lines: Sequence[int]) -> Floats:
        text = " ".join([self.file.lines[line] for line in lines])
        try:
            if "_" not in text:  # Python would read 1_0 as 10
                return np.array(text.split(), np.float64)
        except ValueError:
            pass
        for line in lines:
            for word in self.file.lines[line].split():
                if not is_number(word):
                    raise self.file.error(line + 1, f"{word[:40]!r} is not a number")
        raise self.file.error(lines[0] + 1, "the numbers cannot be read")


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return "_" not in word


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return str(int(value)) if value == int(value) else repr(float(value))
