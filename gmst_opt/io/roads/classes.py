"""A price for each class of road: the table that gives them, and each road's own."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.core.prices import Tariff
from gmst_opt.core.validation import ItemError
from gmst_opt.io.foreign import require_not_foreign
from gmst_opt.io.geo.features import cell_of
from gmst_opt.io.parsing import Hints
from gmst_opt.io.source import Source
from gmst_opt.io.tables.columns import Columns, table_for
from gmst_opt.io.tables.decimals import parse_cells, without_currency
from gmst_opt.io.tables.headings import Role
from gmst_opt.io.tables.workbooks import label_of

ROLES = {"price": Role(("price",))}
# OSMnx gives a road that it has merged from several the list of their classes.
LISTED = re.compile(r"\['[^']*'(, '[^']*')*]")
MOST_NAMED = 20


def with_classes(tariff: Tariff, source: Source, decimal: str | None) -> Tariff:
    require_not_foreign(source)
    table = table_for(source, ROLES, Hints(), None)
    columns = Columns(table, ROLES, Hints())
    if len(table.header) != 2 or not columns.assign("price", columns.usual("price")):
        raise columns.header_error("it needs two columns: an attribute of the roads, and price")
    columns.place["class"] = 1 - columns.place["price"]
    cells = columns.cells("price", may_be_empty=True)
    with source.locating(table.lines.__getitem__):
        filled = without_currency([cell or 0.0 for cell in cells], decimal)
        values = parse_cells(filled, decimal, table.usual_decimal).tolist()
        classes: dict[str, float | None] = {}
        for row, label in enumerate(map(str, columns.labels("class", {}))):
            if label in classes:
                raise ItemError(f"the class {label!r} is repeated", row)
            if not 0 <= values[row] <= limits.MAGNITUDE:
                raise ItemError(f"the price {values[row]:g} is not a number from 0 to 2^53", row)
            classes[label] = None if cells[row] == "" else values[row]
    return replace(tariff, attribute=columns.heading(columns.place["class"]), classes=classes)


def spellings_of(attribute: str) -> list[str]:
    """The heading as typed comes first. Shapefiles and spreadsheets often change its case."""
    return [attribute, attribute.lower(), attribute.upper(), attribute.capitalize()]


def has_classes(values: list[Any]) -> bool:
    return any(map(_class_of, values))


def _class_of(value: Any) -> str:
    return str(label_of(cell_of(value)))


def rates_of(values: list[Any], tariff: Tariff, source: Source) -> Floats:
    """The price of each road, by its value of the attribute; infinite if it is closed."""
    texts, classes = list(map(_class_of, values)), tariff.classes
    if not any(texts):
        raise source.error(None, f"no road has the attribute {tariff.attribute!r} of the prices")
    met, rate = Counter[str](), {}
    for text, count in Counter(texts).items():
        is_list = LISTED.fullmatch(text) and text not in classes
        labels = re.findall(r"'([^']*)'", text) if is_list else [text]
        met.update(dict.fromkeys(labels, count))
        prices = (classes.get(label, tariff.link) for label in labels)
        rate[text] = max(np.inf if price is None else price for price in prices)
    others = [(label, count) for label, count in met.most_common() if label not in classes]
    if others:
        named = _listed(f"{repr(label) if label else 'no class'} ({n:,})" for label, n in others)
        source.warn(f"roads that the prices do not name cost {tariff.link:g}: {named}")
    if unused := [label for label in classes if label not in met]:
        source.warn(f"no road has the {tariff.attribute} {_listed(map(repr, unused))}")
    return np.array([rate[text] for text in texts], np.float64)


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)
    return ", ".join(names[:MOST_NAMED]) + more
