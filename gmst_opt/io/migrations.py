"""All that results of earlier releases need, so that no other module knows their rules.

The modules of geometry are imported late, since scipy and shapely are slow to load.
"""

import itertools
import re
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError, InvalidTreeError
from gmst_opt.io import systems
from gmst_opt.io.geo import gis, osm
from gmst_opt.io.geo.features import LINES, Layer, Purpose, spellings_of
from gmst_opt.io.geo.layers import read_layers
from gmst_opt.io.geo.staging import JOURNALS, Dataset, datasets_of
from gmst_opt.io.input_file import InputFile
from gmst_opt.problem.problem import are_whole
from gmst_opt.project.assembly import with_junctions
from gmst_opt.project.constraining import constrained, with_existing_links
from gmst_opt.project.identity import Checksum
from gmst_opt.project.infrastructure import Supply
from gmst_opt.project.options import several
from gmst_opt.project.prices import Tariff
from gmst_opt.project.pricing import with_edges
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData, Saved, grid_record
from gmst_opt.project.roads import ANYWHERE, UNMENDED, Lines, Mending
from gmst_opt.project.supply import can_drop_lines, without_lines
from gmst_opt.project.validation import checked_lines
from gmst_opt.project.verifying import checked_tree, positions_of_tree

ROAD_NAMES = re.compile(
    r"(?<!rail)(?<!rail.)road|street|highway|stra(ss|ß)e|(\b|_)(rues?|ruas?|calles?)\b"
)


def by_ids(project: Project, result: Saved) -> Saved:
    """An early result calls the sites by their names, where those are distinct."""
    if project.names is None:
        return result
    ids = {name: at for name, at in zip(project.names, project.ids, strict=True) if name}
    is_distinct = len(ids) == len(project.names) - project.names.count("")
    if not is_distinct or all(vertex in project.positions for vertex in result.vertices):
        return result

    def renamed(value: object) -> object:
        if isinstance(value, list | tuple):
            return type(value)(map(renamed, value))
        return ids.get(value, value) if isinstance(value, str) else value

    fields = {key: renamed(getattr(result, key)) for key in ("vertices", "edges")}
    constraints = {kind: renamed(value) for kind, value in result.constraints.items()}
    return replace(result, constraints=constraints, **fields)  # type: ignore[arg-type]


def first_checksums(project: Project) -> dict[str, list[Checksum]]:
    """For a fingerprint without a `version`, which depends on the order of the sites."""
    graph, optional = project.graph, project.graph.optional_clusters()
    links: list[np.ndarray]
    if graph.edges is not None and graph.edge_costs is not None:
        links, costs = [graph.edges], [graph.edge_costs]
    else:
        assert graph.coordinates is not None
        links = [graph.coordinates, _bytes(graph.metric), graph.overlay.edges]
        costs = [np.array([graph.overlay.factor]), graph.overlay.costs]
    parts: dict[str, Sequence[np.ndarray]] = {
        "sites": [_bytes("\n".join(map(str, project.ids)))],
        "clusters": [graph.cluster_of],
        "positions or links": links,
        "link costs": costs,
        "site costs": [graph.vertex_costs, project.barred],
        "skip costs": [optional, graph.skip_costs[optional]],
    }
    return {name: list(map(_first_checksum, arrays)) for name, arrays in parts.items()}


def _bytes(text: str) -> np.ndarray:
    return np.frombuffer(text.encode(errors="surrogatepass"), np.uint8)


def _first_checksum(values: np.ndarray) -> Checksum:
    if values.dtype.kind != "f" or are_whole(values):
        return Checksum(zlib.crc32(np.ascontiguousarray(values, "<i8").tobytes()))
    weights = 1 + np.arange(values.size) * 40503 % 65521 / 65521
    return Checksum(float((weights * values.ravel()).sum()), 1e-13 * np.abs(values).sum())


def with_stored_tree(project: Project, result: ResultData) -> Project:
    """With the junctions and links of a result whose roads were read by earlier rules. Its geometry
    has them all, so those rules need not be kept."""
    stored = result.geometry.get("junctions", [])
    lacking = [row for row in stored if row[0] not in project.positions]
    points = np.array([row[1:] for row in lacking]).reshape(-1, 2)
    project = with_junctions(project, [row[0] for row in lacking], points)
    vertices, edges = positions_of_tree(project, result)
    lengths, own = project.graph.distances(edges), project.graph.vertex_costs.copy()
    costs = np.array(result.geometry.get("edge_costs", lengths))
    own[vertices] = result.geometry.get("vertex_costs", own[vertices])
    return with_edges(project.with_graph(vertex_costs=own), edges, costs, lengths)


def has_first_supply(project: Project, result: ResultData) -> bool:
    """Whether an earlier release saved it. One from another program speaks of today's graph."""
    is_ours = any([result.reading, result.mending, result.grid])
    return not result.supply and (is_ours or project.on_roads)


def first_project(project: Project, result: ResultData, mending: Mending | None) -> Project:
    """As the first rules of supply built it. One tree held the source, the grid and every built
    stretch of road, and available lines had taps."""
    as_read, available = project, _first_available(project)
    if can_drop_lines(project):
        project = without_lines(project)
    project = replace(project, supply=Supply(project.supply.sources, is_merged=False))
    if not project.on_roads:
        return _first_beside_lines(project, result, available)
    if mending is not None:
        return _first_on_roads(project, mending, available)
    # A result that records no mending had none, unless another program made it on this graph.
    try:
        unmended = _first_on_roads(project, UNMENDED, available)
        checked_tree(constrained(unmended, result.constraints).with_variant(result.variant), result)
    except (InputError, InvalidTreeError):
        return as_read
    return unmended


def first_built(project: Project, lines: Sequence[Floats]) -> Project:
    """With the stretches of road under some lines as existing links, but for one of each ring."""
    from scipy.sparse import coo_array, csgraph

    from gmst_opt.project.geometry.built import found_along_roads

    project, stretches, _ = found_along_roads(project, lines)
    shape, ends = (len(project.ids),) * 2, tuple(stretches.T.astype(np.int32))
    forest = csgraph.minimum_spanning_tree(coo_array((np.ones(len(stretches)), ends), shape=shape))
    return with_existing_links(project, np.transpose(forest.nonzero()))


def _first_available(project: Project) -> tuple[Floats, ...]:
    """Every line and outline of the file counted."""
    if not project.linework.given.available or not can_drop_lines(project):
        return ()
    if not (paths := project.options.files().get("available")):
        return project.linework.given.available
    from gmst_opt.io.roads.lines import placed_lines, shapes_and_tags, split_lines

    file = InputFile(paths[0], fallback=project.options.encoding, is_literal=True)
    file.is_muted = True
    layer, frame = read_layers(file, LINES), systems.frame_of(project, file, project.options.crs)
    return split_lines(*placed_lines(file, shapes_and_tags(file, layer)[0], layer.crs, frame)[:2])


def _first_beside_lines(
    project: Project, result: ResultData, available: Sequence[Floats]
) -> Project:
    if not (available or result.grid):
        return project
    from gmst_opt.project.geometry import mending, taps

    if available:
        network = taps.lines_beside(project, available)
        mending.join_touching(network, also_crossing=False)
        sites = taps.site_places(project, network)
        places = np.vstack([sites, network.flat[network.degrees == 1]])
        project = taps.with_taps(project, network, taps.taps_for(network, places, sites))
    if not result.grid or result.grid == grid_record(project):
        return project
    if project.grid is not None:
        raise InputError("it was solved beside another grid")
    return taps.with_grid(project, checked_lines(result.grid, project.graph.metric), snaps=False)


def _first_on_roads(project: Project, mending: Mending, available: Sequence[Floats]) -> Project:
    from gmst_opt.project.geometry.built import with_available_lines, with_cuts
    from gmst_opt.project.geometry.joining import SitesAndRoads

    uncut = replace(mending, cuts=())
    if project.roads.lines is not None and uncut != project.roads.mending:
        given = SitesAndRoads.of(project)
        if mending.rules == 1:
            given = replace(given, lines=_first_lines(project, mending))
        project = given.joined(uncut)
    if available:
        project = with_available_lines(project, available, lambda _: None)
    return with_cuts(project, mending.cuts[len(project.roads.mending.cuts) :])


def _first_lines(project: Project, mending: Mending) -> Lines:
    """The lines of a project's roads under the first rules, by which a result has no geometry.

    It names its junctions by number, so it needs the very same lines: all are roads, and come from
    one folder of a KML file, OpenStreetMap as GDAL sees it, or a GeoPackage without its journal.
    """
    import shapely

    from gmst_opt.io.roads.classes import rates_of
    from gmst_opt.io.roads.lines import labels_of, purpose_for, shapes_and_tags

    options, tariff = project.options, Tariff() if project.prices is None else project.prices.tariff
    file = InputFile(options.files()["roads"][0], fallback=options.encoding, is_literal=True)
    file.is_muted = True
    layer = _first_layer(file, purpose_for(tariff), several(options.roads_layer))
    shapes, tags = shapes_and_tags(file, layer)
    rates = np.full(len(shapes), float(tariff.link))
    if tariff.attribute is not None:
        rates = rates_of(tags.get(tariff.attribute, [""] * len(shapes)), tariff, file)
    kept = rates < np.inf
    if not mending.rings:  # then only lines counted, and none from deep in collections
        shallow = set(shapely.get_parts(shapely.get_parts(layer.shapes)))
        kept &= np.array([shape in shallow for shape in shapes])
    if not kept.any():
        raise file.error(None, "it holds no lines")
    own, line = shapely.get_coordinates(shapes[kept], return_index=True)
    frame = systems.frame_of(project, file, options.crs)
    frame = frame._replace(xy=frame.xy[project.are_sites()])
    xy = systems.aligned(file, own, layer.crs, frame)[0]
    labels = list(itertools.compress(labels_of(tags, tariff, len(shapes)), kept))
    return Lines(xy, line, rates[kept], np.full(len(labels), ANYWHERE), labels)


def _first_layer(file: InputFile, purpose: Purpose, names: Sequence[str]) -> Layer:
    if not (datasets := datasets_of(file)):
        return read_layers(file, purpose, names)
    if datasets[0].suffix in osm.SUFFIXES:
        return _highways(file, datasets[0], purpose)
    datasets = [
        each._replace(
            parts={end: read for end, read in each.parts.items() if not end.endswith(JOURNALS)}
        )
        for each in datasets
    ]
    return gis.read_by_gdal(file, datasets, purpose._replace(names=ROAD_NAMES), names)


def _highways(file: InputFile, dataset: Dataset, purpose: Purpose) -> Layer:
    # GDAL's fast index needs rising ids, which an editor's XML does not have.
    options = {"USE_CUSTOM_INDEXING": "NO"} if dataset.suffix == ".osm" else {}
    with gis.scratch_folder(file, dataset) as folder:
        path = dataset.staged(file, folder)
        layer = gis.read_staged(
            file, path, "lines", purpose, where="highway IS NOT NULL", **options
        )
    # GDAL has columns for a few tags, and lists all others in one.
    fields = purpose.fields or ()
    columns = {
        field: layer.columns[key] for field, key in spellings_of(fields, layer.columns).items()
    }
    for field in set(fields) - columns.keys():
        tag = re.compile(rf'(?:^|,)"{re.escape(field)}"=>"((?:[^"\\]|\\.)*)"', re.I)
        found = (tag.search(tags or "") for tags in layer.columns["other_tags"])
        columns[field] = [each and each[1] for each in found]
    return layer._replace(columns=columns)
