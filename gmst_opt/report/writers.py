"""A result as JSON, which reads back, and its plan in the formats of other programs."""

import logging
import re
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

from gmst_opt.core.errors import InputError
from gmst_opt.io import documents, systems
from gmst_opt.io.files import RESULT_SUFFIXES, replacing, require_writable, write_text
from gmst_opt.io.fitting import as_shown
from gmst_opt.io.geo import geojson, gis
from gmst_opt.io.tables import xlsx
from gmst_opt.io.tables.table import csv_text
from gmst_opt.project.options import StrPath
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData
from gmst_opt.report.objects import graph_of_report
from gmst_opt.report.overwriting import require_replaceable
from gmst_opt.report.shapes import Positions
from gmst_opt.report.summary import ORDER_CHART, steps_of, summary_of
from gmst_opt.report.tables import Report, Table, records_of
from gmst_opt.runtime.garbage import without_collection

NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# These columns hold labels, which are text in a table even where they look like numbers.
LABELS = (
    "id",
    "cluster",
    "hub",
    "runner_up",
    "supplied_by",
    "from",
    "to",
    "from_cluster",
    "to_cluster",
)


def require_exportable(path: Path, project: Project | None) -> None:
    suffix = path.suffix.lower()
    if suffix != ".json" and project is None:
        raise InputError(f"{path}: this format needs the instance")
    if (
        suffix in (".geojson", ".gpkg")
        and project is not None
        and project.graph.coordinates is None
    ):
        raise InputError(f"{path}: this format needs coordinates, and the instance has none")
    if suffix == ".gpkg":
        require_replaceable(path)


def write_result(result: ResultData, path: StrPath, project: Project | None) -> None:
    path = require_writable(path, RESULT_SUFFIXES)
    require_exportable(path, project)
    if project is None or path.suffix.lower() == ".json":
        write_text(path, documents.dumps(result.to_dict()))
    else:
        write_report(report_of(result, project), path)


def report_of(result: ResultData, project: Project, is_strict: bool = False) -> Report:
    project, result = as_shown(project, result, is_strict)
    return Report(result, project)


@without_collection()
def write_report(report: Report, path: Path) -> None:
    with replacing(path) as scratch:
        WRITERS[path.suffix.lower()](report, scratch)
        if path.suffix.lower() == ".gpkg":  # it may have been opened in the meantime
            require_replaceable(path)


def as_text(table: Table) -> Table:
    """With its labels as text."""
    labels = table.keys() & set(LABELS)
    return table | {
        key: ["" if each is None else str(each) for each in table[key]] for key in labels
    }


def rows_of(table: Table) -> list[Sequence[Any]]:
    """With a header."""
    return [list(table), *zip(*as_text(table).values(), strict=True)]


def _json(report: Report, path: Path) -> None:
    path.write_bytes(documents.dumps(report.result.to_dict()).encode())


def _csv(report: Report, path: Path) -> None:
    """Totals are repeated in every row, so that the file stays one plain table."""
    count = len(report.links["from"])
    totals = {f"total_{key}": [value] * count for key, value in report.totals.items()}
    path.write_bytes(csv_text(rows_of(report.links | totals)).encode())


def _xlsx(report: Report, path: Path) -> None:
    tables = [(name, report.table(name)) for name in report.names()]
    if report.totals:
        totals = {"cost": report.result.cost} | report.totals
        tables.insert(2, ("totals", {key: [value] for key, value in totals.items()}))
    charts = {}
    if (steps := steps_of(report)) is not None:
        tables.append(("order", steps))
        charts["order"] = [ORDER_CHART]
    sheets = {name: rows_of(table) for name, table in [("summary", summary_of(report)), *tables]}
    path.write_bytes(xlsx.render(sheets, is_for_people=True, charts=charts, summary="summary"))


def _geojson(report: Report, path: Path) -> None:
    """The sites of clusters that are left out follow the tree and the marks."""
    positions, members = Positions(report.project), dict[str, Any]()
    if positions.crs is not None and not positions.is_geographic:
        name = systems.name_in_geojson(positions.crs)
        members["crs"] = {"type": "name", "properties": {"name": name}}
    elif not positions.is_geographic:
        logging.getLogger(__name__).warning(
            "GeoJSON expects longitude and latitude; x and y are written as they are"
        )
    features, names = [], ["sites", "links", "existing", "mending"]
    if report.result.skipped:
        names.append("served")
    for name in names:
        records = records_of(report.table(name, with_position=False))
        pairs = zip(report.shapes(name, positions) or [], records, strict=True)
        features += [pair for pair in pairs if name != "served" or pair[1]["role"] == "left out"]
    fields = "instance", "variant", "status", "cost", "lower_bound"
    summary = {key: getattr(report.result, key) for key in fields}
    tables = {name: records_of(report.table(name)) for name in report.names()[3:]}
    members["gmst"] = summary | {"unit": report.project.total_unit} | report.totals | tables
    path.write_bytes(geojson.collection(features, **members).encode())


def _geopackage(report: Report, path: Path) -> None:
    positions = Positions(report.project, in_own_system=True)
    names = report.names()
    names += [name for name in ("existing", "mending") if report.table(name)["kind"]]
    for name in names:
        shapes, table = report.shapes(name, positions), as_text(report.table(name))
        kind = None
        if shapes is not None:
            kind = "MultiLineString" if name in ("links", "existing") else "Point"
        totals = report.totals if name == "links" else None
        gis.write_layer(path, name, kind, shapes, table, positions.crs, totals)


def _graphml(report: Report, path: Path) -> None:
    import networkx as nx

    graph = graph_of_report(report)
    names = _xml_names(report.result.vertices)
    graph = nx.relabel_nodes(graph, names)
    for attributes in graph.graph, *(data for _, data in graph.nodes(data=True)):
        for key in attributes.keys() & {"name", "cluster", "skipped"}:
            attributes[key] = _xml_text(attributes[key])
    lines = [
        "<?xml version='1.0' encoding='utf-8'?>",
        *nx.generate_graphml(graph, prettyprint=False),
        "",
    ]
    path.write_bytes("\n".join(lines).encode())


def _xml_text(label: object) -> str:
    return NOT_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), str(label))


def _xml_names(labels: list[Hashable]) -> dict[Hashable, str]:
    """Ids are text in GraphML, so of 1 and "1" the second gets a number after it."""
    names: dict[Hashable, str] = {}
    taken, wanted = set(), set(map(_xml_text, labels))
    for label in labels:
        name, copies = _xml_text(label), 1
        while name in taken or (copies > 1 and name in wanted):
            copies += 1
            name = f"{_xml_text(label)} ({copies})"
        names[label] = name
        taken.add(name)
    return names


WRITERS = {
    ".json": _json,
    ".csv": _csv,
    ".xlsx": _xlsx,
    ".geojson": _geojson,
    ".gpkg": _geopackage,
    ".graphml": _graphml,
}
