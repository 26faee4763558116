"""The highways of OpenStreetMap data: XML and PBF through osmium, and Overpass's JSON.

A way lists its nodes by id. They may stand anywhere in the file, or in the way itself, or be
missing, where an extract was clipped. The way is then cut, and never drawn straight across.
"""

import html
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gmst_opt.core import limits
from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import counted
from gmst_opt.io import systems
from gmst_opt.io.documents import load_json
from gmst_opt.io.geo.features import Layer, Purpose
from gmst_opt.io.geo.staging import Dataset
from gmst_opt.io.input_file import InputFile

SUFFIXES = (".osm", ".pbf")
REMARK = re.compile(rb"<remark>(.*?)</remark>", re.S)
# What Overpass adds that osmium refuses: a way's centre, and the positions within a member.
OVERPASS_EXTRAS = re.compile(rb"<center\b[^>]*/>|(?<=[^/])>\s*(?:<nd\b[^>]*/>\s*)*</member>")
# JOSM keeps what was deleted until it is uploaded. Osmium does not know that mark.
DELETED = re.compile(
    rb"""<(node|way|relation)\b[^>]*\saction=["']delete["'][^>]*?(?:/>|>.*?</\1>)""", re.S
)
# Other editors write more digits than osmium takes, and times with a zone.
LONG_DEGREES = re.compile(rb"""( l(?:at|on)=["']-?\d+\.\d{9})\d+""")
ZONED_TIME = re.compile(rb""" timestamp=["'][^"']*[^Z"']["']""")
# In hexadecimal WKB, a line's header and each of its points take this many digits.
WKB_HEADER, WKB_POINT = 18, 32

Position = tuple[float, float] | None
Tags = tuple[str | None, ...]


class Ways:
    """Collects the ways as lines, each with the tags that a purpose wants."""

    def __init__(self, file: InputFile, purpose: Purpose) -> None:
        self.file, self.fields = file, purpose.fields or ()
        self.keys = purpose.osm_keys
        self.lines: list[Any] = []  # shapely's, or as WKB
        self.tags: list[Tags] = []
        self.points = self.cut_ways = 0

    def tags_of(self, tags: Any) -> Tags:
        return tuple([tags.get(field) or tags.get(field.lower()) for field in self.fields])

    def add_line(self, line: Any, points: int, tags: Tags) -> None:
        self.lines.append(line)
        self.tags.append(tags)
        self.points += points
        if self.points > limits.ROAD_POINTS:
            what, advice = "or more points on lines", "cut the roads down to the area of the sites"
            with self.file.locating():
                limits.require_at_most(self.points, limits.ROAD_POINTS, what, advice)

    def add_way(self, positions: Sequence[Position], tags: Tags) -> None:
        """It is cut wherever a position is missing."""
        import shapely

        self.cut_ways += None in positions
        for is_known, run in itertools.groupby(positions, key=lambda each: each is not None):
            if is_known and len(piece := list(run)) > 1:
                self.add_line(shapely.linestrings(piece), len(piece), tags)

    def layer(self) -> Layer:
        import shapely

        if self.cut_ways:
            self.file.warn(
                f"it lacks nodes of {counted(self.cut_ways, 'way')}, so only the stretches between "
                "the nodes that it has are read; an extract with complete ways has them all"
            )
        shapes = np.empty(len(self.lines), object)
        shapes[:] = self.lines
        is_text = np.array([isinstance(line, str) for line in self.lines], np.bool_)
        shapes[is_text] = shapely.from_wkb(shapes[is_text])
        columns = {field: [tags[at] for tags in self.tags] for at, field in enumerate(self.fields)}
        return Layer(shapes, columns, systems.WGS84)


def read(file: InputFile, datasets: list[Dataset], purpose: Purpose, names: Sequence[str]) -> Layer:
    _require_lines(file, purpose, names)
    ways = Ways(file, purpose)
    for dataset in datasets:
        data = dataset.data(file, dataset.suffix)
        if dataset.suffix == ".pbf" and len(data) > limits.PBF_BYTES:
            raise file.error(None, f"the file exceeds the limit of {limits.PBF_BYTES >> 20} MB")
        if dataset.suffix == ".osm":
            data = _plain_xml(file, data)
        try:
            _read_by_osmium(data, dataset.suffix[1:], ways)
        except InputError:
            raise
        except Exception as fault:  # osmium passes on whatever its parsers raise
            cause = f"it cannot be read as OpenStreetMap data: {fault}"
            raise file.error(None, cause) from None
    return ways.layer()


def is_overpass_json(file: InputFile) -> bool:
    head = file.head
    return head.startswith("{") and '"elements"' in head and '"Feature' not in head


def read_overpass_json(file: InputFile, purpose: Purpose, names: Sequence[str]) -> Layer:
    _require_lines(file, purpose, names)
    with file.locating():
        limits.require_at_most(file.text.count('"lat"'), limits.ROAD_POINTS, "points")
    document, ways = load_json(file, may_repeat_keys=True), Ways(file, purpose)
    try:
        _warn_of_remarks(file, [document["remark"]] if "remark" in document else [])
        _read_elements(document["elements"], ways)
    except (TypeError, KeyError, AttributeError, ValueError) as fault:
        if isinstance(fault, InputError):
            raise
        raise file.error(None, "its elements are not those of OpenStreetMap") from None
    return ways.layer()


def _require_lines(file: InputFile, purpose: Purpose, names: Sequence[str]) -> None:
    if not purpose.reads_lines:
        advice = "export its points or areas as GeoJSON"
        raise file.error(None, f"an OpenStreetMap file gives only lines; {advice}")
    if set(names) - {"lines"}:
        raise file.error(None, f"it has no layers, so {purpose.flag} does not apply")


def _warn_of_remarks(file: InputFile, remarks: Iterable[str]) -> None:
    for remark in remarks:
        file.warn(f"it may be incomplete, since it remarks: {' '.join(remark.split())[:300]}")


def _plain_xml(file: InputFile, data: bytes) -> bytes:
    remarks = REMARK.findall(data) if b"<remark>" in data else []
    _warn_of_remarks(file, (html.unescape(each.decode(errors="replace")) for each in remarks))
    if b"action=" in data:
        data = DELETED.sub(b"", data)
    data = ZONED_TIME.sub(b"", LONG_DEGREES.sub(rb"\1", data))
    if b"<center" in data or b"</member>" in data:
        data = OVERPASS_EXTRAS.sub(lambda found: b"/>" * found[0].endswith(b"</member>"), data)
    return (
        re.sub(rb"<osm\b(?![^>]*\sversion\s*=)", b'<osm version="0.6"', data[:4000], count=1)
        + data[4000:]
    )


def _read_by_osmium(data: bytes, form: str, ways: Ways) -> None:
    """Nodes are read before ways, wherever they stand. Most ways then never leave C++."""
    import osmium

    def objects(kinds: Any, *filters: Any) -> Any:
        processor = osmium.FileProcessor(osmium.io.FileBuffer(data, form), kinds)
        for each in filters:
            processor.with_filter(each)
        return processor

    store, is_wanted = osmium.index.create_map("flex_mem"), osmium.filter.KeyFilter(*ways.keys)
    locator, factory = osmium.NodeLocationsForWays(store), osmium.geom.WKBFactory()
    locator.ignore_errors()
    no_node = osmium.filter.EntityFilter(osmium.osm.RELATION)
    pending: dict[int, Tags] = {}  # the ways that need a closer look
    for area in objects(osmium.osm.NODE | osmium.osm.RELATION, locator, no_node, is_wanted):
        if area.tags.get("type") == "multipolygon" and not area.deleted:
            outline = (member.ref for member in area.members if member.type == "w")
            pending |= dict.fromkeys(outline, ways.tags_of(area.tags))
    for way in objects(osmium.osm.WAY, is_wanted, locator):
        if way.deleted:
            continue
        try:
            line = factory.create_linestring(way.nodes, osmium.geom.ALL)
        except (osmium.InvalidLocationError, RuntimeError):
            pending[way.id] = ways.tags_of(way.tags)
        else:
            ways.add_line(line, (len(line) - WKB_HEADER) // WKB_POINT, ways.tags_of(way.tags))
    if not pending:
        return
    # An editor gives new objects negative ids, which osmium's indexes do not hold.
    drafts: dict[int, Position] = {}
    if re.search(rb"""<node\b[^>]*\sid=["']-""", data) or (form == "pbf" and min(pending) < 0):
        drafts = {
            n.id: (n.lon, n.lat)
            for n in objects(osmium.osm.NODE)
            if n.id < 0 and n.location.valid()
        }
    filters = [osmium.filter.IdFilter(pending)] if min(pending) >= 0 else []
    for way in objects(osmium.osm.WAY, *filters):
        if way.id in pending and not way.deleted:
            ways.add_way([_position(node, store, drafts) for node in way.nodes], pending[way.id])


def _position(node: Any, store: Any, drafts: Mapping[int, Position]) -> Position:
    location = node.location
    if not location.valid():
        if node.ref < 0:
            return drafts.get(node.ref)
        try:
            location = store.get(node.ref)
        except KeyError:
            return None
    return (location.lon, location.lat) if location.valid() else None


def _read_elements(elements: list[dict[str, Any]], ways: Ways) -> None:
    def position(point: Mapping[str, Any] | None) -> Position:
        return (
            None
            if point is None or "lat" not in point
            else (float(point["lon"]), float(point["lat"]))
        )

    def positions(way: Mapping[str, Any]) -> list[Position]:
        if "geometry" in way:
            return list(map(position, way["geometry"]))
        return [nodes.get(node) for node in way.get("nodes", [None])]

    nodes = {
        each["id"]: position(each) for each in elements if each["type"] == "node" and "lat" in each
    }
    by_id = {each["id"]: each for each in elements if each["type"] == "way"}
    for each in elements:
        if (tags := each.get("tags", {})).keys().isdisjoint(ways.keys):
            continue
        if each["type"] == "way":
            ways.add_way(positions(each), ways.tags_of(tags))
        elif each["type"] == "relation" and tags.get("type") == "multipolygon":
            for member in (member for member in each.get("members", []) if member["type"] == "way"):
                outline = member if "geometry" in member else by_id.get(member["ref"], {})
                ways.add_way(positions(outline), ways.tags_of(tags))
