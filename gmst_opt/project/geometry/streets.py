"""The class and the name of the road under an edge, found by its position."""

from collections import defaultdict

import numpy as np
import shapely

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.project.geometry.network import Chart, tolerance_of
from gmst_opt.project.project import Project
from gmst_opt.project.roads import Streets

# Two roads coincide at a place if their distances from it differ by this share of the tolerance.
TIE = 0.01


class StreetIndex:
    def __init__(self, project: Project, streets: Streets) -> None:
        assert project.graph.coordinates is not None
        xy = project.graph.coordinates[:, :2]
        chart = Chart(xy, xy[:0], project.graph.metric)
        self.project, self.streets, self._flat = project, streets, chart.flat(xy)
        self._radius = 2 * tolerance_of(xy, project.graph.metric)
        self._lines = shapely.linestrings(chart.flat(streets.ends.reshape(-1, 2)).reshape(-1, 2, 2))
        self._tree = shapely.STRtree(self._lines)

    def under(self, edges: Ints) -> Ints:
        """Each one's place among the labels; -1 for a spur, or a link across a gap."""
        label, roads = np.full(len(edges), -1), np.flatnonzero(~self.project.are_spurs(edges))
        place, line, gap = self._near(self._flat[edges[roads]].mean(axis=1))
        least = np.full(len(roads), np.inf)
        np.minimum.at(least, place, gap)
        order = np.lexsort(
            (self.streets.rates[line], gap > least[place] + TIE * self._radius, place)
        )
        first = order[np.diff(place[order], prepend=-1) > 0]
        label[roads[place[first]]] = self.streets.label[line[first]]
        return label

    def corners(self, vertices: Ints) -> dict[int, str]:
        """The names of the streets that meet at each vertex, where there are any."""
        place, line, _ = self._near(self._flat[vertices])
        names = defaultdict(set)
        for vertex, label in zip(
            vertices[place].tolist(), self.streets.label[line].tolist(), strict=True
        ):
            if name := self.streets.labels[label][1]:
                names[vertex].add(name)
        return {vertex: " / ".join(sorted(its)) for vertex, its in names.items()}

    def _near(self, places: Floats) -> tuple[Ints, Ints, Floats]:
        points = shapely.points(places)
        place, line = self._tree.query(points, "dwithin", self._radius)
        return place, line, shapely.distance(points[place], self._lines[line])
