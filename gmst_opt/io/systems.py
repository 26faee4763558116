"""Coordinate systems: which one a file is in, and how to bring a second file into the first's."""

import functools
import importlib.util
import re
from typing import Any, NamedTuple

import numpy as np

from gmst_opt.core.arrays import Floats
from gmst_opt.core.errors import InputError
from gmst_opt.io.input_file import InputFile
from gmst_opt.project.project import Project
from gmst_opt.project.validation import checked_coordinates

WGS84 = "EPSG:4326"
# In place of a system, for a format that means degrees but is also used for other coordinates.
PRESUMED = "presumed"
ADVICE = "give it with --crs, such as --crs EPSG:32632"
# Two files plainly disagree if they lie this many extents, and this many units, apart.
APART_EXTENTS, APART_UNITS = 3, 1000
# On a plane, a map of streets is seldom narrower than this.
WIDEST_IN_DEGREES = 2
# National grids and UTM stay well within this share of true lengths.
MOST_DISTORTION = 0.01


class Frame(NamedTuple):
    """The coordinates of the sites, which other files must meet."""

    file: InputFile
    xy: Floats
    is_geographic: bool
    crs: str | None  # that of a plane
    fallback: str | None  # for any file that names none
    is_guessed: bool = False  # the sites count as a plane only because their file names no system


def frame_of(
    project: Project, file: InputFile, fallback: str | None, is_guessed: bool = False
) -> Frame:
    degrees = project.lon_lat
    xy = project.graph.coordinates if degrees is None else degrees
    xy = np.empty((0, 2)) if xy is None else xy
    return Frame(file, xy, degrees is not None, project.crs, fallback, is_guessed)


def is_wgs84(crs: Any) -> bool:
    return str(crs).lower().endswith(("crs84", "epsg:4326", "epsg::4326"))


def require_known(crs: str) -> None:
    if not is_wgs84(crs) and _parsed(crs) is None:
        raise InputError(f"--crs {crs[:60]!r} is no known system; try a code like EPSG:32632")


def stated(crs: str | None) -> str | None:
    """A GeoPackage writes a missing system as one that is undefined, or local."""
    if crs is None or crs.startswith(("LOCAL_CS", "ENGCRS")):
        return None
    return PRESUMED if "undefined geographic" in crs[:60].lower() else crs


def system_of(crs: Any, xy: Floats, fallback: str | None, on_plane: bool = False) -> str | None:
    """That of a file whose format says `crs`. On a plane, degrees are not presumed."""
    if crs is None or crs != PRESUMED:
        return fallback if crs is None else str(crs)
    if on_plane:
        return fallback
    if fallback is None or (fit_degrees(xy) and not is_geographic(fallback)):
        return WGS84
    return fallback


def converted(file: InputFile, xy: Floats, crs: str, target: str) -> Floats:
    if crs == target or (is_wgs84(crs) and is_wgs84(target)):
        return xy
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(crs, target, always_xy=True)
    except (pyproj.exceptions.ProjError, TypeError, ValueError):
        cause = f"the coordinate system {crs[:60]!r} is unknown; --metric euclidean ignores it"
        raise file.error(None, cause) from None
    return np.where(np.isnan(xy), np.nan, np.column_stack(transformer.transform(*xy.T.tolist())))


def aligned(file: InputFile, xy: Floats, crs: Any, frame: Frame) -> tuple[Floats, str | None]:
    """A second file's points in the coordinates of the sites, and the system that it is in."""
    is_unplaced = not frame.is_geographic and not is_on_earth(frame.crs)
    own = system_of(crs, xy, frame.fallback, is_unplaced)
    with file.locating():
        xy = checked_coordinates(xy, "euclidean")
    if frame.is_geographic:
        if own is None and not fit_degrees(xy):
            raise file.error(None, f"{_lack(file)}, and it is not in degrees; {ADVICE}")
        try:
            return checked_coordinates(converted(file, xy, own or WGS84, WGS84), "geom"), own
        except InputError as fault:
            is_presumed = crs == PRESUMED and own == WGS84
            advice = f"; if the file has another coordinate system, {ADVICE}" if is_presumed else ""
            with file.locating():
                raise type(fault)(f"{fault}{advice}") from None
    if crs == PRESUMED and own == WGS84 and not fit_degrees(xy):
        own = None
    if is_unplaced or not is_on_earth(own):
        _require_agreement(file, xy, own, frame)
        return xy, own
    with file.locating():
        return checked_coordinates(converted(file, xy, str(own), str(frame.crs)), "nint"), own


def is_on_earth(crs: str | None) -> bool:
    if crs is None or is_wgs84(crs):
        return crs is not None
    return (parsed := _parsed(crs)) is not None and (parsed.is_projected or parsed.is_geographic)


def is_geographic(crs: str | None) -> bool:
    """Whether it counts in longitude and latitude."""
    if crs is None or is_wgs84(crs):
        return crs is not None
    return (parsed := _parsed(crs)) is not None and parsed.is_geographic


def described(crs: str | None) -> str:
    """Its code or name, and its unit."""
    if crs is None:
        return "no coordinate system"
    if is_wgs84(crs):
        return "WGS 84, in degrees"
    if (parsed := _parsed(crs)) is None or not parsed.axis_info:
        return f"the system {crs[:40]!r}"
    name = crs if re.fullmatch(r"\w+:\d+", crs) else parsed.name
    unit = parsed.axis_info[0].unit_name.lower().replace("foot", "feet")
    return f"{name}, in {unit}" if unit.endswith(("feet", "s")) else f"{name}, in {unit}s"


def warn_of_distortion(file: InputFile, xy: Floats, crs: str | None) -> None:
    """For sites that count as a plane, although their system is known."""
    if crs is None or (metre := metre_of(crs)) is None:
        return
    import pyproj

    centre, step = np.median(xy[:, :2], axis=0), 100 * metre
    lon, lat = converted(file, centre + np.array([(0, 0), (step, 0), (0, step)]), crs, WGS84).T
    lengths = pyproj.Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
    stretch = max((100 / length for length in lengths), key=lambda scale: abs(scale - 1))
    if abs(stretch - 1) > MOST_DISTORTION:
        authority = _parsed(crs).to_authority()
        file.warn(
            f"its plane ({described(crs)}) stretches lengths {stretch:.3g} times here; for true "
            f"lengths, give --crs {':'.join(authority or ['CODE'])} and no --metric"
        )


def across_antimeridian(areas: Any) -> Any:
    """Shapes in degrees. Those that lie on both sides of it get longitudes around 180."""
    import shapely

    west, _, east, _ = shapely.bounds(areas).T
    areas = areas.copy()
    for at in np.flatnonzero(east - west > 180):
        xy = shapely.get_coordinates(areas[at])
        shifted = xy + np.outer(xy[:, 0] < 0, (360, 0))
        # A shape around a pole, or a box around the world, is as wide either way.
        if 0 < np.ptp(shifted[:, 0]) < 180:
            areas[at] = shapely.set_coordinates(areas[at], shifted)
    return areas


def metre_of(crs: str | None) -> float | None:
    """In the units of a projected system."""
    parsed = None if crs is None or is_wgs84(crs) else _parsed(crs)
    if parsed is None or not parsed.is_projected:
        return None
    return float(1 / parsed.axis_info[0].unit_conversion_factor)


def name_in_geojson(crs: str) -> str:
    parsed = _parsed(crs)
    authority = parsed and parsed.to_authority()
    return "urn:ogc:def:crs:{}::{}".format(*authority) if authority else crs


def look_like_degrees(xy: Floats) -> bool:
    """Plane coordinates of that size mostly start at zero, or are whole."""
    in_range = (np.abs(xy[:, :2]) <= (180, 90)).all()
    starts_at_zero = ((xy.min(axis=0) >= 0) & (xy.min(axis=0) <= np.ptp(xy, axis=0) / 4)).all()
    return bool(in_range and not starts_at_zero and (xy % 1).any())


def _require_agreement(file: InputFile, xy: Floats, own: str | None, frame: Frame) -> None:
    sites = frame.xy[:, :2]
    extent = max(np.ptp(xy, axis=0).max(), np.ptp(sites, axis=0).max())
    gap = np.maximum(xy.min(axis=0) - sites.max(axis=0), sites.min(axis=0) - xy.max(axis=0)).max()
    if gap > max(APART_EXTENTS * extent, APART_UNITS):
        lacking, other = (file, frame.file) if frame.crs else (frame.file, file)
        cause = f"{_lack(lacking)}, and it lies far from {other.name}; {ADVICE}"
        raise lacking.error(None, cause)
    is_degrees = look_like_degrees(np.vstack([sites, xy])) and extent < WIDEST_IN_DEGREES
    if frame.is_guessed and is_degrees:
        advice = "if it is, add --crs EPSG:4326, and otherwise --metric euclidean"
        raise frame.file.error(None, f"{_lack(frame.file)}, but it looks like degrees; {advice}")


def _lack(file: InputFile) -> str:
    is_shapefile = file.suffix in (".shp", ".zip")
    lack = "it names no coordinate system"
    return f"{lack} (its .prj file is missing)" if is_shapefile else lack


def fit_degrees(xy: Floats) -> bool:
    return not (np.abs(xy) > (360, 90)).any()


@functools.lru_cache(16)
def _parsed(crs: str) -> Any:
    if importlib.util.find_spec("pyproj") is None:
        return None
    import pyproj

    try:
        return pyproj.CRS(crs)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        return None
