"""How an input was understood: what was used, what was left out, and what was guessed."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

MOST_NAMED = 8


class Note(NamedTuple):
    file: str
    text: str
    is_warning: bool = False  # it could change the tree, and has been logged


def lines_of(notes: Iterable[Note], with_warnings: bool = False) -> list[str]:
    """One line for each file."""
    by_file = defaultdict(list)
    for note in dict.fromkeys(notes):
        if with_warnings or not note.is_warning:
            by_file[note.file].append(note.text)
    return [f"{file}: {'; '.join(texts)}" for file, texts in by_file.items()]


def counted(count: int, noun: str) -> str:
    """`noun` is singular, and takes an s."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Iterable[str], most: int = MOST_NAMED) -> str:
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
