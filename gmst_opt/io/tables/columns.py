"""A table's columns by role."""

import re
import shlex
import unicodedata
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from gmst_opt.core.arrays import Floats
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import listed
from gmst_opt.io.input_file import InputFile, is_number
from gmst_opt.io.parsing import Hints
from gmst_opt.io.tables.decimals import (
    doubt_about,
    evident_mark,
    parse_cells,
    presumed_mark,
    require_ungrouped,
    without_currency,
)
from gmst_opt.io.tables.headings import SCALED_UNIT, Role, normalised, score, unit_in, without_unit
from gmst_opt.io.tables.table import Table, read_table, stacked
from gmst_opt.io.tables.workbooks import Uncalculated
from gmst_opt.project.options import Headings, several

CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
NUMERIC_ROLES = ("x", "y", "lat", "lon", "link-cost")
# The roles that hold numbers, in the order in which they tell the decimal mark.
DEGREES, AMOUNTS = ("lat", "lon"), ("x", "y", "cost", "link-cost", "price", "demand", "skip-cost")
MONEY = ("cost", "link-cost", "price", "skip-cost")
MOST_LISTED = 40


def table_for(
    file: InputFile, roles: Mapping[str, Role], hints: Hints, sheets: Sequence[str] = ()
) -> Table:
    """Several sheets make one table."""
    if len(sheets) > 1:
        return stacked({sheet: table_for(file, roles, hints, [sheet]) for sheet in sheets})
    return _table_on(file, roles, hints, sheets[0] if sheets else None)


def _table_on(file: InputFile, roles: Mapping[str, Role], hints: Hints, sheet: str | None) -> Table:
    """Where columns are given by number, the first row is data if it has numbers in their place."""
    given = {role: several(names) for role, names in hints.columns.items() if role in roles}
    named = {role: normalised(names[0]) for role, names in given.items()}
    table = read_table(file, lambda row: score(row, roles, list(named.values())), sheet)
    places = {role: int(name) - 1 for role, name in named.items() if name.isdecimal()}
    if not places or _are_headings(named, roles, table.header):
        return table
    words = [name for name in named.values() if not name.isdecimal()]
    table = read_table(file, lambda row: score(row, roles, words), sheet)
    table.is_numbered = True
    numeric = [
        table.header[at]
        for role, at in places.items()
        if role in NUMERIC_ROLES and at < len(table.header)
    ]
    if any(not heading or is_number(heading.replace(",", ".")) for heading in numeric):
        table = read_table(file, None, sheet)
    return table


def _are_headings(
    named: Mapping[str, str], roles: Mapping[str, Role], header: Sequence[str]
) -> bool:
    """Whether numbers such as 0, 1, 2 head the columns, and with them the one of the labels."""
    role = next(iter(roles))
    labels = [named[role]] if role in named else roles[role].usual
    return set(named.values()) <= set(header) and any(name in header for name in labels)


@contextmanager
def under(heading: str) -> Iterator[None]:
    try:
        yield
    except ItemError as fault:
        raise ItemError(f"under {heading!r}, {fault}", fault.index) from None


class Columns:
    def __init__(self, table: Table, roles: Mapping[str, Role], hints: Hints) -> None:
        self.table = table
        self.roles = roles
        self.hints = hints
        given = {role: several(names) for role, names in hints.columns.items() if role in roles}
        self.place = {role: self._named(names[0]) for role, names in given.items()}
        # A cluster may be named by further columns, as a district is by its state.
        self.further = [self._named(name) for name in given.get("cluster", ())[1:]]
        self.rivals: dict[str, list[int]] = {}  # of the roles that several columns fit

    def places(self, role: str) -> list[int]:
        return [self.place[role], *(self.further if role == "cluster" else [])]

    def usual(self, role: str) -> list[int]:
        """The columns that the user named for a role, or that have its usual headings."""
        if role in self.hints.columns:
            return [self.place[role]]
        given = [other for other in self.hints.columns if other in self.roles]
        taken = [at for other in given for at in self.places(other)]
        free = [(at, name) for at, name in enumerate(self.table.header) if at not in taken]
        names = self.roles[role].usual
        for pairs in free, [(at, without_unit(name)) for at, name in free]:
            found = [at for at, name in pairs if name == names[0]]
            if found := found or [at for at, name in pairs if name in names]:
                return found
        return []

    def common(self, role: str) -> list[int]:
        return [at for at in self.unused() if self.roles[role].is_common(self.table.header[at])]

    def unused(self) -> list[int]:
        taken = {*self.place.values(), *self.further}
        return [at for at in range(len(self.table.header)) if at not in taken]

    def assign(self, role: str, found: Sequence[int]) -> bool:
        """Give the role its column, if just one was found."""
        if len(found) != 1:
            self.rivals[role] = list(found)
            return False
        self.place[role] = found[0]
        return True

    def naming(self, role: str) -> str:
        """How the user confirms the column of a role."""
        heading = self.heading(self.place[role])
        if self.table.is_file:
            return f"give --{role}-column {shlex.quote(heading)}"
        return f"give columns={{{role!r}: {heading!r}}}"

    def describe(self) -> None:
        """Note each column's role, and those that have none."""
        parts = []
        for role in sorted(self.place, key=self.place.__getitem__):
            headings = [self.heading(at) for at in self.places(role)]
            is_plain = list(map(normalised, headings)) == [role]
            parts.append(role if is_plain else f"{' and '.join(map(repr, headings))} as {role}")
        file = self.table.file
        self.table.describe([self.table.header[at] for at in (*self.place.values(), *self.further)])
        if parts:
            file.note(f"{'columns' if len(parts) > 1 else 'column'} {', '.join(parts)}")
        if unused := [at for at in self.unused() if self.table.header[at]]:
            file.note(f"not used: {listed(repr(self.heading(at)[:40]) for at in unused)}")

    def require(self, roles: Sequence[str], advice: str = "") -> None:
        """One message for all the roles that have no column."""
        missing = [role for role in roles if role not in self.place]
        if not missing:
            return
        table, causes, given = self.table, [], dict(self.hints.columns)
        has_header = not any(map(is_number, table.header))
        for role in missing:
            rivals = [self.heading(at) for at in self.rivals.get(role, [])]
            if rivals:
                causes.append(f"{' and '.join(map(repr, rivals))} could each be the {role}")
            given[role] = rivals[0] if rivals else "HEADING" if has_header else "NUMBER"
        if absent := [role for role in missing if not self.rivals.get(role)]:
            causes.insert(0, f"there is no column for {', '.join(absent)}")
        listed = f"The headings are {self._listing()}."
        if not has_header:
            listed = f"The first row, {self._listing()}, looks like data; count the columns from 1."
        raise self.header_error(
            f"{'; '.join(causes)}. {listed} {advice}Try: {self._command(given)}"
        )

    def _command(self, columns: Mapping[str, Headings]) -> str:
        if not self.table.is_file:
            return f"columns={columns}"
        hints, path = self.hints, self.table.file.path
        words: list[object] = ["gmst-opt", "exact", "SITES" if path == hints.edges else path]
        options = {
            "edges": hints.edges,
            "sheet": hints.sheets,
            "encoding": self.table.file.encoding,
        }
        flags = options | {f"{role}-column": names for role, names in columns.items()}
        for flag, values in flags.items():
            words += [word for value in several(values) for word in (f"--{flag}", value)]
        return shlex.join(map(str, words))

    def heading(self, at: int) -> str:
        return str(self.table.headings[at]).strip()

    def header_error(self, cause: str) -> InputError:
        return self.table.file.error(self.table.header_line, cause)

    def column(self, at: int) -> list[Any]:
        return [row[at] for row in self.table.rows]

    def cells(self, role: str, may_be_empty: bool = False, advice: str = "") -> list[Any]:
        return self.cells_at(self.place[role], may_be_empty, advice)

    def cells_at(self, at: int, may_be_empty: bool = False, advice: str = "") -> list[Any]:
        table, cells = self.table, self.column(at)
        place = f"under {table.header[at]!r}"
        if "=" in cells:
            for line, cell in zip(table.lines, cells, strict=True):
                if isinstance(cell, Uncalculated):
                    cause = (
                        f"the formula {place} holds no value; open the workbook, and save it again"
                    )
                    raise table.file.error(line, cause)
        if not may_be_empty and "" in cells:
            raise table.file.error(
                table.lines[cells.index("")], f"the cell {place} is empty{advice}"
            )
        return cells

    def labels(
        self, role: str, spellings: dict[str, str], may_be_empty: bool = False
    ) -> list[Hashable]:
        """Labels as typed. Of two encodings of one accent, the first in `spellings` stands."""
        parts = [self._labels_at(at, spellings, may_be_empty) for at in self.places(role)]
        if len(parts) == 1:
            return parts[0]
        pairs = [tuple(map(str, pair)) for pair in zip(*parts, strict=True)]
        joined = {pair: " / ".join(pair) if all(pair) else "" for pair in pairs}
        first_with: dict[str, tuple[str, ...]] = {}
        for pair, label in joined.items():
            if label and first_with.setdefault(label, pair) != pair:
                raise ItemError(f"two clusters would both be called {label!r}", pairs.index(pair))
        return [joined[pair] for pair in pairs]

    def _labels_at(
        self, place: int, spellings: dict[str, str], may_be_empty: bool
    ) -> list[Hashable]:
        labels = list(map(self.table.label_of, self.cells_at(place, may_be_empty)))
        for at, label in enumerate(labels):
            if isinstance(label, str) and not (label.isascii() and label.isprintable()):
                if CONTROL.search(label):
                    raise ItemError(f"the label {label!r} holds a control character", at)
                labels[at] = spellings.setdefault(unicodedata.normalize("NFC", label), label)
        return labels

    def numbers(self, role: str, may_be_empty: bool = False) -> Floats:
        """An empty cell is zero. Every role that holds numbers must have its column by now."""
        table, heading = self.table, self.table.header[self.place[role]]
        cells, mark = self.cells(role, may_be_empty), self.decimal_mark
        if "" in cells:
            cells = [0.0 if cell == "" else cell for cell in cells]
        with under(heading):
            if role in ("x", "y") and self.hints.decimal != mark:
                require_ungrouped(cells, mark)
            values = parse_cells(without_currency(cells) if role in MONEY else cells, mark)
        may_doubt = role not in DEGREES and self.hints.decimal != mark
        if may_doubt and (doubt := doubt_about(cells, mark, table.usual_decimal)):
            table.file.doubt(f"under {heading!r}, {doubt}", table.lines[doubt.index])
        if SCALED_UNIT.search(unit_in(heading)) and role not in self.hints.columns:
            cause = f"the numbers under {heading!r} may be in another unit than the other costs"
            advice = "take the unit from the heading" if role == "price" else self.naming(role)
            table.file.doubt(f"{cause}; to count them as they stand, {advice}")
        return values

    def mark_for(self, cells: Sequence[Any]) -> str:
        """The decimal mark of a column that has no role yet."""
        mark = evident_mark(cells) or self._evident_mark or self.hints.decimal
        return mark or presumed_mark(cells, self.table.usual_decimal)

    def _numeric_roles(self) -> list[str]:
        return [role for role in (*DEGREES, *AMOUNTS) if role in self.place]

    @cached_property
    def _evident_mark(self) -> str | None:
        for role in self._numeric_roles():
            if mark := evident_mark(self.column(self.place[role]), role not in DEGREES):
                return mark
        return None

    @cached_property
    def decimal_mark(self) -> str:
        """The user's is meant for every table that leaves it open, and so yields to evidence."""
        if (mark := self._evident_mark) is not None:
            if self.hints.decimal not in (None, mark):
                self.table.file.note(f"its numbers have the decimal mark {mark!r}")
            return mark
        if self.hints.decimal is not None:
            return self.hints.decimal
        marks = set()
        for role in self._numeric_roles():
            at = self.place[role]
            with under(self.table.header[at]):
                marks.add(presumed_mark(self.column(at), self.table.usual_decimal))
        return min(marks, default=".")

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
        if len(shown) > MOST_LISTED:
            shown = [*shown[:MOST_LISTED], "..."]
        return ", ".join(shown)
