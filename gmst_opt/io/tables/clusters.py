"""The clusters of a table's rows. The row of the source needs none."""

import re
import shlex
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from gmst_opt.core.notes import counted, listed
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.headings import REGION, without_unit
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.assembly import with_clusters
from gmst_opt.project.project import Project
from gmst_opt.project.validation import folded, numbered

LONGEST_CODE = 3
STATE = re.compile("country|state|^st_|prov")


def guessed_columns(columns: Columns) -> list[int]:
    """One column for each way to divide the rows, such as a state's name rather than its code.
    A column that is the same throughout counts only if there is no other, and so does a folder."""
    found = columns.common("cluster")
    if not found and "folder" in columns.table.header:
        at = columns.table.header.index("folder")
        return [at] if len(set(columns.column(at))) > 1 else []
    by_partition: dict[tuple[int, ...], int] = {}
    for at in sorted(found, key=lambda at: -sum(len(str(cell)) for cell in columns.column(at))):
        numbers: dict[str, int] = {}
        partition = tuple(
            numbers.setdefault(str(cell), len(numbers)) for cell in columns.column(at)
        )
        by_partition.setdefault(partition, at)
    dividing = [at for partition, at in by_partition.items() if any(partition)]
    return sorted(dividing or by_partition.values())


def check_namesakes(columns: Columns, labels: Sequence[object]) -> bool:
    """A label may recur in larger regions, as Newton does in two states. That is an error, unless
    the user has named the column. Returns whether it only warned."""
    table = columns.table
    regions = [at for at in columns.unused() if REGION.is_common(table.header[at])]
    # Names say more than codes.
    for at in sorted(regions, key=lambda at: not any(c.isalpha() for c in str(table.rows[0][at]))):
        regions_of = defaultdict(set)
        for label, region in set(zip(labels, map(str, columns.column(at)), strict=True)):
            if label not in ("", None) and region != "":
                regions_of[label].add(region)
        spread = sorted(
            (str(label), sorted(its)) for label, its in regions_of.items() if len(its) > 1
        )
        # Every state holds several districts, so only a column with fewer values is of note.
        count = len(set().union(*regions_of.values()))
        is_larger = count < len(regions_of) or (
            count == len(regions_of) and STATE.search(table.header[at])
        )
        if spread and is_larger:
            (label, its), both = spread[0], [at, *columns.places("cluster")]
            flags = " ".join(f"--cluster-column {shlex.quote(columns.heading(at))}" for at in both)
            others = f", as do {counted(len(spread) - 1, 'more label')}" if spread[1:] else ""
            cause = f"{label!r} lies in {listed(map(repr, its))} under {columns.heading(at)!r}"
            is_meant = table.header[columns.place["cluster"]] == "cluster"
            if not is_meant and "cluster" not in columns.hints.columns:
                table.file.doubt(
                    f"{cause}{others}; give {flags} to keep them apart, or "
                    f"{columns.naming('cluster')} for one cluster"
                )
            table.file.warn(f"{cause}, but counts as one cluster{others}; {flags} keeps them apart")
            return True
    return False


def merge_repeated_sites(columns: Columns) -> dict[int, list[Hashable]]:
    """Rows with one id that differ only in their cluster are one site, which lies in them all.
    Returns the clusters of each such site, by the line of its first row."""
    table, ids = columns.table, [at for at in columns.usual("id") if is_id(columns, at)]
    if "cluster" not in columns.place or len(ids) != 1:
        return {}
    if len(set(columns.column(ids[0]))) == len(table.rows):
        return {}
    places, labels = columns.places("cluster"), columns.labels("cluster", {}, may_be_empty=True)
    firsts: dict[tuple[Hashable, ...], int] = {}
    clusters: dict[int, list[Hashable]] = defaultdict(list)
    is_repeat = np.zeros(len(table.rows), np.bool_)
    for row, cells in enumerate(table.rows):
        key = tuple(repr(cell) for at, cell in enumerate(cells) if at not in places)
        if table.points is not None:
            key += tuple(table.points[row].tolist())
        first = firsts.setdefault(key, row)
        is_new = labels[row] not in ("", *clusters[first]) and labels[first] != ""
        if is_new:
            clusters[first].append(labels[row])
            is_repeat[row] = row != first
    found = {table.lines[row]: its for row, its in clusters.items() if len(its) > 1}
    table.leave_out(is_repeat, "that only put a site in one more cluster")
    return found


def is_id(columns: Columns, at: int) -> bool:
    return "id" in columns.hints.columns or without_unit(columns.table.header[at]) == "id"


def source_rows(columns: Columns) -> dict[Hashable, int]:
    """The row of each source, where just one has that id or name."""
    table, sites = columns.table, columns.hints.source_sites
    if not sites:
        return {}
    places = {*columns.usual("id"), *columns.usual("name"), *columns.common("name")}
    rows = defaultdict(set)
    for row, cells in enumerate(table.rows):
        for at in places:
            rows[folded(table.label_of(cells[at]))].add(row)
    return {site: min(rows[folded(site)]) for site in sites if len(rows[folded(site)]) == 1}


def fill_source_rows(columns: Columns) -> list[Hashable]:
    """Returns the sources that have no cluster. Each borrows another row's for the time being."""
    table, unlisted = columns.table, []
    places = columns.places("cluster") if "cluster" in columns.place else []
    for site, row in source_rows(columns).items():
        cells = list(table.rows[row])
        if any(cells[at] == "" for at in places):
            lender = next(
                (each for each in table.rows if all(each[at] != "" for at in places)), cells
            )
            for at in places:
                cells[at] = lender[at]
            unlisted.append(site)
        for role in columns.place.keys() & {"demand", "cost"}:
            if cells[columns.place[role]] == "":
                cells[columns.place[role]] = "0"
        table.rows[row] = cells
    return unlisted


def plain_label(label: str) -> str:
    """Without what slips in typing change: case, spacing and a last full stop."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def with_lookalikes_merged(file: InputFile, project: Project) -> Project:
    """A slip in typing a district would add a cluster. But in a short code, case may matter."""
    labels, cluster_of = project.cluster_ids, project.graph.cluster_of
    alike = defaultdict(list)
    for cluster, label in enumerate(labels):
        if isinstance(label, str):
            alike[plain_label(label)].append(cluster)
    sizes, merged = np.bincount(cluster_of + 1, minlength=len(labels) + 1)[1:], []
    kept = np.append(np.arange(len(labels)), JUNCTION)
    for plain, clusters in alike.items():
        if len(clusters) == 1:
            continue
        # The most frequent spelling stands, whatever the order of the rows.
        usual, *others = sorted(clusters, key=lambda each: (-sizes[each], str(labels[each])))
        kept[others] = usual
        for other in others:
            is_spacing = str(labels[usual]).split() == str(labels[other]).split()
            if len(project.graph.shared) or (len(plain) <= LONGEST_CODE and not is_spacing):
                cause = f"the clusters {labels[usual]!r} and {labels[other]!r} look alike"
                raise file.error(None, f"{cause}; spell them the same, or rename one")
            merged.append(f"{labels[other]!r} as {labels[usual]!r}")
    if not merged:
        return project
    file.note(f"read {listed(merged)}")
    numbers, order = numbered(kept[cluster_of])
    return with_clusters(project, numbers, (labels[each] for each in order.tolist()))
