"""Hand GDAL plain files under plain names, whatever archive or folder the user's are in.

GDAL would open much else, some of which names other files or addresses.
"""

import codecs
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from gmst_opt.core import limits
from gmst_opt.io.foreign import xml_root
from gmst_opt.io.geo import shapefiles
from gmst_opt.io.input_file import InputFile


class Format(NamedTuple):
    name: str
    signature: bytes = b"(?!)"  # what a file of it begins with
    root: str | None = None  # or its first element, in XML
    companions: tuple[str, ...] = ()  # the suffixes of the files that belong beside it


JOURNALS = ("-wal", "-journal")  # SQLite's hold changes that are not yet in the main file
FORMATS = {
    ".gpkg": Format(
        "GeoPackage", rb"SQLite format 3\0.{52}GP", None, tuple(f".gpkg{end}" for end in JOURNALS)
    ),
    ".sqlite": Format(
        "SpatiaLite", rb"SQLite format 3\0", None, tuple(f".sqlite{end}" for end in JOURNALS)
    ),
    ".shp": Format("Shapefile", rb"\0\0\x27\x0a", None, (".shx", ".dbf", ".prj", ".cpg")),
    ".fgb": Format("FlatGeobuf", rb"fgb\x03"),
    ".gdb": Format("File Geodatabase"),
    ".tab": Format(
        "MapInfo", rb"!table\s(?!.*(?i:open table|seamless))", None, (".dat", ".map", ".id")
    ),
    ".mif": Format("MapInfo", rb"(?i)version \d+\s+charset", None, (".mid",)),
    ".gml": Format("GML", root="featurecollection"),
    ".gpx": Format("GPX", root="gpx"),
    ".kml": Format("KML", root="kml"),
    ".osm": Format("OpenStreetMap data", root="osm"),
    ".pbf": Format("OpenStreetMap data", rb"\0\0\0.\n\tOSMHeader"),
}
GEODATABASE_MARK = "a00000001.gdbtable"
OTHER_DRIVERS = re.compile(rb"<(OGR\w+DataSource|\w*:?WFS_Capabilities)|gdal_streamed_alg")
Parts = dict[str, Callable[[], bytes]]


class Dataset(NamedTuple):
    name: str
    suffix: str
    parts: Parts  # by suffix, or in a geodatabase by name
    size: int = 0
    kind: str | None = None  # of a Shapefile's geometry

    def data(self, file: InputFile, part: str) -> bytes:
        self._require_small(file)
        data = self.parts[part]()
        if part == self.suffix != suffix_of(data):
            raise file.error(None, f"{self.name}{part} is not what its name says")
        return data

    def staged(self, file: InputFile, folder: Path) -> Path:
        self._require_small(file)
        if self.suffix == ".shp" and ".shx" not in self.parts:
            raise file.error(None, f"{self.name}.shx is missing; a Shapefile needs it beside it")
        path = folder / f"layer{self.suffix}"
        (path if self.suffix == ".gdb" else folder).mkdir(parents=True, exist_ok=True)
        for part in self.parts:
            data = self.data(file, part)
            if self.suffix == ".shp" and shapefiles.is_cut_off(part, data):
                raise file.error(None, f"{self.name}{part} is damaged or cut off")
            if self.suffix == ".gml":  # GDAL would fetch the schema that this names
                data = re.sub(rb"(?i)schemaLocation", b"schemaIgnored", data)
            if part.endswith("-wal") and data:
                file.note("with the changes in its -wal file")
            (path / part if self.suffix == ".gdb" else path.with_suffix(part)).write_bytes(data)
        return path

    def _require_small(self, file: InputFile) -> None:
        if self.size > limits.FILE_BYTES:
            limit = f"the limit of {limits.FILE_BYTES >> 20} MB"
            raise file.error(None, f"unpacked, {self.name}{self.suffix} exceeds {limit}")


def suffix_of(data: bytes) -> str | None:
    head = data[:20_000]
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode("utf-16", "ignore").encode()
    if OTHER_DRIVERS.search(head):
        return None
    root = xml_root(head)
    for suffix, each in FORMATS.items():
        if re.match(each.signature, head, re.S) or (root is not None and root == each.root):
            return suffix
    return None


def datasets_of(file: InputFile) -> list[Dataset]:
    """Empty if the file is of another format."""
    if (file.path / GEODATABASE_MARK).exists():
        files = [path for path in file.path.iterdir() if path.is_file() and path.suffix != ".lock"]
        size = sum(path.stat().st_size for path in files)
        return [Dataset(file.stem, ".gdb", {path.name: path.read_bytes for path in files}, size)]
    if file.is_zip:
        return _zipped(file)
    if (suffix := suffix_of(file.data)) is None:
        return []
    parts: Parts = {suffix: lambda: file.data}
    if suffix in (".kml", ".osm"):  # their parsers know few encodings
        parts[suffix] = lambda: re.sub(r"^\s*<\?xml[^>]*>", "", file.text).encode()
    if FORMATS[suffix].companions:
        parts = _companions(file, suffix) | parts
    kind = shapefiles.kind_of(file.data) if suffix == ".shp" else None
    return [Dataset(file.stem, suffix, parts, kind=kind)]


def _companions(file: InputFile, suffix: str) -> Parts:
    parts: Parts = {}
    for end in JOURNALS:  # SQLite keeps them beside the real file, under its whole name
        journal = Path(f"{file.path.resolve()}{end}")
        if suffix + end in FORMATS[suffix].companions and journal.is_file():
            parts[suffix + end] = partial(getattr, InputFile(journal), "data")
    for path in sorted(file.path.parent.iterdir(), key=lambda path: path.suffix == ".gz"):
        other = InputFile(path)
        if other.stem == file.stem and other.suffix in FORMATS[suffix].companions:
            parts.setdefault(other.suffix, partial(getattr, other, "data"))
    return parts


def _zipped(file: InputFile) -> list[Dataset]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []

    def read(member: zipfile.ZipInfo, size: int = limits.FILE_BYTES) -> bytes:
        try:
            with archive.open(member) as stream:
                return stream.read(size)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError):
            cause = f"{member.filename} cannot be unpacked: the zip is damaged or has a password"
            raise file.error(None, cause) from None

    found = _grouped(archive.infolist())
    is_distinct = len({path.name for path, *_ in found}) == len(found)
    return [
        Dataset(
            path.name if is_distinct else str(path),
            suffix,
            {part: partial(read, member) for part, member in members.items()},
            sum(member.file_size for member in members.values()),
            shapefiles.kind_of(read(members[suffix], 100)) if suffix == ".shp" else None,
        )
        for path, suffix, members in found
    ]


Members = dict[str, zipfile.ZipInfo]


def _grouped(members: list[zipfile.ZipInfo]) -> list[tuple[PurePosixPath, str, Members]]:
    """Each dataset's path without a suffix, that suffix, and its parts."""
    by_stem: dict[PurePosixPath, Members] = {}
    by_folder: dict[PurePosixPath, Members] = {}
    for member in members:
        path = PurePosixPath(member.filename.replace("\\", "/"))
        # Names that begin with ._ are macOS's notes on a file.
        if member.is_dir() or not re.fullmatch(r"(?!\._|\.+$)[^:]+", path.name):
            continue
        by_folder.setdefault(path.parent, {})[path.name] = member
        if path.suffix:
            by_stem.setdefault(path.with_suffix(""), {})[path.suffix.lower()] = member
    found = [
        (path, suffix, {end: parts[end] for end in (suffix, *each.companions) if end in parts})
        for path, parts in by_stem.items()
        for suffix, each in FORMATS.items()
        if suffix in parts and suffix != ".gdb"
    ]
    return found + [
        (folder.with_suffix("") if folder.name else PurePosixPath("data"), ".gdb", parts)
        for folder, parts in by_folder.items()
        if GEODATABASE_MARK in parts
    ]
