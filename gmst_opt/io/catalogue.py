"""The public benchmark instances that we know of, and where an instance's name leads."""

import csv
import functools
import os
from dataclasses import dataclass
from pathlib import Path

from gmst_opt.core.errors import InputError
from gmst_opt.io.formats import SOUGHT_SUFFIXES
from gmst_opt.project.options import StrPath
from gmst_opt.runtime.folders import bundled_folder, fetched_folder

DATA_FOLDERS = ("", "library", "paper", "prize-collecting", "tsplib", "gtsp", "steiner")
# Prize-collecting files are published with their suffix in capitals.
NAME_SUFFIXES = (*SOUGHT_SUFFIXES, ".GTP")


@dataclass(frozen=True)
class Entry:
    """A file as published. `sha256` is of its bytes, unpacked."""

    name: str
    folder: str
    sets: list[str]
    vertices: int
    clusters: int | None
    lower: int | None
    upper: int | None
    source: str
    sha256: str
    remote_name: str  # where the public copy spells it differently


def read_rows(name: str) -> list[dict[str, str]]:
    with (bundled_folder() / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@functools.cache
def entries() -> list[Entry]:
    def number(text: str) -> int | None:
        return int(text) if text else None

    return [
        Entry(
            row["name"],
            row["folder"],
            row["sets"].split(),
            int(row["vertices"]),
            number(row["clusters"]),
            number(row["lower"]),
            number(row["upper"]),
            row["source"],
            row["sha256"],
            row["remote_name"],
        )
        for row in read_rows("catalogue.csv")
    ]


def entries_of(instance_set: str) -> list[Entry]:
    """The paper's tables come in the paper's order."""
    order = {row["name"]: at for at, row in enumerate(read_rows("published.csv"))}
    members = [entry for entry in entries() if instance_set in entry.sets]
    return sorted(
        members,
        key=lambda entry: order.get(entry.name, 0) if instance_set.startswith("table") else 0,
    )


def samples() -> list[Path]:
    """The bundled instances. Roads alone are none, and nor are their prices."""
    return sorted(
        path
        for path in bundled_folder().glob("sample-*")
        if not path.name.startswith("sample-road")
    )


def find(name: str) -> Path | None:
    """A file of this name, with or without its suffix: the user's data first, then ours."""
    data = os.environ.get("GMST_OPT_DATA")
    roots = [*([Path(data)] if data else []), bundled_folder(), fetched_folder()]
    for root in roots:
        for names in [name], [name + suffix for suffix in NAME_SUFFIXES]:
            paths = [
                root / folder / (each + end)
                for each in names
                for folder in DATA_FOLDERS
                for end in ("", ".gz")
            ]
            found = {
                path.name.removesuffix(".gz").replace(".gtp", ".GTP"): path
                for path in reversed(paths)
                if os.path.isfile(path)
            }
            if len(found) > 1:
                raise InputError(
                    f"{name} could be {' or '.join(sorted(found))}; give the suffix too"
                )
            if found:
                return found.popitem()[1]
    return None


def locate(project: StrPath) -> Path:
    """The path itself if it exists, or else the instance of that name."""
    path, name = Path(project), os.fspath(project)
    if os.path.exists(path):
        return path
    if path.name == name and (found := find(name)) is not None:
        return found
    for entry in entries():
        if name.removesuffix(".gz") in (entry.name, Path(entry.name).stem) and entry.sets:
            raise InputError(
                f"{name} is not fetched yet; run: gmst-opt instances fetch --set {entry.sets[0]}"
            )
    raise InputError(
        f"{name}: no such file, and no instance of that name (see gmst-opt instances list)"
    )
