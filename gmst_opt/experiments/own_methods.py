"""A user's heuristic or formulation in a comparison. It runs in a process that can be ended."""

import hashlib
import inspect
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from gmst_opt.core.errors import GmstError, InputError
from gmst_opt.experiments.processes import MOST_PAUSE, CallFailed, Process
from gmst_opt.experiments.variants import split_variant
from gmst_opt.runtime.plugins import (
    Function,
    Plugin,
    content_of,
    described,
    loaded,
    name_of,
    plugin_for,
    plugin_named,
)

# A function gets these from us, so no parameter may have such a name.
OUR_KEYWORDS = ("seed", "time_limit", "target", "report")


@dataclass(frozen=True)
class OwnMethod:
    plugin: Plugin
    keywords: dict[str, Any]
    digest: str  # which changes with the function's source

    def function(self) -> Function:
        """Only in its own process."""
        function = loaded(self.plugin)
        return partial(function, **self.keywords) if self.keywords else function


def own_method_of(given: str | Function) -> OwnMethod:
    """It is loaded once now, so that a fault is one error and not one a run."""
    if isinstance(given, str):
        name, keywords = split_variant(given)
        plugin = plugin_named(name)
    else:
        keywords, plugin = {}, plugin_for(given)
    name = given if isinstance(given, str) else name_of(given)
    if ours := keywords.keys() & set(OUR_KEYWORDS):
        raise InputError(f"{name}: the comparison itself sets {min(ours)}")
    try:
        digest = host().call(_checked, plugin, keywords, seconds=MOST_PAUSE)
    except CallFailed as failure:
        raise InputError(f"{name}: {failure}") from None
    return OwnMethod(plugin, keywords, digest)


def _checked(plugin: Plugin, keywords: dict[str, Any]) -> str:
    with blaming(plugin):
        function = loaded(plugin)
        if keywords:
            inspect.signature(function).bind_partial(**keywords)
        return hashlib.sha256(content_of(plugin)).hexdigest()


@contextmanager
def blaming(plugin: Plugin) -> Iterator[None]:
    """An exception becomes a message that names its line in the user's file."""
    try:
        yield
    except CallFailed:
        raise
    except BaseException as error:
        is_described = isinstance(error, GmstError) and error.__cause__ is not None
        raise CallFailed(str(error) if is_described else described(error, plugin.path)) from None


_OWN = threading.local()


def host() -> Process:
    """The calling thread's process for users' functions."""
    if not hasattr(_OWN, "host"):
        _OWN.host = Process()
    found: Process = _OWN.host
    return found
