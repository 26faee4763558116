"""`write`: save an instance, but only once it is known to read back the same."""

import gzip
import logging
from collections.abc import Hashable, Sequence
from contextlib import ExitStack

import numpy as np

from gmst_opt.api.instance import Instance, project_of
from gmst_opt.core.errors import InputError
from gmst_opt.io.benchmarks import library
from gmst_opt.io.files import replacing, require_writable
from gmst_opt.io.formats import BY_SUFFIX
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.reading import read_project
from gmst_opt.io.tables import sheets
from gmst_opt.io.tables.table import table_bytes
from gmst_opt.project.options import Options, StrPath
from gmst_opt.project.project import Project

log = logging.getLogger(__name__)
WITH_JUNCTIONS = (".json", ".stp", *sheets.SUFFIXES)


def write(
    instance: Instance, path: StrPath, *, edges: StrPath | None = None, allow_loss: bool = False
) -> None:
    """Save an instance in the format that the suffix names, gzipped if `.gz` follows it.

    Args:
        instance: the one to save.
        path: of the new file.
        edges: with a table of sites, where to save the table of links.
        allow_loss: write even if the format drops something, such as labels or vertex costs.

    Raises:
        InputError: names what the format would lose. No file is changed.
    """
    project = project_of(instance)
    path = require_writable(path)
    target = InputFile(path)
    if target.suffix not in BY_SUFFIX:
        raise InputError(f"{path}: the name must end in one of {', '.join(BY_SUFFIX)}")
    if edges is not None and target.suffix not in sheets.SUFFIXES:
        raise InputError("a table of links goes only with a table of sites")
    if project.graph.has_junctions and project.graph.edges is None and target.suffix != ".json":
        raise InputError(f"{path}: available lines can be written only as .json")
    if project.graph.has_junctions and target.suffix not in WITH_JUNCTIONS:
        raise InputError(f"{path}: junctions can be written only as {', '.join(WITH_JUNCTIONS)}")
    with ExitStack() as files, target.locating():
        scratch, links = files.enter_context(replacing(path)), None
        if edges is not None:
            links = files.enter_context(replacing(require_writable(edges, sheets.SUFFIXES, [path])))
            links.write_bytes(table_bytes(sheets.link_rows(project), links.suffix.lower()))
        elif target.suffix in sheets.SUFFIXES and project.graph.edges is not None:
            raise InputError(
                "a table of sites would lose the edges; name a file for them with --edges-output"
            )
        data = BY_SUFFIX[target.suffix].render(project, target.suffix)
        scratch.write_bytes(gzip.compress(data, mtime=0) if path.suffix.lower() == ".gz" else data)
        if target.suffix in library.SUFFIXES and project.graph.coordinates is not None:
            text = library.render_drawing(project.graph.coordinates)
            drawing = path.with_name(f"{target.stem}.coo")
            if drawing.exists() and not path.exists() and drawing.read_bytes() != text.encode():
                raise InputError(
                    f"its coordinates would overwrite {drawing}, which belongs to another file"
                )
            files.enter_context(replacing(drawing)).write_bytes(text.encode())
            scratch.with_name(drawing.name).write_bytes(text.encode())
        options = Options(edges=links, junctions=project.graph.has_junctions)
        copy = read_project(scratch, options, is_literal=True)
        if lost := _losses(project, copy):
            if not allow_loss:
                raise InputError(
                    f"this format would lose {', '.join(lost)}; write .json, or accept that "
                    "with --allow-loss"
                )
            log.warning("%s: lost %s", path, ", ".join(lost))
        if str(copy.ids[0]) != str(project.ids[0]):
            log.warning("%s: this format numbers the vertices from %s", path, copy.ids[0])


def _losses(original: Project, copy: Project) -> list[str]:
    kept = {
        "the vertex labels": _same_labels(original.ids, copy.ids)
        or (_is_counting(original.ids) and _is_counting(copy.ids)),
        "the clusters": np.array_equal(original.graph.memberships(), copy.graph.memberships()),
        "the cluster labels": _same_labels(original.cluster_ids, copy.cluster_ids)
        or _is_counting(
            sorted(original.cluster_ids, key=lambda label: (len(str(label)), str(label)))
        ),
        "which edges are roads": original.on_roads == copy.on_roads,
        "the prices": (original.prices is None) == (copy.prices is None),
        "the grid": (original.grid is None) == (copy.grid is None),
        "the supply": len(original.supply_vertices()) == len(copy.supply_vertices())
        or not (len(original.supply_links()) or len(original.supply.hosts.sources)),
        "the built lines": len(original.linework.built) == len(copy.linework.built),
        "the skip costs": len(original.graph.optional_clusters())
        == len(copy.graph.optional_clusters()),
        "the existing links": original.constraints == copy.constraints,
        "the vertex costs": np.array_equal(original.graph.vertex_costs, copy.graph.vertex_costs),
        "the coordinates": original.graph.coordinates is None
        or (
            copy.graph.coordinates is not None
            and copy.graph.coordinates.shape == original.graph.coordinates.shape
        ),
        "the edge costs or their rounding": _same_edges(original, copy),
    }
    if original.graph.edges is not None and (
        copy.graph.edges is None or len(copy.graph.edges) > len(original.graph.edges)
    ):
        kept["which edges are absent"] = 2 * len(
            original.graph.edges
        ) == original.graph.num_vertices * (original.graph.num_vertices - 1)
    return [what for what, is_kept in kept.items() if not is_kept]


def _same_labels(first: Sequence[Hashable], second: Sequence[Hashable]) -> bool:
    return list(map(str, first)) == list(map(str, second))


def _is_counting(labels: Sequence[Hashable]) -> bool:
    """Whether labels are just 0, 1, 2, ... or 1, 2, 3, ..., which is a format's convention."""
    return any(_same_labels(labels, range(start, start + len(labels))) for start in (0, 1))


def _same_edges(original: Project, copy: Project) -> bool:
    if original.graph.edges is None and copy.graph.edges is None:
        return original.graph.metric == copy.graph.metric and np.array_equal(
            original.graph.points, copy.graph.points
        )
    ends, costs = original.graph.listed_edges()
    return bool(np.array_equal(costs, copy.graph.costs(ends)))
