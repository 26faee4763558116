"""A user's heuristic, `module:function`. It runs in a process of its own, which can be ended."""

import contextlib
import hashlib
import importlib.util
import os
import pickle
import subprocess
import sys
import threading
from dataclasses import dataclass, replace
from importlib.machinery import PathFinder
from typing import Any

from gmst_opt.core.errors import InputError

# Importing the module may take this long. It does not count towards a run's limit.
IMPORT_SECONDS = 120.0
# A run is past its limit once it has taken this share of it more, and at least these seconds.
GRACE_SHARE, GRACE_SECONDS = 0.1, 0.5


class PluginFailure(Exception):
    """The message says what the function did."""


@dataclass(frozen=True)
class Plugin:
    """It carries the module's source, so a worker on another machine needs no copy."""

    module: str
    function: str
    folder: str
    path: str | None
    source: str | None
    digest: str = ""  # of the module, and of any other that defines the function


def plugin_of(name: str) -> Plugin:
    module, _, function = name.partition(":")
    sys.path.insert(0, folder := os.getcwd())
    importlib.invalidate_caches()
    try:
        # One in this folder goes even before a module of that name that we have loaded.
        own = None if "." in module else PathFinder.find_spec(module, [folder])
        spec = own if own and own.origin else importlib.util.find_spec(module)
        source = getattr(spec and spec.loader, "get_source", lambda _: None)(module)
    except Exception as error:  # finding a submodule runs its package
        raise InputError(f"--algorithm {name}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(folder)
    if spec is None:
        raise InputError(f"--algorithm {name}: no module {module!r} is in this folder or installed")
    plugin = Plugin(module, function, folder, spec.origin, source)
    try:
        defining = host().load(plugin)
    except PluginFailure as failure:
        raise InputError(f"--algorithm {name}: {failure}") from None
    return replace(plugin, digest=hashlib.sha256((source or "").encode() + defining).hexdigest())


class Host:
    """The process in which plug-ins run. Starting one takes longer than most runs, so it stays."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def load(self, plugin: Plugin) -> bytes:
        """Returns the content of the file that defines the function."""
        return bytes(
            self._ask((vars(plugin), None, {}), IMPORT_SECONDS, "importing it took too long")
        )

    def run(self, plugin: Plugin, instance: Any, seed: int, limit: float) -> tuple[Any, Any, float]:
        """The vertices that it returned, the edges if those came too, and its seconds."""
        self.load(plugin)
        latest = limit + max(GRACE_SHARE * limit, GRACE_SECONDS)
        overdue = f"it ran past its limit of {limit:g} s"
        request = vars(plugin), instance, {"seed": seed, "time_limit": limit}
        vertices, edges, seconds = self._ask(request, latest, overdue)
        return vertices, edges, seconds

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with contextlib.suppress(OSError), process:
                pass

    def _ask(self, request: object, seconds: float, overdue: str) -> Any:
        if self._process is None:
            command = [sys.executable, "-P", "-m", "gmst_opt.experiments.plugin_host"]
            paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, env=os.environ | paths
            )
        process, is_late = self._process, threading.Event()
        assert process.stdin is not None
        assert process.stdout is not None

        def end() -> None:
            is_late.set()
            process.kill()

        timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), end)
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            pickle.load(process.stdout)  # it has the request, and begins
            timer.start()
            failure, answer = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            failure, answer = "its process ended", None
            self.close()
        except BaseException:
            self.close()
            raise
        finally:
            timer.cancel()
        if is_late.is_set():
            self.close()
            raise PluginFailure(overdue)
        if failure is not None:
            raise PluginFailure(failure)
        return answer


_OWN = threading.local()


def host() -> Host:
    """The calling thread's."""
    if not hasattr(_OWN, "host"):
        _OWN.host = Host()
    found: Host = _OWN.host
    return found
