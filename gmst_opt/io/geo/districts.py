"""Clusters from a layer of polygons."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import shapely

from gmst_opt.core.arrays import Floats, Ints
from gmst_opt.core.notes import counted
from gmst_opt.io import systems
from gmst_opt.io.geo.features import AREAS, Layer, table_of
from gmst_opt.io.geo.layers import read_layers
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.parsing import Hints
from gmst_opt.io.systems import Frame
from gmst_opt.io.tables.clusters import check_namesakes
from gmst_opt.io.tables.columns import Columns
from gmst_opt.io.tables.headings import SITE_ROLES
from gmst_opt.project.options import Headings

# A site on a border may be moved off it by this share of its coordinates, as it is converted.
ROUNDING = 1e-9
# Polygons of one label plainly differ if they lie this many times the largest one's width apart.
FAR_APART = 10
DETAIL = 1e-4  # of an outline, as a share of the extent


def districts_of(
    file: InputFile,
    layers: Sequence[str],
    column: Headings | None,
    skips: bool,
    frame: Frame,
) -> tuple[list[Hashable], tuple[Floats, ...]]:
    """The label of the polygon that holds each site, or None. On a border, the first counts.
    Also the polygons' outlines, in the coordinates of the sites."""
    layer = read_layers(file, AREAS, layers)
    is_area = shapely.get_dimensions(layer.shapes) == 2
    if not shapely.get_num_coordinates(layer.shapes[is_area]).any():
        raise file.error(None, "it holds no polygons, so there are no districts")
    labels, areas, has_warned = _labelled(file, layer, column, is_area, skips)
    drawn = areas
    areas, xy, turns = _in_one_system(file, areas, layer.crs, frame)
    sites = shapely.STRtree(shapely.points(np.vstack([xy + np.array([turn, 0]) for turn in turns])))

    def query(predicate: str, distance: float | None = None) -> tuple[Ints, Ints]:
        area, site = sites.query(areas, predicate, distance)
        return area, site % len(xy)

    first = np.full(len(xy), len(areas))
    area, site = query("covers")
    np.minimum.at(first, site, area)
    if (is_outside := first == len(areas)).any():
        area, site = query("dwithin", ROUNDING * float(np.abs(shapely.total_bounds(areas)).max()))
        np.minimum.at(first, site[is_outside[site]], area[is_outside[site]])
    if (first == len(areas)).all():
        cause = "no site lies in any of its polygons; are both files in one coordinate system?"
        raise file.error(None, cause)
    found = np.array([*labels, None], object)[first]
    inner, inside = query("contains_properly")
    if twice := len(set(inside[labels[inner] != found[inside]].tolist())):
        file.warn(f"{twice} site(s) lie in polygons that overlap, and go to the first of them")
    if empty := sorted(set(labels) - set(found), key=str):
        file.warn(f"{len(empty)} district(s) hold no site and are left out, such as {empty[0]!r}")
    file.note(f"{counted(len(set(labels)), 'district')} from {counted(len(areas), 'polygon')}")
    if not has_warned:
        _warn_of_far_parts(file, labels, areas)
    return list(found), _outlines(file, drawn, layer.crs, frame)


def _outlines(file: InputFile, areas: Any, crs: Any, frame: Frame) -> tuple[Floats, ...]:
    """They are only drawn, so they need no more detail than a map that is zoomed in."""
    extent = float(np.ptp(shapely.total_bounds(areas).reshape(2, 2), axis=0).max())
    rings = shapely.get_rings(
        shapely.get_parts(shapely.simplify(areas, DETAIL * extent, preserve_topology=False))
    )
    own, ring = shapely.get_coordinates(rings, return_index=True)
    if not len(own):
        return ()
    return tuple(
        np.split(systems.aligned(file, own, crs, frame)[0], np.flatnonzero(np.diff(ring)) + 1)
    )


def _in_one_system(
    file: InputFile, areas: Any, crs: Any, frame: Frame
) -> tuple[Any, Floats, tuple[int, ...]]:
    """The polygons, the sites, and what may be added to a site's longitude.

    A long border is straight only in the polygons' own system, so it is the sites that move.
    """
    own = systems.aligned(file, shapely.get_coordinates(areas), crs, frame)[1]
    of_sites, xy = systems.WGS84 if frame.is_geographic else frame.crs, frame.xy
    own = own or (systems.WGS84 if frame.is_geographic else None)
    file.note(systems.described(own))
    if systems.is_on_earth(own) and systems.is_on_earth(of_sites):
        xy = systems.converted(file, xy, str(of_sites), str(own))
        xy = np.where(np.isfinite(xy), xy, np.nan)
        if systems.is_geographic(own):
            return shapely.make_valid(systems.across_antimeridian(areas)), xy, (0, 360, -360)
    return shapely.make_valid(areas), xy, (0,)


def _labelled(
    file: InputFile, layer: Layer, column: Headings | None, is_area: np.ndarray, skips: bool
) -> tuple[Any, Any, bool]:
    """The labels, their polygons, and whether there was a warning of namesakes.

    Without a column that plainly names them, each polygon is a district of its own.
    """
    table = table_of(file, layer.columns, len(layer.shapes), "feature")
    table.leave_out(~is_area, "without a polygon")
    hints, has_warned = Hints(columns={} if column is None else {"cluster": column}), False
    columns = Columns(table, SITE_ROLES, hints)
    if not (found := columns.usual("cluster")):
        # Another column may name the polygons' city or state, and would merge them.
        others = columns.usual("name") + columns.common("cluster") + columns.usual("id")
        found = [at for at in others if len({*columns.column(at)} - {""}) == len(table.rows)][:1]
        if found:  # it only names them, so it is no guess that could change the tree
            columns.place["cluster"] = found[0]
    else:
        columns.assign("cluster", found)
        columns.require(["cluster"])
    labels: Sequence[Hashable] = list(map(str, table.lines))
    if found:
        for at in columns.places("cluster"):
            columns.cells_at(at, skips, "; --skip-incomplete leaves such polygons out")
        with file.locating(table.lines.__getitem__):
            labels = columns.labels("cluster", {}, may_be_empty=True)
        has_warned = check_namesakes(columns, labels)
        table.leave_out(np.array([label == "" for label in labels]), "without a label", True)
    columns.describe()
    if not table.rows:
        raise file.error(None, "none of its polygons has a label")
    labelled = np.array([label for label in labels if label != ""], object)
    return labelled, layer.shapes[np.array(table.lines) - 1], has_warned


def _warn_of_far_parts(file: InputFile, labels: Sequence[Hashable], areas: Any) -> None:
    parts = defaultdict(list)
    for label, box in zip(labels, shapely.bounds(areas), strict=True):
        parts[label].append(box)
    for label, boxes in ((label, np.array(its)) for label, its in parts.items() if its[1:]):
        widths = (boxes[:, 2:] - boxes[:, :2]).max(axis=1)
        span = (boxes[:, 2:].max(axis=0) - boxes[:, :2].min(axis=0)).max()
        if span > widths.sum() + FAR_APART * widths.max():
            file.warn(
                f"the polygons of {label!r} lie far apart, but count as one cluster; a second "
                "--cluster-column can tell them apart"
            )
            return
