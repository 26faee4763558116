"""Put sites on the roads of a file, and say what was mended and what is amiss."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.core.infrastructure import roads_of
from gmst_opt.core.instance import InstanceData, lengths_of
from gmst_opt.core.labels import name_of
from gmst_opt.core.notes import counted
from gmst_opt.core.options import require_number
from gmst_opt.core.prices import Tariff
from gmst_opt.core.roads import MARKS, RULES, Mending
from gmst_opt.core.units import degrees_of
from gmst_opt.io import systems
from gmst_opt.io.roads.highways import ANYWHERE
from gmst_opt.io.roads.joining import Survey
from gmst_opt.io.roads.lines import Lines, read_lines
from gmst_opt.io.roads.network import pieces
from gmst_opt.io.source import Source
from gmst_opt.io.systems import Frame

log = logging.getLogger(__name__)
# A spur is long beyond 500 m, or on a plane of unknown unit beyond this share of its extent.
FAR_KM, PLANE_FAR = 0.5, 0.05
MOST_NAMED = 5


def along_roads(
    sites: InstanceData,
    frame: Frame,
    source: Source,
    layers: Sequence[str],
    snap: float | str | None,
    join_crossings: bool,
    tariff: Tariff | None,
) -> InstanceData:
    """`snap` is in metres, `auto` or `none`."""
    if sites.coordinates is None or sites.edges is not None or sites.coordinates.shape[1] != 2:
        cause = "--roads needs sites with two coordinates, and no links of their own"
        raise frame.source.error(None, cause)
    if snap not in ("auto", "none", None):
        require_number("the snap distance", snap, 0)  # type: ignore[arg-type]
    lines, system = read_lines(source, frame, layers, tariff)
    is_plane = degrees_of(sites) is None
    if is_plane and systems.metre_of(system):
        sites = replace(sites, crs=sites.crs or system)
    # The files' contents are left behind, since an instance travels to other processes.
    bare = frame._replace(source=Source(frame.source.path))
    again = partial(_lines_under, source.path.absolute(), source.fallback, bare, layers, tariff)
    survey = Survey(sites, lines, systems.metre_of(sites.crs) if is_plane else None, tariff, again)
    distance = None
    if snap not in ("none", None):
        distance = survey.usual_snap if snap == "auto" else float(snap) * (survey.metre or 1)
    with source.locating():
        instance = survey.instance(Mending(distance, bool(join_crossings), rules=RULES))
    is_stated = snap != "auto" or join_crossings
    roads = replace(roads_of(instance), is_stated=is_stated, crs=frame.fallback)
    instance = replace(instance, _roads=roads)
    _report_marks(instance, source)
    if not (lines.joins == ANYWHERE).any():
        source.warn("it has only motorways, bridges and tunnels, so spurs end on those")
    elif raised := int((lines.joins != ANYWHERE).sum()):
        source.note(
            f"no spur or mended end on {counted(raised, 'line')} of motorway, bridge or tunnel"
        )
    far = FAR_KM
    if is_plane:
        extent = float(np.ptp(lines.xy, axis=0).max())
        far = PLANE_FAR * extent if survey.metre is None else 1000 * FAR_KM * survey.metre
    _report_sites(instance, sites.num_vertices, far, source)
    return instance


def _lines_under(
    path: Path,
    encoding: str | None,
    frame: Frame,
    layers: Sequence[str],
    tariff: Tariff | None,
    rules: int,
) -> Lines:
    source = Source(path, fallback=encoding)
    source.is_muted = True
    return read_lines(source, frame, layers, tariff, rules)[0]


def _report_marks(instance: InstanceData, source: Source) -> None:
    counts, parts = Counter(mark.kind for mark in roads_of(instance).marks), []
    for state in "mended", "doubtful":
        found = [
            f"{counts[kind]:,} {meaning.counted}"
            for kind, meaning in MARKS.items()
            if counts[kind] and meaning.state == state
        ]
        parts += [f"{state}: {', '.join(found)}"] * bool(found)
    if parts:
        advice = "A map, or the result as .gpkg or .geojson, shows the places"
        source.warn(f"{'; '.join(parts)}. {advice}", log)


def _report_sites(instance: InstanceData, count: int, far: float, source: Source) -> None:
    """Name the sites that are far from any road, or on a piece that is cut off from most."""
    assert instance.edges is not None
    spurs = instance.edges[: np.searchsorted(instance.edges[:, 0], count)]
    spur = lengths_of(instance, spurs[np.diff(spurs[:, 0], prepend=-1) > 0])
    if tied := int((np.bincount(spurs[:, 0]) > 1).sum()):
        source.note(
            f"{counted(tied, 'site')} as near to several roads, of which the tree picks one"
        )
    unit = " km" * (instance.metric != "euclidean")
    piece = pieces(instance.num_vertices, instance.edges)[:count]

    def warn(sites: Ints, fault: str, advice: str = "") -> None:
        named = [f"{name_of(instance, site)!r}" for site in sites[:MOST_NAMED]]
        more = f" and {len(sites) - MOST_NAMED} more" * (len(sites) > MOST_NAMED)
        if len(sites):
            listed = f"{', '.join(named)}{more}{advice}"
            source.warn(f"{len(sites)} of {count} sites {fault}: {listed}", log)

    farthest = np.argsort(-spur, kind="stable")[: (spur > far).sum()]
    hint = "; are both files in one coordinate system?" * (len(farthest) == count)
    warn(farthest, f"lie over {far:.3g}{unit} from any road (up to {spur.max():.3g}{unit}{hint})")
    apart = np.flatnonzero(piece != np.bincount(piece).argmax())
    advice = ". A wider --snap closes wider gaps"
    if not roads_of(instance).mending.join_crossings:
        advice += ", and --join-crossings joins lines that cross"
    warn(apart, "are on roads that are cut off from the rest", advice)
