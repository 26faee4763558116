"""Tables of sites, and of the links between them."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData, assemble, indexed_edges, listed_edges
from gmst_opt.core.metrics import geo_degrees
from gmst_opt.core.options import require_choice
from gmst_opt.core.validation import ItemError, checked_coordinates, checked_edges, checked_ids
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.source import Source
from gmst_opt.io.tables.decimals import parse_cells
from gmst_opt.io.tables.grid import Table, normalised, read_table, table_bytes

SUFFIXES = (".csv", ".tsv", ".xlsx")
# Each role's usual headings. The first wins over the others; two of the others are ambiguous.
SITE_ROLES = {
    "id": ("id", "name", "site"),
    "cluster": ("cluster", "group", "district", "region"),
    "x": ("x",),
    "y": ("y",),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "lng"),
    "cost": ("cost",),
}
LINK_ROLES = {"from": ("from",), "to": ("to",), "link-cost": ("cost",)}
PRICE = re.compile(r"cost|price|prize")
CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a table."""

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            require_choice("column role", role, [*SITE_ROLES, *LINK_ROLES])
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, (".", ","))

    def headings(self, roles: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
        named = {role: normalised(name) for role, name in self.columns.items() if role in roles}
        return {
            role: [named[role]]
            if role in named
            else [name for name in names if name not in named.values()]
            for role, names in roles.items()
        }

    def table(self, source: Source, roles: Mapping[str, Sequence[str]]) -> Table:
        headings = self.headings(roles).values()
        sheet = self.sheet if roles is SITE_ROLES else None
        return read_table(
            source, lambda row: sum(any(name in row for name in names) for names in headings), sheet
        )


class Columns:
    """A table's columns by role."""

    def __init__(self, table: Table, roles: Mapping[str, Sequence[str]], dialect: Dialect) -> None:
        self.table = table
        self.dialect = dialect
        self.headings = dialect.headings(roles)
        for role in dialect.columns.keys() & roles.keys():
            self.index(role)

    def has(self, role: str) -> bool:
        return any(name in self.table.header for name in self.headings[role])

    def header_error(self, cause: str) -> InputError:
        return self.table.source.error(self.table.header_line, cause)

    def index(self, role: str) -> int:
        header, names = self.table.header, self.headings[role]
        found = [at for at, name in enumerate(header) if name in names[:1]]
        found = found or [at for at, name in enumerate(header) if name in names]
        if not found:
            raise self.header_error(
                f"there is no column {' or '.join(map(repr, names))}; name it with --{role}-column"
            )
        if len(found) > 1:
            clash = " and ".join(repr(header[at]) for at in found)
            raise self.header_error(
                f"the columns {clash} could each be the {role}; choose with --{role}-column"
            )
        return found[0]

    def cells(self, role: str) -> list[Any]:
        index = self.index(role)
        cells = [row[index] for row in self.table.rows]
        if role != "cost" and "" in cells:
            raise self.table.source.error(
                self.table.lines[cells.index("")],
                f"the cell under {self.table.header[index]!r} is empty",
            )
        return cells

    def labels(self, role: str, spellings: dict[str, str]) -> list[Hashable]:
        """Labels as typed. Of two encodings of one accent, the first in `spellings` stands."""
        labels = list(map(self.table.label_of, self.cells(role)))
        for at, label in enumerate(labels):
            if isinstance(label, str) and not (label.isascii() and label.isprintable()):
                if CONTROL.search(label):
                    raise ItemError(f"the label {label!r} holds a control character", at)
                labels[at] = spellings.setdefault(unicodedata.normalize("NFC", label), label)
        return labels

    def numbers(self, roles: Sequence[str]) -> Floats:
        """One column a role. An empty cost of a site is zero."""
        columns = [self.cells(role) for role in roles]
        if "cost" in roles and (empty := columns[-1].count("")):
            self.table.source.warn(f"{empty} empty cost cell(s) count as 0")
            columns[-1] = [0.0 if cell == "" else cell for cell in columns[-1]]
        try:
            cells = [cell for row in zip(*columns, strict=True) for cell in row]
            values = parse_cells(cells, self.dialect.decimal, self.table.usual_decimal)
        except ItemError as fault:
            row, column = divmod(fault.index, len(roles))
            raise ItemError(
                f"under {self.table.header[self.index(roles[column])]!r}, {fault}", row
            ) from None
        return values.reshape(len(self.table.rows), len(roles))

    def axes(self) -> tuple[str, ...]:
        pairs = [pair for pair in (("x", "y"), ("lon", "lat")) if any(map(self.has, pair))]
        pairs = [pair for pair in pairs if self.dialect.columns.keys() & set(pair)] or pairs
        if len(pairs) > 1:
            raise self.header_error(
                "there are both x, y and lat, lon; choose with --x-column or --lat-column"
            )
        return pairs[0] if pairs else ()


def recognises(source: Source) -> bool:
    return True


def parse(source: Source, hints: Hints) -> Parsed:
    dialect, links = Dialect(hints.columns, hints.decimal, hints.sheet), None
    if hints.links is not None:
        links = dialect.table(Source(hints.links, source.encoding), LINK_ROLES)
    return instance_of(source.stem, dialect.table(source, SITE_ROLES), links, dialect)


def render(instance: InstanceData, suffix: str) -> bytes:
    return table_bytes(site_rows(instance), suffix)


def instance_of(name: str, sites: Table, links: Table | None, dialect: Dialect) -> Parsed:
    columns = Columns(sites, SITE_ROLES, dialect)
    spellings: dict[str, str] = {}
    for heading in [] if columns.has("cost") else filter(PRICE.search, sites.header):
        sites.source.warn(
            f"the column {heading!r} is not used; --cost-column makes it the sites' cost"
        )
    with sites.source.locating(sites.lines.__getitem__):
        ids = checked_ids(columns.labels("id", spellings), len(sites.rows))
        axes = columns.axes()
        if not axes and links is None:
            raise columns.header_error(
                "there are no columns x, y or lat, lon; name them with flags, or give links "
                "with --edges"
            )
        numbers = columns.numbers([*axes, *["cost"] * columns.has("cost")])
        metric = "great-circle" if "lat" in axes else "euclidean"
        coordinates = checked_coordinates(numbers[:, :2], metric) if axes else None
        clusters = columns.labels("cluster", {}) if columns.has("cluster") else [1] * len(ids)
        edges = None if links is None else _links(links, ids, spellings, dialect)
        costs = numbers[:, -1] if columns.has("cost") else None
        instance = assemble(name, ids, clusters, costs, coordinates, metric, edges)
    return Parsed(instance, columns.has("cluster"))


def _links(
    table: Table, ids: Sequence[Hashable], spellings: dict[str, str], dialect: Dialect
) -> tuple[Ints, Floats]:
    columns = Columns(table, LINK_ROLES, dialect)
    with table.source.locating(table.lines.__getitem__):
        rows = zip(
            columns.labels("from", spellings),
            columns.labels("to", spellings),
            columns.numbers(["link-cost"])[:, 0],
            strict=True,
        )
        return checked_edges(*indexed_edges(rows, ids), ids)


def site_rows(instance: InstanceData) -> list[Sequence[Any]]:
    header: list[str] = ["id", "cluster"]
    columns: list[Sequence[Any]] = [
        list(map(str, instance.ids)),
        [str(instance.cluster_ids[c]) for c in instance.cluster_of],
    ]
    if instance.coordinates is not None:
        xy = geo_degrees(instance.coordinates) if instance.metric == "geo" else instance.coordinates
        header += ["lon", "lat"] if instance.metric in ("geo", "great-circle") else ["x", "y"]
        columns += [tidy(xy[:, 0]), tidy(xy[:, 1])]
    if instance.vertex_costs.any():
        header.append("cost")
        columns.append(tidy(instance.vertex_costs))
    return [header, *zip(*columns, strict=True)]


def link_rows(instance: InstanceData) -> list[Sequence[Any]]:
    (ends, costs), ids = listed_edges(instance), list(map(str, instance.ids))
    rows = [(ids[u], ids[v], cost) for (u, v), cost in zip(ends.tolist(), tidy(costs), strict=True)]
    return [("from", "to", "cost"), *rows]


def tidy(values: Floats) -> list[float]:
    """Plain numbers, whole ones as integers."""
    return [int(value) if value.is_integer() else value for value in np.asarray(values).tolist()]
