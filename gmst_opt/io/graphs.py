"""To and from networkx, which takes long to import and so is imported late."""

from typing import Any

from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import (
    InstanceData,
    assemble,
    cluster_label,
    degrees_of,
    indexed_edges,
    name_of,
    positions_of,
    prices_of,
)
from gmst_opt.core.links import cheapest_parallels
from gmst_opt.core.result import ResultData
from gmst_opt.core.validation import checked_coordinates, checked_ids
from gmst_opt.io.plans import SITE_PARTS, Plan
from gmst_opt.io.recorded import as_solved


def instance_from_graph(
    graph: Any,
    clusters: Any,
    weight: str,
    vertex_cost: str,
    name: str | None,
    merge: str | None,
    junctions: bool,
) -> InstanceData:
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


def graph_from_result(result: ResultData, instance: InstanceData | None) -> Any:
    import networkx as nx

    if instance is not None:
        instance, result = as_solved(instance, result)
    graph = nx.Graph(name=result.instance, status=result.status, variant=result.variant)
    graph.graph.update(
        {
            key: value
            for key in ("cost", "lower_bound")
            if (value := getattr(result, key)) is not None
        }
    )
    graph.add_nodes_from(result.vertices)
    graph.add_edges_from(result.edges)
    if instance is None:
        return graph
    existing = set(map(frozenset, result.constraints.get("existing", [])))
    for u, v, attributes in graph.edges(data=True):
        attributes["weight"] = 0.0 if frozenset((u, v)) in existing else instance.cost(u, v)
    if prices_of(instance) is not None and result.cost is not None:
        plan = Plan(result, instance, merges_routes=False)
        graph.graph.update(plan.totals)
        for (u, v), link in zip(result.edges, plan.links(), strict=True):
            graph.edges[u, v]["length"] = float(link["length"])
        for site in plan.sites():
            graph.nodes[site["id"]].update({key: site[key] for key in SITE_PARTS})
    degrees = degrees_of(instance)
    axes, xy = (
        (("x", "y", "z"), instance.coordinates) if degrees is None else (("lon", "lat"), degrees)
    )
    for vertex, attributes in graph.nodes(data=True):
        at = positions_of(instance)[vertex]
        attributes.update(
            cluster="" if (label := cluster_label(instance, at)) is None else label,
            cost=float(instance.vertex_costs[at]),
        )
        if instance.names is not None:
            attributes["name"] = name_of(instance, at)
        if xy is not None:
            attributes.update(zip(axes, xy[at].tolist(), strict=False))
    return graph
