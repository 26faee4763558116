"""A price for each class of road: the table that gives them, and each road's own."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.core.checks import ItemError, require_number
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import counted, listed
from gmst_opt.io.foreign import require_not_foreign
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints
from gmst_opt.io.roads.highways import values_in
from gmst_opt.io.tables.clusters import plain_label
from gmst_opt.io.tables.columns import Columns, table_for
from gmst_opt.io.tables.headings import METRES_IN, PER_LENGTH, PRICE_ROLES
from gmst_opt.project.prices import Tariff

MOST_NAMED = 20


def with_classes(
    tariff: Tariff, file: InputFile, decimal: str | None, metres: float | None
) -> Tariff:
    """Lengths are in a unit of so many `metres`, where that is known."""
    require_not_foreign(file)
    hints = Hints(decimal=decimal)
    table = table_for(file, PRICE_ROLES, hints)
    columns = Columns(table, PRICE_ROLES, hints)
    _choose_columns(columns)
    cells = columns.cells("price", may_be_empty=True)
    with file.locating(table.lines.__getitem__):
        values = (_scale_of(columns, metres) * columns.numbers("price", may_be_empty=True)).tolist()
        classes: dict[str, float | None] = {}
        for row, label in enumerate(map(str, columns.labels("class", {}))):
            if label in classes:
                raise ItemError(f"the class {label!r} is repeated", row)
            if not 0 <= values[row] <= limits.MAGNITUDE:
                raise ItemError(f"the price {values[row]:g} is not a number from 0 to 2^53", row)
            classes[label] = None if cells[row] == "" else values[row]
    file.note(counted(len(classes), "price"))
    columns.describe()
    return replace(tariff, attribute=columns.heading(columns.place["class"]), classes=classes)


def with_named_classes(tariff: Tariff, prices: Mapping[str, Any]) -> Tariff:
    """`prices` has one attribute, and under it a price or None for each class."""
    attribute, classes = next(iter(prices.items()), (None, None))
    if len(prices) != 1 or not isinstance(classes, Mapping):
        raise InputError(
            'road prices must be a file, or a mapping like {"highway": {"primary": 9}}'
        )
    for label, price in classes.items():
        if price is not None:
            require_number(f"the price of {label!r}", price, 0, limits.MAGNITUDE)
    named = {
        str(label): price if price is None else float(price) for label, price in classes.items()
    }
    return replace(tariff, attribute=str(attribute), classes=named)


def _choose_columns(columns: Columns) -> None:
    table, found = columns.table, columns.usual("price") or columns.common("price")
    if len(found) > 1:
        rivals = " and ".join(repr(columns.heading(at)) for at in found)
        raise columns.header_error(f"{rivals} could each be the price; head one of them 'price'")
    others = [at for at in columns.unused() if at not in found and table.header[at]]
    if not found or not others:
        raise columns.header_error("it needs two columns: an attribute of the roads, and price")
    columns.place["price"] = found[0]
    likely = columns.usual("class") or columns.common("class")
    if len(likely) > 1:
        rivals = " and ".join(repr(columns.heading(at)) for at in likely)
        table.file.doubt(f"{rivals} could each be the class of road; keep only one")
    # Any other column is an error later, unless the roads have that attribute.
    columns.place["class"] = (likely or others)[0]


def _scale_of(columns: Columns, metres: float | None) -> float:
    """From the length that the prices' heading names, to the unit of so many metres."""
    heading = columns.table.header[columns.place["price"]]
    if metres is None or (found := PER_LENGTH.search(heading)) is None:
        return 1.0
    scale = metres / (max(int(found[1] or 1), 1) * METRES_IN[found[2]])
    if scale != 1:
        columns.table.file.note(f"prices times {scale:.6g}, for the unit of the lengths")
    return scale


def rates_of(texts: list[str], tariff: Tariff, file: InputFile) -> Floats:
    """The price of each road, by its value of the attribute; infinite if it is closed."""
    classes = tariff.classes
    if not any(texts):
        raise file.error(None, f"no road has the attribute {tariff.attribute!r} of the prices")
    met, rate = Counter[str](), {}
    spellings = {} if file.is_literal else {plain_label(label): label for label in classes}
    for text, count in Counter(texts).items():
        labels = [text] if text in classes else values_in(text)
        labels = [
            each if each in classes else spellings.get(plain_label(each), each) for each in labels
        ]
        met.update(dict.fromkeys(labels, count))
        prices = (classes.get(label, tariff.link) for label in labels)
        rate[text] = max(np.inf if price is None else price for price in prices)
    others = [(label, count) for label, count in met.most_common() if label not in classes]
    if others:
        named = listed(
            (f"{repr(label) if label else 'no class'} ({n:,})" for label, n in others), MOST_NAMED
        )
        file.warn(f"roads that the prices do not name cost {tariff.link:g}: {named}")
    if unused := [label for label in classes if label not in met]:
        file.warn(f"no road has the {tariff.attribute} {listed(map(repr, unused), MOST_NAMED)}")
    return np.array([rate[text] for text in texts], np.float64)
