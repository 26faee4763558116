"""All that a plan rests on, as rows of a name and a value."""

from typing import Any

from gmst_opt.core.notes import listed
from gmst_opt.project.options import NEEDED, as_flags, recorded_keywords
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData
from gmst_opt.report.tree import demands_given

LONGEST_LIST = 50


def assumptions_of(result: ResultData, project: Project) -> dict[str, Any]:
    fields = "instance", "status", "cost", "lower_bound", "gap", "variant", "stopped_by", "seed"
    rows = {key.replace("_", " "): getattr(result, key) for key in fields}
    rows["length unit"] = project.length_unit
    rows |= _prices(project)
    if len(sources := project.source_vertices()):
        rows["source"] = listed(map(project.name_of, sources.tolist()), LONGEST_LIST)
    elif len(project.supply_vertices()):
        rows["source"] = "grid"
    rows["demand"] = "1 for each site" if demands_given(project) is None else "from the sites"
    rows["optional clusters"] = len(project.graph.optional_clusters()) or None
    rows["lines of the grid"] = len(result.grid) or None
    rows["built lines"] = len(result.supply.get("existing", ())) or None
    if project.on_roads:
        rows["mending"] = project.roads.mending.describe()
    rows |= {
        kind.replace("_", " "): _constraint(value) for kind, value in result.constraints.items()
    }
    options = {
        key: value for key, value in recorded_keywords(result.reading).items() if value != NEEDED
    }
    for flag, text in as_flags(options).items():
        number = options.get(flag[2:].replace("-", "_"))
        name = flag[2:].replace("-", " ")
        if name not in rows and name != "road prices":
            rows[name] = number if type(number) in (int, float) else text or "yes"
    notes = enumerate(result.statistics.get("input_notes", []), 1)
    rows |= {f"input {number}": note for number, note in notes}
    return {name: value for name, value in rows.items() if value is not None}


def _prices(project: Project) -> dict[str, Any]:
    if (prices := project.prices) is None:
        return {}
    tariff = prices.tariff
    rows = {"link price": tariff.link, "spur price": tariff.spur, "access price": tariff.access}
    if len(project.available):
        rows["available price"] = tariff.available
    return rows | {
        f"price of {tariff.attribute} {label}": "closed" if price is None else price
        for label, price in tariff.classes.items()
    }


def _constraint(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    items = [" - ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in value]
    return listed(items, LONGEST_LIST)
