"""Read a result that was saved as JSON."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from gmst_opt.core.arrays import require_finite
from gmst_opt.core.checks import label_of, require_choice, require_number
from gmst_opt.core.choices import VARIANTS
from gmst_opt.core.errors import InputError
from gmst_opt.io import documents
from gmst_opt.io.input_file import InputFile
from gmst_opt.problem.solution import Progress
from gmst_opt.project.options import StrPath
from gmst_opt.project.result import FORMAT_VERSION, STATUSES, SUPPLY_RULES, ResultData

# What a result from another program may leave out.
DEFAULTS = {
    "instance": "",
    "variant": VARIANTS[0],
    "status": "feasible",
    "lower_bound": None,
    "gap": None,
    "seconds": 0.0,
    "seconds_to_best": None,
    "seed": 0,
    "stopped_by": "unknown",
}


def read_result(path: StrPath) -> dict[str, Any]:
    """The fields of a saved result."""
    file = InputFile(Path(path))
    document: dict[str, Any] = DEFAULTS | documents.load_object(file, FORMAT_VERSION, "a result")
    with file.locating():
        if missing := [key for key in ("cost", "vertices", "edges") if key not in document]:
            raise InputError(f"this is not a result: it has no {missing[0]}")
        require_choice("variant", document["variant"], VARIANTS)
        require_choice("status", document["status"], STATUSES)
        for key in "cost", "lower_bound", "gap", "seconds", "seconds_to_best":
            if document[key] is not None:
                require_number(key, document[key], -1e300, 1e300)
        vertices, edges = document["vertices"], document["edges"]
        if (
            not isinstance(vertices, list)
            or not isinstance(edges, list)
            or any(not isinstance(edge, list) or len(edge) != 2 for edge in edges)
        ):
            raise InputError("vertices must be a list, and edges a list of pairs")
        document.update(vertices=list(map(label_of, vertices)), edges=list(map(label_of, edges)))
        if not isinstance(skipped := document.get("skipped", []), list):
            raise InputError("skipped must be a list")
        document["skipped"] = list(map(label_of, skipped))
        constraints = document.get("constraints", {})
        for key in "constraints", "mending", "reading", "statistics", "files", "geometry", "supply":
            if not isinstance(document.get(key, {}), dict):
                raise InputError(f"{key} must be an object")
        require_number(
            "the rules of its supply", document.get("supply", {}).get("rules", 1), 1, SUPPLY_RULES
        )
        if not isinstance(document.get("supply", {}).get("existing", []), list):
            raise InputError("the existing lines of its supply must be a list")
        document["geometry"] = _geometry(document.get("geometry", {}))
        reading = document.get("reading", {})
        for key, kind in ("files", list), ("fingerprint", dict):
            if not isinstance(reading.get(key, kind()), kind):
                raise InputError(f"the reading's {key} must be a {kind.__name__}")
        document["constraints"] = {
            kind: list(map(label_of, value)) if isinstance(value, list) else value
            for kind, value in constraints.items()
        }
        try:
            document["history"] = [
                Progress(**_fields(Progress, moment)) for moment in document.get("history", [])
            ]
        except (TypeError, AttributeError):
            raise InputError("the history is not a list of moments") from None
    return _fields(ResultData, document)


def _geometry(record: dict[str, Any]) -> dict[str, Any]:
    """Where JSON has made a list of a tuple, the id is one again."""
    geometry = dict(record)
    try:
        for key in record.keys() & {"sites", "junctions"}:
            geometry[key] = [[label_of(label), float(x), float(y)] for label, x, y in record[key]]
            require_finite(np.array([row[1:] for row in geometry[key]]), "the coordinate")
        for key in record.keys() & {"vertex_costs", "edge_costs"}:
            geometry[key] = list(map(float, record[key]))
    except (TypeError, ValueError, OverflowError):
        raise InputError("its geometry must list costs, and an id with each x and y") from None
    return geometry


def _fields(kind: type, document: dict[str, Any]) -> dict[str, Any]:
    names = {field.name for field in dataclasses.fields(kind)}
    return {key: value for key, value in document.items() if key in names}
