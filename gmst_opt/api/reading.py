"""`read`: from a path or a name to an instance."""

import itertools
import logging
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gmst_opt.api.instance import Instance, public
from gmst_opt.core import limits
from gmst_opt.core.assembly import with_metric
from gmst_opt.core.errors import InputError
from gmst_opt.core.infrastructure import are_sites, grid_of, roads_of
from gmst_opt.core.instance import JUNCTION, InstanceData, prices_of
from gmst_opt.core.notes import Note, counted
from gmst_opt.core.options import require_number
from gmst_opt.core.prices import Tariff
from gmst_opt.core.skips import has_optional_clusters, optional_clusters
from gmst_opt.core.units import degrees_of, length_unit_of
from gmst_opt.graph.clustering import centre_clustered, grid_clustered
from gmst_opt.io import systems
from gmst_opt.io.available import with_available
from gmst_opt.io.catalogue import locate
from gmst_opt.io.existing import existing_links
from gmst_opt.io.files import StrPath
from gmst_opt.io.formats import WITH_COLUMNS, format_of
from gmst_opt.io.options import FILES, options_in
from gmst_opt.io.parsing import Headings, Hints, several
from gmst_opt.io.pricing import priced, warn_of_barred
from gmst_opt.io.skipping import summed_by_cluster, with_skip_costs
from gmst_opt.io.source import Source
from gmst_opt.io.supply import with_source
from gmst_opt.runtime.garbage import without_collection


@without_collection()
def read(
    path: StrPath,
    *,
    clusters: int | None = None,
    grid: float | None = None,
    metric: str | None = None,
    edges: StrPath | None = None,
    columns: Mapping[str, Headings] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | Sequence[str] | None = None,
    skip_incomplete: bool = False,
    merge_links: str | None = None,
    junctions: bool = False,
    roads: StrPath | None = None,
    roads_layer: str | Sequence[str] | None = None,
    snap: float | str | None = "auto",
    join_crossings: bool = False,
    existing: StrPath | None = None,
    all_sites: bool = False,
    source: Hashable | None = None,
    districts: StrPath | None = None,
    districts_layer: str | None = None,
    crs: str | int | None = None,
    link_price: float | None = None,
    road_prices: StrPath | Mapping[str, Mapping[str, float | None]] | None = None,
    spur_price: float | None = None,
    access_price: float | None = None,
    demand_column: str | int | None = None,
    cluster_column: Headings | None = None,
    geometry_column: str | int | None = None,
    skip_cost: float | None = None,
    skip_cost_column: str | int | None = None,
    available: StrPath | None = None,
    available_price: float | None = None,
) -> Instance:
    """Read an instance from a file, compressed or not, or by the name of a bundled or fetched one.

    The instance's `notes` say how the files were understood.

    Args:
        path: of the file, or the name of an instance.
        clusters: for a file without clusters, form this many around centres.
        grid: or form them on a grid, with about this many vertices a cell.
        metric: `euclidean`, `nint`, `ceil` or `great-circle`, in place of the file's distances.
        edges: a table of `from`, `to`, `cost` that gives a table of sites its links.
        columns: headings, or numbers from 1, by role: `id`, `name`, `cluster`, `x`, `y`, `lat`,
            `lon`, `geometry`, `cost`, `demand`, and for links `from`, `to`, `link-cost`.
        encoding: the code page of a file that is not Unicode.
        decimal: a table's decimal mark, where its numbers leave that open.
        sheet: the sheet, layer or KML folder that holds the sites, or a list of several.
        skip_incomplete: leave out rows that lack a position or a cluster.
        merge_links: `min`, `mean` or `max`: what a link costs that is given with two costs.
        junctions: a vertex that the links name, but no cluster holds, is a junction: the tree may
            use it and need not.
        roads: lines in a GIS, OpenStreetMap or GraphML file, along which the sites are joined.
        roads_layer: the layer to read, where several could be meant, or a list of several.
        snap: a dead end within this many metres of another road joins it. `auto` is 1, and `none`
            or None mends nothing.
        join_crossings: roads that cross also meet, as in a drawing without bridges.
        existing: with roads, the lines or links that are built. Every solver then keeps them.
            Without roads, the lines of a live grid, which the tree may join anywhere.
        all_sites: every site is a cluster of its own.
        source: the id or name of a site that the tree holds, apart from any cluster. It needs none.
        districts: polygons that give the sites their clusters, by the column `cluster`.
        districts_layer: the layer to read, where several could be meant.
        crs: the coordinate system of any file that names none, such as `EPSG:32632`.
        link_price: what a unit of a link's length, or of its listed cost, costs.
        road_prices: a table of an attribute of the roads, and `price`. An empty one closes a class.
            Or the same as a mapping, such as `{"highway": {"primary": 90, "track": None}}`.
        spur_price: what a unit of the way from a site to its road costs; by default `link_price`.
        access_price: a hub also costs this times the sum, over its cluster's sites, of demand times
            distance to it.
        demand_column: by default `demand` or `population`. Without one, each site counts 1.
        cluster_column: as in `columns`. With a list, such as state and district, a cluster is a
            combination of their values.
        geometry_column: positions as WKT. It is found by itself where just one column holds them.
        skip_cost: any cluster but the source's may be left out at this cost.
        skip_cost_column: or at the sum of its sites' cells in this column. One with an empty cell
            must be joined.
        available: a table of `from` and `to`, or lines: links that a tree may use, and need not.
        available_price: what a unit of those costs; by default nothing.

    Returns:
        The instance.

    Raises:
        InputError: with the file, the line and the cause.

    Examples:
        >>> read("sample-village", roads="sample-roads.geojson").num_clusters
        7
    """
    given = dict(locals())  # for the record that results keep
    file = Source(locate(path), encoding)
    columns = dict(columns or {})

    def beside(other: StrPath | None) -> Source | None:
        return None if other is None else Source(locate(other), fallback=encoding, notes=file.notes)

    streets = beside(roads)
    if roads is None and (roads_layer or snap != "auto" or join_crossings):
        raise InputError("--roads-layer, --snap and --join-crossings need --roads")
    if available is None and available_price is not None:
        raise InputError("--available-price needs --available")
    if roads is None and road_prices is not None:
        raise InputError("--road-prices needs --roads")
    if roads is None and spur_price is not None:
        raise InputError("--spur-price needs --roads")
    named = {"demand": demand_column, "cluster": cluster_column, "geometry": geometry_column}
    named["skip-cost"] = skip_cost_column
    columns |= {role: heading for role, heading in named.items() if heading is not None}
    if skip_cost is not None:
        require_number("the skip cost", skip_cost, 0, limits.MAGNITUDE)
        if "skip-cost" in columns:
            raise InputError("give either --skip-cost or --skip-cost-column, not both")
    if "demand" in columns and access_price is None and source is None and existing is None:
        logging.getLogger(__name__).warning("demands cost nothing without --access-price")
    classes = road_prices if isinstance(road_prices, Mapping) else beside(road_prices)
    tariff = _tariff(link_price, access_price, "demand" in columns, classes, decimal)
    if spur_price is not None:
        tariff = replace(tariff or Tariff(), spur=spur_price)
    if available is not None:
        tariff = replace(tariff or Tariff(), available=available_price or 0.0)
    if districts is None and districts_layer is not None:
        raise InputError("--districts-layer needs --districts")
    ways = [clusters is not None or grid is not None, all_sites, districts is not None]
    if sum(ways) > 1 or (all_sites and "cluster" in columns and not junctions):
        raise InputError(
            "give only one of --all-sites, --districts, --cluster-column, and --clusters or --grid"
        )
    if crs is not None:
        systems.require_known(crs := f"EPSG:{crs}" if str(crs).isdecimal() else str(crs))
    districts_at, named_columns = None, dict(columns)
    if (polygons := beside(districts)) is not None:
        from gmst_opt.io.geo.districts import districts_of  # shapely is slow to import

        label = columns.pop("cluster", None)
        districts_at = partial(
            districts_of, polygons, several(districts_layer), label, skip_incomplete
        )
    hints = Hints(
        links=None if edges is None else Path(edges),
        columns=columns,
        decimal=decimal,
        sheets=several(sheet),
        skip_incomplete=skip_incomplete,
        merge_links=merge_links,
        junctions=junctions,
        metric=metric,
        forms_clusters=clusters is not None or grid is not None,
        all_sites=all_sites,
        source=source,
        reads_demands=access_price is not None or "demand" in columns,
        crs=crs,
        districts=districts_at,
    )
    reader = format_of(file)
    if hints.are_for_tables and reader not in WITH_COLUMNS:
        raise file.error(
            None,
            "--edges, --decimal, --sheet, --skip-incomplete, --districts and column names apply "
            "to tables of sites only",
        )
    instance, is_clustered, lacks_system, demands, skips = reader.parse(file, hints)
    if prices_of(instance) is not None and any(
        [tariff, metric, all_sites, streets, source is not None]
    ):
        raise file.error(None, "it has its prices already, so its costs and clusters are final")
    if all_sites and has_optional_clusters(instance):
        raise file.error(None, "it has skip costs already, so its clusters are final")
    if grid_of(instance) is not None and any([all_sites, streets, available]):
        raise file.error(None, "it has a grid already, so its vertices and clusters are final")
    if access_price is not None and demands is None:
        file.warn("it has no demands, so each site counts 1; --demand-column names their column")
    tariff = tariff and replace(tariff, demands=demands)
    if not all_sites:
        _warn_of_lookalikes(file, instance)
    with file.locating():
        instance = instance if metric is None else with_metric(instance, metric)
        if all_sites:
            instance = _each_its_own(instance)
        else:
            instance = _with_clusters(instance, is_clustered, clusters, grid)
        if source is not None:
            instance = with_source(instance, source)
        if skips is not None:
            instance = with_skip_costs(instance, summed_by_cluster(instance, skips))
        elif skip_cost is not None:
            instance = with_skip_costs(instance, np.full(instance.num_clusters, float(skip_cost)))
    if streets is None:
        with file.locating():
            instance = instance if tariff is None else priced(instance, tariff)
    else:
        from gmst_opt.io.roads.reading import along_roads  # scipy and shapely are slow to import

        frame, layers = systems.frame_of(instance, file, crs, lacks_system), several(roads_layer)
        instance = along_roads(instance, frame, streets, layers, snap, join_crossings, tariff)
    warn_of_barred(instance)
    instance = replace(instance, _reading=_record(given | {"columns": named_columns}, tariff))
    if (offer := beside(available)) is not None:
        instance = with_available(instance, offer, crs)
    if existing is not None:
        instance, links = existing_links(instance, existing, file.notes)
        if links and not instance.on_roads:
            raise InputError("without roads, give a table of existing links to the solver")
    if existing is not None and instance.on_roads:
        instance = replace(instance, _roads=replace(roads_of(instance), built=tuple(links)))
    return public(_with_notes(instance, file))


def _record(given: dict[str, Any], tariff: Tariff | None) -> dict[str, Any]:
    """The options that shape the instance. A table of prices is small, and so stands in full."""
    classes = tariff and tariff.attribute and {tariff.attribute: tariff.classes}
    snap = "none" if given["snap"] is None else given["snap"]
    options = options_in(given | {"road_prices": classes, "snap": snap})
    files = [key for key in FILES if given[key] is not None]
    return options | ({"files": files} if files else {})


def _with_notes(instance: InstanceData, source: Source) -> InstanceData:
    """They begin with what came of the sites."""
    sites, clusters = (
        int(are_sites(instance).sum()),
        instance.num_clusters - bool(grid_of(instance)),
    )
    size = f"{counted(sites, 'site')} in {counted(clusters, 'cluster')}"
    if optional := len(optional_clusters(instance)):
        size += f", of which {optional:,} may be left out"
    if instance.coordinates is not None and (instance.edges is None or instance.on_roads):
        if degrees_of(instance) is not None:
            source.note(
                f"{systems.described(instance.crs or systems.WGS84)}; lengths {_rule(instance)}"
            )
        else:
            system = "" if instance.crs is None else f" ({systems.described(instance.crs)})"
            source.note(f"lengths {_rule(instance)} on a plane{system}")
            systems.warn_of_distortion(source, instance.coordinates, instance.crs)
    return replace(instance, _notes=(Note(source.path.name, size), *source.notes))


def _rule(instance: InstanceData) -> str:
    unit = length_unit_of(instance)
    return (
        f"in {unit}"
        if unit
        else {"euclidean": "as they are"}.get(instance.metric, f"by {instance.metric}")
    )


def _tariff(
    link: float | None,
    access: float | None,
    names_demands: bool,
    road_prices: Source | Mapping[str, Any] | None,
    decimal: str | None,
) -> Tariff | None:
    if link is None and access is None and road_prices is None and not names_demands:
        return None
    tariff = Tariff(1.0 if link is None else link, access)
    if road_prices is None:
        return tariff
    from gmst_opt.io.roads.classes import with_classes, with_named_classes

    if isinstance(road_prices, Mapping):
        return with_named_classes(tariff, road_prices)
    return with_classes(tariff, road_prices, decimal)


def _each_its_own(instance: InstanceData) -> InstanceData:
    is_site = instance.cluster_of != JUNCTION
    return replace(
        instance,
        cluster_of=np.where(is_site, is_site.cumsum() - 1, JUNCTION).astype(np.int32),
        cluster_ids=tuple(itertools.compress(instance.ids, is_site)),
    )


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
    raise InputError(
        "the file has no clusters; form them with --clusters K or --grid MU, or give --all-sites"
    )


def _warn_of_lookalikes(source: Source, instance: InstanceData) -> None:
    """A slip in typing a district would silently add a cluster."""
    seen: dict[str, str] = {}
    for label in (label for label in instance.cluster_ids if isinstance(label, str)):
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if seen.setdefault(plain, label) != label:
            source.warn(f"{seen[plain]!r} and {label!r} look alike, but count as two clusters")
            return
