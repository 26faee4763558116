"""`read`: from a path or a name to an instance."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from gmst_opt.clustering import centre_clustered, grid_clustered
from gmst_opt.errors import InputError
from gmst_opt.instance import Instance
from gmst_opt.io import library, native, prizes, sites, tables, tsplib
from gmst_opt.io.catalogue import locate
from gmst_opt.io.files import StrPath
from gmst_opt.io.source import Source
from gmst_opt.metrics import geo_degrees
from gmst_opt.validation import checked_coordinates

SUFFIXES = (
    *library.SUFFIXES,
    *tsplib.SUFFIXES,
    *prizes.SUFFIXES,
    *tables.SUFFIXES,
    *native.SUFFIXES,
)


def read(
    path: StrPath,
    *,
    clusters: int | None = None,
    grid: float | None = None,
    metric: str | None = None,
    edges: StrPath | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read an instance from a file, gzipped or not, or by the name of a bundled or fetched one.

    Args:
        clusters: for a file without clusters, form this many around centres.
        grid: or form them on a grid, with about this many vertices a cell.
        metric: `euclidean`, `nint`, `ceil` or `great-circle`, in place of the file's distances.
        edges: a table of `from`, `to`, `cost` that gives a table of sites its links.
        columns: headings by role: `id`, `cluster`, `x`, `y`, `lat`, `lon`, `cost`, and for links
            `from`, `to`, `link-cost`.
        encoding: the code page of a file that is not Unicode.
        decimal: a table's decimal mark, where its numbers leave that open.
        sheet: the sheet of a workbook that holds the sites.

    Raises:
        InputError: with the file, the line and the cause.
    """
    source = Source(locate(path), encoding)
    dialect = sites.Dialect(columns or {}, decimal, sheet)
    suffix = source.suffix if source.suffix in SUFFIXES else _sniff(source)
    if suffix in tables.SUFFIXES:
        links = (
            None
            if edges is None
            else dialect.table(Source(Path(edges), encoding), sites.LINK_ROLES)
        )
        instance, is_clustered = sites.instance_of(
            source.stem, dialect.table(source, sites.SITE_ROLES), links, dialect
        )
    elif edges is not None or dialect != sites.Dialect():
        raise source.error(
            None, "--edges, --decimal, --sheet and column names apply to tables of sites only"
        )
    elif suffix in tsplib.SUFFIXES:
        instance, is_clustered = tsplib.parse(source)
    else:
        parse = next(
            module.parse for module in (library, prizes, native) if suffix in module.SUFFIXES
        )
        instance, is_clustered = parse(source), True
    _warn_of_lookalikes(source, instance)
    with source.locating():
        instance = instance if metric is None else with_metric(instance, metric)
        return _with_clusters(instance, is_clustered, clusters, grid, suffix in tables.SUFFIXES)


def with_metric(instance: Instance, metric: str) -> Instance:
    xy = instance.coordinates
    if instance.edges is not None or xy is None:
        raise InputError("--metric needs coordinates, but this instance lists its costs")
    if instance.metric == "geo" and metric == "great-circle":
        xy = geo_degrees(xy)
    return replace(instance, coordinates=checked_coordinates(xy, metric), metric=metric)


def _with_clusters(
    instance: Instance, is_clustered: bool, count: int | None, mu: float | None, is_table: bool
) -> Instance:
    if count is not None and mu is not None:
        raise InputError("give either --clusters or --grid, not both")
    if is_clustered:
        if count is not None or mu is not None:
            raise InputError("the file has clusters already, so --clusters and --grid do not apply")
        return instance
    if count is not None:
        return centre_clustered(instance, count)
    if mu is not None:
        return grid_clustered(instance, mu)
    column = (
        " (no column cluster, group, district or region); name one with --cluster-column, or"
        if is_table
        else ";"
    )
    raise InputError(f"the file has no clusters{column} form them with --clusters K or --grid MU")


def _warn_of_lookalikes(source: Source, instance: Instance) -> None:
    """A slip in typing a district would silently add a cluster."""
    seen: dict[str, str] = {}
    for label in (label for label in instance.cluster_ids if isinstance(label, str)):
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if seen.setdefault(plain, label) != label:
            source.warn(f"{seen[plain]!r} and {label!r} look alike, but count as two clusters")
            return


def _sniff(source: Source) -> str:
    """The format of a file whose suffix says nothing."""
    if source.data.startswith(b"PK\x03\x04"):
        return ".xlsx"
    head = source.text[:4000].lstrip()
    if head.startswith("{"):
        return ".json"
    if re.search(r"^ *DIMENSION\b", head, re.M | re.I):
        return ".tsp"
    if re.match(r"[0-9]+\s", head):
        return ".gtp" if source.text.rstrip().endswith("-999") else ".clu"
    return ".csv"
