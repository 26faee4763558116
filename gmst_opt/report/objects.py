"""A plan as objects of networkx and pandas, which take long to import and so are imported late."""

import importlib.util
from typing import Any

from gmst_opt.io.geo.gis import geometries_of
from gmst_opt.project.result import ResultData
from gmst_opt.report.shapes import Positions
from gmst_opt.report.tables import SITE_PARTS, Report, records_of
from gmst_opt.runtime.extras import require_pandas


def bare_graph(result: ResultData) -> Any:
    import networkx as nx

    graph = nx.Graph(name=result.instance, status=result.status, variant=result.variant)
    figures = {"cost": result.cost, "lower_bound": result.lower_bound}
    graph.graph.update({key: value for key, value in figures.items() if value is not None})
    if result.skipped:
        graph.graph["skipped"] = "; ".join(map(str, result.skipped))
    graph.add_nodes_from(result.vertices)
    graph.add_edges_from(result.edges)
    return graph


def graph_of_report(report: Report) -> Any:
    """On the result's own vertices, among which a grid or a piece of line is one."""
    flow, graph = report.tree.supply, bare_graph(report.result)
    if report.project is not report.solved:
        report = Report(report.result, report.solved, draws_lines=False)
    project, tree = report.project, report.tree
    graph.graph.update(report.totals)
    links = records_of(report.links_along(tree.single_edges))
    measures = [] if report.prices is None else ["length"]
    if tree.supply is not None:
        measures.append("load")
    for link in links:
        values = {key: float(link[key]) for key in measures}
        graph.edges[link["from"], link["to"]].update(weight=float(link["cost"]), **values)
    degrees = project.lon_lat
    axes, xy = (
        (("x", "y", "z"), project.graph.coordinates)
        if degrees is None
        else (("lon", "lat"), degrees)
    )
    sites = records_of(report.sites_at(tree.vertices))
    for vertex, site in zip(tree.vertices.tolist(), sites, strict=True):
        attributes = graph.nodes[site["id"]]
        attributes.update({key: site[key] for key in SITE_PARTS if key in site})
        if flow is not None and flow.suppliers[vertex] is not None:
            attributes["from_source"] = float(flow.ways[vertex])
        attributes.update(
            cluster="" if site["cluster"] is None else site["cluster"], cost=site["cost"]
        )
        if project.names is not None:
            attributes["name"] = site["name"]
        if xy is not None:
            attributes.update(zip(axes, xy[vertex].tolist(), strict=False))
    return graph


def frames_of(report: Report) -> dict[str, Any]:
    pandas = require_pandas()
    frames = {name: pandas.DataFrame(report.table(name)) for name in report.names()}
    if report.project.graph.coordinates is None or importlib.util.find_spec("geopandas") is None:
        return frames
    import geopandas

    positions = Positions(report.project, in_own_system=True)
    for name, frame in frames.items():
        if (shapes := report.shapes(name, positions)) is not None:
            geometry = geopandas.GeoSeries(geometries_of(shapes), crs=positions.crs)
            frames[name] = geopandas.GeoDataFrame(frame, geometry=geometry)
    return frames
