"""`read`: from a path or a name to an instance."""

import unicodedata
from collections.abc import Mapping
from pathlib import Path

from gmst_opt.api.instance import Instance, public
from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData, with_metric
from gmst_opt.graph.clustering import centre_clustered, grid_clustered
from gmst_opt.io.catalogue import locate
from gmst_opt.io.files import StrPath
from gmst_opt.io.formats import WITH_COLUMNS, format_of
from gmst_opt.io.parsing import Hints
from gmst_opt.io.source import Source


def read(
    path: StrPath,
    *,
    clusters: int | None = None,
    grid: float | None = None,
    metric: str | None = None,
    edges: StrPath | None = None,
    columns: Mapping[str, str | int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    skip_incomplete: bool = False,
    merge_links: str | None = None,
    junctions: bool = False,
    roads: StrPath | None = None,
) -> Instance:
    """Read an instance from a file, gzipped or not, or by the name of a bundled or fetched one.

    Args:
        clusters: for a file without clusters, form this many around centres.
        grid: or form them on a grid, with about this many vertices a cell.
        metric: `euclidean`, `nint`, `ceil` or `great-circle`, in place of the file's distances.
        edges: a table of `from`, `to`, `cost` that gives a table of sites its links.
        columns: headings, or numbers from 1, by role: `id`, `name`, `cluster`, `x`, `y`, `lat`,
            `lon`, `cost`, and for links `from`, `to`, `link-cost`.
        encoding: the code page of a file that is not Unicode.
        decimal: a table's decimal mark, where its numbers leave that open.
        sheet: the sheet of a workbook, or the layer of a GIS file, that holds the sites.
        skip_incomplete: leave out rows that lack a position or a cluster.
        merge_links: `min`, `mean` or `max`: what a link costs that is given with two costs.
        junctions: a vertex that the links name, but no cluster holds, is a junction: the tree may
            use it and need not.
        roads: lines in GeoJSON, a GIS file or OSMnx's GraphML, along which the sites are joined.

    Raises:
        InputError: with the file, the line and the cause.
    """
    source = Source(locate(path), encoding)
    streets = None if roads is None else Source(locate(roads))
    hints = Hints(
        links=None if edges is None else Path(edges),
        columns=columns or {},
        decimal=decimal,
        sheet=sheet,
        skip_incomplete=skip_incomplete,
        merge_links=merge_links,
        junctions=junctions,
        metric=metric,
        forms_clusters=clusters is not None or grid is not None,
    )
    reader = format_of(source)
    if hints.are_for_tables and reader not in WITH_COLUMNS:
        raise source.error(
            None,
            "--edges, --decimal, --sheet, --skip-incomplete and column names apply to tables of "
            "sites only",
        )
    instance, is_clustered = reader.parse(source, hints)
    _warn_of_lookalikes(source, instance)
    with source.locating():
        instance = instance if metric is None else with_metric(instance, metric)
        instance = _with_clusters(instance, is_clustered, clusters, grid)
        if streets is not None:
            from gmst_opt.io.geo.spurs import along_roads  # scipy and shapely are slow to import

            instance = along_roads(instance, streets)
        return public(instance)


def _with_clusters(
    instance: InstanceData, is_clustered: bool, count: int | None, mu: float | None
) -> InstanceData:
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
    raise InputError("the file has no clusters; form them with --clusters K or --grid MU")


def _warn_of_lookalikes(source: Source, instance: InstanceData) -> None:
    """A slip in typing a district would silently add a cluster."""
    seen: dict[str, str] = {}
    for label in (label for label in instance.cluster_ids if isinstance(label, str)):
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if seen.setdefault(plain, label) != label:
            source.warn(f"{seen[plain]!r} and {label!r} look alike, but count as two clusters")
            return
