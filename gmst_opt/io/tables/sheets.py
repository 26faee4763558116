"""Tables of sites as CSV, TSV or xlsx files."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.tables.columns import table_for
from gmst_opt.io.tables.headings import SITE_ROLES
from gmst_opt.io.tables.sites import project_of_table
from gmst_opt.io.tables.table import table_bytes
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.project import Project

SUFFIXES = (".csv", ".tsv", ".xlsx")


def recognises(file: InputFile) -> bool:
    return True


def parse(file: InputFile, hints: Hints) -> Parsed:
    return project_of_table(file.stem, table_for(file, SITE_ROLES, hints, hints.sheets), hints)


def render(project: Project, suffix: str) -> bytes:
    return table_bytes(site_rows(project), suffix)


def site_rows(project: Project) -> list[Sequence[Any]]:
    columns: dict[str, Sequence[Any]] = {
        "id": list(map(str, project.ids)),
        "cluster": [
            "" if c == JUNCTION else str(project.cluster_ids[c]) for c in project.graph.cluster_of
        ],
    }
    if (degrees := project.lon_lat) is not None:
        columns.update(lon=tidy(degrees[:, 0]), lat=tidy(degrees[:, 1]))
    elif project.graph.coordinates is not None:
        columns.update(
            x=tidy(project.graph.coordinates[:, 0]), y=tidy(project.graph.coordinates[:, 1])
        )
    if project.graph.vertex_costs.any():
        columns["cost"] = tidy(project.graph.vertex_costs)
    if project.names is not None:
        columns["name"] = project.names
    return [list(columns), *zip(*columns.values(), strict=True)]


def link_rows(project: Project) -> list[Sequence[Any]]:
    (ends, costs), ids = project.graph.listed_edges(), list(map(str, project.ids))
    rows = [(ids[u], ids[v], cost) for (u, v), cost in zip(ends.tolist(), tidy(costs), strict=True)]
    return [("from", "to", "cost"), *rows]


def tidy(values: Floats) -> list[float]:
    """Plain numbers, whole ones as integers."""
    return [int(value) if value.is_integer() else value for value in np.asarray(values).tolist()]
