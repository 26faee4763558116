"""A table's columns by role."""

import logging
import re
import shlex
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.core.validation import ItemError
from gmst_opt.io.parsing import Hints
from gmst_opt.io.source import Source, is_number
from gmst_opt.io.tables.decimals import parse_cells, without_currency
from gmst_opt.io.tables.grid import Table, read_table
from gmst_opt.io.tables.headings import Role, essence, normalised, score
from gmst_opt.io.tables.workbooks import Uncalculated

CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
NUMERIC_ROLES = ("x", "y", "lat", "lon", "link-cost")
MOST_LISTED = 40


def table_for(source: Source, roles: Mapping[str, Role], hints: Hints, sheet: str | None) -> Table:
    """Where columns are given by number, the first row is data if it has numbers in their place."""
    named = {role: normalised(name) for role, name in hints.columns.items() if role in roles}
    table = read_table(source, lambda row: score(row, roles, list(named.values())), sheet)
    places = {role: int(name) - 1 for role, name in named.items() if name.isdecimal()}
    if not places or _are_headings(named, roles, table.header):
        return table
    words = [name for name in named.values() if not name.isdecimal()]
    table = read_table(source, lambda row: score(row, roles, words), sheet)
    table.is_numbered = True
    numeric = [
        table.header[at]
        for role, at in places.items()
        if role in NUMERIC_ROLES and at < len(table.header)
    ]
    if any(not heading or is_number(heading.replace(",", ".")) for heading in numeric):
        table = read_table(source, None, sheet)
    return table


def _are_headings(
    named: Mapping[str, str], roles: Mapping[str, Role], header: Sequence[str]
) -> bool:
    """Whether numbers such as 0, 1, 2 head the columns, and with them the one of the labels."""
    role = next(iter(roles))
    labels = [named[role]] if role in named else roles[role].usual
    return set(named.values()) <= set(header) and any(name in header for name in labels)


class Columns:
    def __init__(self, table: Table, roles: Mapping[str, Role], hints: Hints) -> None:
        self.table = table
        self.roles = roles
        self.hints = hints
        self.place = {
            role: self._named(name) for role, name in hints.columns.items() if role in roles
        }
        self.rivals: dict[str, list[int]] = {}  # of the roles that several columns fit

    def usual(self, role: str) -> list[int]:
        """The columns that the user named for a role, or that have its usual headings."""
        if role in self.hints.columns:
            return [self.place[role]]
        taken = [self.place[other] for other in self.hints.columns if other in self.roles]
        free = [(at, name) for at, name in enumerate(self.table.header) if at not in taken]
        names = self.roles[role].usual
        return [at for at, name in free if name == names[0]] or [
            at for at, name in free if name in names
        ]

    def common(self, role: str) -> list[int]:
        free = (pair for pair in enumerate(self.table.header) if pair[0] not in self.place.values())
        return [at for at, name in free if essence(name) in self.roles[role].common]

    def assign(self, role: str, found: Sequence[int]) -> bool:
        """Give the role its column, if just one was found."""
        if len(found) != 1:
            self.rivals[role] = list(found)
            return False
        if found != self.usual(role) and role not in ("id", "name"):
            message = "%s: the column %r is read as the %s"
            logging.getLogger(__name__).info(
                message, self.table.source.path, self.heading(found[0]), role
            )
        self.place[role] = found[0]
        return True

    def require(self, roles: Sequence[str], advice: str = "") -> None:
        """One message for all the roles that have no column."""
        missing = [role for role in roles if role not in self.place]
        if not missing:
            return
        table, causes, given = self.table, [], dict(self.hints.columns)
        has_header = not any(map(is_number, table.header))
        for role in missing:
            rivals = [self.heading(at) for at in self.rivals.get(role, [])]
            causes += [f"{' and '.join(map(repr, rivals))} could each be the {role}"] * bool(rivals)
            given[role] = rivals[0] if rivals else "HEADING" if has_header else "NUMBER"
        if absent := [role for role in missing if not self.rivals.get(role)]:
            causes.insert(0, f"there is no column for {', '.join(absent)}")
        listed = f"The headings are {self._listing()}."
        if not has_header:
            listed = f"The first row, {self._listing()}, looks like data; count the columns from 1."
        raise self.header_error(
            f"{'; '.join(causes)}. {listed} {advice}Try: {self._command(given)}"
        )

    def _command(self, columns: Mapping[str, str | int]) -> str:
        if not self.table.is_file:
            return f"columns={columns}"
        hints, path = self.hints, self.table.source.path
        words: list[object] = ["gmst-opt", "exact", "SITES" if path == hints.links else path]
        options = {
            "edges": hints.links,
            "sheet": hints.sheet,
            "encoding": self.table.source.encoding,
        }
        for flag, value in (
            options | {f"{role}-column": name for role, name in columns.items()}
        ).items():
            words += [f"--{flag}", value] * (value is not None)
        return shlex.join(map(str, words))

    def heading(self, at: int) -> str:
        return str(self.table.headings[at]).strip()

    def header_error(self, cause: str) -> InputError:
        return self.table.source.error(self.table.header_line, cause)

    def column(self, at: int) -> list[Any]:
        return [row[at] for row in self.table.rows]

    def cells(self, role: str, may_be_empty: bool = False, advice: str = "") -> list[Any]:
        table, cells = self.table, self.column(self.place[role])
        under = f"under {table.header[self.place[role]]!r}"
        if "=" in cells:
            for line, cell in zip(table.lines, cells, strict=True):
                if isinstance(cell, Uncalculated):
                    cause = (
                        f"the formula {under} holds no value; open the workbook, and save it again"
                    )
                    raise table.source.error(line, cause)
        if not may_be_empty and "" in cells:
            raise table.source.error(
                table.lines[cells.index("")], f"the cell {under} is empty{advice}"
            )
        return cells

    def labels(
        self, role: str, spellings: dict[str, str], may_be_empty: bool = False
    ) -> list[Hashable]:
        """Labels as typed. Of two encodings of one accent, the first in `spellings` stands."""
        labels = list(map(self.table.label_of, self.cells(role, may_be_empty)))
        for at, label in enumerate(labels):
            if isinstance(label, str) and not (label.isascii() and label.isprintable()):
                if CONTROL.search(label):
                    raise ItemError(f"the label {label!r} holds a control character", at)
                labels[at] = spellings.setdefault(unicodedata.normalize("NFC", label), label)
        return labels

    def numbers(self, roles: Sequence[str]) -> Floats:
        """One column a role. An empty cost of a site is zero."""
        columns, decimal = [self.cells(role, role == "cost") for role in roles], self.hints.decimal
        if "cost" in roles and (empty := columns[-1].count("")):
            self.table.source.warn(f"{empty} empty cost cell(s) count as 0")
            columns[-1] = [0.0 if cell == "" else cell for cell in columns[-1]]
        if roles and roles[-1].endswith("cost"):
            columns[-1] = without_currency(columns[-1], decimal)
        try:
            cells = [cell for row in zip(*columns, strict=True) for cell in row]
            values = parse_cells(cells, decimal, self.table.usual_decimal)
        except ItemError as fault:
            row, column = divmod(fault.index, len(roles))
            raise ItemError(
                f"under {self.table.header[self.place[roles[column]]]!r}, {fault}", row
            ) from None
        return np.reshape(values, (len(self.table.rows), len(roles)))

    def _named(self, given: str | int) -> int:
        header, name = self.table.header, normalised(given)
        if name.isdecimal() and (self.table.is_numbered or name not in header):
            if not 1 <= int(name) <= len(header):
                raise self.header_error(
                    f"there is no column {name}: they count from 1 to {len(header)}"
                )
            return int(name) - 1
        if header.count(name) > 1:
            raise self.header_error(f"several columns are headed {name!r}; give the number of one")
        if name not in header:
            raise self.header_error(
                f"there is no column {name!r}. The headings are {self._listing()}."
            )
        return header.index(name)

    def _listing(self) -> str:
        shown = [repr(self.heading(at)[:40]) for at in range(len(self.table.header))]
        return ", ".join(shown[:MOST_LISTED] + ["..."] * (len(shown) > MOST_LISTED))
