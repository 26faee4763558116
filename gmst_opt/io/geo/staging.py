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
from gmst_opt.io.source import Source

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# By the last digit of the shape type in a Shapefile's header.
SHAPE_KINDS = {1: "Point", 3: "LineString", 5: "Polygon", 8: "Point"}
SIGNATURES = {
    rb"SQLite format 3\0": ".gpkg",
    rb"\0\0\x27\x0a": ".shp",
    rb"\0\0\0.\n\tOSMHeader": ".pbf",
}
OTHER_DRIVERS = re.compile(rb"<(OGR\w+DataSource|\w*:?WFS_Capabilities)|gdal_streamed_alg")


class Dataset(NamedTuple):
    name: str
    suffix: str
    kind: str | None  # of a Shapefile's geometry
    parts: dict[str, Callable[[], bytes]]  # by suffix
    size: int = 0

    def staged(self, source: Source, folder: Path) -> Path:
        if self.size > limits.FILE_BYTES:
            limit = f"the limit of {limits.FILE_BYTES >> 20} MB"
            raise source.error(None, f"unpacked, {self.name}{self.suffix} exceeds {limit}")
        if self.suffix == ".shp" and ".shx" not in self.parts:
            raise source.error(None, f"{self.name}.shx is missing; a Shapefile needs it beside it")
        folder.mkdir(exist_ok=True)
        for suffix, read in self.parts.items():
            data = read()
            if suffix == self.suffix != suffix_of(data):
                raise source.error(None, f"{self.name}{suffix} is not what its name says")
            (folder / "layer").with_suffix(suffix).write_bytes(data)
        return (folder / "layer").with_suffix(self.suffix)


def suffix_of(data: bytes) -> str | None:
    head = data[:20_000]
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode("utf-16", "ignore").encode()
    if OTHER_DRIVERS.search(head):
        return None
    known = next((end for mark, end in SIGNATURES.items() if re.match(mark, head, re.S)), None)
    return known or {"kml": ".kml", "osm": ".osm"}.get(xml_root(head) or "")


def datasets_of(source: Source) -> list[Dataset]:
    """None if the file is of another format."""
    if source.is_zip:
        return _zipped(source)
    if (suffix := suffix_of(source.data)) is None:
        return []
    parts: dict[str, Callable[[], bytes]] = {suffix: lambda: source.data}
    if suffix in (".kml", ".osm"):  # GDAL knows few encodings
        parts[suffix] = lambda: re.sub(r"^\s*<\?xml[^>]*>", "", source.text).encode()
    if suffix != ".shp":
        return [Dataset(source.stem, suffix, None, parts)]
    for path in sorted(source.path.parent.iterdir(), key=lambda path: path.suffix == ".gz"):
        other = Source(path)
        if other.stem == source.stem and other.suffix in SHAPEFILE_PARTS:
            parts.setdefault(other.suffix, partial(getattr, other, "data"))
    return [Dataset(source.stem, suffix, _shape_kind(source.data), parts)]


def _zipped(source: Source) -> list[Dataset]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []

    def read(member: zipfile.ZipInfo, size: int = limits.FILE_BYTES) -> bytes:
        try:
            with archive.open(member) as file:
                return file.read(size)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError):
            cause = f"{member.filename} cannot be unpacked: the zip is damaged or has a password"
            raise source.error(None, cause) from None

    groups: dict[PurePosixPath, dict[str, zipfile.ZipInfo]] = {}
    for member in archive.infolist():
        path = PurePosixPath(member.filename.replace("\\", "/"))
        if path.suffix and not path.name.startswith("._"):  # those are macOS's notes on a file
            groups.setdefault(path.with_suffix(""), {})[path.suffix.lower()] = member
    found = [
        (path, suffix, {end: members[end] for end in ends if end in members})
        for path, members in groups.items()
        for suffix, ends in ((".shp", SHAPEFILE_PARTS), (".gpkg", [".gpkg"]), (".kml", [".kml"]))
        if suffix in members
    ]
    is_distinct = len({path.name for path, *_ in found}) == len(found)
    return [
        Dataset(
            path.name if is_distinct else str(path),
            suffix,
            _shape_kind(read(members[suffix], 100)) if suffix == ".shp" else None,
            {end: partial(read, member) for end, member in members.items()},
            sum(member.file_size for member in members.values()),
        )
        for path, suffix, members in found
    ]


def _shape_kind(header: bytes) -> str:
    return SHAPE_KINDS.get(int.from_bytes(header[32:36], "little") % 10, "Unknown")
