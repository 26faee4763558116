"""The options of a project. The flags, the keywords of `read` and a result's record all come from
their one declaration here."""

from __future__ import annotations

import os
import shlex
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from gmst_opt.core import limits
from gmst_opt.core.checks import label_of, require_choice, require_number
from gmst_opt.core.choices import COLUMN_ROLES, MERGES
from gmst_opt.core.errors import InputError

StrPath = str | PathLike[str]
Headings = str | int | Sequence[str | int]
"""A heading or a column's number. Only a cluster may have several."""


NEEDED = "FILE"


class Site(str):
    """The id of a source that a result records. It never makes us open a file of that name."""


class Flag(NamedTuple):
    """How people give an option."""

    section: str  # of the help
    kind: type  # of one value; `Path` for a file, and `object` where several kinds will do
    metavar: str | None
    text: str
    choices: tuple[str, ...] = ()
    repeats: bool = False


def option(*flag: Any, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"flag": Flag(*flag, **more)})


def switch(section: str, text: str) -> Any:
    return option(section, bool, None, text, default=False)


@dataclass(frozen=True, kw_only=True)
class Options:
    clusters: int | None = option("Problem", int, "K", "Form this many clusters around centres.")
    grid: float | None = option(
        "Problem", float, "MU", "Form clusters on a grid, with about this many vertices a cell."
    )
    all_sites: bool = switch("Problem", "Every site is a cluster of its own.")
    districts: StrPath | None = option(
        "Problem", Path, "FILE", "Polygons that give the sites their clusters."
    )
    metric: str | None = option(
        "Problem",
        str,
        None,
        "In place of the file's distances.",
        choices=("euclidean", "nint", "ceil", "great-circle"),
    )

    source: Hashable | list[Hashable] | None = option(
        "Supply",
        object,
        "ID|FILE",
        "A site that supplies the tree, or a file of points or lines that do.",
        repeats=True,
    )
    source_layer: str | Sequence[str] | None = option(
        "Supply", str, "NAME", "The layer that holds the sources.", repeats=True
    )
    existing: StrPath | Sequence[StrPath] | None = option(
        "Supply", Path, "FILE", "What is built: a table of links, or lines.", repeats=True
    )
    existing_layer: str | Sequence[str] | None = option(
        "Supply", str, "NAME", "The layer that holds the built lines.", repeats=True
    )
    existing_where: str | Sequence[str] | None = option(
        "Supply", str, "COLUMN=VALUE", "The lines that count as built.", repeats=True
    )
    available: StrPath | Sequence[StrPath] | None = option(
        "Supply", Path, "FILE", "Links or lines that the tree may use, and need not.", repeats=True
    )
    available_layer: str | Sequence[str] | None = option(
        "Supply", str, "NAME", "The layer that holds the available lines.", repeats=True
    )

    edges: StrPath | None = option(
        "Reading", Path, "FILE", "Links for a table of sites: from, to and cost, or a matrix."
    )
    junctions: bool = switch("Reading", "Links may pass vertices that are in no cluster.")
    merge_links: str | None = option(
        "Reading", str, None, "The cost of a link that is given with two.", choices=MERGES
    )
    sheet: str | Sequence[str] | None = option(
        "Reading", str, "NAME", "The sheet, layer or folder that holds the sites.", repeats=True
    )
    districts_layer: str | None = option("Reading", str, "NAME", "The layer of the districts.")
    crs: str | None = option(
        "Reading", str, "CODE", "The coordinate system of any file that names none."
    )
    encoding: str | None = option(
        "Reading", str, "NAME", "The code page of a file that is not Unicode."
    )
    decimal: str | None = option(
        "Reading", str, None, "The decimal mark of a table.", choices=(".", ",")
    )
    skip_incomplete: bool = switch("Reading", "Leave out rows without a position or a cluster.")

    roads: StrPath | None = option("Roads", Path, "FILE", "Join the sites along these roads.")
    roads_layer: str | Sequence[str] | None = option(
        "Roads", str, "NAME", "The layer or folder that holds the roads.", repeats=True
    )
    snap: float | str = option(
        "Roads",
        object,
        "METRES",
        "A dead end this close to a road joins it; by default 1, and none mends nothing.",
        default="auto",
    )
    join_crossings: bool = switch("Roads", "Roads that cross also meet.")

    link_price: float | None = option("Prices", float, "P", "The cost of a km, or a unit, of link.")
    road_prices: StrPath | Mapping[str, Mapping[str, float | None]] | None = option(
        "Prices", Path, "FILE", "A table of the roads' classes and their prices."
    )
    spur_price: float | None = option(
        "Prices", float, "P", "The cost of a km from a site to its road; by default a link's."
    )
    access_price: float | None = option(
        "Prices", float, "P", "The cost of a km from a unit of demand to its hub."
    )
    skip_cost: float | None = option("Prices", float, "C", "The cost of leaving any cluster out.")
    available_price: float | None = option(
        "Prices", float, "P", "The cost of a km of what is available; by default 0."
    )

    # By role. Each has a flag and a keyword of its own, such as `cluster_column`.
    columns: Mapping[str, Headings] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for role, headings in self.columns.items():
            require_choice("column role", role, COLUMN_ROLES)
            count = len(several(headings))
            if count == 0 or (count > 1 and role != "cluster"):
                raise InputError(f"name one column as the {role}, not {headings!r}")
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, FLAGS["decimal"].choices)
        if self.merge_links is not None:
            require_choice("way to merge links", self.merge_links, MERGES)

    @property
    def forms_clusters(self) -> bool:
        return self.clusters is not None or self.grid is not None

    @property
    def reads_demands(self) -> bool:
        return self.access_price is not None or "demand" in self.columns

    @property
    def states_mending(self) -> bool:
        return self.snap != "auto" or self.join_crossings

    def keywords(self) -> dict[str, Any]:
        """Those that are set, with a keyword for each column."""
        named = {key: getattr(self, key) for key in FLAGS if key not in COLUMN_KEYWORDS}
        named |= {key: self.columns.get(role) for key, role in COLUMN_KEYWORDS.items()}
        if self.snap == "auto":
            del named["snap"]
        return {key: value for key, value in named.items() if is_set(value)}

    @cached_property
    def _sources(self) -> list[Any]:
        """In Python a tuple is one id, as networkx has them."""
        if self.source is None:
            return []
        return list(dict.fromkeys(self.source)) if isinstance(self.source, list) else [self.source]

    @cached_property
    def source_sites(self) -> list[Hashable]:
        return [each for each in self._sources if not _names_file(each)]

    def files(self) -> dict[str, list[Path]]:
        files = {
            key: list(map(Path, several(value)))
            for key, value in self.keywords().items()
            if FLAGS[key].kind is Path and not isinstance(value, Mapping)
        }
        if sources := [Path(each) for each in self._sources if each not in self.source_sites]:
            files["source"] = sources
        return files

    def record(self) -> dict[str, Any]:
        """As a result holds them, with no path. It holds what is built in fields of its own."""
        files = self.files()
        record = {
            key: _as_json(value)
            for key, value in self.keywords().items()
            if key not in (*files, *COLUMN_KEYWORDS, "source") and NEEDS.get(key) != "existing"
        }
        if len(self.source_sites) == 1:
            record["source"] = _as_json(self.source_sites[0])
        elif self.source_sites:
            record["sources"] = _as_json(self.source_sites)
        if self.columns:
            record["columns"] = _as_json(self.columns)
        if needed := [key for key in files if key != "existing"]:
            record["files"] = needed
        return record

    def require_consistent(self) -> None:
        given = self.keywords()
        for key, needed in NEEDS.items():
            if key in given and needed not in given:
                raise InputError(f"{flag_of(key)} needs {flag_of(needed)}")
        if self.junctions and self.all_sites:
            given.pop("cluster_column", None)  # it tells the sites from the junctions
        for key in given:
            if rivals := rivals_of(key) & given.keys():
                raise InputError(
                    f"give only one of {flag_of(key)} and {flag_of(min(rivals))}, not both"
                )
        if self.skip_cost is not None:
            require_number("the skip cost", self.skip_cost, 0, limits.MAGNITUDE)


COLUMN_KEYWORDS = {f"{role}_column".replace("-", "_"): role for role in COLUMN_ROLES}
COLUMN_TEXTS = {
    "cluster": "The heading or number of the cluster column, or of several that combine.",
    "skip-cost": "The heading or number of a column whose cells sum to a cluster's skip cost.",
    "geometry": "The heading or number of a column of positions as WKT.",
}
FLAGS: dict[str, Flag] = {
    each.name: each.metadata["flag"] for each in fields(Options) if each.metadata
} | {
    key: Flag(
        "Columns of a table",
        object,
        "NAME",
        COLUMN_TEXTS.get(role, f"The heading or number of the {role} column."),
        repeats=role == "cluster",
    )
    for key, role in COLUMN_KEYWORDS.items()
}
NEEDS = {
    "roads_layer": "roads",
    "snap": "roads",
    "join_crossings": "roads",
    "road_prices": "roads",
    "spur_price": "roads",
    "available_price": "available",
    "available_layer": "available",
    "existing_layer": "existing",
    "existing_where": "existing",
    "source_layer": "source",
    "districts_layer": "districts",
}
# Different ways to say one thing.
ALTERNATIVES = (
    {"clusters", "grid", "all_sites", "districts"},
    {"all_sites", "cluster_column"},
    {"skip_cost", "skip_cost_column"},
)


def options_of(keywords: Mapping[str, Any]) -> Options:
    """From the keywords of `read`."""
    named = dict(keywords)
    columns = dict(named.pop("columns", None) or {})
    for key, role in COLUMN_KEYWORDS.items():
        if (heading := named.pop(key, None)) is not None:
            columns[role] = heading
    if isinstance(where := named.get("existing_where"), Mapping):
        named["existing_where"] = [f"{column}={value}" for column, value in where.items()]
    if named.get("snap", "auto") is None:
        named["snap"] = "none"
    if (crs := named.get("crs")) is not None:
        named["crs"] = f"EPSG:{crs}" if str(crs).isdecimal() else str(crs)
    return Options(columns=columns, **named)


def recorded_keywords(record: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords in a result's `reading`. A file that it needs has the value `NEEDED`."""
    columns, files = record.get("columns", {}), record.get("files", [])
    if not isinstance(columns, dict) or not all(each in list(FLAGS) for each in files):
        raise InputError("the columns or the files of the result's reading are damaged")
    keywords = {key: value for key, value in record.items() if key in FLAGS}
    keywords |= {key: columns[role] for key, role in COLUMN_KEYWORDS.items() if role in columns}
    for key, value in keywords.items():
        if not _may_be_recorded(key, value):
            raise InputError(f"the result's reading cannot have {str(value)[:40]} as its {key}")
    sources = record.get("sources", [record["source"]] if "source" in record else [])
    if not isinstance(sources, list):
        raise InputError("the sources of the result's reading must be a list")
    keywords |= dict.fromkeys(files, NEEDED)
    if sources:
        keywords["source"] = [
            Site(each) if isinstance(each, str) else label_of(each) for each in sources
        ]
    return keywords


def _names_file(source: Any) -> bool:
    if isinstance(source, str) and not isinstance(source, Site):
        return bool(Path(source).suffix) and os.path.exists(source)
    return isinstance(source, PathLike)


def _may_be_recorded(key: str, value: Any) -> bool:
    if key == "road_prices":
        return isinstance(value, dict)
    if FLAGS[key].kind is Path:  # a result never makes us open a file
        return False
    is_list = isinstance(value, list) and (FLAGS[key].repeats or FLAGS[key].kind is object)
    return all(isinstance(each, str | int | float) for each in (value if is_list else [value]))


def overridden(recorded: Mapping[str, Any], typed: Mapping[str, Any]) -> dict[str, Any]:
    """A typed keyword replaces itself, and any other way to say the same."""
    replaced = {rival for key in typed for rival in rivals_of(key)}
    if recorded.get("junctions"):
        replaced.discard("cluster_column")
    replaced |= {key for key, needed in NEEDS.items() if needed in replaced}
    return {key: value for key, value in recorded.items() if key not in replaced} | dict(typed)


def rivals_of(key: str) -> set[str]:
    return {rival for ways in ALTERNATIVES if key in ways for rival in ways} - {key}


def is_set(value: Any) -> bool:
    return value is not None and value is not False and value not in ((), [], {})


def several(given: Any) -> tuple[Any, ...]:
    """What a user may give once, or as a list."""
    if given is None:
        return ()
    return tuple(dict.fromkeys(given)) if isinstance(given, list | tuple) else (given,)


def flag_of(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def as_flags(keywords: Mapping[str, Any]) -> dict[str, str]:
    """Each flag, and its value as text."""
    return {flag_of(key): _text(value) for key, value in keywords.items()}


def in_words(keywords: Mapping[str, Any]) -> str:
    """As they would be typed."""
    words = []
    for key, given in keywords.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            words.append(flag_of(key))
            if text := _text(value):
                words.append(text)
    return shlex.join(words)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_text(each)}" for key, each in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.15g}"
    if value is None:
        return "closed"  # a class of road without a price
    return "" if value is True else str(value)


def _as_json(value: Any) -> Any:
    """As JSON gives it back."""
    if isinstance(value, Mapping):
        return {str(key): _as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    if isinstance(value, Site):
        return str(value)
    return value.item() if hasattr(value, "item") else value  # numpy is not loaded for the help
