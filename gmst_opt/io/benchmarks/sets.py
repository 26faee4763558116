"""GLNS's simple format, and Karapetyan's: `N:` and `M:`, a line for each set, and a full matrix.

A set's line begins with its number; in Karapetyan's, which also states `Symmetric:`, with its size.
"""

import re

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import first_true
from gmst_opt.core.errors import InputError
from gmst_opt.io.benchmarks.tsplib import cluster_of_members
from gmst_opt.io.input_file import InputFile, Numbers
from gmst_opt.io.parsing import Hints, Parsed
from gmst_opt.project.assembly import assemble
from gmst_opt.project.links import matrix_edges
from gmst_opt.project.project import Project

SUFFIXES = (".gtsp",)
KEY = re.compile(r"\s*([A-Za-z]+)\s*:\s*(\S*)")


def recognises(file: InputFile) -> bool:
    return bool(re.match(r"N\s*:\s*\d+\s+M\s*:", file.head, re.I))


def parse(file: InputFile, hints: Hints) -> Parsed:
    filled = [at for at, line in enumerate(file.lines) if line.strip()]
    keys = {key[1].upper(): key[2] for at in filled[:4] if (key := KEY.match(file.lines[at]))}
    if not all(re.fullmatch(r"[0-9]{1,9}", keys.get(key, "")) for key in "NM"):
        raise file.error(filled[0] + 1, "N and M must be whole numbers, each on a line of its own")
    n, k, filled = int(keys["N"]), int(keys["M"]), filled[len(keys) :]
    if not 1 <= k <= n <= limits.MATRIX_VERTICES:
        raise file.error(
            1, f"expected 1 <= M <= N <= {limits.MATRIX_VERTICES:,}, the limit of a matrix"
        )
    sets, matrix = Numbers(file, filled[:k]), Numbers(file, filled[k:])
    if len(matrix) != n * n:
        raise matrix.error(n * n, f"the matrix has {len(matrix)} numbers, where {n * n} are needed")
    opens, sizes = np.cumsum(sets.widths) - sets.widths, sets.widths - 1
    expected, what = (sizes, "size") if "SYMMETRIC" in keys else (np.arange(1, k + 1), "number")
    if (wrong := first_true((sets.values[opens] != expected) | (sizes == 0))) is not None:
        raise sets.error(
            opens[wrong], f"expected the set's {what}, {expected[wrong]}, and its vertices"
        )
    places = np.setdiff1d(np.arange(len(sets)), opens)
    clusters = cluster_of_members(sets, places, np.repeat(np.arange(1, k + 1), sizes), n)
    with file.locating(matrix.line_of):
        edges = matrix_edges(matrix.values.reshape(n, n), merge=hints.merge_links)[:2]
    with file.locating():
        return Parsed(assemble(file.stem, range(1, n + 1), clusters, edges=edges))


def render(project: Project, suffix: str) -> bytes:
    raise InputError("this format is only read")
