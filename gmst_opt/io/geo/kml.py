"""KML as people keep it: placemarks in folders within folders.

GDAL's LIBKML makes a layer of each folder but forgets which holds which, and it reads a position
with decimal commas, such as `1,5,2,5`, as another place.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.arrays import Floats
from gmst_opt.core.notes import listed
from gmst_opt.io import systems
from gmst_opt.io.geo.features import KINDS, Layer, Purpose, fields_of
from gmst_opt.io.geo.staging import Dataset
from gmst_opt.io.input_file import InputFile

Path = tuple[str, ...]  # the names of the folders around a placemark, outermost first
CONTAINERS = ("kml", "Document", "Folder")
TEXTS = {"name": "Name", "description": "description"}
PLACEMARK = re.compile(rb"<(?:\w+:)?Placemark\b")
# Placemarks and positions are counted in the text first, since parsing that many takes long.
POSITION = re.compile(rb"[\s>](-?[\d.]+,-?[\d.]+)")


class Placemark(NamedTuple):
    path: Path
    shape: Any
    record: dict[str, str]


def read(file: InputFile, datasets: list[Dataset], purpose: Purpose, names: Sequence[str]) -> Layer:
    """All folders that hold the purpose's kind of shape, or those named and their subfolders."""
    import shapely

    file.unit, placemarks = "feature", list[Placemark]()
    for dataset in datasets:
        root = _parsed(file, dataset.data(file, ".kml"), purpose)
        placemarks += _placemarks(file, root, dataset.name, len(placemarks))
    labels = _folder_labels([each.path for each in placemarks])
    dimensions = shapely.get_dimensions(np.array([each.shape for each in placemarks], object))
    kinds = [KINDS[dimension] if dimension >= 0 else None for dimension in dimensions]
    folders = _chosen(file, labels, [each.path for each in placemarks], kinds, purpose, names)
    is_inside = np.array([each.path in folders for each in placemarks], np.bool_)
    is_fitting = np.array([kind in (*purpose.kinds, None) for kind in kinds], np.bool_)
    kept = [placemarks[at] for at in np.flatnonzero(is_inside & is_fitting)]

    counts = Counter(labels[each.path] for each in kept)
    read = listed((f"{label!r} ({count:,})" for label, count in counts.items()), most=20)
    file.note(f"{purpose.noun} from the {'folders' if len(counts) > 1 else 'folder'} {read}")
    others = listed(repr(label) for path, label in labels.items() if path not in folders)
    file.leave_out(int((~is_inside).sum()), "placemark", f"in {others}")
    file.leave_out(int((is_inside & ~is_fitting).sum()), "placemark", "of another shape")
    records = [{"folder": labels[each.path]} | each.record for each in kept]
    with file.locating():
        columns = fields_of(records, purpose)
    if not all(columns.get("id", [True])):
        del columns["id"]
    shapes = np.array([each.shape for each in kept], object)
    return Layer(shapes, columns, systems.WGS84, is_typed=False)


def _chosen(
    file: InputFile,
    labels: dict[Path, str],
    paths: list[Path],
    kinds: list[str | None],
    purpose: Purpose,
    names: Sequence[str],
) -> set[Path]:
    def is_named(path: Path, name: str) -> bool:
        return f"/{name}/" in f"/{'/'.join(path)}/"

    for name in names:
        if not any(is_named(path, name) for path in labels):
            cause = f"it has no folder {name!r}, only {listed(map(repr, labels.values()), 40)}"
            raise file.error(None, f"{cause}; see {purpose.flag}")
    allowed = {path for path in labels if not names or any(is_named(path, n) for n in names)}
    if any(labels[path] in names for path in allowed):
        return allowed
    for wanted in purpose.kinds:
        if (
            holding := {path for path, kind in zip(paths, kinds, strict=True) if kind == wanted}
            & allowed
        ):
            return holding
    raise file.error(
        None, f"it holds no {purpose.kinds[0].lower()}s, so there are no {purpose.noun}"
    )


def _folder_labels(paths: list[Path]) -> dict[Path, str]:
    """A folder's name, after those of as many folders around it as tell it from its namesakes."""
    distinct, labels = list(dict.fromkeys(paths)), {}
    for depth in range(1, max(map(len, distinct), default=0) + 1):
        counts = Counter(path[-depth:] for path in distinct)
        for path in distinct:
            if path not in labels and counts[path[-depth:]] == 1:
                labels[path] = "/".join(path[-depth:])
    return {path: labels[path] for path in distinct}


def _parsed(file: InputFile, data: bytes, purpose: Purpose) -> Element:
    """Without namespaces, since exports often use a prefix that they never declare."""
    if b"<!ENTITY" in data:
        raise file.error(None, "XML entities are not supported")
    with file.locating():
        limits.require_at_most(len(PLACEMARK.findall(data)), purpose.most, "features")
        if purpose.reads_lines and data.count(b",") > limits.VERTICES:
            points = POSITION.findall(data)
            limits.require_at_most(
                len(points), limits.ROAD_POINTS, "points on lines, repeats included,"
            )
            limits.require_at_most(len(set(points)), limits.VERTICES, "points on roads")
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, keys: builder.start(tag.rpartition(":")[2], keys)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, ValueError, LookupError) as fault:
        raise file.error(
            None, f"it cannot be read as KML: it is damaged or cut off ({fault})"
        ) from None
    if links := [link.findtext(".//href", "") for link in builder.close().iter("NetworkLink")]:
        outside = [link for link in links if not (file.is_zip and ":" not in link)]
        file.leave_out(
            len(outside), "link", "to other files, which it does not hold", is_doubtful=True
        )
    return builder.close()


def _placemarks(file: InputFile, root: Element, name: str, before: int) -> list[Placemark]:
    import shapely

    found: list[Placemark] = []
    waiting: list[tuple[Iterator[Element], Path]] = [(iter(root), ())]
    while waiting:
        children, path = waiting[-1]
        if (element := next(children, None)) is None:
            waiting.pop()
        elif element.tag in CONTAINERS:
            title = (element.findtext("name") or "").strip() or (
                f"unnamed {len(found) + 1}" if path else name
            )
            waiting.append((iter(element), (*path, title)))
        elif element.tag == "Placemark":
            try:
                found.append(Placemark(path or (name,), _shape(element), _record(element)))
            except (ValueError, IndexError, RecursionError, shapely.errors.ShapelyError):
                raise file.error(before + len(found) + 1, "its geometry cannot be read") from None
    return found


def _record(placemark: Element) -> dict[str, str]:
    record = {"id": placemark.attrib["id"]} if "id" in placemark.attrib else {}
    record |= {key: text for tag, key in TEXTS.items() if (text := placemark.findtext(tag))}
    for data in placemark.findall("ExtendedData"):
        for field in data.iter("Data"):
            record[field.get("name", "")] = field.findtext("value", "")
        for field in data.iter("SimpleData"):
            record[field.get("name", "")] = field.text or ""
    if "name" in record:  # a field of that name says more than the label on the map
        record.pop("Name", None)
    return record


def _shape(parent: Element) -> Any:
    """None if it has no geometry."""
    import shapely

    parts = []
    for element in parent:
        if element.tag in ("MultiGeometry", "MultiTrack"):
            parts.append(_shape(element))
        elif element.tag == "Polygon":
            outer = element.findtext("outerBoundaryIs//coordinates")
            holes = [_xy(each.text) for each in element.iterfind("innerBoundaryIs//coordinates")]
            parts.append(shapely.Polygon(_xy(outer), holes))
        elif element.tag in ("Point", "LineString", "LinearRing", "Track"):
            track = " ".join(
                ",".join((each.text or "").split()) for each in element.findall("coord")
            )
            if len(xy := _xy(element.findtext("coordinates", track))):
                is_point = element.tag == "Point"
                parts.append(
                    shapely.points(xy[0])
                    if is_point
                    else shapely.linestrings(xy[[0, 0]] if len(xy) == 1 else xy)
                )
    parts = [part for part in parts if part is not None and not part.is_empty]
    return shapely.GeometryCollection(parts) if parts[1:] else next(iter(parts), None)


def _xy(text: str | None) -> Floats:
    """Heights are dropped."""
    positions = [word.split(",") for word in re.sub(r"\s*,\s*", ",", text or "").split()]
    if any(len(position) > 3 and position[3] for position in positions):
        raise ValueError  # the commas are decimal, or the positions run together
    xy = np.array([(position[0], position[1]) for position in positions], np.float64)
    if not np.isfinite(xy).all():
        raise ValueError
    return xy.reshape(-1, 2)
