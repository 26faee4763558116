"""All that a plan rests on, as rows of a name and a value."""

from typing import Any

from gmst_opt.core.infrastructure import roads_of, supply_vertices
from gmst_opt.core.instance import InstanceData, prices_of
from gmst_opt.core.labels import name_of
from gmst_opt.core.result import ResultData
from gmst_opt.core.skips import optional_clusters
from gmst_opt.core.units import length_unit_of
from gmst_opt.io.options import as_flags, options_in
from gmst_opt.io.report.tree import demands_given

LONGEST_LIST = 50


def assumptions_of(result: ResultData, instance: InstanceData) -> dict[str, Any]:
    fields = "instance", "status", "cost", "lower_bound", "gap", "variant", "stopped_by", "seed"
    rows = {key.replace("_", " "): getattr(result, key) for key in fields}
    rows["length unit"] = length_unit_of(instance)
    rows |= _prices(instance)
    if len(supply := supply_vertices(instance)):
        rows["source"] = name_of(instance, int(supply[0]))
    rows["demand"] = "1 for each site" if demands_given(instance) is None else "from the sites"
    rows["optional clusters"] = len(optional_clusters(instance)) or None
    rows["lines of the grid"] = len(result.grid) or None
    if instance.on_roads:
        rows["mending"] = roads_of(instance).mending.describe()
    rows |= {
        kind.replace("_", " "): _constraint(value) for kind, value in result.constraints.items()
    }
    options = options_in(result.reading)
    for flag, text in as_flags(options).items():
        number = options.get(flag[2:].replace("-", "_"))
        name = flag[2:].replace("-", " ")
        if name not in rows and name != "road prices":
            rows[name] = number if type(number) in (int, float) else text or "yes"
    notes = enumerate(result.statistics.get("input_notes", []), 1)
    rows |= {f"input {number}": note for number, note in notes}
    return {name: value for name, value in rows.items() if value is not None}


def _prices(instance: InstanceData) -> dict[str, Any]:
    if (prices := prices_of(instance)) is None:
        return {}
    tariff = prices.tariff
    rows = {"link price": tariff.link, "spur price": tariff.spur, "access price": tariff.access}
    if instance._available is not None:
        rows["available price"] = tariff.available
    return rows | {
        f"price of {tariff.attribute} {label}": "closed" if price is None else price
        for label, price in tariff.classes.items()
    }


def _constraint(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    items = [" - ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in value]
    more = f" and {len(items) - LONGEST_LIST:,} more" * (len(items) > LONGEST_LIST)
    return ", ".join(items[:LONGEST_LIST]) + more
