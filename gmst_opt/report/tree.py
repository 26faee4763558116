"""A result's tree with the kind, street and load of each edge, and its edges merged into routes."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core.arrays import Flags, Floats, Ints
from gmst_opt.problem.problem import JUNCTION, are_among
from gmst_opt.project.prices import at_vertices
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData
from gmst_opt.project.verifying import positions_of_tree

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


class ResultTree:
    """The result must fit the project, as `fitted` makes it."""

    def __init__(self, result: ResultData, project: Project) -> None:
        self.project, self.constraints = project, project.constraints
        self.vertices, self.edges = positions_of_tree(project, result)
        self.costs = project.link_costs(self.edges)
        self.hubs = self.vertices[project.are_sites()[self.vertices]]

    @cached_property
    def kinds(self) -> Ints:
        project, edges = self.project, self.edges
        kinds = np.full(len(edges), LINK)
        if project.on_roads:
            kinds = np.where(project.are_spurs(edges), SPUR, ROAD)
        kinds[_are_available(project, edges)] = AVAILABLE
        kinds[self.constraints.are_existing(edges)] = EXISTING
        return kinds

    @cached_property
    def lengths(self) -> Floats:
        """An existing link that is no edge of the instance counts as straight, or else as 0."""
        project = self.project
        lengths = project.lengths(self.edges)
        is_unknown = np.isinf(lengths)
        lengths[is_unknown] = 0.0
        if is_unknown.any() and project.on_roads:
            lengths[is_unknown] = project.graph.distances(self.edges[is_unknown])
        return lengths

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
        if len(points) and len(self.hubs):
            from scipy.spatial import KDTree

            nearest = KDTree(project.graph.points[self.hubs]).query(project.graph.points[points])[1]
            for point, hub in zip(points.tolist(), self.hubs[nearest].tolist(), strict=True):
                names[point] = f"near {project.name_of(hub)}"
        return names if self._streets is None else names | dict(self._streets.corners(points))

    @cached_property
    def routes(self) -> Routes:
        """Without lines, each edge is one."""
        if (
            not self.project.is_drawn
            or not (self.project.graph.cluster_of[self.edges] == JUNCTION).any()
        ):
            return self.single_edges
        edges, count = self.edges, self.project.graph.num_vertices
        order = np.argsort(edges.ravel(), kind="stable")
        degree = np.bincount(edges.ravel(), minlength=count)
        inner = np.flatnonzero((degree == 2) & (self.project.graph.cluster_of == JUNCTION))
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

        return nearest_hubs(self.project.unpriced, self.hubs)

    @cached_property
    def demands(self) -> Floats:
        """Of each vertex. Without any, each site counts 1."""
        given, every = demands_given(self.project), np.arange(self.project.graph.num_vertices)
        return np.where(
            self.project.are_sites(), 1.0 if given is None else at_vertices(given, every), 0.0
        )

    @cached_property
    def supply(self) -> tuple[Floats, Floats] | None:
        """Each vertex's length along the tree from the source or the grid, and the demand beyond
        each edge. None if there is neither."""
        roots, count = self.project.supply_vertices(), self.project.graph.num_vertices
        if not len(roots) or not len(self.vertices):
            return None
        from scipy.sparse import coo_array, csgraph

        graph = coo_array((np.ones(len(self.edges)), tuple(self.edges.T)), shape=(count, count))
        order, parent = csgraph.breadth_first_order(graph.tocsr(), roots[0], directed=False)
        below = np.where(parent[self.edges[:, 0]] == self.edges[:, 1], *self.edges.T)
        step, hub = np.zeros(count), self.service[0]
        step[below] = self.lengths
        ways, steps, above = [0.0] * count, step.tolist(), parent.tolist()
        loads = np.bincount(hub[hub >= 0], self.demands[hub >= 0], count).astype(float).tolist()
        for vertex in order[1:].tolist():
            ways[vertex] = ways[above[vertex]] + steps[vertex]
        for vertex in order[:0:-1].tolist():
            loads[above[vertex]] += loads[vertex]
        return np.array(ways), np.array(loads)[below]


def _are_available(project: Project, edges: Ints) -> Flags:
    links = project.available
    if not (project.on_roads and len(links) and len(edges)):
        return are_among(edges, links)
    from gmst_opt.project.geometry.built import are_under  # scipy and shapely are slow to import

    return are_under(project, edges, project, links)  # built lines may have divided a stretch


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
