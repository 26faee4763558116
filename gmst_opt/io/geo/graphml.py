"""GraphML: nodes are sites, with a table's columns as their attributes, and edges are links."""

import re
import warnings
from functools import partial
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.io.geo.features import Layer, Purpose, columns_of, fields_of, table_of
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.io.source import Source
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.headings import SITE_ROLES
from gmst_opt.io.tables.links import from_table
from gmst_opt.io.tables.shapes import place
from gmst_opt.io.tables.sites import project_of_table
from gmst_opt.project.project import Project

SUFFIXES = (".graphml",)


def recognises(source: Source) -> bool:
    return source.head.startswith("<") and "<graphml" in source.head


def graph_of(source: Source) -> Any:
    """As a networkx multigraph, with the defaults of attributes filled in."""
    import networkx as nx

    if "<!ENTITY" in source.text:
        raise source.error(None, "XML entities are not supported")
    with source.locating():  # parsing that much would take a minute
        limits.require_at_most(source.text.count("<node "), limits.VERTICES, "nodes")
        limits.require_at_most(source.text.count("<edge "), 2 * limits.EDGES, "edges")
    text = re.sub(r"^\s*<\?xml[^>]*>", "", source.text)  # it is decoded already
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_graphml(text, force_multigraph=True)
    except Exception as error:  # the reader passes on whatever a malformed value raises
        raise source.error(None, f"this is not readable GraphML: {str(error)[:100]}") from None
    for kind, items in ("node", graph.nodes(data=True)), ("edge", graph.edges(data=True)):
        for *_, attributes in items:
            attributes.update(graph.graph.get(f"{kind}_default", {}) | attributes)
    return graph


def node_positions(source: Source, graph: Any) -> np.ndarray:
    try:
        return np.array(
            [(data["x"], data["y"]) for _, data in graph.nodes(data=True)], np.float64
        ).reshape(-1, 2)
    except (KeyError, ValueError):
        raise source.error(None, "every node needs the numbers x and y") from None


def lines_of(source: Source, purpose: Purpose) -> Layer:
    """An edge without a geometry runs straight. Directions do not matter to a cable."""
    import shapely

    bends = (line.split(",")[1:-1] for line in re.findall(r"LINESTRING[^(<]*([^<]*)", source.text))
    points = source.text.count("<node ") + len({bend for line in bends for bend in line})
    with source.locating():
        limits.require_at_most(points + 1, limits.VERTICES, "or more sites and points on roads")
    graph = graph_of(source)
    place = dict(zip(graph, node_positions(source, graph).tolist(), strict=True))
    try:
        shapes = [
            shapely.from_wkt(text) if text else shapely.LineString([place[u], place[v]])
            for u, v, text in graph.edges(data="geometry")
        ]
    except (shapely.errors.ShapelyError, TypeError):
        raise source.error(None, "the geometry of an edge is not readable WKT") from None
    columns = fields_of([data for *_, data in graph.edges(data=True)], purpose)
    return Layer(np.array(shapes, object), columns, graph.graph.get("crs"))


def parse(source: Source, hints: Hints) -> Parsed:
    graph, is_named = graph_of(source), "id" in hints.columns
    records = [
        {"id": node} | data if is_named else data | {"id": node}
        for node, data in graph.nodes(data=True)
    ]
    with source.locating():
        sites = table_of(source, columns_of(records), len(graph), "node")
        # Edges name the nodes, whichever column gives the sites their ids.
        labels = Columns(sites, SITE_ROLES, hints).labels("id", {}, True) if is_named else graph
        label = dict(zip(graph, labels, strict=True))
        edges = columns_of(
            [data | {"from": label[u], "to": label[v]} for u, v, data in graph.edges(data=True)]
        )
    links = table_of(Source(source.path, notes=source.notes), edges, len(graph.edges), "edge")
    if "crs" in graph.graph:  # as OSMnx writes it
        place(sites, node_positions(source, graph), graph.graph["crs"], hints)
    return project_of_table(
        source.stem,
        sites,
        hints,
        partial(from_table, links, hints, has_parallels=True) if edges else None,
    )


def render(project: Project, suffix: str) -> bytes:
    raise InputError("GraphML is written only for results")
