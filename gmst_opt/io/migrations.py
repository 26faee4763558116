"""All that results of earlier releases need, so that no other module knows their rules.

The modules of geometry are imported late, since scipy and shapely are slow to load.
"""

import itertools
import re
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gmst_opt.io import systems
from gmst_opt.io.geo import gis, osm
from gmst_opt.io.geo.features import Layer, Purpose, spellings_of
from gmst_opt.io.geo.layers import read_layers
from gmst_opt.io.geo.staging import JOURNALS, Dataset, datasets_of
from gmst_opt.io.input_file import InputFile
from gmst_opt.problem.problem import are_whole
from gmst_opt.project.assembly import with_junctions
from gmst_opt.project.identity import Checksum
from gmst_opt.project.options import several
from gmst_opt.project.prices import Tariff
from gmst_opt.project.pricing import with_edges
from gmst_opt.project.project import Project
from gmst_opt.project.result import ResultData, Saved
from gmst_opt.project.roads import ANYWHERE, Lines, Mending
from gmst_opt.project.verifying import positions_of_tree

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


def first_lines(project: Project, mending: Mending) -> Lines:
    """The lines of a project's roads under the first rules, by which a result has no geometry.

    It names its junctions by number, so it needs the very same lines: all are roads, and come from
    one folder of a KML file, OpenStreetMap as GDAL sees it, or a GeoPackage without its journal.
    """
    import shapely

    from gmst_opt.io.roads.classes import rates_of
    from gmst_opt.io.roads.lines import labels_of, purpose_for, shapes_and_tags

    options, tariff = project.options, Tariff() if project.prices is None else project.prices.tariff
    file = InputFile(options.files()["roads"], fallback=options.encoding)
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
