"""Tables for a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

LONGEST_LABEL = 36


def table_text(
    columns: Mapping[str, Sequence[Any]],
    most: int,
    what: str,
    amounts: Mapping[str, Sequence[float]],
) -> str:
    """Labels to the left, and amounts to the right with their total."""
    # Only its widths: its tables would add 40 ms to every start.
    from rich.cells import cell_len, set_cell_size

    shown = zip(*(cells[:most] for cells in columns.values()), strict=True)
    rows = [list(columns), *(list(map(_label, row)) for row in shown)]
    hidden = len(next(iter(columns.values()))) - most
    if amounts:
        rows.append(["total"] + [""] * (len(columns) - 1))
    for heading, values in amounts.items():
        form = number_form(values)
        texts = [heading, *(format(value, form) for value in (*values[:most], sum(values)))]
        width = max(map(len, texts))
        rows = [[*row, text.rjust(width)] for row, text in zip(rows, texts, strict=True)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            set_cell_size(cell, width) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    if hidden > 0:
        lines.insert(
            most + 1, f"... and {hidden:,} more {what}; --output FILE.xlsx or --json gives all"
        )
    return "".join(f"{line}\n" for line in lines)


def number_form(values: Sequence[float]) -> str:
    largest = max(map(abs, values), default=0)
    if largest >= 100_000 or all(value % 1 == 0 for value in values):
        return ",.0f"
    return ",.3f" if largest >= 0.1 else ".3g"


def _label(label: object) -> str:
    text = str("" if label is None else label)
    if not text.isprintable():
        text = "".join(each if each.isprintable() else " " for each in text)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 3] + "..."
