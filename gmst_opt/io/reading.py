"""From a file of sites and the options to a project."""

import itertools
import logging
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any, cast

import numpy as np

from gmst_opt.core.errors import InputError
from gmst_opt.core.metrics import UNITS
from gmst_opt.core.notes import Note, counted
from gmst_opt.graph.clustering import centre_clusters, grid_clusters
from gmst_opt.io import systems
from gmst_opt.io.catalogue import locate
from gmst_opt.io.formats import WITH_COLUMNS, Format, format_of
from gmst_opt.io.geo.layers import holds_shapes
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.links_and_lines import with_links_and_lines, with_source_files
from gmst_opt.io.parsing import Hints, Parsed, metric_of_degrees
from gmst_opt.io.tables.clusters import with_lookalikes_merged
from gmst_opt.io.tables.headings import METRES_IN
from gmst_opt.problem.problem import JUNCTION
from gmst_opt.project.assembly import with_clusters, with_metric, with_numbered_clusters
from gmst_opt.project.options import Options, StrPath, several
from gmst_opt.project.prices import Tariff
from gmst_opt.project.pricing import priced, summed_by_cluster, warn_of_barred, with_skip_costs
from gmst_opt.project.project import Project
from gmst_opt.project.supply import with_sources
from gmst_opt.runtime.garbage import without_collection


@without_collection()
def read_project(
    path: StrPath, options: Options, reports_mending: bool = True, is_literal: bool = False
) -> Project:
    """A result has a mending of its own, so remarks on this one can be left out for it.

    If it `is_literal`, x and y are a plane, labels stay apart however alike, demands in doubt
    count for nothing, and no other doubt is raised. The results of earlier releases were solved so.
    """
    file = InputFile(locate(path), options.encoding, is_literal=is_literal)
    options.require_consistent()
    if options.crs is not None:
        systems.require_known(options.crs)
    uses_demands = (options.access_price, options.source, options.existing) != (None, None, None)
    if "demand" in options.columns and not uses_demands:
        logging.getLogger(__name__).warning("demands cost nothing without --access-price")
    others = {
        key: [
            InputFile(locate(each), None, options.encoding, file.notes, is_literal)
            for each in paths
        ]
        for key, paths in options.files().items()
        if key != "edges"  # the reader of the sites opens that
    }
    roads, road_prices, districts = (
        others[key][0] if key in others else None for key in ("roads", "road_prices", "districts")
    )

    reader = format_of(file)
    parsed = _parsed(file, reader, options, districts)
    if not is_literal:
        if uses_demands and parsed.doubt_about_demands is not None:
            raise parsed.doubt_about_demands
        if options.metric is None:
            further = itertools.chain(*others.values())
            has_map = parsed.looks_like_degrees and any(map(holds_shapes, further))
            options = replace(options, metric=metric_of_degrees(file, parsed, has_map))
    tariff = _tariff(options, road_prices, parsed.project)
    _require_changeable(file, parsed.project, options, tariff)
    if options.access_price is not None and parsed.demands is None:
        file.warn("it has no demands, so each site counts 1; --demand-column names their column")
    if not (is_literal or options.all_sites) and reader in WITH_COLUMNS:
        parsed = parsed._replace(project=with_lookalikes_merged(file, parsed.project))
    with file.locating():
        project = _sites(parsed, options)
    project = replace(project, options=_as_kept(options, tariff, others))
    project, supplying = with_source_files(project, others.get("source", ()))

    if tariff is not None:
        tariff = replace(tariff, demands=parsed.demands)
    if roads is not None:
        # scipy and shapely are slow to import
        from gmst_opt.io.roads.reading import along_roads, report_mending

        frame = systems.frame_of(project, file, options.crs, parsed.lacks_system)
        project = along_roads(project, frame, roads, options, tariff)
        if reports_mending:
            report_mending(project, roads)
    elif tariff is not None:
        with file.locating():
            project = priced(project, tariff)
    warn_of_barred(project)
    return _with_notes(with_links_and_lines(project, others, supplying), file)


def _parsed(
    file: InputFile, reader: Format, options: Options, polygons: InputFile | None
) -> Parsed:
    hints = Hints(**{each.name: getattr(options, each.name) for each in fields(options)})
    if polygons is not None:
        from gmst_opt.io.geo.districts import districts_of  # shapely is slow to import

        columns, layers = dict(options.columns), several(options.districts_layer)
        label = columns.pop("cluster", None)  # that column is the polygons'
        at = partial(districts_of, polygons, layers, label, options.skip_incomplete)
        hints = replace(hints, columns=columns, districts_at=at)
    if hints.are_for_tables and reader not in WITH_COLUMNS:
        raise file.error(
            None,
            "--edges, --decimal, --sheet, --skip-incomplete, --districts and column names apply "
            "to tables of sites only",
        )
    return reader.parse(file, hints)


def _require_changeable(
    file: InputFile, project: Project, options: Options, tariff: Tariff | None
) -> None:
    """A converted instance cannot take again what it has taken."""
    moves_sites = options.source, options.roads, options.available, options.columns.get("skip-cost")
    if len(project.graph.shared) and not options.all_sites and any(moves_sites):
        cause = "sites that lie in several clusters take no source, roads, available lines"
        raise file.error(None, f"{cause} or column of skip costs; --require names a root")
    changes_costs = any([tariff, options.metric, options.all_sites, options.roads])
    if project.prices is not None and (changes_costs or options.source is not None):
        raise file.error(None, "it has its prices already, so its costs and clusters are final")
    if options.all_sites and project.graph.has_optional_clusters:
        raise file.error(None, "it has skip costs already, so its clusters are final")
    if project.grid is not None and any([options.all_sites, options.roads, options.available]):
        raise file.error(None, "it has a grid already, so its vertices and clusters are final")
    has_supply = any(project.linework.given) or len(project.supply.hosts.sources)
    if has_supply and any([options.all_sites, options.source]):
        raise file.error(None, "it has its supply already, so its clusters are final")


def _sites(parsed: Parsed, options: Options) -> Project:
    """With their metric, clusters, source and skip costs."""
    project = parsed.project
    if options.metric is not None:
        project = with_metric(project, options.metric)
    project = _clustered(project, parsed.is_clustered, options)
    if options.source_sites:
        project = with_sources(project, options.source_sites, parsed.unlisted_sources)
    if parsed.skip_costs is not None:
        return with_skip_costs(project, summed_by_cluster(project, parsed.skip_costs))
    if options.skip_cost is not None:
        return with_skip_costs(project, np.full(len(project.cluster_ids), float(options.skip_cost)))
    return project


def _clustered(project: Project, is_clustered: bool, options: Options) -> Project:
    graph = project.graph
    if options.all_sites:
        is_site = graph.cluster_of != JUNCTION
        cluster_of = np.where(is_site, is_site.cumsum() - 1, JUNCTION)
        return with_clusters(project, cluster_of, itertools.compress(project.ids, is_site))
    if is_clustered and options.forms_clusters:
        raise InputError("the file has clusters already, so --clusters and --grid do not apply")
    if is_clustered:
        return project
    if options.clusters is not None:
        return with_numbered_clusters(project, centre_clusters(graph, options.clusters))
    if options.grid is not None:
        return with_numbered_clusters(project, grid_clusters(graph, options.grid))
    raise InputError(
        "the file has no clusters; form them with --clusters K or --grid MU, or give --all-sites"
    )


def _tariff(options: Options, road_prices: InputFile | None, sites: Project) -> Tariff | None:
    """None if all costs stay lengths."""
    prices = options.link_price, options.road_prices, options.spur_price, options.available
    if all(each is None for each in prices) and not options.reads_demands:
        return None
    tariff = Tariff(
        1.0 if options.link_price is None else options.link_price,
        options.access_price,
        spur=options.spur_price,
        available=options.available_price or 0.0,
    )
    if options.road_prices is None:
        return tariff
    from gmst_opt.io.roads.classes import with_classes, with_named_classes

    if road_prices is None:
        return with_named_classes(tariff, cast(Mapping[str, Any], options.road_prices))
    metres = METRES_IN.get(UNITS.get(options.metric or sites.graph.metric, ""))
    if metres is None and (metre := systems.metre_of(sites.crs)) is not None:
        metres = 1 / metre
    return with_classes(tariff, road_prices, options.decimal, metres)


def _as_kept(
    options: Options, tariff: Tariff | None, others: Mapping[str, list[InputFile]]
) -> Options:
    """A table of prices is small, and so stands in full. Lines may have to be read again."""
    if tariff is not None and tariff.attribute is not None:
        options = replace(options, road_prices={tariff.attribute: tariff.classes})
    if "roads" in others:
        options = replace(options, roads=others["roads"][0].path.absolute())
    if "available" in others:
        options = replace(options, available=[each.path.absolute() for each in others["available"]])
    return options


def _with_notes(project: Project, file: InputFile) -> Project:
    """They begin with what came of the sites."""
    sites, clusters = int(project.are_sites().sum()), project.graph.num_clusters
    if project.grid is not None:
        clusters -= 1
    size = f"{counted(sites, 'site')} in {counted(clusters, 'cluster')}"
    if optional := len(project.graph.optional_clusters()):
        size += f", of which {optional:,} may be left out"
    if project.graph.coordinates is not None and (project.graph.edges is None or project.on_roads):
        if project.lon_lat is not None:
            file.note(
                f"{systems.described(project.crs or systems.WGS84)}; lengths {_rule(project)}"
            )
        else:
            system = "" if project.crs is None else f" ({systems.described(project.crs)})"
            file.note(f"lengths {_rule(project)} on a plane{system}")
            systems.warn_of_distortion(file, project.graph.coordinates, project.crs)
    return replace(project, notes=(Note(file.path.name, size), *file.notes))


def _rule(project: Project) -> str:
    unit = project.length_unit
    return (
        f"in {unit}"
        if unit
        else {"euclidean": "as they are"}.get(project.graph.metric, f"by {project.graph.metric}")
    )
