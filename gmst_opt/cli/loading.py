"""Read a project for a command: by its flags, and as a saved result says that it was read."""

from __future__ import annotations

import itertools
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gmst_opt
from gmst_opt.project.options import in_words, options_of, recorded_keywords

if TYPE_CHECKING:
    from gmst_opt import Result
    from gmst_opt.project.project import Project

Loaded = tuple["Project", list[str | Path | None]]
"""The project, and the files that no output may overwrite."""


def load(name: str, reading: dict[str, Any], result: Result | None = None) -> Loaded:
    """With a result, as that was read, but for the flags that are typed."""
    from gmst_opt.io.reading import read_project
    from gmst_opt.io.reopening import reopened

    if result is None:
        return read_project(name, options_of(reading)), _inputs(name, reading)
    return reopened(name, reading, result, is_start=False), _inputs(name, reading)


def load_what_if(name: str, reading: dict[str, Any], start: Result, path: str) -> Loaded:
    """The project of a start, with the flags that are typed."""
    from gmst_opt.io.reopening import continued, reopened

    project = reopened(name, reading, start, is_start=True)
    try:
        project = continued(project, start)
    except gmst_opt.InputError as fault:
        raise gmst_opt.InputError(f"{path}: {fault}") from None
    recorded = recorded_keywords(project.options.record())
    if taken := {key: value for key, value in recorded.items() if key not in reading}:
        logging.getLogger(__name__).info("Read as the start was, with %s", in_words(taken))
    return project, _inputs(name, reading)


def _inputs(name: str, reading: dict[str, Any]) -> list[str | Path | None]:
    from gmst_opt.io.catalogue import locate

    return [locate(name), *itertools.chain(*options_of(reading).files().values())]


@contextmanager
def as_tree_of(path: str | None) -> Iterator[None]:
    """Only `check` gives a verdict on a result. To other commands, a wrong one is bad input."""
    try:
        yield
    except gmst_opt.InvalidTreeError as fault:
        raise gmst_opt.InputError(f"{path}: not a tree of this instance: {fault}") from None
