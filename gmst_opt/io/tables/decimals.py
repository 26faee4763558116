"""Numbers as people type them. One decimal mark holds for a whole table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.validation import ItemError

SPACES = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "\u2019": " ", "\u2212": "-"}
)
OTHER = {".": ",", ",": "."}
PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?P<grouped>[1-9][0-9]{{0,2}}(?:[ {other}][0-9]{{3}})+)"
        rf"|[0-9]+|(?=[{mark}][0-9]))"
        rf"(?P<fraction>[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in OTHER.items()
}
CURRENCY = re.compile(r"\s*(?:[A-Z]{0,2}\$|[£¥\u20a0-\u20bf])\s*")
# After these signs a comma groups thousands; with others, 1,100 and 1.100 could be either.
ENGLISH_SIGNS = ("$", "US$", "£", "¥", "₹")
THOUSAND = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def parse_cells(cells: Sequence[Any], mark: str | None, usual_mark: str | None) -> Floats:
    """The cells as numbers, under `mark`, or else under the one mark that fits them all.

    `usual_mark` settles cells like 1,234 if no other cell does.
    """
    text = " ".join(cell for cell in cells if isinstance(cell, str))
    if mark != "," and "," not in text and "_" not in text:
        try:
            return np.array(cells, np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
    faults = []
    for candidate in mark or ".,":
        try:
            values = [
                _number(cell, candidate, mark is not None, at) for at, cell in enumerate(cells)
            ]
        except ItemError as fault:
            faults.append(fault)
            continue
        if candidate == "," and mark is None and usual_mark != "," and _all_fit_thousands(cells):
            break
        return np.array(values)
    raise max(faults, key=lambda fault: fault.index)


def _number(cell: Any, mark: str, is_certain: bool, index: int) -> float:
    if isinstance(cell, float):
        return cell
    text = str(cell).translate(SPACES).strip()
    match = PATTERNS[mark].fullmatch(text)
    if match is None:
        clash = (
            " beside the others, which use the other decimal mark"
            if PATTERNS[OTHER[mark]].fullmatch(text)
            else ""
        )
        raise ItemError(f"{str(cell)[:40]!r} is not a number{clash}", index)
    if not is_certain and text.count(OTHER[mark]) == 1 and not match["fraction"]:
        raise ItemError(f"{text!r} is ambiguous: give the decimal mark with --decimal", index)
    return float(text.replace(" ", "").replace(OTHER[mark], "").replace(mark, "."))


def _all_fit_thousands(cells: Sequence[Any]) -> bool:
    return all(
        PATTERNS["."].fullmatch(cell.translate(SPACES)) for cell in cells if isinstance(cell, str)
    )


def without_currency(cells: Sequence[Any], mark: str | None) -> list[Any]:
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
        if mark is None and (thousand := THOUSAND.fullmatch(plain[at])):
            is_english = sign[0].strip() in ENGLISH_SIGNS
            if is_english and thousand[1] == ",":
                plain[at] = plain[at].replace(",", "")
            elif not is_english:
                raise ItemError(f"{cell!r} is ambiguous: give the decimal mark with --decimal", at)
    return plain
