"""The GMST library's format: a cluster number for each vertex, then `u v cost` for each edge."""

import re
from pathlib import Path

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.errors import InputError
from gmst_opt.io.input_file import InputFile, Numbers, number_text
from gmst_opt.io.parsing import Hints, Parsed, note_links
from gmst_opt.project.assembly import assemble
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_coordinates

SUFFIXES = (".clu", ".gr3", ".gr5", ".gr7", ".gr10")
# A smaller graph may well be the start of a complete one by design.
LEAST_TRUNCATED_VERTICES = 12


def recognises(file: InputFile) -> bool:
    return bool(re.match(r"[0-9]+\s", file.head))


def parse(file: InputFile, hints: Hints) -> Parsed:
    lines = file.lines
    first_edge = next((at for at, line in enumerate(lines) if len(line.split()) > 1), len(lines))
    numbers = Numbers(file, range(first_edge))
    n = len(numbers)
    if n == 0:
        raise file.error(first_edge + 1, "expected a cluster number, alone on its line")
    with file.locating():
        limits.require_at_most(n, limits.VERTICES, "vertices")
    clusters = numbers.whole(np.arange(n), 1, n, "cluster number")
    if len(empty := np.setdiff1d(np.arange(1, clusters.max()), clusters)):
        raise numbers.error(
            int(clusters.argmax()),
            f"there is a cluster {clusters.max()}, but no vertex in cluster {empty[0]}",
        )
    if first_edge == len(lines) and clusters.max() > 1 and any(map(str.strip, lines[-2:])):
        raise numbers.error(n, "the file is truncated: it ends before the edges")

    edges = Numbers(file, range(first_edge, len(lines)))
    rows = edges.rows(3, "u v cost")
    ends = edges.whole(np.arange(len(edges)).reshape(-1, 3)[:, :2], 0, n - 1, "vertex")
    if _is_cut_short(clusters, ends):
        raise edges.error(
            len(edges),
            "the file is truncated: it lists a complete graph in order, and stops early (if "
            "that is meant, list the edges in another order)",
        )
    with file.locating(lambda edge: edges.line_of(3 * edge)):
        project = assemble(
            file.name,
            range(n),
            clusters,
            edges=(ends, rows[:, 2].copy()),
            merge=hints.merge_links,
        )
    note_links(file, ends, project, hints.merge_links)
    return Parsed(project.with_graph(coordinates=_drawing(file, n)))


def render(project: Project, suffix: str) -> bytes:
    ends, costs = project.graph.listed_edges()
    clusters = cluster_numbers(project)
    if _is_cut_short(clusters, ends):
        ends, costs = ends[::-1], costs[::-1]
    rows = (
        f"{u} {v} {number_text(cost)}"
        for (u, v), cost in zip(ends.tolist(), costs.tolist(), strict=True)
    )
    return "\n".join([*map(str, clusters), "", *rows, ""]).encode()


def render_drawing(coordinates: Floats) -> str:
    return "".join(
        " ".join(map(number_text, point)) + "\n" for point in coordinates[:, :2].tolist()
    )


def cluster_numbers(project: Project) -> Ints:
    """Each vertex's cluster as a number from 1: its own label where the labels are 1 to k."""
    labels = [str(label) for label in project.cluster_ids]
    if set(labels) == {str(number + 1) for number in range(len(labels))}:
        return np.array(labels, np.int64)[project.graph.cluster_of]
    return project.graph.cluster_of + 1


def _is_cut_short(clusters: Ints, ends: Ints) -> bool:
    """The format states no count, but a complete graph that breaks off is still plain to see."""
    n = len(clusters)
    if n < LEAST_TRUNCATED_VERTICES or len(ends) == 0:
        return False
    has_inner_edges = bool((clusters[ends[:, 0]] == clusters[ends[:, 1]]).any())
    done = 0
    for u in range(n):
        others = np.arange(u + 1, n)
        others = others if has_inner_edges else others[clusters[others] != clusters[u]]
        listed = ends[done : done + len(others)]
        if (listed[:, 0] != u).any() or (listed[:, 1] != others[: len(listed)]).any():
            return False
        if len(listed) < len(others):
            return u != 1 or len(listed) > 0  # a star around vertex 0 is a graph in its own right
        done += len(others)
    return False


def _drawing(file: InputFile, count: int) -> Floats | None:
    """Coordinates from `NAME.coo` beside the file: for `40kroa200.clu`, also `kroa200.coo`."""
    stems = [file.stem, *re.findall(r"^\d+([A-Za-z]+\d+)", file.stem)]
    for path in (file.path.with_name(stem + end) for stem in stems for end in (".coo", ".coo.gz")):
        if path.is_file():
            try:
                return _read_drawing(path, count)
            except InputError as error:
                file.warn(f"its coordinates are left out: {error}")
    return None


def _read_drawing(path: Path, count: int) -> Floats:
    file = InputFile(path)
    rows = Numbers(file, range(len(file.lines))).rows(2, "x y")
    if len(rows) != count:
        raise file.error(None, f"it has {len(rows)} points for {count} vertices")
    return checked_coordinates(rows, "euclidean")
