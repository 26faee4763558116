"""Prize-collecting `.GTP` files. A prize is a negative vertex cost."""

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.io.benchmarks import library
from gmst_opt.io.benchmarks.tsplib import cluster_of_members, members_by_cluster
from gmst_opt.io.input_file import InputFile, Numbers, number_text
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.project.assembly import assemble
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_coordinates

SUFFIXES = (".gtp",)
MARKER = -999


def recognises(file: InputFile) -> bool:
    return library.recognises(file) and file.text.rstrip().endswith(str(MARKER))


def parse(file: InputFile, hints: Hints) -> Parsed:
    numbers = Numbers(file, range(len(file.lines)))

    def whole(at: int, least: int, most: int, what: str) -> int:
        return int(numbers.whole(np.array([at]), least, most, what)[0])

    n = whole(0, 1, limits.VERTICES, "number of vertices")
    k = whole(2 * n + 1, 1, n, "number of clusters")
    at, places, sizes = 2 * n + 2, [], []
    for _ in range(k):
        sizes.append(whole(at, 1, n, "cluster size"))
        places.append(np.arange(at + 1, at + 1 + sizes[-1]))
        at += 1 + sizes[-1]
    clusters = cluster_of_members(
        numbers, np.concatenate(places), np.repeat(np.arange(1, k + 1), sizes), n
    )
    first_prize = at + k + 1
    for marker in first_prize - 1, first_prize + n:
        if marker >= len(numbers):
            raise numbers.error(
                marker, f"the file is truncated: it ends before the marker {MARKER}"
            )
        if numbers.values[marker] != MARKER:
            raise numbers.error(
                marker, f"expected the marker {MARKER}, found {numbers.values[marker]:g}"
            )
    if len(numbers) > first_prize + n + 1:
        raise numbers.error(
            first_prize + n + 1, "there are numbers after the prizes' closing marker"
        )
    with file.locating(lambda vertex: numbers.line_of(1 + 2 * vertex)):
        xy = checked_coordinates(numbers.values[1 : 2 * n + 1].reshape(n, 2), "nint")
    with file.locating(lambda vertex: numbers.line_of(first_prize + vertex)):
        costs = 0.0 - numbers.values[first_prize : first_prize + n]
        return Parsed(assemble(file.stem, range(1, n + 1), clusters, costs, xy, "nint"))


def render(project: Project, suffix: str) -> bytes:
    if project.graph.coordinates is None:
        raise InputError("a .GTP file needs coordinates")
    clusters = members_by_cluster(project)
    rows = [
        [project.graph.num_vertices],
        *project.graph.coordinates[:, :2].tolist(),
        [len(clusters)],
        *([len(members), *members] for members in clusters),
        [members[0] for members in clusters],
        [MARKER],
        *([-cost] for cost in project.graph.vertex_costs.tolist()),
        [MARKER],
    ]
    return "".join(" ".join(map(number_text, row)) + "\n" for row in rows).encode()
