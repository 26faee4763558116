"""A table of the best costs that are known, as papers publish them."""

from collections.abc import Mapping
from decimal import Decimal
from os import PathLike
from pathlib import Path

from gmst_opt.core.checks import ItemError
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints
from gmst_opt.io.tables.columns import Columns, table_for
from gmst_opt.io.tables.headings import Role

ROLES = {
    "instance": Role(("instance", "name", "file")),
    "cost": Role(("cost", "best_known", "best known", "best_tree", "best", "upper", "optimum")),
}


def read_best_known(path: str | PathLike[str]) -> dict[str, float]:
    """By the instance's name. A row without a cost is passed over."""
    file, hints, costs = InputFile(Path(path)), Hints(), dict[str, float]()
    table = table_for(file, ROLES, hints)
    columns = Columns(table, ROLES, hints)
    for role in ROLES:
        columns.assign(role, columns.usual(role))
    if columns.place.keys() != ROLES.keys():
        raise columns.header_error("it needs one column 'instance' and one column 'cost'")
    with file.locating(table.lines.__getitem__):
        names, cells = columns.labels("instance", {}), columns.cells("cost", may_be_empty=True)
        for row, cost in enumerate(columns.numbers("cost", may_be_empty=True).tolist()):
            if cells[row] != "" and costs.setdefault(str(names[row]), cost) != cost:
                raise ItemError(f"{names[row]!r} has two costs", row)
            if not abs(cost) < 2**63:
                raise ItemError(f"the cost {cost} is not a finite number", row)
    return costs


def known_for(name: str, costs: Mapping[str, float]) -> float | None:
    """The name may have a folder or suffixes on one side only, if no other row then fits."""
    fitting = {cost for other, cost in costs.items() if other == name} or {
        cost
        for other, cost in costs.items()
        if name in _forms(other) or Path(other).name in _forms(name)
    }
    if len(fitting) != 1:
        return None
    cost = float(fitting.pop())
    return int(cost) if cost.is_integer() else cost


def _forms(name: str) -> list[str]:
    plain = Path(name.removesuffix(".gz"))
    return [plain.name, plain.stem]


def is_same_cost(found: float, known: float) -> bool:
    """Within the digits to which the known cost is printed."""
    digits = Decimal(repr(known)).as_tuple().exponent
    return abs(found - known) <= 0.5 * 10.0 ** int(digits)
