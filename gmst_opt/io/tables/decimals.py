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
