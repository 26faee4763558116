"""Numbers as people type them. One decimal mark holds for a whole table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.checks import ItemError

SPACES = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "\u2019": " ", "\u2212": "-"}
)
OTHER = {".": ",", ",": "."}
PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:[1-9][0-9]{{0,2}}(?:[ {other}][0-9]{{3}})+|[0-9]+|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in OTHER.items()
}
CURRENCY = re.compile(r"\s*(?:[A-Z]{0,2}\$|[£¥\u20a0-\u20bf])\s*")
# After these signs a comma groups thousands; with others, 1,100 and 1.100 could be either.
ENGLISH_SIGNS = ("$", "US$", "£", "¥", "₹")
# It reads under both marks, a thousand times apart.
THOUSAND = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def evident_mark(cells: Iterable[Any], can_be_thousands: bool = True) -> str | None:
    """The decimal mark of the first cell that reads under only one."""
    for _, text in _marked(cells):
        plain = CURRENCY.sub("", text)
        fitting = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(plain)]
        if len(fitting) == 1:
            return fitting[0]
        if not can_be_thousands and (thousand := THOUSAND.fullmatch(plain)):
            return thousand[1]
    return None


def presumed_mark(cells: Sequence[Any], usual_mark: str | None) -> str:
    """Where no cell shows it. `usual_mark` is what the delimiter suggests, if not a point."""
    marks = set()
    for at, text in _marked(cells):
        if (thousand := THOUSAND.fullmatch(CURRENCY.sub("", text))) is None:
            continue
        sign = CURRENCY.search(text)
        if sign is not None and sign[0].strip() in ENGLISH_SIGNS:
            marks.add(".")
        elif sign is None and thousand[1] == (usual_mark or "."):
            marks.add(thousand[1])
        else:
            raise _ambiguous(text, at)
    return min(marks, default=".")


def require_ungrouped(cells: Sequence[Any], mark: str) -> None:
    """Among coordinates, 2.345 beside 1,5 is as likely a slip as two thousand."""
    for at, cell in enumerate(cells):
        if isinstance(cell, str) and OTHER[mark] in cell and THOUSAND.fullmatch(cell):
            raise _ambiguous(cell, at)


def _ambiguous(text: str, index: int) -> ItemError:
    return ItemError(f"{text!r} is ambiguous: give the decimal mark with --decimal", index)


def doubt_about(cells: Sequence[Any], mark: str, usual_mark: str | None) -> ItemError | None:
    """A cell that may be read a thousand times too high or low, although the table has a mark."""
    thousands = [each for each in _marked(cells) if THOUSAND.fullmatch(CURRENCY.sub("", each[1]))]
    if not thousands or evident_mark(cells) == mark:
        return None
    has_whole = any(isinstance(cell, str) and cell.isdecimal() for cell in cells)
    for at, text in thousands:
        if mark not in text:  # it groups thousands, unless the delimiter says otherwise
            is_doubtful = mark != (usual_mark or ".") and not CURRENCY.search(text)
        elif CURRENCY.search(text):  # money seldom has three decimals
            is_doubtful = True
        else:  # a program that writes 800 writes 12.500 only for twelve thousand
            is_doubtful = has_whole and text.endswith("0")
        if is_doubtful:
            return _ambiguous(text, at)
    return None


def parse_cells(cells: Sequence[Any], mark: str) -> Floats:
    text = " ".join(cell for cell in cells if isinstance(cell, str))
    if "," not in text and "_" not in text and (mark == "." or "." not in text):
        try:
            return np.array(cells, np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
    return np.array([_number(cell, mark, at) for at, cell in enumerate(cells)], np.float64)


def without_currency(cells: Sequence[Any]) -> list[Any]:
    """Cells with their one currency sign taken off."""
    signs, plain = set(), list(cells)
    if not CURRENCY.search(" ".join(cell for cell in cells if isinstance(cell, str))):
        return plain
    for at, cell in enumerate(cells):
        if not isinstance(cell, str) or (sign := CURRENCY.search(cell)) is None:
            continue
        signs.add(sign[0].strip())
        if len(signs) > 1:
            raise ItemError(f"the costs are in two currencies, {' and '.join(sorted(signs))}", at)
        plain[at] = cell.replace(sign[0], "", 1)
    return plain


def _marked(cells: Iterable[Any]) -> Iterator[tuple[int, str]]:
    """The cells of text that have a point or a comma, and their places."""
    for at, cell in enumerate(cells):
        if isinstance(cell, str) and ("." in cell or "," in cell):
            yield at, (cell if cell.isascii() and "'" not in cell else cell.translate(SPACES))


def _number(cell: Any, mark: str, index: int) -> float:
    if isinstance(cell, float):
        return cell
    text = str(cell).translate(SPACES).strip()
    if not PATTERNS[mark].fullmatch(text):
        clash = " beside the others, which use the other decimal mark"
        clash *= bool(PATTERNS[OTHER[mark]].fullmatch(text))
        raise ItemError(f"{str(cell)[:40]!r} is not a number{clash}", index)
    return float(text.replace(" ", "").replace(OTHER[mark], "").replace(mark, "."))
