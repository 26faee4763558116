"""SteinLib's STP files, and DIMACS's with prizes.

Each terminal is a cluster of one, and every other vertex a junction. A prize is a skip cost.
"""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import first_true, require_finite
from gmst_opt.core.checks import ItemError
from gmst_opt.core.errors import InputError
from gmst_opt.io.input_file import InputFile, Numbers, number_text
from gmst_opt.io.parsing import Hints, Parsed, note_links
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.assembly import assemble
from gmst_opt.project.links import cheapest_parallels
from gmst_opt.project.pricing import require_skip_costs, summed_by_cluster, with_skip_costs
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_coordinates

SUFFIXES = (".stp",)
MARK = "33D32945"
# The keys of each section that we read. Any other there would change the problem.
KEYS = {
    "graph": ("nodes", "edges", "e"),
    "terminals": ("terminals", "t", "root", "tp", "rootp"),
    "coordinates": ("dd",),
}
HARMLESS_SECTIONS = ("comment", "comments", "tree decomposition")


def recognises(file: InputFile) -> bool:
    return file.head.upper().startswith((MARK, "SECTION GRAPH"))


def parse(file: InputFile, hints: Hints) -> Parsed:
    values, lines = _entries(file)

    def rows(key: str, form: str, count: str | None = None) -> Numbers:
        numbers = Numbers(values, lines[key])
        numbers.rows(len(form.split()) - 1, form)
        if len(numbers) < len(lines[key]) * (len(form.split()) - 1):
            raise file.error(
                next(at + 1 for at in lines[key] if not values.lines[at]), f"expected '{form}'"
            )
        if count is not None and len(lines[key]) != (stated := single(count, 0, 2 * limits.EDGES)):
            cause = f"it states {stated} {count}, but lists {len(lines[key])}"
            raise file.error(lines[count][0] + 1, cause)
        return numbers

    def single(key: str, least: int, most: int) -> int:
        if len(lines[key]) != 1:
            raise file.error(None, f"it needs one line '{key.title()} n'")
        return int(rows(key, f"{key.title()} n").whole(np.arange(1), least, most, "count")[0])

    n, edges = single("nodes", 1, limits.VERTICES), rows("e", "E u v cost", "edges")
    ends = edges.whole(3 * np.arange(len(edges) // 3)[:, None] + (0, 1), 1, n, "vertex") - 1
    with file.locating(lambda at: lines["e"][at] + 1):
        require_finite(edges.values[2::3], "the edge cost")
    clusters: list[Hashable] = [None] * n
    prizes, skips = rows("tp", "TP v prize"), np.full(n, np.inf)
    optional = prizes.whole(np.arange(0, len(prizes), 2), 1, n, "vertex")
    with file.locating(lambda at: lines["tp"][at] + 1):
        require_skip_costs(prizes.values[1::2])
        if (at := first_true(np.bincount(optional)[optional] > 1)) is not None:
            raise ItemError(f"vertex {optional[at]} has two prizes", at)
    skips[optional - 1] = prizes.values[1::2]
    for site in optional.tolist():
        clusters[site - 1] = site
    for listed in rows("t", "T v"), rows("root", "Root v"), rows("rootp", "RootP v"):
        for terminal in listed.whole(np.arange(len(listed)), 1, n, "vertex").tolist():
            clusters[terminal - 1], skips[terminal - 1] = terminal, np.inf
    count = len(lines["t"]) + len(lines["tp"])
    # Some files count their root among the terminals.
    if (stated := single("terminals", 0, n + 1)) not in (count, count + len(lines["rootp"])):
        raise file.error(
            lines["terminals"][0] + 1, f"it states {stated} terminals, but lists {count}"
        )
    places, xy = rows("dd", "DD v x y"), None
    placed = places.whole(np.arange(0, len(places), 3), 1, n, "vertex")
    with file.locating():
        if len(set(placed.tolist())) == len(placed) == n:
            xy = checked_coordinates(places.values.reshape(n, 3)[placed.argsort(), 1:], "euclidean")
        links = cheapest_parallels(np.sort(ends), edges.values[2::3])
        project = assemble(
            file.stem, range(1, n + 1), clusters, None, xy, edges=links, junctions=True
        )
    if len(optional):
        project = with_skip_costs(project, summed_by_cluster(project, skips))
    return Parsed(note_links(file, ends, project))


def _entries(file: InputFile) -> tuple[InputFile, dict[str, list[int]]]:
    """The file without the key that begins each line, and the lines of each key."""
    values, lines, section = InputFile(file.path), defaultdict(list), None
    values.lines = [""] * len(file.lines)
    for at, line in enumerate(file.lines):
        word, rest, *_ = *line.partition("#")[0].split(None, 1), "", ""
        key, rest = word.lower(), rest.strip()
        if section is None and key == "section":
            section = " ".join(rest.lower().split())
            if section not in (*KEYS, *HARMLESS_SECTIONS):
                raise file.error(at + 1, f"the section {rest[:40]!r} is not supported")
        elif section is None and key not in ("", "eof", MARK.lower()):
            raise file.error(at + 1, f"expected SECTION, found {word[:40]!r}")
        elif key == "end":
            section = None
        elif key and section in KEYS:
            # Positions in other than two dimensions are not drawn, and change no cost.
            if key not in KEYS[section] and (section, set(key)) != ("coordinates", {"d"}):
                cause = f"{word[:40]!r} is not supported; only undirected Steiner trees are read"
                raise file.error(at + 1, cause)
            values.lines[at] = rest
            lines[key].append(at)
    if section is not None:
        raise file.error(len(file.lines), f"the file is truncated: {section} has no END")
    return values, lines


def render(project: Project, suffix: str) -> bytes:
    terminals = np.flatnonzero(project.graph.cluster_of != JUNCTION) + 1
    if len(terminals) > project.graph.num_clusters:
        raise InputError("STP holds only clusters of one vertex; write .json")
    ends, costs = project.graph.listed_edges()
    edges = zip((ends + 1).tolist(), costs.tolist(), strict=True)
    skips = project.graph.skip_costs[project.graph.cluster_of[terminals - 1]]
    required = "RootP" if np.isfinite(skips).any() else "T"
    sites = [
        f"{required} {vertex}" if skip == np.inf else f"TP {vertex} {number_text(skip)}"
        for vertex, skip in zip(terminals.tolist(), skips.tolist(), strict=True)
    ]
    sections = {
        "Graph": [
            f"Nodes {project.graph.num_vertices}",
            f"Edges {len(costs)}",
            *(f"E {u} {v} {number_text(cost)}" for (u, v), cost in edges),
        ],
        "Terminals": [f"Terminals {len(terminals)}", *sites],
    }
    if project.graph.coordinates is not None:
        points = enumerate(project.graph.coordinates[:, :2].tolist(), 1)
        sections["Coordinates"] = [
            f"DD {v} {number_text(x)} {number_text(y)}" for v, (x, y) in points
        ]
    blocks = ("\n".join([f"SECTION {name}", *lines, "END"]) for name, lines in sections.items())
    return "\n\n".join([f"{MARK} STP File, STP Format Version 1.0", *blocks, "EOF\n"]).encode()
