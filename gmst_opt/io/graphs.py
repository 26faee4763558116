"""Instances from networkx, which takes long to import and so is imported late."""

from typing import Any

from gmst_opt.core.errors import InputError
from gmst_opt.project.assembly import assemble, indexed_edges
from gmst_opt.project.links import cheapest_parallels
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_coordinates, checked_ids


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
