"""The points and lines of a plan."""

import itertools
import math
from pathlib import Path
from typing import Any

import numpy as np

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.io import systems
from gmst_opt.io.input_file import InputFile
from gmst_opt.project.project import Project

Shape = dict[str, Any]
"""As in GeoJSON."""


class Positions:
    """Geographic ones are in degrees, unless `in_own_system` asks for the input's."""

    def __init__(self, project: Project, in_own_system: bool = False) -> None:
        assert project.graph.coordinates is not None
        self.project, degrees = project, project.lon_lat
        self.is_geographic, self.xy = degrees is not None, project.graph.coordinates
        if degrees is not None:
            turns = np.where(np.abs(degrees[:, 0]) > 180, np.sign(degrees[:, 0]), 0)
            self.xy = degrees - np.outer(360 * turns, (1, 0))
        self._is_converted = in_own_system and self.is_geographic and project.crs is not None
        self._may_wrap = in_degrees = self.is_geographic and not self._is_converted
        self.crs = systems.WGS84 if in_degrees else project.crs

    def columns(self, vertices: Ints) -> dict[str, list[Any]]:
        axes = ("lon", "lat") if self.is_geographic else ("x", "y")
        return dict(zip(axes, self.xy[vertices, :2].T.tolist(), strict=True))

    def points(self, xy: Floats) -> list[Shape]:
        return [{"type": "Point", "coordinates": point} for point in self._placed(xy).tolist()]

    def lines(self, routes: list[list[int]]) -> list[Shape]:
        points = self._placed(self.xy).tolist()
        return [_line([points[vertex] for vertex in route], self._may_wrap) for route in routes]

    def lines_at(self, lines: list[Floats]) -> list[Shape]:
        """From their points, in the coordinates of the sites."""
        if not lines:
            return []
        placed = np.split(self._placed(np.vstack(lines)), np.cumsum(list(map(len, lines)))[:-1])
        return [_line(line.tolist(), self._may_wrap) for line in placed]

    def _placed(self, xy: Floats) -> Floats:
        if not self._is_converted or not len(xy):
            return xy
        return systems.converted(
            InputFile(Path(self.project.name)), xy, systems.WGS84, str(self.crs)
        )


def _line(points: list[list[float]], is_geographic: bool) -> Shape:
    """A line that crosses the date line is cut there, as RFC 7946 asks."""
    parts = [[points[0]]]
    for start, end in itertools.pairwise(points):
        if is_geographic and abs(start[0] - end[0]) > 180:
            side = math.copysign(180, start[0])
            share = (side - start[0]) / (end[0] + 2 * side - start[0] or 1)
            latitude = start[1] + share * (end[1] - start[1])
            parts[-1].append([side, latitude])
            parts.append([[-side, latitude]])
        parts[-1].append(end)
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
