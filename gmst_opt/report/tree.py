"""A result's tree with the kind, street and load of each edge, and its edges merged into routes."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.core.paths import shortest_paths
from gmst_opt.problem.problem import JUNCTION, are_among
from gmst_opt.project.prices import at_vertices
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData
from gmst_opt.project.verifying import positions_of_tree
from gmst_opt.report.order import building_order

KINDS = ("link", "road", "spur", "available", "existing")
LINK, ROAD, SPUR, AVAILABLE, EXISTING = range(len(KINDS))


class Routes(NamedTuple):
    """Each runs from one fork, site or change of street to the next."""

    vertices: list[list[int]]
    first_edge: Ints
    of_edge: Ints

    @property
    def ends(self) -> Ints:
        return np.array([(each[0], each[-1]) for each in self.vertices], np.int64).reshape(-1, 2)

    def summed(self, values: Floats) -> Floats:
        return np.bincount(self.of_edge, values, len(self.vertices)).astype(np.float64)


class Flow(NamedTuple):
    """How the supply runs along a tree."""

    ways: Floats  # each vertex's length from its point of supply
    loads: Floats  # the demand beyond each edge
    suppliers: list[Hashable]  # of each vertex: a source's id, or a piece of line
    parent: Ints  # negative at a point of supply
    drawn: Floats  # the demand that each vertex serves


class Schedule(NamedTuple):
    """For each route: its place in the order of building, from 1, and the totals once it is built.
    They begin with the hubs that supply."""

    order: Ints
    costs: Floats
    demands: Floats


class ResultTree:
    """The result must fit the project, as `fitted` makes it."""

    def __init__(self, result: ResultData, project: Project, draws_lines: bool = True) -> None:
        """Unless it `draws_lines`, a grid or a piece of line stays one vertex."""
        vertices, edges = positions_of_tree(project, result)
        self._own_vertices = len(project.ids)
        self.hubs, self.hosts = project.hubs_among(vertices), project.hosts_of(vertices)
        self.suppliers = project.suppliers_among(vertices)
        if draws_lines and (project.grid is not None or project.linework.pieces is not None):
            from gmst_opt.project.geometry.drawing import drawn  # shapely is slow to import

            project, vertices, edges, self.suppliers = drawn(project, vertices, edges)
        self.project, self.vertices, self.edges = project, vertices, edges
        self.costs = project.link_costs(edges)

    @cached_property
    def kinds(self) -> Ints:
        project, edges = self.project, self.edges
        kinds = np.full(len(edges), LINK)
        if project.on_roads:
            kinds = np.where(project.are_spurs(edges), SPUR, ROAD)
        kinds[_are_available(project, edges)] = AVAILABLE
        kinds[project.are_built(edges)] = EXISTING
        return kinds

    @cached_property
    def lengths(self) -> Floats:
        return self.project.true_lengths(self.edges)

    @cached_property
    def _streets(self) -> Any:
        if (streets := self.project.roads.streets) is None:
            return None
        from gmst_opt.project.geometry.streets import StreetIndex  # shapely is slow to import

        return StreetIndex(self.project, streets)

    @cached_property
    def streets(self) -> tuple[Ints, list[tuple[str, str]]]:
        """Each edge's place in a list of classes and names, whose last is empty."""
        if self._streets is None:
            return np.full(len(self.edges), -1), [("", "")]
        return self._streets.under(self.edges), [*self._streets.streets.labels, ("", "")]

    def names(self, vertices: Ints) -> dict[int, str]:
        """A point of a line is called after the streets that meet there, or the nearest hub."""
        project, vertices = self.project, np.unique(vertices)
        names = {vertex: project.name_of(vertex) for vertex in vertices.tolist()}
        points = vertices[(project.graph.cluster_of[vertices] == JUNCTION) & self.project.is_drawn]
        points = points[points < self._own_vertices]  # those that are drawn have their line's name
        if len(points) and len(self.hubs):
            from scipy.spatial import KDTree

            nearest = KDTree(project.graph.points[self.hubs]).query(project.graph.points[points])[1]
            for point, hub in zip(points.tolist(), self.hubs[nearest].tolist(), strict=True):
                names[point] = f"near {project.name_of(hub)}"
        return names if self._streets is None else names | dict(self._streets.corners(points))

    @cached_property
    def routes(self) -> Routes:
        """Without lines, each edge is one. They run away from any supply."""
        routes, flow = self._routes(), self.supply
        if flow is None:
            return routes
        parent = flow.parent.tolist()
        turned = [each[::-1] if parent[each[0]] == each[1] else each for each in routes.vertices]
        return routes._replace(vertices=turned)

    @cached_property
    def schedule(self) -> Schedule | None:
        """None without supply. A route pays for the hub that it reaches, too."""
        if (flow := self.supply) is None:
            return None
        project, routes, count = self.project, self.routes, len(self.project.ids)
        hosting = np.bincount(self.hosts.sources, self.hosts.costs, count)
        own = project.effective.vertex_costs + hosting
        tails, heads = routes.ends.T
        is_fed = flow.parent[heads] == [each[-2] for each in routes.vertices]
        route_to = np.full(count, -1)
        route_to[heads[is_fed]] = np.flatnonzero(is_fed)
        costs = routes.summed(self.costs) + np.where(is_fed, own[heads], 0.0)
        demands = np.where(is_fed, flow.drawn[heads], 0.0)
        order = building_order(route_to[tails], costs, demands)
        place, roots = np.argsort(order), list(self.suppliers)
        return Schedule(
            place + 1,
            own[roots].sum() + np.cumsum(costs[order])[place],
            flow.drawn[roots].sum() + np.cumsum(demands[order])[place],
        )

    def _routes(self) -> Routes:
        if (
            not self.project.is_drawn
            or not (self.project.graph.cluster_of[self.edges] == JUNCTION).any()
        ):
            return self.single_edges
        edges, count = self.edges, self.project.graph.num_vertices
        order = np.argsort(edges.ravel(), kind="stable")
        degree = np.bincount(edges.ravel(), minlength=count)
        inner = np.flatnonzero((degree == 2) & (self.project.graph.cluster_of == JUNCTION))
        inner = np.setdiff1d(inner, list(self.suppliers)).astype(np.int64)
        pairs = order[(np.cumsum(degree) - degree)[inner, None] + (0, 1)]
        kinds, streets = self.kinds[pairs // 2], self.streets[0][pairs // 2]
        is_alike = (kinds[:, 0] == kinds[:, 1]) & (streets[:, 0] == streets[:, 1])
        pairs = pairs[is_alike & (kinds[:, 0] != SPUR) & (kinds[:, 0] != LINK)]
        onward = np.full(edges.size, -1)  # from an end of an edge to that of the next edge there
        onward[pairs] = pairs[:, ::-1]
        return _walked(edges.ravel().tolist(), onward.tolist(), order[onward[order] < 0].tolist())

    @property
    def single_edges(self) -> Routes:
        every = np.arange(len(self.edges))
        return Routes(self.edges.tolist(), every, every)

    @cached_property
    def service(self) -> tuple[Ints, Floats]:
        """Each site's hub, or -1, and its distance from that."""
        from gmst_opt.graph.access import nearest_hubs  # numba is slow to import

        graph, hosts, laid = self.project.unpriced, self.hosts, self.project.linework.laid
        if len(hosts.sources):
            cluster_of = graph.cluster_of.copy()
            cluster_of[hosts.sources] = hosts.clusters
            graph = replace(graph, cluster_of=cluster_of)
        if len(laid):  # access follows only the roads
            ends, lengths = graph.listed_edges()
            is_road = ~are_among(ends, laid)
            graph = replace(graph, edges=ends[is_road], edge_costs=lengths[is_road])
        return nearest_hubs(graph, self.hubs)

    @cached_property
    def demands(self) -> Floats:
        return demands_of(self.project)

    @cached_property
    def supply(self) -> Flow | None:
        """None if there is no source and no live line."""
        if not self.suppliers:
            return None
        count, (u, v) = len(self.project.ids), self.edges.T
        sources = np.array(list(self.suppliers))
        depth, parent, root = shortest_paths(count, self.edges, np.ones(len(u)), sources)
        order = np.flatnonzero(parent >= 0)
        order = order[np.argsort(depth[order], kind="stable")].tolist()
        below = np.where(parent[u] == v, u, v)
        is_supplying = (parent[u] == v) | (parent[v] == u)  # or it only joins two supplies
        step, hub = np.zeros(count), self.service[0]
        step[below[is_supplying]] = self.lengths[is_supplying]
        ways, steps, above = [0.0] * count, step.tolist(), parent.tolist()
        drawn = np.bincount(hub[hub >= 0], self.demands[hub >= 0], count).astype(float)
        loads = drawn.tolist()
        for vertex in order:
            ways[vertex] = ways[above[vertex]] + steps[vertex]
        for vertex in reversed(order):
            loads[above[vertex]] += loads[vertex]
        suppliers = list(map(self.suppliers.get, root.tolist()))
        carried = np.where(is_supplying, np.array(loads)[below], 0.0)
        return Flow(np.array(ways), carried, suppliers, parent, drawn)


def _are_available(project: Project, edges: Ints) -> Flags:
    links = project.available
    if not (project.on_roads and len(links) and len(edges)):
        return are_among(edges, links)
    from gmst_opt.project.geometry.built import are_under  # scipy and shapely are slow to import

    return are_under(project, edges, project, links)  # built lines may have divided a stretch


def demands_of(project: Project) -> Floats:
    """Of each vertex. Without any, each site counts 1."""
    given, every = demands_given(project), np.arange(project.graph.num_vertices)
    return np.where(project.are_sites(), 1.0 if given is None else at_vertices(given, every), 0.0)


def demands_given(project: Project) -> Floats | None:
    prices = project.prices
    if prices is not None and (
        prices.tariff.access is not None or prices.tariff.demands is not None
    ):
        return prices.tariff.demands
    return None if project.columns is None else project.columns.demands


def _walked(vertex: list[int], onward: list[int], starts: list[int]) -> Routes:
    """The ends of edge e are 2e and 2e + 1. A route is kept from its lower vertex."""
    routes: list[list[int]] = []
    firsts, of_edge = [], [0] * (len(vertex) // 2)
    for start in starts:
        route, edges, end = [vertex[start]], [], start
        while end >= 0:
            route.append(vertex[end ^ 1])
            edges.append(end >> 1)
            end = onward[end ^ 1]
        if route[0] < route[-1]:
            for edge in edges:
                of_edge[edge] = len(routes)
            routes.append(route)
            firsts.append(edges[0])
    return Routes(routes, np.array(firsts, np.int64), np.array(of_edge, np.int64))
