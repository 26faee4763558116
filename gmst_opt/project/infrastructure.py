"""What a project has besides its sites and roads: supply, and lines that are there already."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats, Ints

NO_VERTICES: Ints = np.arange(0)
NO_LINKS: Ints = np.empty((0, 2), np.int32)


class Hosts(NamedTuple):
    """The sources that lie in a cluster. Each may serve as its hub."""

    sources: Ints = NO_VERTICES
    clusters: Ints = NO_VERTICES
    costs: Floats = np.empty(0)  # of the access to it


class Supply(NamedTuple):
    sources: tuple[Hashable, ...] = ()  # the ids of the sites that supply
    hosts: Hosts = Hosts()
    live: Ints = NO_VERTICES  # along roads, the junctions on lines that supply
    live_pieces: Ints = NO_VERTICES  # the connected piece of each
    # Earlier releases joined a source and a grid by one tree, and gave a source only one spur.
    is_merged: bool = True


class Grid(NamedTuple):
    """Without roads, all lines that supply are one vertex. A link to it ends at a tap."""

    vertex: int
    lines: tuple[Floats, ...]
    taps: Floats  # for each earlier vertex, the nearest point of the lines
    reach: Floats  # and the length to it


class Pieces(NamedTuple):
    """Without roads, each connected piece of free line that does not supply is one junction."""

    first: int  # the vertex of the first; the others follow
    lines: tuple[tuple[Floats, ...], ...]
    built: int  # so many are built, and the rest available
    links: Ints  # those that end at a piece's nearest point; any other ends at its junction
    lengths: Floats

    @property
    def vertices(self) -> Ints:
        return self.first + np.arange(len(self.lines))


class GivenLines(NamedTuple):
    """The points of each line, in the coordinates of the sites."""

    supplying: tuple[Floats, ...] = ()
    existing: tuple[Floats, ...] = ()
    available: tuple[Floats, ...] = ()


class Linework(NamedTuple):
    """The lines that the user gave, and what they have added to the graph."""

    given: GivenLines = GivenLines()
    first: int | None = None  # without roads, the first vertex that they added
    pieces: Pieces | None = None
    built: Ints = NO_LINKS  # along roads, the edges that are built, and so free
    laid: Ints = NO_LINKS  # and the edges that they added, which follow no road


def grid_label(piece: int) -> str:
    """Of a connected piece of the lines that supply."""
    return f"grid {piece + 1}"


def are_same_lines(first: Sequence[Floats], second: Sequence[Floats]) -> bool:
    return len(first) == len(second) and all(map(np.array_equal, first, second))
