"""The parts of a JSON instance that only a planner's has: lines, and attributes for the tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats, Ints, as_floats, require_finite
from gmst_opt.core.checks import label_of, require_number
from gmst_opt.core.errors import InputError
from gmst_opt.io.tables.own_columns import as_typed
from gmst_opt.problem.problem import JUNCTION, are_whole
from gmst_opt.project.assembly import indexed_edges
from gmst_opt.project.infrastructure import GivenLines, Grid, Hosts, Linework, Pieces, Supply
from gmst_opt.project.pricing import require_demands
from gmst_opt.project.project import Project, SiteColumns
from gmst_opt.project.result import grid_record
from gmst_opt.project.roads import Streets
from gmst_opt.project.supply import with_sources
from gmst_opt.project.validation import checked_lines


def with_shortcuts_and_grid(project: Project, document: dict[str, Any]) -> Project:
    """The shortcuts, the available links and the grid. The instance has its prices."""
    if "available" in document:
        triples = ((*label_of(link), 0) for link in document["available"] if isinstance(link, list))  # type: ignore[misc]
        if len(links := indexed_edges(triples, project.ids)[0]) < len(document["available"]):
            raise InputError("available must be a list of pairs")
        project = replace(project, available=np.sort(links).astype(np.int32))
    if project.graph.edges is not None and document.keys() & {"shortcuts", "grid"}:
        raise InputError("shortcuts and a grid go with coordinates, and not with edges")
    if "shortcuts" in document:
        ends, costs = indexed_edges(map(label_of, document["shortcuts"]), project.ids)
        if not ((costs >= 0) & (costs <= project.graph.costs(ends)) & (np.diff(ends).T != 0)).all():
            raise InputError("a shortcut must join two vertices for no more than their distance")
        project = project.with_graph(overlay=project.graph.overlay.with_edges(ends, costs))
    if (record := document.get("grid")) is not None:
        lines = checked_lines(record.get("lines"), project.graph.metric)
        taps = checked_lines([record.get("taps")], project.graph.metric)[0]
        reach, others = (
            as_floats(record.get("reach"), "a grid's reach"),
            project.graph.num_vertices - 1,
        )
        if reach.shape != (others,) or len(taps) != others or not project.graph.are_single()[-1]:
            raise InputError("a grid is the last vertex, with a tap and a reach for each other one")
        require_finite(reach, "in a grid's reach,")
        project = replace(project, grid=Grid(others, tuple(lines), taps, reach))
    return project


def lines_record(project: Project) -> dict[str, Any]:
    ids, overlay, record = project.ids, project.graph.overlay, dict[str, Any]()
    if len(overlay.costs):
        pairs = zip(overlay.edges.tolist(), overlay.costs.tolist(), strict=True)
        record["shortcuts"] = [[ids[u], ids[v], cost] for (u, v), cost in pairs]
    if len(project.available) or (project.graph.edges is None and project.graph.has_junctions):
        record["available"] = [[ids[u], ids[v]] for u, v in project.available.tolist()]
    if (grid := project.grid) is not None:
        taps, reach = grid.taps.tolist(), grid.reach.tolist()
        record["grid"] = {"lines": grid_record(project), "taps": taps, "reach": reach}
    return record


def with_attributes(project: Project, document: dict[str, Any]) -> Project:
    cells, demands = document.get("columns", {}), None
    sites = 1 + int(np.flatnonzero(project.graph.cluster_of >= 0)[-1 - ("grid" in document)])
    if any(not isinstance(column, list) or len(column) < sites for column in cells.values()):
        raise InputError("each of the columns must be a list with a cell for each site")
    if "demands" in document:
        if (demands := as_floats(document["demands"], "demands")).ndim != 1:
            raise InputError("demands must be a list of numbers")
        require_demands(demands)
    if cells or demands is not None:
        project = replace(project, columns=SiteColumns(cells, demands=demands))
    if "districts" in document:
        project = replace(
            project, districts=tuple(checked_lines(document["districts"], project.graph.metric))
        )
    if "streets" in document:
        streets = _streets(project, document["streets"])
        project = replace(project, roads=replace(project.roads, streets=streets))
    return project


def _streets(project: Project, record: dict[str, Any]) -> Streets:
    try:
        labels = [(str(kind), str(name)) for kind, name in record["labels"]]
        label, edges = np.array(record["of_edges"], np.int64), project.graph.listed_edges()[0]
        if not project.on_roads or label.shape != (len(edges),) or label.max() >= len(labels):
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            "streets need roads, pairs as labels, and a number for each edge"
        ) from None
    assert project.graph.coordinates is not None
    ends = project.graph.coordinates[edges[label >= 0], :2]
    return Streets(ends, label[label >= 0], labels, np.zeros(len(ends)))


def attributes_record(project: Project) -> dict[str, Any]:
    record: dict[str, Any] = {}
    if (columns := project.columns) is not None:
        if columns.cells:
            record["columns"] = {
                key: as_typed(each, key in columns.untyped) for key, each in columns.cells.items()
            }
        if columns.demands is not None:
            record["demands"] = columns.demands.tolist()
    if project.districts:
        record["districts"] = [ring.tolist() for ring in project.districts]
    if (streets := project.roads.streets) is not None:
        from gmst_opt.project.geometry.streets import StreetIndex  # shapely is slow to import

        labels = StreetIndex(project, streets).under(project.graph.listed_edges()[0])
        record["streets"] = {"labels": streets.labels, "of_edges": labels.tolist()}
    return record


def with_supply(project: Project, document: dict[str, Any]) -> Project:
    if (record := document.get("supply")) is not None:
        count, hosts = len(project.ids), _table(record, "hosts", 3)
        live, sources = _table(record, "live", 2), _table(record, "sources", 1)[:, 0]
        clusters = _below(hosts[:, 1], len(project.cluster_ids))
        costs = np.where(hosts[:, 2] < 0, np.inf, hosts[:, 2])
        supply = Supply(
            tuple(project.ids[source] for source in _below(sources, count).tolist()),
            Hosts(_below(hosts[:, 0], count), clusters, costs),
            _below(live[:, 0], count),
            _below(live[:, 1], count),
        )
        project = replace(project, supply=supply)
        is_junction = project.graph.cluster_of == JUNCTION
        if (
            not project.graph.are_single()[project.source_vertices()].all()
            or not is_junction[supply.live].all()
        ):
            raise InputError("a source must be a cluster of its own, and a live point a junction")
        return project
    if "source" not in document:
        return project
    clusters_before = len(project.cluster_ids)
    project = with_sources(project, [label_of(document["source"])])
    is_converted = len(project.cluster_ids) == clusters_before  # by an earlier release
    return replace(project, supply=project.supply._replace(is_merged=not is_converted))


def with_linework(project: Project, document: dict[str, Any]) -> Project:
    if (record := document.get("lines")) is None:
        return project
    metric, count = project.graph.metric, len(project.ids)

    def lines(listed: Any) -> tuple[Floats, ...]:
        return tuple(checked_lines(listed, metric)) if listed else ()

    def links(record: dict[str, Any], key: str) -> Ints:
        return np.sort(_below(_table(record, key, 2), count))

    given = GivenLines(*(lines(record.get(key)) for key in GivenLines._fields))
    if project.on_roads:
        linework = Linework(given, built=links(record, "built"), laid=links(record, "laid"))
        return replace(project, linework=linework)
    require_number("the first vertex of the lines", record.get("first", 0), 1, count, whole=True)
    pieces = None
    if isinstance(own := record.get("pieces"), dict) and isinstance(own.get("lines"), list):
        require_number(
            "the first piece", own.get("first", 0), 1, count - len(own["lines"]), whole=True
        )
        require_number("the number of built pieces", own.get("built", -1), 0, whole=True)
        ends, lengths = links(own, "links"), _table(own, "lengths", 1)[:, 0]
        if len(ends) != len(lengths) or not all(own["lines"]):
            raise InputError("each of the pieces needs lines, and each of their links a length")
        pieces = Pieces(own["first"], tuple(map(lines, own["lines"])), own["built"], ends, lengths)
    return replace(project, linework=Linework(given, record["first"], pieces))


def _table(record: dict[str, Any], key: str, width: int) -> Floats:
    values = as_floats(record.get(key, []), f"the {key}")
    if values.size % width or values.ndim == 0:
        raise InputError(f"the {key} must be a list with {width} numbers for each")
    require_finite(values, f"among the {key},")
    return values.reshape(-1, width)


def _below(values: Floats, count: int) -> Ints:
    if not (are_whole(values) and ((values >= 0) & (values < count)).all()):
        raise InputError("its supply or its lines name a vertex or a cluster that it does not have")
    return values.astype(np.int64)


def supply_record(project: Project) -> dict[str, Any]:
    """Vertices and clusters go by their positions."""
    supply, linework, record = project.supply, project.linework, dict[str, Any]()
    if len(supply.sources) == 1:
        record["source"] = supply.sources[0]
    if supply.is_merged and (supply.sources or len(supply.live)):
        sources, clusters, costs = (each.tolist() for each in supply.hosts)
        costs = [cost if cost < np.inf else -1 for cost in costs]
        record["supply"] = {
            "sources": project.source_vertices().tolist(),
            "hosts": list(zip(sources, clusters, costs, strict=True)),
            "live": np.column_stack([supply.live, supply.live_pieces]).tolist(),
        }
    if not any(linework.given):
        return record
    lines: dict[str, Any] = {key: _as_lists(each) for key, each in linework.given._asdict().items()}
    if project.on_roads:
        lines |= {"built": linework.built.tolist(), "laid": linework.laid.tolist()}
    else:
        lines["first"] = linework.first
    if (pieces := linework.pieces) is not None:
        lines["pieces"] = {
            "first": pieces.first,
            "lines": list(map(_as_lists, pieces.lines)),
            "built": pieces.built,
            "links": pieces.links.tolist(),
            "lengths": pieces.lengths.tolist(),
        }
    return record | {"lines": lines}


def _as_lists(lines: Sequence[Floats]) -> list[Any]:
    return [line.tolist() for line in lines]
