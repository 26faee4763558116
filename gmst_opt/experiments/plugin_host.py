"""The other end of `plugins.Host`: requests come on the standard input, and it ends with that."""

import contextlib
import importlib
import importlib.util
import inspect
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

from gmst_opt.core.result import ResultData
from gmst_opt.core.validation import plain


def serve() -> None:
    # What the function prints goes to the standard error, and it has nothing to read.
    asked, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(asked, requests), daemon=True).start()
    while True:
        request = requests.get()
        answers.write(pickle.dumps(None))
        answers.flush()
        try:
            answer = pickle.dumps((None, _answer(*request)))
        except BaseException as error:
            answer = pickle.dumps((_described(error, request[0]["path"]), None))
        sys.stdout.flush()
        answers.write(answer)
        answers.flush()


def _listen(asked: BinaryIO, requests: queue.SimpleQueue[Any]) -> None:
    """On a thread, so that a function that hangs does not outlive the comparison."""
    with contextlib.suppress(Exception):
        while True:
            requests.put(pickle.load(asked))
    os._exit(0)


def _answer(plugin: dict[str, Any], instance: Any, arguments: dict[str, Any]) -> Any:
    function, defining = _loaded(
        *(plugin[key] for key in ("module", "function", "folder", "path", "source"))
    )
    if instance is None:
        return defining
    started = time.perf_counter()
    found = function(instance, **arguments)
    if isinstance(found, ResultData):
        return found.vertices, found.edges, time.perf_counter() - started
    if isinstance(found, str) or not isinstance(found, Iterable):
        raise TypeError(f"it returned {found!r:.40}, not the ids of vertices or a Result")
    return [plain(vertex) for vertex in found], None, time.perf_counter() - started


@cache
def _loaded(
    name: str, attribute: str, folder: str, path: str | None, source: str | None
) -> tuple[Callable[..., Any], bytes]:
    """The function, and the content of any other file that defines it."""
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    if source is None or (spec := importlib.util.spec_from_file_location(name, path)) is None:
        module = importlib.import_module(name)
    else:
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        exec(compile(source, str(path), "exec"), vars(module))
    if not callable(function := getattr(module, attribute, None)):
        raise AttributeError(f"{name} has no function {attribute!r}")
    home = getattr(inspect.getmodule(inspect.unwrap(function)), "__file__", None) or path
    is_other = home is not None and (home != path or source is None) and Path(home).is_file()
    return function, Path(str(home)).read_bytes() if is_other else b""


def _described(error: BaseException, path: str | None) -> str:
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error!s:.300}{place}"


if __name__ == "__main__":
    serve()
