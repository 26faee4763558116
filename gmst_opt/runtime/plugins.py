"""A user's function, named `module:function` or `FILE.py:function`, in a form that can travel."""

import ast
import importlib
import importlib.util
import inspect
import os
import sys
import sysconfig
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from gmst_opt.core.errors import InputError

Function = Callable[..., Any]


@dataclass(frozen=True)
class Plugin:
    """It carries the module's source, so a worker on another machine needs no copy."""

    module: str
    function: str
    folder: str
    path: str | None = None
    source: str | None = None
    pickled: bytes | None = None  # in place of a module, for a function that none holds


def plugin_named(name: str) -> Plugin:
    """A module is sought in the current folder first. It is not run here."""
    module, _, function = name.rpartition(":")
    if module.endswith(".py"):
        path = Path(module).resolve()
        if not path.is_file():
            raise InputError(f"{name}: there is no file {module}")
        return _plugin(name, path.stem, function, str(path.parent), path)
    return _plugin(name, module, function, os.getcwd())


def _plugin(name: str, module: str, function: str, folder: str, path: Path | None = None) -> Plugin:
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        if path is not None:
            spec = importlib.util.spec_from_file_location(module, path)
        else:
            # One in this folder goes even before a module of that name that we have loaded.
            own = None if "." in module else PathFinder.find_spec(module, [folder])
            spec = own if own and own.origin else importlib.util.find_spec(module)
        source = getattr(spec and spec.loader, "get_source", lambda _: None)(module)
    except Exception as error:  # finding a submodule runs its package
        raise InputError(f"{name}: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(folder)
    if spec is None:
        raise InputError(f"{name}: no module {module!r} is in this folder or installed")
    return Plugin(module, function, folder, spec.origin, source)


def plugin_for(function: Function) -> Plugin:
    """One from a script or a notebook travels with all that it refers to."""
    import cloudpickle

    try:
        pickled = cloudpickle.dumps(function)
    except Exception as error:
        message = f"{name_of(function)} cannot be sent to a process of its own: {error}"
        raise InputError(message) from None
    return Plugin("", "", os.getcwd(), file_of(function), pickled=pickled)


def file_of(function: Function) -> str | None:
    """The file that defines it, or None for a callable without code of its own."""
    code = getattr(_unwrapped(function), "__code__", None)
    return None if code is None else str(code.co_filename)


def name_of(function: Function) -> str:
    """With the keywords of a `functools.partial`, as they would be typed."""
    if isinstance(function, partial) and function.keywords:
        keywords = ",".join(f"{key}={value}" for key, value in function.keywords.items())
        return f"{name_of(function.func)}@{keywords}"
    function = _unwrapped(function)
    return str(getattr(function, "__name__", type(function).__name__))


@cache
def loaded(plugin: Plugin) -> Function:
    """This runs the user's module, and adds its folder to the import path."""
    sys.path.insert(0, plugin.folder)
    importlib.invalidate_caches()
    if plugin.pickled is not None:
        import cloudpickle

        function: Function = cloudpickle.loads(plugin.pickled)
        return function
    spec = importlib.util.spec_from_file_location(plugin.module, plugin.path or "")
    if plugin.source is None or spec is None:
        module = importlib.import_module(plugin.module)
    else:
        module = sys.modules[plugin.module] = importlib.util.module_from_spec(spec)
        exec(compile(plugin.source, str(plugin.path), "exec"), vars(module))
    if not callable(found := getattr(module, plugin.function, None)):
        raise AttributeError(f"{plugin.module} has no function {plugin.function!r}")
    function = found
    return function


def content_of(plugin: Plugin) -> bytes:
    """What changes if the function does: its module, any other file that defines it, and the
    user's modules that those import."""
    module = inspect.getmodule(_unwrapped(loaded(plugin)))
    home = getattr(module, "__file__", None) or plugin.path
    is_other = home is not None and (home != plugin.path or plugin.source is None)
    if plugin.pickled is not None and getattr(module, "__name__", "__main__") == "__main__":
        is_other = False  # it is pickled whole
    defining = Path(str(home)).read_bytes() if is_other and Path(str(home)).is_file() else b""
    own = (plugin.source or "").encode() + (plugin.pickled or b"") + defining
    return own + b"".join(path.read_bytes() for path in _imported_files(plugin, home))


def _imported_files(plugin: Plugin, home: str | None) -> list[Path]:
    """The user's own modules that it imports, also inside functions and through each other."""
    installed = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    folders = [each for each in [plugin.folder, *sys.path] if not each.startswith(installed)]
    firsts = [Path(each) for each in (home, plugin.path) if each is not None]
    found, waiting = dict.fromkeys(firsts), list(firsts)
    while waiting:
        for name in _imported_names(waiting.pop()) - {"gmst_opt"}:
            if (spec := PathFinder.find_spec(name, folders)) is None:
                continue
            paths = [Path(spec.origin)] if spec.origin else []
            for package in spec.submodule_search_locations or ():
                paths += Path(package).rglob("*.py")
            waiting += [path for path in paths if path not in found]
            found |= dict.fromkeys(paths)
    return sorted(path for path in found if path not in firsts)


def _imported_names(path: Path) -> set[str]:
    """Of top-level modules. Its own package counts too, for its relative imports."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (OSError, SyntaxError, ValueError):  # a notebook's cell, or a compiled module
        return set()
    names = [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            names.append(path.parent.name if node.level else node.module or "")
    return {name.partition(".")[0] for name in names}


def described(error: BaseException, path: str | None) -> str:
    """With the last line that it passed in the user's file."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename == path]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error!s:.300}{place}"


def _unwrapped(function: Function) -> Any:
    while isinstance(function, partial):
        function = function.func
    return inspect.unwrap(function)
