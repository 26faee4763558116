"""Put sites on the roads of a file, and say what was mended and what is amiss."""

from collections import Counter
from dataclasses import replace

import numpy as np

from gmst_opt.core.arrays import Ints
from gmst_opt.core.checks import require_number
from gmst_opt.core.notes import counted, listed
from gmst_opt.io import systems
from gmst_opt.io.input_file import InputFile
from gmst_opt.io.roads.lines import read_lines
from gmst_opt.io.systems import Frame
from gmst_opt.project.geometry.joining import SitesAndRoads
from gmst_opt.project.geometry.network import pieces
from gmst_opt.project.options import Options, several
from gmst_opt.project.prices import Tariff
from gmst_opt.project.project import Project
from gmst_opt.project.roads import ANYWHERE, MARKS, RULES, Mending

# A spur is long beyond 500 m, or on a plane of unknown unit beyond this share of its extent.
FAR_KM, PLANE_FAR = 0.5, 0.05
MOST_NAMED = 5


def along_roads(
    sites: Project, frame: Frame, file: InputFile, options: Options, tariff: Tariff | None
) -> Project:
    xy, snap = sites.graph.coordinates, options.snap
    if xy is None or sites.graph.edges is not None or xy.shape[1] != 2:
        cause = "--roads needs sites with two coordinates, and no links of their own"
        raise frame.file.error(None, cause)
    if snap not in ("auto", "none"):
        require_number("the snap distance", snap, 0)  # type: ignore[arg-type]
    lines, system = read_lines(file, frame, several(options.roads_layer), tariff)
    is_plane = sites.lon_lat is None
    if is_plane and systems.metre_of(system):
        sites = replace(sites, crs=sites.crs or system)
    given = SitesAndRoads(sites, lines, systems.metre_of(sites.crs) if is_plane else None, tariff)
    if snap == "none":
        distance = None
    elif snap == "auto":
        distance = given.usual_snap
    else:
        distance = float(snap) * (given.metre or 1)
    with file.locating():
        project = given.joined(Mending(distance, bool(options.join_crossings), rules=RULES))
    if not (lines.joins == ANYWHERE).any():
        file.warn("it has only motorways, bridges and tunnels, so spurs end on those")
    elif raised := int((lines.joins != ANYWHERE).sum()):
        file.note(
            f"no spur or mended end on {counted(raised, 'line')} of motorway, bridge or tunnel"
        )
    return project


def report_mending(project: Project, file: InputFile) -> None:
    """Say what was mended or is doubtful, and which sites are far away or cut off."""
    roads, far = project.roads, FAR_KM
    if project.lon_lat is None and roads.metre is not None:
        far = 1000 * FAR_KM * roads.metre
    elif project.lon_lat is None and roads.lines is not None:
        far = PLANE_FAR * float(np.ptp(roads.lines.xy, axis=0).max())
    _report_marks(project, file)
    _report_sites(project, int(project.are_sites().sum()), far, file)


def _report_marks(project: Project, file: InputFile) -> None:
    counts, parts = Counter(mark.kind for mark in project.roads.marks), []
    for state in "mended", "doubtful":
        found = [
            f"{counts[kind]:,} {meaning.counted}"
            for kind, meaning in MARKS.items()
            if counts[kind] and meaning.state == state
        ]
        if found:
            parts.append(f"{state}: {', '.join(found)}")
    if parts:
        advice = "A map, or the result as .gpkg or .geojson, shows the places"
        file.warn(f"{'; '.join(parts)}. {advice}")


def _report_sites(project: Project, count: int, far: float, file: InputFile) -> None:
    """Name the sites that are far from any road, or on a piece that is cut off from most."""
    assert project.graph.edges is not None
    spurs = project.graph.edges[: np.searchsorted(project.graph.edges[:, 0], count)]
    spur = project.lengths(spurs[np.diff(spurs[:, 0], prepend=-1) > 0])
    if tied := int((np.bincount(spurs[:, 0]) > 1).sum()):
        file.note(f"{counted(tied, 'site')} as near to several roads, of which the tree picks one")
    unit = "" if project.lon_lat is None else " km"
    piece = pieces(project.graph.num_vertices, project.graph.edges)[:count]

    def warn(sites: Ints, fault: str, advice: str = "") -> None:
        if len(sites):
            names = listed((repr(project.name_of(site)) for site in sites), MOST_NAMED)
            file.warn(f"{len(sites)} of {count} sites {fault}: {names}{advice}")

    farthest = np.argsort(-spur, kind="stable")[: (spur > far).sum()]
    hint = "; are both files in one coordinate system?" if len(farthest) == count else ""
    warn(farthest, f"lie over {far:.3g}{unit} from any road (up to {spur.max():.3g}{unit}{hint})")
    apart = np.flatnonzero(piece != np.bincount(piece).argmax())
    advice = ". A wider --snap closes wider gaps"
    if not project.roads.mending.join_crossings:
        advice += ", and --join-crossings joins lines that cross"
    warn(apart, "are on roads that are cut off from the rest", advice)
