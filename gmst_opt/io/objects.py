"""Data frames and networkx graphs. Frames are read like tables, but keep their labels' types."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import Note
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints, metric_of_degrees
from gmst_opt.io.tables.clusters import with_lookalikes_merged
from gmst_opt.io.tables.headings import SITE_ROLES, normalised
from gmst_opt.io.tables.links import from_table
from gmst_opt.io.tables.shapes import place_shapes
from gmst_opt.io.tables.sites import AXES, project_of_table
from gmst_opt.io.tables.table import Table
from gmst_opt.project.assembly import assemble, indexed_edges, with_metric
from gmst_opt.project.links import cheapest_parallels
from gmst_opt.project.pricing import summed_by_cluster, with_skip_costs
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_coordinates, checked_ids


def project_from_frames(name: str, sites: Any, links: Any, hints: Hints) -> Project:
    """Where no column identifies the sites, the index does. Columns go before a geometry."""
    notes: list[Note] = []
    table = _table(sites, "sites", notes)
    table.row_ids, table.has_own_ids = list(getattr(sites, "index", range(len(table.rows)))), True
    has_axes = any(
        all(set(SITE_ROLES[role].usual) & set(table.header) for role in pair) for pair in AXES
    )
    if getattr(sites, "active_geometry_name", None):
        if not has_axes:
            crs = sites.crs and sites.crs.to_string()
            place_shapes(table, sites.geometry.to_numpy(), crs, hints)
        elif sites.crs and {"x", "y"} <= set(table.header) and "x" not in hints.columns:
            table.file.doubt(
                "it has both a geometry and the columns x and y; drop those to use the geometry, "
                "or name them with columns= for a plane"
            )
    edges = None if links is None else partial(from_table, _table(links, "edges", notes), hints)
    parsed = project_of_table(name, table, hints, edges)
    project = replace(with_lookalikes_merged(table.file, parsed.project), notes=tuple(notes))
    if parsed.skip_costs is not None:
        project = with_skip_costs(project, summed_by_cluster(project, parsed.skip_costs))
    metric = hints.metric or metric_of_degrees(table.file, parsed)
    return project if metric is None else with_metric(project, metric)


def _table(frame: Any, name: str, notes: list[Note]) -> Table:
    if not hasattr(frame, "columns"):
        raise InputError(f"{name} must be a data frame, not {type(frame).__name__}")
    file = InputFile(Path(name), notes=notes)
    file.unit = "row"
    header = [normalised(column) for column in frame.columns]
    if len(set(frame.columns)) < len(header):
        raise InputError(f"{name}: a column name is repeated")
    columns = [
        ["" if _is_missing(cell) else cell for cell in frame[column]] for column in frame.columns
    ]
    lines, rows = list(range(1, len(frame) + 1)), list(zip(*columns, strict=True))
    return Table(file, header, list(frame.columns), 0, lines, [*rows], is_file=False)


def _is_missing(cell: Any) -> bool:
    try:
        return cell is None or bool(cell != cell)
    except (TypeError, ValueError) as error:  # pandas.NA has no truth value; nor has an array
        return isinstance(error, TypeError)


def project_from_graph(
    graph: Any,
    clusters: Any,
    weight: str,
    vertex_cost: str,
    name: str | None,
    merge: str | None,
    junctions: bool,
) -> Project:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError("expected a networkx graph")
    ids = checked_ids(graph.nodes, len(graph))
    if isinstance(clusters, str):
        clusters = dict(graph.nodes(data=clusters))
    for u, v, cost in graph.edges(data=weight):
        if cost is None:
            raise InputError(f"the edge between {u!r} and {v!r} has no attribute {weight!r}")
    if graph.is_directed() and merge is None:
        for u, v, is_one_way in graph.edges(data="oneway"):
            if is_one_way is None and not graph.has_edge(v, u):  # OSMnx marks its streets
                raise InputError(
                    f"the arc from {u!r} to {v!r} has no opposite, but links serve both "
                    "directions; merge_links='min' ignores the directions"
                )
    positions = [position for _, position in graph.nodes(data="pos")]
    is_placed = all(
        position is not None and not isinstance(position, str) for position in positions
    )
    return assemble(
        name or str(graph.name or "instance"),
        ids,
        clusters,
        dict(graph.nodes(data=vertex_cost, default=0.0)),
        checked_coordinates(positions, "euclidean") if is_placed else None,
        edges=cheapest_parallels(*indexed_edges(graph.edges(data=weight), ids)),
        merge=merge,
        junctions=junctions,
    )
