"""TSPLIB, and GTSPLIB, which adds clusters to it."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats, Ints, first_true
from gmst_opt.core.errors import InputError
from gmst_opt.io.benchmarks.library import cluster_numbers
from gmst_opt.io.input_file import InputFile, Numbers, is_number, number_text
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.project.assembly import assemble
from gmst_opt.project.links import matrix_edges
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_coordinates, one_or_several

SUFFIXES = (".gtsp", ".tsp", ".clt")
METRIC_OF = {
    "EUC_2D": "nint",
    "EUC_3D": "nint",
    "CEIL_2D": "ceil",
    "ATT": "att",
    "GEO": "geo",
    "GEOM": "geom",
}
# These do not follow the straight line, so their edges are listed. TSPLIB rounds them to nearest.
NORMS: dict[str, Callable[[Floats], Floats]] = {
    "MAN": lambda steps: np.floor(steps.sum(axis=1) + 0.5),
    "MAX": lambda steps: np.floor(steps.max(axis=1) + 0.5),
}
TYPES = ("TSP", "GTSP", "ATSP", "AGTSP", "CLUSTERED_TREE", "NON_EUC_CLUSTERED_TREE")
# What the files of clustered tree problems call them.
ALIASES = {"NUMBER_OF_CLUSTERS": "GTSP_SETS", "CLUSTER_SECTION": "GTSP_SET_SECTION"}
SECTIONS = ("NODE_COORD", "EDGE_WEIGHT", "GTSP_SET", "DISPLAY_DATA", "FIXED_EDGES", "TOUR")
# Beside a matrix, the first of these gives positions to draw.
DRAWINGS = ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION")
# A triangle listed by columns is the opposite triangle listed by rows.
TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}
KEYWORD = re.compile(r"\s*([A-Za-z][A-Za-z0-9_]*)\s*(:?)\s*(.*)")


@dataclass
class Outline:
    """The keys of a file with their lines, and the lines of each section."""

    file: InputFile
    keys: dict[str, tuple[str, int]] = field(default_factory=dict)
    sections: dict[str, list[int]] = field(default_factory=dict)

    def word(self, key: str) -> str:
        if key not in self.keys:
            raise self.file.error(self.last_line, f"the file ends without {key}")
        return (self.keys[key][0].split() or [""])[0].upper()

    def error(self, key: str, cause: str) -> InputError:
        return self.file.error(self.keys[key][1], cause)

    def count(self, key: str, most: int) -> int:
        word = self.word(key)
        if not re.fullmatch(r"[0-9]{1,30}", word) or int(word) == 0:
            raise self.error(key, f"{key} must be a positive whole number, not {word[:40]!r}")
        if int(word) > most:
            raise self.error(key, f"{key} {int(word):,} exceeds the limit of {most:,}")
        return int(word)

    def numbers(self, section: str) -> Numbers:
        self.word(section)
        return Numbers(self.file, self.sections[section])

    @property
    def last_line(self) -> int:
        return self.file.text.rstrip().count("\n") + 1


def recognises(file: InputFile) -> bool:
    return bool(re.search(r"^ *DIMENSION\b", file.head, re.M | re.I))


def parse(file: InputFile, hints: Hints) -> Parsed:
    outline = _outline(file)
    if "TYPE" in outline.keys and outline.word("TYPE") not in TYPES:
        raise outline.error(
            "TYPE", f"the type {outline.word('TYPE')!r} is not supported; expected TSP or GTSP"
        )
    n, kind = outline.count("DIMENSION", limits.VERTICES), _kind(outline, hints)
    coordinates = edges = None
    if kind == "EXPLICIT":
        edges = _matrix(
            outline, outline.count("DIMENSION", limits.MATRIX_VERTICES), hints.merge_links
        )
        if drawings := [section for section in DRAWINGS if section in outline.sections]:
            coordinates = _coordinates(outline, drawings[0], n, 2)
    elif kind in METRIC_OF:
        if "EDGE_WEIGHT_SECTION" in outline.sections:
            raise outline.error(
                "EDGE_WEIGHT_SECTION", f"there is a matrix, but EDGE_WEIGHT_TYPE is {kind}"
            )
        coordinates = _coordinates(outline, "NODE_COORD_SECTION", n, 3 if kind == "EUC_3D" else 2)
        if kind == "GEOM":  # the file has the latitude first
            with file.locating():
                coordinates = checked_coordinates(coordinates[:, ::-1], "geom")
    elif re.fullmatch("MA[NX]_[23]D", kind):
        coordinates = _coordinates(outline, "NODE_COORD_SECTION", n, int(kind[4]))
        if hints.metric is None:
            u, v = np.triu_indices(outline.count("DIMENSION", limits.MATRIX_VERTICES), 1)
            edges = (
                np.column_stack([u, v]),
                NORMS[kind[:3]](np.abs(coordinates[u] - coordinates[v])),
            )
    else:
        raise outline.error(
            "EDGE_WEIGHT_TYPE",
            f"the distance {kind!r} is not one of EXPLICIT, MAN_2D, MAX_2D, {', '.join(METRIC_OF)}",
        )
    is_clustered = "GTSP_SETS" in outline.keys or "GTSP_SET_SECTION" in outline.keys
    is_clustered |= "TYPE" in outline.keys and outline.word("TYPE").endswith("GTSP")
    clusters = _sets(outline, n) if is_clustered else [1] * n
    with file.locating():
        project = assemble(file.stem, range(1, n + 1), clusters, edges=edges)
    metric = METRIC_OF.get(kind, "euclidean")
    return Parsed(project.with_graph(coordinates=coordinates, metric=metric), is_clustered)


def _kind(outline: Outline, hints: Hints) -> str:
    if "EDGE_WEIGHT_TYPE" in outline.keys:
        return outline.word("EDGE_WEIGHT_TYPE")
    if "EDGE_WEIGHT_SECTION" in outline.sections:
        return "EXPLICIT"
    if hints.metric is None:
        cause = "the file ends without EDGE_WEIGHT_TYPE; name the distance, such as --metric nint"
        raise outline.file.error(outline.last_line, cause)
    return "EUC_2D"  # the flag replaces it


def _outline(file: InputFile) -> Outline:
    outline = Outline(file)
    section: list[int] | None = None
    for at, line in enumerate(file.lines):
        match = KEYWORD.match(line)
        if match is None or is_number(match[1]):
            if section is not None:
                section.append(at)
            elif line.strip():
                raise file.error(at + 1, f"{line.strip()[:40]!r} stands outside any section")
            continue
        key = ALIASES.get(match[1].upper(), match[1].upper())
        if key == "EOF":
            break
        if key == "SOURCE_VERTEX":  # it stands among the clusters, and only other problems use it
            continue
        is_repeat = key == "TYPE" and outline.keys.get(key, [""])[0].strip() == match[3].strip()
        if key in outline.keys and key not in ("COMMENT", "NAME") and not is_repeat:
            raise file.error(at + 1, f"{key} appears twice")
        outline.keys[key], section = (match[3], at + 1), None
        if key.endswith("_SECTION"):
            if key.removesuffix("_SECTION") not in SECTIONS:
                raise file.error(at + 1, f"{key} is not supported")
            file.lines[at] = match[3]
            section = outline.sections[key] = [at]
        elif not match[2] and key not in (
            "NAME",
            "COMMENT",
            "TYPE",
            "DIMENSION",
            "GTSP_SETS",
            "EDGE_WEIGHT_TYPE",
            "EDGE_WEIGHT_FORMAT",
        ):
            raise file.error(
                at + 1, f"expected 'KEY : value' or numbers, found {line.strip()[:40]!r}"
            )
    return outline


def _coordinates(outline: Outline, section: str, n: int, axes: int) -> Floats:
    numbers = outline.numbers(section)
    rows = numbers.rows(1 + axes, "vertex x y z"[: 6 + 2 * axes])
    vertices = numbers.whole(np.arange(len(rows)) * (1 + axes), 1, n, "vertex") - 1
    if (again := _first_repeat(vertices)) is not None:
        raise numbers.error(
            again * (1 + axes), f"vertex {vertices[again] + 1} has coordinates twice"
        )
    if len(rows) < n:
        raise numbers.error(
            len(numbers), f"{section} is truncated: it has {len(rows)} of {n} vertices"
        )
    with outline.file.locating(lambda row: numbers.line_of(row * (1 + axes))):
        return checked_coordinates(rows[:, 1:], "euclidean")[np.argsort(vertices)]


def _matrix(outline: Outline, n: int, merge: str | None) -> tuple[Ints, Floats]:
    numbers = outline.numbers("EDGE_WEIGHT_SECTION")
    is_plain = "EDGE_WEIGHT_FORMAT" not in outline.keys and len(numbers) == n * n
    layout = "FULL_MATRIX" if is_plain else outline.word("EDGE_WEIGHT_FORMAT")
    if layout != "FULL_MATRIX" and layout not in TRIANGLES:
        raise outline.error("EDGE_WEIGHT_FORMAT", f"unknown matrix layout {layout!r}")
    expected = n * n if layout == "FULL_MATRIX" else n * (n - 1) // 2 + n * ("DIAG" in layout)
    if len(numbers) != expected:
        fault = "is truncated" if len(numbers) < expected else "is too long"
        raise numbers.error(
            expected, f"the matrix {fault}: {len(numbers)} numbers, where {layout} needs {expected}"
        )
    if (huge := first_true(np.abs(numbers.values) > limits.MAGNITUDE)) is not None:
        raise numbers.error(huge, f"the cost {numbers.values[huge]:g} is not below 2^53 in size")
    if layout == "FULL_MATRIX":
        with outline.file.locating(numbers.line_of):
            return matrix_edges(numbers.values.reshape(n, n), merge=merge)[:2]
    triangle, offset = TRIANGLES[layout]
    ends = np.column_stack(triangle(n, offset))
    off_diagonal = ends[:, 0] != ends[:, 1]
    return ends[off_diagonal], numbers.values[off_diagonal]


def _sets(outline: Outline, n: int) -> list[Hashable]:
    k, numbers = outline.count("GTSP_SETS", limits.VERTICES), outline.numbers("GTSP_SET_SECTION")
    closes = np.flatnonzero(numbers.values == -1)
    if len(closes) == 0 or closes[-1] != len(numbers) - 1:
        raise numbers.error(len(numbers), "the sets are truncated: the last does not end with -1")
    opens = np.append(0, closes[:-1] + 1)
    labels = numbers.whole(opens, 1, k, "set number")
    if (again := _first_repeat(labels)) is not None:
        raise numbers.error(opens[again], f"set {labels[again]} appears twice")
    if (empty := first_true(closes == opens + 1)) is not None:
        raise numbers.error(opens[empty], f"set {labels[empty]} has no vertices")
    if len(labels) < k:
        raise numbers.error(len(numbers), f"the sets are truncated: there are {len(labels)} of {k}")
    places = np.setdiff1d(np.arange(len(numbers)), np.concatenate([opens, closes]))
    if (
        "TYPE" in outline.keys
        and "CLUSTERED" in outline.word("TYPE")
        and 0 in numbers.values[places]
    ):
        numbers.values[places] += 1  # most such files count the members from 0
    return cluster_of_members(numbers, places, np.repeat(labels, closes - opens - 1), n)


def cluster_of_members(numbers: Numbers, places: Ints, labels: Ints, n: int) -> list[Hashable]:
    """Each vertex's clusters, given where the members stand, counted from 1, and their clusters."""
    members = numbers.whole(places, 1, n, "vertex") - 1
    if (again := _first_repeat(labels * n + members)) is not None:
        raise numbers.error(places[again], f"vertex {members[again] + 1} is twice in one cluster")
    if (left_out := first_true(np.bincount(members, minlength=n) == 0)) is not None:
        raise numbers.error(
            places[-1], f"the clusters end here, and vertex {left_out + 1} is in no cluster"
        )
    clusters: list[list[int]] = [[] for _ in range(n)]
    for member, label in zip(members.tolist(), labels.tolist(), strict=True):
        clusters[member].append(label)
    return list(map(one_or_several, clusters))


def _first_repeat(values: Ints) -> int | None:
    is_repeat = np.ones(len(values), np.bool_)
    is_repeat[np.unique(values, return_index=True)[1]] = False
    return first_true(is_repeat)


def members_by_cluster(project: Project) -> list[Ints]:
    """The vertices of clusters 1, 2, ..., counted from 1."""
    clusters = cluster_numbers(project)
    return np.split(np.argsort(clusters, kind="stable") + 1, np.cumsum(np.bincount(clusters))[1:-1])


def render(project: Project, suffix: str) -> bytes:
    n, xy = project.graph.num_vertices, project.graph.coordinates
    kind = {"nint": "EUC_2D", "ceil": "CEIL_2D", "att": "ATT", "geo": "GEO"}.get(
        project.graph.metric
    )
    if xy is not None and xy.shape[1] == 3:
        kind = "EUC_3D" if project.graph.metric == "nint" else None
    lines = [
        f"NAME : {' '.join(project.name.split())}",
        "TYPE : GTSP",
        f"DIMENSION : {n}",
        f"GTSP_SETS : {project.graph.num_clusters}",
    ]
    if project.graph.edges is None and kind is not None:
        lines += [f"EDGE_WEIGHT_TYPE : {kind}", "NODE_COORD_SECTION"]
    else:
        lines += [
            "EDGE_WEIGHT_TYPE : EXPLICIT",
            "EDGE_WEIGHT_FORMAT : UPPER_ROW",
            "EDGE_WEIGHT_SECTION",
            *_matrix_rows(project),
        ]
        if xy is not None:
            lines, xy = [*lines, "DISPLAY_DATA_SECTION"], xy[:, :2]
    if xy is not None:
        lines += [
            " ".join([str(vertex), *map(number_text, point)])
            for vertex, point in enumerate(xy.tolist(), 1)
        ]
    lines.append("GTSP_SET_SECTION")
    lines += [
        " ".join(map(str, [label, *members, -1]))
        for label, members in enumerate(members_by_cluster(project), 1)
    ]
    return "\n".join([*lines, "EOF", ""]).encode()


def _matrix_rows(project: Project) -> list[str]:
    n, (ends, costs) = project.graph.num_vertices, project.graph.listed_edges()
    limits.require_at_most(n, limits.MATRIX_VERTICES, "vertices of a matrix")
    if 2 * project.graph.num_edges < n * n - (np.bincount(project.graph.cluster_of) ** 2).sum():
        raise InputError("GTSPLIB cannot leave out edges between clusters; write .clu or .json")
    # An absent edge inside a cluster becomes one so dear that no best tree uses it.
    matrix = np.full((n, n), project.graph.num_clusters * (np.abs(costs).max(initial=0) + 1) // 1)
    matrix[ends[:, 0], ends[:, 1]] = costs
    return [" ".join(map(number_text, matrix[row, row + 1 :].tolist())) for row in range(n - 1)]
