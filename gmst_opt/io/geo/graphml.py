"""GraphML: nodes are sites, with a table's columns as their attributes, and edges are links."""

import re
import warnings
from functools import partial
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.io.geo.features import Layer, Purpose, columns_of, fields_of, table_of
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.headings import SITE_ROLES
from gmst_opt.io.tables.links import from_table
from gmst_opt.io.tables.shapes import place
from gmst_opt.io.tables.sites import project_of_table
from gmst_opt.project.project import Project

SUFFIXES = (".graphml",)


def recognises(file: InputFile) -> bool:
    return file.head.startswith("<") and "<graphml" in file.head


def graph_of(file: InputFile) -> Any:
    """As a networkx multigraph, with the defaults of attributes filled in."""
    import networkx as nx

    if "<!ENTITY" in file.text:
        raise file.error(None, "XML entities are not supported")
    with file.locating():  # parsing that much would take a minute
        limits.require_at_most(file.text.count("<node "), limits.VERTICES, "nodes")
        limits.require_at_most(file.text.count("<edge "), 2 * limits.EDGES, "edges")
    text = re.sub(r"^\s*<\?xml[^>]*>", "", file.text)  # it is decoded already
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text, force_multigraph=True)
    except Exception as error:  # the reader passes on whatever a malformed value raises
        raise file.error(None, f"this is not readable GraphML: {str(error)[:100]}") from None
    for kind, items in ("node", graph.nodes(data=True)), ("edge", graph.edges(data=True)):
        for *_, attributes in items:
            attributes.update(graph.graph.get(f"{kind}_default", {}) | attributes)
    return graph


def node_positions(file: InputFile, graph: Any) -> np.ndarray:
    try:
        return np.array(
            [(data["x"], data["y"]) for _, data in graph.nodes(data=True)], np.float64
        ).reshape(-1, 2)
    except (KeyError, ValueError):
        raise file.error(None, "every node needs the numbers x and y") from None


def lines_of(file: InputFile, purpose: Purpose) -> Layer:
    """An edge without a geometry runs straight. Directions do not matter to a cable."""
    import shapely

    bends = (line.split(",")[1:-1] for line in re.findall(r"LINESTRING[^(<]*([^<]*)", file.text))
    points = file.text.count("<node ") + len({bend for line in bends for bend in line})
    with file.locating():
        limits.require_at_most(points + 1, limits.VERTICES, "or more sites and points on roads")
    graph = graph_of(file)
    place = dict(zip(graph, node_positions(file, graph).tolist(), strict=True))
    try:
        shapes = [
            shapely.from_wkt(text) if text else shapely.LineString([place[u], place[v]])
            for u, v, text in graph.edges(data="geometry")
        ]
    except (shapely.errors.ShapelyError, TypeError):
        raise file.error(None, "the geometry of an edge is not readable WKT") from None
    columns = fields_of([data for *_, data in graph.edges(data=True)], purpose)
    return Layer(np.array(shapes, object), columns, graph.graph.get("crs"))


def parse(file: InputFile, hints: Hints) -> Parsed:
    graph, is_named = graph_of(file), "id" in hints.columns
    records = [
        {"id": node} | data if is_named else data | {"id": node}
        for node, data in graph.nodes(data=True)
    ]
    with file.locating():
        sites = table_of(file, columns_of(records), len(graph), "node")
        # Edges name the nodes, whichever column gives the sites their ids.
        labels = Columns(sites, SITE_ROLES, hints).labels("id", {}, True) if is_named else graph
        label = dict(zip(graph, labels, strict=True))
        edges = columns_of(
            [data | {"from": label[u], "to": label[v]} for u, v, data in graph.edges(data=True)]
        )
    same = InputFile(file.path, notes=file.notes, is_literal=file.is_literal)
    links = table_of(same, edges, len(graph.edges), "edge")
    if "crs" in graph.graph:  # as OSMnx writes it
        place(sites, node_positions(file, graph), graph.graph["crs"], hints)
    return project_of_table(
        file.stem,
        sites,
        hints,
        partial(from_table, links, hints, has_parallels=True) if edges else None,
    )


def render(project: Project, suffix: str) -> bytes:
    raise InputError("GraphML is written only for results")
